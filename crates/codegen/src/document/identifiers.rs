//! Rewrites each reference that relies on `$id`, `$anchor` or `$self` as a plain JSON pointer.
//!
//! Given `Pet: { $id: "urn:pet" }` under `components.schemas`, `$ref: "urn:pet"` becomes
//! `$ref: "#/components/schemas/Pet"`. So later stages know one kind of reference, and a type has the
//! same name however it is referred to.

use std::collections::HashMap;

use percent_encoding::{percent_decode_str, utf8_percent_encode};

use super::parts::Keys;
use super::references::{ESCAPED, Faults, children_with_pointers, split, steps};
use super::{Document, MAIN_FILE, Node, Value};
use crate::diagnostics::Finding;

const KEYWORDS: [&str; 4] = ["$id", "$anchor", "$dynamicAnchor", "$self"];

/// A node, with its file and its JSON pointer in that file.
#[derive(Clone)]
struct Place<'d> {
    file: usize,
    pointer: String,
    node: &'d Node,
}

/// A file, or a schema that has an `$id`. The references inside it are relative to it.
struct Resource<'d> {
    uri: String,
    place: Place<'d>,
    anchors: HashMap<&'d str, Vec<Place<'d>>>,
}

#[derive(Default)]
struct Index<'d> {
    resources: Vec<Resource<'d>>,
    by_uri: HashMap<String, Vec<usize>>,
    /// For each file's index, the index in `resources` of that file as a whole.
    by_file: HashMap<usize, usize>,
    /// The text of each reference, and the innermost resource around it.
    references: Vec<(&'d Node, usize)>,
    identifiers: Vec<String>,
}

impl Document {
    pub(super) fn resolve_identifiers(&mut self) {
        let has_keyword = |text: &str| KEYWORDS.iter().any(|keyword| text.contains(keyword));
        if !self.files.iter().any(|file| has_keyword(&file.source.text)) {
            return;
        }
        let mut index = Index::default();
        for (number, file) in self.files.iter().enumerate() {
            if let Some(root) = file.tree() {
                index.add_file(number, &file.path.to_string_lossy(), root);
            }
        }
        let rewritten = index.references.iter().filter_map(|&(reference, scope)| {
            let place = self.identified(&index, reference, &index.resources[scope])?;
            Some((
                reference.id(),
                self.plain_reference(reference, place.file, &place.pointer),
            ))
        });
        let rewritten = rewritten.collect();
        self.identifiers = index.identifiers;
        self.replace_nodes(rewritten);
    }

    /// The target of a reference that relies on an `$id` or an anchor. `None` if the reference
    /// needs no rewriting, or names nothing.
    fn identified<'d>(
        &self,
        index: &Index<'d>,
        reference: &Node,
        scope: &Resource<'d>,
    ) -> Option<Place<'d>> {
        let (name, fragment) = split(reference.as_str()?);
        let is_plain = self.follow(reference, Faults::Ignore).is_ok();
        if is_plain && (!name.is_empty() || scope.place.pointer.is_empty()) {
            return None;
        }
        let file = self.file_named(reference.home, name);
        let file = file.and_then(|file| Some(&index.resources[*index.by_file.get(&file)?]));
        let resource = match index.by_uri.get(&join(&scope.uri, name)) {
            _ if name.is_empty() => scope,
            Some(all) => {
                let places = all.iter().map(|&it| &index.resources[it].place);
                self.expect_one(places, name);
                &index.resources[all[0]]
            }
            None => file?,
        };
        let decoded = percent_decode_str(fragment).decode_utf8_lossy();
        if !decoded.is_empty() && !decoded.starts_with('/') {
            let mut within_reach = [Some(resource), file].into_iter().flatten();
            let places = within_reach.find_map(|resource| resource.anchors.get(&*decoded))?;
            self.expect_one(places.iter(), &decoded);
            return places.first().cloned();
        }
        // Many documents write `#/components/…` under an `$id` and mean the file. So a pointer that
        // fits the file and not the schema is left alone.
        let start = resource.place.node;
        let fits = steps(&decoded).try_fold(start, |node, step| node.child(&step));
        let starts_well = steps(&decoded)
            .take(1)
            .all(|step| start.child(&step).is_some());
        let is_meant = fits.is_some() || (!is_plain && (starts_well || !name.is_empty()));
        is_meant.then(|| Place {
            pointer: format!("{}{fragment}", resource.place.pointer),
            ..resource.place
        })
    }

    /// Reports an `$id` or anchor that two different schemas have. Equal schemas are no fault,
    /// since a YAML alias copies a schema with its `$id`.
    fn expect_one<'a>(&self, mut places: impl Iterator<Item = &'a Place<'a>>, name: &str) {
        let Some(first) = places.next() else { return };
        for other in places.filter(|other| other.node != first.node) {
            let message = format!("two schemas are called `{name}`, and a `$ref` uses that name");
            let remedy = "give each its own `$id` or `$anchor`";
            let fault = Finding::error(other.node.span, message, remedy);
            self.report.add(fault.first_at(first.node.span));
        }
    }

    /// The text of a `$ref` that points into a file. It includes the name of any file but the main
    /// one, since a type may be named after that file.
    pub(super) fn plain_reference(&self, original: &Node, file: usize, pointer: &str) -> Node {
        let name = self.files[file].path.file_name().unwrap_or_default();
        let name = utf8_percent_encode(&name.to_string_lossy(), ESCAPED).to_string();
        let text = match (file, pointer) {
            (MAIN_FILE, pointer) => format!("#{pointer}"),
            (_, "") => name,
            (_, pointer) => format!("{name}#{pointer}"),
        };
        Node {
            home: file,
            ..original.with_value(Value::String(text))
        }
    }
}

impl<'d> Index<'d> {
    fn add_file(&mut self, file: usize, path: &str, node: &'d Node) {
        let location = join("file:///", path.trim_start_matches('/'));
        let own_name = node.text("$self").or(node.text("$id"));
        self.identifiers.extend(own_name.map(str::to_owned));
        let place = Place {
            file,
            pointer: String::new(),
            node,
        };
        let uri = join(&location, split(own_name.unwrap_or_default()).0);
        let resource = self.add_resource(uri, place.clone());
        self.by_file.insert(file, resource);
        self.add_tree(place, resource, Keys::Keywords);
    }

    fn add_resource(&mut self, uri: String, place: Place<'d>) -> usize {
        let number = self.resources.len();
        self.by_uri.entry(uri.clone()).or_default().push(number);
        self.resources.push(Resource {
            uri,
            place,
            anchors: HashMap::new(),
        });
        number
    }

    fn add_tree(&mut self, place: Place<'d>, mut scope: usize, keys: Keys) {
        let node = place.node;
        let keyword = |key| node.get(key).and_then(Node::as_str);
        // Before JSON Schema 2019-09, `$id: "#name"` was the way to write an anchor.
        let (id, old_anchor) = split(keyword("$id").unwrap_or_default());
        if !id.is_empty() && !place.pointer.is_empty() {
            self.identifiers.push(id.to_owned());
            scope = self.add_resource(join(&self.resources[scope].uri, id), place.clone());
        }
        let anchors = [
            keyword("$anchor"),
            keyword("$dynamicAnchor"),
            Some(old_anchor),
        ];
        for anchor in anchors.into_iter().flatten().filter(|it| !it.is_empty()) {
            self.identifiers.push(format!("#{anchor}"));
            let places = self.resources[scope].anchors.entry(anchor).or_default();
            places.push(place.clone());
        }
        let mapping = node.get("discriminator").and_then(|it| it.get("mapping"));
        // A value of `mapping` that has none of these characters is the name of a component.
        let is_uri = |value: &&Node| {
            value
                .as_str()
                .is_some_and(|it| it.contains(['#', '/', ':', '.']))
        };
        let mapped = mapping.into_iter().flat_map(Node::children).filter(is_uri);
        let references = node.reference().into_iter().chain(mapped);
        self.references.extend(references.map(|text| (text, scope)));

        for (key, node, pointer) in children_with_pointers(node, &place.pointer) {
            if let Some(keys) = keys.under(key) {
                let child = Place {
                    pointer,
                    node,
                    ..place
                };
                self.add_tree(child, scope, keys);
            }
        }
    }
}

/// Resolves a URI reference that has no fragment against a base, as RFC 3986 does. URL crates refuse
/// or respell some of what people write as an `$id`, and here the result is only compared.
fn join(base: &str, reference: &str) -> String {
    let has_scheme = reference
        .split('/')
        .next()
        .is_some_and(|it| it.contains(':'));
    let (scheme, rest) = base.split_once(':').unwrap_or_default();
    let host_length = match rest.strip_prefix("//") {
        Some(after) => 2 + after.find('/').unwrap_or(after.len()),
        None => 0,
    };
    let (host, path) = rest.split_at(host_length);
    let folder = path.rsplit_once('/').unwrap_or_default().0;
    let path = match reference {
        "" => return base.to_owned(),
        _ if has_scheme => return reference.to_owned(),
        _ if reference.starts_with("//") => return format!("{scheme}:{reference}"),
        _ if reference.starts_with('/') => reference.to_owned(),
        _ => format!("{folder}/{reference}"),
    };
    let mut segments = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    format!("{scheme}:{host}/{}", segments.join("/"))
}
