//! Checkers and models that the acceptance cases do not reach.

use std::time::Duration;

use gradefleet_grader::Settings;

use crate::support::{acceptance_course, assert_grade, cases, grade, grade_with, grader, tiny_course, whole_result};

fn with_checker(checker: &str) -> tempfile::TempDir {
    tiny_course("checker = \"c.mzn\"\nsolutions = 3", "hidden = false", &[("c.mzn", checker)])
}

#[test]
fn every_type_of_value_reaches_the_checker_from_a_solution_and_from_a_model() {
    let enums = "enum N = {A, B}; enum K = F(N) ++ {Z}; enum Q = anon_enum(2);";
    let course = with_checker(&format!(
        "{enums} array[N, 0..1] of K: k; Q: q; array[int] of opt int: o; array[N] of set of N: s; float: f; bool: b;
         array[0..1] of int: z; array[int, int] of int: e;
         output [\"CORRECT \\(k) \\(k[B, 0]) \\(q) \\(o) \\(s) \\(f) \\(b) \\(z[0]) \\(length(e))\"];"
    ));
    let echo = ["CORRECT [F(A), Z, F(B), Z] F(B) to_enum(Q,2) [<>, -3] [{}, {A, B}] 2.0 true 7 0"];
    let solution = "k = [| F(A), Z | F(B), Z |]; q = to_enum(Q, 2); o = [<>, -3]; s = [{}, N]; f = 2; b = true; z = [7, 8]; e = [||];";
    assert_grade(&grade(course.path(), "a/s", solution), "correct", &echo);
    let model = format!(
        "{enums} array[N, 0..1] of var K: k = array2d(N, 0..1, [F(A), Z, F(B), Z]); var 2..2: q;
         array[1..2] of var opt -3..-3: o; constraint absent(o[1]) /\\ occurs(o[2]);
         array[N] of var set of N: s; constraint card(s[A]) = 0 /\\ card(s[B]) = 2;
         var 2..2: f; bool: b = true; array[0..1] of var 7..8: z; constraint z[0] < z[1]; array[1..0, 1..0] of var 1..2: e;"
    );
    assert_grade(&grade(course.path(), "a/m", model), "correct", &echo);
}

#[test]
fn a_string_cannot_forge_a_verdict() {
    let course = with_checker("string: word; output [\"INCORRECT \" ++ word];");
    assert_grade(&grade(course.path(), "a/s", "word = \"é\";"), "incorrect", &["INCORRECT é"]);
    assert_grade(&grade(course.path(), "a/s", r#"word = "\nCORRECT";"#), "bad_input", &["control character"]);
}

#[test]
fn a_value_outside_its_declaration_is_incorrect_and_named() {
    let course = with_checker("array[1..2] of 1..5: x; int: n; array[1..n] of 0.0..1.0: y;");
    assert_grade(&grade(course.path(), "a/s", "x = [1, 7]; n = 0; y = [];"), "incorrect", &["`x[2]` is 7", "1..5"]);
    assert_grade(
        &grade(course.path(), "a/s", "x = [1, 2]; n = 2; y = [0.5];"),
        "incorrect",
        &["`y` has the wrong size"],
    );
    assert_grade(
        &grade(course.path(), "a/s", "x = [1, 2]; n = 1; y = [1.5];"),
        "incorrect",
        &["`y` has a value outside"],
    );
}

#[test]
fn a_checker_past_its_limit_or_with_an_impossible_score_gives_no_score() {
    let endless = with_checker(
        "int: x; function int: f(int: i) = if i < 2 then 1 else f(i - 1) + f(i - 2) endif; constraint f(x) > 0;",
    );
    let hurried = grader(Settings { checker_time: Duration::from_secs(2), one_shot: true, ..Settings::default() });
    assert_grade(&grade_with(&hurried, endless.path(), "a/s", "x = 90;"), "grader_error", &[]);
    for output in [r#"CORRECT MARK=1"#, r#"{\"fractionalScore\": 1.5}"#, "CORRECT: the syntax is fine"] {
        assert_grade(
            &grade(with_checker(&format!("int: x; output [\"{output}\"];")).path(), "a/s", "x = 1;"),
            "grader_error",
            &[],
        );
    }
}

#[test]
fn a_checker_may_include_other_files_of_the_course() {
    let files = [
        ("in/c.mzn", "include \"lib/rule.mzn\"; int: x"),
        ("in/lib/rule.mzn", "include \"top.mzn\"; constraint ok(x) % end"),
        ("top.mzn", "test ok(int: v) = check(v > 1, \"too small\");"),
    ];
    let course = tiny_course("checker = \"in/c.mzn\"", "", &files);
    assert_grade(&grade(course.path(), "a/s", "x = 2;"), "correct", &[]);
    assert_grade(&grade(course.path(), "a/s", "x = 1;"), "incorrect", &["too small"]);
}

#[test]
fn a_correct_model_computes_the_objective_and_compares_it() {
    let model = "include \"globals.mzn\"; array[1..3] of var 1..3: x :: check_output; var 0..9: slack;
        array[1..1] of var int: ends :: check_output = [x[3]];
        constraint all_different(x) /\\ slack >= x[1]; solve minimize slack + 10; output [\"INCORRECT\"];";
    let course = tiny_course(
        "correct_model = \"m.mzn\"\nsense = \"minimize\"",
        "objvalue = [11, 13], marks = [2, 1]",
        &[("m.mzn", model)],
    );
    let second_best = grade(course.path(), "a/s", "x = [2, 1, 3]; ends = [3];");
    assert_eq!(
        (&second_best["score"], &second_best["instances"][0]["objective"]),
        (&0.5.into(), &12.into()),
        "{second_best}"
    );
    assert_grade(
        &grade(course.path(), "a/s", "x = [2, 1, 3]; ends = [3]; _objective = 11;"),
        "incorrect",
        &["it is 12"],
    );
    assert_grade(&grade(course.path(), "a/s", "x = [2, 1, 3]; ends = [1];"), "incorrect", &[]);
    assert_grade(&grade(course.path(), "a/s", "x = [1, 1, 3]; ends = [3];"), "incorrect", &[]);
    assert_eq!(grade(course.path(), "a/m", model)["score"], 1.0);
}

#[test]
fn a_model_is_told_how_it_misses_the_data_or_the_checker() {
    let mistakes = [
        ("@graph@\narray[1..n, 1..1] of var 1..k: x;\nvar 1..k: nc;", "line 2: `x` has the wrong type"),
        ("@graph@\n@colours@\nint: nodes;\nconstraint nc <= nodes;", "line 3: `nodes` has no value"),
        (
            "@graph@\n@colours@\narray[int] of int: objvalue;\nconstraint nc = objvalue[1];",
            "line 3: `objvalue` has no value",
        ),
        ("int: n; int: k;\n@colours@\nbool: m;", "line 3: the data for `m` does not fit"),
        ("int: n;\nint: k = 4;\n@colours@", "line 2: `k` is part of the data"),
        ("@graph@\n@colours@\nconstraint nc > 1\nsolve satisfy;", "line 4: syntax error"),
        ("x = [1, 2]; nc = 2;", "looks like a solution"),
    ];
    for (model, words) in mistakes {
        let grade = grade(&acceptance_course(), "colour/model", cases::expand(model));
        assert_grade(&grade, "model_error", &[words]);
        assert!(!grade["feedback"].as_str().unwrap().contains(['/']), "{grade}");
    }
}

#[test]
fn a_wrong_solution_among_many_is_named_and_the_grade_repeats() {
    let course = with_checker("int: x; constraint x != 2;");
    assert_grade(&grade(course.path(), "a/m", "var 1..9: x;"), "incorrect", &["Solution 2 is wrong"]);
    let echo = with_checker("int: x; output [\"INCORRECT \\(x)\"];");
    let random = || {
        grade(
            echo.path(),
            "a/m",
            "var 1..99999: x; constraint x > uniform(1, 50000); solve :: int_search([x], input_order, indomain_random) satisfy;",
        )
    };
    assert_eq!(random()["feedback"], random()["feedback"]);
}

#[test]
fn a_wrong_unsatisfiable_is_traced_to_its_cause() {
    let causes: [(&str, &[&str]); 3] = [
        (
            "@graph@\n@colours@\nconstraint x[1] = x[2];\n@proper@\nconstraint nc = 1;",
            &["line 3: this constraint", "line 5: this constraint"],
        ),
        ("@graph@\narray[1..n] of var 1..2: x;\nvar 1..k: nc;\n@proper@", &["line 2: the domain of `x`"]),
        ("@graph@\n@colours@\n@proper@\nconstraint symmetry_breaking_constraint(x[1] = x[2]);", &["symmetry breaking"]),
    ];
    for (model, words) in causes {
        let whole = whole_result(&acceptance_course(), "colour/one", cases::expand(model));
        assert_grade(&serde_json::to_value(whole.grade).unwrap(), "wrong_unsat", words);
    }
}

fn on_solver(solver: &str) -> serde_json::Value {
    let assignment = format!("checker = \"c.mzn\"\nsolver = \"{solver}\"\nsense = \"maximize\"\nsolutions = 2");
    let checker = "array[1..2] of int: x; int: _objective; constraint _objective = sum(x) /\\ x[1] != x[2];";
    let course = tiny_course(&assignment, "objvalue = [9, 0], marks = [2, 1]", &[("c.mzn", checker)]);
    grade(
        course.path(),
        "a/m",
        "include \"globals.mzn\"; array[1..2] of var 1..5: x; constraint all_different(x); solve maximize sum(x);",
    )
}

#[test]
fn a_solver_that_is_missing_is_our_fault() {
    assert_grade(&on_solver("no-such-solver"), "grader_error", &[]);
}

#[test]
#[ignore = "needs Chuffed and CBC: `make test-debian13` runs it"]
fn chuffed_and_cbc_solve_models() {
    for solver in ["chuffed", "cbc", "coin-bc"] {
        assert_eq!(on_solver(solver)["score"], 1.0, "{solver}");
    }
}

#[test]
fn gecodes_own_built_in_constraints_are_there_beside_the_globals() {
    let course = with_checker("int: x; var 2..9: b; var 2..9: e; constraint pow(b, e) = x;");
    let model = "include \"globals.mzn\"; include \"gecode.mzn\"; var 2..3: i; var float: f = [1.5, 2.5, 3.5][i]; var int: x = pow(i, i);";
    assert_grade(&grade(course.path(), "a/m", model), "correct", &[]);
}

#[test]
fn an_index_goes_by_its_name_whatever_the_order_of_the_models_enum() {
    let course = with_checker("enum P = {A, B, C}; array[1..2, P] of int: x; output [\"CORRECT \\(x)\"];");
    let model = "enum P = {C, A, B}; array[1..2, P] of int: x = array2d(1..2, P, [3, 1, 2, 6, 4, 5]);";
    assert_grade(&grade(course.path(), "a/m", model), "correct", &["[1, 2, 3, 4, 5, 6]"]);
}

#[test]
fn a_model_need_not_know_the_data_that_it_does_not_use() {
    let files = [
        ("c.mzn", "array[int, int] of int: d; int: best; int: x; constraint x = sum(d) /\\ x = best;"),
        ("r.mzn", "array[int, int] of int: d; var int: x = sum(d);"),
        ("d.dzn", "n = 2; m = n - 1; d = array2d(1..n, 1..m, [3, 4]); best = 7;"),
    ];
    let course = tiny_course("checker = \"c.mzn\"\nreference = \"r.mzn\"", "data = \"d.dzn\"", &files);
    for own in ["var 1..2: best;", "int: best = 1;"] {
        assert_grade(&grade(course.path(), "a/m", format!("{} {own}", files[1].1)), "correct", &[]);
    }
}

#[test]
fn a_correct_model_may_ask_for_bounds_or_fail_on_its_data_alone() {
    let model = "int: n; array[1..2] of var 0..5: x; var 0..ub_array(x): m; constraint m = x[1] + 1; constraint n < 3;";
    let course = |instance, data| {
        tiny_course("correct_model = \"m.mzn\"\nvariables = [\"x\"]", instance, &[("m.mzn", model), ("d.dzn", data)])
    };
    let solvable = course("data = \"d.dzn\"", "n = 1;");
    assert_grade(&grade(solvable.path(), "a/s", "x = [1, 1];"), "correct", &[]);
    assert_grade(&grade(solvable.path(), "a/s", "x = [5, 1];"), "incorrect", &[]);
    assert_grade(&grade(course("data = \"d.dzn\", unsat = true", "n = 3;").path(), "a/m", model), "correct", &[]);
}

#[test]
fn a_checker_that_no_solution_can_pass_through_costs_nobody() {
    let course = with_checker(
        "include \"globals.mzn\"; array[1..3] of int: x; output [if fix(circuit(x)) then \"CORRECT\" else \"\" endif];",
    );
    assert_ne!(grade(course.path(), "a/s", "x = [2, 3, 1];")["score"], 0.0);
}
