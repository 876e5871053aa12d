use serde_json::Value;

use crate::support::database::on_both_ledgers;
use crate::support::{Service, assert_says, run, tiny_course};

/// 1 is right, 2 gets no verdict, 3 makes it stop with an error, and anything else is wrong.
const FLAWED: &str = "int: x; int: share = 6 div (3 - x); output [if x = 1 then \"CORRECT\" elseif x = 2 then \"\" else \"INCORRECT\" endif];";
/// Now 1 gets no verdict, and all else is right.
const MENDED: &str = "int: x; output [if x = 1 then \"\" else \"CORRECT\" endif];";

#[test]
fn a_regrade_is_selected_staged_shown_and_applied_and_keeps_earlier_grades() {
    on_both_ledgers(|| {
        let course = |checker| tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]);
        let server = Service::serve(course(FLAWED).path(), &[]);
        let api = &server.api;
        let handed_in = [
            ("ada", "a/s", "x = 1;"),
            ("ada", "a/s", "x = 2;"),
            ("bob", "a/s", "x = 3;"),
            ("bob", "a/m", "var 4..4: x;"),
        ];
        let first = handed_in.map(|(learner, part, content)| api.submit("tiny", learner, part, content, 120));
        let get = |position: usize, suffix: &str| {
            api.get(&format!("/v1/courses/tiny/submissions/{}{suffix}", first[position].string("id")))
        };
        let verdicts = || [0, 1, 2, 3].map(|position| get(position, "").json["grade"]["verdict"].take());
        let before = verdicts();
        assert_eq!(before, ["correct", "grader_error", "incorrect", "incorrect"]);
        assert_eq!(first[1].json["status"], "failed");
        assert!(!first[2].text.contains("division") && !server.log().contains("division"));
        get(2, "/runs").expect(200, &["division by zero", "\"checker_error\":true"]);

        api.publish(course(MENDED).path()).expect(0, &[]);
        let regrade = |arguments: &[&str]| run(api.command().args(["regrade", "tiny"]).args(arguments));
        let id_in = |printed: String| printed.split([' ', ':']).nth(1).unwrap().to_owned();
        let overtaken =
            id_in(regrade(&["--failed"]).expect(0, &[": 1 submissions", "ada: grader_error -> correct 1.00"]).stdout);
        regrade(&["--failed", "--checker-errors"])
            .expect(0, &[": 2 submissions", "bob: incorrect 0.00 -> correct 1.00"]);
        regrade(&["--part", "a/x"]).expect(2, &["`a/s`"]);
        let discarded = id_in(regrade(&["--learner", "bob", "--part", "a/m"]).expect(0, &[": 1 submissions"]).stdout);
        regrade(&["--id", &discarded, "--discard"]).expect(0, &["discarded"]);
        regrade(&["--id", &discarded, "--apply"]).expect(2, &["was discarded"]);
        let whole = id_in(
            regrade(&["--revision", &first[0].string("revision")[..12]])
                .expect(0, &["3 would change; 1 got no score"])
                .stdout,
        );
        assert_eq!(verdicts(), before, "nothing changes until it is applied");

        for _ in 0..2 {
            regrade(&["--id", &whole, "--apply"]).expect(0, &["applied: 3 changed"]);
        }
        assert_eq!(verdicts(), ["correct"; 4], "a fault must not take a score away");
        assert_eq!(get(1, "").json["status"], "graded");
        assert_eq!(api.get(&format!("/v1/courses/tiny/regrades/{overtaken}")).json["changed"], 0);
        let runs = get(3, "/runs").json;
        let history: Vec<[&Value; 2]> =
            runs.as_array().unwrap().iter().map(|run| [&run["grade"]["verdict"], &run["current"]]).collect();
        assert_says(
            &serde_json::to_string(&history).unwrap(),
            &[r#"[["incorrect",false],["correct",false],["correct",true]]"#],
        );
    });
}

#[test]
fn a_distrusted_checker_is_redone_in_a_staged_regrade_which_can_still_be_applied() {
    on_both_ledgers(|| {
        // Only a random number makes the fast path and the stock way differ.
        let checker = |word: &str| {
            format!(
                "int: x; output [if x < 7 then \"CORRECT {word}\" else \"INCORRECT \\(uniform(x, 1000000000))\" endif];"
            )
        };
        let course = |word| tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", &checker(word))]);
        let server = Service::serve(course("old").path(), &[]);
        let api = &server.api;
        let ids = ["x = 1;", "x = 2;"].map(|text| api.submit("tiny", "ada", "a/s", text, 120).string("id"));
        api.publish(course("new").path()).expect(0, &[]);
        let regrade = |arguments: &[&str]| run(api.command().args(["regrade", "tiny"]).args(arguments));
        let staged = regrade(&[]).expect(0, &[]).stdout.split([' ', ':']).nth(1).unwrap().to_owned();
        for word in ["new", "old"] {
            api.publish(course(word).path()).expect(0, &[]);
            api.grade("tiny", "bob", "a/s", "x = 7;");
        }
        crate::support::eventually("the automatic regrade", || {
            api.get("/v1/courses/tiny/regrades").text.contains("applied").then_some(())
        });
        regrade(&["--id", &staged, "--apply"]).expect(0, &["applied"]);
        for id in ids {
            api.get(&format!("/v1/courses/tiny/submissions/{id}")).expect(200, &["CORRECT new"]);
        }
    });
}
