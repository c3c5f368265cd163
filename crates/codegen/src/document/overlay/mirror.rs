//! The whole tree as JSON, which is what the JSONPath crate can search.
//!
//! After an action, only the parts that show a changed node are written again. So a long overlay
//! costs no more on a large document than on a small one.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::Value as Json;
use serde_json_path::{JsonPath, PathElement};

use super::whole::{Listed, Place, Route, Whole};
use crate::diagnostics::Span;
use crate::document::references::MAX_HOPS;
use crate::document::{Document, MAIN_FILE, Node, NodeId, Value, swagger_2};

/// Bounds the size of the tree. Past this many nodes, only the first `$ref` to a target is
/// expanded, and later ones stay as they are.
const MAX_NODES: usize = 2_000_000;

/// For each place in another file, the routes of the references to it, and whether each is seen as
/// what is there. An entry may outlive its reference, which only costs a needless refresh.
type Sightings = BTreeMap<Place, HashMap<Route, bool>>;

#[derive(Default)]
pub(super) struct Mirror {
    json: Json,
    sightings: Sightings,
    listed: Listed,
    /// What each entry of `components` has added to `listed`.
    entries: HashMap<Route, (Span, Vec<Place>)>,
    /// The routes of the mappings that hold such entries.
    lists: Vec<Route>,
}

impl Mirror {
    pub(super) fn new(document: &Document) -> Self {
        let mut mirror = Self::default();
        let whole = mirror.whole(document);
        let routes_under = |route: &Route| -> Vec<Route> {
            let content = whole.at(route).map(|it| whole.content(&it).node);
            let members = content.into_iter().flat_map(Node::members);
            members
                .map(|(key, _)| [route, &[key.to_owned()][..]].concat())
                .collect()
        };
        let lists: Vec<_> = match document.root().is_some_and(swagger_2::is_root) {
            true => swagger_2::SHARED.map(|key| vec![key.to_owned()]).into(),
            false => routes_under(&vec!["components".to_owned()]),
        };
        let entries: Vec<_> = lists.iter().flat_map(routes_under).collect();
        mirror.lists = lists;
        for entry in entries {
            mirror.list_again(document, &entry);
        }
        mirror.write_again(document, Route::new());
        mirror
    }

    pub(super) fn json(&self) -> &Json {
        &self.json
    }

    pub(super) fn whole<'a>(&'a self, document: &'a Document) -> Whole<'a> {
        let listed = &self.listed;
        Whole { document, listed }
    }

    pub(super) fn select(&self, path: &JsonPath) -> Vec<Route> {
        let step = |element: &PathElement<'_>| match element {
            PathElement::Name(name) => (*name).to_owned(),
            PathElement::Index(index) => index.to_string(),
        };
        let selected = path.query_located(&self.json);
        let routes = selected.locations().map(|it| it.iter().map(step).collect());
        routes.collect()
    }

    /// Catches up with the document, in which these places were added, replaced or removed.
    pub(super) fn refresh(&mut self, document: &Document, changed: &[Place]) {
        let mut routes: BTreeSet<_> = changed.iter().flat_map(|it| self.routes_to(it)).collect();
        let holds_entries = |route: &Route| match &route[..] {
            [key] | [key, _] if key == "components" => true,
            _ => self.lists.iter().any(|list| list.starts_with(route)),
        };
        if routes.iter().any(holds_entries) {
            *self = Self::new(document);
            return;
        }
        let is_entry = |route: &&Route| {
            let list = route.split_last().map(|(_, list)| list);
            self.lists.iter().any(|it| Some(&it[..]) == list)
        };
        for entry in Vec::from_iter(routes.iter().filter(is_entry).cloned()) {
            for place in self.list_again(document, &entry) {
                let sightings = self.sightings.get(&place).into_iter().flatten();
                routes.extend(sightings.map(|(route, _)| route.clone()));
            }
        }
        let mut routes = Vec::from_iter(routes);
        routes.dedup_by(|inner, outer| inner.starts_with(outer));
        // New items of a list are added from the lowest index up, and "9" sorts after "10".
        routes.sort_by_key(|route| route.last().map(String::len));
        for route in routes {
            self.write_again(document, route);
        }
    }

    /// The routes at which a change of this place shows.
    fn routes_to(&self, changed: &Place) -> Vec<Route> {
        if changed.file == MAIN_FILE {
            return vec![changed.steps.clone()];
        }
        let inside = (self.sightings.range(changed..))
            .take_while(|(place, _)| changed.steps_to(place).is_some());
        let mut routes = Vec::from_iter(inside.flat_map(|(_, all)| all.keys().cloned()));
        let mut around = changed.clone();
        while around.steps.pop().is_some() {
            let rest = &changed.steps[around.steps.len()..];
            let sightings = self.sightings.get(&around).into_iter().flatten();
            let expanded = sightings.filter(|(_, is_expanded)| **is_expanded);
            routes.extend(expanded.map(|(route, _)| [route, rest].concat()));
        }
        routes
    }

    /// Brings `listed` up to date with one entry of `components`, and gives the places concerned.
    fn list_again(&mut self, document: &Document, route: &Route) -> Vec<Place> {
        let (old_span, mut places) = self.entries.remove(route).unwrap_or_default();
        for place in &places {
            let entries = self.listed.entry(place.clone()).or_default();
            entries.retain(|span| *span != old_span);
        }
        let whole = self.whole(document);
        let Some(entry) = whole.at(route) else {
            return places;
        };
        let (span, own) = (entry.node.span, entry.place);
        let target = whole.lead(entry.node).map(|(place, _)| place);
        self.listed.entry(own.clone()).or_default().insert(0, span);
        if let Some(target) = &target {
            self.listed.entry(target.clone()).or_default().push(span);
        }
        let added = Vec::from_iter([own].into_iter().chain(target));
        places.extend_from_slice(&added);
        self.entries.insert(route.clone(), (span, added));
        places
    }

    fn write_again(&mut self, document: &Document, route: Route) {
        let listed = &self.listed;
        let whole = Whole { document, listed };
        let mut open = Vec::new();
        let node = whole.at_noting_targets(&route, |target| open.push(target.id()));
        let mut writer = Writer {
            whole,
            sightings: &mut self.sightings,
            route: route.clone(),
            nodes: 0,
            seen: HashSet::new(),
            open,
        };
        let new = node.map(|it| writer.json_of(it.node));
        let Some((last, steps)) = route.split_last() else {
            self.json = new.unwrap_or_default();
            return;
        };
        let parent = steps
            .iter()
            .try_fold(&mut self.json, |json, step| match json {
                Json::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
                object => object.get_mut(step),
            });
        match (parent, new, last.parse::<usize>()) {
            (Some(Json::Object(members)), Some(new), _) => drop(members.insert(last.clone(), new)),
            (Some(Json::Object(members)), None, _) => drop(members.remove(last)),
            (Some(Json::Array(items)), Some(new), Ok(index)) => match items.get_mut(index) {
                Some(old) => *old = new,
                None => items.push(new),
            },
            _ => {}
        }
    }
}

struct Writer<'a> {
    whole: Whole<'a>,
    sightings: &'a mut Sightings,
    /// The route of the node that is being written.
    route: Route,
    nodes: usize,
    seen: HashSet<NodeId>,
    /// The targets of the references that are being expanded, to notice one that contains itself.
    open: Vec<NodeId>,
}

impl<'a> Writer<'a> {
    fn json_of(&mut self, node: &Node) -> Json {
        self.nodes += 1;
        let target = self.expansion_of(node);
        let mut json = match (target, &node.value) {
            (Some(target), _) => {
                self.open.push(target.id());
                let json = self.json_of(target);
                self.open.pop();
                json
            }
            (None, Value::Object(_)) => Json::Object(serde_json::Map::new()),
            (None, Value::Array(items)) => (items.iter().enumerate())
                .map(|(index, item)| self.child(index.to_string(), item).1)
                .collect(),
            (None, _) => node.to_json(),
        };
        if let Json::Object(members) = &mut json {
            let shown = (node.members()).filter(|(key, _)| target.is_none() || *key != "$ref");
            members.extend(shown.map(|(key, member)| self.child(key.to_owned(), member)));
        }
        json
    }

    fn child(&mut self, step: String, node: &Node) -> (String, Json) {
        self.route.push(step);
        let json = self.json_of(node);
        (self.route.pop().unwrap_or_default(), json)
    }

    /// The node to write in place of this one's `$ref`, if any.
    fn expansion_of(&mut self, node: &Node) -> Option<&'a Node> {
        let (place, target) = self.whole.lead(node)?;
        let target = target.filter(|target| {
            self.whole.shows(node, &place)
                && (self.seen.insert(target.id()) || self.nodes < MAX_NODES)
                && !self.open.contains(&target.id())
                && self.open.len() < MAX_HOPS
        });
        let sightings = self.sightings.entry(place).or_default();
        sightings.insert(self.route.clone(), target.is_some());
        target
    }
}
