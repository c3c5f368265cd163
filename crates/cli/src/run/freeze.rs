//! What a run knows of its app's freeze, which decides how it thaws.

use std::collections::HashMap;

use tokio::time::Instant;
use uuid::Uuid;

use super::lease::Lease;
use super::world::{Container, ContainerStart};

/// The containers that a stage reached, each as the stage first found it.
pub(super) type Reached = HashMap<Container, ContainerStart>;

pub(super) enum Freeze {
    /// No pre hook reached a container, as with a wrong `--context`. The post hooks get a few
    /// tries, and are not owed if they fail.
    Unreached,
    /// This run's pre hooks, which ended `at` this time, or its command may have frozen the app.
    /// The post hooks are tried until their timeout.
    Made { at: Instant, containers: Reached },
    /// As `Made`, by an earlier run.
    Inherited,
    /// This other run has taken the post hooks over. It may have frozen the app again for a
    /// command of its own, so they must not run here.
    LeftTo(Uuid),
}

impl Freeze {
    /// The freeze as the pre hooks end. `had_hooks` says whether any had a container to run in.
    pub(super) fn after_pre_hooks(had_hooks: bool, containers: Reached) -> Self {
        if had_hooks && containers.is_empty() {
            return Self::Unreached;
        }
        let at = Instant::now();
        Self::Made { at, containers }
    }

    /// The freeze as the post hooks are due. A successor undoes only what was frozen before it
    /// came, so a freeze that may have outlasted the lease stays this run's to undo.
    pub(super) fn when_due(self, lease: &Lease<'_>) -> Self {
        match (&self, lease.successor()) {
            (Self::Made { at, .. }, Some(run)) if lease.was_held_at(*at) => Self::LeftTo(run),
            _ => self,
        }
    }

    pub(super) fn may_hold(&self) -> bool {
        matches!(self, Self::Made { .. } | Self::Inherited)
    }

    /// The frozen containers that had restarted when the post hooks reached them, by name.
    pub(super) fn restarted<'a>(&self, thawed: &'a Reached) -> Vec<&'a Container> {
        let Self::Made { containers, .. } = self else {
            return Vec::new();
        };
        let has_restarted = |(container, now): (&'a Container, &ContainerStart)| {
            (containers.get(container)?.0? != now.0?).then_some(container)
        };
        let mut restarted: Vec<_> = thawed.iter().filter_map(has_restarted).collect();
        restarted.sort_by_key(|container| container.to_string());
        restarted
    }
}
