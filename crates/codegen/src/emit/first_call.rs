//! The small program that `init` prints, which makes one call with the new client.

use std::fmt::Write;

use crate::ir::{Api, Operation, Scheme, Type};

/// The text of a `main.rs`. The only words that it takes from the document are Rust identifiers and
/// escaped strings.
pub(crate) fn program(api: &Api, name: &str) -> String {
    let operation = api.operations().min_by_key(|operation| {
        // Someone will run this as it is, so it should change nothing and need little.
        (
            operation.method != "GET",
            operation.body.as_ref().is_some_and(|body| body.required),
            operation.parameters.iter().filter(|it| it.required).count(),
            is_secured(operation),
        )
    });
    let library = format!("{}_client", name.replace('-', "_"));
    let url = match api.server_url() {
        Some(_) => format!("{library}::SERVER_URL"),
        None => {
            let path = api
                .first_server
                .as_deref()
                .filter(|url| url.starts_with('/'));
            let path = path.unwrap_or_default().trim_end_matches('/');
            format!("{:?}", format!("http://localhost:8080{path}"))
        }
    };
    let credentials = operation.and_then(credentials).unwrap_or_default();
    let call = operation.map_or_else(|| "    println!(\"{client:?}\");\n".to_owned(), call);
    format!(
        "//! A first call.\n\n\
         #[tokio::main]\n\
         async fn main() -> Result<(), Box<dyn std::error::Error>> {{\n    \
             let client = {library}::Client::builder({url}){credentials}.build()?;\n\
             {call}    \
             Ok(())\n\
         }}\n"
    )
}

fn is_secured(operation: &Operation) -> bool {
    !operation.security.is_empty() && operation.security.iter().all(|needs| !needs.is_empty())
}

/// The call on the client's builder that gives the operation its credentials.
fn credentials(operation: &Operation) -> Option<String> {
    let requirement = operation.security.first()?.first()?;
    let secret = "std::env::var(\"API_SECRET\")?";
    let setter = match &requirement.scheme {
        Scheme::Http(word) if word == "Basic" => format!("basic_auth(\"user\", {secret})"),
        Scheme::ApiKey(..) => format!("api_key({:?}, {secret})", requirement.name),
        _ => format!("bearer_token({secret})"),
    };
    is_secured(operation).then(|| format!("\n        .{setter}\n        "))
}

fn call(operation: &Operation) -> String {
    let mut setters = String::new();
    let mut unset = Vec::new();
    for parameter in operation.parameters.iter().filter(|it| it.required) {
        match example(&parameter.ty) {
            Some(value) => drop(write!(setters, ".{}({value})", parameter.name)),
            None => unset.push(format!("`{}`", parameter.name)),
        }
    }
    if operation.body.as_ref().is_some_and(|body| body.required) {
        unset.push("`body`".to_owned());
    }
    let reminder = match unset.is_empty() {
        true => String::new(),
        false => format!("    // Before `send`, also set {}.\n", unset.join(" and ")),
    };
    format!(
        "{reminder}    let response = client.{}(){setters}.send().await?;\n    \
         println!(\"{{:#?}}\", response.into_inner());\n",
        operation.name
    )
}

/// A literal that the setter of a parameter of this type takes.
fn example(ty: &Type) -> Option<&'static str> {
    match ty {
        Type::Boolean => Some("true"),
        Type::Integer(_) => Some("1"),
        Type::Number => Some("1.0"),
        Type::String => Some("\"example\""),
        Type::Uuid => Some("\"00000000-0000-0000-0000-000000000000\""),
        _ => None,
    }
}
