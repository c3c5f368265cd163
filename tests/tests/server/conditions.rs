//! `ETag`, `Last-Modified` conditional requests and caching.

use md5::{Digest, Md5};

use crate::support::*;

const PAST: &str = "Mon, 01 Jan 2001 00:00:00 GMT";
const FUTURE: &str = "Fri, 01 Jan 2100 00:00:00 GMT";

#[test]
fn the_etag_is_the_md5_of_what_get_serves() {
    let astra = Deployment::start();
    Stock::new(&astra);
    let created = astra.post(SOURCES, &with(source("é"), json!({"private": "true"})));
    let path = at(SOURCES, &created.text_of("id"));
    assert_eq!(created.header("etag"), astra.get(&path).header("etag"));
    assert_eq!(
        astra.put(&path, &source("renamed")).header("etag"),
        astra.get(&path).header("etag")
    );

    for collection in collections(&astra) {
        for id in astra.get(&collection).column("id") {
            let reply = astra.get(&at(&collection, &id));
            let digest: String = Md5::digest(&reply.text)
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect();
            assert_eq!(reply.header("etag"), format!("\"{digest}\""), "{reply}");
            let changed = reply.body["metadata"]["modificationTimestamp"]
                .as_str()
                .unwrap();
            let changed = chrono::DateTime::parse_from_rfc3339(changed).unwrap();
            assert_eq!(
                reply.header("last-modified"),
                httpdate::fmt_http_date(changed.into())
            );
        }
    }
}

#[test]
fn conditions_guard_put_and_delete() {
    let astra = Deployment::start();
    let cases: &[(&[(&str, &str)], u16)] = &[
        (&[("if-match", "\"TAG\"")], 204),
        (&[("if-match", "TAG")], 204),
        (&[("if-match", "*")], 204),
        (&[("if-match", "\"other\", \"TAG\"")], 204),
        (&[("if-match", "\"other\"")], 412),
        (&[("if-match", "W/\"TAG\"")], 412),
        (&[("if-unmodified-since", "MODIFIED")], 204),
        (&[("if-unmodified-since", FUTURE)], 204),
        (&[("if-unmodified-since", PAST)], 412),
        (
            &[("if-unmodified-since", "Monday, 01-Jan-01 00:00:00 GMT")],
            412,
        ),
        (&[("if-modified-since", PAST)], 204),
        (&[("if-modified-since", "MODIFIED")], 412),
        (&[("if-modified-since", FUTURE)], 412),
        (
            &[
                ("if-unmodified-since", "yesterday"),
                ("if-modified-since", "2100-01-01"),
            ],
            204,
        ),
        (
            &[
                ("if-match", "TAG"),
                ("if-unmodified-since", PAST),
                ("if-modified-since", FUTURE),
            ],
            204,
        ),
        (&[("if-none-match", "\"other\"")], 204),
        (&[("if-none-match", "*")], 412),
        (&[("if-none-match", "\"other\", W/\"TAG\"")], 412),
        (&[("if-none-match", "TAG"), ("if-match", "TAG")], 412),
        (
            &[("if-none-match", "other"), ("if-modified-since", FUTURE)],
            204,
        ),
        (
            &[("if-none-match", "other"), ("if-unmodified-since", PAST)],
            412,
        ),
        (
            &[("if-match", "other"), ("if-unmodified-since", FUTURE)],
            412,
        ),
    ];
    for (n, (headers, status)) in cases.iter().enumerate() {
        for method in ["PUT", "DELETE"] {
            let path = at(
                SOURCES,
                &astra.create(SOURCES, &source(&format!("{method} {n}"))),
            );
            let before = astra.get(&path);
            let (tag, modified) = (
                before.header("etag").replace('"', ""),
                before.header("last-modified"),
            );
            let request =
                headers
                    .iter()
                    .fold(astra.request(method, &path), |request, (name, value)| {
                        request.header(
                            name,
                            &value.replace("TAG", &tag).replace("MODIFIED", &modified),
                        )
                    });
            let reply = request
                .json(&of_kind("hookSource", json!({"description": "new"})))
                .send();
            assert_eq!(reply.status, *status, "{method} with {headers:?}");
            assert_eq!(
                astra.get(&path).text == before.text,
                *status == 412,
                "{method} with {headers:?}"
            );
        }
    }
    astra
        .request("DELETE", &at(SOURCES, UNUSED))
        .header("if-match", "*")
        .send()
        .problem(1);
}

#[test]
fn every_kind_is_guarded() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    let unread = at(&unread_of(&astra.user.id), &stock.unread);
    let before = everything(&astra);
    let paths = [
        at(&hooks_of(&stock.app), &stock.hook),
        at(HOOKS, &stock.hook),
        at(APPS, &stock.app),
    ];
    for path in &paths {
        astra
            .request("PUT", path)
            .header("if-match", "stale")
            .json(&astra.read(path))
            .send()
            .problem(38);
    }
    for path in paths.iter().chain([&unread]) {
        astra
            .request("DELETE", path)
            .header("if-match", "stale")
            .send()
            .problem(38);
    }
    assert_eq!(everything(&astra), before);
}

#[test]
fn a_get_of_what_the_client_has_gives_304() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    for collection in collections(&astra)
        .into_iter()
        .chain([hooks_of(&stock.app)])
    {
        let path = at(&collection, &astra.get(&collection).column("id")[0]);
        let get = |tags: &str| {
            astra
                .request("GET", &path)
                .header("if-none-match", tags)
                .send()
        };
        let tag = get("\"other\"").expect(200).header("etag");
        for tags in [&tag, "*", &format!("\"other\", W/{tag}")] {
            assert_eq!(get(tags).expect(304).header("etag"), tag);
        }
        astra
            .request("GET", &at(&collection, UNUSED))
            .header("if-none-match", "*")
            .send()
            .problem(1);
    }
}

#[test]
fn a_hook_whose_containers_are_matched_never_gives_304() {
    let astra = Deployment::with_pods(&[]);
    let stock = Stock::new(&astra);
    astra.import(&with(
        netapp_hook("provided", &stock.source),
        json!({"id": UNUSED}),
    ));
    let under_app = hooks_of(&stock.app);
    for (path, status) in [
        (at(HOOKS, &stock.hook), 200),
        (at(&under_app, UNUSED), 200),
        (at(HOOKS, UNUSED), 304),
    ] {
        astra
            .request("GET", &path)
            .header("if-none-match", "*")
            .send()
            .expect(status);
    }
}

#[test]
fn no_cache_may_share_an_answer_or_reuse_it_unasked() {
    let astra = Deployment::start();
    let created = astra.post(SOURCES, &source("a"));
    let path = at(SOURCES, &created.text_of("id"));
    for reply in [
        created,
        astra.get(SOURCES),
        astra.get(&path),
        astra.get(&at(SOURCES, UNUSED)),
        astra
            .request("GET", &path)
            .header("if-none-match", "*")
            .send(),
        astra
            .request("GET", &path)
            .header("accept", "text/html")
            .send(),
        astra.request("GET", &path).anonymous().send(),
    ] {
        let headers = ["cache-control", "vary"].map(|name| reply.header(name));
        assert_eq!(
            headers,
            ["private, no-cache", "Accept, Authorization"],
            "{reply}"
        );
    }
}
