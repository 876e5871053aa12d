//! An instructor's pages.

pub(super) mod listing;
pub(super) mod overview;
pub(super) mod part;
pub(super) mod people;
pub(super) mod publishing;
pub(super) mod regrades;
