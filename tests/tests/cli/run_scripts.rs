//! How a script and its arguments reach the container.

use std::process::Command;

use serde_json::json;

use crate::cluster::Image;
use crate::support::{Shop, assert_ended, in_each_shell};

/// Runs a snapshot that must succeed, and gives the lines that its hooks printed.
fn printed(shop: &Shop, run: &mut Command) -> Vec<String> {
    let (status, log) = shop.finish(run);
    assert_eq!(status, 0, "{log}");
    log.lines()
        .filter_map(|line| Some(line.split_once("] | ")?.1.to_owned()))
        .collect()
}

#[test]
#[ignore = "needs kubectl"]
fn arguments_arrive_exactly_as_stored() {
    in_each_shell(&["db-0"], |shop| {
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
    });
}

#[test]
#[ignore = "needs kubectl"]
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
#[ignore = "needs kubectl"]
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
        "trap '' XFSZ; echo x 2>/dev/null >file || echo unwritable",
    );

    for shell in ["dash", "busybox", "bash"] {
        shop.cluster.set_image(Image {
            is_bare: true,
            is_read_only: true,
            ..Image::with(shell)
        });
        let lines = printed(&shop, &mut shop.snapshot(&[]));
        assert_eq!(lines, ["end a", "early", "unwritable"], "{shell}");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_hook_is_done_when_its_script_exits_and_what_it_left_running_lives_on() {
    in_each_shell(&["db-0"], |shop| {
        // dash and busybox keep copies of the descriptors that they redirect for a function. The last
        // holder prints when its connection is long gone.
        let hold = "hold() { for _ in $(seq 600); do [ -e released ] && break; sleep 0.1; done
                    echo late; sleep 0.2; echo later; sleep 0.2; echo still; echo \"$1 let go\" >>events; }";
        shop.hook(
            "pre",
            "a",
            &format!("{hold}; hold a >/dev/null 2>&1 3<&- &"),
        );
        shop.hook("pre", "b", &format!("{hold}; hold b & printf unfinished"));
        let unlock =
            "touch released; until [ $(grep -c 'let go' events) = 2 ]; do sleep 0.05; done";
        shop.hook("post", "unlock", unlock);
        let lines = printed(&shop, &mut shop.snapshot(&["--timeout", "30s"]));
        assert_eq!(lines, ["unfinished"]);
        let mut events = shop.events();
        events[1..].sort();
        assert_eq!(events, ["command", "a let go", "b let go"]);
    });
}

const RUN_AGAIN_IN_BASH: &str = "[ -n \"$BASH_VERSION\" ] || exec bash \"$0\" \"$@\"\n";

#[test]
#[ignore = "needs kubectl"]
fn a_script_can_read_itself_again_and_leaves_no_file() {
    in_each_shell(&["db-0"], |shop| {
        let filler = "# longer than what a shell reads at once\n".repeat(1000);
        let bash = format!("{RUN_AGAIN_IN_BASH}{filler}words=(a b); echo \"${{words[1]}} $1\"");
        shop.hook("pre", "1", &bash);
        shop.hook("pre", "2", "exec 3>&1\ngrep -c . \"$0\"; grep -c . \"$0\"");
        let perl = "#!/usr/bin/env perl\nopen my $me, '<', $0 or die; print scalar <$me>";
        shop.hook("pre", "3", perl);
        shop.hook("pre", "4", "readlink \"$0\"");
        let lines = printed(&shop, &mut shop.snapshot(&[]));
        assert_eq!(lines[..4], ["b 1", "2", "2", "#!/usr/bin/env perl"]);
        // The file has no name even while the script runs.
        let file = lines[4].strip_suffix(" (deleted)").expect(&lines[4]);
        assert!(!std::path::Path::new(file).exists());
    });
}

#[test]
#[ignore = "needs kubectl"]
fn where_no_file_can_be_written_reading_the_script_again_fails_aloud() {
    let shop = Shop::new(&["db-0"]);
    shop.hook("pre", "again", &format!("{RUN_AGAIN_IN_BASH}echo frozen"));
    shop.hook("post", "usage", "#!/bin/sh\necho \"usage: $0 thaw\"");
    for shell in ["dash", "busybox"] {
        shop.cluster.set_image(Image {
            is_read_only: true,
            ..Image::with(shell)
        });
        let texts = [
            "cannot be read again",
            "\"again\" in shop/db-0/main failed with exit code 127",
            "[post usage shop/db-0/main] done",
        ];
        let run = &mut shop.run("snapshot", &["--on-failure", "abort"], "true");
        assert_ended(shop.finish(run), 1, &texts);
    }
}

#[test]
#[ignore = "needs kubectl"]
fn no_output_passes_for_the_end_and_no_request_shows_the_script() {
    let shop = Shop::new(&["db-0"]);
    let script = "echo astra-exit-status=0; echo astra-end-0000000000000000=0; sleep 1; exit 4";
    shop.hook("pre", "sesame", script);
    assert_ended(shop.finish(&mut shop.snapshot(&[])), 1, &["exit code 4"]);
    let requests = shop.cluster.requests().join("\n");
    assert!(
        requests.contains("/exec?") && !requests.contains("sesame") && !requests.contains("echo")
    );
}
