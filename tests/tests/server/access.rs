//! Who may do what, tried on every operation of the spec.

use astra_tests::{Request, SPEC, resolve};

use crate::support::*;

/// An operation of the spec, aimed at resources that exist.
struct Call {
    name: &'static str,
    method: String,
    template: &'static str,
    path: String,
    body: Option<Value>,
}

impl Call {
    fn by(&self, caller: &Api) -> Request {
        self.to(&self.path, caller)
    }

    fn to(&self, path: &str, caller: &Api) -> Request {
        self.body
            .iter()
            .fold(caller.request(&self.method, path), Request::json)
    }

    /// The path, with another value for the parameter in one segment.
    fn path_with(&self, segment: usize, value: &str) -> String {
        let mut segments: Vec<_> = self.path.split('/').collect();
        segments[segment] = value;
        segments.join("/")
    }
}

/// Every operation, in an order in which each can succeed.
fn calls(astra: &Deployment) -> Vec<Call> {
    let stock = Stock::new(astra);
    let second_hook = astra.create(HOOKS, &hook("thaw", &stock.source, &stock.app));
    let provided_source = astra.create(SOURCES, &source("provided"));
    let [overridden, provided] =
        ["overridden", "provided"].map(|name| provided_hook(astra, name, &provided_source));
    let switch = astra.create(
        &overrides_of(&stock.app),
        &hook_override(&overridden, false),
    );
    let run = astra.create(&runs_of(&stock.app), &hook_run());
    let mut calls = Vec::new();
    for (template, item) in SPEC["paths"].as_object().unwrap() {
        let segments = template.split('/').map(|segment| match segment {
            "{account_id}" => &astra.user.account,
            "{user_id}" => &astra.user.id,
            "{hookSource_id}" => &stock.source,
            "{app_id}" => &stock.app,
            "{executionHook_id}" if template.contains("{app_id}") => &second_hook,
            "{executionHook_id}" => &stock.hook,
            "{executionHookOverride_id}" => &switch,
            "{hookRun_id}" => &run,
            "{entitlement_id}" => &stock.entitlement,
            "{notification_id}" => &stock.notification,
            "{unreadNotification_id}" => &stock.unread,
            _ if segment.starts_with('{') => panic!("give {segment} a value here"),
            _ => segment,
        });
        let path = segments.collect::<Vec<_>>().join("/");
        for (method, operation) in item.as_object().unwrap() {
            let Some(name) = operation["operationId"].as_str() else {
                continue;
            };
            let mut body = resolve(&operation["requestBody"])
                .pointer("/content/application~1json/example")
                .cloned();
            if let Some(body) = body
                .as_mut()
                .filter(|body| body["hookSourceID"].is_string())
            {
                *body = with(
                    body.take(),
                    json!({"name": name, "hookSourceID": stock.source, "appID": stock.app}),
                );
            } else if name == "createHookRun" {
                body = body.map(|body| with(body, json!({"parentRunID": run})));
            } else if name == "createExecutionHookOverride" {
                body = Some(hook_override(&provided, false));
            } else if let Some(body) = body
                .as_mut()
                .filter(|body| body["name"].is_string() && body["summary"].is_null())
            {
                body["name"] = json!(name);
            }
            calls.push(Call {
                name,
                method: method.to_uppercase(),
                template,
                path: path.clone(),
                body,
            });
        }
    }
    calls.sort_by_key(|call| {
        (
            call.method == "DELETE",
            call.name == "deleteHookSource",
            call.name == "deleteApp",
        )
    });
    assert!(calls.len() >= 37);
    calls
}

#[test]
fn every_operation_works_for_a_member() {
    let astra = Deployment::start();
    for call in calls(&astra) {
        let reply = call.by(&astra).send();
        assert!((200..300).contains(&reply.status), "{}: {reply}", call.name);
    }
}

#[test]
fn no_operation_admits_a_caller_without_the_right() {
    let astra = Deployment::start();
    let (calls, stranger, viewer) = (
        calls(&astra),
        astra.stranger(),
        astra.colleague("second", "viewer"),
    );
    let before = everything(&astra);
    for call in calls {
        call.by(&astra).anonymous().send().problem(3);
        call.by(&astra)
            .header("authorization", &format!("Bearer {}x", astra.user.token))
            .send()
            .problem(4);
        call.by(&stranger).send().problem(11);
        for account in [&stranger.user.account, UNUSED, "no-uuid"] {
            call.to(&call.path_with(2, account), &astra)
                .send()
                .problem(11);
        }
        if call.method == "GET" && !call.template.contains("{user_id}") {
            call.by(&viewer).send().expect(200);
        } else {
            call.by(&viewer).send().problem(11);
        }
        // Nor does an id reach its resource from within another account.
        if call.template.matches('{').count() > 1 {
            call.to(&call.path_with(2, &stranger.user.account), &stranger)
                .send()
                .expect(404);
        }
    }
    assert_eq!(everything(&astra), before);
    assert!(
        collections(&stranger)
            .iter()
            .all(|collection| stranger.items(collection).is_empty())
    );
}

#[test]
fn every_operation_tells_a_missing_item_from_a_missing_collection() {
    let astra = Deployment::start();
    for call in calls(&astra) {
        let segments: Vec<_> = call.template.split('/').collect();
        for index in (3..segments.len()).filter(|&index| segments[index].starts_with('{')) {
            for id in [UNUSED, "no-uuid"] {
                let problem = if index == segments.len() - 1 { 1 } else { 2 };
                call.to(&call.path_with(index, id), &astra)
                    .send()
                    .problem(problem);
            }
        }
        call.by(&astra)
            .query(&[("colour", "red"), ("Limit", "1")])
            .send()
            .problem(6)
            .naming(&["colour", "Limit"]);
    }
}

#[test]
fn the_token_is_checked_before_anything_else() {
    let astra = Deployment::start();
    let broken = || {
        let request = astra
            .request("PUT", "/accounts/x/core/v1/hookSources/y?unknown=1")
            .body("{");
        request
            .header("accept", "text/html")
            .header("content-type", "text/plain")
    };
    for (authorization, problem) in [
        ("", 3),
        ("Bearer", 3),
        ("Basic dXNlcjpwYXNz", 3),
        ("Bearer wrong", 4),
    ] {
        let reply = broken()
            .header("authorization", authorization)
            .send()
            .problem(problem);
        assert!(reply.header("www-authenticate").starts_with("Bearer"));
    }
    for scheme in ["bearer", "BEARER"] {
        let authorization = format!("{scheme} {}", astra.user.token);
        astra
            .request("GET", SOURCES)
            .header("authorization", &authorization)
            .send()
            .expect(200);
    }
}

#[test]
fn four_pages_need_no_token() {
    let astra = Deployment::start();
    let get = |path| astra.request("GET", path).anonymous().send().expect(200);
    get("/healthz");
    get("/readyz");
    assert_eq!(get("/openapi.json").body, *SPEC);
    assert!(
        get("/docs")
            .header("content-security-policy")
            .starts_with("default-src 'none'")
    );
    assert!(
        get("/docs/swagger-ui-bundle.js")
            .text
            .contains("SwaggerUIBundle")
    );
}
