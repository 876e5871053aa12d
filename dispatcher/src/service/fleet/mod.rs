//! The fleet and its queues: seeing them, and steering them.

pub(super) mod overview;
pub(super) mod places;
pub(super) mod steering;
