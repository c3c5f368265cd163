//! A crate that implements the stubs and serves them, written once for its user to edit.

use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;
use quote::quote;

use super::Context;
use super::docs::{docs_or, inline, own_docs};
use super::server::{
    Access, has_own_failures, is_secured, method_name, outcome, served, served_tags,
};
use super::source::{ident, spaced};
use crate::ir::{Api, Scheme, Tag};
use crate::names::{snake, type_name};
use crate::output::Files;
use crate::settings::Dependency;

/// The files of a crate in `folder`, which finds the stubs' crate at the path `stubs`. Unless it
/// `is_member` of a workspace around it, it is a workspace of its own.
pub(crate) fn files(
    api: &Api,
    name: &str,
    folder: &Path,
    stubs: &Path,
    is_member: bool,
) -> syn::Result<Files> {
    let context = Context { api, name };
    let text = |items| Ok::<_, syn::Error>(spaced(&prettyplease::unparse(&syn::parse2(items)?)));
    let modules: Vec<_> = served_tags(context).map(|tag| ident(&tag.module)).collect();
    let mut files = Files::from([
        (
            PathBuf::from("Cargo.toml"),
            manifest(name, folder, stubs, is_member),
        ),
        (
            PathBuf::from("src/hosting.rs"),
            include_str!("hosting.rs.in")
                .replace("STUBS", &context.crate_name("server_stub").to_string()),
        ),
        (PathBuf::from("src/main.rs"), text(main(context))?),
        (
            PathBuf::from("src/operations/mod.rs"),
            text(quote!(#![doc = " A module for each tag."] #(mod #modules;)*))?,
        ),
    ]);
    for tag in served_tags(context) {
        files.insert(
            format!("src/operations/{}.rs", tag.module).into(),
            text(implementation(context, tag))?,
        );
    }
    Ok(files)
}

fn manifest(name: &str, folder: &Path, stubs: &Path, is_member: bool) -> String {
    let package =
        snake(&folder.file_name().unwrap_or_default().to_string_lossy()).replace('_', "-");
    let own_workspace = match is_member {
        true => "",
        false => "\n# A workspace of its own, wherever it is.\n[workspace]\n",
    };
    let stubs = Dependency::at(stubs);
    format!(
        "[package]\nname = \"{}\"\nversion = \"0.1.0\"\nedition = \"2024\"\n\n[dependencies]\n\
         {name}-server-stub = {stubs}\n\
         tokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\", \"signal\", \"time\"] }}\n\n\
         [target.'cfg(unix)'.dependencies]\nfiledescriptor = \"0.8\"\nsocket2 = \"0.6\"\n\n\
         [dev-dependencies]\ntower = {{ version = \"0.5\", features = [\"util\"] }}\n{own_workspace}",
        package.trim_end_matches('-')
    )
}

fn main(context: Context<'_>) -> TokenStream {
    let stubs = context.crate_name("server_stub");
    let docs = format!(
        " Serves {}: `cargo run -- 127.0.0.1:8080`.",
        inline(&context.api.title)
    );
    let (imports, service, start, for_test) = match is_secured(context) {
        false => (
            quote!(Api),
            quote!(
                struct Service;
            ),
            quote!(let service = Service;),
            quote!(Service),
        ),
        true => (
            quote!({Api, AuthRequest, Authenticate, Problem, http, models}),
            authenticating_service(context),
            quote! {
                let secret = std::env::var("API_SECRET").unwrap_or_else(|_| {
                    let secret = models::uuid::Uuid::new_v4().simple().to_string();
                    println!("API_SECRET is not set, so the token, key or password is {secret}");
                    secret
                });
                let service = Service { secret };
            },
            quote!(Service {
                secret: "secret".to_owned()
            }),
        ),
    };
    let [all, base_path, serve_document, check_replies, into_service] = [
        "all",
        "base_path",
        "serve_document",
        "check_replies",
        "into_service",
    ]
    .map(|name| method_name(context, name));
    let path = path_of(context.api.first_server.as_deref().unwrap_or_default());
    let (base, document) = (
        path.as_str(),
        format!("{}/openapi.json", path.trim_end_matches('/')),
    );
    quote! {
        #![doc = #docs]
        #![recursion_limit = "4096"]
        mod hosting;
        mod operations;
        use #stubs::#imports;
        #[doc = " What the operations share: add a database pool or whatever else they need."]
        #service
        #[doc = " The API, below the path of the document's first server. Add layers and settings here."]
        fn api(service: Service) -> Api<Service> {
            let api = Api::new(service).#all().#base_path(#base).#serve_document("/openapi.json");
            if cfg!(debug_assertions) { api.#check_replies() } else { api }
        }
        #[tokio::main]
        async fn main() -> Result<(), Box<dyn std::error::Error>> {
            let address = std::env::args().nth(1).unwrap_or_else(|| "127.0.0.1:8080".to_owned());
            #start
            hosting::serve(api(service).into_dropshot(), address.parse()?).await
        }
        #[cfg(test)]
        mod tests {
            use #stubs::http::Request;
            use tower::ServiceExt;
            use super::{Service, api};
            #[doc = " Calls the API with no socket. Test your operations in the same way."]
            #[tokio::test]
            async fn the_document_is_served() {
                let service = api(#for_test).#into_service();
                let request = Request::get(#document).body(String::new()).unwrap();
                assert_eq!(service.oneshot(request).await.unwrap().status(), 200);
            }
        }
    }
}

/// The path of a server's URL, which may be relative: `/v2` for `https://example.com/v2/` and for `./v2`.
fn path_of(url: &str) -> String {
    let path = match url.split_once("//") {
        Some((_, host_and_path)) => host_and_path.split_once('/').unwrap_or_default().1,
        None => url,
    };
    let segments = path
        .split(['?', '#'])
        .take(1)
        .flat_map(|path| path.split('/'));
    let segments: Vec<_> = segments
        .filter(|segment| !matches!(*segment, "" | "." | ".."))
        .collect();
    format!("/{}", segments.join("/").replace(' ', "%20"))
}

/// A `Service` that takes one secret, in whichever ways the document's security schemes send it.
fn authenticating_service(context: Context<'_>) -> TokenStream {
    let mut credentials = std::collections::BTreeMap::new();
    for requirement in context
        .api
        .operations()
        .flat_map(|operation| operation.security.iter().flatten())
    {
        let name = &requirement.name;
        let credential = match &requirement.scheme {
            Scheme::Http(word) if word == "Basic" => {
                quote!(request.basic_auth().map(|(_, password)| password))
            }
            Scheme::Http(_) | Scheme::Transport => quote!(request.bearer_token().map(String::from)),
            Scheme::ApiKey(..) => quote!(request.api_key(#name).map(String::from)),
        };
        credentials.insert(credential.to_string(), credential);
    }
    let credentials = credentials.values();
    quote! {
        struct Service {
            secret: String,
        }
        #[doc = " Who is calling: add a user's id or role."]
        struct Caller;
        impl Authenticate for Service {
            type Caller = Caller;
            #[doc = " Lets whoever knows the one secret do everything. Replace it before real use."]
            async fn authenticate(&self, request: AuthRequest<'_>) -> Result<Caller, Problem> {
                if [#(#credentials),*].contains(&Some(self.secret.clone())) {
                    return Ok(Caller);
                }
                Err(Problem::new(http::StatusCode::UNAUTHORIZED, "The credentials are not valid."))
            }
        }
    }
}

/// The file that implements one tag's trait.
fn implementation(context: Context<'_>, tag: &Tag) -> TokenStream {
    let (stubs, name) = (context.crate_name("server_stub"), ident(&tag.trait_name));
    let methods = served(tag).map(|operation| {
        let (name, request) = (ident(&operation.name), ident(&type_name(&operation.name)));
        let docs = docs_or(&format!("`{} {}`", operation.method, operation.path), "");
        let caller = Access::of(operation)
            .caller()
            .map(|caller| quote!(_caller: #caller,));
        let outcome = outcome(context, operation);
        let convert = has_own_failures(context, operation).then(|| quote!(.into()));
        quote! {
            #docs
            async fn #name(&self, #caller _request: #request) -> #outcome {
                Err(Problem::not_implemented() #convert)
            }
        }
    });
    let methods: TokenStream = methods.collect();
    // Only the crates that the signatures name are imported, as an unused import is a warning.
    let spelled = methods.to_string();
    let crates = ["chrono", "serde_json", "uuid"]
        .into_iter()
        .filter(|name| spelled.contains(&format!("{name} :: ")))
        .map(ident);
    let docs = own_docs("Each method answers 501 until you write it.");
    quote! {
        #(use #stubs::models::#crates;)*
        use #stubs::*;
        #docs
        impl #name for crate::Service { #methods }
    }
}
