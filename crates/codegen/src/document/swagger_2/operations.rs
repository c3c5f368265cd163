//! Converts paths and operations, whose `body` and `formData` parameters become a `requestBody`.

use indexmap::IndexMap;

use super::media_types::MediaTypes;
use super::parameters::body;
use super::{Converter, is_sound};
use crate::document::parts::METHODS;
use crate::document::{Node, Value};

impl<'d> Converter<'d> {
    pub(super) fn path_item(&mut self, written: &'d Node) -> Node {
        let inherited = self
            .members(written)
            .and_then(|it| it.get("parameters").copied());
        self.each(written, |own, key, member| match key {
            "parameters" => own.parameters(member),
            _ if METHODS.contains(&key) => own.operation(member, inherited),
            _ => member.clone(),
        })
    }

    /// `inherited` is the `parameters` of the path.
    fn operation(&mut self, written: &'d Node, inherited: Option<&'d Node>) -> Node {
        let old = self.resolve(written);
        let produces = self.media_types(old, "produces");
        let mut new = self.each(written, |own, key, member| match key {
            "parameters" => own.parameters(member),
            "responses" => own.each(member, |own, status, it| {
                own.response(status, it, produces.as_ref())
            }),
            _ => member.clone(),
        });
        let consumes = self.media_types(old, "consumes");
        let consumes = consumes.unwrap_or_else(|| self.consumes.clone());
        let lists = [inherited, old.get("parameters")];
        if let Some(body) = self.request_body(written, lists, &consumes) {
            new.set("requestBody", body);
        }
        new.remove("consumes");
        new.remove("produces");
        if new.remove("schemes").is_some()
            && self.root.has("host")
            && let Some(servers) = self.servers(old)
        {
            new.set("servers", servers);
        }
        new
    }

    /// A list of parameters, without those that are the body or a part of it.
    fn parameters(&mut self, written: &'d Node) -> Node {
        let list = self.resolve(written);
        if !list.is_array() {
            return written.clone();
        }
        let mut kept = Vec::new();
        for item in list.items() {
            let old = self.resolve(item);
            if !is_sound(old) {
                kept.push(item.clone());
            } else if !matches!(old.text("in"), Some("body" | "formData")) {
                kept.push(self.shared("parameters", item, &[], |own| own.parameter(old)));
            }
        }
        written.with_value(Value::Array(kept))
    }

    /// `lists` are the parameters of the path and of the operation. The operation's win.
    fn request_body(
        &mut self,
        operation: &Node,
        lists: [Option<&'d Node>; 2],
        consumes: &MediaTypes<'d>,
    ) -> Option<Node> {
        let (mut bodies, mut fields) = (Vec::new(), IndexMap::new());
        for list in lists.into_iter().flatten() {
            let mut own_bodies = Vec::new();
            for written in self.resolve(list).items() {
                let parameter = self.resolve(written);
                match (
                    parameter.text("in"),
                    parameter.text("name").unwrap_or_default(),
                ) {
                    (Some("body"), _) => own_bodies.push(written),
                    (Some("formData"), name) => drop(fields.insert(name, parameter)),
                    _ => {}
                }
            }
            if !own_bodies.is_empty() {
                bodies = own_bodies;
            }
        }
        if bodies.len() + usize::from(!fields.is_empty()) > 1 {
            let message = match fields.is_empty() {
                true => {
                    "a request has one body, so only this operation's first `body` parameter counts"
                }
                false => "a request has one body, so only this operation's `formData` counts",
            };
            self.warn(
                operation,
                message,
                "describe the body as one object, or as `formData` alone",
            );
        }
        if fields.shift_remove("").is_some() {
            let message =
                "a `formData` parameter of this operation has no `name`, so it is left out";
            self.warn(operation, message, "name it, or remove it");
        }
        if !fields.is_empty() {
            return self.form(&fields, consumes);
        }
        let written = *bodies.first()?;
        let old = self.resolve(written);
        let media_types = self.body_types(old, consumes);
        let convert = |_: &mut Self| body(old, &media_types);
        Some(self.shared("requestBodies", written, &media_types, convert))
    }
}
