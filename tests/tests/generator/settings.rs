//! `codegen.toml`: its faults, its encodings, and the manifests that it gives.

use astra_codegen::{Layout, Options, Part, Project, Zone};
use astra_tests::refusal_of;

use crate::command::Folder;
use crate::text_of;

const REQUIRED: &str = "spec = 'shop.yaml'\nname = 'shop'\n";
const EVERY_KEY: &str = r#"spec = "shop.yaml"
name = "shop"
out = "gen/crates"
layout = "crates"
parts = ["client"]
runtime = { git = "https://example.com/runtime.git", tag = "v1" }
overlays = ["fixes.yaml"]
operations = ["getOrder"]
strict = true

[types]
derives = ["utoipa::ToSchema"]
replace = { Money = "shop_types::Money" }
formats = { date = "jiff::civil::Date" }

[dependencies]
chrono = { version = "0.4.40", features = ["rkyv"] }
jiff = "0.2"
shop-types = { path = "types" }

[dependencies.utoipa]
workspace = true
features = ["uuid"]

[lenient]
date-time-without-zone = "utc"
null-as-empty = true
"#;
pub(crate) const OVERLAY: &str = "overlay: 1.0.0\ninfo: { title: Fixes, version: '1' }\n\
                       actions: [{ target: $.info, update: { title: Corner shop } }]\n";

/// What the settings give, as the text of every file.
fn generated_by(folder: &Folder, settings: impl AsRef<[u8]>) -> String {
    folder.write("fixes.yaml", OVERLAY);
    folder.write("codegen.toml", settings);
    let project = Project::read(folder.path("codegen.toml"));
    let generated = project.and_then(|project| project.generate());
    text_of(&generated.unwrap_or_else(|faults| panic!("{faults}")))
}

#[test]
fn each_fault_is_located_and_has_a_remedy() {
    let whole_files = [
        "",
        "spce = 'shop.yaml'\nname = 'My Shop'",
        "spec = 'https://example.com/shop.yaml'\nname = 1",
        "spec = shop.yaml",
        "spec = “shop.yaml”",
        "spec =\u{a0}'shop.yaml'",
        r#"spec = "vendor\pets.json""#,
    ];
    let further_lines = [
        "name = 'again'",
        r#"out = "api\new""#,
        "layout = 'crate'\nparts = ['Client', 'models', 1]\nstrict = 'yes'",
        "overlay = []\noperations = 'getOrder'",
        "[type]\n[types]\nderive = []\nstrict = true\nreplace = { Money = 1 }\nformats = []",
        "[lenient]\nnull_as_empty = true\ndate-time-without-zone = 'local'",
        "runtime = 'crates/runtime'\n[dependencies]\na = { verison = '1' }\nb = {}\nlayout = 'crates'",
        "[dependencies]\n\"a = '1'\\nb\" = '1'\nshop_models = '1'\nc.workspace = true",
        "layout = 'crates'\nruntime.workspace = true",
        "overlays = ['absent.yaml']",
        "operations = ['getOrders', 'tag:order']\ntypes.replace.Mony = 'String'",
        "strict = true\nruntime.path = 'absent'\ntypes.derives = ['utoipa::ToSchema']",
        "[types]\nderives = ['A)] fn evil() {} #[derive(B']\nreplace.Money = 'u8; fn evil() {}'",
    ];
    let cases = (whole_files.into_iter().map(str::to_owned))
        .chain(further_lines.map(|lines| format!("{REQUIRED}{lines}")));
    let folder = Folder::new();
    let mut report = String::new();
    for settings in cases {
        folder.write("codegen.toml", settings);
        let before = folder.files("");
        report += &refusal_of(&mut folder.codegen("generate"));
        report += "\n────────\n";
        assert!(folder.files("") == before);
    }
    insta::assert_snapshot!("faults", report);
}

#[test]
fn the_manifests_have_the_dependencies_that_the_settings_give() {
    let files = generated_by(&Folder::new(), EVERY_KEY);
    let manifests = files.split("==> ").filter(|file| {
        let (path, _) = file.split_once(" <==").unwrap_or_default();
        path.ends_with("Cargo.toml")
    });
    insta::assert_snapshot!("manifests", manifests.collect::<String>());
}

#[test]
fn options_say_whatever_the_file_says() {
    let folder = Folder::new();
    let from_file = generated_by(&folder, EVERY_KEY);
    let options = Options::new("shop")
        .layout(Layout::Crates)
        .parts([Part::Client])
        .runtime("{ git = 'https://example.com/runtime.git', tag = 'v1' }")
        .overlay(folder.path("fixes.yaml"))
        .operations(["getOrder"])
        .strict(true)
        .derive("utoipa::ToSchema")
        .replace("Money", "shop_types::Money")
        .format("date", "jiff::civil::Date")
        .dependency("chrono", "{ version = '0.4.40', features = ['rkyv'] }")
        .dependency("jiff", "0.2")
        .dependency("shop-types", "{ path = '../../types' }")
        .dependency("utoipa", "{ workspace = true, features = ['uuid'] }")
        .date_time_without_zone(Zone::Utc)
        .null_as_empty(true);
    let project = Project::new(folder.path("shop.yaml"), folder.path("gen/crates"), options);
    assert!(text_of(&project.generate().unwrap()) == from_file);
}

#[test]
fn the_file_reads_the_same_however_it_was_saved() {
    let folder = Folder::new();
    let expected = generated_by(&folder, EVERY_KEY);
    let windows = format!("\u{feff}{}", EVERY_KEY.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let backslashes = EVERY_KEY.replace("\"gen/crates\"", r"'gen\crates'");
    for bytes in [windows.as_bytes(), &utf16, backslashes.as_bytes()] {
        assert!(generated_by(&folder, bytes) == expected);
    }

    folder.write("codegen.toml", b"name = 'shop'\nspec = 'caf\xe9.yaml'\n");
    let said = refusal_of(&mut folder.codegen("generate"));
    assert!(said.contains("line 2") && said.contains("UTF-8"), "{said}");
}
