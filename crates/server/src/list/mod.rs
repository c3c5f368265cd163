//! Lists of every kind: from their query parameters to the JSON of the answer.

mod body;
mod language;
mod token;

use astra_server_stub::Fault;
use uuid::Uuid;

pub(crate) use self::body::Body;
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
        let kind = scope.kind();
        let mut faults = Vec::new();
        let mut selection = Selection { scope, filter: Vec::new(), order: None };
        match parameters.filter.map(|text| language::filter(kind, &text)) {
            Some(Ok(clauses)) => selection.filter = clauses,
            Some(Err(reasons)) => {
                faults.extend(reasons.into_iter().map(|reason| Fault::new("filter", reason)))
            }
            None => {}
        }
        match parameters.order_by.map(|text| language::order(kind, &text)).transpose() {
            Ok(order) => selection.order = order,
            Err(reason) => faults.push(Fault::new("orderBy", reason)),
        }

        // No token was ever given for a faulty filter or order, so it is at fault then too.
        let after = parameters.continue_.map(|text| token::decode(account, &selection, &text));
        if after == Some(None) {
            let reason = "is not a token of this list; send it with the same path, `filter` and `orderBy`";
            faults.push(Fault::new("continue", reason));
        }

        let include = parameters.include.map(|names| {
            let fields = names.iter().map(|name| language::included_field(kind, name));
            fields
                .filter_map(|field| field.map_err(|reason| faults.push(Fault::new("include", reason))).ok())
                .collect()
        });
        if !faults.is_empty() {
            return Err(faults);
        }
        let (skip, count) = (parameters.skip.unwrap_or(0), parameters.count.unwrap_or(false));
        Ok(Self { selection, include, after: after.flatten(), limit: parameters.limit, skip, count })
    }
}
