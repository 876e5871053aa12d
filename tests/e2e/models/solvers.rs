//! A learner's choice of solver. A listed solver that is not installed shows which one was chosen.

use serde_json::json;

use super::team_course;
use crate::support::{Service, assert_grade, assert_says, folder, grade, gradefleet, run};

const MODEL: &str = "int: n; var set of 1..n: team; constraint card(team) = 2;";
const SOLVERS: &str = "solvers = [\"gecode\", \"absent\"]";

#[test]
fn a_comment_chooses_only_where_the_course_lists_solvers() {
    let with_comment =
        |keys, solver| grade(team_course(keys, "").path(), "a/m", format!("% solver: {solver}\n{MODEL}"));
    assert_grade(&with_comment("", "absent"), "correct", &[]);
    assert_grade(&with_comment(SOLVERS, "absent"), "grader_error", &[]);
    assert_grade(&with_comment(SOLVERS, "other"), "model_error", &["`gecode` and `absent`"]);
}

#[test]
fn a_request_chooses_from_the_list_and_a_regrade_keeps_its_choice() {
    let course = team_course(SOLVERS, "");
    let work = folder(&[("m.mzn", MODEL)]);
    let grade_on = |solver| {
        run(gradefleet()
            .arg("grade")
            .arg(course.path())
            .args(["a/m", "m.mzn", "--solver", solver])
            .current_dir(work.path()))
    };
    grade_on("other").expect(2, &["`gecode` and `absent`"]);
    grade_on("absent").expect(3, &["`absent` is not installed"]);

    let server = Service::serve(course.path(), &[]);
    let hand_in = |solver| {
        let body =
            json!({"learner": "ada", "part": "a/m", "content": format!("% solver: absent\n{MODEL}"), "solver": solver});
        server.api.post("/v1/courses/tiny/submissions?wait=120", body)
    };
    hand_in("other").expect(422, &["`gecode` and `absent`"]);
    assert_grade(&hand_in("Gecode").json["grade"], "correct", &[]);
    let arguments = ["submit", "tiny", "a/m", "m.mzn", "--learner", "bo", "--solver", "absent", "--json"];
    run(server.api.command().args(arguments).current_dir(work.path())).expect(3, &["\"solver\":\"absent\""]);

    // Without their requests, the two would change places.
    server.api.publish(team_course(&format!("{SOLVERS}\ntime_limit = \"9s\""), "").path()).expect(0, &[]);
    let regraded = run(server.api.command().args(["regrade", "tiny", "--part", "a/m"])).expect(0, &[": 2 submissions"]);
    assert_says(&regraded.stdout, &["0 would change"]);
}

#[test]
#[ignore = "needs Chuffed: `make test-debian13` runs it"]
fn a_comment_chooses_chuffed() {
    let model = format!("% solver: chuffed\ninclude \"chuffed.mzn\"; {MODEL}");
    assert_grade(&grade(team_course("solvers = [\"chuffed\"]", "").path(), "a/m", model), "correct", &[]);
}
