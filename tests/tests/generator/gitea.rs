//! A client that is generated from the Swagger 2 document which Gitea serves works against Gitea.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use astra_tests::{eventually, isolate, output_of};
use tempfile::TempDir;

use crate::workspace::{Workspace, scratch};

/// Gitea refuses to run as root, so root runs it as this user.
const NOBODY: u32 = 65534;
/// The whole document has some 470 operations, which take minutes to compile.
const SETTINGS: &str = "parts = ['client']
strict = true
operations = [
    'createCurrentUserRepo', 'issueCreateIssue', 'issueListIssues', 'issueCreateIssueAttachment',
    'repoCreateFile', 'repoGetRawFile', 'repoDownloadCommitDiffOrPatch',
]";
/// Swagger 2 cannot say how a list is paged.
const OVERLAY: &str = "overlay: 1.1.0
actions:
  - target: $.paths['/repos/{owner}/{repo}/issues'].get
    update: { x-pages: { by: number, parameter: page } }";

/// A Gitea server on loopback with the user `ada`, which is stopped when this is dropped.
struct Gitea {
    process: Child,
    url: String,
    home: TempDir,
}

impl Gitea {
    /// Starts it, and saves the document that it serves as `document`.
    fn start(document: &Path) -> Self {
        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
        let port = free.unwrap().port();
        let home = TempDir::new().unwrap();
        let settings = format!(
            "[server]\nHTTP_ADDR = 127.0.0.1\nHTTP_PORT = {port}\nDOMAIN = 127.0.0.1\n\
             OFFLINE_MODE = true\nDISABLE_SSH = true\n[database]\nDB_TYPE = sqlite3\n\
             [security]\nINSTALL_LOCK = true\n[cron]\nENABLED = false\n\
             [cron.update_checker]\nENABLED = false\n"
        );
        let settings_file = home.path().join("app.ini");
        fs::write(&settings_file, settings).unwrap();
        // The program may lie in root's home folder, where no other user can run it. `cp` makes the
        // copy, as a file that this process has open for writing could not be run by its children.
        let folders = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect::<Vec<_>>();
        let program = folders
            .iter()
            .map(|it| it.join("gitea"))
            .find(|it| it.is_file());
        let program = program.expect("Gitea is not on PATH; `.ci/run` installs it");
        output_of(Command::new("cp").arg(program).arg(home.path()));
        if rustix::process::geteuid().is_root() {
            for path in [home.path(), &settings_file] {
                chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
            }
        }
        let process = command(home.path(), "web").stdout(Stdio::null()).spawn();
        let mut gitea = Self {
            process: process.unwrap(),
            url: format!("http://127.0.0.1:{port}"),
            home,
        };
        let mut download = Command::new("curl");
        download.args("--silent --fail --noproxy * --max-time 10 --output".split(' '));
        download
            .arg(document)
            .arg(format!("{}/swagger.v1.json", gitea.url));
        eventually("Gitea serves its document", || {
            assert_eq!(gitea.process.try_wait().unwrap(), None, "Gitea has ended");
            download.status().unwrap().success()
        });
        let add_user = "admin user create --username ada --password open-sesame \
                        --email ada@example.com --must-change-password=false";
        output_of(&mut command(gitea.home.path(), add_user));
        gitea
    }
}

impl Drop for Gitea {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// `gitea` with its data in `home`, and these arguments between spaces.
fn command(home: &Path, arguments: &str) -> Command {
    let mut command = Command::new(home.join("gitea"));
    isolate(&mut command).current_dir(home).env("HOME", home);
    command.arg("--work-path").arg(home);
    command.arg("--config").arg(home.join("app.ini"));
    command.args(arguments.split(' '));
    if rustix::process::geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY).env("USER", "nobody");
    }
    command
}

#[test]
#[ignore = "needs Gitea"]
fn a_client_from_giteas_own_document_works_on_a_repository_and_its_issues() {
    let folder = scratch("gitea-document");
    let (document, overlay) = (folder.join("swagger.v1.json"), folder.join("pages.yaml"));
    let gitea = Gitea::start(&document);
    fs::write(&overlay, OVERLAY).unwrap();
    let settings = format!("{SETTINGS}\noverlays = [{overlay:?}]");
    let workspace = Workspace::configured("gitea", document, &settings);

    let user = workspace.folder.join("crates/user");
    let manifest = "[package]\nname = 'gitea-user'\nedition = '2024'\n[dependencies]\nfutures = '0.3'\n\
                    gitea-client.path = '../client'\ntokio = { version = '1', features = ['macros', 'rt'] }\n";
    fs::create_dir_all(user.join("src")).unwrap();
    fs::write(user.join("Cargo.toml"), manifest).unwrap();
    fs::copy("fixtures/gitea/main.rs", user.join("src/main.rs")).unwrap();
    let output = workspace.cargo(&["run", "--bin", "gitea-user", "--", &gitea.url]);
    assert_eq!(output, "done\n");
}
