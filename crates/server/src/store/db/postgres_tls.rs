//! `sslmode` and `sslrootcert` with libpq's meaning. The driver knows only whether to encrypt.

use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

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
    root_file: Option<String>,
}

impl Tls {
    /// Returns the URL without its TLS parameters, and what they ask for.
    pub(super) fn take_from(url: &str) -> anyhow::Result<(String, Self)> {
        let (base, query) = url.split_once('?').unwrap_or((url, ""));
        let (mut mode, mut roots, mut others) = (None, None, Vec::new());
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslmode", value)) => mode = Some(value),
                Some(("sslrootcert", value)) => {
                    roots = Some(
                        percent_encoding::percent_decode_str(value)
                            .decode_utf8()?
                            .into_owned(),
                    );
                }
                _ => others.push(parameter),
            }
        }
        let system_roots = roots.as_deref() == Some("system");
        let mode = match mode {
            None if system_roots => Mode::VerifyFull,
            Some("disable") => Mode::Disable,
            None | Some("allow" | "prefer") => Mode::Prefer,
            Some("require") if roots.is_none() => Mode::Require,
            Some("require" | "verify-ca") => Mode::VerifyCa,
            Some("verify-full") => Mode::VerifyFull,
            Some(other) => {
                bail!(
                    "sslmode is disable, allow, prefer, require, verify-ca or verify-full, not {other:?}"
                )
            }
        };
        let root_file = roots.filter(|_| !system_roots);
        // Anyone can get a certificate from a public authority, so only the name would tell.
        ensure!(
            mode != Mode::VerifyCa || root_file.is_some(),
            "give sslrootcert=FILE, or use sslmode=verify-full to trust the system's authorities"
        );
        let url = if others.is_empty() {
            base.to_owned()
        } else {
            format!("{base}?{}", others.join("&"))
        };
        Ok((url, Self { mode, root_file }))
    }

    pub(super) fn negotiation(&self) -> SslMode {
        match self.mode {
            Mode::Disable => SslMode::Disable,
            Mode::Prefer => SslMode::Prefer,
            _ => SslMode::Require,
        }
    }

    fn verifier(&self) -> anyhow::Result<Verifier> {
        let trusted = match &self.root_file {
            _ if self.mode < Mode::VerifyCa => Vec::new(),
            Some(path) => CertificateDer::pem_slice_iter(read_text(path.as_ref())?.as_bytes())
                .collect::<Result<_, _>>()
                .with_context(|| format!("{path} is not a PEM file"))?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(trusted.iter().cloned());
        let origin = self.root_file.as_deref().unwrap_or("the system's store");
        ensure!(
            self.mode < Mode::VerifyCa || !roots.is_empty(),
            "there is no certificate in {origin}"
        );

        let algorithms = aws_lc_rs::default_provider().signature_verification_algorithms;
        Ok(Verifier {
            mode: self.mode,
            trusted,
            roots,
            algorithms,
        })
    }

    pub(super) fn connector(&self) -> anyhow::Result<MakeRustlsConnect> {
        let mut config = ClientConfig::builder_with_provider(aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(self.verifier()?))
            .with_no_client_auth();
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(MakeRustlsConnect::new(config))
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

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if self.mode >= Mode::VerifyCa {
            let parsed = ParsedCertificate::try_from(certificate)?;
            match verify_server_cert_signed_by_trust_anchor(
                &parsed,
                &self.roots,
                intermediates,
                now,
                self.algorithms.all,
            ) {
                // A self-signed certificate as PostgreSQL's manual makes it is marked as an authority,
                // which rustls refuses in a server. Bad dates are found first, and are other errors.
                Err(rustls::Error::InvalidCertificate(CertificateError::Other(_)))
                    if self.trusted.contains(certificate) => {}
                outcome => outcome?,
            }
            if self.mode == Mode::VerifyFull {
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            let (url, tls) =
                Tls::take_from(&format!("postgres://db/astra?port=1&{query}")).unwrap();
            assert_eq!(url, "postgres://db/astra?port=1");
            assert_eq!(
                tls,
                Tls {
                    mode,
                    root_file: root_file.map(str::to_owned)
                },
                "{query}"
            );
        }
    }

    #[test]
    fn a_mode_that_would_check_nothing_useful_is_refused() {
        for (query, remedy) in [
            ("sslmode=verify-ca", "sslrootcert=FILE"),
            ("sslmode=on", "verify-full, not"),
        ] {
            let error = Tls::take_from(&format!("postgres://db?{query}")).unwrap_err();
            assert!(error.to_string().contains(remedy), "{error}");
        }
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
                    root_file: root_file.path().to_str().map(str::to_owned),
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
