//! Reads the extensions that say how a list's pages follow one another: `x-pages` and
//! `x-dropshot-pagination` on an operation, and `x-page-token` on a parameter.

use super::lowering::Lowering;
use super::styles::is_scalar;
use crate::document::Node;
use crate::ir::{Bodies, Definitions, Format, NextPage, Paging, Parameter, Payload, Type};
use crate::schema::Keyword;

const KEYS: &[&str] = &[
    "by",
    "items",
    "parameter",
    "next",
    "first",
    "more",
    "totalItems",
    "totalPages",
];

/// Why an extension does not fit its operation.
type Mismatch = String;
type Path = Vec<String>;

/// The parts of an operation that a paging extension refers to.
struct PagedOperation<'a, 'd> {
    lowering: &'a Lowering<'d>,
    definitions: &'a Definitions,
    parameters: &'a [Parameter],
    /// Each parameter's node, if the document declares it.
    nodes: &'a [Option<&'d Node>],
    /// The type of the first JSON success.
    page: Option<&'a Type>,
}

impl<'d> Lowering<'d> {
    /// `nodes` has each parameter's node, if the document declares it.
    pub(super) fn paging(
        &self,
        operation: &Node,
        parameters: &[Parameter],
        nodes: &[Option<&'d Node>],
        successes: &Bodies,
    ) -> Option<Paging> {
        let mut contents = successes.contents.iter();
        let page = contents.find_map(|content| match (&content.format, &content.payload) {
            (Format::Json, Payload::Data(ty)) => Some(ty),
            _ => None,
        });
        let list = PagedOperation {
            lowering: self,
            definitions: self.types.definitions(),
            parameters,
            nodes,
            page,
        };
        let mut nodes = nodes.iter().enumerate();
        if let Some((index, marker)) =
            nodes.find_map(|(index, node)| Some((index, (*node)?.get("x-page-token")?)))
        {
            return self.page_token(&list, index, marker);
        }
        let (marker, paging) = if let Some(marker) = operation.get("x-pages") {
            self.reader.expect_keys(marker, "`x-pages`", KEYS);
            (marker, list.described_by(marker))
        } else {
            let marker = operation.get("x-dropshot-pagination");
            let marker = marker.filter(|marker| marker.as_text() != Some("false"))?;
            (marker, list.of_dropshot())
        };
        let warn = |mismatch| {
            let message = format!("the operation gets no `stream`: {mismatch}");
            let remedy = "correct the extension, or the operation";
            self.reader.warn(marker, message, remedy);
        };
        paging.map_err(warn).ok()
    }

    fn page_token(
        &self,
        list: &PagedOperation<'_, '_>,
        index: usize,
        marker: &Node,
    ) -> Option<Paging> {
        let what = "`x-page-token`";
        self.reader.expect_keys(marker, what, &["items", "next"]);
        let [items, next] =
            ["items", "next"].map(|key| self.reader.required_text(marker, key, what));
        let paging = items.zip(next).and_then(|(items, next)| {
            let next = NextPage::Token(index, list.token_at(next).ok()?);
            list.paging(items, next).ok()
        });
        let parameter = &list.parameters[index];
        let paging = paging
            .filter(|_| !parameter.required && is_scalar(self.types.definitions(), &parameter.ty));
        if paging.is_none() {
            let message = "`x-page-token` does not fit an operation that takes this parameter";
            let remedy = "the parameter is an optional string; `items` names an array of the response, and `next` a string";
            self.reader.error(marker, message, remedy);
        }
        Some(Paging {
            is_by_variant: true,
            ..paging?
        })
    }
}

impl PagedOperation<'_, '_> {
    fn of_dropshot(&self) -> Result<Paging, Mismatch> {
        let next = self.token_at("next_page")?;
        let next = NextPage::DropshotToken(self.index_of("page_token")?, next);
        self.paging("items", next)
    }

    fn described_by(&self, marker: &Node) -> Result<Paging, Mismatch> {
        let text = |key| marker.text(key).ok_or(format!("`x-pages` has no `{key}`"));
        let is_count = |ty: &Type| matches!(ty, Type::Integer(_) | Type::Number);
        // The index of the parameter that counts, and its value for the first page.
        let counter = |usual_first| {
            let index = self.index_of(text("parameter")?)?;
            if !is_count(&self.parameters[index].ty) {
                return Err("its `parameter` is not a number".to_owned());
            }
            let first = match marker.text("first") {
                Some(first) => first.parse().map_err(|_| "`first` is not a whole number")?,
                None => self.first_in_schema(index).unwrap_or(usual_first),
            };
            Ok((index, first))
        };
        let next = match text("by")? {
            "token" => NextPage::Token(
                self.index_of(text("parameter")?)?,
                self.token_at(text("next")?)?,
            ),
            "offset" => counter(0).map(|(index, first)| NextPage::Offset(index, first))?,
            "number" => counter(1).map(|(index, first)| NextPage::Number(index, first))?,
            "url" => NextPage::Url(self.token_at(text("next")?)?),
            "link" => NextPage::Link,
            other => {
                return Err(format!(
                    "`by` is `{other}`, not `token`, `offset`, `number`, `url` or `link`"
                ));
            }
        };
        let optional = |key, what, fits: &dyn Fn(&Type) -> bool| {
            let path = marker.text(key).map(|path| self.checked(path, what, fits));
            path.transpose()
        };
        Ok(Paging {
            more: optional("more", "a boolean", &|ty| *ty == Type::Boolean)?,
            total_items: optional("totalItems", "a number", &is_count)?,
            total_pages: optional("totalPages", "a number", &is_count)?,
            ..self.paging(marker.text("items").unwrap_or_default(), next)?
        })
    }

    /// The number of the first page or item, from the parameter's `default` or `minimum`. If the
    /// server counts pages from 0 and we assumed 1, the second request would ask for page 2 and
    /// skip page 1.
    fn first_in_schema(&self, index: usize) -> Option<u64> {
        let schema = self.lowering.merged(self.nodes[index]?.get("schema")?);
        let first = schema
            .text(Keyword::Default)
            .or(schema.text(Keyword::Minimum))?;
        let first = first.parse::<f64>().ok().filter(|first| *first >= 0.0)?;
        Some(first as u64)
    }

    fn paging(&self, items: &str, next: NextPage) -> Result<Paging, Mismatch> {
        match self.follow(items)? {
            (items, Type::List(item), items_optional) => Ok(Paging {
                items,
                items_optional,
                item: (**item).clone(),
                next,
                more: None,
                total_items: None,
                total_pages: None,
                is_by_variant: false,
            }),
            _ if items.is_empty() => Err("the response is no array, so name its `items`".into()),
            _ => Err(format!("`{items}` in the response is not an array")),
        }
    }

    fn index_of(&self, name: &str) -> Result<usize, Mismatch> {
        let mut parameters = self.parameters.iter();
        let index = parameters.position(|parameter| parameter.wire_name == name);
        index.ok_or(format!("it has no parameter `{name}`"))
    }

    fn token_at(&self, path: &str) -> Result<Path, Mismatch> {
        let definitions = self.definitions;
        self.checked(path, "a string or a number", &|ty| {
            is_scalar(definitions, ty)
        })
    }

    /// The fields along a dotted path, if the type at its end `fits`. `what` describes such a type.
    fn checked(
        &self,
        path: &str,
        what: &str,
        fits: &dyn Fn(&Type) -> bool,
    ) -> Result<Path, Mismatch> {
        match self.follow(path)? {
            (steps, ty, _) if fits(ty) => Ok(steps),
            _ => Err(format!("`{path}` in the response is not {what}")),
        }
    }

    /// The fields along a dotted path, the type at its end, and whether a page may lack that value.
    fn follow(&self, path: &str) -> Result<(Path, &Type, bool), Mismatch> {
        let definitions = self.definitions;
        let mut ty = self.page.ok_or("it has no JSON response")?;
        let (mut steps, mut is_optional, mut rest) = (Vec::new(), false, path);
        while !rest.is_empty() {
            // A field's own name may have dots, as `@odata.nextLink` does.
            let fields = definitions.fields_of(ty).unwrap_or_default().iter();
            let after = |name: &str| match rest.strip_prefix(name)? {
                "" => Some(""),
                longer => longer.strip_prefix('.'),
            };
            let found = fields.filter_map(|field| Some((field, after(&field.wire_name)?)));
            let (field, after) = found
                .min_by_key(|(_, after)| after.len())
                .ok_or(format!("the response has no field `{path}`"))?;
            is_optional |= !field.required || field.ty != *field.ty.non_null();
            steps.push(field.wire_name.clone());
            (ty, rest) = (&field.ty, after);
        }
        Ok((steps, definitions.on_wire(ty).non_null(), is_optional))
    }
}
