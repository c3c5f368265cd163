//! Embeds the runtime's source, so that the installed generator needs no checkout.
//!
//! The `embedded` folder holds symbolic links to the runtime's source folder, its manifest, and the
//! workspace's manifest and lock file. `cargo package` replaces each link with a copy, which is how
//! those files get into the package.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> Result<(), Box<dyn Error>> {
    let package = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    // On Windows, git may check a link out as a plain file. The checkout then has the originals.
    let has_links = package.join("embedded/runtime-src").is_dir();
    let locate = |link, original| package.join(if has_links { link } else { original });

    let mut code = String::new();
    for (constant, link, original) in [
        ("MANIFEST", "embedded/runtime.toml", "../runtime/Cargo.toml"),
        ("WORKSPACE", "embedded/workspace.toml", "../../Cargo.toml"),
        ("LOCK_FILE", "embedded/workspace.lock", "../../Cargo.lock"),
    ] {
        let path = locate(link, original);
        writeln!(
            code,
            "pub(crate) const {constant}: &str = include_str!({path:?});"
        )?;
    }

    let sources = locate("embedded/runtime-src", "../runtime/src");
    println!("cargo::rerun-if-changed={}", sources.display());
    writeln!(code, "pub(crate) const SOURCES: &[(&str, &str)] = &[")?;
    for path in rust_files(&sources)? {
        let name = Path::new("src").join(path.strip_prefix(&sources)?);
        writeln!(code, "    ({name:?}, include_str!({path:?})),")?;
    }
    writeln!(code, "];")?;
    fs::write(Path::new(&env::var("OUT_DIR")?).join("embedded.rs"), code)?;
    Ok(())
}

fn rust_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(rust_files(&path)?);
        } else if path.extension() == Some("rs".as_ref()) {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}
