//! A program in one of the workers' languages, as one file or several.

use super::{Description, Handling};
use crate::ContentHash;

pub(super) const DESCRIPTION: Description = Description {
    handling: Handling::Run,
    noun: "program",
    file_ending: "txt",
    is_compared: false,
    uses_solver: false,
    uses_language: true,
    is_in_project: false,
    hint: |_| "If it has several files, choose them all, or a zip of them.".to_owned(),
    run_identity: |_, content, _, label| Some(ContentHash::of_json(&(ContentHash::of(content), &label.language))),
};
