//! Writes a struct that can gain optional fields without breaking anyone: `#[non_exhaustive]`, with
//! a constructor for the required ones. Models and the stubs' requests are both such records.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::source::ident;
use super::spelling::{Spelling, wrapped};
use crate::ir::Type;

pub(super) struct Member {
    pub(super) name: Ident,
    pub(super) attributes: TokenStream,
    /// The field's type, less the `Option` of an optional one.
    pub(super) ty: TokenStream,
    /// The type that `new` or a setter takes for the field, such as `impl Into<String>`.
    pub(super) argument: TokenStream,
    /// The expression that turns that argument into the field's type, such as `name.into()`.
    pub(super) value: TokenStream,
    pub(super) start: Start,
    pub(super) is_public: bool,
    /// Whether `Debug` hides its value.
    pub(super) is_secret: bool,
}

/// What a field holds after `new`.
pub(super) enum Start {
    Argument,
    Absent,
    Preset(TokenStream),
}

impl Member {
    /// A field that takes exactly its own type.
    pub(super) fn exact(
        name: &str,
        attributes: TokenStream,
        ty: TokenStream,
        start: Start,
    ) -> Self {
        let name = ident(name);
        Self {
            value: quote!(#name),
            argument: ty.clone(),
            name,
            attributes,
            ty,
            start,
            is_public: true,
            is_secret: false,
        }
    }

    /// A field that takes anything close enough to its type, such as a `&str` for a `String`.
    pub(super) fn lenient(
        name: &str,
        attributes: TokenStream,
        ty: &Type,
        boxed: bool,
        start: Start,
        spell: Spelling<'_>,
    ) -> Self {
        let exact = Self::exact(name, attributes, spell.of(ty), start);
        let (name, plain) = (&exact.name, spell.of(ty.non_null()));
        match ty {
            Type::Nullable(_) if boxed => Self {
                ty: quote!(Option<Box<#plain>>),
                value: quote!(#name.map(Box::new)),
                ..exact
            },
            _ if boxed => Self {
                ty: wrapped(quote!(Box), plain),
                value: quote!(Box::new(#name)),
                ..exact
            },
            Type::String => Self {
                argument: quote!(impl Into<String>),
                value: quote!(#name.into()),
                ..exact
            },
            _ => exact,
        }
    }

    pub(super) fn declaration(&self) -> TokenStream {
        let Self {
            name,
            attributes,
            ty,
            ..
        } = self;
        let visibility = self.is_public.then(|| quote!(pub));
        match self.start {
            Start::Absent => quote!(#attributes #visibility #name: Option<#ty>),
            _ => quote!(#attributes #visibility #name: #ty),
        }
    }
}

/// A `Debug` that hides the secret members. `None` if there are none, so that it can be derived.
pub(super) fn hiding_debug(
    name: &Ident,
    lifetime: TokenStream,
    members: &[Member],
) -> Option<TokenStream> {
    members.iter().find(|member| member.is_secret)?;
    let fields = members
        .iter()
        .filter(|member| member.is_public)
        .map(|member| {
            let (name, text) = (&member.name, member.name.to_string());
            match (member.is_secret, &member.start) {
                (false, _) => quote!(.field(#text, &self.#name)),
                (true, Start::Absent) => {
                    quote!(.field(#text, &self.#name.as_ref().map(|_| "<hidden>")))
                }
                (true, _) => quote!(.field(#text, &"<hidden>")),
            }
        });
    let text = name.to_string();
    Some(quote! {
        impl std::fmt::Debug for #name #lifetime {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.debug_struct(#text) #(#fields)* .finish()
            }
        }
    })
}

/// `impl` blocks with `new` and further methods, and `Default` where `new` takes nothing.
///
/// Functions are `#[inline]` so that a debug build compiles only those that a program calls.
pub(super) fn constructor(name: &Ident, members: &[Member], methods: TokenStream) -> TokenStream {
    let required: Vec<_> = members
        .iter()
        .filter(|member| matches!(member.start, Start::Argument))
        .collect();
    let arguments = required
        .iter()
        .map(|Member { name, argument, .. }| quote!(#name: #argument));
    let values = members.iter().map(
        |Member {
             name, value, start, ..
         }| match start {
            Start::Argument if value.clone().into_iter().count() == 1 => quote!(#name),
            Start::Argument => quote!(#name: #value),
            Start::Absent => quote!(#name: None),
            Start::Preset(preset) => quote!(#name: #preset),
        },
    );

    let default = required.is_empty().then(|| {
        quote! {
            impl Default for #name {
                #[inline]
                fn default() -> Self {
                    Self::new()
                }
            }
        }
    });
    quote! {
        impl #name {
            #[doc = " Takes the fields that are required and have no default."]
            #[inline]
            pub fn new(#(#arguments),*) -> Self {
                Self { #(#values),* }
            }
            #methods
        }
        #default
    }
}
