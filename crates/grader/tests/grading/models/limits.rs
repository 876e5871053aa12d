//! What ends a model's run: a wrong solution, or the limit on search nodes.

use crate::support::{CLIMBER, assert_grade, assert_says, grade, refusal, tiny_course};

fn course(keys: &str, checker: &str) -> tempfile::TempDir {
    tiny_course(&format!("checker = \"c.mzn\"\ntime_limit = \"10m\"\n{keys}"), "", &[("c.mzn", checker)])
}

#[test]
fn a_run_stops_at_its_first_wrong_solution() {
    for checker in ["int: x; constraint x != 2;", "int: x; var 0..9: y; constraint y = x /\\ y != 2;"] {
        let graded = grade(course("", checker).path(), "a/m", CLIMBER);
        assert_grade(&graded, "incorrect", &["Solution 2 is wrong"]);
        let instance = &graded["instances"][0];
        assert_eq!([&instance["solutions"], &instance["checked"]], [2, 2]);
        assert!(instance["usage"]["cpu_seconds"].as_f64().unwrap() < 600.0);
    }
}

#[test]
fn a_node_limit_ends_the_search_at_the_same_solution_each_time() {
    let checker = "int: x; output [\"CORRECT \\(x)\"];";
    let limited =
        |nodes: u32, model: &str| grade(course(&format!("node_limit = {nodes}"), checker).path(), "a/m", model);
    for _ in 0..2 {
        assert_grade(&limited(500, CLIMBER), "correct", &["at the limit on search nodes", "CORRECT 2"]);
    }
    assert_grade(&limited(500, &format!("{CLIMBER} constraint x = 6;")), "no_solution", &["in 500 search nodes"]);
    for finishing in ["var 1..3: x; solve maximize x;", "var 3..4: x;"] {
        assert_eq!(limited(500, finishing)["feedback"], "CORRECT 3");
    }
}

#[test]
fn a_node_limit_must_be_a_count() {
    for value in ["0", "1.5", "\"many\""] {
        let course = course(&format!("node_limit = {value}"), "int: x;");
        assert_says(&refusal(course.path()), &["node_limit"]);
    }
}
