//! The shell programs that start and stop a script in a container.
//!
//! They reach `sh` on its standard input. Arguments of `kubectl exec` would travel in a URL, which
//! proxies cap at a few KiB and audit logs keep. They use only built-in commands and write no file:
//! the filesystem may be read-only, or frozen by the pre hook.

use anyhow::{Result, ensure};

/// Starts the line on which the launcher reports its process id.
const PID_MARK: &str = "astra-launcher-pid=";

/// A program that runs `script` with `arguments`, and exits as it does.
///
/// The interpreter reads the script from a pipe on descriptor 3, so a script that reads standard input
/// finds it empty rather than eating its own text. `sh` parses all within the braces before it runs
/// any, so a connection that breaks midway never runs half a script. With the trap, the launcher
/// outlives a script that is cleaning up after SIGTERM.
pub(super) fn program(script: &str, arguments: &[String]) -> Result<String> {
    ensure!(!arguments.concat().contains('\0'), "an argument holds a NUL, which no program can be given");
    let words = interpreter(script).into_iter().chain(["/dev/fd/3"]).chain(arguments.iter().map(|a| &**a));
    let command = words.map(quote).collect::<Vec<_>>().join(" ");
    let script = quote(script);
    Ok(format!(
        "{{ trap : TERM; echo {PID_MARK}$$; \
         printf %s {script} 2>/dev/null | (exec {command} 3<&0 </dev/null); exit; }}\n"
    ))
}

/// The process id in a line of output, if the line is the launcher's report.
pub(super) fn reported_pid(line: &str) -> Option<u32> {
    // To `kill`, groups 0 and 1 mean its own and every process.
    line.strip_prefix(PID_MARK)?.parse().ok().filter(|pid| *pid > 1)
}

/// A program that signals a launcher and all that it started. Container runtimes make each `exec` the
/// leader of a process group; where one does not, there is no such group and this fails.
pub(super) fn stop(pid: u32, signal: &str) -> String {
    format!("kill -{signal} -{pid}\nexit\n")
}

/// The command on the script's `#!` line.
fn interpreter(script: &str) -> Vec<&str> {
    let line = script.lines().next().and_then(|line| line.strip_prefix("#!")).unwrap_or_default().trim();
    match line.split_once([' ', '\t']).map(|(program, rest)| (program, rest.trim_start())) {
        // `env -S` splits the rest itself, with quotes.
        Some((program, rest)) if program.ends_with("/env") && rest.starts_with("-S") => vec![program, rest],
        _ if line.is_empty() => vec!["sh"],
        _ => line.split_ascii_whitespace().collect(),
    }
}

pub(super) fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn the_first_line_names_the_interpreter() {
        for (script, expected) in [
            ("", &["sh"][..]),
            ("#!\ntrue", &["sh"]),
            ("true\n#!/bin/bash", &["sh"]),
            ("#! /bin/bash\t-e  -u \ntrue", &["/bin/bash", "-e", "-u"]),
            ("#!/usr/bin/env python3", &["/usr/bin/env", "python3"]),
            ("#!/usr/bin/env -S awk -v 'a=b c' -f\n", &["/usr/bin/env", "-S awk -v 'a=b c' -f"]),
        ] {
            assert_eq!(interpreter(script), expected, "{script:?}");
        }
    }

    #[test]
    fn a_program_cut_short_runs_nothing() {
        let whole = program("echo 'one'\necho two\n", &[]).unwrap();
        let output = |text: &str| Command::new("sh").args(["-c", text]).output().unwrap().stdout;
        assert!(output(&whole).ends_with(b"\none\ntwo\n"));
        for length in 0..whole.trim_end().len() {
            assert_eq!(output(&whole[..length]), b"", "{:?}", &whole[..length]);
        }
    }
}
