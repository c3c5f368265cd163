//! Backing up to a SQLite file and restoring from one, as docs/server.md tells it.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use astra_tests::isolate;

use crate::copy::{assert_alive, fill};
use crate::support::*;

fn names_in(folder: &Path) -> BTreeSet<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    folder.read_dir().unwrap().flat_map(name).collect()
}

/// Runs `command` with a limit on the size of each file, which stands for a disk that fills up.
fn with_room_for(bytes: u64, command: &Command) -> Command {
    let mut limited = Command::new("sh");
    isolate(&mut limited)
        .args([
            "-c",
            &format!("ulimit -f {} && exec \"$@\"", bytes / 512),
            "sh",
        ])
        .arg(command.get_program())
        .args(command.get_args());
    limited
}

#[test]
fn a_backup_is_one_whole_file_or_none() {
    let astra = Deployment::start();
    let script = json!({"source": encoded("#".repeat(90_000))});
    astra.import(
        &(0..10)
            .map(|n| with(source(&format!("s{n}")), script.clone()))
            .collect(),
    );
    let backup = Database::sqlite();
    let copy = || astra.database.command(&["copy", "--to", &backup.location]);
    output_of(&mut copy());
    let size = fs::metadata(&backup.location).unwrap().len();
    fs::remove_file(&backup.location).unwrap();

    for room in [50_000, size / 2, size - 4096] {
        let refusal = refusal_of(&mut with_room_for(room, &copy()));
        assert!(refusal.contains("nothing was copied"), "{refusal}");
        assert_eq!(names_in(backup.folder()), BTreeSet::new(), "{room}");
    }
    // As `mktemp` leaves it.
    fs::write(&backup.location, "").unwrap();
    output_of(&mut with_room_for(size, &copy()));
    assert_eq!(names_in(backup.folder()), ["astra.db".to_owned()].into());
    let mode = fs::metadata(&backup.location).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
    let server = Server::start(&backup, &[]);
    assert_eq!(everything(&server.api(&astra.user)), everything(&astra));
}

#[test]
fn a_sqlite_backup_is_restored_after_a_crash_and_the_old_log_is_never_replayed() {
    let mut astra = Deployment::on(Database::sqlite(), &[]);
    fill(&astra);
    astra.database.admin(&["copy", "--to", "backup.db"]);
    let saved = everything(&astra);
    astra.create(SOURCES, &source("later"));
    astra.servers[0].kill();

    let Database { location, .. } = &astra.database;
    let folder = astra.database.folder().to_owned();
    let contents = |name: &str| fs::read(folder.join(name)).unwrap();
    let backup = contents("backup.db");
    let on_backup = |arguments: &[&str]| {
        let mut command = Command::new(astra_tests::binary("astra-server"));
        isolate(&mut command).current_dir(&folder);
        command.args(arguments).args(["--database", "backup.db"]);
        command
    };
    // Looking into a backup, or trying to overwrite it, leaves it a backup.
    output_of(&mut on_backup(&["account", "list"]));
    let again = refusal_of(&mut on_backup(&["copy", "--to", "backup.db"]));
    assert!(again.contains("not empty"), "{again}");
    assert!(contents("backup.db") == backup);

    let log = contents("astra.db-wal");
    let serve = || {
        astra
            .database
            .command(&["serve", "--listen", "127.0.0.1:0"])
    };
    let restore = || on_backup(&["copy", "--to", "astra.db"]);
    fs::write(location, &backup).unwrap();
    for mut command in [serve(), astra.database.command(&["account", "list"])] {
        assert!(refusal_of(&mut command).contains("astra.db-wal"));
    }
    assert!(contents("astra.db") == backup);
    fs::remove_file(location).unwrap();
    for mut command in [serve(), restore()] {
        assert!(refusal_of(&mut command).contains("astra.db-wal"));
    }
    assert!(contents("astra.db-wal") == log && !Path::new(location).exists());

    let set_aside = "mkdir damaged && mv astra.db* damaged/";
    output_of(
        Command::new("sh")
            .args(["-c", set_aside])
            .current_dir(&folder),
    );
    output_of(&mut restore());
    astra.restart(&[]);
    assert_eq!(everything(&astra), saved);
    assert_alive(&astra);
    assert!(contents("backup.db") == backup);
}

#[test]
fn a_sqlite_target_must_be_a_file_in_a_folder_that_exists() {
    let database = Database::sqlite();
    database.account("tests");
    for (target, cause) in [
        (".", "not a regular file"),
        ("missing/a.db", "cannot write in"),
    ] {
        let refusal = refusal_of(&mut database.command(&["copy", "--to", target]));
        assert!(refusal.contains(cause), "{refusal}");
    }
}
