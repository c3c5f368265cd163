//! Compares the names and types in the generated crates. A change here can break Rust code even when
//! every request and response stays the same.

use std::collections::HashMap;

use super::changes::{Change, Changes, Verdict};
use super::operations::Site;
use super::pairing::{Key, pair_up};
use super::rust_members::{Member, inputs, members, spell, spell_payload};
use crate::ir::{Api, Kind, Operation, Payload, Type, TypeId};

pub(super) fn compare(
    old: &Api,
    new: &Api,
    operations: &[(Site<'_>, Site<'_>)],
    changes: &mut Changes,
) {
    let mut comparison = RustComparison::new(old, new, changes);
    for (old, new) in operations {
        comparison.compare_operations(old, new);
    }
    while let Some((old, new)) = comparison.pending.pop() {
        comparison.compare_definitions(old, new);
    }
    for (index, definition) in old.definitions.0.iter().enumerate() {
        if !comparison.successors.contains_key(&TypeId(index)) {
            comparison.note(format!("type `{}`", definition.name), "was removed");
        }
    }
    for old in &old.problems.types {
        if new
            .problems
            .types
            .iter()
            .all(|new| new.constant != old.constant)
        {
            let renamed = new.problems.types.iter().find(|new| new.uri == old.uri);
            comparison.compare_names(
                "constant ",
                &old.constant,
                renamed.map(|new| new.constant.as_str()),
            );
        }
    }
}

struct RustComparison<'a> {
    old: &'a Api,
    new: &'a Api,
    changes: &'a mut Changes,
    /// For each old type, its counterpart in the new version: the type of the same name, or else
    /// the one that is now used where it was.
    successors: HashMap<TypeId, TypeId>,
    pending: Vec<(TypeId, TypeId)>,
}

impl<'a> RustComparison<'a> {
    fn new(old: &'a Api, new: &'a Api, changes: &'a mut Changes) -> Self {
        let ids = |api: &'a Api| {
            api.definitions
                .0
                .iter()
                .enumerate()
                .map(|(index, it)| (&it.name, TypeId(index)))
        };
        let by_name: HashMap<_, _> = ids(new).collect();
        // If the old name is now an alias, code that uses it compiles against the alias's target.
        let behind_alias =
            |old_id, id| match (&old.definitions[old_id].kind, &new.definitions[id].kind) {
                (Kind::Alias(_), _) => id,
                (_, Kind::Alias(Type::Named(target))) => *target,
                _ => id,
            };
        let pending: Vec<_> = ids(old)
            .filter_map(|(name, id)| Some((id, behind_alias(id, *by_name.get(name)?))))
            .collect();
        Self {
            old,
            new,
            changes,
            successors: pending.iter().copied().collect(),
            pending,
        }
    }

    fn note(&mut self, place: String, what: impl Into<String>) {
        self.changes.add_general(Verdict::Rust, place, what);
    }

    /// Notes a change in one item. The same change in many, such as in a shared parameter, is listed
    /// once with the items that have it.
    fn note_in(&mut self, item: &str, place: String, what: String) {
        self.changes.add(
            Change {
                verdict: Verdict::Rust,
                place,
                what,
                direction: None,
            },
            &[item],
        );
    }

    fn compare_names(&mut self, kind: &str, old: &str, new: Option<&str>) {
        match new {
            Some(new) if new == old => {}
            Some(new) => self.note(format!("{kind}`{old}`"), format!("is now `{new}`")),
            None => self.note(format!("{kind}`{old}`"), "was removed"),
        }
    }

    fn compare_operations(&mut self, old_site: &Site<'a>, new_site: &Site<'a>) {
        let (old, new) = (old_site.operation, new_site.operation);

        self.compare_names("method ", &old.name, Some(&new.name));
        let (old_trait, new_trait) = (&old_site.tag.trait_name, &new_site.tag.trait_name);
        if self.new.tags.iter().all(|tag| tag.trait_name != *old_trait) {
            self.compare_names("trait ", old_trait, Some(new_trait));
        } else if old_trait != new_trait {
            self.note(
                format!("method `{}`", old.name),
                format!("moved from the trait `{old_trait}` to `{new_trait}`"),
            );
        }
        if caller(old) != caller(new) {
            self.note_in(
                &old.name,
                "stub method".to_owned(),
                format!("took {}, and now takes {}", caller(old), caller(new)),
            );
        }
        if old.paging.is_some() && new.paging.is_none() {
            self.note_in(
                &old.name,
                "method `stream`".to_owned(),
                "was removed".to_owned(),
            );
        }
        self.compare_members(&old.name, "parameter", &inputs(old_site), &inputs(new_site));
        for (kind, before, after) in [
            ("success", &old.successes, &new.successes),
            ("error", &old.failures, &new.failures),
        ] {
            if !self.same_payload(&before.payload, &after.payload) {
                let place = format!(
                    "{kind} of type `{}`",
                    spell_payload(self.old, &before.payload)
                );
                self.note_in(
                    &old.name,
                    place,
                    format!("is now `{}`", spell_payload(self.new, &after.payload)),
                );
            }
        }
    }

    fn compare_definitions(&mut self, old: TypeId, new: TypeId) {
        let (old, new) = (&self.old.definitions[old], &self.new.definitions[new]);
        let place = || format!("type `{}`", old.name);
        match (&old.kind, &new.kind) {
            (Kind::Alias(old), Kind::Alias(new)) if !self.same_type(old, new) => {
                self.note(
                    place(),
                    format!(
                        "changed from `{}` to `{}`",
                        spell(self.old, old),
                        spell(self.new, new)
                    ),
                );
            }
            (old_kind, new_kind) if kind_name(old_kind) != kind_name(new_kind) => {
                self.note(
                    place(),
                    format!(
                        "was {}, and is now {}",
                        kind_name(old_kind),
                        kind_name(new_kind)
                    ),
                );
            }
            (old_kind, new_kind) => {
                let kind = if matches!(old_kind, Kind::Struct { .. }) {
                    "field"
                } else {
                    "variant"
                };
                self.compare_members(
                    &old.name,
                    kind,
                    &members(self.old, old_kind),
                    &members(self.new, new_kind),
                );
            }
        }
    }

    fn compare_members(&mut self, owner: &str, kind: &str, old: &[Member<'_>], new: &[Member<'_>]) {
        let keys: [Key<'_, Member<'_>>; 2] = [&|it| Some(it.identity.clone()), &|it| {
            Some(it.name.to_owned())
        }];
        let by_name: HashMap<_, _> = new.iter().map(|member| (member.name, member)).collect();
        for (old, new) in pair_up(old, new, &keys) {
            let Some(old) = old else { continue };
            let place = || format!("{kind} `{}`", old.name);
            let Some(new) = new else {
                self.note_in(owner, place(), "was removed".to_owned());
                continue;
            };
            if let Some(taken) = by_name
                .get(old.name)
                .filter(|it| it.identity != old.identity)
                && old.identity == new.identity
                && self.same_payload(&old.payload, &taken.payload)
                && !old.identity.starts_with("path ")
            {
                // Code that has this name still compiles, and now sends something else.
                let what = format!(
                    "meant `{}`, and now means `{}`",
                    old.identity, taken.identity
                );
                let (verdict, place, direction) = (Verdict::Breaking, place(), None);
                self.changes.add(
                    Change {
                        verdict,
                        place,
                        what,
                        direction,
                    },
                    &[owner],
                );
            } else if old.name != new.name {
                self.note_in(owner, place(), format!("is now `{}`", new.name));
            }
            if !self.same_payload(&old.payload, &new.payload)
                || (old.optional, old.boxed) != (new.optional, new.boxed)
            {
                let (place, what) = (
                    format!("{kind} of type `{}`", old.spell(self.old)),
                    format!("is now `{}`", new.spell(self.new)),
                );
                self.note_in(&format!("{owner}::{}", old.name), place, what);
            }
        }
        let arguments = |members: &[Member<'_>], label: fn(&Member<'_>) -> String| {
            Vec::from_iter(
                members
                    .iter()
                    .filter(|member| member.is_argument)
                    .map(label),
            )
        };
        let [old_names, new_names] =
            [old, new].map(|members| arguments(members, |it| it.name.to_owned()));
        let [old_order, new_order] =
            [old, new].map(|members| arguments(members, |it| it.identity.clone()));
        if old_order != new_order && old_names != new_names {
            let what = format!(
                "took ({}), and now takes ({})",
                old_names.join(", "),
                new_names.join(", ")
            );
            let owner = if kind == "parameter" {
                crate::names::type_name(owner)
            } else {
                owner.to_owned()
            };
            self.note_in(&owner, "constructor `new`".to_owned(), what);
        }
    }

    fn same_payload(&mut self, old: &Payload, new: &Payload) -> bool {
        match (old, new) {
            (Payload::Data(old), Payload::Data(new)) => self.same_type(old, new),
            (Payload::Choice(old), Payload::Choice(new)) => {
                self.same_type(&Type::Named(*old), &Type::Named(*new))
            }
            _ => old == new,
        }
    }

    /// Whether `new` stands for `old`. An old type whose name is gone counts as renamed to the first
    /// new type that is found where it was used.
    fn same_type(&mut self, old: &Type, new: &Type) -> bool {
        match (old, new) {
            (Type::List(old), Type::List(new))
            | (Type::Map(old), Type::Map(new))
            | (Type::Nullable(old), Type::Nullable(new)) => self.same_type(old, new),
            (Type::Named(old), Type::Named(new)) => {
                if !self.successors.contains_key(old) {
                    self.successors.insert(*old, *new);
                    self.pending.push((*old, *new));
                    self.compare_names(
                        "type ",
                        &self.old.definitions[*old].name,
                        Some(&self.new.definitions[*new].name),
                    );
                }
                self.successors[old] == *new
            }
            (Type::DateTime(_), Type::DateTime(_)) => true,
            _ => old == new,
        }
    }
}

fn kind_name(kind: &Kind) -> &'static str {
    match kind {
        Kind::Struct { .. } => "a struct",
        Kind::Enum(_) => "an enum of strings",
        Kind::IntegerEnum(..) => "an enum of integers",
        Kind::Union(_) | Kind::Choice(_) => "an enum of alternatives",
        Kind::Alias(_) => "an alias",
    }
}

fn caller(operation: &Operation) -> &'static str {
    match &operation.security[..] {
        [] => "no caller",
        alternatives if alternatives.iter().any(Vec::is_empty) => "an optional caller",
        _ => "a caller",
    }
}
