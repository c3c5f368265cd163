//! `sslmode` and the other TLS settings, with libpq's meaning. The driver knows only whether to
//! encrypt.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature,
    verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificate::Certificate;
use super::settings::Settings;
use crate::read_text;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Debug, PartialEq)]
pub(super) struct Tls {
    mode: Mode,
    /// The file of trusted certificates; without one, the system's are trusted.
    root_file: Option<PathBuf>,
    /// The files of the client's own certificate and of its key.
    identity: Option<(PathBuf, PathBuf)>,
    only_tls_1_3: bool,
}

impl Tls {
    const OFF: Self = Self {
        mode: Mode::Disable,
        root_file: None,
        identity: None,
        only_tls_1_3: false,
    };

    pub(super) fn take_from(settings: &mut Settings) -> Result<Self> {
        let root_file = settings.take_file("sslrootcert", ".postgresql/root.crt");
        let system_roots = root_file.as_deref() == Some(Path::new("system"));
        let mode = match settings.take("sslmode").as_deref() {
            None if system_roots => Mode::VerifyFull,
            Some("disable") => return Ok(Self::ignore(settings)),
            None | Some("allow" | "prefer") => Mode::Prefer,
            Some("require") if root_file.is_none() => Mode::Require,
            Some("require" | "verify-ca") => Mode::VerifyCa,
            Some("verify-full") => Mode::VerifyFull,
            Some(other) => bail!(
                "sslmode is disable, allow, prefer, require, verify-ca or verify-full, not {other:?}"
            ),
        };
        ensure!(
            !system_roots || mode == Mode::VerifyFull,
            "sslrootcert=system needs sslmode=verify-full"
        );
        let root_file = root_file.filter(|_| !system_roots);
        if let Some(revoked) = settings.take_file("sslcrl", ".postgresql/root.crl") {
            ensure!(
                mode < Mode::VerifyCa,
                "astra-server cannot check the revocation list {}; run it with another HOME",
                revoked.display()
            );
        }
        // Anyone can get a certificate from a public authority. So checking against the system's
        // authorities proves nothing unless the host's name is checked too.
        ensure!(
            mode != Mode::VerifyCa || root_file.is_some(),
            "give sslrootcert=FILE, or use sslmode=verify-full to trust the system's authorities"
        );
        let certificate = settings.take_file("sslcert", ".postgresql/postgresql.crt");
        // People name a missing file to keep libpq from looking in a home folder that it cannot read.
        let certificate = certificate.filter(|path| path.exists());
        let key = settings.take_file("sslkey", ".postgresql/postgresql.key");
        ensure!(
            certificate.is_none() || key.is_some(),
            "a client certificate needs its key: give sslkey=FILE"
        );
        let only_tls_1_3 = match settings.take("ssl_min_protocol_version").as_deref() {
            None | Some("TLSv1" | "TLSv1.1" | "TLSv1.2") => false,
            Some("TLSv1.3") => true,
            Some(other) => bail!("ssl_min_protocol_version is TLSv1.2 or TLSv1.3, not {other:?}"),
        };
        Ok(Self {
            mode,
            root_file,
            identity: certificate.zip(key),
            only_tls_1_3,
        })
    }

    /// For connections that use no TLS, whatever the settings say of it.
    pub(super) fn ignore(settings: &mut Settings) -> Self {
        for keyword in [
            "sslmode",
            "sslrootcert",
            "sslcert",
            "sslkey",
            "ssl_min_protocol_version",
        ] {
            settings.take(keyword);
        }
        Self::OFF
    }

    fn verifier(&self) -> Result<Verifier> {
        let (trusted, origin) = match &self.root_file {
            _ if self.mode < Mode::VerifyCa => Default::default(),
            Some(path) => (read_certificates(path)?, path.display().to_string()),
            None => (
                rustls_native_certs::load_native_certs().certs,
                "the system's store".to_owned(),
            ),
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().cloned());
        ensure!(
            self.mode < Mode::VerifyCa || !roots.is_empty(),
            "there is no certificate in {origin}"
        );
        Ok(Verifier {
            mode: self.mode,
            trusted,
            roots,
            algorithms: aws_lc_rs::default_provider().signature_verification_algorithms,
        })
    }

    /// Whether the driver should ask the server for TLS, and what it makes the handshake with.
    pub(super) fn into_connector(self) -> Result<(SslMode, MakeRustlsConnect)> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let versions = match self.only_tls_1_3 {
            true => &[&rustls::version::TLS13],
            false => rustls::DEFAULT_VERSIONS,
        };
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(versions)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(self.verifier()?));
        let mut config = match &self.identity {
            None => builder.with_no_client_auth(),
            Some((certificate, key)) => {
                let not_a_key = || format!("{} is not an unencrypted PEM key", key.display());
                let key = PrivateKeyDer::from_pem_slice(read_text(key)?.as_bytes());
                let key = provider
                    .key_provider
                    .load_private_key(key.with_context(not_a_key)?)?;
                // `with_client_auth_cert` would refuse a certificate of version 1.
                let identity = CertifiedKey::new(read_certificates(certificate)?, key);
                builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
            }
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        let ssl_mode = match self.mode {
            Mode::Disable => SslMode::Disable,
            Mode::Prefer => SslMode::Prefer,
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => SslMode::Require,
        };
        Ok((ssl_mode, MakeRustlsConnect::new(config)))
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(read_text(path)?.as_bytes())
        .collect::<Result<_, _>>()
        .with_context(|| format!("{} is not a PEM file", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "there is no certificate in {}",
        path.display()
    );
    Ok(certificates)
}

/// Says why a handshake failed, and what to do about it where that is clear.
pub(super) fn explain(error: &rustls::Error) -> String {
    match error {
        rustls::Error::General(message) => message.clone(),
        rustls::Error::InvalidCertificate(
            CertificateError::UnknownIssuer | CertificateError::BadSignature,
        ) => "the server's certificate is not signed by a trusted authority; name the file of the \
              right one in sslrootcert or PGSSLROOTCERT"
            .to_owned(),
        other => format!("TLS failed: {other}"),
    }
}

/// Checks as much of the server's certificate as the mode asks for.
#[derive(Debug)]
struct Verifier {
    mode: Mode,
    trusted: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify_issuer(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<(), rustls::Error> {
        if let Some(version_1) = Certificate::parse_version_1(certificate) {
            return version_1.verify_signed_by_one_of(&self.trusted, &self.algorithms, now);
        }
        let (parsed, algorithms) = (
            ParsedCertificate::try_from(certificate)?,
            self.algorithms.all,
        );
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &self.roots,
            intermediates,
            now,
            algorithms,
        ) {
            // A self-signed certificate as PostgreSQL's manual makes it is marked as an authority,
            // which rustls refuses in a server. It is accepted if it is itself in the root file. An
            // expired one does not get here: rustls checks the dates first.
            Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                if Certificate::parse(certificate).is_some_and(|it| it.is_authority()) =>
            {
                let is_trusted = self.trusted.contains(certificate);
                is_trusted
                    .then_some(())
                    .ok_or(CertificateError::UnknownIssuer.into())
            }
            outcome => outcome,
        }
    }

    fn verify_name(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
    ) -> Result<(), rustls::Error> {
        let by_alternative_name = ParsedCertificate::try_from(certificate)
            .and_then(|parsed| verify_server_name(&parsed, host));
        // rustls applies an authority's name constraints to alternative names only. A common name
        // would escape them, so it counts only if no authority has any.
        let has_no_constraints = || {
            let mut authorities = self.trusted.iter().chain(intermediates);
            authorities
                .all(|der| Certificate::parse(der).is_some_and(|it| !it.has_name_constraints()))
        };
        if by_alternative_name.is_ok()
            || Certificate::parse(certificate).is_some_and(|it| it.has_common_name(host))
                && has_no_constraints()
        {
            return Ok(());
        }
        Err(rustls::Error::General(format!(
            "the server's certificate is not for {}; connect by a name in its subjectAltName, or \
             issue it again with this one",
            host.to_str()
        )))
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.mode >= Mode::VerifyCa {
            self.verify_issuer(certificate, intermediates, now)?;
        }
        if self.mode == Mode::VerifyFull {
            self.verify_name(certificate, intermediates, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let Some(version_1) = Certificate::parse_version_1(certificate) else {
            return verify_tls12_signature(message, certificate, signature, &self.algorithms);
        };
        let schemes = self.algorithms.mapping.iter();
        let algorithms = schemes
            .filter(|(scheme, _)| *scheme == signature.scheme)
            .flat_map(|(_, algorithms)| *algorithms);
        version_1.verify_signature(algorithms, message, signature.signature())?;
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        match Certificate::parse_version_1(certificate) {
            Some(version_1) => {
                let key = version_1.public_key()?;
                verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
            }
            None => verify_tls13_signature(message, certificate, signature, &self.algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tls(query: &str) -> Result<Tls> {
        Tls::take_from(&mut Settings::new(
            &format!("postgres://db?{query}"),
            |_| None,
        )?)
    }

    #[test]
    fn modes_mean_what_they_do_in_libpq() {
        for (query, mode, root_file) in [
            ("", Mode::Prefer, None),
            ("sslmode=disable", Mode::Disable, None),
            ("sslmode=require", Mode::Require, None),
            (
                "sslmode=require&sslrootcert=my%20ca.pem",
                Mode::VerifyCa,
                Some("my ca.pem"),
            ),
            ("sslrootcert=system", Mode::VerifyFull, None),
            (
                "sslmode=verify-full&sslrootcert=ca.pem",
                Mode::VerifyFull,
                Some("ca.pem"),
            ),
        ] {
            let root_file = root_file.map(PathBuf::from);
            let expected = Tls {
                mode,
                root_file,
                ..Tls::OFF
            };
            assert_eq!(tls(query).unwrap(), expected, "{query}");
        }
    }

    #[test]
    fn a_mode_that_would_check_nothing_useful_is_refused() {
        for (query, remedy) in [
            ("sslmode=verify-ca", "sslrootcert=FILE"),
            ("sslmode=on", "verify-full, not"),
            ("sslmode=", "sslmode is empty"),
            (
                "sslmode=prefer&sslrootcert=system",
                "needs sslmode=verify-full",
            ),
        ] {
            let error = tls(query).unwrap_err();
            assert!(error.to_string().contains(remedy), "{error}");
        }
    }

    #[test]
    fn a_revocation_list_in_the_home_folder_is_not_passed_over() {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join(".postgresql")).unwrap();
        std::fs::write(home.path().join(".postgresql/root.crl"), "").unwrap();
        let tls = |mode: &str| {
            let variable = |name: &str| (name == "HOME").then(|| home.path().display().to_string());
            Tls::take_from(&mut Settings::new(
                &format!("postgres://db?sslmode={mode}"),
                variable,
            )?)
        };
        assert!(
            tls("verify-full")
                .unwrap_err()
                .to_string()
                .contains("root.crl")
        );
        tls("require").unwrap();
    }

    #[test]
    fn each_mode_checks_its_part_of_the_certificate() {
        use rcgen::{
            BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair, date_time_ymd,
        };

        let for_db = || CertificateParams::new(["db".to_owned()]).unwrap();
        let authority = |last_year| {
            let mut parameters = for_db();
            parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
            parameters.not_after = date_time_ymd(last_year, 1, 1);
            CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap()
        };
        let (trusted, expired, stranger) = (authority(4000), authority(2000), authority(4000));
        let issued_by = |issuer: &CertifiedIssuer<'_, KeyPair>| {
            for_db()
                .signed_by(&KeyPair::generate().unwrap(), issuer)
                .unwrap()
        };
        let root_file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&root_file, trusted.pem() + &expired.pem()).unwrap();

        for (certificate, host, strictest) in [
            (issued_by(&trusted).der(), "db", Mode::VerifyFull),
            (issued_by(&trusted).der(), "other", Mode::VerifyCa),
            (issued_by(&stranger).der(), "db", Mode::Require),
            (trusted.der(), "db", Mode::VerifyFull),
            (trusted.der(), "other", Mode::VerifyCa),
            (expired.der(), "db", Mode::Require),
            (stranger.der(), "db", Mode::Require),
        ] {
            for mode in [Mode::Require, Mode::VerifyCa, Mode::VerifyFull] {
                let verifier = Tls {
                    mode,
                    root_file: Some(root_file.path().to_owned()),
                    ..Tls::OFF
                }
                .verifier()
                .unwrap();
                let outcome = verifier.verify_server_cert(
                    certificate,
                    &[],
                    &host.try_into().unwrap(),
                    &[],
                    UnixTime::now(),
                );
                assert_eq!(
                    outcome.is_ok(),
                    mode <= strictest,
                    "{mode:?}, {host}, {strictest:?}: {outcome:?}"
                );
            }
        }
    }
}
