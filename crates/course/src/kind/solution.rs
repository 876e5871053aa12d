//! The values of the solution variables on one instance.

use super::{Description, Handling};

pub(super) const DESCRIPTION: Description = Description {
    handling: Handling::Checked,
    noun: "solution",
    file_ending: "dzn",
    is_compared: false,
    uses_solver: false,
    uses_language: false,
    is_in_project: true,
    hint: |part| format!("Values for {}, as dzn or JSON, or all that MiniZinc printed.", part.instances[0].name),
    run_identity: |_, _, _, _| None,
};
