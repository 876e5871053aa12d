//! Marks, people, the audit log, and the files that were handed in.

use reqwest::Method;
use serde_json::{Value, json};

use crate::server::Server;
use crate::support::tiny::{TINY, all_pages, extend, points_course as course};
use crate::support::{Api, assert_says};

fn hand_in_on_time(api: &Api, learner: &str, part: &str, content: &str) -> String {
    let body = json!({"learner": learner, "part": part, "content": content, "submitted_at": "2020-01-01T00:00:00Z"});
    api.post(&format!("{TINY}/submissions?wait=120"), body).expect(200, &[]).string("id")
}

#[test]
fn marks_are_listed_as_the_gradebook_counts_them() {
    let server = Server::serve(course("x").path(), &[]);
    let api = &server.api;
    let best = hand_in_on_time(api, "a b", "a/s", "x = 7;");
    hand_in_on_time(api, "a b", "a/s", "x = 4;");
    hand_in_on_time(api, "a", "a/s", "x = 1;");
    hand_in_on_time(api, "a b", "a/m", "var 2..2: x;");
    api.grade("tiny", "late", "a/s", "x = 9;");
    let brief = |api: &Api, route| -> Value {
        all_pages(api, route, "marks")
            .iter()
            .map(|mark| json!([mark["learner"], mark["part"], mark["score"]]))
            .collect()
    };
    assert_eq!(brief(api, "marks?"), json!([["a", "a/s", 0.1], ["a b", "a/m", 0.2], ["a b", "a/s", 0.7]]));
    let own = all_pages(&api.with_token(&api.token_for("tiny", "a b")), "marks?part=a/s&", "marks");
    assert_eq!(
        own,
        [json!({"learner": "a b", "part": "a/s", "score": 0.7, "submission": best, "source": "submission"})]
    );
    api.with_token(&api.token_for("tiny", "a")).get(&format!("{TINY}/marks?learner=late")).expect(403, &[]);
    extend(api, "late", "").expect(200, &[]);
    assert_eq!(brief(api, "marks?learner=late&"), json!([["late", "a/s", 0.9]]));
}

#[test]
fn everyone_with_a_token_or_a_submission_is_listed_once() {
    let server = Server::serve(course("x").path(), &[]);
    let api = &server.api;
    for role in ["instructor", "backend", "instructor"] {
        api.post(&format!("{TINY}/tokens"), json!({"role": role})).expect(201, &[]);
    }
    ["cy", "ada", "ada"].iter().for_each(|learner| drop(api.token_for("tiny", learner)));
    ["bo", "ada"].iter().for_each(|learner| drop(api.grade("tiny", learner, "a/s", "x = 1;")));
    let people = all_pages(api, "people?", "people");
    let listed: Vec<&str> =
        people.iter().map(|person| person["learner"].as_str().or(person["role"].as_str()).unwrap()).collect();
    assert_eq!(listed, ["instructor", "backend", "instructor", "ada", "bo", "cy"]);
}

#[test]
fn a_roster_gives_names_and_sections_and_a_later_one_changes_only_what_it_has() {
    let server = Server::serve(course("x").path(), &[]);
    let api = &server.api;
    for roster in ["email,name,section\na+b@x,Ada Lee,1\nc&d@x,Cy,1\ne@x,,\n", "email,section\nc&d@x,2\n"] {
        api.send(api.request(Method::POST, &format!("{TINY}/roster")).body(roster)).expect(201, &[]);
    }
    let brief = |person: &Value| json!([person["learner"], person["name"], person["section"]]);
    let listed: Value = all_pages(api, "people?", "people").iter().map(brief).collect();
    assert_eq!(listed, json!([["a+b@x", "Ada Lee", "1"], ["c&d@x", "Cy", "2"], ["e@x", null, null]]));
    let next = api.get(&format!("{TINY}/people?limit=2")).string("next");
    api.get(&format!("{TINY}/people?cursor={next}")).expect(200, &["e@x"]);
    api.get(&format!("{TINY}/people?cursor=e@x")).expect(400, &["`cursor`"]);
}

#[test]
fn nobody_is_listed_for_a_revoked_token_an_extension_or_a_refused_submission() {
    let server = Server::serve(course("x").path(), &[]);
    let api = &server.api;
    for body in [json!({"role": "backend"}), json!({"role": "learner", "learner": "revoked"})] {
        let id = api.post(&format!("{TINY}/tokens"), body).string("id");
        api.send(api.request(Method::DELETE, &format!("{TINY}/tokens/{id}"))).expect(204, &[]);
    }
    extend(api, "extended", "").expect(200, &[]);
    for (learner, status) in [("ada", 202), ("refused", 422)] {
        let request = api.request(Method::POST, &format!("{TINY}/submissions")).header("Idempotency-Key", "same");
        api.send(request.json(&json!({"learner": learner, "part": "a/s", "content": ""}))).expect(status, &[]);
    }
    let listed: Value = all_pages(api, "people?", "people").iter().map(|person| person["learner"].clone()).collect();
    assert_eq!(listed, json!(["ada"]));
}

#[test]
fn each_change_by_staff_is_in_the_audit_log_until_its_learner_is_deleted() {
    let server = Server::serve(course("x").path(), &[]);
    let admin = &server.api;
    let made = admin.post(&format!("{TINY}/tokens"), json!({"role": "instructor"}));
    let instructor = admin.with_token(&made.string("token"));
    extend(&instructor, "ada", "A doctor's note").expect(200, &[]);
    extend(&instructor, "ada", &"long".repeat(1001)).expect(422, &["`comment`"]);
    let regrade = instructor.post(&format!("{TINY}/regrades"), json!({})).string("id");
    for _ in 0..2 {
        instructor.post(&format!("{TINY}/regrades/{regrade}/apply"), json!({})).expect(200, &[]);
    }
    let entries = all_pages(&instructor, "audit?", "entries");
    let actions: Vec<&Value> = entries.iter().map(|entry| &entry["action"]).collect();
    assert_eq!(actions, ["apply_regrade", "start_regrade", "grant_extension", "make_tokens", "publish"]);
    assert_says(&entries[2].to_string(), &["\"ada\"", "doctor's note", "\"instructor\"", &made.string("id")]);

    instructor.send(instructor.request(Method::DELETE, &format!("{TINY}/learners/ada"))).expect(200, &[]);
    let log = instructor.get(&format!("{TINY}/audit")).expect(200, &["delete_learner", "grant_extension"]).text;
    assert!(!log.contains("\"ada\"") && !log.contains("doctor"), "{log}");
}

#[test]
fn a_submissions_bytes_go_only_to_those_who_may_read_it() {
    let server = Server::serve(course("x").path(), &[]);
    let api = &server.api;
    let bytes = b"<script>\xff\0\r\n";
    let route = format!("{TINY}/submissions/{}/content", api.submit("tiny", "ada", "a/s", bytes, 0).string("id"));
    let reply = api.with_token(&api.token_for("tiny", "ada")).request(Method::GET, &route).send().unwrap();
    assert_eq!(reply.headers()["content-type"], "application/octet-stream");
    assert_eq!(reply.bytes().unwrap(), &bytes[..]);
    api.with_token(&api.token_for("tiny", "bob")).get(&route).expect(404, &[]);
}

#[test]
fn a_part_with_work_goes_only_on_purpose_and_an_unknown_learner_is_taken_with_a_warning() {
    let folder = course("x");
    let server = Server::serve(folder.path(), &[]);
    let api = &server.api;
    api.grade("tiny", "ada@example.org", "a/s", "x = 1;");
    assert_eq!(extend(api, "ada@example.org", "").json["warnings"], json!([]));
    extend(api, "Ada@example.org", "")
        .expect(200, &["no learner `Ada@example.org`", "Did you mean `ada@example.org`?"]);

    let definition = folder.path().join("course.toml");
    let renamed = std::fs::read_to_string(&definition)
        .unwrap()
        .replace("id = \"s\"", "id = \"t\"")
        .replace("id = \"m\"", "id = \"n\"");
    std::fs::write(&definition, &renamed).unwrap();
    api.publish(folder.path()).expect(2, &["`a/s` has work", "was = ", "dropped = "]);
    std::fs::write(&definition, format!("dropped = ['a/s']\n{renamed}")).unwrap();
    let published = api.publish(folder.path()).expect(0, &["`a/s` is dropped"]);
    assert!(!format!("{published:?}").contains("a/m"), "{published:?}");
}

#[test]
fn a_learner_cannot_filter_by_the_checkers_errors() {
    let server = Server::serve(course("x").path(), &[]);
    let route = format!("{TINY}/submissions?checker_error=true");
    server.api.get(&route).expect(200, &[]);
    server.api.with_token(&server.api.token_for("tiny", "ada")).get(&route).expect(403, &["`checker_error`"]);
}
