//! The shell programs that start and stop a script in a container.
//!
//! They reach `sh` on its standard input. Arguments of `kubectl exec` would travel in a URL, which
//! proxies cap at a few KiB and audit logs keep. They use only built-in commands and write no file:
//! the filesystem may be read-only, or frozen by the pre hook.

use std::fmt;

use anyhow::{Result, ensure};

/// Has the shell, the launcher, report its [`Process`]. The script is sent only after the answer, so
/// without one it cannot have started.
pub(super) const GREETING: &str = "{ read -r stat </proc/$$/stat; } 2>/dev/null; set -- ${stat##*) }; \
                                   echo \"astra-launcher=$$:${20}\"\n";
/// Comes after the script's output, with its exit status.
const END_MARK: &str = "astra-exit-status=";

/// A process in a container. Its start time tells it from a later one with the same id.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Process {
    pid: u32,
    /// Unknown without `/proc`.
    start: Option<u64>,
}

impl Process {
    fn parse(text: &str) -> Option<Self> {
        let (pid, start) = text.split_once(':')?;
        // To `kill`, groups 0 and 1 mean its own and every process.
        Some(Self {
            pid: pid.parse().ok().filter(|pid| *pid > 1)?,
            start: start.parse().ok(),
        })
    }
}

impl fmt::Display for Process {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}:{}",
            self.pid,
            self.start
                .map(|start| start.to_string())
                .unwrap_or_default()
        )
    }
}

/// A program that runs `script` with `arguments`, and exits as it does.
///
/// The interpreter reads the script from a pipe on descriptor 3, so a script that reads standard input
/// finds it empty rather than eating its own text. `sh` parses all within the braces before it runs
/// any, so a connection that breaks midway never runs half a script. With the trap, the launcher
/// outlives a script that is cleaning up after SIGTERM.
pub(super) fn program(script: &str, arguments: &[String]) -> Result<String> {
    ensure!(
        !arguments.concat().contains('\0'),
        "an argument holds a NUL, which no program can be given"
    );
    let words = interpreter(script)
        .into_iter()
        .chain(["/dev/fd/3"])
        .chain(arguments.iter().map(|a| &**a));
    let command = words.map(quote).collect::<Vec<_>>().join(" ");
    let script = quote(script);
    Ok(format!(
        "{{ trap : TERM; exec 2>&1; printf %s {script} 2>/dev/null | (exec {command} 3<&0 </dev/null); \
         set -- $?; echo {END_MARK}$1; exit $1; }}\n"
    ))
}

/// The launcher, if this line of output answers the [`GREETING`].
pub(super) fn reported_launcher(line: &str) -> Option<Process> {
    Process::parse(line.rsplit_once("astra-launcher=")?.1)
}

/// What the script left of an unfinished line, and its exit status, if this line reports its end.
pub(super) fn reported_end(line: &str) -> Option<(&str, u8)> {
    let (rest, status) = line.rsplit_once(END_MARK)?;
    Some((rest, status.parse().ok()?))
}

/// A program that signals these processes, of which the launcher is the first, and all they started.
pub(super) fn sweep(known: &[Process], signal: &str) -> String {
    let known = known
        .iter()
        .map(Process::to_string)
        .collect::<Vec<_>>()
        .join(" ");
    format!(
        "{{ known='{known}' signal={signal}\n{}}} 2>/dev/null\n",
        include_str!("sweep.sh")
    )
}

/// The processes that a [`sweep`] found alive, if it ran to its end.
pub(super) fn reported_alive(output: &str) -> Option<Vec<Process>> {
    let (list, _) = output.split_once("astra-alive=")?.1.split_once('\n')?;
    list.split_whitespace().map(Process::parse).collect()
}

/// The command on the script's `#!` line.
fn interpreter(script: &str) -> Vec<&str> {
    let line = script
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("#!"))
        .unwrap_or_default()
        .trim();
    match line
        .split_once([' ', '\t'])
        .map(|(program, rest)| (program, rest.trim_start()))
    {
        // `env -S` splits the rest itself, with quotes.
        Some((program, rest)) if program.ends_with("/env") && rest.starts_with("-S") => {
            vec![program, rest]
        }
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
            (
                "#!/usr/bin/env -S awk -v 'a=b c' -f\n",
                &["/usr/bin/env", "-S awk -v 'a=b c' -f"],
            ),
        ] {
            assert_eq!(interpreter(script), expected, "{script:?}");
        }
    }

    #[test]
    fn a_program_cut_short_runs_nothing() {
        let whole = program("echo 'one'\necho two\n", &[]).unwrap();
        let output = |text: &str| {
            Command::new("sh")
                .args(["-c", text])
                .output()
                .unwrap()
                .stdout
        };
        assert_eq!(output(&whole), b"one\ntwo\nastra-exit-status=0\n");
        for length in 0..whole.trim_end().len() {
            assert_eq!(output(&whole[..length]), b"", "{:?}", &whole[..length]);
        }
    }
}
