//! Advice as a server, a browser and the command line give it. What it says is tested in the grader.

use tempfile::TempDir;

use crate::pages::browser::Browser;
use crate::pages::journey::sign_in;
use crate::support::tiny::edit;
use crate::support::{Service, Starts, assert_says, gradefleet, run, tiny_course};

const SLOW: &str = "int: n;
array[1..n] of var 1..n: x;
var int: spare;
constraint spare > x[1];
constraint forall(i, j in 1..n where i < j)(x[i] != x[j]);
solve :: int_search(x, input_order, indomain_min) minimize x[n] + 1000;";

/// [`SLOW`] meets its limit on this.
fn permutation_course() -> TempDir {
    let correct = "include \"all_different.mzn\"; int: n; array[1..n] of var 1..n: x; constraint all_different(x);
        solve minimize x[n] + 1000;";
    let reference = "int: n; array[1..n] of var 1..n: x; constraint forall(i in 2..n)(x[i] < x[i - 1]);
        var 1..2: y; solve minimize y;";
    tiny_course(
        "correct_model = \"c.mzn\"\nreference = \"r.mzn\"\nvariables = [\"x\"]\nsense = \"minimize\"\nnode_limit = 200",
        "data = \"d.dzn\", hidden = false, objvalue = [1001, 2000], marks = [2, 1]",
        &[("c.mzn", correct), ("r.mzn", reference), ("d.dzn", "n = 37;")],
    )
}

#[test]
fn a_submissions_page_marks_the_lines_and_plots_the_curves() {
    let Some(browser) = Browser::start() else { return };
    let course = permutation_course();
    let server = Service::serve(course.path(), &[]);
    let id = server.api.submit("tiny", "ada", "a/m", SLOW, 120).string("id");
    browser.open(&format!("{}/courses/tiny/submissions/{id}", server.api.url));
    sign_in(&browser, &server.api.token_for("tiny", "ada"));
    browser.sees(&["The dashed line is the reference's"]);
    assert_eq!(
        browser.evaluate("[...document.querySelectorAll('.marked')].map(line => line.id).join()"),
        "line-3,line-5"
    );
    browser.inspect("advice");
}

#[test]
fn with_only_a_verdict_the_api_gives_advice_only_to_staff() {
    let course = permutation_course();
    edit(&course, |text| text.replace("kind = \"model\"", "kind = \"model\"\nfeedback = \"verdict\""));
    let server = Service::serve(course.path(), &[]);
    let reply = server.api.submit("tiny", "ada", "a/m", SLOW, 120).expect(200, &[]);
    assert!(["diagnostics", "curves", "line "].iter().all(|word| !reply.text.contains(word)), "{}", reply.text);
    assert_says(
        server.api.only_run("tiny", &reply.string("id"))["staff_detail"].as_str().unwrap(),
        &["line 5: this spells out"],
    );
}

#[test]
fn a_model_with_top_points_costs_no_more_runs_and_no_run_is_made_twice() {
    let correct = "var 0..9: x; var 0..9: y;\nconstraint x + y <= 12;\nsolve maximize 2 * x + y;";
    let course = tiny_course(
        "correct_model = \"c.mzn\"\nvariables = [\"x\", \"y\"]\nsense = \"maximize\"",
        "hidden = false, objvalue = [21, 19, 15, 0], marks = [10, 8, 5, 1]",
        &[("c.mzn", correct)],
    );
    let starts = Starts::new();
    let server = starts.serve(course.path(), &[]);
    let runs_for = |extra: &str| {
        starts.during("-model.mzn", || drop(server.api.grade("tiny", "ada", "a/m", format!("{correct} {extra}"))))
    };
    assert_eq!(runs_for("constraint y > 2;"), 1);
    let [first, second, again] = ["constraint x < 9;", "constraint x <= 8;", "constraint x < 9; % again"].map(runs_for);
    assert_eq!((first - second, again), (1, 0), "the reference is run once, and advice is kept with the model's runs");
}

#[test]
fn verify_suggests_a_name_for_each_constraint_that_has_none() {
    let model = r#"var 1..9: x; var 0..30: load;
constraint :: "small" x < 7;
constraint x != 5 /\ (x != 4) :: "not four";
constraint symmetry_breaking_constraint(x < 3);
constraint :: "above \(1)" x > 1;
constraint load >= 3 * x;"#;
    let course = tiny_course("correct_model = \"c.mzn\"\nvariables = [\"x\"]", "hidden = false", &[("c.mzn", model)]);
    let said = run(gradefleet().args(["course", "verify"]).arg(course.path())).expect(0, &["name each constraint"]);
    assert_eq!(said.stdout.matches("has no name").count(), 2, "{}", said.stdout);
    assert_says(&said.stdout, &["c.mzn, line 3", "c.mzn, line 6"]);
}
