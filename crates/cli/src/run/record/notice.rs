//! The wording of the notifications that a run raises.

use astra_client::models::{
    AppType, ExecutionHookType, HookRun, NotificationCreate, Severity, required,
};

use crate::output::{last_characters, paragraph};
use crate::run::plan::Hook;
use crate::run::world::App;

/// The API's limits, in characters.
const MAX_SUMMARY_LENGTH: usize = 79;
pub(in crate::run) const MAX_TEXT_LENGTH: usize = 1023;

/// The first `length` characters of `text`. Control characters are escaped, because other clients
/// may print a notification or a record straight to a terminal.
pub(in crate::run) fn start_of(text: &str, length: usize) -> String {
    paragraph(text).trim_end().chars().take(length).collect()
}

/// As [`start_of`], for the end.
pub(in crate::run) fn end_of(text: &str, length: usize) -> String {
    last_characters(paragraph(text).trim_end(), length).to_owned()
}

/// Something that people should be told, about a hook or else about the app.
pub(in crate::run) struct Notice<'a> {
    name: &'static str,
    /// The summary is this, and the name of the hook or app.
    heading: &'static str,
    /// A whole clause, such as `pre hook "freeze" in shop/db-0/main failed with exit code 3`.
    pub(super) what: &'a str,
    pub(super) output: &'a str,
    hook: Option<&'a Hook>,
    pub(in crate::run) severity: Severity,
}

impl<'a> Notice<'a> {
    pub(in crate::run) fn new(name: &'static str, heading: &'static str, what: &'a str) -> Self {
        Self {
            name,
            heading,
            what,
            output: "",
            hook: None,
            severity: Severity::Warning,
        }
    }

    pub(in crate::run) fn about(self, hook: &'a Hook) -> Self {
        let hook = Some(hook);
        Self { hook, ..self }
    }

    pub(super) fn into_notification(self, app: &App, run: &HookRun) -> NotificationCreate {
        let during = match (&run.action, run.tried_hook_id) {
            (Some(action), _) => action.as_str(),
            (None, Some(_)) => "hook's trial",
            (None, None) => "recovery",
        };
        let mut text = format!("During a {during} of app {:?}, {}.", app.name, self.what);
        if !self.output.is_empty() {
            text.push_str(" Its output ends with:");
        }
        let mut text = start_of(&text, MAX_TEXT_LENGTH - 1) + "\n";
        text += &end_of(self.output, MAX_TEXT_LENGTH - text.chars().count());
        let (id, name, media_type) = match self.hook {
            Some(hook) => (
                hook.id,
                &hook.name,
                ExecutionHookType::ExecutionHook.to_string(),
            ),
            None => (app.id, &app.name, AppType::App.to_string()),
        };
        let body = NotificationCreate::from(required::NotificationCreate {
            name: self.name.to_owned(),
            summary: start_of(&format!("{}: {name}", self.heading), MAX_SUMMARY_LENGTH),
            description: text.trim_end().to_owned(),
            severity: self.severity,
        });
        body.with_resource_id(id).with_resource_type(media_type)
    }
}
