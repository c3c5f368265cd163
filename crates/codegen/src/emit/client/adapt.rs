//! Changes progenitor's builder where the spec says more than progenitor can be told.
//!
//! Its fields, setters, URL, query and headers stay. The wire names, the parameter styles and body
//! formats that it lacks, and the decoding of responses are put in.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::parse::Parser;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, ImplItem, ImplItemFn, Lit, LitStr, Pat, Stmt, parse2};

use super::builders::BODY;
use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::source::ident;
use crate::emit::spelling::constant;
use crate::ir::{Location, Operation, Parameter, Shape, Type};

pub(super) fn builder(
    context: Context<'_>,
    operation: &Operation,
    declaration: &mut syn::ItemStruct,
    functions: &mut syn::ItemImpl,
) -> syn::Result<()> {
    let docs = own_docs(&format!("The request builder of [`Client::{}`].", operation.name));
    declaration.attrs = attributes(
        quote!(#docs #[derive(Clone, Debug)] #[must_use = "nothing is sent until `send` is awaited"]),
    )?;
    for item in &mut functions.items {
        let ImplItem::Fn(function) = item else { continue };
        let parameter = operation.parameters.iter().find(|parameter| function.sig.ident == parameter.name);
        match (function.sig.ident.to_string().as_str(), parameter, &operation.body) {
            (_, Some(parameter), _) => setter(context, parameter, function)?,
            (BODY, _, Some(body)) => function.attrs = setter_docs(&body.docs, BODY, body.required)?,
            ("send", ..) => send(context, operation, function)?,
            _ => constructor(function),
        }
    }
    Ok(())
}

/// Only the client calls `new`, and clippy objects to its `client: client`.
fn constructor(function: &mut ImplItemFn) {
    function.vis = syn::Visibility::Inherited;
    if let Some(Stmt::Expr(Expr::Struct(literal), _)) = function.block.stmts.first_mut() {
        literal.fields.iter_mut().take(1).for_each(|client| client.colon_token = None);
    }
}

fn attributes(tokens: TokenStream) -> syn::Result<Vec<Attribute>> {
    Attribute::parse_outer.parse2(tokens)
}

fn setter_docs(docs: &str, name: &str, required: bool) -> syn::Result<Vec<Attribute>> {
    let docs = if docs.trim().is_empty() { format!("Sets `{name}`.") } else { docs.to_owned() };
    attributes(docs_or(&if required { format!("Required. {docs}") } else { docs }, ""))
}

fn setter(context: Context<'_>, parameter: &Parameter, function: &mut ImplItemFn) -> syn::Result<()> {
    // progenitor's would take nothing but a `Vec` of the exact item type.
    if let Type::List(item) = &parameter.ty {
        let (name, item) = (ident(&parameter.name), context.outside_models().of(item));
        let items = quote!(values.into_iter().map(Into::into).collect());
        let value = if parameter.required { items } else { quote!(Some(#items)) };
        *function = parse2(quote! {
            pub fn #name(mut self, values: impl IntoIterator<Item = impl Into<#item>>) -> Self {
                self.#name = Ok(#value);
                self
            }
        })?;
    }
    function.attrs = setter_docs(&parameter.docs, &parameter.name, parameter.required)?;
    Ok(())
}

fn send(context: Context<'_>, operation: &Operation, function: &mut ImplItemFn) -> syn::Result<()> {
    let spell = context.outside_models();
    let (success, failure) = (&operation.successes.payload, &operation.failures.payload);
    let (success_type, failure_type) = (spell.payload(success), spell.payload(failure));
    function.attrs = attributes(own_docs("Sends the request."))?;
    function.sig.output = parse2(quote!(-> Result<Response<#success_type>, Error<#failure_type>>))?;

    // progenitor's statements: take the fields apart, unwrap each, then the URL, the header map with
    // dropshot's version header, each header, the request, and from `info` on its own transport.
    let statements = &mut function.block.stmts;
    let find = |statements: &[Stmt], name: &str| {
        let position =
            statements.iter().rposition(|statement| bound_name(statement).is_some_and(|bound| bound == name));
        position.ok_or_else(|| {
            syn::Error::new(proc_macro2::Span::call_site(), format!("progenitor's `send` has no `{name}`"))
        })
    };
    statements.truncate(find(statements, "info")?);
    let header_map = find(statements, "header_map")?;
    let headers = operation
        .parameters
        .iter()
        .filter(|parameter| matches!(parameter.location, Location::Header | Location::Cookie));
    let has_headers = headers.count() > 0;
    let own_map = has_headers
        .then(|| parse2(quote!(let mut header_map = reqwest::header::HeaderMap::new();)))
        .transpose()?;
    statements.splice(header_map..header_map + 2, own_map);
    let encodings = operation
        .parameters
        .iter()
        .enumerate()
        .filter_map(|(index, parameter)| encoding(operation, index, parameter));
    statements
        .splice(header_map - 1..header_map - 1, encodings.map(parse2).collect::<syn::Result<Vec<_>>>()?);

    let body = operation.body.as_ref().map(|body| {
        let (codec, constant) = (spell.codec(&body.bodies.payload), constant(operation));
        let value = if body.required { quote!(Some(body)) } else { quote!(body) };
        parse2(quote!(request.content::<#codec>(&operations::#constant, #value)?))
    });
    let mut wire = Wire { operation, has_headers, body: body.transpose()?, request: None };
    statements[header_map - 1..].iter_mut().for_each(|statement| wire.visit_stmt_mut(statement));
    let request = wire.request;
    let (success, failure, constant) = (spell.codec(success), spell.codec(failure), constant(operation));
    let call = quote!(client.transport.send::<#success, #failure>(&operations::#constant, #request).await);
    statements.push(Stmt::Expr(parse2(call)?, None));
    Ok(())
}

fn bound_name(statement: &Stmt) -> Option<&syn::Ident> {
    match statement {
        Stmt::Local(syn::Local { pat: Pat::Ident(pattern), .. }) => Some(&pattern.ident),
        _ => None,
    }
}

/// A statement that turns a parameter into text, unless progenitor writes it correctly itself.
fn encoding(operation: &Operation, index: usize, parameter: &Parameter) -> Option<TokenStream> {
    let displays_as_sent = matches!(parameter.ty, Type::Uuid | Type::Integer(_) | Type::Boolean);
    let function = match (parameter.location, &parameter.shape) {
        (_, Shape::Exploded(_) | Shape::Deep(_)) => quote!(parameter_pairs),
        (_, Shape::Json | Shape::Joined(..) | Shape::Scalar) => quote!(parameter_text),
        (Location::Query, _) => return None,
        (Location::Path | Location::Header, _) if displays_as_sent => return None,
        (Location::Header, _) if parameter.ty == Type::String => return None,
        _ => quote!(parameter_text),
    };
    let (name, constant, index) =
        (ident(&parameter.name), constant(operation), Literal::usize_unsuffixed(index));
    let table = quote!(&operations::#constant.parameters[#index]);
    let encoded = match parameter.required {
        true => quote!(#function(#table, &#name)),
        false => quote!(#name.map(|value| #function(#table, &value)).transpose()),
    };
    Some(quote!(let #name = #encoded?;))
}

/// Rewrites the statements that build the request.
struct Wire<'a> {
    operation: &'a Operation,
    has_headers: bool,
    /// The call that adds the body, in place of the `.query(…)` that stood for it.
    body: Option<syn::ExprTry>,
    /// What progenitor calls the request, which depends on the parameters' names.
    request: Option<syn::Ident>,
}

impl Wire<'_> {
    fn restore_name(&self, argument: Option<&mut Expr>) {
        let Some(Expr::Lit(syn::ExprLit { lit: Lit::Str(name), .. })) = argument else { return };
        if let Some(parameter) =
            self.operation.parameters.iter().find(|parameter| parameter.name == name.value())
        {
            let wire_name =
                if parameter.location == Location::Cookie { "Cookie" } else { &parameter.wire_name };
            *name = LitStr::new(wire_name, name.span());
        }
    }
}

impl VisitMut for Wire<'_> {
    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        // Only the request has an attribute: `allow(unused_mut)`, for hooks that are gone.
        if let (Pat::Ident(pattern), false) = (&mut local.pat, local.attrs.is_empty()) {
            (local.attrs, pattern.mutability) = (Vec::new(), None);
            self.request = Some(pattern.ident.clone());
        }
        visit_mut::visit_local_mut(self, local);
    }

    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        let is_body =
            self.body.is_some() && matches!(expression, Expr::MethodCall(call) if stands_for_body(call));
        visit_mut::visit_expr_mut(self, expression);
        match expression {
            Expr::MethodCall(query) if is_body => {
                let Some(mut body) = self.body.take() else { return };
                if let Expr::MethodCall(content) = &mut *body.expr {
                    std::mem::swap(&mut content.receiver, &mut query.receiver);
                }
                *expression = Expr::Try(body);
            }
            Expr::MethodCall(call) if call.method == "headers" && !self.has_headers => {
                *expression = std::mem::replace(&mut *call.receiver, Expr::PLACEHOLDER);
            }
            Expr::MethodCall(call) if call.method == "append" => self.restore_name(call.args.first_mut()),
            Expr::Call(call) if call.args.len() == 2 => self.restore_name(call.args.first_mut()),
            _ => {}
        }
    }
}

/// Whether this is `.query(&QueryParam::new("body", …))`.
fn stands_for_body(call: &syn::ExprMethodCall) -> bool {
    let Some(Expr::Reference(argument)) = call.args.first() else { return false };
    let Expr::Call(new) = &*argument.expr else { return false };
    matches!(new.args.first(), Some(Expr::Lit(syn::ExprLit { lit: Lit::Str(name), .. })) if name.value() == BODY)
}
