//! Lowers security requirements.

use super::lowering::Lowering;
use crate::diagnostics::Finding;
use crate::document::Node;
use crate::ir::{Location, Requirement, Scheme};

impl<'d> Lowering<'d> {
    /// An operation's own requirements, or else the document's.
    pub(super) fn security(&mut self, operation: &'d Node) -> Vec<Vec<Requirement>> {
        let owner = if operation.has("security") {
            operation
        } else {
            self.root
        };
        let mut alternatives = Vec::new();
        for alternative in self.reader.items(owner, "security") {
            let alternative = self.reader.mapping(alternative, "a security requirement");
            let wanted = Vec::from_iter(alternative.into_iter().flat_map(Node::members));
            // Stubs must not serve an operation unguarded, but a client can do without one scheme.
            let reader = self.reader;
            if !reader.has_stubs() {
                self.reader = reader.falling_back("the client sends no credential for it");
            }
            let known = wanted
                .iter()
                .filter_map(|(name, scopes)| self.requirement(name, scopes));
            let known = Vec::from_iter(known);
            self.reader = reader;
            // An empty alternative means that anyone may call, which one of unknown schemes does not.
            if !known.is_empty() || wanted.is_empty() {
                alternatives.push(known);
            }
        }
        if alternatives.iter().all(Vec::is_empty) {
            alternatives.clear();
        }
        alternatives
    }

    fn requirement(&self, name: &str, scopes: &Node) -> Option<Requirement> {
        // OpenAPI 3.2 may name a scheme by a reference.
        let name = name.trim_start_matches("#/components/securitySchemes/");
        let components = self
            .root
            .get("components")
            .and_then(|components| self.reader.resolve(components));
        let schemes = components
            .map(|components| self.reader.members(components, "securitySchemes"))
            .unwrap_or_default();
        let Some((_, scheme)) = schemes.iter().find(|(key, _)| *key == name) else {
            let known = schemes.iter().map(|(key, _)| *key);
            self.reader.unknown(
                scopes,
                "a scheme under `components.securitySchemes`",
                name,
                known,
            );
            return None;
        };
        let scheme = self.reader.mapping(scheme, "a security scheme")?;
        let flow = ["flows", "clientCredentials"]
            .into_iter()
            .try_fold(scheme, |node, key| self.reader.resolve(node.get(key)?));
        Some(Requirement {
            name: name.to_owned(),
            scheme: self.scheme(scheme)?,
            token_url: flow
                .and_then(|flow| flow.text("tokenUrl"))
                .map(str::to_owned),
            scopes: scopes
                .items()
                .iter()
                .filter_map(Node::as_text)
                .map(str::to_owned)
                .collect(),
        })
    }

    fn scheme(&self, node: &'d Node) -> Option<Scheme> {
        let text = |key| self.reader.required_text(node, key, "this security scheme");
        match text("type")? {
            "http" => {
                let word = text("scheme")?;
                self.check_header_name(node, word)?;
                if !["basic", "bearer"].contains(&word.to_lowercase().as_str()) {
                    let message =
                        format!("the client cannot make credentials of the scheme `{word}`");
                    let mut remedy =
                        "set `Authorization` with `default_header` or in a hook".to_owned();
                    remedy.extend(self.reader.has_stubs().then_some("; the stubs pass it on"));
                    self.reader.warn(node, message, remedy);
                }
                Some(Scheme::Http(
                    word[..1].to_uppercase() + &word[1..].to_lowercase(),
                ))
            }
            "oauth2" | "openIdConnect" => Some(Scheme::Http("Bearer".to_owned())),
            "apiKey" => {
                let (location, name) = (self.location(node, "this security scheme"), text("name"));
                if location == Some(Location::Header) {
                    self.check_header_name(node, name?)?;
                }
                Some(Scheme::ApiKey(location?, name?.to_owned()))
            }
            "mutualTLS" => {
                let message = "the stubs cannot see client certificates, so `authenticate` gets no credential for this scheme";
                let remedy = "end TLS at a proxy, and check the header that it sets";
                self.reader
                    .report_of_stubs(Finding::warning(node.span, message, remedy));
                Some(Scheme::Transport)
            }
            other => {
                let known = ["apiKey", "http", "mutualTLS", "oauth2", "openIdConnect"];
                self.reader.unknown(
                    node.get("type")?,
                    "a type of security scheme",
                    other,
                    known.into_iter(),
                );
                None
            }
        }
    }
}
