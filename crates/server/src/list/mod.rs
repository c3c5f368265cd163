//! Lists of every kind: from their query parameters to the JSON of the answer.

mod body;
mod language;
mod token;

use astra_server_stub::Fault;
use uuid::Uuid;

pub(crate) use self::body::Body;
use crate::kind::Kind;
use crate::store::{Cursor, Scope, Selection};

/// The query parameters of a list, which the stubs have checked against their schemas.
#[derive(Default)]
pub(crate) struct Parameters {
    pub(crate) include: Option<Vec<String>>,
    pub(crate) filter: Option<String>,
    pub(crate) order_by: Option<String>,
    pub(crate) limit: Option<i64>,
    pub(crate) skip: Option<i64>,
    pub(crate) count: Option<bool>,
    pub(crate) continue_: Option<String>,
}

/// A list that can be answered.
pub(crate) struct Query {
    selection: Selection,
    include: Option<Vec<&'static str>>,
    after: Option<Cursor>,
    limit: Option<i64>,
    skip: i64,
    count: bool,
}

impl Query {
    pub(crate) fn parse(account: Uuid, scope: Scope, parameters: Parameters) -> Result<Self, Vec<Fault>> {
        let (kind, mut faults) = (scope.kind(), Faults::default());
        let include =
            parameters.include.and_then(|names| faults.note("include", language::include(kind, &names)));
        let filter = parameters.filter.and_then(|text| faults.note("filter", language::filter(kind, &text)));
        let order = parameters.order_by.and_then(|text| {
            faults.note("orderBy", language::order(kind, &text).map_err(|reason| vec![reason]))
        });
        let selection = Selection { scope, filter: filter.unwrap_or_default(), order };
        let after = parameters.continue_.and_then(|text| {
            let reason = "is not a token of this list; send it with the same path, `filter` and `orderBy`";
            faults.note(
                "continue",
                token::decode(account, &selection, &text).ok_or_else(|| vec![reason.to_owned()]),
            )
        });
        if !faults.0.is_empty() {
            return Err(faults.0);
        }
        let (skip, count) = (parameters.skip.unwrap_or(0), parameters.count.unwrap_or(false));
        Ok(Self { selection, include, after, limit: parameters.limit, skip, count })
    }
}

#[derive(Default)]
struct Faults(Vec<Fault>);

impl Faults {
    fn note<T>(&mut self, parameter: &str, outcome: Result<T, Vec<String>>) -> Option<T> {
        outcome
            .map_err(|reasons| self.0.extend(reasons.into_iter().map(|reason| Fault::new(parameter, reason))))
            .ok()
    }
}

/// The faults that only this module can find, in a query that the stubs refuse for others.
pub(crate) fn further_faults(operation_id: &str, query: &[(String, String)]) -> Vec<Fault> {
    /// Keeps the answer small when `include` is far too long.
    const MOST_JUDGED: usize = 64;

    let kind = match operation_id.strip_prefix("list").and_then(|name| name.strip_suffix('s')) {
        Some("AppExecutionHook") => Some(Kind::ExecutionHook),
        name => Kind::ALL.into_iter().find(|kind| Some(kind.schema_name()) == name),
    };
    let given = |wanted: &str| query.iter().find(|(name, _)| name == wanted).map(|(_, text)| text.clone());
    // A page token cannot be judged without the caller.
    let parameters = Parameters {
        include: given("include")
            .map(|names| names.split(',').take(MOST_JUDGED).map(str::to_owned).collect()),
        filter: given("filter"),
        order_by: given("orderBy"),
        ..Parameters::default()
    };
    kind.and_then(|kind| Query::parse(Uuid::nil(), Scope::All(kind), parameters).err()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_list_of_the_spec_has_further_faults() {
        let document: serde_json::Value = serde_json::from_str(astra_server_stub::OPENAPI_JSON).unwrap();
        let gets = document["paths"]
            .as_object()
            .unwrap()
            .values()
            .filter_map(|path| path["get"]["operationId"].as_str());
        let query = [("orderBy", "colour"), ("filter", "id eq 'a'"), ("include", "id,colour")]
            .map(|(name, text)| (name.to_owned(), text.to_owned()));
        for operation in gets {
            let names: Vec<_> =
                further_faults(operation, &query).into_iter().map(|fault| fault.name).collect();
            let expected: &[&str] = if operation.starts_with("list") { &["include", "orderBy"] } else { &[] };
            assert_eq!(names, expected, "{operation}");
        }
    }
}
