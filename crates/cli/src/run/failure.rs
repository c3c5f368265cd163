//! A hook that failed, and the notification that it raises.

use std::fmt;

use astra_client::models::{ExecutionHookType, NotificationCreate, Severity};

use super::plan::{Container, Hook, Plan};
use super::progress::Progress;
use super::transcript::last_characters;
use crate::output::paragraph;
use crate::session::Session;

/// The API's limits, in characters.
const SUMMARY_LENGTH: usize = 79;
const DESCRIPTION_LENGTH: usize = 1023;

pub(super) struct Failure<'a> {
    pub(super) hook: &'a Hook,
    pub(super) container: Option<Container>,
    /// Such as "failed with exit code 3".
    pub(super) cause: String,
    /// The end of what it printed.
    pub(super) output: String,
}

impl fmt::Display for Failure<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = self
            .container
            .as_ref()
            .map(|container| format!(" in {container}"))
            .unwrap_or_default();
        write!(
            formatter,
            "{} hook {:?}{place} {}",
            self.hook.stage, self.hook.name, self.cause
        )
    }
}

impl Failure<'_> {
    fn notification(&self, plan: &Plan) -> NotificationCreate {
        let summary = paragraph(&format!("Hook {} failed", self.hook.name));
        let summary: String = summary.trim_end().chars().take(SUMMARY_LENGTH).collect();
        let mut heading = format!("During a {} of app {:?}, {self}.", plan.action, plan.app);
        if !self.output.is_empty() {
            heading.push_str(" Its output ends with:");
        }
        let heading: String = paragraph(&heading)
            .chars()
            .take(DESCRIPTION_LENGTH)
            .collect();
        // Escaped here too, as other clients print notifications as they come.
        let output = paragraph(&self.output);
        let output = last_characters(
            output.trim_end(),
            DESCRIPTION_LENGTH - heading.chars().count(),
        );
        NotificationCreate::new(
            "hook.run.failed",
            summary,
            (heading + output).trim_end(),
            Severity::Warning,
        )
        .with_resource_id(self.hook.id)
        .with_resource_type(ExecutionHookType::ExecutionHook.as_str())
    }
}

/// Raises a notification for each failure, until the server takes no more.
pub(super) async fn report(
    session: &Session,
    plan: &Plan,
    failures: &[Failure<'_>],
    progress: &Progress,
) {
    for (index, failure) in failures.iter().enumerate() {
        let request = session
            .client
            .create_notification()
            .account_id(session.account);
        if let Err(error) = request.body(failure.notification(plan)).send().await {
            let (left, error) = (failures.len() - index, anyhow::Error::from(error));
            return progress.say(&format!(
                "warning: no notification was raised for {left} failure(s): {error:#}"
            ));
        }
    }
}
