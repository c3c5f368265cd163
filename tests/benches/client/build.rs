//! The debug build of a document's models and client, beside that of `openapi-to-rust`'s output.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::SystemTime;

use astra_codegen::{Layout, Options, Part};
use astra_tests::output_of;

use crate::{cargo_in, print_row, race, scratch};

const ROUNDS: usize = 5;

pub(crate) fn measure(spec: &Path, rival: &Path) {
    let (ours, theirs) = (scratch("ours"), scratch("theirs"));
    let options = Options::new("ours")
        .layout(Layout::Workspace)
        .parts([Part::Client]);
    let generated =
        astra_codegen::generate(spec, &options).unwrap_or_else(|faults| panic!("{faults}"));
    generated.output.write(&ours).unwrap();

    let source = theirs.join("src/generated");
    output_of(
        Command::new(rival)
            .arg("generate")
            .arg(spec)
            .arg("--output-dir")
            .arg(&source),
    );
    let dependencies = fs::read_to_string(source.join("REQUIRED_DEPS.toml")).unwrap();
    let package = "[package]\nname = 'theirs'\nedition = '2024'\n[workspace]\n";
    fs::write(
        theirs.join("Cargo.toml"),
        format!("{package}{dependencies}"),
    )
    .unwrap();
    fs::write(theirs.join("src/lib.rs"), "pub mod generated;\n").unwrap();

    // Touching the models rebuilds the client too. The runtime counts as a dependency.
    let rebuild = |folder: &Path, first_file: &str| {
        let file = fs::File::options()
            .append(true)
            .open(folder.join(first_file));
        file.unwrap().set_modified(SystemTime::now()).unwrap();
        output_of(cargo_in(folder).args(["build", "--workspace"]));
    };
    let contenders: [&dyn Fn(); 2] = [&|| rebuild(&ours, "crates/models/src/lib.rs"), &|| {
        rebuild(&theirs, "src/lib.rs")
    }];
    contenders
        .iter()
        .for_each(|build_dependencies| build_dependencies());
    let name = spec.file_name().unwrap().display();
    let what = format!("Debug build for {name}, against openapi-to-rust's output");
    print_row(&what, race(ROUNDS, contenders), "s", 0.8);
}
