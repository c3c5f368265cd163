//! The generator's top-level modules import each other in no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use astra_tests::root;
use syn::visit_mut::{self, VisitMut};
use syn::{Item, UseTree};

/// For each module, the modules that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The paths in a file's `use` items and code. Those inside a macro, such as `quote!`, are not seen.
#[derive(Default)]
struct Paths(Vec<Vec<String>>);

impl Paths {
    fn of(source: &str) -> Vec<Vec<String>> {
        let mut paths = Self::default();
        paths.visit_file_mut(&mut syn::parse_file(source).unwrap());
        paths.0
    }

    fn add_tree(&mut self, start: &[String], tree: &UseTree) {
        let and = |name: &syn::Ident| [start, &[name.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.add_tree(&and(&path.ident), &path.tree),
            UseTree::Name(name) => self.0.push(and(&name.ident)),
            UseTree::Rename(name) => self.0.push(and(&name.ident)),
            UseTree::Glob(_) => self.0.push(start.to_vec()),
            UseTree::Group(group) => group.items.iter().for_each(|it| self.add_tree(start, it)),
        }
    }
}

impl VisitMut for Paths {
    fn visit_item_use_mut(&mut self, item: &mut syn::ItemUse) {
        self.add_tree(&[], &item.tree);
    }

    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        let names = path.segments.iter().map(|it| it.ident.to_string());
        self.0.push(names.collect());
        visit_mut::visit_path_mut(self, path);
    }
}

/// The names at the crate's root that are used in a module which lies `depth` levels below it.
fn names_at_root(path: &Path, depth: usize) -> Vec<String> {
    if path.is_dir() {
        let entries = path.read_dir().unwrap().map(|it| it.unwrap().path());
        let below = |it: &Path| usize::from(!it.ends_with("mod.rs"));
        return (entries.flat_map(|it| names_at_root(&it, depth + below(&it)))).collect();
    }
    if path.extension() != Some("rs".as_ref()) {
        return Vec::new();
    }
    let name = |path: Vec<String>| match path.iter().take_while(|it| *it == "super").count() {
        0 if path[0] == "crate" => path.get(1).cloned(),
        ups => path.get(ups).filter(|_| ups == depth).cloned(),
    };
    let paths = Paths::of(&fs::read_to_string(path).unwrap());
    paths.into_iter().filter_map(name).collect()
}

fn imports(folder: &Path) -> Imports {
    let lib = fs::read_to_string(folder.join("lib.rs")).unwrap();
    let mut imports = Imports::new();
    for item in syn::parse_file(&lib).unwrap().items {
        match item {
            Item::Mod(module) => drop(imports.insert(module.ident.to_string(), BTreeSet::new())),
            Item::Use(_) => {}
            _ => panic!("lib.rs imports every module, so code in it would be part of a circle"),
        }
    }
    let re_exports = Paths::of(&lib);
    let modules: Vec<_> = imports.keys().cloned().collect();
    let module_of = |name: String| match modules.contains(&name) {
        true => Some(name),
        false => Some(re_exports.iter().find(|it| it.last() == Some(&name))?[0].clone()),
    };
    for (module, used) in &mut imports {
        let paths = [folder.join(module), folder.join(format!("{module}.rs"))];
        let paths = paths.iter().filter(|path| path.exists());
        let names = paths.flat_map(|path| names_at_root(path, 1));
        used.extend(names.filter_map(module_of).filter(|it| it != module));
    }
    imports
}

/// What is left when each module that imports none, or that none imports, is taken away.
fn circles(mut imports: Imports) -> Imports {
    loop {
        let before = imports.clone();
        imports.retain(|module, used| {
            used.retain(|it| before.contains_key(it));
            !used.is_empty() && before.values().any(|used| used.contains(module))
        });
        if imports == before {
            return imports;
        }
    }
}

#[test]
fn no_modules_import_each_other() {
    let imports = imports(&root().join("crates/codegen/src"));
    assert!(imports["lower"].contains("document"));
    assert_eq!(circles(imports), Imports::new());
}

#[test]
fn a_circle_is_found_however_its_imports_are_spelled() {
    let folder = crate::command::Folder::new();
    folder.write("lib.rs", "mod a; mod b; mod c; mod d; pub use a::A;");
    folder.write("a.rs", "use crate::{b::B, d};");
    folder.write("b/inner.rs", "fn f() { super::super::c::g() }");
    folder.write("c.rs", "use crate::A;");
    folder.write("d.rs", "");
    let circle = circles(imports(&folder.path("")));
    assert_eq!(Vec::from_iter(circle.keys()), ["a", "b", "c"]);
}
