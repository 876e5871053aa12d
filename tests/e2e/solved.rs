//! Work that a checker rejects with a `fractionalScore` of 0 keeps the verdict `correct`, but solves nothing.

use std::path::PathBuf;

use gradefleet_testkit::repository;
use reqwest::blocking::Client;
use reqwest::redirect::Policy;

use crate::support::database::on_both_ledgers;
use crate::support::database::released_ledger;
use crate::support::{ADMIN, Api, Service, assert_says, folder, run};

/// The learner, the part and the file of each submission.
const WORK: [(&str, &str, &str); 6] = [
    ("ada", "a/one", "best.dzn"),
    ("ada", "a/both", "right.mzn"),
    ("bo", "a/one", "made-up.dzn"),
    ("bo", "a/both", "right-once.mzn"),
    ("cy", "a/one", "made-up.dzn"),
    ("cy", "a/one", "no-points.dzn"),
];

fn course() -> PathBuf {
    repository().join("tests/courses/zero-score")
}

fn hand_in(api: &Api, learner: &str, part: &str, file: &str) {
    let grade = api.grade("tiny", learner, part, std::fs::read(course().join(file)).unwrap());
    assert_eq!(grade["verdict"], "correct", "{grade}");
}

/// Signs in with the token, and gives that page of the course.
fn page(api: &Api, token: &str, path: &str) -> String {
    let http = Client::builder().no_proxy().redirect(Policy::none()).build().unwrap();
    let session = api.send(http.post(format!("{}/session", api.url)).form(&[("token", token)]));
    let cookie = session.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
    api.send(http.get(format!("{}/courses/tiny{path}", api.url)).header("Cookie", cookie)).expect(200, &[]).text
}

/// Asserts the badges, ranks and counts that follow from [`WORK`].
fn assert_only_real_solutions_count(api: &Api) {
    let badges = |learner: &str, part: &str| {
        let text = page(api, &api.token_for("tiny", learner), &format!("/parts/{part}"));
        let all = ["First correct solution", "All hidden instances", "Best in the class"];
        all.into_iter().filter(|badge| text.contains(badge)).collect::<Vec<_>>()
    };
    assert_eq!(badges("ada", "a/both"), ["First correct solution", "All hidden instances", "Best in the class"]);
    assert_eq!(badges("ada", "a/one"), ["First correct solution", "Best in the class"]);
    assert_eq!(badges("cy", "a/one"), ["First correct solution"], "a right solution that earns no points is solved");
    for part in ["a/one", "a/both"] {
        assert_eq!(badges("bo", part), [""; 0]);
        assert!(!page(api, ADMIN, &format!("/parts/{part}")).contains("<bdi>bo</bdi>)"), "bo has a rank on {part}");
    }
    let ranks = ["<bdi>ada</bdi>)</td><td class=\"number\">2<", "<bdi>cy</bdi>)</td><td class=\"number\">7<"];
    assert_says(&page(api, ADMIN, "/parts/a/one"), &ranks);
    let reach =
        |(learners, solvers)| format!(">{learners}</td><td class=\"number\" data-label=\"solved by\">{solvers}<");
    assert_says(&page(api, ADMIN, ""), &[&reach((3, 2)), &reach((2, 1))]);
}

/// Makes bo's attempts on `a/one` five, and asserts that staff then see bo as stuck.
fn assert_rejected_work_leaves_a_learner_stuck(api: &Api) {
    for _ in 0..4 {
        hand_in(api, "bo", "a/one", "made-up.dzn");
    }
    assert_says(&page(api, ADMIN, "/parts/a/one"), &["They have made", "learner?id=bo"]);
}

#[test]
fn a_zero_from_the_checker_earns_no_badge_rank_or_count() {
    on_both_ledgers(|| {
        let server = Service::serve(&course(), &[]);
        for (learner, part, file) in WORK {
            hand_in(&server.api, learner, part, file);
        }
        assert_only_real_solutions_count(&server.api);
        run(server.api.command().args(["regrade", "tiny", "--apply"])).expect(0, &[]);
        assert_only_real_solutions_count(&server.api);
        assert_rejected_work_leaves_a_learner_stuck(&server.api);
    });
}

#[test]
fn nor_does_one_that_the_first_release_stored() {
    on_both_ledgers(|| {
        let scratch = folder(&[]);
        let revision = gradefleet_course::Bundle::load(&course()).unwrap().revision;
        let manifest = serde_json::to_string(&revision.manifest).unwrap().replace('\'', "''");
        let rows = format!(
            "INSERT INTO revisions VALUES ('tiny', '{id}', '{manifest}', 'accepted', '[]', 0);
             INSERT INTO courses VALUES ('tiny', '{id}');\n{grades}",
            id = revision.id,
            grades = include_str!("released_grades.sql")
        );
        let url = released_ledger(scratch.path(), &rows);
        let server = Service::serve(&course(), &[("GRADEFLEET_DATABASE_URL", &url)]);
        assert_only_real_solutions_count(&server.api);
        assert_rejected_work_leaves_a_learner_stuck(&server.api);
    });
}
