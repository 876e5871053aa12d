//! One client cannot take all of the server's memory, connections or open files.

mod bodies;
mod client;
mod connections;

use tempfile::TempDir;

use crate::support::{ACCEPTING, Service, tiny_course};

const SUBMIT: &str = "POST /v1/courses/tiny/submissions";
const SUBMIT_FROM_IDE: &str = "POST /v1/courses/tiny/mooc";

fn course() -> TempDir {
    tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", ACCEPTING)])
}

fn serve(env: &[(&str, &str)]) -> Service {
    Service::serve(course().path(), env)
}

/// A right solution of that size, nearly all of it a comment.
fn padded_solution(bytes: usize) -> String {
    format!("x = 1; %{}", "-".repeat(bytes - 8))
}
