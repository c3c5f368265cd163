//! Reads `x-page-token`, which marks the parameter that resumes a list.

use super::Lowering;
use crate::document::Node;
use crate::ir::{Bodies, Paging, Parameter, Payload, Step, Type};

impl Lowering<'_> {
    pub(super) fn paging(
        &self,
        parameter: &Parameter,
        node: &Node,
        successes: &Bodies,
    ) -> Option<Paging> {
        let marker = node.get("x-page-token")?;
        self.reader
            .expect_keys(marker, "`x-page-token`", &["items", "next"]);
        let follow = |key| {
            self.follow(
                &successes.payload,
                self.reader.required_text(marker, key, "`x-page-token`")?,
            )
        };
        match (
            follow("items"),
            follow("next"),
            &parameter.ty,
            parameter.required,
        ) {
            (Some((items, Type::List(item))), Some((next, Type::String)), Type::String, false) => {
                Some(Paging {
                    parameter: parameter.name.clone(),
                    items,
                    next,
                    item: (**item).clone(),
                })
            }
            _ => {
                let message = "`x-page-token` does not fit an operation that takes this parameter";
                let remedy = "the parameter is an optional string; `items` names an array of the response, and `next` a string";
                self.reader.error(marker, message, remedy);
                None
            }
        }
    }

    /// The fields along a dotted path, and the type at its end.
    fn follow<'a>(&'a self, page: &'a Payload, path: &str) -> Option<(Vec<Step>, &'a Type)> {
        let Payload::Data(page @ Type::Named(_)) = page else {
            return None;
        };
        path.split('.')
            .try_fold((Vec::new(), page), |(mut steps, ty), name| {
                let field = self
                    .types
                    .definitions
                    .fields_of(ty)?
                    .iter()
                    .find(|field| field.wire_name == name)?;
                let options =
                    usize::from(!field.required) + usize::from(field.ty != *field.ty.non_null());
                steps.push(Step {
                    field: field.name.clone(),
                    options,
                });
                Some((steps, field.ty.non_null()))
            })
    }
}
