//! Lists of every kind: from their query parameters to the JSON of the answer.

mod body;
mod language;
mod token;

use astra_server_stub::Fault;
use uuid::Uuid;

pub(crate) use self::body::Body;
use crate::store::{Cursor, Kind, Rows, Selection};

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

/// A list's parameters, parsed and found valid.
pub(crate) struct Query {
    selection: Selection,
    include: Option<Vec<&'static str>>,
    after: Option<Cursor>,
    limit: Option<i64>,
    skip: i64,
    count: bool,
}

impl Query {
    pub(crate) fn parse(
        account: Uuid,
        rows: Rows,
        parameters: Parameters,
    ) -> Result<Self, Vec<Fault>> {
        let (kind, mut faults) = (rows.kind, Faults::default());
        let include = parameters
            .include
            .and_then(|names| faults.note("include", language::include(kind, &names)));
        let filter = parameters
            .filter
            .and_then(|text| faults.note("filter", language::filter(kind, &text)));
        let order = parameters.order_by.and_then(|text| {
            faults.note(
                "orderBy",
                language::order(kind, &text).map_err(|reason| vec![reason]),
            )
        });
        let selection = Selection {
            rows,
            filter: filter.unwrap_or_default(),
            order,
        };
        let after = parameters.continue_.and_then(|text| {
            let reason =
                "is not a token of this list; send it with the same path, `filter` and `orderBy`";
            faults.note(
                "continue",
                token::decode(account, &selection, &text).ok_or_else(|| vec![reason.to_owned()]),
            )
        });
        if !faults.0.is_empty() {
            return Err(faults.0);
        }
        let (skip, count) = (
            parameters.skip.unwrap_or(0),
            parameters.count.unwrap_or(false),
        );
        Ok(Self {
            selection,
            include,
            after,
            limit: parameters.limit,
            skip,
            count,
        })
    }
}

#[derive(Default)]
struct Faults(Vec<Fault>);

impl Faults {
    fn note<T>(&mut self, parameter: &str, outcome: Result<T, Vec<String>>) -> Option<T> {
        outcome
            .map_err(|reasons| {
                self.0.extend(
                    reasons
                        .into_iter()
                        .map(|reason| Fault::new(parameter, reason)),
                )
            })
            .ok()
    }
}

/// The faults of `include`, `filter` and `orderBy` in a raw query string. `continue` is not checked,
/// because a page token is valid only for one account, which is not known here.
pub(crate) fn language_faults(kind: &'static Kind, query: &[(String, String)]) -> Vec<Fault> {
    let given = |wanted: &str| {
        query
            .iter()
            .find(|(name, _)| name == wanted)
            .map(|(_, text)| text.clone())
    };
    let parameters = Parameters {
        include: given("include").map(|names| {
            names
                .split(',')
                .take(language::MAX_INCLUDED)
                .map(str::to_owned)
                .collect()
        }),
        filter: given("filter"),
        order_by: given("orderBy"),
        ..Parameters::default()
    };
    Query::parse(Uuid::nil(), Rows::all(kind), parameters)
        .err()
        .unwrap_or_default()
}
