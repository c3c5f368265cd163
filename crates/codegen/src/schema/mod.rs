//! What a schema means. This stage knows nothing of Rust.
//!
//! A [`Schema`] is one schema as it is written, with its keywords read into [`Rule`]s. A [`Merged`]
//! is all the schemas that apply to one value. The Rust types, the stubs' checks and `diff` all ask
//! these, so they cannot disagree on a tag, a subtype or the direction of a field.

mod admitted;
mod choice;
mod faults;
mod format;
mod forms;
mod json_type;
mod keyword;
mod mapping;
mod merged;
mod rule;
mod subtypes;
mod tags;
mod written;

pub(crate) use admitted::TypeSet;
pub(crate) use choice::Choice;
pub(crate) use faults::report_faults;
pub(crate) use format::{IntegerFormat, StringKind, is_checked_format};
pub(crate) use forms::{Form, Forms, Origin};
pub(crate) use json_type::JsonType;
pub(crate) use keyword::Keyword;
pub(crate) use merged::{Merged, Property};
pub(crate) use rule::Rule;
pub(crate) use subtypes::{Families, Family};
pub(crate) use tags::{Tag, Tagging};
pub(crate) use written::{Alternatives, Schema, Schemas};
