//! Each operation through the generated client and stubs, over HTTP.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::process::Command;

use astra_server_stub::models::*;
use astra_server_stub::*;
use astra_tests::{SPEC, isolate, output_of, resolve};
use serde_json::{Value, from_value, json};
use uuid::Uuid;

use crate::stubs::{Recorder, Served};
use crate::support::{cargo, examples_of, operations};

#[track_caller]
fn assert_arrived<T: PartialEq + Debug>(received: &T, sent: impl Into<T>, what: &str) {
    assert_eq!(*received, sent.into(), "{what}");
}

#[tokio::test]
async fn values_arrive_intact_both_ways() {
    let served = Served::start();
    let client = served.client();
    let (account, parent, item) = (Uuid::new_v4(), Uuid::new_v4(), Uuid::new_v4());
    let mut called = BTreeSet::new();

    macro_rules! call {
        ($method:ident $request:ident $status:literal $(, $field:ident = $value:expr)*) => {{
            let name = stringify!($method);
            let response = client.$method().account_id(account)$(.$field($value))*.send().await.expect(name);
            let received: $request = served.received();
            assert_arrived(&received.account_id, account, name);
            $(assert_arrived(&received.$field, $value, concat!(stringify!($method), " ", stringify!($field)));)*
            assert_eq!((response.status().as_u16(), response.etag()), ($status, Some("\"tag\"")), "{name}");
            assert_eq!(&json!(*response), examples_of(name).1, "{name}");
            called.insert(name);
        }};
    }
    macro_rules! list {
        ($method:ident $request:ident $(, $field:ident = $value:expr)*) => {
            call!($method $request 200, filter = "name eq 'a&b=c+d %25 é#''?'".to_owned(),
                include = vec!["id".to_owned(), "name".to_owned()], order_by = "name desc".to_owned(),
                limit = i64::MAX, skip = 0_i64, count = false, continue_ = "Ab12".to_owned() $(, $field = $value)*)
        };
    }
    macro_rules! create {
        ($method:ident $request:ident $body:ident $(, $field:ident = $value:expr)*) => {
            call!($method $request 201, body = example!($method $body) $(, $field = $value)*)
        };
    }
    macro_rules! change {
        ($method:ident $request:ident $($body:ident)? $(, $field:ident = $value:expr)*) => {
            call!($method $request 204, if_match = "\"a\", \"b\"".to_owned(),
                if_unmodified_since = "Tue, 05 Mar 2024 09:14:07 GMT".to_owned(), if_modified_since = "then".to_owned()
                $(, body = example!($method $body))? $(, $field = $value)*)
        };
    }
    macro_rules! example {
        ($method:ident $body:ident) => {
            from_value::<$body>(examples_of(stringify!($method)).0.clone()).unwrap()
        };
    }

    list!(list_hook_sources ListHookSources);
    create!(create_hook_source CreateHookSource HookSourceCreate);
    call!(get_hook_source GetHookSource 200, hook_source_id = item);
    change!(update_hook_source UpdateHookSource HookSourceUpdate, hook_source_id = item);
    change!(delete_hook_source DeleteHookSource, hook_source_id = item);

    list!(list_execution_hooks ListExecutionHooks);
    create!(create_execution_hook CreateExecutionHook ExecutionHookCreate);
    call!(get_execution_hook GetExecutionHook 200, execution_hook_id = item);
    change!(update_execution_hook UpdateExecutionHook ExecutionHookUpdate, execution_hook_id = item);
    change!(delete_execution_hook DeleteExecutionHook, execution_hook_id = item);

    list!(list_app_execution_hooks ListAppExecutionHooks, app_id = parent);
    create!(create_app_execution_hook CreateAppExecutionHook ExecutionHookCreate, app_id = parent);
    call!(get_app_execution_hook GetAppExecutionHook 200, app_id = parent, execution_hook_id = item);
    change!(update_app_execution_hook UpdateAppExecutionHook ExecutionHookUpdate, app_id = parent, execution_hook_id = item);
    change!(delete_app_execution_hook DeleteAppExecutionHook, app_id = parent, execution_hook_id = item);

    list!(list_execution_hook_overrides ListExecutionHookOverrides, app_id = parent);
    create!(create_execution_hook_override CreateExecutionHookOverride ExecutionHookOverrideCreate, app_id = parent);
    call!(get_execution_hook_override GetExecutionHookOverride 200, app_id = parent, execution_hook_override_id = item);
    change!(update_execution_hook_override UpdateExecutionHookOverride ExecutionHookOverrideUpdate, app_id = parent, execution_hook_override_id = item);
    change!(delete_execution_hook_override DeleteExecutionHookOverride, app_id = parent, execution_hook_override_id = item);

    list!(list_hook_runs ListHookRuns, app_id = parent);
    create!(create_hook_run CreateHookRun HookRunCreate, app_id = parent);
    call!(get_hook_run GetHookRun 200, app_id = parent, hook_run_id = item);
    change!(update_hook_run UpdateHookRun HookRunUpdate, app_id = parent, hook_run_id = item);

    list!(list_entitlements ListEntitlements);
    call!(get_entitlement GetEntitlement 200, entitlement_id = item);

    list!(list_unread_notifications ListUnreadNotifications, user_id = parent);
    call!(get_unread_notification GetUnreadNotification 200, user_id = parent, unread_notification_id = item);
    change!(delete_unread_notification DeleteUnreadNotification, user_id = parent, unread_notification_id = item);

    list!(list_apps ListApps);
    create!(create_app CreateApp AppCreate);
    call!(get_app GetApp 200, app_id = item);
    change!(update_app UpdateApp AppUpdate, app_id = item);
    change!(delete_app DeleteApp, app_id = item);

    list!(list_notifications ListNotifications);
    create!(create_notification CreateNotification NotificationCreate);
    call!(get_notification GetNotification 200, notification_id = item);

    assert_eq!(called.len(), 37);
}

#[tokio::test]
async fn what_is_left_out_arrives_as_absent() {
    let served = Served::start();
    served
        .client()
        .list_apps()
        .account_id(Uuid::nil())
        .send()
        .await
        .unwrap();
    assert_eq!(served.received::<ListApps>(), ListApps::new(Uuid::nil()));
}

#[tokio::test]
async fn location_is_a_full_url() {
    let path = format!("/accounts/{}/core/v1/hookSources", Uuid::nil());
    let (direct, proxied) = (
        Served::start(),
        Served::with(|api| api.public_url("https://hooks.example/api/")),
    );
    for (served, origin) in [
        (&direct, format!("http://{}", direct.address())),
        (&proxied, "https://hooks.example/api".into()),
    ] {
        let create = served.client();
        let create =
            create
                .create_hook_source()
                .account_id(Uuid::nil())
                .body(HookSourceCreate::from(required::HookSourceCreate {
                    name: "a".into(),
                    source: "".into(),
                }));
        assert_eq!(
            create.send().await.unwrap().headers()["location"],
            format!("{origin}{path}/a%2Fb")
        );
    }
}

#[tokio::test]
async fn the_client_decodes_a_problem_and_keeps_its_status() {
    let served = Served::start();
    let client = served.client();
    let create = client
        .create_hook_source()
        .account_id(Uuid::nil())
        .body(HookSourceCreate::from(required::HookSourceCreate {
            name: "".into(),
            source: "".into(),
        }));
    let error = create.send().await.unwrap_err();
    let problem = error.body().unwrap();
    assert_eq!(
        (error.status().unwrap().as_u16(), problem.type_.as_str()),
        (400, problems::SCHEMA_VIOLATION.uri)
    );
    assert_eq!(problem.invalid_fields.as_ref().unwrap()[0].name, "name");
}

/// Implements every tag, and no method.
struct Idle;

impl Authenticate for Idle {
    type Caller = ();

    async fn authenticate(&self, _: AuthRequest<'_>) -> Result<(), Problem> {
        Ok(())
    }
}

impl HookSources for Idle {}
impl ExecutionHooks for Idle {}
impl AppExecutionHooks for Idle {}
impl ExecutionHookOverrides for Idle {}
impl HookRuns for Idle {}
impl Entitlements for Idle {}
impl UnreadNotifications for Idle {}
impl Apps for Idle {}
impl Notifications for Idle {}

#[tokio::test]
async fn an_unwritten_method_and_an_unserved_tag_answer_501_but_only_to_a_caller() {
    for served in [
        Served::of(astra_server_stub::Api::new(Idle).all()),
        Served::of(Api::new(Recorder::default())),
    ] {
        for (method, template, operation) in
            operations(&SPEC).filter(|(.., it)| it.get("security").is_none())
        {
            let path: Vec<_> = template.split(['{', '}']).step_by(2).collect();
            let line = format!("{method} {}", path.join(&Uuid::nil().to_string()));
            let body =
                &resolve(&operation["requestBody"])["content"]["application/json"]["example"];

            let response = served.request(&line).json(body).send().await.unwrap();
            assert_eq!(
                response.headers()["content-type"],
                "application/problem+json",
                "{line}"
            );
            assert_eq!(response.status(), 501, "{line}");
            assert_eq!(
                response.json::<Value>().await.unwrap()["status"],
                "501",
                "{line}"
            );
            assert_eq!(
                served
                    .anonymous(&line)
                    .json(body)
                    .send()
                    .await
                    .unwrap()
                    .status(),
                401,
                "{line}"
            );
        }
    }
}

#[test]
fn the_in_memory_example_runs() {
    let built = output_of(cargo().args([
        "build",
        "--workspace",
        "--example",
        "in_memory",
        "--message-format=json",
    ]));
    let mut messages = serde_json::Deserializer::from_str(&built)
        .into_iter::<Value>()
        .flatten();
    let example = messages.find_map(|message| message["executable"].as_str().map(Command::new));
    let said = output_of(isolate(&mut example.unwrap()));
    assert!(
        said.starts_with(
            "stored flush with checksum a93f9da1c9ea0c1fd7aaa05deff4caf3\nlisting: 501"
        ),
        "{said}"
    );
}
