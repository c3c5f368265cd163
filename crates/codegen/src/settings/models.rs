//! The settings that shape the models, checked and ready for lowering and the emitters.

use proc_macro2::TokenStream;
use quote::ToTokens;

use super::{NameSettings, Options, Part, Setting, Zone};
use crate::diagnostics::{Finding, Report, Span};

/// Keeps syn, which recurses, from running out of stack.
const MAX_RUST_BYTES: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) struct ModelSettings {
    /// Further derives for every model. `JsonSchema` is never among them: see `schemars`.
    pub(crate) derives: Vec<RustCode>,
    /// The user's types, by the key of a schema under `components`.
    pub(crate) replace: Vec<Replacement>,
    /// The user's types, by the value of `format`.
    pub(crate) formats: Vec<Replacement>,
    /// The zone of a date-time that comes without one. With `None`, such a value is an error.
    pub(crate) date_time_without_zone: Option<Zone>,
    /// Whether `null` is read as empty where an array or a map belongs.
    pub(crate) null_as_empty: bool,
    /// Whether `type: object` with no other rule reads any value.
    pub(crate) bare_object_as_any: bool,
    pub(crate) names: NameSettings,
    /// Whether the models implement `schemars::JsonSchema`.
    pub(crate) schemars: bool,
    /// Whether stubs are generated, which need more of an operation's table than a client does.
    pub(crate) has_stubs: bool,
    /// Whether the stubs' methods have no default bodies.
    pub(crate) required_methods: bool,
}

/// A type of the user's that stands in for a generated one.
#[derive(Clone, Debug)]
pub(crate) struct Replacement {
    /// The component or the format.
    pub(crate) name: String,
    /// Where the settings give `name`.
    pub(crate) span: Span,
    pub(crate) ty: RustCode,
}

/// A path or type that syn has parsed. It is kept as text because tokens cannot cross threads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RustCode(String);

impl RustCode {
    /// The tokens with a space between each two, as in `shop :: Money`.
    pub(crate) fn text(&self) -> &str {
        &self.0
    }

    /// Whether this path names the trait of the standard library or serde that is called `name`.
    pub(crate) fn is_standard(&self, name: &str) -> bool {
        let mut steps = self
            .0
            .split(':')
            .map(str::trim)
            .filter(|step| !step.is_empty());
        steps.next_back() == Some(name)
            && steps
                .next()
                .is_none_or(|first| ["core", "serde", "std"].contains(&first))
    }
}

impl ToTokens for RustCode {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.0.parse::<TokenStream>());
    }
}

impl Default for ModelSettings {
    fn default() -> Self {
        Self::new(&Options::new(""), &Report::default())
    }
}

impl ModelSettings {
    /// Reports and leaves out each path or type that is not Rust.
    pub(crate) fn new(options: &Options, report: &Report) -> Self {
        let mut schemars = options.parts.contains(&Part::Server);
        let mut derives = Vec::new();
        for path in options
            .derives
            .iter()
            .filter_map(|derive| parse_derive(derive, report))
        {
            let code = RustCode(path.to_token_stream().to_string());
            let words = Vec::from_iter(path.segments.iter().map(|it| it.ident.to_string()));
            // Another crate's `JsonSchema`, such as that of a renamed schemars 1, is any other derive.
            if words == ["JsonSchema"] || words == ["schemars", "JsonSchema"] {
                schemars = true;
            } else if !derives.contains(&code) {
                derives.push(code);
            }
        }
        let replacements = |pairs: &[(Setting, Setting)]| {
            let replacement = |(name, ty): &(Setting, Setting)| {
                Some(Replacement {
                    name: name.text.clone(),
                    span: name.span,
                    ty: parse_type(ty, report)?,
                })
            };
            pairs.iter().filter_map(replacement).collect()
        };
        Self {
            derives,
            replace: replacements(&options.replace),
            formats: replacements(&options.formats),
            date_time_without_zone: options.date_time_without_zone,
            null_as_empty: options.null_as_empty,
            bare_object_as_any: options.bare_object_as_any,
            names: options.names.clone(),
            schemars,
            has_stubs: options.parts.contains(&Part::Server),
            required_methods: options.required_methods,
        }
    }
}

fn parse<T: syn::parse::Parse>(text: &str) -> Option<T> {
    (text.len() <= MAX_RUST_BYTES).then(|| syn::parse_str(text).ok())?
}

fn parse_derive(setting: &Setting, report: &Report) -> Option<syn::Path> {
    let path = parse::<syn::Path>(&setting.text).filter(|path| {
        path.segments
            .iter()
            .all(|segment| segment.arguments.is_none())
    });
    if path.is_none() {
        let message = format!("`{}` is not the path of a derive macro", setting.text);
        report.add(Finding::error(
            setting.span,
            message,
            "give one path, such as `utoipa::ToSchema`",
        ));
    }
    path
}

fn parse_type(setting: &Setting, report: &Report) -> Option<RustCode> {
    let ty = parse::<syn::Type>(&setting.text).filter(|ty| {
        matches!(
            ty,
            syn::Type::Path(_) | syn::Type::Array(_) | syn::Type::Tuple(_)
        )
    });
    if ty.is_none() {
        let message = format!("`{}` is not a Rust type that a model can own", setting.text);
        report.add(Finding::error(
            setting.span,
            message,
            "give one type, such as `rust_decimal::Decimal`",
        ));
    }
    Some(RustCode(ty?.to_token_stream().to_string()))
}
