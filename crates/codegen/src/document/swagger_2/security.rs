//! Converts the entries of `securityDefinitions`.

use super::{Converter, pick};
use crate::diagnostics::suggest;
use crate::document::Node;

/// Each OAuth 2 flow, with its name in OpenAPI 3.
const FLOWS: [(&str, &str); 4] = [
    ("implicit", "implicit"),
    ("password", "password"),
    ("application", "clientCredentials"),
    ("accessCode", "authorizationCode"),
];
const KEYS_OF_A_FLOW: [&str; 3] = ["authorizationUrl", "tokenUrl", "scopes"];

impl<'d> Converter<'d> {
    pub(super) fn security_scheme(&mut self, written: &'d Node) -> Node {
        let old = self.resolve(written);
        let Some(kind) = old.get("type") else {
            return written.clone();
        };
        let mut new = pick(old, |key| key != "flow" && !KEYS_OF_A_FLOW.contains(&key));
        match (kind.as_str(), old.text("flow").unwrap_or_default()) {
            (Some("basic"), _) => {
                new.set("type", kind.with_text("http"));
                new.set("scheme", kind.clone());
            }
            (Some("oauth2"), flow) => match FLOWS
                .iter()
                .find(|(own, other)| [own, other].contains(&&flow))
            {
                Some((_, name)) => {
                    let flow = pick(old, |key| KEYS_OF_A_FLOW.contains(&key));
                    new.set("flows", old.with_members([(*name, flow)]));
                }
                None => {
                    let known = FLOWS.map(|(name, _)| name);
                    let all = format!("set `flow` to one of: {}", known.join(", "));
                    let message =
                        "this scheme has no known `flow`, so the client cannot fetch its tokens";
                    self.warn(old, message, suggest(flow, known.into_iter(), &all));
                }
            },
            _ => {}
        }
        new
    }
}
