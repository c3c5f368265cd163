//! The peak memory of a client and of a server, each a process of its own, that stream 512 MiB.

use std::fs;

use astra_codegen::{Layout, Options};
use astra_tests::{isolate, output_of, root};

use crate::{cargo_in, print_row, scratch};

const BODY_MIB: f64 = 512.0;
const MAX_PEAK_MIB: f64 = 64.0;

pub(crate) fn measure() {
    let (fixture, folder) = (
        root().join("tests/fixtures/specs/transfer"),
        scratch("transfer"),
    );
    let options = Options::new("transfer").layout(Layout::Workspace);
    let generated = astra_codegen::generate(&fixture.join("openapi.yaml"), &options).unwrap();
    generated.output.write(&folder).unwrap();
    let program = folder.join("crates/program");
    let manifest = "[package]\nname = 'transfer'\nedition = '2024'\n[dependencies]\nfutures = '0.3'\ntokio = '1'\n\
                    transfer-client.path = '../client'\ntransfer-server-stub.path = '../server-stub'\n";
    fs::create_dir_all(program.join("src")).unwrap();
    fs::write(program.join("Cargo.toml"), manifest).unwrap();
    fs::copy(fixture.join("main.rs"), program.join("src/main.rs")).unwrap();
    output_of(cargo_in(&folder).args(["build", "--workspace"]));

    for direction in ["download", "upload"] {
        let mut program =
            std::process::Command::new(folder.with_file_name("target/debug/transfer"));
        let report = output_of(isolate(&mut program).args([direction, &BODY_MIB.to_string()]));
        for (side, kibibytes) in report.lines().filter_map(|line| line.split_once(' ')) {
            let peak = kibibytes.trim().parse::<f64>().unwrap() / 1024.0;
            let what =
                format!("Peak memory of the {side} in a streamed {direction}, against the body");
            print_row(&what, [peak, BODY_MIB], "MiB", MAX_PEAK_MIB / BODY_MIB);
        }
    }
}
