//! Finds what a reference meant before its schema was pasted into a document.
//!
//! Pydantic and zod write a model with its parts under `$defs`, and refer to them as `#/$defs/Tone`.
//! Inside an operation that pointer starts at the document's root, and so names nothing.

use std::collections::HashMap;

use percent_encoding::percent_decode_str;

use super::parts::Keys;
use super::references::{Faults, escaped, steps};
use super::{Document, MAIN_FILE, Node};
use crate::diagnostics::Finding;

const DEFINITIONS: [&str; 2] = ["$defs", "definitions"];
const STARTS: [&str; 3] = ["#/$defs/", "#/definitions/", "#/components/schemas/"];

struct Search<'d> {
    document: &'d Document,
    file: usize,
    /// The nodes around the one in hand, the outermost first, each with its step to the next.
    around: Vec<(&'d Node, Step<'d>)>,
    /// Each broken reference, with the file and the pointer that it must have meant.
    found: Vec<(&'d Node, usize, String)>,
}

enum Step<'d> {
    Key(&'d str),
    Index(usize),
}

impl Document {
    pub(super) fn resolve_pasted_definitions(&mut self) {
        let has_keyword = |text: &str| DEFINITIONS.iter().any(|keyword| text.contains(keyword));
        if !self.files.iter().any(|file| has_keyword(&file.source.text)) {
            return;
        }
        let mut search = Search {
            document: self,
            file: MAIN_FILE,
            around: Vec::new(),
            found: Vec::new(),
        };
        for (index, file) in self.files.iter().enumerate() {
            search.file = index;
            file.tree()
                .inspect(|root| search.walk(root, Keys::Keywords));
        }
        let (mut replacements, mut warnings) = (HashMap::new(), Vec::new());
        for (reference, file, pointer) in search.found {
            let text = reference.as_str().unwrap_or_default();
            let (place, remedy) = match pointer.strip_prefix(&STARTS[2][1..]) {
                Some(name) if !name.contains('/') => {
                    ("among the shared schemas", "correct the reference")
                }
                _ => (
                    "in the schema around it",
                    "move the definitions to `components.schemas` and refer to them there, or give that schema an `$id`",
                ),
            };
            let message = format!(
                "`{text}` names nothing from the file's root, so the definition {place} is used"
            );
            warnings.push((
                reference.span,
                Finding::warning(reference.span, message, remedy),
            ));
            replacements.insert(
                reference.id(),
                self.plain_reference(reference, file, &pointer),
            );
        }
        self.deferred.extend(warnings);
        self.replace_nodes(replacements);
    }
}

impl<'d> Search<'d> {
    fn walk(&mut self, node: &'d Node, keys: Keys) {
        if let Some(reference) = node.reference() {
            self.mend(reference, node, true);
        }
        // A `mapping` that names nothing never refused a document, so the types that such a
        // document has are promised. It is mended only where its schema is seen to be pasted.
        let mapping = node.get("discriminator").and_then(|it| it.get("mapping"));
        for reference in mapping.into_iter().flat_map(Node::children) {
            self.mend(reference, node, false);
        }
        let members = node
            .members()
            .filter_map(|(key, it)| Some((Step::Key(key), it, keys.under(key)?)));
        let items = node.items().iter().enumerate();
        let items = items.map(|(index, it)| (Step::Index(index), it, Keys::Keywords));
        for (step, child, keys) in members.chain(items) {
            self.around.push((node, step));
            self.walk(child, keys);
            self.around.pop();
        }
    }

    /// Looks for the target of a broken reference in `schema`, then in the schemas around it, and
    /// then, if it `may_be_shared`, under `components`.
    fn mend(&mut self, reference: &'d Node, schema: &'d Node, may_be_shared: bool) -> Option<()> {
        let text = reference.as_str()?;
        let rest = STARTS.iter().find_map(|start| text.strip_prefix(start))?;
        self.document.follow(reference, Faults::Ignore).err()?;
        let decoded = format!("/{}", percent_decode_str(rest).decode_utf8_lossy());
        let has_it = |list: &Node| {
            steps(&decoded)
                .try_fold(list, |node, it| node.child(&it))
                .is_some()
        };

        let holders = self.around.iter().map(|(node, _)| *node).chain([schema]);
        let holders = Vec::from_iter(holders.enumerate());
        let nearest = holders.into_iter().rev().find_map(|(depth, holder)| {
            let key = DEFINITIONS
                .into_iter()
                .find(|key| holder.get(key).is_some_and(has_it))?;
            let steps = self.around[..depth].iter().map(|(_, step)| match step {
                Step::Key(key) => format!("/{}", escaped(key)),
                Step::Index(index) => format!("/{index}"),
            });
            Some((
                self.file,
                format!("{}/{key}/{rest}", String::from_iter(steps)),
            ))
        });
        let shared = || {
            let schemas = self.document.root()?.get("components")?.get("schemas")?;
            (may_be_shared && has_it(schemas))
                .then(|| (MAIN_FILE, format!("/components/schemas/{rest}")))
        };
        let (file, pointer) = nearest.or_else(shared)?;
        self.found.push((reference, file, pointer));
        Some(())
    }
}
