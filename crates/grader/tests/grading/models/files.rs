//! Models of several files.

use crate::support::{assert_grade, grade, team_course, zip};

const MAIN: &str = "include \"lib/Rules.mzn\";\nint: n;\nvar set of 1..n: team;\nsolve satisfy /* an older try";
const RULES: &str = "include \"globals.mzn\";\nconstraint card(team) = 2 % no semicolon";

#[test]
fn a_zip_is_read_as_desktops_make_it() {
    let course = team_course("", "");
    let from_a_desktop = zip(&[
        ("My work\\model.mzn", MAIN),
        ("My work\\lib\\rules.mzn", RULES),
        ("My work\\model.mzc.mzn", "solve satisfy;"),
        ("My work\\checker.mzn", "int: n; output [\"CORRECT"),
        ("My work\\d.dzn", "n = 1;"),
        ("My work\\work.mzp", "{}"),
        ("__MACOSX/My work/._model.mzn", "solve"),
        ("README.txt", "include \"model.mzn\""),
    ]);
    assert_grade(&grade(course.path(), "a/m", from_a_desktop), "correct", &[]);
    let rules = format!("include \"../table.mzn\"; include \"../table.mzn\"; {RULES}");
    assert_grade(
        &grade(course.path(), "a/m", zip(&[("m.mzn", MAIN), ("lib/Rules.mzn", &rules), ("table.mzn", "")])),
        "correct",
        &[],
    );
    let circle = zip(&[("m.mzn", MAIN), ("rules.mzn", &format!("include \"m.mzn\"; {RULES}"))]);
    assert_grade(&grade(course.path(), "a/m", circle), "correct", &[]);
}

#[test]
fn an_error_names_its_file_and_line() {
    let course = team_course("", "hidden = true");
    for (rules, verdict, words) in [
        ("\n\nconstraint card(taem) = 2;", "model_error", "lib/Rules.mzn, line 3: type error"),
        ("\nconstraint card(team = 2;", "model_error", "lib/Rules.mzn, line 2: this `(` is never closed"),
        ("\nconstraint card(team) =", "model_error", "lib/Rules.mzn, line 2: syntax error"),
        ("\nint: k = [1][n];\nconstraint card(team) = k;", "model_error", "lib/Rules.mzn, line 2: an array index"),
        ("\ninclude \"../../../r.mzn\";", "model_error", "lib/Rules.mzn, line 2: `include"),
        ("\nconstraint card(team) = 4;", "wrong_unsat", "lib/Rules.mzn, line 2: this rules out a right solution"),
    ] {
        let files = zip(&[("work/m.mzn", MAIN), ("work/lib/Rules.mzn", rules), ("r.txt", RULES)]);
        assert_grade(&grade(course.path(), "a/m", files), verdict, &[words]);
    }
}

#[test]
fn a_zip_that_cannot_be_used_is_refused_with_the_cause() {
    let course = team_course("", "");
    let names: Vec<String> = (0..1001).map(|number| format!("{number}.mzn")).collect();
    let many: Vec<(&str, &str)> = names.iter().map(|name| (name.as_str(), "")).collect();
    let padding = " ".repeat(5 << 20);
    for (content, words) in [
        (zip(&many), "at most 1000"),
        (zip(&[("a.mzn", &padding), ("b.mzn", &padding)]), "at most 8"),
        (zip(&[("a.mzn", MAIN), ("b.mzn", MAIN)]), "`a.mzn` and `b.mzn`"),
        (zip(&[("report.pdf", "")]), "holds no model"),
        (zip(&[("../../a.mzn", MAIN)]), "inside the submission's folder"),
        (zip(&[("a.mzn", MAIN)])[..60].to_vec(), "damaged"),
    ] {
        assert_grade(&grade(course.path(), "a/m", content), "model_error", &[words]);
    }
}

#[test]
fn an_error_that_comes_from_a_newer_feature_names_both_versions() {
    let course = crate::support::team_course("", "");
    let model =
        "int: n; var set of 1..n: team;\nfunction int: twice(int: k) = 2 * k;\nconstraint card(team) = twice(k: 1);";
    let graded = crate::support::grade(course.path(), "a/m", model);
    if crate::support::minizinc_is_at_least("2.10") {
        assert_grade(&graded, "correct", &[]);
    } else {
        assert_grade(&graded, "model_error", &["line 3: Named arguments need MiniZinc 2.10, but the grader has 2."]);
    }
}
