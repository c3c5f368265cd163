//! The steps of a record: one for each hook in each of its containers.

use astra_client::models::{HookRunOutcome, HookRunStep, Stage, required};

use crate::run::plan::Hook;
use crate::run::world::Container;

/// The most JSON that the steps may take. The server accepts a body of 1 MiB, and the other fields
/// need the rest.
const MAX_STEPS_BYTES: usize = 900_000;

pub(super) fn new_steps(hook: &Hook, containers: &[Container]) -> Vec<HookRunStep> {
    if containers.is_empty() {
        return vec![new_step(hook, None, HookRunOutcome::Unmatched)];
    }
    let pending = |container| new_step(hook, Some(container), HookRunOutcome::Pending);
    containers.iter().map(pending).collect()
}

pub(super) fn new_step(
    hook: &Hook,
    container: Option<&Container>,
    outcome: HookRunOutcome,
) -> HookRunStep {
    let mut step = HookRunStep::from(required::HookRunStep {
        execution_hook_id: hook.id,
        hook_name: hook.name.clone(),
        stage: hook.stage.clone(),
        hook_source_id: hook.script_id,
        outcome,
    });
    step.arguments = Some(hook.arguments.clone()).filter(|it| !it.is_empty());
    step.kube_context = hook.context.clone();
    step.namespace_name = container.map(|it| it.namespace.clone());
    step.pod_name = container.map(|it| it.pod.clone());
    step.container_name = container.map(|it| it.name.clone());
    step.owed_by_run_id = hook.owed_by;
    step
}

pub(in crate::run) fn are_of_one_hook(one: &HookRunStep, other: &HookRunStep) -> bool {
    (one.execution_hook_id, one.owed_by_run_id) == (other.execution_hook_id, other.owed_by_run_id)
}

pub(super) fn is_step_of(step: &HookRunStep, hook: &Hook, container: Option<&Container>) -> bool {
    (step.execution_hook_id, step.owed_by_run_id) == (hook.id, hook.owed_by)
        && step.namespace_name.as_ref() == container.map(|it| &it.namespace)
        && step.pod_name.as_ref() == container.map(|it| &it.pod)
        && step.container_name.as_ref() == container.map(|it| &it.name)
}

/// A run in hundreds of containers may not fit in a request. Then the output of the steps that
/// succeeded is left out, then all output, and at last all but one step of each hook.
pub(super) fn shrink_to_fit(mut steps: Vec<HookRunStep>) -> Vec<HookRunStep> {
    use HookRunOutcome::{Failed, NotStarted, Pending, Running, Succeeded};
    let fits = |steps: &[HookRunStep]| {
        serde_json::to_vec(steps).is_ok_and(|json| json.len() <= MAX_STEPS_BYTES)
    };
    for keeps_failures in [true, false] {
        if fits(&steps) {
            return steps;
        }
        for step in &mut steps {
            step.output
                .take_if(|_| step.outcome == Succeeded || !keeps_failures);
        }
    }
    if fits(&steps) {
        return steps;
    }
    // Each hook keeps its most important step, without the container's name. The server must still
    // see that a post hook is owed, and that a pre hook reached a container. A run that takes the
    // post hook over finds the containers again.
    let importance = |step: &&HookRunStep| match step.outcome {
        Pending | Running | NotStarted if step.stage == Stage::Post => 4,
        Failed => 3,
        Pending | Running => 2,
        Succeeded => 1,
        _ => 0,
    };
    let hooks = steps.chunk_by(are_of_one_hook);
    let one_each = hooks.filter_map(|steps| steps.iter().max_by_key(importance).cloned());
    let without_container = |mut step: HookRunStep| {
        (step.namespace_name, step.pod_name, step.container_name) = (None, None, None);
        step
    };
    one_each.map(without_container).collect()
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;

    fn steps(count: usize) -> Vec<HookRunStep> {
        let step = |outcome| {
            HookRunStep::from(required::HookRunStep {
                execution_hook_id: Uuid::nil(),
                hook_name: "thaw".to_owned(),
                stage: Stage::Post,
                hook_source_id: Uuid::nil(),
                outcome,
            })
            .with_pod_name("db")
            .with_output("x".repeat(1000))
        };
        let mut steps = vec![step(HookRunOutcome::Succeeded); count];
        steps[1] = step(HookRunOutcome::Failed);
        steps[2] = step(HookRunOutcome::Pending);
        steps
    }

    #[test]
    fn a_large_record_keeps_its_failures_and_then_what_is_owed() {
        assert_eq!(shrink_to_fit(steps(500)), steps(500));

        let shrunk = shrink_to_fit(steps(2000));
        assert_eq!(shrunk.len(), 2000);
        assert!(shrunk[0].output.is_none() && shrunk[1].output.is_some());

        let [only] = &shrink_to_fit(steps(9000))[..] else {
            panic!("expected one step")
        };
        assert_eq!(
            (&only.outcome, &only.pod_name),
            (&HookRunOutcome::Pending, &None)
        );
    }
}
