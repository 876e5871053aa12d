//! Publishing a course, reading it, and ending it.

pub(super) mod catalog;
pub(super) mod editing;
pub(super) mod files;
pub(super) mod lifecycle;
pub(super) mod materials;
mod project_zip;
pub(super) mod publishing;
