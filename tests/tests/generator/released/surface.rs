//! Lists what a crate's users can name, from its source: one fact to a line.
//!
//! An item is listed under the path by which users reach it, so moving it between private modules
//! changes nothing. Whatever is `#[doc(hidden)]` is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use quote::ToTokens;
use syn::{Attribute, FnArg, ImplItem, Item, ItemImpl, Signature, TraitItem, UseTree, Visibility};

/// The traits whose implementations users rely on. The others belong to the generated code itself.
const PUBLIC_TRAITS: &str = "AsRef Clone Copy Debug Default Deref DerefMut Deserialize Display Eq \
    Error From FromStr Hash IntoIterator JsonSchema Ord PartialEq PartialOrd Serialize TryFrom";

/// The facts about each public item, by the item's path.
pub(crate) type Surface = BTreeMap<String, BTreeSet<String>>;

/// Reads the crate whose root file is `root`, and names its items as `name::Item`.
pub(crate) fn of_crate(name: &str, root: &Path, read: &dyn Fn(&Path) -> Option<String>) -> Surface {
    let mut source = Source::default();
    let text = read(root).unwrap_or_else(|| panic!("there is no {}", root.display()));
    let items = syn::parse_file(&text).unwrap().items;
    source.add_module(Vec::new(), items, root.with_file_name(""), read);
    let mut surface = Surface::new();
    source.describe_module(&[], name, &mut surface);
    surface
}

/// A surface as it is kept in a file: each path, and under it the facts, indented.
pub(crate) fn to_text(surface: &Surface) -> String {
    let mut text = String::new();
    for (path, facts) in surface {
        text += &format!("{path}\n");
        text.extend(facts.iter().map(|fact| format!("  {fact}\n")));
    }
    text
}

/// The facts of a kept surface that no longer hold, each as `path: fact`.
pub(crate) fn lost(kept: &str, now: &Surface) -> Vec<String> {
    let (mut path, mut lost) = ("", Vec::new());
    for line in kept.lines() {
        match line.strip_prefix("  ") {
            None => path = line,
            Some(fact) if now.get(path).is_some_and(|facts| facts.contains(fact)) => {}
            Some(fact) => lost.push(format!("{path}: {fact}")),
        }
    }
    lost
}

/// The names of the modules that lead from the crate's root to one module.
type ModulePath = Vec<String>;

#[derive(Default)]
struct Source {
    modules: BTreeMap<ModulePath, Vec<Item>>,
    /// Each `impl` block and its module, by the name of the type that it is for.
    impls: BTreeMap<String, Vec<(ModulePath, ItemImpl)>>,
}

/// What a public name of a module stands for.
#[derive(Clone)]
enum Export<'s> {
    Module(ModulePath),
    Item(ModulePath, &'s Item),
    /// An item of another crate, by its path.
    Foreign(String),
}

impl Source {
    fn add_module(
        &mut self,
        path: ModulePath,
        items: Vec<Item>,
        folder: PathBuf,
        read: &dyn Fn(&Path) -> Option<String>,
    ) {
        for item in &items {
            match item {
                Item::Mod(module) => {
                    let name = module.ident.to_string();
                    let folder = folder.join(&name);
                    let items = match &module.content {
                        Some((_, items)) => items.clone(),
                        None => {
                            let text = read(&folder.with_extension("rs"))
                                .or_else(|| read(&folder.join("mod.rs")));
                            syn::parse_file(&text.unwrap()).unwrap().items
                        }
                    };
                    self.add_module([&path[..], &[name]].concat(), items, folder, read);
                }
                Item::Impl(block) if !is_hidden(&block.attrs) => {
                    let name = text(&block.self_ty).split('<').next().unwrap().to_owned();
                    let blocks = self.impls.entry(name).or_default();
                    blocks.push((path.clone(), block.clone()));
                }
                _ => {}
            }
        }
        self.modules.insert(path, items);
    }

    /// The public names of a module: its own items, and what it re-exports.
    fn exports(&self, module: &[String]) -> Vec<(String, Export<'_>)> {
        let mut exports = Vec::new();
        for item in &self.modules[module] {
            match (item, public_name(item)) {
                (Item::Use(used), _) if is_public(&used.vis, &used.attrs) => {
                    self.follow(module, Vec::new(), &used.tree, &mut exports);
                }
                (Item::Mod(_), Some(name)) => {
                    exports.push((name.clone(), Export::Module([module, &[name]].concat())));
                }
                (_, Some(name)) => exports.push((name, Export::Item(module.to_vec(), item))),
                _ => {}
            }
        }
        exports
    }

    /// Adds what one branch of a `pub use` brings in. `prefix` is the path that leads to the branch.
    fn follow<'s>(
        &'s self,
        module: &[String],
        prefix: Vec<String>,
        tree: &UseTree,
        exports: &mut Vec<(String, Export<'s>)>,
    ) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                let prefix = [prefix, vec![step.ident.to_string()]].concat();
                return self.follow(module, prefix, &step.tree, exports);
            }
            UseTree::Group(group) => {
                let follow = |tree| self.follow(module, prefix.clone(), tree, exports);
                return group.items.iter().for_each(follow);
            }
            UseTree::Glob(_) => ("*".to_owned(), "*".to_owned()),
            UseTree::Name(it) => (it.ident.to_string(), it.ident.to_string()),
            UseTree::Rename(it) => (it.ident.to_string(), it.rename.to_string()),
        };
        let mut from = module.to_vec();
        for step in &prefix {
            match step.as_str() {
                "self" => {}
                "crate" => from.clear(),
                "super" => drop(from.pop()),
                _ => from.push(step.clone()),
            }
        }
        if prefix.is_empty() || !self.modules.contains_key(&from) {
            let path = [prefix, vec![name]].concat().join("::");
            return exports.push((alias, Export::Foreign(path)));
        }
        for (found, export) in self.exports(&from) {
            if name == "*" {
                exports.push((found, export));
            } else if found == name {
                exports.push((alias.clone(), export));
            }
        }
    }

    fn describe_module(&self, module: &[String], public_path: &str, surface: &mut Surface) {
        for (name, export) in self.exports(module) {
            let path = format!("{public_path}::{name}");
            let facts = match export {
                Export::Module(inner) => {
                    self.describe_module(&inner, &path, surface);
                    vec!["mod".to_owned()]
                }
                Export::Foreign(target) => vec![format!("use {target}")],
                Export::Item(home, item) => {
                    [definition(item), self.implemented(&home, item)].concat()
                }
            };
            surface.entry(path).or_default().extend(facts);
        }
    }

    /// The methods and traits that the `impl` blocks of a crate give to one of its types.
    fn implemented(&self, home: &[String], item: &Item) -> Vec<String> {
        let name = public_name(item).unwrap();
        let mut facts = Vec::new();
        for (module, block) in self.impls.get(&name).into_iter().flatten() {
            let is_namesake = |other| public_name(other).as_ref() == Some(&name);
            if module != home && self.modules[module].iter().any(is_namesake) {
                continue;
            }
            if let Some(implemented) = &block.trait_ {
                facts.extend(trait_fact(&text(&implemented.0)));
                continue;
            }
            let bounds = Some(text(&block.generics)).filter(|generics| generics.contains(':'));
            let bounds = bounds.map_or(String::new(), |bounds| format!(" for {bounds}"));
            facts.extend(block.items.iter().filter_map(|member| match member {
                ImplItem::Fn(it) if is_public(&it.vis, &it.attrs) => {
                    Some(signature(&it.sig) + &bounds)
                }
                ImplItem::Const(it) if is_public(&it.vis, &it.attrs) => {
                    Some(format!("const {}: {}", it.ident, text(&it.ty)))
                }
                _ => None,
            }));
        }
        facts
    }
}

/// The facts in an item's own definition. Where an addition would break programs, such as a variant
/// of an enum that they can match in full, one fact lists all the members.
fn definition(item: &Item) -> Vec<String> {
    let can_grow = |attributes: &[Attribute]| {
        attributes
            .iter()
            .any(|attribute| attribute.path().is_ident("non_exhaustive"))
    };
    let mut facts = Vec::new();
    match item {
        Item::Struct(it) => {
            facts.push(format!("struct{}", text(&it.generics)));
            facts.extend(derived(&it.attrs));
            let fields = it.fields.iter().zip(it.fields.members());
            let fields: Vec<_> = fields
                .filter(|(field, _)| is_public(&field.vis, &field.attrs))
                .map(|(field, name)| format!("{}: {}", text(&name), text(&field.ty)))
                .collect();
            if fields.len() == it.fields.len() && !can_grow(&it.attrs) {
                facts.push(format!("has only the fields [{}]", fields.join(", ")));
            }
            facts.extend(fields.iter().map(|field| format!("field {field}")));
        }
        Item::Enum(it) => {
            facts.push(format!("enum{}", text(&it.generics)));
            facts.extend(derived(&it.attrs));
            for variant in &it.variants {
                let mut fields = variant.fields.clone();
                fields.iter_mut().for_each(|field| field.attrs.clear());
                if can_grow(&variant.attrs) {
                    let fact = |field| format!("variant {} has {}", variant.ident, text(field));
                    facts.extend(fields.iter().map(fact));
                } else {
                    facts.push(format!("variant {}{}", variant.ident, text(&fields)));
                }
            }
            if !can_grow(&it.attrs) {
                facts.push(format!("has only {} variants", it.variants.len()));
            }
        }
        Item::Trait(it) => {
            facts.push(format!(
                "trait{}: [{}]",
                text(&it.generics),
                text(&it.supertraits)
            ));
            let mut required = BTreeSet::new();
            for member in &it.items {
                match member {
                    TraitItem::Fn(method) => {
                        facts.push(signature(&method.sig));
                        required.extend(method.default.is_none().then(|| text(&method.sig.ident)));
                    }
                    TraitItem::Type(ty) => {
                        facts.push(format!("type {}: {}", ty.ident, text(&ty.bounds)));
                        required.insert(text(&ty.ident));
                    }
                    _ => {}
                }
            }
            facts.push(format!(
                "requires only [{}]",
                Vec::from_iter(required).join(", ")
            ));
        }
        Item::Type(it) => facts.push(format!("type{} = {}", text(&it.generics), text(&it.ty))),
        Item::Const(it) => facts.push(format!("const: {}", text(&it.ty))),
        Item::Static(it) => facts.push(format!("static: {}", text(&it.ty))),
        Item::Fn(it) => facts.push(signature(&it.sig)),
        _ => {}
    }
    facts
}

fn public_name(item: &Item) -> Option<String> {
    let (visibility, attributes, name) = match item {
        Item::Const(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Enum(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Fn(it) => (&it.vis, &it.attrs, &it.sig.ident),
        Item::Mod(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Static(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Struct(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Trait(it) => (&it.vis, &it.attrs, &it.ident),
        Item::Type(it) => (&it.vis, &it.attrs, &it.ident),
        _ => return None,
    };
    is_public(visibility, attributes).then(|| name.to_string())
}

fn is_public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !is_hidden(attributes)
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        attribute.meta.require_list().is_ok() && text(&attribute.meta) == "doc(hidden)"
    })
}

/// The traits in `derive(…)`, also inside a `cfg_attr`. They count the same as those written by hand.
fn derived(attributes: &[Attribute]) -> Vec<String> {
    let lists = attributes.iter().filter_map(|attribute| {
        let whole = text(attribute.meta.require_list().ok()?);
        Some(whole.split_once("derive(")?.1.split_once(')')?.0.to_owned())
    });
    lists
        .flat_map(|list| Vec::from_iter(list.split(", ").filter_map(trait_fact)))
        .collect()
}

fn trait_fact(implemented: &str) -> Option<String> {
    let name = implemented.split('<').next()?;
    PUBLIC_TRAITS
        .split_whitespace()
        .any(|public| public == name)
        .then(|| format!("impl {}", implemented.trim_end_matches("<'de>")))
}

/// Callers do not see the names of arguments, so only `new` keeps them: there they show which field
/// each of two strings goes to.
fn signature(signature: &Signature) -> String {
    let arguments = signature.inputs.iter().map(|argument| match argument {
        FnArg::Typed(argument) if signature.ident != "new" => text(&argument.ty),
        _ => text(argument).trim_start_matches("mut ").to_owned(),
    });
    let head = if signature.asyncness.is_some() {
        "async fn"
    } else {
        "fn"
    };
    let whole = format!(
        "{head} {}{}({}) {} {}",
        signature.ident,
        text(&signature.generics),
        Vec::from_iter(arguments).join(", "),
        text(&signature.output),
        text(&signature.generics.where_clause),
    );
    whole.trim_end_matches([' ', ',']).to_owned()
}

/// Tokens with the spacing of ordinary code, and without modules: `std::fmt::Display` is `Display`.
fn text(tokens: &impl ToTokens) -> String {
    let spaced = tokens.to_token_stream().to_string();
    let spaced = spaced.replace('(', " ( ").replace('[', " [ ");
    let mut words: Vec<&str> = Vec::new();
    for word in spaced.split_whitespace() {
        let previous = words.last().copied().unwrap_or_default();
        let is_keyword = ["as", "dyn", "impl", "mut"].contains(&previous);
        if word != "::" || previous.starts_with(char::is_uppercase) {
            words.push(word);
        } else if previous.starts_with(char::is_lowercase) && !is_keyword {
            words.pop();
        }
    }
    let spacing = [
        (" :: ", "::"),
        (" <", "<"),
        ("< ", "<"),
        (" >", ">"),
        (" ,", ","),
        (" :", ":"),
        ("( ", "("),
        ("[ ", "["),
        (" (", "("),
        ("& ", "&"),
        (",)", ")"),
        (",>", ">"),
        (", }", " }"),
        ("->(", "-> ("),
    ];
    spacing
        .iter()
        .fold(words.join(" "), |text, (from, to)| text.replace(from, to))
}
