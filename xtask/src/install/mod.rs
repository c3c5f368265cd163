//! `cargo xtask install-check`: installs and depends on the crates as their users do, from outside
//! the checkout, by a git URL and from `cargo package` output.

mod generator;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

use crate::process::{Server, output};
use crate::{cargo, root, say};

const LIBRARIES: [&str; 4] = [
    "astra-client",
    "astra-models",
    "astra-runtime",
    "astra-server-stub",
];
const PROGRAMS: [&str; 3] = ["astra-cli", "astra-codegen", "astra-server"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Where the crates come from.
enum Source {
    Git(String),
    /// A folder of unpacked packages, which stands in for a registry.
    Packages(PathBuf),
}

pub(crate) fn run() -> Result<ExitCode> {
    let folder = tempfile::tempdir()?;
    let packages = package(&folder.path().join("unpacked"))?;
    let git = Source::Git(format!("file://{}", root().display()));
    try_source(&git, &folder.path().join("git"))?;
    say("the last commit installs and works from a git URL");
    try_source(&packages, &folder.path().join("packages"))?;
    say("the working tree installs and works from its packages");
    Ok(ExitCode::SUCCESS)
}

fn target() -> PathBuf {
    root().join("target/install-check")
}

/// A cargo command for a folder outside the checkout. All such commands share one target folder.
fn cargo_in(folder: &Path, task: &str) -> Command {
    let mut command = cargo();
    command.args([task, "--quiet"]).current_dir(folder);
    command
        .env("CARGO_TARGET_DIR", target())
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    command
}

/// Packages the crates, and unpacks them into a folder.
fn package(folder: &Path) -> Result<Source> {
    let mut package = cargo();
    package
        .args([
            "package",
            "--quiet",
            "--allow-dirty",
            "--no-verify",
            "--target-dir",
        ])
        .arg(target());
    let names = LIBRARIES.iter().chain(&PROGRAMS);
    output(package.args(names.clone().flat_map(|name| ["--package", name])))?;
    fs::create_dir_all(folder)?;
    for name in names {
        let archive = target().join(format!("package/{name}-{VERSION}.crate"));
        output(
            Command::new("tar")
                .args(["-x", "-m", "-z", "-f"])
                .arg(archive)
                .current_dir(folder),
        )?;
    }
    Ok(Source::Packages(folder.to_owned()))
}

impl Source {
    /// A cargo command for a folder outside the checkout, which finds our libraries in this source.
    fn cargo(&self, task: &str, folder: &Path) -> Command {
        let mut command = cargo_in(folder, task);
        if let Self::Packages(packages) = self {
            for name in LIBRARIES {
                let path = packages.join(format!("{name}-{VERSION}"));
                command
                    .arg("--config")
                    .arg(format!("patch.crates-io.{name}.path={path:?}"));
            }
        }
        command
    }

    fn install(&self, name: &str, folder: &Path) -> Result<()> {
        let mut install = self.cargo("install", folder);
        match self {
            Self::Git(url) => install.args(["--locked", "--git", url, name]),
            Self::Packages(packages) => install
                .arg("--path")
                .arg(packages.join(format!("{name}-{VERSION}"))),
        };
        output(install.args(["--debug", "--root", "."])).map(drop)
    }

    /// Builds the README's example of a library as a new crate, and gives the program.
    fn build_example(&self, library: &str, folder: &Path) -> Result<PathBuf> {
        let readme = fs::read_to_string(root().join("README.md"))?;
        let import = format!("use {}::", library.replace('-', "_"));
        let example = readme
            .split("```")
            .find(|block| block.starts_with("rust") && block.contains(&import));
        let (_, code) = example
            .and_then(|block| block.split_once('\n'))
            .context("the README has no example")?;
        let source = match self {
            Self::Git(url) => format!("git = {url:?}"),
            Self::Packages(_) => format!("version = {VERSION:?}"),
        };
        let name = format!("uses-{library}");
        let manifest = format!(
            "[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\n{library} = {{ {source} }}\n\
             tokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\"] }}\n"
        );
        let folder = folder.join(&name);
        fs::create_dir_all(folder.join("src"))?;
        fs::write(folder.join("Cargo.toml"), manifest)?;
        fs::write(folder.join("src/main.rs"), code)?;
        output(&mut self.cargo("build", &folder))?;
        Ok(target().join("debug").join(name))
    }
}

fn try_source(source: &Source, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    PROGRAMS
        .iter()
        .try_for_each(|name| source.install(name, folder))?;
    try_server_and_clients(source, folder)?;
    // The generator must work with nothing but its own program.
    if let Source::Packages(packages) = source {
        fs::remove_dir_all(packages)?;
    }
    generator::try_init(&folder.join("bin/astra-codegen"), folder)
}

/// Stores a script with the installed programs, and runs the README's two examples against them.
fn try_server_and_clients(source: &Source, folder: &Path) -> Result<()> {
    let installed = |program: &str, arguments: &str| {
        let mut command = Command::new(folder.join("bin").join(program));
        command
            .env_clear()
            .args(arguments.split(' '))
            .current_dir(folder);
        command
    };
    let created = |arguments: &str, member: &str| -> Result<String> {
        let answer: serde_json::Value =
            serde_json::from_str(&output(&mut installed("astra-server", arguments))?)?;
        Ok(answer[member]
            .as_str()
            .with_context(|| format!("no {member} was printed"))?
            .to_owned())
    };
    let account = created("account create --name trial", "accountID")?;
    let token = created(
        &format!("user create --account {account} --name trial --role member"),
        "token",
    )?;
    let call = |mut command: Command, server: &Server, token: &str| {
        output(command.envs([
            ("ASTRA_URL", &*server.url),
            ("ASTRA_ACCOUNT", &account),
            ("ASTRA_TOKEN", token),
        ]))
    };

    let server = Server::start(installed("astra-server", "serve --listen 127.0.0.1:0"))?;
    fs::write(folder.join("flush.sh"), "sync\n")?;
    call(
        installed("astra", "script create flush --file flush.sh"),
        &server,
        &token,
    )?;
    let listed = call(
        Command::new(source.build_example("astra-client", folder)?),
        &server,
        &token,
    )?;
    ensure!(
        listed.contains("flush"),
        "the client example did not list the script: {listed}"
    );

    let stubs = Server::start(Command::new(
        source.build_example("astra-server-stub", folder)?,
    ))?;
    let listed = call(
        installed("astra", "script list --output json"),
        &stubs,
        "secret",
    )?;
    ensure!(
        listed.trim() == "[]",
        "the stub example did not serve an empty list: {listed}"
    );
    Ok(())
}
