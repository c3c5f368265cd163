use astra_client::models::chrono::DateTime;
use astra_client::models::serde_json::{Value, json};
use astra_client::models::uuid::Uuid;
use astra_client::{Filter, OrderBy, TryStreamExt, read_row};

use crate::stand_in::*;

fn page(items: &[Value], next: Option<&str>) -> Reply {
    let metadata = next.map_or(json!({}), |next| json!({"continue": next}));
    json_reply(200, &json!({"items": items, "metadata": metadata}))
}

#[tokio::test]
async fn a_stream_follows_continue_lazily_and_keeps_the_query() {
    let server = StandIn::new([
        page(&[source("a"), source("b")], Some("AAAA")),
        page(&[], Some("BB+=")),
        reply(503, &[], ""),
        page(&[source("c")], Some("")),
    ]);
    let client = server.client();
    let request = client
        .list_hook_sources()
        .account_id(ID)
        .limit(2)
        .order_by(OrderBy::desc("name"));
    let mut stream = request.filter(Filter::gt("name", "it's, & more")).stream();
    assert_eq!(stream.try_next().await.unwrap().unwrap().name, "a");
    assert_eq!(server.connections(), 1);
    assert_eq!(
        stream
            .map_ok(|source| source.name)
            .try_collect::<Vec<_>>()
            .await
            .unwrap(),
        ["b", "c"]
    );

    let tokens = [None, Some("AAAA"), Some("BB+="), Some("BB+=")];
    for (request, token) in server.requests().iter().zip(tokens) {
        assert_eq!(request.parameter("continue").as_deref(), token);
        assert_eq!(
            request.parameter("filter").unwrap(),
            "name gt 'it''s, & more'"
        );
        assert_eq!(request.parameter("orderBy").unwrap(), "name desc");
        assert_eq!(request.parameter("limit").unwrap(), "2");
    }
}

#[tokio::test]
async fn a_walk_that_goes_wrong_ends_in_an_error() {
    for (second, message) in [
        (reply(500, &[], ""), "500"),
        (page(&[source("a")], Some("AAAA")), "did not advance"),
        (page(&[json!([ID, "a row"])], None), "not of the kind"),
    ] {
        let client = StandIn::new([page(&[source("a")], Some("AAAA")), second]).client();
        let mut stream = client.list_hook_sources().account_id(ID).stream();
        assert!(stream.try_next().await.unwrap().is_some());
        assert!(
            stream
                .try_next()
                .await
                .unwrap_err()
                .to_string()
                .contains(message),
            "{message}"
        );
    }
}

#[tokio::test]
async fn include_rows_are_read_as_tuples() {
    let server = StandIn::new([page(&[json!([ID, "a", null])], None)]);
    let client = server.client();
    let mut rows = client
        .list_apps()
        .account_id(ID)
        .include(["id", "name", "clusterID"])
        .row_stream();
    let row: (Uuid, String, Option<Uuid>) =
        read_row(rows.try_next().await.unwrap().unwrap()).unwrap();
    assert_eq!(row, (ID, "a".to_owned(), None));
    assert_eq!(
        server.requests()[0].parameter("include").unwrap(),
        "id,name,clusterID"
    );
}

#[test]
fn filter_values_are_written_as_on_the_wire() {
    let instant = DateTime::from_timestamp(86_400, 0).unwrap();
    let filter = Filter::lt("n", -3)
        .and(Filter::lte("t", instant))
        .and(Filter::gte("id", ID));
    assert_eq!(
        filter.and(Filter::eq("enabled", true)).to_string(),
        format!("n lt '-3',t lte '1970-01-02T00:00:00Z',id gte '{ID}',enabled eq 'true'")
    );
}
