//! Gecode's own propagators, which on Debian 12 are reached through a library of ours.

use std::process::Command;

use crate::support::{assert_grade, cores, folder, grade, in_parallel, run, tiny_course};

/// Turns the four values of `x` into one number.
const CODE: &str = "1000 * x[1] + 100 * x[2] + 10 * x[3] + x[4]";

#[test]
fn a_long_circuit_is_found_with_and_without_the_whole_library() {
    let checker = "array[1..400] of int: next; constraint array2set(next) = 1..400;";
    let course = tiny_course("checker = \"c.mzn\"\ntime_limit = \"3s\"", "", &[("c.mzn", checker)]);
    for file in ["circuit", "globals"] {
        let model = format!("include \"{file}.mzn\"; array[1..400] of var 1..400: next; constraint circuit(next);");
        assert_grade(&grade(course.path(), "a/m", model), "correct", &[]);
    }
}

/// Where Gecode's library works, it is used as it is, and its answers are not ours to test.
#[test]
fn each_global_has_exactly_the_solutions_of_its_standard_definition() {
    let stock = |model: &str, arguments: &[&str]| {
        let place = folder(&[("m.mzn", model)]);
        run(Command::new("minizinc").args(["--solver", "gecode", "m.mzn"]).args(arguments).current_dir(place.path()))
    };
    let uses_our_library = stock("include \"globals.mzn\";", &[]).code != 0;
    let mut constraints: Vec<&str> = include_str!("globals.txt").lines().skip(1).collect();
    if !uses_our_library {
        constraints.truncate(1);
    }
    in_parallel(&constraints, cores(), |constraint| {
        let model = format!("include \"globals.mzn\"; array[1..4] of var -1..3: x; constraint {constraint};");
        let printed =
            stock(&format!("{model} output [show({CODE})];"), &["-G", "std", "--all-solutions"]).expect(0, &[]).stdout;
        let solutions: Vec<&str> = printed.lines().filter(|line| line.parse::<i32>().is_ok()).collect();
        let checker = format!(
            "array[1..4] of int: x; set of int: right = {{{}}};
 output [if {CODE} in right then \"CORRECT\" else \"INCORRECT \\(x)\" endif];",
            solutions.join(", ")
        );
        let unsat = format!("unsat = {}", solutions.is_empty());
        let course = tiny_course("checker = \"c.mzn\"\nsolutions = 1000", &unsat, &[("c.mzn", &checker)]);
        let graded = &grade(course.path(), "a/m", model)["instances"][0];
        assert!(graded["verdict"] == "correct" && graded["solutions"] == solutions.len(), "{constraint}: {graded}");
    });
}
