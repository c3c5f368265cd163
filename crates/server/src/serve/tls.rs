//! The server's certificate: the operator's own, or one that is made once and kept.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::NamedTempFile;

use crate::cli::Serve;
use crate::read_text;
use crate::store::Location;

const CERTIFICATE_FILE: &str = "astra-server-cert.pem";
const KEY_FILE: &str = "astra-server-key.pem";

pub(super) struct Tls {
    pub(super) config: ServerConfig,
    /// The file that clients must trust, if the certificate is self-signed.
    pub(super) self_signed: Option<PathBuf>,
}

impl Tls {
    pub(super) fn from_options(options: &Serve, database: &Location) -> Result<Option<Self>> {
        if let (Some(certificate), Some(key)) = (&options.tls_cert, &options.tls_key) {
            return Ok(Some(Self {
                config: load(certificate, key)?,
                self_signed: None,
            }));
        }
        if !options.tls_self_signed {
            return Ok(None);
        }
        let folder = match (&options.tls_dir, database) {
            (Some(folder), _) => std::path::absolute(folder)?,
            (None, Location::Sqlite(file)) => std::path::absolute(file)?.with_file_name(""),
            (None, Location::Postgres(_)) => std::env::current_dir()?,
        };
        keep_self_signed(&folder, host_names(options)).with_context(|| {
            format!(
                "cannot keep a certificate in {}; choose a folder with --tls-dir",
                folder.display()
            )
        })?;
        let certificate = folder.join(CERTIFICATE_FILE);
        Ok(Some(Self {
            config: load(&certificate, &folder.join(KEY_FILE))?,
            self_signed: Some(certificate),
        }))
    }
}

fn load(certificate: &Path, key: &Path) -> Result<ServerConfig> {
    let chain: Vec<_> = CertificateDer::pem_slice_iter(read_text(certificate)?.as_bytes())
        .collect::<Result<_, _>>()
        .with_context(|| format!("{} is not a PEM file", certificate.display()))?;
    ensure!(
        !chain.is_empty(),
        "{} holds no PEM certificate",
        certificate.display()
    );
    let private_key = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes())
        .with_context(|| format!("{} holds no unencrypted PEM private key", key.display()))?;
    let mut config = ServerConfig::builder_with_provider(aws_lc_rs::default_provider().into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, private_key)
        .with_context(|| {
            format!(
                "cannot use the key {} with the certificate {}",
                key.display(),
                certificate.display()
            )
        })?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

fn host_names(options: &Serve) -> Vec<String> {
    let mut names = ["localhost", "127.0.0.1", "::1"]
        .map(str::to_owned)
        .to_vec();
    names.extend(
        Some(options.listen.ip())
            .filter(|ip| !ip.is_unspecified())
            .map(|ip| ip.to_string()),
    );
    names.extend(
        options
            .public_url
            .iter()
            .flat_map(http::Uri::host)
            .map(|host| host.trim_matches(['[', ']']).to_owned()),
    );
    names.sort();
    names.dedup();
    names
}

/// The key and its certificate are written as one file, in one step. So neither a crash nor two
/// servers that start at once can leave a certificate beside the wrong key.
fn keep_self_signed(folder: &Path, names: Vec<String>) -> Result<()> {
    let (key_file, certificate_file) = (folder.join(KEY_FILE), folder.join(CERTIFICATE_FILE));
    if !key_file.try_exists()? {
        let key = KeyPair::generate()?;
        let mut parameters = CertificateParams::new(names)?;
        parameters
            .distinguished_name
            .push(DnType::CommonName, env!("CARGO_PKG_NAME"));
        parameters.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        fs::create_dir_all(folder)?;
        let pair = staged(
            folder,
            &(key.serialize_pem() + &parameters.self_signed(&key)?.pem()),
        )?;
        match pair.persist_noclobber(&key_file) {
            Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => {
                return Err(failure.error.into());
            }
            _ => {}
        }
    }
    let pair = read_text(&key_file)?;
    let start = pair
        .find("-----BEGIN CERTIFICATE-----")
        .with_context(|| format!("{KEY_FILE} is damaged; delete it"))?;
    if fs::read_to_string(&certificate_file).ok().as_deref() != Some(&pair[start..]) {
        let certificate = staged(folder, &pair[start..])?;
        certificate
            .as_file()
            .set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644))?;
        certificate.persist(&certificate_file)?;
    }
    Ok(())
}

/// A file that only its owner can read, on disk but not yet under its name.
fn staged(folder: &Path, text: &str) -> Result<NamedTempFile> {
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    Ok(file)
}
