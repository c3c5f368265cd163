//! Compares what belongs to no operation: the top-level keys, problem types and unused components.

use super::changes::Verdict::{Breaking, Compatible, Unjudged};
use super::changes::{Direction, describe_change};
use super::comparison::Comparison;
use super::pair::{Notation, Pair};
use super::pairing::by_name;

impl Comparison<'_> {
    pub(super) fn compare_document(&mut self) {
        self.step(None, |this| {
            let (old, new) = (this.old.root, this.new.root);
            let judged = [
                "openapi",
                "info",
                "paths",
                "components",
                "security",
                "x-max-body-bytes",
                "x-problems",
            ];
            this.compare_other_keys("the document", old, new, &judged);
            this.compare_keys(
                "`info`",
                old.get("info").as_slice(),
                new.get("info").as_slice(),
                &[],
            );
            if old.text("openapi") != new.text("openapi") {
                let [old, new] = [old, new].map(|root| root.text("openapi").map(str::to_owned));
                this.note(
                    Compatible,
                    "the document",
                    describe_change("the OpenAPI version", old, new),
                );
            }
            let (old, new) = (this.old.api.max_body_bytes, this.new.api.max_body_bytes);
            if old != new {
                let what =
                    format!("the limit on a request's body changed from {old} to {new} bytes");
                this.note(
                    if new < old { Breaking } else { Compatible },
                    "the document",
                    what,
                );
            }
            this.compare_problems();
            this.compare_security_schemes();
            this.compare_unused_components();
        });
    }

    fn compare_problems(&mut self) {
        let [old, new] = [&self.old, &self.new].map(|side| side.root.get("x-problems"));
        self.compare_keys(
            "`x-problems`",
            old.as_slice(),
            new.as_slice(),
            &["types", "schema"],
        );
        let [old, new] = [self.old.api, self.new.api].map(|api| {
            Vec::from_iter(
                api.problems
                    .types
                    .iter()
                    .map(|problem| (problem.uri.as_str(), problem)),
            )
        });
        for (uri, old, new) in by_name(&old, &new, str::to_owned) {
            let (verdict, what) = match (old, new) {
                (None, _) => (Compatible, "is new".to_owned()),
                (_, None) => (
                    Unjudged,
                    "was removed; clients may be looking for it".to_owned(),
                ),
                (Some(old), Some(new)) if old.status != new.status => (
                    Breaking,
                    format!("the status changed from {} to {}", old.status, new.status),
                ),
                (Some(old), Some(new)) if old.faults_field != new.faults_field => (
                    Breaking,
                    describe_change(
                        "the list of faults",
                        old.faults_field.clone(),
                        new.faults_field.clone(),
                    ),
                ),
                (Some(old), Some(new)) if (&old.title, &old.docs) != (&new.title, &new.docs) => {
                    (Compatible, "the wording changed".to_owned())
                }
                _ => continue,
            };
            self.note(verdict, format!("problem type {uri}"), what);
        }
    }

    fn compare_unused_components(&mut self) {
        let components = |this: &Self, kind| {
            by_name(
                &this.old.components(kind),
                &this.new.components(kind),
                str::to_owned,
            )
        };
        for (name, old, new) in components(self, "schemas") {
            let (old_schema, new_schema) = (self.old.shape(old), self.new.shape(new));
            match (old, new) {
                _ if self.has_visited(&old_schema) && self.has_visited(&new_schema) => {}
                (None, _) => self.note(Compatible, name, "this schema is new"),
                (_, None) => {}
                _ if self.has_visited(&old_schema) || self.has_visited(&new_schema) => {}
                _ => {
                    let shapes = [old_schema, new_schema];
                    self.enqueue(Pair::new(shapes, Direction::Unused, Notation::Json, name));
                }
            }
        }
        for kind in [
            "parameters",
            "requestBodies",
            "responses",
            "headers",
            "examples",
            "links",
            "callbacks",
            "pathItems",
            "mediaTypes",
        ] {
            for (name, ..) in components(self, kind)
                .into_iter()
                .filter(|(_, old, new)| old != new)
            {
                let reference = format!("#/components/{kind}/{name}\"");
                if ![self.old.api, self.new.api]
                    .iter()
                    .any(|api| api.document_json.contains(&reference))
                {
                    self.note(
                        Compatible,
                        format!("components.{kind}.{name}"),
                        "changed, and nothing refers to it",
                    );
                }
            }
        }
    }
}
