//! A program that was written against a release keeps compiling.
//!
//! `fixtures/released/VERSION` keeps the public surface that each release had: of this workspace's
//! libraries, and of the crates that it generated from the documents and settings in
//! `fixtures/released/specs`. To record a release, run these tests with `ASTRA_RECORD_RELEASE=1`.
//!
//! Never edit those files. Where a released type could carry no right value and had to be replaced,
//! list the lost facts in the release's `corrected.txt`, under a `#` line that says why.

mod reviewed;
mod surface;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use astra_codegen::Project;
use astra_tests::root;
use surface::Surface;

use crate::{generate, generate_from};

const GENERATED_CRATES: [&str; 3] = ["models", "client", "server-stub"];

fn released() -> PathBuf {
    root().join("tests/fixtures/released")
}

fn paths_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
}

fn surface_of_libraries() -> Surface {
    let libraries = GENERATED_CRATES.into_iter().chain(["runtime", "codegen"]);
    let read = |path: &Path| fs::read_to_string(path).ok();
    libraries
        .flat_map(|name| {
            let root_file = root().join(format!("crates/{name}/src/lib.rs"));
            surface::of_crate(name, &root_file, &read)
        })
        .collect()
}

fn surface_of(generated: &astra_codegen::Generated) -> Surface {
    let files: HashMap<_, _> = generated.output.files().collect();
    let read = |path: &Path| Some(files.get(path)?.to_string());
    GENERATED_CRATES
        .into_iter()
        .flat_map(|name| {
            let root_file = format!("crates/{name}/src/generated/mod.rs");
            surface::of_crate(name, Path::new(&root_file), &read)
        })
        .collect()
}

/// Today's surfaces, by the name of the file that keeps each.
fn surfaces() -> HashMap<String, Surface> {
    let documents = paths_in(&released().join("specs")).filter(|path| path.is_file());
    documents
        .map(|path| {
            let name = path.file_stem().unwrap().display();
            let generated = match path.extension().unwrap() == "toml" {
                true => Project::read(&path).unwrap().generate(),
                false => generate(&path),
            };
            (format!("{name}.txt"), surface_of(&generated.unwrap()))
        })
        .chain([("libraries.txt".to_owned(), surface_of_libraries())])
        .collect()
}

#[test]
fn every_released_name_type_and_signature_is_still_there() {
    let surfaces = surfaces();
    let this_release = released().join(env!("CARGO_PKG_VERSION"));
    if std::env::var_os("ASTRA_RECORD_RELEASE").is_some() {
        fs::create_dir(&this_release).expect("a release is recorded only once");
        for (file, surface) in &surfaces {
            fs::write(this_release.join(file), surface::to_text(surface)).unwrap();
        }
    }
    for (file, surface) in surfaces.iter().filter(|_| this_release.exists()) {
        assert!(
            fs::read_to_string(this_release.join(file)).ok() == Some(surface::to_text(surface)),
            "this version is released with another surface than today's {file}: raise the version"
        );
    }
    let mut lost = Vec::new();
    for release in paths_in(&released()).filter(|path| !path.ends_with("specs")) {
        let corrected = fs::read_to_string(release.join("corrected.txt")).unwrap_or_default();
        for kept in paths_in(&release).filter(|path| !path.ends_with("corrected.txt")) {
            let file = kept.file_name().unwrap().to_str().unwrap();
            let facts = surface::lost(&fs::read_to_string(&kept).unwrap(), &surfaces[file]);
            let lines = facts.iter().map(|fact| format!("{file}: {fact}"));
            lost.extend(lines.filter(|line| !corrected.lines().any(|known| known == line)));
        }
    }
    assert!(lost.is_empty(), "gone or changed:\n{}", lost.join("\n"));
}

#[test]
fn a_changed_document_fails_the_check_and_a_grown_one_passes() {
    let document = fs::read_to_string(released().join("specs/choices.yaml")).unwrap();
    let kept = fs::read_to_string(released().join("0.1.0/choices.txt")).unwrap();
    let lost_by = |from: &str, to: &str| {
        assert!(document.contains(from), "{from}");
        let generated = generate_from(document.replacen(from, to, 1)).unwrap();
        surface::lost(&kept, &surface_of(&generated))
    };
    let (street, town) = ("street: { type: string }", "town: { type: string }");
    let both = format!("{street}, {town}");
    let unchanged = lost_by(&both, &both);
    assert_eq!(lost_by(&both, &format!("{both}, floor: {{}}")), unchanged);
    for (from, to, fact) in [
        (
            both.as_str(),
            format!("{town}, {street}"),
            "models::Address: fn new(street: impl Into<String>, town: impl Into<String>) -> Self",
        ),
        (
            town,
            "town: { type: integer }".to_owned(),
            "models::Address: field town: String",
        ),
        (
            "operationId: search",
            "operationId: find".to_owned(),
            "client::Client: fn search(&self) -> Search<'_>",
        ),
    ] {
        let lost = lost_by(from, &to);
        assert!(lost.iter().any(|line| line == fact), "{lost:#?}");
    }
}

#[test]
fn only_what_breaks_a_program_counts_as_lost() {
    let read =
        |source: &str| surface::of_crate("it", Path::new("lib.rs"), &|_| Some(source.into()));
    let old = "pub enum Side { Left } pub trait Greet { fn hello(&self); } \
               #[derive(Clone)] pub struct Point { pub x: u8 } pub fn grow(by: u8) {}";
    let kept = surface::to_text(&read(old));
    let moved = "mod a { pub fn grow(steps: u8) {} } pub use a::*; pub fn shrink() {}";
    for (from, to, lost) in [
        ("pub fn grow(by: u8) {}", moved, None),
        ("#[derive(Clone)]", "impl Clone for Point {}", None),
        ("(&self);", "(&self); fn bye() {}", None),
        (
            "(&self);",
            "(&self); fn bye();",
            Some("it::Greet: requires only [hello]"),
        ),
        ("Left", "Left, Right", Some("it::Side: has only 1 variants")),
        (
            "x: u8",
            "x: u8, y: u8",
            Some("it::Point: has only the fields [x: u8]"),
        ),
        ("#[derive(Clone)]", "", Some("it::Point: impl Clone")),
        ("pub fn grow", "fn grow", Some("it::grow: fn grow(u8)")),
        ("by: u8", "by: u16", Some("it::grow: fn grow(u8)")),
    ] {
        let now = read(&old.replace(from, to));
        assert_eq!(surface::lost(&kept, &now), Vec::from_iter(lost), "{to}");
    }
}
