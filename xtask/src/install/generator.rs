//! Follows what an installed `astra-codegen init` prints, as a new user would.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::cargo_in;
use crate::process::output;

const SPEC: &str = "\
openapi: 3.1.0
info: { title: Pets, version: '1' }
paths:
  /pets/{id}:
    get:
      operationId: getPet
      parameters: [{ name: id, in: path, required: true, schema: { type: integer } }]
      responses:
        '200':
          description: The pet.
          content:
            application/json:
              schema: { type: object, properties: { name: { type: string } } }
";
const WORKSPACE: &str = "[workspace]\nmembers = [\"app\"]\nresolver = \"3\"\n";

/// Runs `init` in an empty folder and in an existing workspace, and builds each one's first call.
pub(super) fn try_init(program: &Path, parent: &Path) -> Result<()> {
    let empty = parent.join("empty");
    fs::create_dir(&empty)?;
    build_first_call(program, &empty)?;

    let existing = parent.join("existing");
    fs::create_dir(&existing)?;
    fs::write(existing.join("Cargo.toml"), WORKSPACE)?;
    output(cargo_in(&existing, "new").args(["--vcs=none", "app"]))?;
    let before = fs::read(existing.join("Cargo.toml"))?;
    build_first_call(program, &existing)?;
    ensure!(
        fs::read(existing.join("Cargo.toml"))? == before,
        "`init` changed the workspace's own manifest"
    );
    Ok(())
}

fn build_first_call(program: &Path, folder: &Path) -> Result<()> {
    let codegen = |arguments: &str| {
        let mut command = Command::new(program);
        command.env_clear().current_dir(folder);
        output(command.args(arguments.split(' ')))
    };
    fs::write(folder.join("pets.yaml"), SPEC)?;
    let printed = codegen("init pets.yaml --name pets")?;
    let between = |start: &str, end: &str| Some(printed.split_once(start)?.1.split_once(end)?.0);

    if let Some(name) = between("`cargo new ", "`") {
        output(cargo_in(folder, "new").args(["--vcs=none", name]))?;
    }
    let ((manifest, dependencies), code) = between("[dependencies] in ", "A first call")
        .and_then(|text| text.split_once(":\n"))
        .zip(between("src/main.rs:", "After changing"))
        .with_context(|| format!("`init` printed no first call:\n{printed}"))?;
    let manifest = folder.join(manifest);
    let section = format!("[dependencies]{dependencies}");
    let text = fs::read_to_string(&manifest)?.replace("[dependencies]", &section);
    fs::write(&manifest, text)?;
    fs::write(manifest.with_file_name("src").join("main.rs"), code)?;

    output(cargo_in(folder, "build").args(["--package", "app"]))?;
    codegen("generate --check").map(drop)
}
