//! The kinds of resource. Each has one file with its descriptor, its rules and its operations.

pub(crate) mod apps;
mod entitlements;
mod execution_hook_overrides;
mod execution_hooks;
pub(crate) mod hook_runs;
mod hook_sources;
pub(crate) mod notifications;
mod unread_notifications;

use astra_server_stub::{Api, Fault, field_tables};

use crate::api::Service;
use crate::import::{Importer, Reader};
use crate::list;
use crate::store::{Kind, Stored, Table};

/// Every kind, each after those that it refers to. `import` and `copy` write in this order.
const ALL: &[Entry] = &[
    hook_sources::DESCRIPTOR.entry(),
    apps::DESCRIPTOR.entry(),
    execution_hooks::DESCRIPTOR.entry(),
    execution_hook_overrides::DESCRIPTOR.entry(),
    hook_runs::DESCRIPTOR.entry(),
    entitlements::DESCRIPTOR.entry(),
    notifications::DESCRIPTOR.entry(),
    unread_notifications::DESCRIPTOR.entry(),
];

/// All that the rest of the server needs to know of one kind.
struct Descriptor<T: 'static> {
    table: Table<T>,
    /// `import::read::<T>`, if a file may hold this kind.
    import: Option<Reader>,
    /// Adds the kind's operations to the API. [`Api`] has a method for each tag of the spec.
    serve: fn(Api<Service>) -> Api<Service>,
}

/// A [`Descriptor`] without its type.
struct Entry {
    kind: &'static Kind,
    import: Option<Reader>,
    serve: fn(Api<Service>) -> Api<Service>,
}

impl<T: Stored> Descriptor<T> {
    const fn entry(self) -> Entry {
        Entry {
            kind: T::KIND,
            import: self.import,
            serve: self.serve,
        }
    }
}

pub(crate) fn kinds() -> impl Iterator<Item = &'static Kind> {
    ALL.iter().map(|entry| entry.kind)
}

pub(crate) fn importers() -> Vec<Importer> {
    ALL.iter()
        .filter_map(|entry| {
            Some(Importer {
                kind: entry.kind,
                read: entry.import?,
            })
        })
        .collect()
}

/// The API with the operations of every kind.
pub(crate) fn serve(service: Service) -> Api<Service> {
    ALL.iter()
        .fold(Api::new(service), |api, entry| (entry.serve)(api))
        .query_rules(query_faults)
}

/// When the stubs refuse the query of a list, adds the faults of its `include`, `filter` and `orderBy`,
/// so that the client sees all at once.
fn query_faults(operation_id: &str, query: &[(String, String)]) -> Vec<Fault> {
    let kind = field_tables::items_of(operation_id)
        .and_then(|items| kinds().find(|kind| std::ptr::eq(kind.schema, items)));
    kind.map(|kind| list::language_faults(kind, query))
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::Scalar;

    #[test]
    fn every_list_of_the_spec_has_its_query_checked() {
        let document: serde_json::Value =
            serde_json::from_str(astra_server_stub::OPENAPI_JSON).unwrap();
        let paths = document["paths"].as_object().unwrap().values();
        let query = [
            ("orderBy", "colour"),
            ("filter", "id eq 'a'"),
            ("include", "id,colour"),
        ]
        .map(|(name, text)| (name.to_owned(), text.to_owned()));
        for operation in paths.filter_map(|path| path["get"]["operationId"].as_str()) {
            let names: Vec<_> = query_faults(operation, &query)
                .into_iter()
                .map(|fault| fault.name)
                .collect();
            let expected: &[&str] = if operation.starts_with("list") {
                &["include", "orderBy"]
            } else {
                &[]
            };
            assert_eq!(names, expected, "{operation}");
        }
    }

    /// Paths are the only part of a filter that is written into SQL.
    #[test]
    fn every_path_is_safe_inside_a_sql_string() {
        for kind in kinds() {
            for scalar in Scalar::all(kind.schema) {
                let names = scalar.path().replace("[*]", "");
                assert!(
                    names.chars().all(|c| c.is_ascii_alphanumeric() || c == '.'),
                    "{scalar:?}"
                );
                assert_eq!(Scalar::find(kind.schema, scalar.path()), Some(scalar));
            }
        }
    }
}
