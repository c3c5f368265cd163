//! The notifications that a run raises once its post hooks are done.

use astra_client::models::{AppType, ExecutionHookType, NotificationCreate, Severity, required};

use super::Run;
use super::plan::Hook;
use super::transcript::last_characters;
use crate::output::paragraph;

/// The API's limits, in characters.
const MAX_SUMMARY_LENGTH: usize = 79;
pub(super) const MAX_TEXT_LENGTH: usize = 1023;

/// The first `length` characters of `text`. Control characters are escaped, because other clients
/// may print a notification or a record straight to a terminal.
pub(super) fn start_of(text: &str, length: usize) -> String {
    paragraph(text).trim_end().chars().take(length).collect()
}

/// As [`start_of`], for the end.
pub(super) fn end_of(text: &str, length: usize) -> String {
    last_characters(paragraph(text).trim_end(), length).to_owned()
}

impl Run<'_> {
    /// Reports that a hook failed, which makes the exit status 1. `what` is a whole clause, such as
    /// `pre hook "freeze" in shop/db-0/main failed with exit code 3`.
    pub(super) fn fail_hook(&self, hook: &Hook, what: &str, output: &str) {
        self.progress.say(&format!("error: {what}"));
        self.hook_failures.update(|count| count + 1);
        let summary = format!("Hook {} failed", hook.name);
        self.notify("hook.run.failed", &summary, what, output, Some(hook));
    }

    /// Keeps a notification about this hook, or else about the app, for [`Self::raise_notifications`].
    pub(super) fn notify(
        &self,
        name: &str,
        summary: &str,
        what: &str,
        output: &str,
        hook: Option<&Hook>,
    ) {
        let action = self.action.map_or("recovery", |action| action.as_str());
        let mut text = format!("During a {action} of app {:?}, {what}.", self.app.name);
        if !output.is_empty() {
            text.push_str(" Its output ends with:");
        }
        let mut text = start_of(&text, MAX_TEXT_LENGTH - 1) + "\n";
        text += &end_of(output, MAX_TEXT_LENGTH - text.chars().count());
        let (id, media_type) = match hook {
            Some(hook) => (hook.id, ExecutionHookType::ExecutionHook.to_string()),
            None => (self.app.id, AppType::App.to_string()),
        };
        let body = NotificationCreate::from(required::NotificationCreate {
            name: name.to_owned(),
            summary: start_of(summary, MAX_SUMMARY_LENGTH),
            description: text.trim_end().to_owned(),
            severity: Severity::Warning,
        });
        let body = body.with_resource_id(id).with_resource_type(media_type);
        self.notifications.borrow_mut().push(body);
    }

    /// Posts the kept notifications, and stops at the first that the server does not take.
    pub(super) async fn raise_notifications(&self) {
        let notifications = self.notifications.take();
        for (index, body) in notifications.iter().enumerate() {
            let request = self.session.client.create_notification();
            let request = request.account_id(self.session.account);
            if let Err(error) = request.body(body.clone()).send().await {
                let (left, error) = (notifications.len() - index, anyhow::Error::from(error));
                return self.progress.say(&format!(
                    "warning: no notification was raised for {left} failure(s): {error:#}"
                ));
            }
        }
    }
}
