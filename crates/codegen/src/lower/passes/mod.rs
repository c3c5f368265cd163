//! Steps over all the types of the IR, for what cannot be known until each has its fields or variants.

mod boxing;
mod overlaps;
mod shared_choices;
mod tags;

pub(super) use boxing::box_cycles;
pub(super) use overlaps::add_variant_for_overlaps;
pub(super) use shared_choices::share_choices;
pub(super) use tags::complete_tags;
