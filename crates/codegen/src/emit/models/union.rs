//! The enum of a `oneOf`, of an `anyOf`, or of the subtypes of a base schema.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, quote};

use super::{conversions, derive, deserialize_by, guard, serde_options};
use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::source::ident;
use crate::ir::{Definition, Definitions, Kind, Type, TypeId, Variant};
use crate::names::Scope;

pub(super) fn emit(
    context: Context<'_>,
    name: &Ident,
    definition: &Definition,
    variants: &[Variant],
) -> TokenStream {
    let (runtime, spell) = (context.crate_name("runtime"), context.in_models());
    let several = definition.several.as_deref().map(ident);
    let mut accessor_names = Scope::new(&[], "");
    let (mut declarations, mut accessors, mut wrappers) = (Vec::new(), Vec::new(), Vec::new());
    for (index, variant) in variants.iter().enumerate() {
        let (id, ty) = (ident(&variant.name), spell.of(&variant.ty));
        let (stored, boxed, unboxed) = match variant.boxed {
            true => (quote!(Box<#ty>), quote!(Box::new(value)), quote!(*value)),
            false => (ty.clone(), quote!(value), quote!(value)),
        };
        let docs = docs_or(&variant.docs, &format!("The `{id}` alternative."));
        let attributes = attributes(context, name, index, variant);
        declarations.push(quote!(#docs #attributes #id(#stored)));

        let accessor = ident(&accessor_names.snake(&format!("into {id}")));
        let (or_among, among_several) = match &several {
            Some(several) => (
                " or has it among its matches",
                quote!(Self::#several(all) => all.into_iter().find_map(Self::#accessor),),
            ),
            None => ("", quote!()),
        };
        let docs = own_docs(&format!(
            "The content, if this is [`Self::{id}`]{or_among}."
        ));
        accessors.push(quote! {
            #docs
            #[inline]
            pub fn #accessor(self) -> Option<#ty> {
                match self {
                    Self::#id(value) => Some(#unboxed),
                    #among_several
                    _ => None,
                }
            }
        });
        // The base struct can be a variant too, but it converts by its tag, with `TryFrom`.
        let base = definition.base.map(|base| spell.named(base).to_string());
        if base != Some(ty.to_string()) {
            wrappers.push((ty, quote!(Self::#id(#boxed))));
        }
    }
    // `skip_deserializing` hides a variant from the derives that describe a type, those of schemars and utoipa.
    let several_variant = several.as_ref().map(|several| {
        let write = format!("{runtime}::union::write_several");
        quote! {
            #[doc = " A value whose fields are spread over several alternatives. It is sent as one value."]
            #[serde(skip_deserializing, serialize_with = #write)]
            #several(Vec<crate::#name>),
        }
    });
    let derive = derive(context, &["Clone", "Debug", "PartialEq"], &[]);
    let conversions = conversions(name, &wrappers);
    let with_base = definition
        .base
        .map(|base| base_conversions(context, name, base));
    let reader = reader(context, name, variants, several.as_ref());
    quote! {
        #derive
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum #name {
            #(#declarations,)*
            #[doc = " A value that is none of the alternatives which the spec lists."]
            #[serde(skip_deserializing)]
            Unknown(serde_json::Value),
            #several_variant
        }
        impl #name { #(#accessors)* }
        #conversions
        #with_base
        #reader
    }
}

fn attributes(context: Context<'_>, name: &Ident, index: usize, variant: &Variant) -> TokenStream {
    let mut tags = variant.tags.iter();
    if !tags.any(|tag| guard::must_set(&context.api.definitions, variant, tag)) {
        return serde_options::attributes(context, Vec::new(), &variant.ty, false);
    }
    let runtime = context.crate_name("runtime");
    let write = format!("{runtime}::union::write_tagged::<crate::{name}, {index}, _, _>");
    let schemars = serde_options::schemars(context, &variant.ty);
    quote!(#[serde(serialize_with = #write)] #schemars)
}

/// Operations take and give the base struct, so the enum of its subtypes converts both ways.
fn base_conversions(context: Context<'_>, name: &Ident, base: TypeId) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let (own, base) = (quote!(#name), context.in_models().named(base));
    let conversion = |from, to| {
        quote! {
            impl TryFrom<#from> for #to {
                type Error = serde_json::Error;
                #[inline]
                fn try_from(value: #from) -> Result<Self, serde_json::Error> {
                    #runtime::union::convert(&value)
                }
            }
        }
    };
    [conversion(&base, &own), conversion(&own, &base)]
        .into_iter()
        .collect()
}

/// The union's `Deserialize`, and the table of guards that the runtime chooses a variant by.
fn reader(
    context: Context<'_>,
    name: &Ident,
    variants: &[Variant],
    several: Option<&Ident>,
) -> TokenStream {
    let (runtime, definitions) = (context.crate_name("runtime"), &context.api.definitions);
    let guards = variants
        .iter()
        .map(|it| guard::of(definitions, it, variants));
    let arms = variants.iter().enumerate().map(|(index, variant)| {
        let pattern = match index + 1 == variants.len() {
            true => quote!(_),
            false => Literal::usize_unsuffixed(index).into_token_stream(),
        };
        let (id, adapter) = (
            ident(&variant.name),
            serde_options::adapter(context, &variant.ty),
        );
        let value = match tag_among_others(definitions, variant) {
            Some(field) => quote!(&without_tag(value, #field)),
            None => quote!(value),
        };
        quote!(#pattern => read::<#adapter, _>(#value).map(Self::#id))
    });
    let several =
        several.map(|id| quote!(const SEVERAL: Option<fn(Vec<Self>) -> Self> = Some(Self::#id);));
    let single = (variants.len() == 1).then(|| quote!(#[allow(clippy::match_single_binding)]));
    let direct = direct_readers(context, variants);
    let deserialize = deserialize_by(context, name, quote!(union::deserialize));
    quote! {
        #deserialize
        impl #runtime::union::Union for #name {
            const GUARDS: &[#runtime::union::Guard] = {
                use #runtime::union::*;
                &[#(#guards),*]
            };
            const UNKNOWN: fn(serde_json::Value) -> Self = Self::Unknown;
            #several
            #[inline]
            #single
            fn from_value(index: usize, value: &serde_json::Value) -> serde_json::Result<Self> {
                use #runtime::{adapter::*, union::*};
                match index { #(#arms),* }
            }
            #direct
        }
    }
}

/// The name of a tag that must be removed before the variant is decoded. If the variant has no
/// field for its tag and its other members are, say, integers, `"kind": "cat"` would be read as one
/// of those and fail.
fn tag_among_others<'a>(definitions: &Definitions, variant: &'a Variant) -> Option<&'a str> {
    let (fields, others) = match (
        definitions.on_wire(&variant.ty),
        definitions.kind_of(&variant.ty),
    ) {
        (Type::Map(others), _) => (&[][..], &**others),
        (_, Some(Kind::Struct { fields, others })) => (&fields[..], others.as_ref()?),
        _ => return None,
    };
    let mut tags = variant.tags.iter().map(|tag| tag.field.as_str());
    tags.find(|name| fields.iter().all(|field| field.wire_name != *name))
        .filter(|_| !matches!(others, Type::Any | Type::String))
}

/// `from_object` and `from_array`, where the JSON type alone decides, so that no `Value` is built.
fn direct_readers(context: Context<'_>, variants: &[Variant]) -> TokenStream {
    let (runtime, definitions) = (context.crate_name("runtime"), &context.api.definitions);
    let sole = |is_wanted: fn(&Type, Option<&Kind>) -> bool| {
        let can_be = |(_, it): &(usize, &Variant)| can_be(definitions, &it.ty, is_wanted, &[]);
        match Vec::from_iter(variants.iter().enumerate().filter(can_be))[..] {
            [(index, only)] if only.tags.is_empty() && !definitions.is_replaced(&only.ty) => {
                Some((Literal::usize_unsuffixed(index), only))
            }
            _ => None,
        }
    };
    let is_object = |ty: &Type, kind: Option<&Kind>| {
        matches!(
            (ty, kind),
            (Type::Map(_), _) | (_, Some(Kind::Struct { .. }))
        )
    };
    let object = sole(is_object).and_then(|(index, variant)| {
        let id = ident(&variant.name);
        let boxed = variant.boxed.then(|| quote!(.map(Box::new)));
        let is_field = |name: &String| {
            let fields = definitions.fields_of(&variant.ty).unwrap_or_default();
            fields.iter().any(|field| field.wire_name == *name)
        };
        let body = match (&variant.ty, definitions.fields_of(&variant.ty)) {
            // Only the guard checks a required member that is no field.
            _ if !variant.required.iter().all(is_field) => return None,
            (_, Some(_)) => quote!(#runtime::union::read_struct(Self::GUARDS[#index], map) #boxed),
            (Type::Map(value), _) => {
                let adapter = serde_options::adapter(context, value);
                quote!(use #runtime::{adapter::*, union::*}; read_map::<#adapter, _, _>(map))
            }
            _ => return None,
        };
        Some(quote! {
            fn from_object<'de, M: serde::de::MapAccess<'de>>(map: M) -> Result<Self, M::Error> {
                #body.map(Self::#id)
            }
        })
    });
    let list = sole(|ty, _| matches!(ty, Type::List(_))).and_then(|(_, variant)| {
        let Type::List(item) = &variant.ty else {
            return None;
        };
        let (id, adapter) = (ident(&variant.name), serde_options::adapter(context, item));
        Some(quote! {
            fn from_array<'de, S: serde::de::SeqAccess<'de>>(items: S) -> Result<Self, S::Error> {
                use #runtime::{adapter::*, union::*};
                read_list::<#adapter, _, _>(items).map(Self::#id)
            }
        })
    });
    quote!(#object #list)
}

/// Whether a type, or any variant inside it, can be of the wanted kind.
fn can_be(
    definitions: &Definitions,
    ty: &Type,
    is_wanted: fn(&Type, Option<&Kind>) -> bool,
    inside: &[&Type],
) -> bool {
    let ty = definitions.on_wire(ty);
    match (ty, definitions.kind_of(ty)) {
        (Type::Any | Type::File, _) => true,
        _ if inside.contains(&ty) || inside.len() > guard::MAX_LEVELS => true,
        (_, Some(Kind::Union(nested))) => {
            let inside = [inside, &[ty]].concat();
            nested
                .iter()
                .any(|it| can_be(definitions, &it.ty, is_wanted, &inside))
        }
        (ty, kind) => is_wanted(ty, kind),
    }
}
