//! How a script and its arguments reach the container.

use std::os::unix::fs::symlink;
use std::process::Command;

use astra_tests::output_of;
use serde_json::json;

use crate::support::Shop;

/// Runs a snapshot that must succeed, and gives the lines that its hooks printed.
fn printed(shop: &Shop, run: &mut Command) -> Vec<String> {
    let (status, log) = shop.finish(run);
    assert_eq!(status, 0, "{log}");
    log.lines()
        .filter_map(|line| Some(line.split_once("] | ")?.1.to_owned()))
        .collect()
}

#[test]
fn arguments_arrive_exactly_as_stored() {
    let shop = Shop::new(&["db-0"]);
    let arguments = [
        "",
        "two  words",
        "it's",
        "'\\''",
        "\"$HOME\"",
        "$(touch pwned)",
        "`touch pwned`",
        "; } exit",
        "*",
        "-c",
        "--",
        "line\nbreak\n",
        "back\\",
        "%s\\n",
        "ā\u{81}ƈ🦀\x01",
        "\r\t",
    ];
    shop.hook_with(
        "pre",
        "echo",
        "printf '%s\\0' \"$@\" >arguments",
        json!({"arguments": arguments}),
    );
    printed(&shop, &mut shop.snapshot(&[]));
    assert_eq!(
        shop.read("arguments")
            .split_terminator('\0')
            .collect::<Vec<_>>(),
        arguments
    );
    assert!(!shop.path("pwned").exists());
}

#[test]
fn the_first_line_chooses_the_interpreter() {
    let shop = Shop::new(&["db-0"]);
    shop.hook(
        "pre",
        "1",
        "#!/usr/bin/env bash\nwords=(a b); echo \"${words[1]} $1\"",
    );
    shop.hook(
        "pre",
        "2",
        "#!/bin/bash -eu\n[[ $- == *e*u* ]] && echo strict \"$1\"\n",
    );
    shop.hook(
        "pre",
        "3",
        "#!/usr/bin/env perl\nprint 'perl ', @ARGV, <STDIN>;\n",
    );
    shop.hook(
        "pre",
        "4",
        "#!/usr/bin/env -S awk -v 'text=a b' -f\nBEGIN { print text, ARGV[1] }\n",
    );
    shop.hook("pre", "5", "echo plain \"$1\"");
    shop.hook("pre", "6", "");
    assert_eq!(
        printed(&shop, &mut shop.snapshot(&[])),
        ["b 1", "strict 2", "perl 3", "a b 4", "plain 5"]
    );

    shop.hook("post", "7", "#!/no/such/shell\ntrue");
    let (status, log) = shop.finish(&mut shop.snapshot(&[]));
    assert!(
        status == 1 && log.contains("/no/such/shell") && log.contains("exit code 127"),
        "{log}"
    );
}

#[test]
fn a_96_kib_script_that_reads_its_input_runs_with_only_sh_and_no_writable_file() {
    let shop = Shop::new(&["db-0"]);
    let (start, end) = (
        "while read -r line; do echo \"ate $line\"; done\n",
        "\necho \"end $1\"",
    );
    let filler = "#'''''''\n".repeat(11_000);
    shop.hook(
        "pre",
        "a",
        &[start, &filler[..96 * 1024 - start.len() - end.len()], end].concat(),
    );
    shop.hook(
        "pre",
        "b",
        &format!("echo early; exit\n{}", &filler[..90_000]),
    );
    shop.hook(
        "pre",
        "c",
        "trap '' XFSZ; echo x 2>/dev/null >file || echo unwritable; command -v cat || echo bare",
    );

    // As `sh`, bash needs a temporary file for a large here-document, and the others do not.
    for shell in ["sh", "bash"] {
        let folder = shop.path(shell);
        std::fs::create_dir(&folder).unwrap();
        let program = output_of(Command::new("sh").args(["-c", "command -v \"$0\"", shell]));
        symlink(program.trim(), folder.join("sh")).unwrap();
        let lines = printed(&shop, shop.snapshot(&[]).env("BARE_PATH", folder));
        assert_eq!(lines, ["end a", "early", "unwritable", "bare"], "{shell}");
    }
}

#[test]
fn what_a_hook_leaves_running_lives_on_and_holds_up_nothing() {
    let shop = Shop::new(&["db-0"]);
    let holder = "(for _ in $(seq 1200); do [ -e released ] && break; sleep 0.1; done; echo let go >>events) &";
    shop.hook("pre", "lock", holder);
    shop.hook(
        "post",
        "unlock",
        "touch released; until grep -q 'let go' events; do sleep 0.05; done",
    );
    printed(&shop, &mut shop.snapshot(&["--timeout", "30s"]));
    assert_eq!(shop.events(), ["command", "let go"]);
}
