//! The end of a term: archiving, retention, and the files of a deleted course.

use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::database::select_number;
use crate::support::run;
use crate::support::tiny::{TINY, call, course, mark};

fn archive(server: &Server, course: &str) {
    server.api.send(server.api.request(Method::PUT, &format!("/v1/courses/{course}/archived"))).expect(204, &[]);
}

fn stored_files(server: &Server) -> usize {
    let mut find = std::process::Command::new("find");
    run(find.arg(server.folder.path().join("data/blobs")).args(["-type", "f"])).stdout.lines().count()
}

#[test]
fn retention_deletes_only_the_work_of_archived_courses_with_its_marks_and_its_people() {
    let server = Server::serve(course("attempts = 1").path(), &[("retention", "1h")]);
    let api = &server.api;
    call(api, Method::POST, "/copies?wait=120", json!({"id": "over"})).expect(200, &[]);
    api.token_for("over", "enrolled");
    api.grade("tiny", "ada", "a/s", "x = 1;");
    let ids = ["enrolled", "passing by"].map(|learner| api.submit("over", learner, "a/s", "x = 2;", 120).string("id"));
    archive(&server, "over");
    server.advance_hours(2);

    let count = |table: &str| select_number(&server.ledger_url, &format!("SELECT COUNT(*) FROM {table}"));
    server.eventually("the deletion", || (count("submissions") == 1).then_some(()));
    api.get(&format!("/v1/courses/over/submissions/{}", ids[0])).expect(404, &[]);
    assert_eq!(["marks", "contents", "people"].map(count), [1, 1, 2]);
    assert_eq!(api.get("/v1/courses/over/people").json["people"][0]["learner"], "enrolled");
    assert_eq!(mark(api, "ada")["score"], 1.0);
    api.submit("tiny", "ada", "a/s", "x = 1;", 0).expect(403, &["attempts"]);
}

#[test]
fn a_retry_gets_its_submission_after_the_course_is_archived() {
    let server = Server::serve(course("").path(), &[]);
    let body = json!({"learner": "ada", "part": "a/s", "content": "x = 1;"});
    let first = server.api.try_submit("tiny", "key", &body);
    archive(&server, "tiny");
    assert_eq!(server.api.try_submit("tiny", "key", &body), first);
}

#[test]
fn a_deleted_courses_files_go_after_a_grace_period_unless_another_course_has_them_by_then() {
    let folder = course("");
    let server = Server::serve(folder.path(), &[("file_grace", "24h")]);
    let api = &server.api;
    call(api, Method::DELETE, "?confirm=tiny", json!({})).expect(200, &[]);
    api.get(&format!("{TINY}/assignments")).expect(404, &[]);
    assert_eq!(stored_files(&server), 2);

    crate::support::tiny::edit(&folder, |text| text.replace("tiny", "next"));
    api.publish(folder.path()).expect(0, &[]);
    assert_eq!(stored_files(&server), 3);
    server.advance_hours(25);
    server.eventually("the old `course.toml` to go", || (stored_files(&server) == 2).then_some(()));
    assert_eq!(api.grade("next", "ada", "a/s", "x = 1;")["score"], 1.0);
}
