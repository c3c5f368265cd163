//! `init`: writes settings that suit a folder, generates, and says how to make a first call.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use toml::Value;

use super::{Failure, generate_and_warn, say, write};
use crate::cargo::{Manifest, is_workspace_member, manifests_in, subfolders};
use crate::diagnostics::printable;
use crate::output::{replace_file, with_path};
use crate::paths::{absolute, portable, relative};
use crate::project::Project;
use crate::settings::file::SettingsFile;
use crate::settings::{CLIENT, Dependency, Layout, NameStyle, Options, RUNTIME, SERVER_STUB};

pub(super) fn init(
    spec: &Path,
    name: &str,
    settings: &Path,
    style: NameStyle,
) -> Result<ExitCode, Failure> {
    Options::new(name).check_name()?;
    if settings.symlink_metadata().is_ok() {
        return Err(Failure::new(format!(
            "{} exists already; run `generate`, or give `--config FILE` to add another API",
            settings.display()
        )));
    }
    if let Err(error) = spec.metadata() {
        let advice = match spec.to_string_lossy().contains("://") {
            true => "; no URL is fetched, so download the document first",
            false => "",
        };
        return Err(Failure::new(format!("{}{advice}", with_path(spec, &error))));
    }

    let folder = settings.parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).map_err(|error| with_path(folder, &error))?;
    let plan = Plan::for_folder(folder, name);
    let regenerate = |file: &Path| match file == Path::new("codegen.toml") {
        true => "astra-codegen generate".to_owned(),
        false => format!(
            "astra-codegen generate --config {}",
            printable(&portable(file))
        ),
    };
    let file_name = Path::new(settings.file_name().unwrap_or_default());
    let mut text = plan.settings(spec, &regenerate(file_name));
    if style == NameStyle::Plain {
        text += "\n[names]\nstyle = \"plain\"\n";
    }
    let project = Project::from_settings(SettingsFile::parse(settings, &text)?);
    let (generated, first_call) = (generate_and_warn(&project)?, project.first_call()?);
    // The settings are written last, so that `init` can be run again after a failure.
    write(&project, &generated)?;
    replace_file(settings, &text)?;
    say(format!("wrote {}\n", settings.display()));
    say(plan.next_steps(&first_call, &regenerate(settings)));
    Ok(ExitCode::SUCCESS)
}

/// Where the new crates go. All its paths are full ones.
struct Plan<'a> {
    name: &'a str,
    /// The folder of the settings file.
    folder: PathBuf,
    layout: Layout,
    out: PathBuf,
    /// The workspace that `folder` is in.
    workspace: Option<Manifest>,
}

impl<'a> Plan<'a> {
    fn for_folder(folder: &Path, name: &'a str) -> Self {
        let folder = absolute(folder);
        let workspace = Manifest::workspace_around(&folder);
        let manifest = Manifest::read(&folder);
        let earlier_api = manifest.as_ref().and_then(Manifest::generated_api);
        let (layout, out) = if earlier_api.as_deref() == Some(name) {
            // This API was generated here before it had a settings file.
            (Layout::Workspace, folder.clone())
        } else if workspace.is_some() || manifest.is_some() {
            // With `members = ["libs/*"]`, crates in `libs` are members with no edit to that list.
            let mut wildcards = workspace
                .iter()
                .flat_map(|root| root.folders_for_member(&CLIENT.package(name)))
                .collect::<Vec<_>>();
            wildcards.retain(|wildcard| wildcard.starts_with(&folder));
            wildcards.sort_by_key(|wildcard| !wildcard.ends_with("crates"));
            let out = wildcards.into_iter().next();
            (Layout::Crates, out.unwrap_or_else(|| folder.join("crates")))
        } else if subfolders(&folder.join("crates")).is_empty() {
            (Layout::Workspace, folder.clone())
        } else {
            // A new root manifest would claim the crates that are there as its members.
            (Layout::Crates, folder.join("crates"))
        };
        Self {
            name,
            folder,
            layout,
            out,
            workspace,
        }
    }

    /// The folder that holds the generated crates' folders.
    fn crates_folder(&self) -> PathBuf {
        match self.layout {
            Layout::Workspace => self.out.join("crates"),
            Layout::Crates => self.out.clone(),
        }
    }

    /// The copy of the runtime that another API has put beside the new crates.
    fn existing_runtime(&self) -> Option<PathBuf> {
        let own = RUNTIME.package(self.name);
        let mut manifests = manifests_in(&self.crates_folder()).into_iter();
        let runtime = manifests.find(|manifest| {
            let package = manifest.package_name().unwrap_or_default();
            manifest.is_generated && package.ends_with("-runtime") && package != own
        });
        Some(runtime?.folder)
    }

    fn settings(&self, spec: &Path, regenerate: &str) -> String {
        let quoted = |path: &Path| Value::from(portable(path));
        let from_file = |path: &Path| relative(&self.folder, path);
        let spec = match spec.is_absolute() && !spec.starts_with(&self.folder) {
            true => quoted(spec),
            false => quoted(&from_file(spec)),
        };
        let (name, out) = (self.name, quoted(&from_file(&self.out)));
        let layout = match self.layout {
            Layout::Workspace => {
                "# A whole workspace. With \"crates\", only the crates are written, for a workspace of yours.\n\
                 layout = \"workspace\""
            }
            Layout::Crates => {
                "# A folder for each crate, and no other file. \"workspace\" writes a whole workspace.\n\
                 layout = \"crates\""
            }
        };
        let runtime = self.existing_runtime().map(|runtime| {
            let runtime = Dependency::at(&from_file(&runtime));
            format!("# Shared with another API, so that both have one `Error` type.\nruntime = {runtime}\n")
        });
        let runtime = runtime.unwrap_or_default();
        format!(
            r#"# Settings for `{regenerate}`. Paths are relative to this file.
spec = {spec}
name = "{name}"
out = {out}
{layout}
{runtime}
# parts = ["client"]                       # leaves out the server stubs
# operations = ["getPet", "tag:store"]     # only these, and the types that they reach
# overlays = ["fixes.yaml"]                # mends the document without editing it
"#
        )
    }

    /// The user's crate that is the most likely to call the API.
    fn existing_program(&self) -> Option<PathBuf> {
        let mut candidates = Vec::from_iter(Manifest::read(&self.folder));
        candidates.extend(self.workspace.iter().flat_map(Manifest::member_crates));
        candidates.retain(|manifest| !manifest.is_generated && manifest.package_name().is_some());
        let is_library = |manifest: &Manifest| !manifest.folder.join("src/main.rs").exists();
        Some(candidates.into_iter().min_by_key(is_library)?.folder)
    }

    fn next_steps(&self, first_call: &str, regenerate: &str) -> String {
        let shown = |path: &Path| portable(&relative(Path::new(""), path));
        let [client, stubs] =
            [CLIENT, SERVER_STUB].map(|krate| self.out.join(krate.folder(self.layout, self.name)));
        let mut steps = String::new();
        if self.workspace.is_some() && !is_workspace_member(&client) {
            steps += &format!(
                "Your workspace's `members` do not cover {} and {}. Each joins the\n\
                 workspace when a member depends on it, or when you list it there.\n\n",
                shown(&client),
                shown(&stubs),
            );
        }
        let program = self.existing_program().unwrap_or_else(|| {
            let program = self.crates_folder().join("app");
            steps += &format!("Make a program with `cargo new {}`.\n", shown(&program));
            program
        });
        let dependencies = format!(
            "{} = {}\ntokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\"] }}",
            CLIENT.package(self.name),
            Dependency::at(&relative(&program, &client)),
        );
        format!(
            "{steps}Add under [dependencies] in {}:\n\n{}\nA first call, as a src/main.rs:\n\n{}\n\
             After changing the document or the settings, run `{regenerate}`.",
            shown(&program.join("Cargo.toml")),
            indented(&dependencies),
            indented(first_call),
        )
    }
}

fn indented(text: &str) -> String {
    let line = |line| format!("    {line}").trim_end().to_owned() + "\n";
    text.lines().map(line).collect()
}
