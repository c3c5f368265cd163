//! The schemas of one value, as the comparison takes them: whole, or in one of their forms.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use crate::document::NodeId;
use crate::schema::{Form, Keyword, Merged, Origin, Property, Schema, TypeSet};

/// Identifies a shape within one document: the schemas that it is made of, and for a form its types
/// and how many tags it has.
pub(super) type Identity = (Vec<NodeId>, Option<(TypeSet, usize)>);

#[derive(Clone)]
pub(super) struct Shape<'d> {
    /// The schemas as they stand where the value is. With none, it may be anything.
    written: Vec<&'d Schema<'d>>,
    pub(super) merged: Merged<'d>,
    pub(super) form: Option<Rc<Form<'d>>>,
}

pub(super) struct Field<'d> {
    pub(super) property: Property<'d>,
    pub(super) shape: Shape<'d>,
    pub(super) is_required: bool,
}

impl<'d> Shape<'d> {
    pub(super) fn new(written: impl IntoIterator<Item = &'d Schema<'d>>) -> Self {
        let written = Vec::from_iter(written);
        Self {
            merged: Merged::of_all(written.iter().copied()),
            written,
            form: None,
        }
    }

    pub(super) fn in_form(&self, form: Form<'d>) -> Self {
        let mut written = self.written.clone();
        if let Origin::Alternative(alternative) = form.origin {
            written.push(alternative);
        }
        Self {
            written,
            merged: form.merged.clone(),
            form: Some(Rc::new(form)),
        }
    }

    pub(super) fn identity(&self) -> Identity {
        let form = self.form.as_ref().map(|it| (it.types, it.tags.len()));
        (self.annotated().map(Schema::id).collect(), form)
    }

    /// The schemas that a value must all fit, without those that only lead to others.
    pub(super) fn parts(&self) -> impl Iterator<Item = &'d Schema<'d>> {
        let parts = self.merged.parts.iter().copied();
        parts.filter(|part| part.says_something())
    }

    /// Every schema whose descriptions and other notes apply, even one that stands beside a 3.0 `$ref`.
    pub(super) fn annotated(&self) -> impl Iterator<Item = &'d Schema<'d>> {
        let written = self.written.iter().copied();
        let beside = written.filter(|it| !it.own_keywords_count() && it.says_something());
        let joined = self.form.iter().flat_map(|it| it.joined.iter().copied());
        self.parts().chain(beside).chain(joined)
    }

    pub(super) fn has_flag(&self, keyword: Keyword) -> bool {
        self.annotated().any(|part| part.flag(keyword))
    }

    pub(super) fn admits_null(&self) -> bool {
        self.written.iter().all(|schema| schema.admits_null())
    }

    /// The shape of an array's items, or of an object's other members.
    pub(super) fn inner(&self, keyword: Keyword) -> Self {
        Self::new(self.merged.each_inner(keyword))
    }

    pub(super) fn types(&self) -> TypeSet {
        (self.form.as_ref()).map_or_else(|| self.merged.admitted_types(), |form| form.types)
    }

    pub(super) fn is_false(&self) -> bool {
        self.parts().any(Schema::is_false)
    }

    pub(super) fn values(&self) -> Option<IndexSet<String>> {
        (self.form.as_ref()).map_or_else(|| self.merged.admitted_values(), |it| it.values.clone())
    }

    /// The properties, and the names that only `required` mentions.
    pub(super) fn fields(&self) -> IndexMap<&'d str, Field<'d>> {
        let (mut properties, required) = (self.merged.properties(), self.merged.required());
        for name in &required {
            properties.entry(name).or_default();
        }
        let field = |(name, property)| {
            let field = Field {
                shape: Self::new(self.merged.schemas_of_member(name, &property)),
                is_required: required.contains(name),
                property,
            };
            (name, field)
        };
        properties.into_iter().map(field).collect()
    }
}
