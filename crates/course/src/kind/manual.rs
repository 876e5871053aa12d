//! Any file, such as a report, which staff mark.

use super::{Description, Handling};

pub(super) const DESCRIPTION: Description = Description {
    handling: Handling::MarkedByHand,
    noun: "text",
    file_ending: "txt",
    is_compared: false,
    uses_solver: false,
    uses_language: false,
    is_in_project: false,
    hint: |_| "A file may be text, a PDF or a zip.".to_owned(),
    run_identity: |_, _, _, _| None,
};
