//! `Accept`, `Content-Type`, and bodies where none is expected.

use crate::support::*;

const JSON: &str = "application/json";

#[test]
fn accept_is_negotiated() {
    let astra = Deployment::start();
    let path = at(SOURCES, &astra.create(SOURCES, &source("a")));
    let (own, suffixed) = (
        "application/astra-hookSource",
        "application/astra-hookSource+json",
    );
    assert_eq!(Wire::connect(&astra).begin("GET", &path, &[]).status(), 200);
    for (accept, expected) in [
        ("*/*", JSON),
        (JSON, JSON),
        ("application/*", JSON),
        (own, own),
        (suffixed, suffixed),
        ("APPLICATION/Astra-hooksource+JSON", suffixed),
        (
            "application/json;q=0.5, application/astra-hookSource;q=0.6",
            own,
        ),
        (
            "application/astra-hookSource; q=0.1, application/json; charset=utf-8",
            JSON,
        ),
        ("text/html, */*;q=0.8", JSON),
    ] {
        let reply = astra
            .request("GET", &path)
            .header("accept", accept)
            .send()
            .expect(200);
        assert_eq!(reply.header("content-type"), expected, "{accept}");
    }
    for accept in [
        "text/html",
        "application/astra-app",
        "application/astra-hookSources",
        "application/json;q=0",
    ] {
        astra
            .request("GET", &path)
            .header("accept", accept)
            .send()
            .problem(32);
        astra
            .request("POST", SOURCES)
            .header("accept", accept)
            .json(&source("b"))
            .send()
            .problem(32);
    }
    assert_eq!(astra.items(SOURCES).len(), 1);

    // These responses have no body to refuse.
    astra
        .request("PUT", &path)
        .header("accept", "text/html")
        .json(&source("a"))
        .send()
        .expect(204);
    astra
        .request("DELETE", &path)
        .header("accept", "text/html")
        .send()
        .expect(204);
}

#[test]
fn a_list_has_the_plural_type_and_is_asked_for_by_that_or_its_items() {
    let astra = Deployment::start();
    for collection in collections(&astra) {
        let plural = format!(
            "application/astra-{}",
            collection.rsplit('/').next().unwrap()
        );
        let singular = plural.trim_end_matches('s');
        for accept in [
            plural.clone(),
            format!("{plural}+json"),
            singular.into(),
            format!("{singular}+json"),
        ] {
            let reply = astra
                .request("GET", &collection)
                .header("accept", &accept)
                .send()
                .expect(200);
            assert_eq!(
                (reply.header("content-type"), reply.text_of("type")),
                (accept, plural.clone())
            );
            reply.text_of("version");
        }
        astra
            .request("GET", &collection)
            .header("accept", "application/astra-cloud")
            .send()
            .problem(32);
    }
}

#[test]
fn a_body_may_come_in_three_media_types_or_none() {
    let astra = Deployment::start();
    let post = |name: &str| {
        astra
            .request("POST", SOURCES)
            .body(format!("\u{feff}{}", source(name)))
    };
    post("none").send().expect(201);
    for given in [
        JSON,
        "Application/JSON; charset=UTF-8",
        "application/astra-hookSource",
        "application/astra-hooksource+json;v=1",
    ] {
        post(given).header("content-type", given).send().expect(201);
    }
    for given in [
        "application/x-www-form-urlencoded",
        "text/plain",
        "application/astra-app+json",
    ] {
        post(given)
            .header("content-type", given)
            .send()
            .problem(12)
            .naming(&["Content-Type"]);
    }
}

#[test]
fn a_body_on_get_or_delete_is_ignored_and_the_connection_lives() {
    let astra = Deployment::start();
    let path = at(SOURCES, &astra.create(SOURCES, &source("a")));
    let mut wire = Wire::connect(&astra);
    for (method, size, status) in [
        ("GET", 2, 200),
        ("GET", 200_000, 200),
        ("DELETE", 2, 204),
        ("GET", 2, 404),
        ("GET", 0, 404),
    ] {
        wire.begin(
            method,
            &path,
            &[
                "Content-Type: text/plain",
                &format!("Content-Length: {size}"),
            ],
        );
        // Python sends the body in a packet of its own.
        std::thread::sleep(std::time::Duration::from_millis(50));
        assert_eq!(wire.send(&"x".repeat(size)).status(), status);
    }
}
