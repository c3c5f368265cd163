use std::net::TcpListener;
use std::sync::Arc;

use astra_client::models::HookSourceUpdate;
use astra_client::{BuildError, Client, Error};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use crate::stand_in::*;

/// A stand-in whose certificate comes from a new CA, and that CA's certificate.
fn private_server(name: &str) -> (StandIn, String) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority
        .distinguished_name
        .push(rcgen::DnType::CommonName, "Test CA");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let certificate = CertificateParams::new([name.to_owned()])
        .unwrap()
        .signed_by(&key, &authority)
        .unwrap();
    let config = rustls::ServerConfig::builder_with_provider(
        rustls::crypto::aws_lc_rs::default_provider().into(),
    )
    .with_safe_default_protocol_versions()
    .unwrap()
    .with_no_client_auth()
    .with_single_cert(
        vec![certificate.der().clone()],
        key.serialize_der().try_into().unwrap(),
    )
    .unwrap();
    let replies = [(); 3].map(|()| json_reply(200, &source("secure")));
    (
        StandIn::on(
            TcpListener::bind("127.0.0.1:0").unwrap(),
            Some(Arc::new(config)),
            replies,
        ),
        authority.pem(),
    )
}

#[tokio::test]
async fn a_private_ca_is_trusted_however_its_file_was_saved() {
    let (server, pem) = private_server("127.0.0.1");
    let windows = format!("\u{feff}{}", pem.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [pem.into_bytes(), windows.into_bytes(), utf16] {
        let client = server.builder().root_certificates(file).build().unwrap();
        assert_eq!(get(&client).await.unwrap().name, "secure");
    }
}

#[tokio::test]
async fn an_untrusted_or_misnamed_server_gets_no_request_and_no_second_try() {
    let (untrusted, _) = private_server("127.0.0.1");
    let (misnamed, pem) = private_server("elsewhere.example");
    for server in [untrusted, misnamed] {
        let error = get(&server
            .builder()
            .root_certificates(pem.clone())
            .build()
            .unwrap())
        .await
        .unwrap_err();
        assert!(
            format!("{error:?}").contains("InvalidCertificate"),
            "{error:?}"
        );
        assert_eq!((server.connections(), server.requests().len()), (1, 0));
    }
}

#[tokio::test]
async fn debug_never_shows_the_token() {
    let server = StandIn::new([
        json_reply(200, &source("a")),
        reply(401, &[], ""),
        Reply::Text(String::new()),
    ]);
    let client = server.client();
    let shown = [
        format!("{:?}", server.builder()),
        format!("{client:?}"),
        format!("{:?}", client.list_apps()),
        format!("{:?}", get(&client).await.unwrap()),
        format!("{:?}", get(&client).await.unwrap_err()),
        format!("{:?}", post(&client).await.unwrap_err()),
    ];
    assert!(
        server.requests()[0]
            .header("authorization")
            .unwrap()
            .ends_with(TOKEN)
    );
    assert!(shown.iter().all(|text| !text.contains(TOKEN)), "{shown:#?}");
}

#[tokio::test]
async fn the_callers_http_client_and_a_path_prefix_are_used() {
    let server = StandIn::new([json_reply(200, &source("a"))]);
    let http = direct().user_agent("mine/1").build().unwrap();
    let client = Client::builder(format!("{}/astra/", server.url)).bearer_token("from-a-file\r\n");
    get(&client.http_client(http).build().unwrap())
        .await
        .unwrap();
    let request = &server.requests()[0];
    assert_eq!(
        request.url().path(),
        format!("/astra/accounts/{ID}/core/v1/hookSources/{ID}")
    );
    assert_eq!(request.header("user-agent"), Some("mine/1"));
    assert_eq!(request.header("authorization"), Some("Bearer from-a-file"));
}

#[tokio::test]
async fn an_etag_goes_back_as_if_match() {
    let read = reply(200, &["etag: \"a1\""], &source("a").to_string());
    let server = StandIn::new([read, reply(204, &["etag: \"b2\""], "")]);
    let client = server.client();
    let read = get(&client).await.unwrap();
    let update = client
        .update_hook_source()
        .account_id(ID)
        .hook_source_id(ID)
        .body(HookSourceUpdate::new());
    assert_eq!(
        update
            .if_match(read.etag().unwrap())
            .send()
            .await
            .unwrap()
            .etag(),
        Some("\"b2\"")
    );
    assert_eq!(server.requests()[1].header("if-match"), Some("\"a1\""));
}

#[tokio::test]
async fn a_bad_parameter_is_named_and_nothing_is_sent() {
    let server = StandIn::new([reply(500, &[], "")]);
    let error = server
        .client()
        .list_apps()
        .account_id("shop")
        .send()
        .await
        .unwrap_err();
    assert!(
        matches!(&error, Error::InvalidRequest(reason) if reason.contains("account_id")),
        "{error}"
    );
    assert_eq!(server.connections(), 0);
}

/// Read from reqwest's `Debug`, rather than waited out.
#[test]
fn there_is_a_timeout_by_default() {
    let client = format!("{:?}", Client::builder("http://localhost").build().unwrap());
    assert!(client.contains("Timeout: 30s"), "{client}");
}

#[test]
fn bad_settings_are_refused_when_building() {
    for url in [
        "",
        "localhost:8080",
        "ftp://localhost",
        "http://me:secret@localhost",
        "http://localhost?a",
    ] {
        let error = Client::builder(url).build().unwrap_err();
        assert!(
            matches!(error, BuildError::Url(_)) && !error.to_string().contains("secret"),
            "{url}"
        );
    }
    let builder = || Client::builder("https://localhost");
    for token in [" ", "two\nlines"] {
        assert!(matches!(
            builder().bearer_token(token).build(),
            Err(BuildError::Credential)
        ));
    }
    assert!(matches!(
        builder().root_certificates("ca.pem").build(),
        Err(BuildError::Certificate)
    ));
    let both = builder()
        .root_certificates("")
        .http_client(direct().build().unwrap());
    assert!(matches!(both.build(), Err(BuildError::CertificateUnused)));
}
