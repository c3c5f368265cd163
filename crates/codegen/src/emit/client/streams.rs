//! Streams over the pages of a list, which progenitor writes only for dropshot's own page tokens.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::source::ident;
use crate::ir::{Kind, Operation, Paging, Step, Type};
use crate::names::{Scope, snake};

/// `stream`. Where items are a union it yields the first variant, and each other has its own.
pub(super) fn functions(
    context: Context<'_>,
    operation: &Operation,
) -> syn::Result<Vec<syn::ImplItem>> {
    let Some(paging) = &operation.paging else {
        return Ok(Vec::new());
    };
    let items = reach(&paging.items);
    let items = match paging.items.iter().any(|step| step.options > 0) {
        true => quote!(#items.unwrap_or_default()),
        false => items,
    };
    let function = |name: &str, item, items, note: &str| {
        syn::parse2(stream(context, operation, paging, name, item, items, note))
    };
    let (Type::Named(_), Some(Kind::Union(variants))) =
        (&paging.item, context.api.definitions.kind_of(&paging.item))
    else {
        return Ok(vec![function(
            "stream",
            &paging.item,
            quote!(Some(#items)),
            "",
        )?]);
    };
    let union = context.outside_models().of(&paging.item);
    let (mut names, mut accessors) = (Scope::new(&[], ""), Scope::new(&[], ""));
    operation
        .parameters
        .iter()
        .for_each(|parameter| drop(names.snake(&parameter.name)));
    let of_variant = variants.iter().enumerate().map(|(index, variant)| {
        let name = names.snake(&if index == 0 {
            "stream".to_owned()
        } else {
            format!("{} stream", snake(&variant.name))
        });
        let accessor = ident(&accessors.snake(&format!("into {}", variant.name)));
        let note = format!("\n\nIt fails on an item that is no `{}`.", variant.name);
        function(
            &name,
            &variant.ty,
            quote!(#items.into_iter().map(#union::#accessor).collect()),
            &note,
        )
    });
    of_variant.collect()
}

fn stream(
    context: Context<'_>,
    operation: &Operation,
    paging: &Paging,
    name: &str,
    item: &Type,
    items: TokenStream,
    note: &str,
) -> TokenStream {
    let spell = context.outside_models();
    let (name, item, failure) = (
        ident(name),
        spell.of(item),
        spell.payload(&operation.failures.payload),
    );
    let (token, next) = (ident(&paging.parameter), reach(&paging.next));
    let next = if paging.next.iter().any(|step| step.options > 0) {
        next
    } else {
        quote!(Some(#next))
    };
    let docs = own_docs(&format!(
        "Streams the items of every page, fetching each as it is reached.{note}"
    ));
    quote! {
        #docs
        pub fn #name(self) -> impl Stream<Item = Result<#item, Error<#failure>>> + Send + Unpin + 'a {
            walk(
                move |token| match token {
                    Some(token) => self.clone().#token(token).send(),
                    None => self.clone().send(),
                },
                |page| {
                    let next = #next;
                    (#items, next)
                },
            )
        }
    }
}

/// An expression that takes the end of a path out of `page`: an `Option` if any step may be absent.
fn reach(steps: &[Step]) -> TokenStream {
    let mut expression = quote!(page);
    let mut is_option = false;
    for (index, step) in steps.iter().enumerate() {
        let mut field = ident(&step.field).into_token_stream();
        // The items and the token may be inside the same optional object.
        field.extend(
            (step.options > 0 && !is_option && index + 1 < steps.len()).then(|| quote!(.clone())),
        );
        field.extend((step.options == 2).then(|| quote!(.flatten())));
        expression = match (is_option, step.options) {
            (false, _) => quote!(#expression.#field),
            (true, 0) => quote!(#expression.map(|part| part.#field)),
            (true, _) => quote!(#expression.and_then(|part| part.#field)),
        };
        is_option |= step.options > 0;
    }
    expression
}
