use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::run;
use crate::support::tiny::{TINY, call, course, edit, hand_in_at, hours, learner, mark};

#[test]
fn late_work_earns_its_step_and_an_extension_moves_every_date() {
    let steps = format!("{{ until = {}, credit = 0.5 }}, {{ until = {}, credit = 0.25 }}", hours(-30), hours(-20));
    let keys = format!("deadline = {}\nlate = [{steps}]\ncloses = {}", hours(-40), hours(-10));
    let server = Server::serve(course(&keys).path(), &[]);
    let api = &server.api;
    for (name, hour, score) in
        [("a", -41, json!(1.0)), ("b", -35, json!(0.5)), ("c", -25, json!(0.25)), ("d", -15, json!(null))]
    {
        hand_in_at(api, name, "x = 1;", hour).expect(200, &[]);
        assert_eq!(mark(api, name)["score"], score, "{name}");
    }
    hand_in_at(api, "e", "x = 1;", -9).expect(403, &["\"rule\":\"closes\""]);
    let own = learner(api, "c");
    own.submit("tiny", "c", "a/s", "x = 1;", 0).expect(403, &["closed"]);

    run(api.command().args(["extend", "tiny", "a", "c", &hours(-28)])).expect(0, &[]);
    assert_eq!(mark(api, "c")["score"], 0.5);
    own.submit("tiny", "c", "a/s", "x = 1;", 120).expect(200, &[]);
}

#[test]
fn the_latest_attempt_counts_if_the_course_says_so() {
    let server = Server::serve(course("counts = \"latest\"").path(), &[]);
    for (name, content) in [("ada", "x = 1;"), ("ada", "x = 2;"), ("bo", "x = 1;"), ("bo", "x = ?")] {
        server.api.grade("tiny", name, "a/s", content);
    }
    assert_eq!(mark(&server.api, "bo")["score"], 1.0);
    server.api.get(&format!("{TINY}/gradebook.csv?score=latest")).expect(200, &["\"bo\",0,"]);
    assert_eq!(mark(&server.api, "ada")["score"], 0.0);
    server.api.get(&format!("{TINY}/gradebook.csv")).expect(200, &["\"ada\",0,"]);
    server.api.get(&format!("{TINY}/gradebook.csv?score=best")).expect(200, &["\"ada\",1,"]);
}

#[test]
fn an_override_stands_through_new_work_and_a_regrade_until_it_is_taken_back() {
    let server = Server::serve(course("").path(), &[]);
    let api = &server.api;
    api.grade("tiny", "ada", "a/s", "x = 2;");
    call(api, Method::PUT, "/overrides/a/s/ada", json!({"score": 1.5})).expect(422, &["from 0 to 1"]);
    call(api, Method::PUT, "/overrides/a/s/Ada", json!({"score": 1})).expect(200, &["Did you mean `ada`?"]);
    run(api.command().args(["override", "tiny", "a/s", "ada", "0.75", "--comment", "On appeal"])).expect(0, &[]);
    api.grade("tiny", "ada", "a/s", "x = 1;");
    run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &[]);
    let own = mark(&learner(api, "ada"), "ada");
    assert_eq!(json!([own["score"], own["source"], own["comment"]]), json!([0.75, "override", "On appeal"]));
    api.get(&format!("{TINY}/audit")).expect(200, &["a/s to 0.75", "On appeal"]);
    call(api, Method::DELETE, "/overrides/a/s/ada", json!({})).expect(204, &[]);
    assert_eq!(mark(api, "ada")["score"], 1.0);
}

#[test]
fn a_renamed_part_keeps_its_work_its_marks_and_its_old_name() {
    let course = course("attempts = 2");
    let server = Server::serve(course.path(), &[]);
    let api = &server.api;
    api.grade("tiny", "ada", "a/s", "x = 1;");
    call(api, Method::PUT, "/overrides/a/s/bo", json!({"score": 0.5})).expect(200, &[]);
    edit(&course, |text| text.replace("id = \"s\"", "id = \"t\"\nwas = [\"a/s\"]"));
    api.publish(course.path()).expect(0, &[]);
    assert_eq!(mark(api, "bo")["part"], "a/t");
    api.get(&format!("{TINY}/gradebook.csv")).expect(200, &["a/t", "\"ada\",1,", "\"bo\",0.5,"]);
    api.submit("tiny", "ada", "a/s", "x = 2;", 120).expect(200, &["\"part\":\"a/t\""]);
    api.submit("tiny", "ada", "a/t", "x = 2;", 0).expect(403, &["attempts"]);
    api.publish(crate::support::tiny::course("").path()).expect(0, &[]);
    api.get(&format!("{TINY}/gradebook.csv")).expect(200, &["a/s", "\"ada\",1,", "\"bo\",0.5,"]);
}

#[test]
fn a_manual_part_takes_any_file_and_is_marked_by_an_override() {
    let course = course("");
    edit(&course, |text| text + "[[assignment]]\nid = \"report\"\npart = [{ id = \"pdf\", kind = \"manual\" }]\n");
    let server = Server::serve(course.path(), &[]);
    let api = &server.api;
    api.submit("tiny", "ada", "report/pdf", b"%PDF\0\xff", 120).expect(200, &["\"status\":\"received\""]);
    assert!(mark(api, "ada")["score"].is_null());
    call(api, Method::PUT, "/overrides/report/pdf/ada", json!({"score": 0.8})).expect(200, &[]);
    run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &[]);
    api.get(&format!("{TINY}/gradebook.csv")).expect(200, &["\"ada\",\"\",\"\",0.8,0.8,"]);
    api.get(&format!("{TINY}/submissions.zip")).expect(200, &["ada/report/pdf/1.pdf"]);
}

#[test]
fn an_earlier_name_still_works_for_pages_and_the_ide_once_was_is_gone() {
    let folder = course("");
    let server = Server::serve(folder.path(), &[]);
    let api = &server.api;
    let was = "\nwas = [\"a/s\"]";
    edit(&folder, |text| text.replace("id = \"a\"", "id = \"b\"").replace("id = \"s\"", &format!("id = \"s\"{was}")));
    api.publish(folder.path()).expect(0, &[]);
    edit(&folder, |text| text.replace(was, ""));
    api.publish(folder.path()).expect(0, &[]);
    let secret = api.token_for("tiny", "ada");
    crate::support::Visitor::new(api, &secret).get("/courses/tiny/parts/a/s").expect(200, &[]);
    let body = json!({"assignmentKey": "a", "secret": secret, "parts": {"s": {"output": "x = 1;"}}});
    api.post(&format!("{TINY}/mooc"), body).expect(200, &["Handed in: 1 of 1"]);
}

#[test]
fn a_revision_that_leaves_extensions_behind_says_so() {
    let folder = course(&format!("deadline = {}", hours(1)));
    let server = Server::serve(folder.path(), &[]);
    call(&server.api, Method::PUT, "/extensions/a/ada", json!({"deadline": hours(2)})).expect(200, &[]);
    edit(&folder, |text| text.replace("id = \"a\"", "id = \"b\""));
    server.api.publish(folder.path()).expect(0, &["`a` is gone, so its extensions"]);
}

#[test]
fn a_regrade_ends_after_a_change_of_kind_and_grades_what_was_only_received() {
    let folder = course("");
    let server = Server::serve(folder.path(), &[]);
    let api = &server.api;
    let regrade = || run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &[]);
    api.grade("tiny", "ada", "a/s", "x = 1;");
    edit(&folder, |text| text.replace("kind = \"solution\"\ninstances = [{  }]", "kind = \"manual\""));
    api.publish(folder.path()).expect(0, &["still count until you override"]);
    api.submit("tiny", "bo", "a/s", "x = 1;", 120).expect(200, &["received"]);
    regrade();
    assert_eq!(json!([mark(api, "ada")["score"], mark(api, "bo")["score"]]), json!([1.0, null]));

    api.publish(course("").path()).expect(0, &["no grade until you regrade"]);
    regrade();
    assert_eq!(mark(api, "bo")["score"], 1.0);
}
