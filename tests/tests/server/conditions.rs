//! `ETag`, `Last-Modified` and conditional writes.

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
    assert_eq!(astra.put(&path, &source("renamed")).header("etag"), astra.get(&path).header("etag"));

    for collection in collections(&astra) {
        for id in astra.get(&collection).column("id") {
            let reply = astra.get(&at(&collection, &id));
            let digest: String = Md5::digest(&reply.text).iter().map(|byte| format!("{byte:02x}")).collect();
            assert_eq!(reply.header("etag"), format!("\"{digest}\""), "{reply}");
            let changed = reply.body["metadata"]["modificationTimestamp"].as_str().unwrap();
            let changed = chrono::DateTime::parse_from_rfc3339(changed).unwrap();
            assert_eq!(reply.header("last-modified"), httpdate::fmt_http_date(changed.into()));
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
        (&[("if-unmodified-since", "Monday, 01-Jan-01 00:00:00 GMT")], 412),
        (&[("if-modified-since", PAST)], 204),
        (&[("if-modified-since", "MODIFIED")], 412),
        (&[("if-modified-since", FUTURE)], 412),
        (&[("if-unmodified-since", "yesterday"), ("if-modified-since", "2100-01-01")], 204),
        (&[("if-match", "TAG"), ("if-unmodified-since", PAST), ("if-modified-since", FUTURE)], 204),
        (&[("if-match", "other"), ("if-unmodified-since", FUTURE)], 412),
    ];
    for (n, (headers, status)) in cases.iter().enumerate() {
        for method in ["PUT", "DELETE"] {
            let path = at(SOURCES, &astra.create(SOURCES, &source(&format!("{method} {n}"))));
            let before = astra.get(&path);
            let (tag, modified) = (before.header("etag").replace('"', ""), before.header("last-modified"));
            let request = headers.iter().fold(astra.request(method, &path), |request, (name, value)| {
                request.header(name, &value.replace("TAG", &tag).replace("MODIFIED", &modified))
            });
            let reply = request.json(&of_kind("hookSource", json!({"description": "new"}))).send();
            assert_eq!(reply.status, *status, "{method} with {headers:?}");
            assert_eq!(astra.get(&path).text == before.text, *status == 412, "{method} with {headers:?}");
        }
    }
    astra.request("DELETE", &at(SOURCES, UNUSED)).header("if-match", "*").send().problem(1);
}

#[test]
fn every_kind_is_guarded() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    let unread = at(&unread_of(&astra.user.id), &stock.unread);
    let before = everything(&astra);
    let paths = [at(&hooks_of(&stock.app), &stock.hook), at(HOOKS, &stock.hook), at(APPS, &stock.app)];
    for path in &paths {
        astra.request("PUT", path).header("if-match", "stale").json(&astra.read(path)).send().problem(38);
    }
    for path in paths.iter().chain([&unread]) {
        astra.request("DELETE", path).header("if-match", "stale").send().problem(38);
    }
    assert_eq!(everything(&astra), before);
}
