//! Runs the post hooks that earlier runs left undone, which the server handed to this one.

use anyhow::{Context, Result, anyhow};
use astra_client::models::{HookRunOutcome, HookRunStep, HookSource};
use astra_client::reqwest::StatusCode;

use super::launcher::Program;
use super::plan::{Container, Hook, IfUnmatched};
use super::record::are_of_one_hook;
use super::{Run, kubectl};
use crate::commands::script::text_of;
use crate::resource::Resource;

impl Run<'_> {
    /// Runs the steps that the server put in the new record. After an error they are still owed.
    pub(super) async fn run_owed_hooks(&self) -> Result<()> {
        let steps = self.record.current().steps;
        let mut hooks = Vec::new();
        for steps in steps.chunk_by(are_of_one_hook) {
            let name = &steps[0].hook_name;
            let refusal = || format!("nothing was run, because of the owed post hook {name:?}");
            hooks.push(self.owed_hook(steps).await.with_context(refusal)?);
        }
        if !hooks.is_empty() {
            kubectl::ensure_installed()?;
            self.progress
                .say("running the post hooks that an earlier run left undone");
            self.run_post_hooks(&hooks).await;
        }
        Ok(())
    }

    /// The hook as the earlier run planned it, even if it was changed, disabled or deleted since.
    /// Only the script's text is fetched anew, because a record does not hold it.
    async fn owed_hook(&self, steps: &[HookRunStep]) -> Result<Hook> {
        let first = &steps[0];
        let arguments = first.arguments.clone().unwrap_or_default();
        let program = match HookSource::get(self.session, first.hook_source_id).await {
            Ok(script) => text_of(&script).and_then(|text| Program::new(&text, &arguments)),
            Err(error) if error.status() == Some(StatusCode::NOT_FOUND) => {
                Err(anyhow!("its script was deleted"))
            }
            Err(error) => return Err(error.into()),
        };
        let places = steps.iter().filter(|step| step.pod_name.is_some());
        let containers: Vec<_> = places
            .map(|it| Container::checked([&it.namespace_name, &it.pod_name, &it.container_name]))
            .collect::<Result<_>>()?;

        // A container that the hook no longer matches is probably gone, and must not hold up every
        // later run until `--timeout`. It still gets a few tries, as only the criteria may have changed.
        let current = self
            .session
            .match_hook(self.app.id, first.execution_hook_id);
        let mut unlisted = containers.clone();
        let mut if_unmatched = IfUnmatched::Fault;
        let mut is_matched_afterwards = containers.is_empty();
        match current.await {
            Ok(current) => {
                if_unmatched = IfUnmatched::of(&current, self.options.allow_unmatched);
                let listed = Container::matched_by(&current);
                unlisted.retain(|it| listed.as_ref().is_ok_and(|listed| !listed.contains(it)));
            }
            Err(error) if error.status() != Some(StatusCode::NOT_FOUND) => return Err(error.into()),
            Err(_deleted) => is_matched_afterwards = false,
        }
        // The name of a context differs from machine to machine. So the recorded one is only for an
        // `astra recover` that was given none, and not for a run, whose own hooks show the right one.
        let recorded = first.kube_context.clone().filter(|_| self.action.is_none());
        let hook = Hook {
            context: self.options.context.clone().or(recorded),
            name: first.hook_name.clone(),
            id: first.execution_hook_id,
            stage: first.stage.clone(),
            script: first.hook_source_id.to_string(),
            script_id: first.hook_source_id,
            arguments,
            containers,
            program,
            is_matched_afterwards,
            if_unmatched,
            owed_by: first.owed_by_run_id,
            unlisted,
        };
        if !hook.may_run() {
            let cause = "was deleted before its containers were known";
            self.fail_step(&hook, None, HookRunOutcome::Failed, cause, "");
        }
        Ok(hook)
    }
}
