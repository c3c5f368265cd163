//! Writes the methods that stream the items of a list, page after page.

use proc_macro2::TokenStream;
use quote::quote;

use super::send::call;
use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::source::ident;
use crate::ir::{Kind, Operation, Payload, Type};
use crate::names::{Scope, snake};

/// Writes the method `stream`. With `x-page-token` and items that are a union, `stream` yields the
/// first variant, and each other variant has a method of its own, such as `row_stream`.
pub(super) fn methods(
    context: Context<'_>,
    operation: &Operation,
    names: &mut Scope,
) -> TokenStream {
    let Some(paging) = &operation.paging else {
        return TokenStream::new();
    };
    let (spell, call) = (context.outside_models(), call(context, operation));
    let failure = &operation.failures.payload;
    let (failure, failure_codec) = (spell.payload(failure), spell.codec(failure));
    let item_codec = spell.codec(&Payload::Data(paging.item.clone()));
    let mut method = |name: &str, item: &Type, pick: TokenStream, note: &str| {
        let (name, item) = (ident(&names.snake(name)), spell.of(item));
        let docs = own_docs(&format!(
            "Streams the items of every page, fetching each as it is reached.{note}"
        ));
        quote! {
            #docs
            #[inline]
            pub fn #name(self) -> impl Stream<Item = Result<#item, Error<#failure>>> + Send + Unpin + 'a {
                #call.pages::<#item_codec, _, #failure_codec>(#pick)
            }
        }
    };
    let definitions = &context.api.definitions;
    let is_split = paging.is_by_variant && !definitions.is_replaced(&paging.item);
    let (true, Type::Named(_), Some(Kind::Union(variants))) =
        (is_split, &paging.item, definitions.kind_of(&paging.item))
    else {
        return method("stream", &paging.item, quote!(Some), "");
    };
    let (union, mut accessors) = (spell.of(&paging.item), Scope::new(&[], ""));
    let of_variant = variants.iter().enumerate().map(|(index, variant)| {
        let name = match index {
            0 => "stream".to_owned(),
            _ => format!("{} stream", snake(&variant.name)),
        };
        let accessor = ident(&accessors.snake(&format!("into {}", variant.name)));
        let note = format!("\n\nIt fails on an item that is no `{}`.", variant.name);
        method(&name, &variant.ty, quote!(#union::#accessor), &note)
    });
    of_variant.collect()
}
