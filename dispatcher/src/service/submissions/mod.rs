//! Handing work in, reading it, and grading it again.

pub(super) mod download;
pub(super) mod intake;
pub(super) mod outside_models;
pub(super) mod reading;
pub(super) mod regrades;
pub(super) mod similarity;
pub(super) mod view;
