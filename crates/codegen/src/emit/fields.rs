//! Writes tables that give the name and type of each field of a list's items, so that a service can
//! filter and sort by them without parsing the document.
//!
//! Only the items of paged lists get a table, as do the objects inside those items. A document with
//! no paged list gets no such module.

use indexmap::IndexSet;
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::source::{ident, render};
use super::{Context, Job, SERVER_STUB};
use crate::ir::{Api, Kind, Type, TypeId};
use crate::names::Scope;

pub(super) fn job(context: Context<'_>) -> Option<Job<'_>> {
    let file = format!("{}.rs", module_name(context.api)?);
    Some(Job::new(SERVER_STUB, &file, move || {
        render(tables(context))
    }))
}

/// The `mod` line that declares the tables' module in the stubs' root.
pub(super) fn declaration(context: Context<'_>) -> Option<TokenStream> {
    let module = ident(&module_name(context.api)?);
    Some(quote!(#[doc(hidden)] pub mod #module;))
}

fn module_name(api: &Api) -> Option<String> {
    lists(api).next()?;
    // A tag's module may be called `field_tables` too, and keeps that name.
    let mut name = "field_tables".to_owned();
    while api.tags.iter().any(|tag| tag.module == name) {
        name.push('_');
    }
    Some(name)
}

/// Each paged operation's id, with the struct of its items. Where an item is a union, such as "a
/// resource or an array of its values", it must have exactly one variant that is a struct.
fn lists(api: &Api) -> impl Iterator<Item = (&str, TypeId)> {
    api.operations().filter_map(|operation| {
        let item = &operation
            .paging
            .as_ref()
            .filter(|paging| paging.is_by_variant)?
            .item;
        let mut types = match api.definitions.kind_of(item)? {
            Kind::Union(variants) => variants.iter().map(|variant| &variant.ty).collect(),
            _ => vec![item],
        };
        types.retain(|ty| api.definitions.fields_of(ty).is_some());
        match types[..] {
            [only] => Some((operation.id.as_str(), only.held()?)),
            _ => None,
        }
    })
}

fn tables(context: Context<'_>) -> TokenStream {
    let api = context.api;
    let mut tables = Tables {
        api,
        structs: IndexSet::new(),
        names: Vec::new(),
        scope: Scope::new(&[], ""),
    };
    let arms: Vec<_> = lists(api)
        .map(|(operation, item)| {
            let table = tables.name_of(item);
            quote!(#operation => Some(&#table),)
        })
        .collect();
    // A table whose struct has a field of another struct adds that one to `tables.structs`.
    let mut statics = Vec::new();
    while let Some(id) = tables.structs.get_index(statics.len()).copied() {
        statics.push(tables.table(id));
    }
    let runtime = context.crate_name("runtime");
    quote! {
        #![doc = " The fields of the items of lists, for a service that filters or sorts by them."]
        pub use ::#runtime::server::support::{Field, Holds, Schema};
        #[doc = " The items of the list that has this `operationId`."]
        pub fn items_of(operation_id: &str) -> Option<&'static Schema> {
            match operation_id {
                #(#arms)*
                _ => None,
            }
        }
        #(#statics)*
    }
}

/// The structs that need a table, and the name of each one's `static`.
struct Tables<'a> {
    api: &'a Api,
    structs: IndexSet<TypeId>,
    names: Vec<Ident>,
    scope: Scope,
}

impl Tables<'_> {
    /// The name of a struct's table. Asking for it is what causes that table to be written.
    fn name_of(&mut self, id: TypeId) -> Ident {
        let (index, is_new) = self.structs.insert_full(id);
        if is_new {
            self.names.push(ident(
                &self
                    .scope
                    .snake(&self.api.definitions[id].name)
                    .to_uppercase(),
            ));
        }
        self.names[index].clone()
    }

    fn table(&mut self, id: TypeId) -> TokenStream {
        let (table, definitions) = (self.name_of(id), &self.api.definitions);
        let fields = definitions
            .fields_of(&Type::Named(id))
            .unwrap_or_default()
            .iter()
            .map(|field| {
                let (name, holds) = (&field.wire_name, self.holds(&field.ty));
                quote!(Field { name: #name, holds: #holds })
            });
        let name = &definitions[id].name;
        quote!(pub static #table: Schema = Schema { name: #name, fields: &[#(#fields),*] };)
    }

    /// The runtime's `Holds`, which says what kind of value a field of this type has.
    fn holds(&mut self, ty: &Type) -> TokenStream {
        match ty.non_null() {
            Type::String | Type::Uuid | Type::Date => quote!(Holds::Text),
            Type::DateTime(None) => quote!(Holds::Timestamp(None)),
            Type::DateTime(Some(digits)) => {
                let digits = Literal::u8_unsuffixed(*digits);
                quote!(Holds::Timestamp(Some(#digits)))
            }
            Type::Integer(_) => quote!(Holds::Integer),
            Type::Number => quote!(Holds::Number),
            Type::Boolean => quote!(Holds::Boolean),
            Type::List(element) => {
                let element = self.holds(element);
                quote!(Holds::Array(&#element))
            }
            Type::Named(id) => match &self.api.definitions[*id].kind {
                Kind::Struct { .. } => {
                    let table = self.name_of(*id);
                    quote!(Holds::Object(&#table))
                }
                Kind::Enum(values) => {
                    let values = values.iter().map(|value| &value.wire_name);
                    quote!(Holds::OneOf(&[#(#values),*]))
                }
                _ => quote!(Holds::Other),
            },
            _ => quote!(Holds::Other),
        }
    }
}
