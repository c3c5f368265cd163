//! `/docs` in headless Chromium, driven through WebDriver.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use astra_tests::{User, isolate};
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::support::*;

struct Browser {
    driver: Child,
    api: Api,
    session: String,
}

impl Browser {
    fn start(folder: &std::path::Path) -> Self {
        let mut command = Command::new("chromedriver");
        isolate(&mut command)
            .arg("--port=0")
            .env("TMPDIR", folder)
            .stdout(Stdio::piped());
        let mut driver = command.spawn().expect("chromedriver is not on PATH");
        let lines = BufReader::new(driver.stdout.as_mut().unwrap())
            .lines()
            .map(Result::unwrap);
        let port = { lines }
            .find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")))
            .unwrap();
        let nobody = User {
            account: String::new(),
            id: String::new(),
            token: String::new(),
        };
        let api = Api::new(vec![format!("http://127.0.0.1:{port}")], nobody);
        let mut browser = Self {
            driver,
            api,
            session: "/session".to_owned(),
        };

        let mut arguments = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
        ];
        arguments.extend([
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
        ]);
        arguments.extend([
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--disable-dev-shm-usage",
        ]);
        arguments.extend(["--window-size=1280,1500", "--hide-scrollbars"]);
        // Chromium does not start as root with its sandbox on.
        arguments.extend(
            rustix::process::geteuid()
                .is_root()
                .then_some("--no-sandbox"),
        );
        let wanted = json!({
            "goog:chromeOptions": {"args": arguments}, "goog:loggingPrefs": {"browser": "SEVERE"}, "timeouts": {"implicit": 30_000},
        });
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session = at("/session", session["sessionId"].as_str().unwrap());
        browser
    }

    fn post(&self, command: &str, body: Value) -> Value {
        self.api
            .post(&format!("{}{command}", self.session), &body)
            .expect(200)
            .body["value"]
            .take()
    }

    fn get(&self, command: &str) -> String {
        self.api
            .get(&format!("{}{command}", self.session))
            .expect(200)
            .text_of("value")
    }

    /// Waits for an element, and gives the start of the commands for it.
    fn find(&self, selector: &str) -> String {
        let found = self.post(
            "/element",
            json!({"using": "css selector", "value": selector}),
        );
        at(
            "/element",
            found
                .as_object()
                .unwrap()
                .values()
                .next()
                .unwrap()
                .as_str()
                .unwrap(),
        )
    }

    fn click(&self, selector: &str) {
        self.post(&at(&self.find(selector), "click"), json!({}));
    }

    fn type_in(&self, selector: &str, text: &str) {
        // Control-A first, so that the text replaces what is there.
        self.post(
            &at(&self.find(selector), "value"),
            json!({"text": format!("\u{e009}a\u{e000}{text}")}),
        );
    }

    fn script(&self, script: &str) -> Value {
        self.post("/execute/sync", json!({"script": script, "args": []}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.api.request("DELETE", &self.session).try_send().ok();
        self.driver.kill().and_then(|()| self.driver.wait()).ok();
    }
}

/// Brings the request and its response into one view, without the `curl` line and its token.
const FRAME_PICTURE: &str = "
    const operation = document.querySelector('#operations-hookSources-createHookSource');
    operation.querySelector('.curl-command').remove();
    operation.querySelector('textarea').style.minHeight = '140px';
    operation.scrollIntoView();";

/// With `ASTRA_TEST_SCREENSHOT=FILE`, it also saves the picture that the README shows.
#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_hook_source_can_be_created_from_the_reference() {
    let astra = Deployment::start();
    let browser = Browser::start(astra.database.folder());
    browser.post("/url", json!({"url": format!("{}/docs", astra.url())}));
    browser.click("button.authorize");
    browser.type_in(".auth-container input", &astra.user.token);
    browser.click(".auth-btn-wrapper .authorize");
    browser.click(".auth-btn-wrapper .btn-done");

    // The forms work as they come, with nothing but the account filled in.
    for (operation, status) in [("listHookSources", "200"), ("createHookSource", "201")] {
        let within = |selector: &str| format!("#operations-hookSources-{operation} {selector}");
        browser.click(&within(".opblock-summary-control"));
        browser.type_in(
            &within("[data-param-name=account_id] input"),
            &astra.user.account,
        );
        browser.click(&within("button.execute"));
        let text = |selector| browser.get(&at(&browser.find(&within(selector)), "text"));
        assert_eq!(
            text(".live-responses-table tbody .response-col_status"),
            status,
            "{}",
            text(".request-url")
        );
    }
    assert_eq!(astra.get(SOURCES).column("name"), ["flush"]);

    let loaded =
        browser.script("return performance.getEntriesByType('resource').map(entry => entry.name)");
    assert!(
        loaded
            .as_array()
            .unwrap()
            .iter()
            .all(|url| url.as_str().unwrap().starts_with(astra.url())),
        "{loaded}"
    );
    // Whatever the page's policy had to block shows here.
    assert_eq!(
        browser.post("/se/log", json!({"type": "browser"})),
        json!([])
    );

    if let Some(file) = std::env::var_os("ASTRA_TEST_SCREENSHOT") {
        browser.script(FRAME_PICTURE);
        std::fs::write(
            file,
            BASE64_STANDARD.decode(browser.get("/screenshot")).unwrap(),
        )
        .unwrap();
    }
}
