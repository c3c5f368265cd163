//! The server certificates that libpq accepts and rustls does not.
//!
//! The commands in PostgreSQL's manual make a certificate of X.509 version 1, which rustls cannot
//! parse, with the host's name only in its common name, where rustls does not look.

use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use rustls::{CertificateError, Error};
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode, EncodeValue};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, NameConstraints, SubjectAltName};
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::{TbsCertificate, Version};

pub(super) struct Certificate(x509_cert::Certificate);

impl Certificate {
    pub(super) fn parse(der: &CertificateDer<'_>) -> Option<Self> {
        x509_cert::Certificate::from_der(der).ok().map(Self)
    }

    /// `None` for any later version.
    pub(super) fn parse_version_1(der: &CertificateDer<'_>) -> Option<Self> {
        Self::parse(der).filter(|it| it.fields().version == Version::V1)
    }

    fn fields(&self) -> &TbsCertificate {
        &self.0.tbs_certificate
    }

    pub(super) fn public_key(&self) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
        let der = self.fields().subject_public_key_info.to_der();
        Ok(der.map_err(|_| CertificateError::BadEncoding)?.into())
    }

    /// Checks that this certificate's key made `signature` with one of `algorithms`.
    pub(super) fn verify_signature<'a>(
        &self,
        algorithms: impl IntoIterator<Item = &'a &'static dyn SignatureVerificationAlgorithm>,
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), Error> {
        let key = &self.fields().subject_public_key_info;
        let (kind, key) = (encoded(&key.algorithm), key.subject_public_key.raw_bytes());
        let is_valid = algorithms.into_iter().any(|algorithm| {
            *algorithm.public_key_alg_id() == *kind
                && algorithm.verify_signature(key, message, signature).is_ok()
        });
        is_valid
            .then_some(())
            .ok_or(CertificateError::BadSignature.into())
    }

    /// Checks that the certificate is in date, and that one of `trusted` signed it directly.
    /// Following a chain of intermediates takes many more rules, and is left to rustls.
    pub(super) fn verify_signed_by_one_of(
        &self,
        trusted: &[CertificateDer<'_>],
        algorithms: &WebPkiSupportedAlgorithms,
        now: UnixTime,
    ) -> Result<(), Error> {
        self.verify_dates(now)?;
        let signed = self.fields().to_der();
        let signed = signed.map_err(|_| CertificateError::BadEncoding)?;
        let used = encoded(&self.0.signature_algorithm);
        let has_signed = |issuer: &Self| {
            let algorithms = algorithms.all.iter();
            let algorithms = algorithms.filter(|it| *it.signature_alg_id() == *used);
            issuer.fields().subject == self.fields().issuer
                && issuer.is_authority()
                && !issuer.has_name_constraints()
                && issuer.verify_dates(now).is_ok()
                && issuer
                    .verify_signature(algorithms, &signed, self.0.signature.raw_bytes())
                    .is_ok()
        };
        if trusted
            .iter()
            .filter_map(Self::parse)
            .any(|it| has_signed(&it))
        {
            return Ok(());
        }
        Err(Error::General(format!(
            "the server's certificate is of X.509 version 1, which is trusted only if its direct \
             issuer ({}) is a valid authority in sslrootcert; add that authority to the file, or \
             issue the certificate again with a subjectAltName, which makes it version 3",
            self.fields().issuer
        )))
    }

    fn verify_dates(&self, now: UnixTime) -> Result<(), CertificateError> {
        let validity = self.fields().validity;
        if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
            Err(CertificateError::NotValidYet)
        } else if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
            Err(CertificateError::Expired)
        } else {
            Ok(())
        }
    }

    /// Version 1 has no way to mark an authority, so OpenSSL counts any self-signed one.
    pub(super) fn is_authority(&self) -> bool {
        let fields = self.fields();
        match fields.get::<BasicConstraints>() {
            Ok(Some((_, constraints))) => constraints.ca,
            _ => fields.version == Version::V1 && fields.subject == fields.issuer,
        }
    }

    pub(super) fn has_name_constraints(&self) -> bool {
        !matches!(self.fields().get::<NameConstraints>(), Ok(None))
    }

    /// libpq's rule: the common name counts only if there is no alternative name of the host's
    /// kind, which is a DNS name or an IP address.
    pub(super) fn has_common_name(&self, host: &ServerName<'_>) -> bool {
        let is_of_the_hosts_kind = |name: &GeneralName| match host {
            ServerName::IpAddress(_) => matches!(name, GeneralName::IpAddress(_)),
            _ => matches!(name, GeneralName::DnsName(_)),
        };
        match self.fields().get::<SubjectAltName>() {
            Ok(Some((_, names))) if names.0.iter().any(is_of_the_hosts_kind) => return false,
            Ok(_) => {}
            Err(_) => return false,
        }
        let mut attributes = self.fields().subject.0.iter().flat_map(|it| it.0.iter());
        let name = attributes.find(|attribute| attribute.oid == COMMON_NAME);
        let name = name.and_then(|name| str::from_utf8(name.value.value()).ok());
        name.is_some_and(|name| name_fits(name, &host.to_str()))
    }
}

/// `*.example.com` fits `db.example.com`, but not `a.db.example.com`.
fn name_fits(name: &str, host: &str) -> bool {
    match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, hosts_domain))) => domain.eq_ignore_ascii_case(hosts_domain),
        _ => name.eq_ignore_ascii_case(host),
    }
}

/// An algorithm's identifier as rustls holds it: DER without the outer tag and length.
fn encoded(algorithm: &AlgorithmIdentifierOwned) -> Vec<u8> {
    let mut bytes = Vec::new();
    algorithm
        .encode_value(&mut bytes)
        .map_or(Vec::new(), |()| bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_stands_for_one_label() {
        assert!(name_fits("*.Example.com", "db.example.com"));
        assert!(!name_fits("*.example.com", "a.db.example.com"));
        assert!(!name_fits("*.example.com", "example.com"));
    }
}
