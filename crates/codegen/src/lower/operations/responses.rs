//! Lowers an operation's responses.

use indexmap::IndexMap;

use super::content::status_name;
use super::lowering::Lowering;
use super::lowering::component_name;
use super::site::Site;
use crate::document::Node;
use crate::ir::{Bodies, Content, Format, Payload, ResponseHeader, Status};
use crate::lower::types::Hint;

pub(super) struct Responses<'d> {
    pub(super) successes: Bodies,
    pub(super) failures: Bodies,
    /// The headers of the successes, with their descriptions.
    pub(super) headers: IndexMap<&'d str, &'d str>,
    pub(super) response_headers: Vec<ResponseHeader>,
    /// The successes that may have a body, for their sequences to be lowered later.
    pub(super) with_bodies: Vec<(Status, &'d Node)>,
}

impl<'d> Lowering<'d> {
    pub(super) fn responses(&mut self, site: &Site<'d>, hint: &Hint) -> Responses<'d> {
        let written = self
            .reader
            .members(site.operation, "responses")
            .into_iter()
            .filter(|(key, _)| !key.starts_with("x-"));
        let mut declared: Vec<_> = written
            .filter_map(|(key, node)| Some((self.status(key, node)?, node)))
            .collect();
        declared.sort_by_key(|(status, _)| match *status {
            Status::Code(code) => (code / 100 == 1, code / 100, code),
            Status::Class(class) => (class == 1, class, u16::MAX),
            Status::Default => (true, u16::MAX, 0),
        });
        let is_success =
            |status: Status| matches!(status, Status::Code(..400) | Status::Class(..4));
        let success_count = declared
            .iter()
            .filter(|(status, _)| is_success(*status))
            .count();

        let (mut successes, mut failures, mut headers) = (Vec::new(), Vec::new(), IndexMap::new());
        let (mut with_bodies, mut response_headers) = (Vec::new(), Vec::new());
        for (status, written) in declared {
            let Some(node) = self.reader.mapping(written, "a response") else {
                continue;
            };
            self.check_response(status, node);
            response_headers.extend(self.response_headers(status, node));
            // With no success declared, `default` is the success too.
            let succeeds = is_success(status) || (status == Status::Default && success_count == 0);
            let hint = match component_name(written) {
                Some(name) => Hint::new(name).and("response"),
                None if succeeds && success_count <= 1 => hint.and("response"),
                None => hint.and(&status_name(status)),
            };
            if succeeds {
                successes.extend(self.response_contents(site, status, true, node, &hint));
                with_bodies.extend((!is_bodiless(site, status)).then_some((status, node)));
                let described = self.reader.members(node, "headers").into_iter().filter_map(
                    |(name, header)| {
                        Some((
                            name,
                            self.reader
                                .resolve(header)?
                                .text("description")
                                .unwrap_or_default(),
                        ))
                    },
                );
                headers.extend(described);
            }
            if !is_success(status) {
                failures.extend(self.response_contents(site, status, succeeds, node, &hint));
            }
        }
        if successes.is_empty() {
            successes.push(empty(Status::Class(2), ""));
        }
        Responses {
            successes: self.bodies(
                successes,
                &hint.and("success"),
                &format!("A success of `{}`.", site.name),
            ),
            failures: self.bodies(
                failures,
                &hint.and("failure"),
                &format!("A failure of `{}`.", site.name),
            ),
            headers,
            response_headers,
            with_bodies,
        }
    }

    fn check_response(&self, status: Status, node: &Node) {
        self.reader.expect_keys(
            node,
            "a response",
            &["description", "headers", "content", "links"],
        );
        if let Some(links) = node
            .get("links")
            .filter(|links| links.members().next().is_some())
        {
            self.reader.warn(
                links,
                "links are left out",
                "call the linked operation with values from the response",
            );
        }
        if status == Status::Code(101) {
            self.reader.warn(
                node,
                "the switch to another protocol is left out",
                "serve and call it by hand",
            );
        }
    }

    fn response_contents(
        &mut self,
        site: &Site<'d>,
        status: Status,
        is_success: bool,
        node: &'d Node,
        hint: &Hint,
    ) -> Vec<Content> {
        let contents = if is_bodiless(site, status) {
            Vec::new()
        } else {
            let name = format!("{}.{}", site.name, status_name(status));
            self.contents(node, Some(status), is_success, hint, &name)
        };
        if contents.is_empty() {
            vec![empty(status, node.text("description").unwrap_or_default())]
        } else {
            contents
        }
    }

    fn status(&self, key: &str, node: &Node) -> Option<Status> {
        match key.as_bytes() {
            b"default" => Some(Status::Default),
            [class @ b'1'..=b'5', b'X' | b'x', b'X' | b'x'] => {
                Some(Status::Class((class - b'0').into()))
            }
            [b'1'..=b'5', b'0'..=b'9', b'0'..=b'9'] => key.parse().ok().map(Status::Code),
            _ => {
                self.reader.error(
                    node,
                    format!("`{key}` is not a status"),
                    "use a code from 100 to 599, a class such as `4XX`, or `default`",
                );
                None
            }
        }
    }
}

/// Whether HTTP allows a response no body, whatever the spec shows.
fn is_bodiless(site: &Site<'_>, status: Status) -> bool {
    site.method == "head" || matches!(status, Status::Code(204 | 304))
}

fn empty(status: Status, docs: &str) -> Content {
    Content {
        status: Some(status),
        format: Format::Empty,
        media_types: Vec::new(),
        payload: Payload::Empty,
        schema: None,
        variant: 0,
        docs: docs.to_owned(),
    }
}
