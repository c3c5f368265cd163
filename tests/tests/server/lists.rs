//! The list language, case by case. `list_model` tries its combinations.

use crate::support::*;

fn with_sources(names: &[&str]) -> Deployment {
    let astra = Deployment::start();
    for name in names {
        astra.create(SOURCES, &source(name));
    }
    astra
}

#[test]
fn every_list_takes_every_parameter() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    let filter = "metadata.creationTimestamp gt '2001-01-01T00:00:00Z',version gte '1.0'";
    let query = [
        ("include", "version,id"),
        ("filter", filter),
        ("orderBy", "id desc"),
        ("limit", "1"),
        ("skip", "0"),
        ("count", "true"),
    ];
    for collection in collections(&astra)
        .into_iter()
        .chain([hooks_of(&stock.app)])
    {
        let (whole, reply) = (
            astra.items(&collection).remove(0),
            astra.list(&collection, &query),
        );
        assert_eq!(reply.items(), [json!([whole["version"], whole["id"]])]);
        assert_eq!(reply.body["metadata"], json!({"count": 1}));

        let top = whole
            .as_object()
            .unwrap()
            .iter()
            .map(|(field, value)| (field.clone(), value));
        let nested = whole["metadata"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(field, value)| (format!("metadata.{field}"), value));
        for (field, value) in top.chain(nested).filter(|(field, it)| {
            (field != "source" || collection != SOURCES) && (it.is_string() || it.is_number())
        }) {
            let filter = format!("{field} eq {}", value.to_string().replace('"', "'"));
            let filter = if value.is_number() {
                format!("{field} eq '{value}'")
            } else {
                filter
            };
            assert_eq!(
                astra
                    .list(&collection, &[("filter", &filter), ("orderBy", &field)])
                    .items()
                    .len(),
                1,
                "{filter}"
            );
        }
    }
}

#[test]
fn include_makes_rows() {
    let astra = with_sources(&["a"]);
    let metadata = astra.items(SOURCES)[0]["metadata"].clone();
    let rows = astra
        .list(SOURCES, &[("include", "metadata,description,name,name")])
        .items();
    assert_eq!(rows, [json!([metadata, null, "a", "a"])]);
}

#[test]
fn in_takes_a_list_between_commas() {
    let astra = with_sources(&["a", "b", " c", "a,b", "o'neil"]);
    let names = |filter| astra.list(SOURCES, &[("filter", filter)]).column("name");
    assert_eq!(names("name in 'o''neil,b,a,none'"), ["a", "b", "o'neil"]);
    assert_eq!(names("name in 'c, c',private in 'false'"), [" c"]);
    assert!(names("name in ''").is_empty() && names("description in ',a'").is_empty());

    for summary in ["one", "two", "three"] {
        astra.create(NOTIFICATIONS, &notification(summary));
    }
    for collection in [NOTIFICATIONS, &unread_of(&astra.user.id)] {
        let query = [
            ("filter", "sequenceCount in '03,1.0,2.5'"),
            ("include", "sequenceCount"),
        ];
        assert_eq!(
            astra.list(collection, &query).items(),
            [json!([1]), json!([3])]
        );
    }
}

#[test]
fn one_element_of_an_array_is_enough() {
    let astra = Deployment::start();
    let labels = json!({"metadata": {"labels": [{"name": "team", "value": "db"}, {"name": "Tier", "value": "1"}]}});
    let scopes =
        scoped(json!([{"namespace": "a"}, {"namespace": "b", "labelSelectors": ["x", "y=z"]}]));
    astra.create(APPS, &with(with(app("both"), labels), scopes));
    astra.create(APPS, &with(app("team"), labelled("team", "web")));
    astra.create(APPS, &app("bare"));
    for (filter, expected) in [
        ("metadata.labels[*].name eq 'team'", "both team"),
        ("metadata.labels[*].name gte ''", "both team"),
        ("metadata.labels[*].name lt 'a'", "both"),
        ("metadata.labels[*].value in '1,db'", "both"),
        (
            "metadata.labels[*].name eq 'team',metadata.labels[*].value eq 'web'",
            "team",
        ),
        ("namespaces[*] in 'b,bare'", "both bare"),
        (
            "namespaceScopedResources[*].labelSelectors[*] eq 'y=z'",
            "both",
        ),
    ] {
        let reply = astra.list(APPS, &[("filter", filter), ("count", "true")]);
        assert_eq!(reply.column("name").join(" "), expected, "{filter}");
        assert_eq!(reply.body["metadata"]["count"], expected.split(' ').count());
    }

    let (script, shop) = source_and_app(&astra);
    astra.create(HOOKS, &hook("none", &script, &shop));
    astra.create(
        HOOKS,
        &with(
            hook("awkward", &script, &shop),
            json!({"arguments": AWKWARD}),
        ),
    );
    for text in AWKWARD {
        let filter = format!("arguments[*] eq {}", quoted(text));
        assert_eq!(
            astra
                .list(&hooks_of(&shop), &[("filter", &filter)])
                .column("name"),
            ["awkward"],
            "{text}"
        );
    }
    // These are not stored, so a filter on them would match nothing without saying why.
    astra
        .list(HOOKS, &[("filter", "matchingImages[*] eq 'a'")])
        .problem(5)
        .naming(&["filter"]);
}

#[test]
fn strings_go_by_code_point() {
    let sorted = [
        "10", "9", "B", "Z", "_", "a", "a b", "ab", "z", "É", "é", "\u{fffd}", "😀",
    ];
    let astra = with_sources(&sorted.into_iter().rev().collect::<Vec<_>>());
    assert_eq!(
        astra.list(SOURCES, &[("orderBy", "name")]).column("name"),
        sorted
    );
    assert_eq!(
        astra
            .list(SOURCES, &[("filter", "name gt '9',name lt 'a'")])
            .column("name"),
        ["_", "Z", "B"]
    );
}

#[test]
fn timestamps_compare_as_instants() {
    let astra = Deployment::start();
    let ends = [
        ("late", json!("2030-01-01T00:00:00.5Z")),
        ("early", json!("2030-01-01T01:00:00+02:00")),
        ("never", json!(null)),
    ];
    astra.import(
        &ends
            .map(|(name, end)| with(entitlement(name), json!({"validUntilTimestamp": end})))
            .into_iter()
            .collect(),
    );
    let names = |query| {
        astra
            .list(ENTITLEMENTS, &[query])
            .column("entitlementType")
            .join(" ")
    };
    assert_eq!(
        names(("orderBy", "validUntilTimestamp")),
        "never early late"
    );
    assert_eq!(
        names(("orderBy", "validUntilTimestamp desc")),
        "late early never"
    );
    for (clause, expected) in [
        ("eq '2029-12-31T23:00:00Z'", "early"),
        ("gt '2030-01-01T00:00:00Z'", "late"),
        ("lte '2029-12-31T19:00:00.5-05:00'", "late early"),
        ("gte '2030-01-01T00:00:00.500000001Z'", ""),
        ("lt '2030-01-01T00:00:00.500000001Z'", "late early"),
    ] {
        let reply = astra.list(
            ENTITLEMENTS,
            &[("filter", &format!("validUntilTimestamp {clause}"))],
        );
        assert_eq!(
            reply.column("entitlementType").join(" "),
            expected,
            "{clause}"
        );
    }
}

#[test]
fn with_no_limit_every_item_comes() {
    let astra = Deployment::start();
    let names: Vec<_> = (0..1200).map(|n| format!("{:04}", n * 7 % 1200)).collect();
    astra.import(&names.iter().map(|name| source(name)).collect());
    let whole = astra.list(SOURCES, &[("count", "false")]);
    assert_eq!(
        (whole.column("name"), &whole.body["metadata"]),
        (names, &json!({}))
    );

    let part = astra.list(
        SOURCES,
        &[
            ("orderBy", "name desc"),
            ("skip", "50"),
            ("limit", "1100"),
            ("include", "name"),
        ],
    );
    assert_eq!(
        part.items(),
        (50..1150)
            .rev()
            .map(|n| json!([format!("{n:04}")]))
            .collect::<Vec<_>>()
    );
    assert!(part.next_page().is_some());
    let most = i64::MAX.to_string();
    assert_eq!(
        astra
            .list(SOURCES, &[("limit", &most), ("skip", "1199")])
            .items()
            .len(),
        1
    );
    assert!(
        astra
            .list(SOURCES, &[("limit", &most), ("skip", &most)])
            .items()
            .is_empty()
    );
}

#[test]
fn every_bad_parameter_is_named() {
    let astra = Deployment::start();
    #[rustfmt::skip]
    let cases: [(&str, &[&str]); 7] = [
        ("include", &["", "colour", "name,", "metadata.createdBy"]),
        ("filter", &["", "name", "name eq a", "name eq 'a", "name ne 'a'", "name eq 'a' or name eq 'b'", "name eq 'a',",
            "colour eq 'a'", "metadata eq 'a'", "metadata.labels eq 'a'", "sequenceCount gt 'many'", "eventTime gt 'noon'",
            "sequenceCount in '1,many'", "name[*] eq 'a'", "metadata.labels.name eq 'a'", "metadata.labels[0].name eq 'a'"]),
        ("orderBy", &["", "colour", "name up", "name desc, id", "metadata", "name; --", "metadata.labels[*].name"]),
        ("limit", &["0", "-1", "1.5", "", "ten", "99999999999999999999"]),
        ("skip", &["-1", "x"]),
        ("count", &["yes", "1"]),
        ("continue", &["", "abc", "ab+/", "AAAAAAAA"]),
    ];
    for (name, values) in cases {
        for value in values {
            astra
                .list(NOTIFICATIONS, &[(name, value)])
                .problem(5)
                .naming(&[name]);
        }
    }
    astra
        .list(SOURCES, &[("limit", "1"), ("limit", "2")])
        .problem(5)
        .naming(&["limit"]);
    let all = [
        ("limit", "0"),
        ("skip", "x"),
        ("orderBy", "colour"),
        ("filter", "name"),
        ("include", "colour"),
    ];
    astra
        .list(SOURCES, &all)
        .problem(5)
        .naming(&all.map(|(name, _)| name));
    astra
        .list(SOURCES, &all[2..])
        .problem(5)
        .naming(&["orderBy", "filter", "include"]);
}

#[test]
fn a_page_token_survives_a_restart_and_the_loss_of_its_item() {
    let mut astra = with_sources(&["a", "b", "c", "d", "e"]);
    let query = [
        ("limit", "2"),
        ("skip", "1"),
        ("count", "true"),
        ("orderBy", "name"),
    ];
    let first = astra.list(SOURCES, &query);
    assert_eq!(first.column("name"), ["b", "c"]);
    astra
        .delete(&at(SOURCES, &first.column("id")[1]))
        .expect(204);
    astra.restart(&[]);
    let second = astra
        .request("GET", SOURCES)
        .query(&query)
        .query(&[("continue", &first.next_page().unwrap())])
        .send();
    assert_eq!(second.column("name"), ["d", "e"]);
    assert_eq!(second.body["metadata"], json!({"count": 4}));
}

#[test]
fn a_page_token_fits_only_its_own_walk() {
    let astra = with_sources(&["a", "b"]);
    let ((script, shop), blog) = (source_and_app(&astra), astra.create(APPS, &app("blog")));
    let token = astra.list(SOURCES, &[("limit", "1")]).next_page().unwrap();
    for (collection, other) in [
        (APPS, ("limit", "1")),
        (SOURCES, ("filter", "name gt ''")),
        (SOURCES, ("orderBy", "name")),
    ] {
        astra
            .list(collection, &[("continue", &token), other])
            .problem(5)
            .naming(&["continue"]);
    }
    assert_eq!(
        astra
            .list(SOURCES, &[("continue", &token), ("include", "name")])
            .items(),
        [json!(["b"]), json!(["flush"])]
    );

    for name in ["x", "y"] {
        astra.create(HOOKS, &hook(name, &script, &shop));
    }
    let token = astra
        .list(&hooks_of(&shop), &[("limit", "1")])
        .next_page()
        .unwrap();
    for collection in [HOOKS, &hooks_of(&blog)] {
        astra.list(collection, &[("continue", &token)]).problem(5);
    }
}
