//! The `astra-codegen` program, in folders outside this checkout.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use astra_tests::{binary, output_of, refusal_of, root};
use tempfile::TempDir;

use crate::fixture;
use crate::settings::OVERLAY;
use crate::workspace::{Workspace, cargo_in, codegen, target};

const OWN_WORKSPACE: &str =
    "# Ours.\n[workspace]\nmembers = [\"app\", \"libs/*\"]\nresolver = \"3\"\n";

/// A user's folder, which starts with `shop.yaml` and `notes.yaml`.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::copy(fixture("command/shop.yaml"), folder.path("shop.yaml")).unwrap();
        fs::copy(fixture("small/notes.yaml"), folder.path("notes.yaml")).unwrap();
        folder
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub(crate) fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    #[track_caller]
    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).expect(file)
    }

    /// Writes a `codegen.toml` for the shop, with these further lines.
    pub(crate) fn settings(&self, lines: &str) {
        let required = "spec = 'shop.yaml'\nname = 'shop'\n";
        self.write("codegen.toml", format!("{required}{lines}"));
    }

    pub(crate) fn codegen(&self, arguments: &str) -> Command {
        codegen(self.0.path(), arguments)
    }

    #[track_caller]
    pub(crate) fn run(&self, arguments: &str) -> String {
        output_of(&mut self.codegen(arguments))
    }

    #[track_caller]
    fn refusal(&self, arguments: &str) -> String {
        refusal_of(&mut self.codegen(arguments))
    }

    fn status(&self, arguments: &str) -> i32 {
        let output = self.codegen(arguments).output().unwrap();
        output.status.code().unwrap()
    }

    /// The names in one of its folders, between spaces.
    fn list(&self, folder: &str) -> String {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names.join(" ")
    }

    /// The content of each file in one of its folders and below.
    pub(crate) fn files(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let (top, mut files) = (self.path(folder), BTreeMap::new());
        let mut pending = vec![top.clone()];
        while let Some(path) = pending.pop() {
            if path.is_dir() {
                pending.extend(path.read_dir().unwrap().map(|it| it.unwrap().path()));
            } else {
                let name = path.strip_prefix(&top).unwrap().to_owned();
                files.insert(name, fs::read(path).unwrap());
            }
        }
        files
    }

    /// Makes it a workspace with the program `app`.
    fn add_own_workspace(&self) {
        self.write("Cargo.toml", OWN_WORKSPACE);
        let manifest = "[package]\nname = 'command-app'\nedition = '2024'\n[dependencies]\n";
        self.write("app/Cargo.toml", manifest);
        self.write("app/src/main.rs", "fn main() {}\n");
        fs::copy(root().join("Cargo.lock"), self.path("Cargo.lock")).unwrap();
    }
}

/// The dependency lines and the program that `init` printed.
fn instructions(printed: &str) -> [String; 2] {
    let (dependencies, program) = printed.split_once("src/main.rs:").unwrap();
    [dependencies, program].map(|text| {
        let code = text.lines().filter_map(|line| line.strip_prefix("    "));
        code.map(|line| format!("{line}\n")).collect()
    })
}

#[test]
fn one_program_in_an_existing_workspace_uses_two_apis_with_one_error_type() {
    let folder = Folder::new();
    folder.add_own_workspace();
    let [shop_lines, shop_call] = instructions(&folder.run("init shop.yaml --name shop"));
    let printed = folder.run("init notes.yaml --name notes --config notes.toml");
    let [notes_lines, notes_call] = instructions(&printed);
    assert!(printed.contains("in app/Cargo.toml:"), "{printed}");
    assert!(shop_call.contains(".get_order().number(1)"), "{shop_call}");
    assert!(shop_call.contains("also set `day`"), "{shop_call}");
    assert_eq!(folder.read("Cargo.toml"), OWN_WORKSPACE);

    // A third API has models alone, and takes the runtime from the workspace's dependencies.
    let root_manifest = format!(
        "{OWN_WORKSPACE}[workspace.dependencies]\nshop-runtime.path = 'libs/shop-runtime'\n"
    );
    folder.write("Cargo.toml", &root_manifest);
    folder.write(
        "api/codegen.toml",
        "spec = '../notes.yaml'\nname = 'types'\nout = '../libs'\nlayout = 'crates'\n\
         parts = []\nruntime.workspace = true\n",
    );
    folder.run("generate --config api/codegen.toml");
    folder.run("scaffold libs/command-server");
    assert_eq!(
        folder.list("libs"),
        "command-server notes-client notes-models notes-server-stub shop-client shop-models \
         shop-runtime shop-server-stub types-models"
    );

    let notes_line = notes_lines.lines().next().unwrap();
    let others = "shop-server-stub.path = '../libs/shop-server-stub'\n\
                  types-models.path = '../libs/types-models'\n";
    let manifest = folder.read("app/Cargo.toml");
    folder.write(
        "app/Cargo.toml",
        format!("{manifest}{shop_lines}{notes_line}\n{others}"),
    );
    folder.write("app/src/bin/command-shop.rs", shop_call);
    folder.write("app/src/bin/command-notes.rs", notes_call);
    let program = fs::read(fixture("command/two_apis.rs")).unwrap();
    folder.write("app/src/main.rs", program);
    cargo_in(&folder.path(""), &["build", "--workspace"]);
    let mut program = Command::new(target().join("debug/command-app"));
    let answers = output_of(astra_tests::isolate(&mut program));
    assert_eq!(answers, "501 404 models alone\n");

    // The user's own formatting leaves generated files as they are.
    folder.write("rustfmt.toml", "hard_tabs = true\n");
    cargo_in(&folder.path(""), &["fmt", "--all"]);
    folder.run("generate --check");
    assert_eq!(folder.read("Cargo.toml"), root_manifest);
}

#[test]
fn without_the_server_nothing_depends_on_schemars() {
    let folder = Folder::new();
    for (settings, has_schemars) in [
        ("parts = ['client']", false),
        ("parts = []", false),
        ("parts = []\ntypes.derives = ['schemars::JsonSchema']", true),
    ] {
        folder.settings(settings);
        folder.run("generate");
        let tree = cargo_in(&folder.path(""), &["tree", "--workspace", "--edges=normal"]);
        assert_eq!(tree.contains("schemars"), has_schemars, "{settings}");
        assert!(tree.contains("shop-runtime") && !tree.contains("dropshot"));
    }
}

#[test]
fn models_alone_build_with_no_warning() {
    let workspace = Workspace::configured("no-parts", fixture("command/shop.yaml"), "parts = []");
    workspace.cargo(&["check", "--workspace", "--all-targets"]);
}

#[test]
fn the_least_settings_give_what_xtask_gives() {
    let folder = Folder::new();
    folder.write("a/codegen.toml", "spec = '../shop.yaml'\nname = 'shop'\n");
    folder.run("generate --config a/codegen.toml");
    fs::remove_file(folder.path("a/codegen.toml")).unwrap();
    let mut xtask = Command::new(binary("xtask"));
    xtask.args("generate --spec shop.yaml --out b --name shop".split(' '));
    output_of(xtask.current_dir(folder.path("")));
    assert_eq!(folder.list("a"), "Cargo.lock Cargo.toml crates");
    assert!(folder.files("a") == folder.files("b"));
}

#[test]
fn the_copy_of_the_runtime_is_the_one_in_this_checkout() {
    let generate = |options| {
        let generated = astra_codegen::generate(&fixture("command/shop.yaml"), &options);
        crate::text_of(&generated.unwrap())
    };
    let options = || astra_codegen::Options::new("shop");
    let embedded = generate(options().layout(astra_codegen::Layout::Workspace));
    let on_disk = astra_codegen::Runtime::read(root()).unwrap();
    assert!(embedded.contains("==> crates/runtime/src/client/mod.rs"));
    assert!(embedded == generate(options().standalone(on_disk)));
}

#[test]
fn init_suits_the_folder() {
    let package = "[package]\nname = 'mine'\n";
    for (manifest, layout, line) in [
        (None, "workspace", "{ path = \"../client\" }"),
        (Some(package), "crates", "{ path = \"crates/shop-client\" }"),
        (
            Some("[workspace]\nmembers = ['crates/*']\n"),
            "crates",
            "{ path = \"../shop-client\" }",
        ),
    ] {
        let folder = Folder::new();
        manifest.inspect(|text| folder.write("Cargo.toml", text));
        let printed = folder.run("init shop.yaml --name shop");
        assert!(
            printed.contains(&format!("shop-client = {line}")),
            "{printed}"
        );
        let settings = folder.read("codegen.toml");
        assert!(settings.contains(&format!("\nlayout = \"{layout}\"")));
        manifest.inspect(|text| assert_eq!(folder.read("Cargo.toml"), *text));
        // The settings are found from a folder below them too.
        output_of(&mut codegen(&folder.path("crates"), "generate --check"));
    }
}

#[test]
fn init_keeps_a_workspace_that_was_generated_with_no_settings_file() {
    let folder = Folder::new();
    folder.settings("");
    folder.run("generate");
    fs::remove_file(folder.path("codegen.toml")).unwrap();
    let printed = folder.run("init shop.yaml --name shop");
    assert!(printed.contains("changed: 0"), "{printed}");
}

#[test]
fn replacing_the_workspace_of_another_api_is_not_silent() {
    let folder = Folder::new();
    folder.run("init notes.yaml --name notes");
    folder.settings("");
    let warnings = || String::from_utf8(folder.codegen("generate").output().unwrap().stderr);
    assert!(warnings().unwrap().contains("the API `notes`"));
    assert_eq!(warnings().unwrap(), "");
}

#[test]
fn no_file_of_the_users_is_touched() {
    let folder = Folder::new();
    folder.add_own_workspace();
    folder.write("libs/shop-client/Cargo.toml", "");
    folder.write("bad.yaml", "openapi: 3.0.3\npaths: 1\n");
    folder.write("taken.toml", "# Mine.");
    folder.write("whole.toml", "spec = 'shop.yaml'\nname = 'shop'\n");
    let before = folder.files("");
    for (arguments, cause) in [
        ("generate", "there is no codegen.toml"),
        ("generate --config absent.toml", "absent.toml"),
        ("generate --config whole.toml", "set `layout = \"crates\"`"),
        (
            "scaffold new --config whole.toml",
            "generate the stubs first",
        ),
        ("init shop.yaml --name shop", "shop-client/Cargo.toml"),
        ("init shop.yaml --name a --config taken.toml", "exists"),
        ("init shop.yaml --name Shop", "cannot start the name"),
        ("init absent.yaml --name a", "absent.yaml"),
        ("init https://example.com/a.json --name a", "download"),
        ("init bad.yaml --name a", "bad.yaml:2"),
    ] {
        let said = folder.refusal(arguments);
        assert!(said.contains(cause), "{arguments}: {said}");
        assert!(folder.files("") == before, "{arguments}");
    }
}

#[test]
fn a_member_that_cargo_new_adds_stays_a_member() {
    let folder = Folder::new();
    folder.run("init shop.yaml --name shop");
    cargo_in(&folder.path(""), &["new", "--vcs=none", "app"]);
    folder.run("generate");
    assert!(folder.read("Cargo.toml").contains("\"app\""));
    folder.run("generate --check");

    folder.settings("layout = 'crates'");
    let before = folder.files("");
    assert!(folder.refusal("generate").contains("which your crate"));
    assert_eq!(folder.files(""), before);
}

#[test]
fn a_runtime_setting_that_names_the_apis_own_copy_keeps_that_copy() {
    let folder = Folder::new();
    let shared = "[workspace.dependencies]\nshop-runtime.path = 'libs/shop-runtime'";
    folder.write("Cargo.toml", format!("{OWN_WORKSPACE}{shared}"));
    let full_path = format!("runtime.path = {:?}", folder.path("libs/shop-runtime"));
    for runtime in ["", "runtime.workspace = true", &full_path] {
        folder.settings(&format!(
            "out = 'libs'\nlayout = 'crates'\nparts = []\n{runtime}"
        ));
        folder.run("generate");
        assert_eq!(folder.list("libs"), "shop-models shop-runtime", "{runtime}");
    }
}

#[test]
fn a_workspace_inside_another_is_not_silent() {
    let folder = Folder::new();
    folder.settings("out = 'api'");
    for (exclude, warns) in [("", true), ("exclude = ['api']", false)] {
        folder.write("Cargo.toml", format!("{OWN_WORKSPACE}{exclude}"));
        let stderr = folder.codegen("generate").output().unwrap().stderr;
        assert_eq!(
            String::from_utf8(stderr).unwrap().contains("inside it"),
            warns
        );
    }
}

#[test]
fn init_prints_its_own_settings_file_and_the_servers_path() {
    let folder = Folder::new();
    folder.write(
        "api.yaml",
        "openapi: 3.0.3\nservers: [url: /api/v3]\npaths: {}",
    );
    let printed = folder.run("init api.yaml --name pets --config pets.toml");
    assert!(printed.contains("localhost:8080/api/v3\""), "{printed}");
    for text in [printed, folder.read("pets.toml")] {
        assert!(text.contains("generate --config pets.toml`"), "{text}");
    }
}

#[test]
fn narrower_settings_remove_what_they_no_longer_give() {
    let folder = Folder::new();
    let crates = "out = 'crates'\nlayout = 'crates'\n";
    folder.write(
        "notes.toml",
        format!("spec = 'notes.yaml'\nname = 'notes'\nparts = []\n{crates}"),
    );
    folder.run("generate --config notes.toml");
    let shared = "parts = []\nruntime.path = 'crates/notes-runtime'";
    let own = "parts = []\nruntime.path = 'crates/shop-runtime'";
    for (settings, expected) in [
        (
            String::new(),
            "client models notes-models notes-runtime runtime server-stub",
        ),
        (
            "parts = ['server']".to_owned(),
            "models notes-models notes-runtime runtime server-stub",
        ),
        (
            format!("{crates}parts = ['client']"),
            "notes-models notes-runtime shop-client shop-models shop-runtime",
        ),
        (
            format!("{crates}{own}"),
            "notes-models notes-runtime shop-models shop-runtime",
        ),
        (
            format!("{crates}{shared}"),
            "notes-models notes-runtime shop-models",
        ),
    ] {
        folder.settings(&settings);
        assert_eq!(folder.status("generate --check"), 1, "{settings}");
        folder.run("generate");
        assert_eq!(folder.list("crates"), expected);
        folder.run("generate --check");
    }
    folder.run("generate --check --config notes.toml");

    folder.settings(crates);
    folder.run("generate");
    folder.write("crates/shop-client/src/mine.rs", "// Mine.");
    folder.settings(&format!("{crates}parts = []"));
    folder.run("generate");
    assert_eq!(folder.list("crates/shop-client"), "src");
    assert_eq!(folder.list("crates/shop-client/src"), "mine.rs");
    assert!(folder.refusal("scaffold new").contains("add \"server\""));
}

#[test]
fn files_of_the_first_release_are_still_known_as_generated() {
    let folder = Folder::new();
    let earlier =
        "// @generated by `cargo xtask generate`. Do not edit: change the OpenAPI document.\n";
    folder.write("crates/client/src/lib.rs", earlier);
    folder.write("crates/client/src/generated/gone.rs", earlier);
    folder.settings("");
    folder.run("generate");
    assert!(folder.read("crates/client/src/lib.rs").contains("Shop"));
    assert!(!folder.path("crates/client/src/generated/gone.rs").exists());
}

#[test]
fn check_sees_a_change_in_the_spec_the_settings_or_an_overlay() {
    let folder = Folder::new();
    folder.write("fixes.yaml", OVERLAY);
    folder.settings("overlays = ['fixes.yaml']\n[dependencies]\nhex = '0.4'\n");
    folder.run("generate");
    for (file, from, to) in [
        ("shop.yaml", "uint16", "uint32"),
        ("codegen.toml", "0.4", "0.4.3"),
        ("fixes.yaml", "Corner", "Village"),
    ] {
        folder.run("generate --check");
        folder.write(file, folder.read(file).replace(from, to));
        let before = folder.files("");
        assert_eq!(folder.status("generate --check"), 1, "{file}");
        assert!(folder.files("") == before);
        folder.run("generate");
    }
}

#[test]
fn diff_takes_files_and_revisions_of_the_settings_spec() {
    let folder = Folder::new();
    let spec = folder.read("shop.yaml");
    folder.write("api/shop.yaml", &spec);
    assert_eq!(folder.status("diff shop.yaml api/shop.yaml"), 0);
    assert!(
        folder
            .refusal("diff HEAD shop.yaml")
            .contains("codegen.toml")
    );

    folder.write("codegen.toml", "spec = 'api/shop.yaml'\nname = 'shop'\n");
    let identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
    for arguments in ["init", "add .", &format!("{identity} commit --message=a")] {
        let mut git = Command::new("git");
        let git = without_git_variables(git.current_dir(folder.path("")));
        output_of(git.args(arguments.split(' ')));
    }
    let diff = |arguments| without_git_variables(&mut folder.codegen(arguments)).output();
    for (from, to, expected) in [
        ("getOrder", "showOrder", [0, 1]),
        ("X-Key", "X-Other", [1, 1]),
    ] {
        folder.write("api/shop.yaml", spec.replace(from, to));
        let statuses = [
            "diff HEAD api/shop.yaml",
            "diff HEAD api/shop.yaml --strict",
        ]
        .map(|arguments| diff(arguments).unwrap().status.code().unwrap());
        assert_eq!(statuses, expected, "{to}");
    }
}

/// In a git hook, these variables would point git at the developer's own repository.
fn without_git_variables(command: &mut Command) -> &mut Command {
    for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(name);
    }
    command
}

#[test]
fn a_scaffold_that_is_no_member_is_a_workspace_of_its_own() {
    let folder = Folder::new();
    folder.add_own_workspace();
    folder.run("init shop.yaml --name shop");
    folder.run("scaffold services/shop");
    let manifest = folder.read("services/shop/Cargo.toml");
    assert!(manifest.contains("\"../../libs/shop-server-stub\""));
    let tree = cargo_in(&folder.path("services/shop"), &["tree", "--depth=1"]);
    assert!(tree.contains("shop-server-stub"), "{tree}");
    assert_eq!(folder.read("Cargo.toml"), OWN_WORKSPACE);
}
