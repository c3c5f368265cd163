//! The shell programs that start and stop a script in a container.
//!
//! They reach `sh` on its standard input. Arguments of `kubectl exec` would travel in a URL, which
//! proxies cap at a few KiB and audit logs keep. They work with built-in commands alone, and where
//! no file can be written.

use std::fmt;

use uuid::Uuid;

use crate::output::quote;

/// Has the container's shell, which we call the launcher, give a [`Greeting`]. The script is sent
/// only after that answer, so an attempt without one is safe to repeat.
pub(super) const GREETING: &str = "\
    { read -r astra_stat </proc/1/stat; } 2>/dev/null; set -- ${astra_stat##*) }; \
    astra_since=${20} astra_stat=; \
    { read -r astra_stat </proc/$$/stat; } 2>/dev/null; set -- ${astra_stat##*) }; \
    echo \"astra-launcher=$$:${20} $astra_since\"\n";

/// How scripts in the usual languages refer to their own file.
const OWN_FILE_NAMES: [&str; 6] = [
    "$0",
    "${0",
    "BASH_SOURCE",
    "__file__",
    "__FILE__",
    "argv[0]",
];
const SHELLS: [&str; 7] = ["sh", "ash", "dash", "bash", "ksh", "mksh", "zsh"];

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

/// The program that runs one script with its arguments.
pub(super) struct Program {
    pub(super) text: String,
    /// Starts the line that reports the script's exit status. It is random, so that nothing that the
    /// script prints can be taken for it.
    end_mark: String,
}

impl Program {
    /// The interpreter reads the script from descriptor 7, so a script that reads standard input finds
    /// it empty rather than eating its own text. `sh` parses all within the braces before it runs any
    /// of it, so a connection that breaks midway never runs half a script.
    pub(super) fn new(script: &str, arguments: &[String], is_recovery: bool) -> Self {
        let end_mark = format!("astra-end-{:016x}", Uuid::new_v4().as_u64_pair().1);
        let interpreter = interpreter(script);
        let mut words = interpreter.iter().flat_map(|word| word.split(['/', ' ']));
        // A pipe that was read is empty, so `exec bash "$0"` would run nothing and succeed. The prefix
        // closes descriptor 7, so that it fails with "No such file or directory".
        let is_shell = words.any(|word| SHELLS.contains(&word));
        let pipe_prefix = if is_shell { "exec 7<&-; " } else { "" };
        let names_itself = OWN_FILE_NAMES.iter().any(|name| script.contains(name));

        let variables = [
            ("script", script),
            ("mark", &end_mark),
            ("pipe_prefix", pipe_prefix),
            ("names_itself", if names_itself { "yes" } else { "" }),
        ];
        let variables = variables.map(|(name, value)| format!("astra_{name}={}", quote(value)));
        let command: Vec<_> = (interpreter.into_iter().map(quote))
            .chain(["\"$1\"".to_owned()])
            .chain(arguments.iter().map(|argument| quote(argument)))
            .collect();
        let recovery = match is_recovery {
            true => "export ASTRA_RECOVERY=1",
            false => "unset ASTRA_RECOVERY",
        };
        let text = format!(
            "{{ {}\nastra_exec() {{ {recovery}; exec {}; }}\n{}}}\n",
            variables.join(" "),
            command.join(" "),
            include_str!("launcher.sh")
        );
        Self { text, end_mark }
    }

    /// If this line reports the script's end: the text before the report, and the exit status.
    pub(super) fn reported_end<'l>(&self, line: &'l str) -> Option<(&'l str, u8)> {
        let (before, status) = line.rsplit_once(&self.end_mark)?;
        Some((before, status.strip_prefix('=')?.parse().ok()?))
    }
}

/// The launcher's answer to the [`GREETING`].
#[derive(Clone, Copy)]
pub(super) struct Greeting {
    pub(super) launcher: Process,
    /// When the container's first process started, where `/proc` tells it. A restart changes it.
    pub(super) container_start: Option<u64>,
}

/// The [`Greeting`], if this line of output is one.
pub(super) fn reported_greeting(line: &str) -> Option<Greeting> {
    let (launcher, container_start) = line.rsplit_once("astra-launcher=")?.1.split_once(' ')?;
    Some(Greeting {
        launcher: Process::parse(launcher)?,
        container_start: container_start.parse().ok(),
    })
}

/// The runner, which is the subshell that waits for the script. It ends with the script, while the
/// launcher stays for as long as anything holds the output.
///
/// The result is `None` for any other line, and `Some(None)` in a container without `/proc`.
pub(super) fn reported_runner(line: &str) -> Option<Option<Process>> {
    line.strip_prefix("astra-runner=").map(Process::parse)
}

/// A program that sends `signal` to these processes and their descendants, and lists those that were
/// alive. The launcher must come first. The signal `0` only lists them.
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
        let program = Program::new("echo 'one'\necho two\n", &[], false);
        let output = |text: &str| {
            let output = Command::new("sh").args(["-c", text]).output().unwrap();
            String::from_utf8(output.stdout).unwrap()
        };
        let whole = program.text.trim_end();
        let expected = format!("\none\ntwo\n{}=0\n", program.end_mark);
        assert!(output(whole).ends_with(&expected), "{}", output(whole));
        for length in (0..whole.len()).rev().step_by(7) {
            assert_eq!(output(&whole[..length]), "", "{:?}", &whole[..length]);
        }
    }
}
