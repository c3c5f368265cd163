//! Input that is too much, or that means something else to a database.

use proptest::prelude::*;

use crate::support::*;

const MIB: usize = 1 << 20;

#[test]
fn a_body_may_have_one_mebibyte() {
    let astra = Deployment::start();
    let padded = |size: usize| {
        let body = source("a").to_string();
        " ".repeat(size - body.len()) + &body
    };
    astra
        .request("POST", SOURCES)
        .body(padded(MIB))
        .send()
        .expect(201);
    let refused = astra
        .request("POST", SOURCES)
        .body(padded(MIB + 1))
        .send()
        .expect(413);
    assert_eq!(refused.body["type"], "about:blank");

    // Neither waits for the end of the body.
    assert_eq!(
        Wire::connect(&astra)
            .begin("POST", SOURCES, &["Content-Length: 10000000000"])
            .status(),
        413
    );
    let chunk = format!("{:x}\r\n{}", MIB + 1, padded(MIB + 1));
    assert_eq!(
        Wire::connect(&astra)
            .begin("POST", SOURCES, &["Transfer-Encoding: chunked"])
            .send(&chunk)
            .status(),
        413
    );
}

#[test]
fn depth_labels_patterns_and_filters_are_bounded() {
    let astra = Deployment::start();
    astra
        .request("POST", SOURCES)
        .body("[".repeat(100_000) + &"]".repeat(100_000))
        .send()
        .problem(7);

    let labels = |count: usize, name: usize, value: usize| {
        let label = |n| json!({"name": format!("{n:0name$}"), "value": "v".repeat(value)});
        astra.post(
            SOURCES,
            &with(
                source("a"),
                json!({"metadata": {"labels": (0..count).map(label).collect::<Value>()}}),
            ),
        )
    };
    labels(101, 1, 1).problem(8).naming(&["metadata.labels"]);
    labels(1, 318, 1024)
        .problem(8)
        .naming(&["metadata.labels[0].name", "metadata.labels[0].value"]);
    labels(100, 317, 1023).expect(201);

    let (script, shop) = source_and_app(&astra);
    for (pattern, problem) in [
        (r"\pL{1000}".to_owned(), 9),
        ("(".repeat(2000) + &")".repeat(2000), 9),
        ("a".repeat(4097), 8),
    ] {
        let body = with(
            hook("a", &script, &shop),
            json!({"matchingCriteria": [{"type": "podName", "value": pattern}]}),
        );
        astra
            .post(HOOKS, &body)
            .problem(problem)
            .naming(&["matchingCriteria[0].value"]);
    }

    let filtered = |filter: String| astra.list(SOURCES, &[("filter", &filter)]);
    assert_eq!(
        filtered(["name eq 'a'"; 32].join(",")).column("name"),
        ["a"]
    );
    filtered(["name eq 'a'"; 33].join(","))
        .problem(5)
        .naming(&["filter"]);
    filtered(format!("name eq '{}'", "a".repeat(4086))).expect(200);
    filtered(format!("name eq '{}'", "a".repeat(4087)))
        .problem(5)
        .naming(&["filter"]);
}

#[test]
fn awkward_text_stays_text() {
    let astra = Deployment::start();
    for text in AWKWARD.into_iter().chain(["1000", "axb"]) {
        astra.create(
            SOURCES,
            &with(
                with(source(text), labelled(text, text)),
                json!({"description": text}),
            ),
        );
    }
    for text in AWKWARD {
        let found = astra.list(
            SOURCES,
            &[(
                "filter",
                &format!("name eq {0},description eq {0}", quoted(text)),
            )],
        );
        assert_eq!(found.column("name"), [text]);
        assert_eq!(
            found.items()[0]["metadata"]["labels"],
            labelled(text, text)["metadata"]["labels"]
        );
    }
}

#[test]
fn nul_is_refused_alike_on_both_databases() {
    let astra = Deployment::start();
    astra
        .post(SOURCES, &source("a\0b"))
        .problem(9)
        .naming(&["name"]);
    astra
        .post(APPS, &with(app("a"), labelled("a", "\0")))
        .problem(9)
        .naming(&["metadata.labels[0].value"]);
    astra
        .post(NOTIFICATIONS, &notification("a\0b"))
        .problem(9)
        .naming(&["summary"]);
    astra
        .list(SOURCES, &[("filter", "name eq 'a\0b'")])
        .problem(5)
        .naming(&["filter"]);
}

#[test]
fn a_borrowed_or_forged_page_token_reads_nothing_of_others() {
    let astra = Deployment::start();
    let (colleague, stranger) = (astra.colleague("second", "member"), astra.stranger());
    for api in [&*astra, &stranger, &astra, &stranger, &astra] {
        api.create(NOTIFICATIONS, &notification("Private"));
    }
    let owned = unread_of(&astra.user.id);
    for (owned, reader, read) in [
        (NOTIFICATIONS, &stranger, NOTIFICATIONS.into()),
        (&owned, &colleague, unread_of(&colleague.user.id)),
    ] {
        let (own_items, tokens) = (
            reader.items(&read),
            [
                astra.list(owned, &[("limit", "1")]),
                reader.list(&read, &[("limit", "1")]),
            ],
        );
        for token in tokens.map(|page| page.next_page().unwrap()) {
            let altered = (0..token.len()).map(|n| {
                format!(
                    "{}{}{}",
                    &token[..n],
                    ["0", "1", "f"][n % 3],
                    &token[n + 1..]
                )
            });
            let cut = (4..=token.len())
                .step_by(4)
                .map(|length| token[..length].to_owned());
            for forged in altered.chain(cut) {
                let reply = reader.list(&read, &[("continue", &forged)]);
                assert!(
                    reply.status == 400
                        || reply.items().iter().all(|item| own_items.contains(item)),
                    "{reply}"
                );
            }
        }
    }
}

#[test]
fn no_query_or_header_makes_the_server_fail() {
    let astra = Deployment::start();
    let path = at(SOURCES, &astra.create(SOURCES, &source("a")));
    astra.create(NOTIFICATIONS, &notification("Listed"));
    let field = "(name|eventTime|sequenceCount|metadata\\.createdBy|resourceID|metadata|é)";
    let value = "(-?[0-9]{1,20}(\\.5|e999)?|NaN|(0000|9999|2030)-(01-01|12-31)T23:59:[56]0(Z|[+-]23:59)|[a'%\\\\\0é]{0,3})";
    let clause = format!("{field} {{1,2}}(eq|lt|gte|is) '{value}'?,?");
    let query = prop_oneof![
        3 => (Just("filter"), proptest::string::string_regex(&format!("({clause}){{1,2}}")).unwrap()),
        1 => (Just("orderBy"), proptest::string::string_regex(&format!("{field}( |,|desc|asc){{0,3}}")).unwrap()),
        1 => (Just("continue"), "([0-9a-f]{4}){1,12}"),
    ];
    let names = &[
        "accept",
        "content-type",
        "if-match",
        "if-modified-since",
        "if-unmodified-since",
        "authorization",
    ][..];
    let header = (
        proptest::sample::select(names),
        "(application/json|Bearer|W/|q=|0\\.5|Mon, 01 Jan 9999|[*/;,\" =é]){0,6}",
    );
    let outcome = seeded(200).run(&(query, header), |((parameter, value), (name, text))| {
        let listed = astra.list(NOTIFICATIONS, &[(parameter, &value)]);
        let written = astra
            .request("PUT", &path)
            .header(name, &text)
            .body(source("a").to_string())
            .send();
        let read = astra.request("GET", &path).header(name, &text).send();
        prop_assert!(
            [listed, written, read]
                .iter()
                .all(|reply| reply.status < 500)
        );
        Ok(())
    });
    outcome.unwrap();
}
