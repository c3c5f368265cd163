//! Writes the runtime's `Guard` for each variant of a union: what a value must look like to be tried.

use proc_macro2::TokenStream;
use quote::quote;

use crate::ir::{Definitions, Field, Kind, Type, Variant, VariantTag};

/// How many unions inside one another are spelled out in a guard.
pub(super) const MAX_LEVELS: usize = 6;

/// The guard of a variant of the union that has these variants.
pub(super) fn of(definitions: &Definitions, variant: &Variant, all: &[Variant]) -> TokenStream {
    let is_list = |it: &&Variant| matches!(definitions.on_wire(&it.ty), Type::List(_));
    let mut guards = Guards {
        definitions,
        looks_at_items: all.iter().filter(is_list).count() > 1,
        spelled_out: vec![all],
    };
    // No value passes the guard of a variant that only leads back to its own union.
    let guard = guards.of_variant(variant, &[]);
    guard.unwrap_or(quote!(Guard::Either(&[])))
}

/// Whether a variant has to set this tag, as its content may lack it or hold another value.
pub(super) fn must_set(definitions: &Definitions, variant: &Variant, tag: &VariantTag) -> bool {
    let is_fixed = |field: &Field| {
        field.wire_name == tag.field
            && field.preset.is_some()
            && field.values.iter().all(|value| tag.values.contains(value))
    };
    let fields = definitions.fields_of(&variant.ty).unwrap_or_default();
    tag.sent.is_some() && (definitions.is_replaced(&variant.ty) || !fields.iter().any(is_fixed))
}

struct Guards<'a> {
    definitions: &'a Definitions,
    /// Whether lists are told apart by the objects in them.
    looks_at_items: bool,
    /// The unions that add nothing for the same value: the guard's own, and those already in it.
    spelled_out: Vec<&'a [Variant]>,
}

impl<'a> Guards<'a> {
    /// A variant's guard. `inside` has the unions whose guards are being written around it; the
    /// result is `None` if the variant leads back to one of them.
    fn of_variant(&mut self, variant: &'a Variant, inside: &[&Type]) -> Option<TokenStream> {
        if variant.tags.is_empty() {
            let guard = self.of_type(&variant.ty, &variant.required, inside)?;
            let is_struct = self.definitions.fields_of(&variant.ty).is_some();
            return Some(match variant.is_closed && is_struct {
                true => quote!(Guard::Closed(&#guard)),
                false => guard,
            });
        }
        // A nested union chooses among its own variants once the tag has led to it.
        let fields = self.definitions.fields_of(&variant.ty);
        let object = object(fields.unwrap_or_default(), &variant.required);
        let tags = variant.tags.iter().map(|tag| {
            let (field, values) = (&tag.field, &tag.values);
            let kind = match tag.is_discriminator {
                true => quote!(discriminator),
                false => quote!(inferred),
            };
            let sent = tag.sent.as_ref();
            let sent = sent.filter(|_| must_set(self.definitions, variant, tag));
            let sent = sent.map(|sent| tag.json_of(sent).to_string()).into_iter();
            quote!(Tag::#kind(#field, &[#(#values),*]) #(.sending(#sent))*)
        });
        Some(quote!(Guard::Tagged(&[#(#tags),*], &#object)))
    }

    fn of_type(
        &mut self,
        ty: &'a Type,
        required: &[String],
        inside: &[&Type],
    ) -> Option<TokenStream> {
        let definitions = self.definitions;
        let ty = definitions.on_wire(ty);
        Some(match (ty, definitions.kind_of(ty)) {
            _ if inside.contains(&ty) => return None,
            (_, Some(Kind::Union(nested))) if inside.len() < MAX_LEVELS => {
                if (self.spelled_out.iter()).any(|it| std::ptr::eq(*it, &nested[..])) {
                    return None;
                }
                self.spelled_out.push(nested);
                let inside = [inside, &[ty]].concat();
                let guards = nested.iter().filter_map(|it| self.of_variant(it, &inside));
                quote!(Guard::Either(&[#(#guards),*]))
            }
            (_, Some(Kind::Struct { fields, .. })) => object(fields, required),
            (_, Some(Kind::Enum(values))) => {
                let values = values.iter().map(|value| &value.wire_name);
                quote!(Guard::OneOf(&[#(#values),*]))
            }
            (Type::Map(_), _) => object(&[], required),
            (Type::List(item), _) => {
                let item = self.of_item(item, inside).unwrap_or(quote!(Guard::Any));
                quote!(Guard::Array(&#item))
            }
            (Type::Boolean, _) => quote!(Guard::Boolean),
            (Type::Integer(_), _) => quote!(Guard::Integer),
            (Type::Number, _) => quote!(Guard::Number),
            (Type::String | Type::Uuid | Type::Date | Type::DateTime(_), _) => {
                quote!(Guard::String)
            }
            (Type::Any | Type::File | Type::Nullable(_) | Type::Named(_), _) => quote!(Guard::Any),
        })
    }

    /// The guard of a list's items, if they have fields that could tell two lists apart.
    fn of_item(&mut self, item: &'a Type, inside: &[&Type]) -> Option<TokenStream> {
        let definitions = self.definitions;
        match (definitions.on_wire(item), definitions.kind_of(item)) {
            _ if !self.looks_at_items => None,
            (_, Some(Kind::Struct { fields, .. })) => {
                let required = fields.iter().filter(|field| field.required);
                let required: Vec<_> = required.map(|field| field.wire_name.clone()).collect();
                Some(object(fields, &required))
            }
            (Type::List(_), _) | (_, Some(Kind::Union(_))) => {
                let of_list = std::mem::take(&mut self.spelled_out);
                let guard = self.of_type(item, &[], inside);
                self.spelled_out = of_list;
                guard
            }
            _ => None,
        }
    }
}

fn object(fields: &[Field], required: &[String]) -> TokenStream {
    let fields = fields.iter().map(|field| &field.wire_name);
    quote!(Guard::Object { fields: &[#(#fields),*], required: &[#(#required),*] })
}
