//! What pages add up from stored grades.

use reqwest::Method;

use crate::support::Visitor;
use crate::support::database::on_both_ledgers;
use crate::support::{ADMIN, Service, assert_says, run, tiny_course};

const PART: &str = "/courses/tiny/parts/a/s";

/// `x` is right up to `most`, and higher is better.
fn course(most: u32, part_keys: &str) -> tempfile::TempDir {
    let checker = format!(
        "enum SIDE = {{left, right}}; int: x;
         output [if check(x <= {most}, \"\\(x) is too far \\(to_enum(SIDE, 1 + x mod 2))\") then \"CORRECT\" else \"INCORRECT\" endif];"
    );
    let course =
        tiny_course("checker = \"c.mzn\"\nsense = \"maximize\"\nobjective = \"x\"", "", &[("c.mzn", &checker)]);
    let path = course.path().join("course.toml");
    std::fs::write(
        &path,
        std::fs::read_to_string(&path).unwrap().replace("id = \"s\"", &format!("id = \"s\"\n{part_keys}")),
    )
    .unwrap();
    course
}

#[test]
fn the_class_figures_follow_regrades_and_deletions() {
    on_both_ledgers(|| {
        let server = Service::serve(course(5, "leaderboard = true").path(), &[]);
        let (api, admin) = (&server.api, Visitor::new(&server.api, ADMIN));
        let hand_in = |learner, values: &[u32]| {
            values.iter().for_each(|x| drop(api.grade("tiny", learner, "a/s", format!("x = {x};"))))
        };
        hand_in("ada", &[3, 7]);
        hand_in("bo", &[6, 7, 8, 9, 10]);
        hand_in("cy", &[5]);
        let mistake = |count: u32| format!("<strong>{count}</strong></span><code>ERROR: … is too far …</code>");
        let before = [
            "learners: 3",
            "submissions: 8",
            "1 from 0%, 2 from 100%",
            &mistake(6),
            "learner?id=bo",
            "<bdi>cy</bdi>)</td><td class=\"number\">5<",
        ];
        admin.get(PART).expect(200, &before);

        api.publish(course(8, "leaderboard = true").path()).expect(0, &[]);
        run(api.command().args(["regrade", "tiny"])).expect(0, &["4 would change"]);
        admin.get(PART).expect(200, &before);
        run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &["4 changed"]);
        admin.get(PART).expect(
            200,
            &[
                "submissions: 8",
                "score: 3 from 100%",
                &mistake(2),
                "Nobody has made",
                "<bdi>bo</bdi>)</td><td class=\"number\">8<",
            ],
        );

        api.send(api.request(Method::DELETE, "/v1/courses/tiny/learners/bo")).expect(200, &[]);
        let page = admin.get(PART).expect(200, &["learners: 2", "submissions: 3", "None so far"]).text;
        assert!(!page.contains("<bdi>bo"));
    });
}

#[test]
fn a_learner_sees_no_other_name_and_nothing_that_is_withheld() {
    on_both_ledgers(|| {
        let server = Service::serve(course(9, "").path(), &[]);
        let api = &server.api;
        let [ada, bo] = [("adalovelace", 7), ("bo", 4)].map(|(learner, x)| {
            api.grade("tiny", learner, "a/s", format!("x = {x};"));
            Visitor::new(api, &api.token_for("tiny", learner))
        });
        ada.get(PART).expect(200, &["First correct solution", "Top mark", "Best in the class", "Attempt 1: 7"]);
        let page = bo.get(PART).text;
        assert!(!page.contains("Best in the class") && !page.contains("Leaderboard"));

        api.publish(course(9, "leaderboard = true").path()).expect(0, &[]);
        let page = bo.get(PART).expect(200, &["Leaderboard", "<td class=\"number\">7<", "<td>2</td>", "you"]).text;
        assert!(!page.contains("adalovelace"));

        api.publish(course(9, "leaderboard = true\nfeedback = \"verdict\"").path())
            .expect(2, &["line 10", "leaderboard"]);
        let unverified = course(9, "leaderboard = true");
        std::fs::write(unverified.path().join("c.mzn"), "int: y;").unwrap();
        api.publish(unverified.path()).expect(2, &["`leaderboard` needs an objective that the checker verifies"]);
        api.publish(course(9, "feedback = \"verdict\"").path()).expect(0, &[]);
        let page = ada.get(PART).text;
        assert_says(&page, &["Top mark"]);
        assert!(["Best in the class", "Leaderboard", "bjective"].iter().all(|words| !page.contains(words)), "{page}");
    });
}

#[test]
fn checker_errors_and_failed_grades_stand_out_for_staff() {
    on_both_ledgers(|| {
        let checker = "int: x; output [if x = 1 then \"hm\" else \"CORRECT \\(10 div x)\" endif];";
        let server = Service::serve(tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]).path(), &[]);
        let (api, admin) = (&server.api, Visitor::new(&server.api, ADMIN));
        let [erred, failed, fine] =
            [0, 1, 2].map(|x| api.submit("tiny", "ada", "a/s", format!("x = {x};"), 120).string("id"));
        admin.get("/courses/tiny").expect(200, &["1 not graded", "1 with a checker error"]);
        for (only, id) in [("checker_error", &erred), ("failed", &failed)] {
            let page = admin
                .get(&format!("/courses/tiny/submissions?part=a/s&only={only}"))
                .expect(200, &[id, "<tr class=\"alarm\""]);
            assert!(!page.text.contains(&fine));
        }
        admin
            .get(&format!("/courses/tiny/submissions/{erred}"))
            .expect(200, &["For staff only", "stopped with an error"]);
    });
}
