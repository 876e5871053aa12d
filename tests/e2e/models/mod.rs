//! Models as learners really hand them in.

mod files;
mod globals;
pub mod limits;
mod printed;
mod solvers;

use tempfile::TempDir;

use crate::support::tiny_course;

const TEAM_CHECKER: &str = "int: n; set of int: team;
    output [if team subset 1..n /\\ card(team) = 2 then \"CORRECT\" else \"ERROR: pick two\" endif];";

/// A course that asks for a team of two out of `n = 3`, with those keys added to its assignment and its instance.
pub fn team_course(assignment: &str, instance: &str) -> TempDir {
    let reference = "int: n; var set of 1..n: team; constraint card(team) = 2;";
    tiny_course(
        &format!("checker = \"c.mzn\"\nreference = \"r.mzn\"\n{assignment}"),
        &format!("data = \"d.dzn\", {instance}"),
        &[("c.mzn", TEAM_CHECKER), ("r.mzn", reference), ("d.dzn", "n = 3;")],
    )
}
