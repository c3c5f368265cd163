//! Unpacks the few files of Swagger UI that `/docs` serves, so that the binary holds no more of it.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let archive = rawzip::ZipArchive::from_slice(utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED)?;
    let mut entries = archive.entries();
    while let Some(entry) = entries.next_entry()? {
        for name in ["swagger-ui-bundle.js", "swagger-ui.css"] {
            if entry
                .file_path()
                .as_ref()
                .ends_with(format!("/dist/{name}").as_bytes())
            {
                let deflated = archive.get_entry(entry.wayfinder())?.data();
                let content =
                    miniz_oxide::inflate::decompress_to_vec(deflated).map_err(|e| e.to_string())?;
                std::fs::write(out.join(name), content)?;
            }
        }
    }
    Ok(())
}
