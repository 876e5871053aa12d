//! The ways to hand in a model of several files, and to choose its solver.

use serde_json::json;

use crate::support::{Service, assert_grade, assert_says, folder, gradefleet, run, team_course, zip};

const MAIN: &str = "include \"lib/Rules.mzn\"; int: n; var set of 1..n: team;";
const RULES: &str = "constraint card(team) = 2;";
const MODEL: &str = "int: n; var set of 1..n: team; constraint card(team) = 2;";
/// A listed solver that is not installed shows which one was chosen.
const SOLVERS: &str = "solvers = [\"gecode\", \"absent\"]";

#[test]
fn submit_takes_several_files_and_coursera_takes_a_zip() {
    let course = team_course("", "");
    let server = Service::serve(course.path(), &[]);
    let work = folder(&[("m.mzn", MAIN), ("lib/Rules.mzn", RULES), ("submission/work.zip", "")]);
    let arguments = ["submit", "tiny", "a/m", "lib/Rules.mzn", "m.mzn", "--learner", "ada"];
    run(server.api.command().args(arguments).current_dir(work.path())).expect(0, &["a/m: correct"]);

    std::fs::write(work.path().join("submission/work.zip"), zip(&[("m.mzn", MAIN), ("Rules.mzn", RULES)])).unwrap();
    run(gradefleet().arg("coursera").arg(course.path()).args(["--part", "a/m", "--shared"]).arg(work.path()))
        .expect(0, &[]);
    assert_says(&std::fs::read_to_string(work.path().join("feedback.json")).unwrap(), &["\"fractionalScore\":1.0"]);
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
