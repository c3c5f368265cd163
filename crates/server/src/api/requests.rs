//! Each operation has a request type of its own, so only a macro can take the fields that they share.

/// The query parameters of a list.
macro_rules! parameters {
    ($request:ident) => {
        $crate::list::Parameters {
            include: $request.include,
            filter: $request.filter,
            order_by: $request.order_by,
            limit: $request.limit,
            skip: $request.skip,
            count: $request.count,
            continue_: $request.continue_,
        }
    };
}

/// What a PUT or DELETE is for: `target!(scope, request.app_id)`.
macro_rules! target {
    ($scope:expr, $request:ident.$id:ident) => {
        $crate::rules::Target {
            scope: $scope,
            id: $request.$id,
            preconditions: $crate::rules::Preconditions {
                if_match: $request.if_match,
                if_none_match: $request.if_none_match,
                if_unmodified_since: $request.if_unmodified_since,
                if_modified_since: $request.if_modified_since,
            },
        }
    };
}

pub(crate) use {parameters, target};
