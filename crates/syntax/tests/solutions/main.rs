//! Reading solution files.

mod files;
mod round_trip;
mod signatures;
mod spellings;

use gradefleet_syntax::{Answer, Signature, decode, read_answer};

/// What a checker would be given, on one line; or else what the learner would be told.
fn outcome(signature: &Signature, file: impl AsRef<[u8]>) -> String {
    match read_answer(&decode(file.as_ref()), signature) {
        Ok(Answer::Solution(solution)) => signature
            .violation(&solution, true)
            .unwrap_or_else(|| signature.to_dzn(&solution).trim_end().replace('\n', " ")),
        Ok(other) => format!("{other:?}"),
        Err(error) => error.to_string(),
    }
}
