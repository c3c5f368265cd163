use std::process::Stdio;

use astra_tests::bodies::{SOURCES, encoded};
use astra_tests::{output_of, refusal_of};

use crate::support::Shop;

const SCRIPT: &str = "#!/bin/sh\necho 'café 🦀'\n";

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(bytes_of)
        .collect()
}

#[test]
fn a_script_saved_on_windows_is_converted_with_a_notice() {
    let shop = Shop::new(&[]);
    for (name, bytes, notice) in [
        ("clean", SCRIPT.into(), ""),
        (
            "crlf",
            SCRIPT.replace('\n', "\r\n").into_bytes(),
            "line endings",
        ),
        (
            "mark",
            format!("\u{feff}{SCRIPT}").into_bytes(),
            "byte-order mark",
        ),
        ("little", utf16(SCRIPT, u16::to_le_bytes), "UTF-16"),
        ("big", utf16(SCRIPT, u16::to_be_bytes), "UTF-16"),
    ] {
        shop.server.database.file(name, bytes);
        let (status, log) = shop.finish(
            shop.astra(&["script", "create", name, "--file", name])
                .stdout(Stdio::null()),
        );
        assert!(
            status == 0 && log.contains(notice) && log.is_empty() == notice.is_empty(),
            "{name}: {log}"
        );
        assert_eq!(
            shop.server.items(SOURCES).last().unwrap()["source"],
            encoded(SCRIPT)
        );
        assert_eq!(
            output_of(&mut shop.astra(&["script", "show", name, "--text"])),
            SCRIPT
        );
    }
}

#[test]
fn the_size_limit_applies_after_conversion_and_is_the_servers() {
    let shop = Shop::new(&[]);
    shop.server
        .database
        .file("large", utf16(&"\n".repeat(96 * 1024), u16::to_le_bytes));
    assert_eq!(
        shop.json("script create large --file large")["source"]
            .as_str()
            .unwrap()
            .len(),
        131_072
    );
}

#[test]
fn a_file_that_is_no_script_is_named_and_nothing_is_stored() {
    let shop = Shop::new(&[]);
    shop.server.database.file("latin", b"true\necho caf\xE9\n");
    shop.server.database.file("binary", b"\x7fELF\x02\0\0");
    shop.server
        .database
        .file("large", "#".repeat(96 * 1024 + 1));
    for (file, message) in [
        ("latin", "latin: line 2: byte 0xE9 is not UTF-8"),
        ("binary", "binary: line 1: there is a NUL byte"),
        ("large", "large is too large: a script holds at most 96 KiB"),
        ("/dev/zero", "too large"),
        ("-", "standard input is empty"),
        ("missing", "cannot read missing"),
        (".", "cannot read ."),
    ] {
        let error = refusal_of(&mut shop.astra(&["script", "create", "s", "--file", file]));
        assert!(error.contains(message), "{error}");
    }
    assert!(shop.server.items(SOURCES).is_empty());
}
