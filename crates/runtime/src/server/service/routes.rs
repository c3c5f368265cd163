//! Finds the operation that a method and a path name.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use futures::future::BoxFuture;
use http::header::ALLOW;
use http::{HeaderValue, Method, Response};

use super::template::{self, Segment, Template};
use crate::operation::Operation;
use crate::server::body::ApiBody;
use crate::server::problem::{Problem, ProblemKind};
use crate::server::request::context::{CallContext, PathValues};

pub(crate) type Handler = Arc<
    dyn for<'a> Fn(&'a CallContext) -> BoxFuture<'a, Result<Response<ApiBody>, Problem>>
        + Send
        + Sync,
>;

/// An operation, where it is served, and what answers it.
pub(crate) struct Target {
    pub(crate) operation: &'static Operation,
    pub(crate) template: Template,
    pub(crate) handler: Handler,
}

impl Target {
    /// The operation's method, and HEAD beside GET, as HTTP wants.
    pub(crate) fn methods(&self) -> impl Iterator<Item = &'static str> + use<> {
        let method = self.operation.method;
        [method]
            .into_iter()
            .chain((method == "GET").then_some("HEAD"))
    }

    /// Orders targets as they are tried: the most literal path first, and for one path the spec's own
    /// HEAD operation before the GET that would serve it otherwise.
    pub(crate) fn precedence(&self) -> (Vec<u8>, bool) {
        (self.template.generality(), self.operation.method == "GET")
    }
}

type Found<'t> = (&'t Target, PathValues);

/// The first of these targets that takes a request.
pub(super) fn first_fit<'t>(
    targets: &'t [Arc<Target>],
    method: &Method,
    path: &str,
) -> Option<Found<'t>> {
    let mut of_method = targets
        .iter()
        .filter(|target| target.methods().any(|own| own == method));
    of_method.find_map(|target| Some((&**target, target.template.capture(path)?)))
}

pub(super) fn not_found() -> Problem {
    ProblemKind::NotFound.detail("No operation has this method and path.")
}

/// All the targets of an API.
pub(crate) struct Routes {
    /// In the spec's order.
    pub(crate) targets: Vec<Arc<Target>>,
    tree: Node,
    /// The targets with a variable that takes several segments. They are tried last, the longest first.
    spanning: Vec<Arc<Target>>,
}

/// The targets whose paths start alike.
#[derive(Default)]
struct Node {
    ending_here: Vec<Arc<Target>>,
    literals: HashMap<&'static str, Node>,
    /// Those that go on with a segment that is partly a variable, and with one that is wholly so.
    variables: [Option<Box<Node>>; 2],
}

impl Node {
    /// Shows `look` the targets that may fit these segments, the most literal first, until it finds one.
    fn search<'t, 'p, T>(
        &'t self,
        mut segments: impl Iterator<Item = &'p str> + Clone,
        look: &mut impl FnMut(&'t [Arc<Target>]) -> Option<T>,
    ) -> Option<T> {
        let Some(segment) = segments.next() else {
            return look(&self.ending_here);
        };
        let literal = self.literals.get(&*template::decode(segment)?);
        let mut branches = literal
            .into_iter()
            .chain(self.variables.iter().flatten().map(Box::as_ref));
        branches.find_map(|branch| branch.search(segments.clone(), look))
    }
}

impl Routes {
    pub(super) fn new(targets: Vec<Target>) -> Self {
        let targets: Vec<_> = targets.into_iter().map(Arc::new).collect();
        let mut sorted = targets.clone();
        sorted.sort_by_cached_key(|target| target.precedence());
        let (mut tree, mut spanning) = (Node::default(), Vec::new());
        for target in sorted {
            if target.template.spans_segments() {
                spanning.push(target);
                continue;
            }
            let segments = target.template.segments.iter();
            let node = segments.fold(&mut tree, |node, segment| match segment {
                Segment::Literal(text) => node.literals.entry(text).or_default(),
                Segment::Mixed(_) => node.variables[0].get_or_insert_default(),
                Segment::Variable(_) => node.variables[1].get_or_insert_default(),
            });
            node.ending_here.push(target);
        }
        spanning.sort_by_key(|target| Reverse(target.template.segments.len()));
        Self {
            targets,
            tree,
            spanning,
        }
    }

    fn search<'t, T>(
        &'t self,
        path: &str,
        mut look: impl FnMut(&'t [Arc<Target>]) -> Option<T>,
    ) -> Option<T> {
        let found = self.tree.search(template::segments(path), &mut look);
        found.or_else(|| look(&self.spanning))
    }

    /// The target of a request, or why it has none.
    pub(super) fn find(&self, method: &Method, path: &str) -> Result<Found<'_>, Problem> {
        // dropshot refuses the same paths, before the stubs see them.
        let is_bad = |segment| matches!(segment, "." | "..") || template::decode(segment).is_none();
        if template::segments(path).any(is_bad) {
            let detail =
                "The path must be UTF-8 once percent-decoded, and have no `.` or `..` segment.";
            return Err(ProblemKind::InvalidPath.detail(detail));
        }
        let found = self.search(path, |targets| first_fit(targets, method, path));
        found.ok_or_else(|| self.refusal(path))
    }

    /// A 405 if the path has other methods, and a 404 if it has none.
    fn refusal(&self, path: &str) -> Problem {
        let mut allowed = BTreeSet::new();
        self.search(path, |targets| {
            let fitting = targets
                .iter()
                .filter(|target| target.template.capture(path).is_some());
            allowed.extend(fitting.flat_map(|target| target.methods()));
            None::<()>
        });
        let allowed = Vec::from_iter(allowed).join(", ");
        match HeaderValue::from_str(&allowed) {
            Ok(header) if !allowed.is_empty() => ProblemKind::MethodNotAllowed
                .detail(format!("This path takes only {allowed}."))
                .header(ALLOW, header),
            _ => not_found(),
        }
    }
}
