//! What a server makes of the fast paths: its settings, its metrics, and the regrade after a disagreement.

use crate::support::{Service, eventually, tiny_course};

#[test]
fn a_disagreement_turns_the_fast_way_off_and_regrades_what_it_graded() {
    // A random number is the one thing that the two ways cannot agree on.
    let checker = "int: x; output [if x < 7 then \"CORRECT\" else \"INCORRECT \\(uniform(x, 1000000000))\" endif];";
    let server = Service::serve(tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]).path(), &[]);
    let api = &server.api;
    let ids = ["x = 1;", "x = 2;", "x = 7;"]
        .map(|text| api.submit("tiny", "ada", "a/s", text, 120).expect(200, &[]).string("id"));
    let runs =
        |id: &String| api.get(&format!("/v1/courses/tiny/submissions/{id}/runs")).json.as_array().unwrap().clone();
    eventually("the regrade to be applied", || runs(&ids[1]).get(1).filter(|run| run["current"] == true).map(drop));
    assert_eq!(ids.each_ref().map(|id| runs(id).len()), [1, 2, 1], "the others were audited");
    assert_eq!(
        [api.metric("gradefleet_fast_disagreements_total", ""), api.metric("gradefleet_distrusted_checkers", "")],
        [1.0; 2]
    );
    let resident = api.metric("gradefleet_checks_total", "resident");
    api.grade("tiny", "ada", "a/s", "x = 3;");
    assert_eq!(api.metric("gradefleet_checks_total", "resident"), resident);
}

#[test]
fn the_settings_choose_the_way_and_the_metrics_count_it() {
    let checker = "int: x; var 0..99: y; constraint y = x + 1 /\\ y != 31;";
    let course = tiny_course("checker = \"c.mzn\"\nsolutions = 8", "", &[("c.mzn", checker)]);
    for is_fast in [true, false] {
        let server = Service::serve(course.path(), &[("GRADEFLEET_CHECKER_FAST", &is_fast.to_string())]);
        for (part, content) in [("a/s", "x = 1;"), ("a/s", "x = 1;"), ("a/m", "var 1..8: x;")] {
            assert_eq!(server.api.grade("tiny", "ada", part, content)["verdict"], "correct");
        }
        assert_eq!(server.api.metric("gradefleet_checks_total", "cached"), 1.0);
        assert_eq!(server.api.metric("gradefleet_checks_total", "batch") > 0.0, is_fast);
    }
}
