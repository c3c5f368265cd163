//! Documents as frameworks write them, with plain names.

use generated::frameworks::client::Client;
use generated::frameworks::server_stub::models::*;
use generated::frameworks::server_stub::{self, Adopt, Api, Failure, Reply, dropshot};
use serde_json::json;

struct Orphanage;

impl server_stub::Service for Orphanage {
    async fn adopt(&self, request: Adopt) -> Result<Reply<Child>, Failure<AdoptFailure>> {
        assert_eq!(request.order.as_str(), "-name");
        Ok(Reply::new(request.body.with_age(request.age)))
    }
}

#[tokio::test]
async fn a_closed_child_keeps_the_fields_of_its_parent_and_of_its_conditions() {
    let level = dropshot::ConfigLoggingLevel::Error;
    let log = dropshot::ConfigLogging::StderrTerminal { level }.to_logger("test");
    let api = Api::new(Orphanage).service().into_dropshot();
    let server = dropshot::ServerBuilder::new(api, (), log.unwrap());
    let server = server.start().unwrap();
    let client = Client::builder(format!("http://{}", server.local_addr()));

    let home = Address::new().with_country("US").with_zip(json!("10001"));
    let child = Child::new().with_age(1).with_home(home);
    let client = client.build().unwrap();
    let request = client.adopt().age(5).order(AdoptOrder::MinusName);
    let reply = request.body(child.clone()).send().await.unwrap();
    assert_eq!(*reply, child.with_age(5));
}

#[test]
fn a_bare_object_reads_any_value() {
    let child: Child = serde_json::from_value(json!({ "nick": "Bo" })).unwrap();
    assert_eq!(child.nick, Some(json!("Bo")));
}

#[test]
fn operations_with_the_same_failures_share_one_enum() {
    assert_eq!(AdoptFailure::NotFound, RaiseFailure::NotFound);
    assert_eq!(AdoptOrder::MW.as_str(), "MW");
}
