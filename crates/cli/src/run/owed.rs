//! The post hooks that earlier runs left undone, which the server handed to this one.

use anyhow::{Context, Result, anyhow};
use astra_client::models::{HookRunOutcome, HookRunStep};

use super::plan::{self, Hook, IfUnmatched};
use super::record::are_of_one_hook;
use super::steps::Steps;
use super::world::ErrorKind;

/// The hooks of the steps in a new record. After an error they are still owed.
pub(super) async fn hooks(steps: Steps<'_>, uses_recorded_context: bool) -> Result<Vec<Hook>> {
    let mut hooks = Vec::new();
    for owed in steps.record.current().steps.chunk_by(are_of_one_hook) {
        let name = &owed[0].hook_name;
        let refusal = || format!("nothing was run, because of the owed post hook {name:?}");
        let mut hook = hook(steps, owed).await.with_context(refusal)?;
        if uses_recorded_context && hook.context.is_none() {
            hook.context = owed[0].kube_context.clone();
        }
        hooks.push(hook);
    }
    Ok(hooks)
}

/// The hook as the earlier run planned it, even if it was changed, disabled or deleted since. Only
/// the script's text and the timeout are fetched anew, because a record does not hold them.
async fn hook(steps: Steps<'_>, owed: &[HookRunStep]) -> Result<Hook> {
    let (server, first) = (steps.world.server, &owed[0]);
    let arguments = first.arguments.clone().unwrap_or_default();
    let text = match server.script(first.hook_source_id).await {
        Ok(script) => plan::runnable_text(&script, &arguments),
        Err(error) if error.kind == ErrorKind::NotFound => Err(anyhow!("its script was deleted")),
        Err(error) => return Err(error.into()),
    };
    let places = owed.iter().filter(|step| step.pod_name.is_some());
    let containers: Vec<_> = places
        .map(|it| plan::container([&it.namespace_name, &it.pod_name, &it.container_name]))
        .collect::<Result<_>>()?;
    let mut hook = Hook {
        name: first.hook_name.clone(),
        id: first.execution_hook_id,
        stage: first.stage.clone(),
        script: first.hook_source_id.to_string(),
        script_id: first.hook_source_id,
        context: steps.options.context.clone(),
        timeout: None,
        is_matched_afterwards: false,
        if_unmatched: IfUnmatched::Fault,
        owed_by: first.owed_by_run_id,
        unlisted: containers.clone(),
        arguments,
        containers,
        text,
    };
    match server.matches(steps.record.app.id, hook.id).await {
        Ok(current) => {
            hook.timeout = plan::timeout_of(&current);
            hook.if_unmatched = IfUnmatched::of(&current, steps.options.allow_unmatched);
            hook.is_matched_afterwards = hook.containers.is_empty();
            let listed = plan::matched_containers(&current);
            (hook.unlisted).retain(|it| listed.as_ref().is_ok_and(|listed| !listed.contains(it)));
        }
        Err(error) if error.kind != ErrorKind::NotFound => return Err(error.into()),
        Err(_) if hook.containers.is_empty() => {
            let cause = "was deleted before its containers were known";
            (steps.record).fail_step(&hook, None, HookRunOutcome::Failed, cause, "");
        }
        Err(_) => {}
    }
    Ok(hook)
}
