//! The gradebook and extensions.

use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::{Api, folder, run};

const COURSE: &str = "/v1/courses/book";
const EARLY: &str = "2020-01-01T00:00:00Z";
const ON_TIME: &str = "2020-01-02T00:00:00Z";
const LATE: &str = "2020-01-03T00:00:00Z";

/// `x = N;` scores N tenths, and 99 gets no verdict.
fn course() -> tempfile::TempDir {
    let definition = format!(
        "format = 1\nid = \"book\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\ndeadline = {ON_TIME}\npart = [
            {{ id = \"one\", kind = \"solution\", instances = [{{ marks = [10] }}] }},
            {{ id = \"two\", kind = \"solution\", weight = 3, instances = [{{ marks = [10] }}] }}]"
    );
    folder(&[
        ("course.toml", &definition),
        ("c.mzn", "int: x; output [if x < 99 then \"CORRECT MARK=\\(x)\" else \"hm\" endif];"),
    ])
}

fn hand_in(api: &Api, learner: &str, part: &str, tenths: u32, at: &str, wait: u32) -> serde_json::Value {
    let body = json!({"learner": learner, "part": format!("a/{part}"), "content": format!("x = {tenths};"), "submitted_at": at});
    api.post(&format!("{COURSE}/submissions?wait={wait}"), body).json
}

fn rows(api: &Api, flags: &[&str]) -> Vec<String> {
    let text = run(api.command().args(["gradebook", "book"]).args(flags)).expect(0, &[]).stdout;
    let body = text.strip_prefix("\u{feff}learner,a/one,a/two,total,unsettled\r\n").unwrap();
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(body.as_bytes());
    reader.records().map(|row| row.unwrap().iter().collect::<Vec<_>>().join("|")).collect()
}

#[test]
fn each_learner_has_a_row_by_the_rule_that_is_asked_for() {
    let server = Server::serve(course().path(), &[]);
    let api = &server.api;
    api.token_for("book", "idle");
    for (learner, part, tenths, at) in [
        ("ada", "one", 4, ON_TIME),
        ("ada", "one", 8, EARLY),
        ("ada", "one", 9, LATE),
        ("ada", "two", 5, EARLY),
        ("=1+1;\"é\",", "one", 0, EARLY),
        ("unlucky", "one", 10, EARLY),
        ("unlucky", "one", 99, ON_TIME),
        ("unlucky", "two", 99, EARLY),
    ] {
        hand_in(api, learner, part, tenths, at, 120);
    }
    assert_eq!(rows(api, &[]), ["'=1+1;\"é\",|0||0|", "ada|0.8|0.5|2.3|", "idle|||0|", "unlucky|1|||failed: a/two"]);
    assert_eq!(rows(api, &["--late"])[1], "ada|0.9|0.5|2.4|");
    let latest = rows(api, &["--latest"]);
    assert_eq!([&latest[1], &latest[3]], ["ada|0.4|0.5|1.9|", "unlucky||||failed: a/one | failed: a/two"]);
    api.get(&format!("{COURSE}/gradebook.csv?score=worst")).expect(400, &["score", "latest"]);
}

#[test]
fn an_extension_holds_for_one_learner_and_for_what_they_sent_before() {
    let server = Server::serve(course().path(), &[]);
    let api = &server.api;
    let [ada, _] = ["a/d a", "bo"].map(|learner| hand_in(api, learner, "one", 7, LATE, 120));
    let is_late = || api.get(&format!("{COURSE}/submissions/{}", ada["id"].as_str().unwrap())).json["late"].take();
    let change = |method, assignment: &str, deadline| {
        api.send(
            api.request(method, &format!("{COURSE}/extensions/{assignment}/a%2Fd%20a"))
                .json(&json!({"deadline": deadline})),
        )
    };
    change(Method::PUT, "a", EARLY).expect(422, &["must be after"]);
    change(Method::PUT, "b", LATE).expect(404, &["no assignment"]);
    assert_eq!(is_late(), true);

    change(Method::PUT, "a", LATE).expect(200, &[]);
    assert_eq!(is_late(), false);
    assert_eq!(rows(api, &[]), ["a/d a|0.7||0.7|", "bo|||0|"]);
    assert_eq!(hand_in(api, "a/d a", "two", 1, LATE, 0)["late"], false);
    let listed = |learner| {
        api.with_token(&api.token_for("book", learner)).get(&format!("{COURSE}/extensions")).json["extensions"].take()
    };
    assert_eq!(
        [listed("a/d a"), listed("bo")],
        [json!([{"learner": "a/d a", "assignment": "a", "deadline": LATE}]), json!([])]
    );

    change(Method::DELETE, "a", "").expect(204, &[]);
    assert_eq!(is_late(), true);
}

#[test]
fn a_pending_grade_is_no_zero_and_a_large_class_has_each_row_once() {
    let server = Server::serve(course().path(), &[]);
    let api = &server.api;
    let roster: String = (0..1200).step_by(2).map(|number| format!("n{number:04}\n")).collect();
    api.send(api.request(Method::POST, &format!("{COURSE}/roster")).body(roster)).expect(201, &[]);
    for number in (0..1200).step_by(7) {
        let content = format!("x = 1; {}", crate::worker::HOLD);
        let body =
            json!({"learner": format!("n{number:04}"), "part": "a/one", "content": content, "submitted_at": EARLY});
        api.post(&format!("{COURSE}/submissions"), body).expect(202, &[]);
    }
    let row = |number: usize| match (number % 7, number % 2) {
        (0, _) => Some(format!("n{number:04}||||pending: a/one")),
        (_, 0) => Some(format!("n{number:04}|||0|")),
        _ => None,
    };
    assert_eq!(rows(api, &[]), (0..1200).filter_map(row).collect::<Vec<_>>());
}
