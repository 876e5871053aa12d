//! Marks, what staff do to them, and the figures that rest on them.

pub(super) mod extensions;
pub(super) mod gradebook;
pub(super) mod gradebook_layout;
pub(super) mod insight;
pub(super) mod listing;
pub(super) mod overrides;
pub(super) mod progress;
pub(super) mod releases;
pub(super) mod sheet;
