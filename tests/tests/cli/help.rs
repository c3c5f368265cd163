use astra_tests::{output_of, refusal_of};

use crate::support::astra;

/// The help of a command, and of every command below it.
fn help_below(path: &[&str]) -> String {
    let help = output_of(astra(path).arg("--help").env("ASTRA_TOKEN", "sesame-4417"));
    assert!(!help.contains("sesame"), "{help}");
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = commands
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| *name != "help");
    let below: String = names
        .map(|name| help_below(&[path, &[name]].concat()))
        .collect();
    // The options that every command shares are shown once.
    let is_shared = |section: &&str| !path.is_empty() && section.starts_with("Server:");
    let own: Vec<_> = help
        .trim_end()
        .split("\n\n")
        .filter(|section| !is_shared(section))
        .collect();
    format!(
        "$ {} --help\n{}\n\n{below}",
        [&["astra"], path].concat().join(" "),
        own.join("\n\n")
    )
}

#[test]
fn help_covers_every_command_and_never_shows_the_token() {
    insta::assert_snapshot!("help", help_below(&[]));
}

#[test]
fn completions_need_no_server() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            output_of(&mut astra(&["completions", shell])).contains("on-failure"),
            "{shell}"
        );
    }
}

#[test]
fn a_missing_or_wrong_setting_is_named() {
    let account = "00000000-0000-0000-0000-000000000000";
    for (line, message) in [
        (String::new(), "give --url or set ASTRA_URL"),
        (
            "--url http://localhost".into(),
            "give --token or set ASTRA_TOKEN",
        ),
        (
            "--url http://localhost --token t --account sesame".into(),
            "must be the account's id",
        ),
        (
            format!("--url localhost:1 --token t --account {account}"),
            "neither http:// nor https://",
        ),
        (
            format!("--url http://me:sesame@localhost:1/api/accounts/{account}/core/v1 --token t"),
            &format!("set it to http://localhost:1/api, and ASTRA_ACCOUNT to {account}"),
        ),
        (
            "--url http://localhost:1/accounts/ --token t".into(),
            "must end before /accounts",
        ),
        (
            format!(
                "--url https://localhost --token t --account {account} --ca-certificate none.pem"
            ),
            "cannot read none.pem",
        ),
    ] {
        let error = refusal_of(astra(&["app", "list"]).args(line.split_whitespace()));
        assert!(
            error.contains(message) && !error.contains("sesame"),
            "{error}"
        );
    }
}
