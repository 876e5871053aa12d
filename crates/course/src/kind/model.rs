//! A MiniZinc model, as one file or several.

use super::{Description, Handling};

pub(super) const DESCRIPTION: Description = Description {
    handling: Handling::Run,
    noun: "model",
    file_ending: "mzn",
    is_compared: true,
    uses_solver: true,
    uses_language: false,
    is_in_project: true,
    hint: |_| "Leave the data out. If it has several files, choose them all, or a zip of them.".to_owned(),
    run_identity: |part, content, solver, _| Some(part.model_hash(content, solver)),
};
