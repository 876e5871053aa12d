use reqwest::Method;
use serde_json::json;

use crate::server::Server;
use crate::support::tiny::{TINY, call, course, edit, learner, send};
use crate::support::{assert_grade, run};

const CANVAS: &str = "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (7)\n    Points Possible,,,,,10.00\n\
    \"Lovelace, Ada\",11,s1,ada,Monday,\n\"Ørsted, Bo\",12,s2,bo,Friday,\n";

#[test]
fn a_roster_from_canvas_is_searched_and_goes_back_with_its_marks() {
    let course = course("name = \"Week 1\"");
    edit(&course, |text| text.replace("id = \"s\"", "id = \"s\"\nweight = 4"));
    let server = Server::serve(course.path(), &[]);
    let api = &server.api;
    api.token_for("tiny", "Ada");
    send(api, Method::POST, "/roster/preview?column=SIS%20Login%20ID", CANVAS).expect(200, &["Lovelace", "`Ada`"]);
    assert!(!api.get(&format!("{TINY}/people")).text.contains("Lovelace"));
    send(api, Method::POST, "/roster?column=SIS%20Login%20ID", CANVAS).expect(201, &[]);
    send(api, Method::POST, "/roster?column=SIS%20Login%20ID&only_new=true", CANVAS).expect(201, &["\"tokens\":[]"]);
    api.grade("tiny", "ada", "a/s", "x = 1;");
    for (query, expected) in
        [("search=VELA", "ada"), ("search=ørst", "bo"), ("section=Friday", "bo"), ("missing=a/s&search=s", "bo")]
    {
        let found = api.get(&format!("{TINY}/people?{query}")).json["people"].take();
        assert_eq!((found.as_array().unwrap().len(), &found[0]["learner"]), (1, &json!(expected)), "{query}");
    }
    for (query, lines) in [
        ("by=assignment", ["learner,a,total,unsettled", "\"ada\",0.8,4,"]),
        ("points=true", ["learner,a/s,a/m,total", "\"ada\",4,\"\",4,"]),
        (
            "layout=canvas",
            ["Section,Week 1\r\nPoints Possible,,,,,5", "\"Lovelace, Ada\",11,\"s1\",\"ada\",\"Monday\",4\r\n"],
        ),
        ("layout=moodle", ["Learner,ID number,Full name,Week 1", "\"ada\",\"s1\",\"Lovelace, Ada\",4\r\n"]),
    ] {
        api.get(&format!("{TINY}/gradebook.csv?{query}")).expect(200, &lines);
    }
}

#[test]
fn a_replaced_token_ends() {
    let server = Server::serve(course("").path(), &[]);
    let (api, old) = (&server.api, learner(&server.api, "ada"));
    let id = api.get(&format!("{TINY}/tokens")).json["tokens"][0]["id"].take();
    let new = call(api, Method::POST, &format!("/tokens/{}/replace", id.as_str().unwrap()), json!({})).string("token");
    old.submit("tiny", "ada", "a/s", "", 0).expect(401, &[]);
    api.with_token(&new).submit("tiny", "ada", "a/s", "", 0).expect(202, &[]);
}

#[test]
fn the_work_is_downloaded_as_a_zip_that_no_name_leads_out_of() {
    let server = Server::serve(course("").path(), &[]);
    for content in ["x = 2;", "x = 1;", "x = 3;"] {
        server.api.grade("tiny", "../ada", "a/s", content);
    }
    let unpack = |query: &str| {
        let path = server.folder.path().join("work.zip");
        let reply = server.api.request(Method::GET, &format!("{TINY}/submissions.zip{query}")).send().unwrap();
        std::fs::write(&path, reply.bytes().unwrap()).unwrap();
        let script = "import sys, zipfile\nit = zipfile.ZipFile(sys.argv[1])\nfor name in it.namelist(): print(name, it.read(name).decode())";
        run(std::process::Command::new("python3").args(["-c", script]).arg(path)).expect(0, &[]).stdout
    };
    let counting = unpack("");
    assert!(counting.ends_with("ada/a/s/2.dzn x = 1;\n") && counting.matches('/').count() == 3, "{counting}");
    assert_eq!(unpack("?which=all").lines().count(), 3);
}

#[test]
fn a_course_is_archived_copied_and_deleted_without_harm_to_its_copy() {
    let server = Server::serve(course("deadline = 2030-03-01T12:00:00+01:00").path(), &[]);
    let (api, ada) = (&server.api, learner(&server.api, "ada"));
    api.grade("tiny", "ada", "a/s", "x = 1;");
    call(api, Method::PUT, "/archived", json!({})).expect(204, &[]);
    ada.submit("tiny", "ada", "a/s", "", 0).expect(403, &["archived"]);
    ada.get(&format!("{TINY}/marks")).expect(200, &["a/s"]);
    call(api, Method::POST, "/copies?wait=120", json!({"id": "next", "days": 364})).expect(200, &["current"]);
    api.get("/v1/courses/next/assignments").expect(200, &["2031-02-28T11:00:00Z", "\"archived\":false"]);

    call(api, Method::DELETE, "?confirm=next", json!({})).expect(422, &["`confirm`"]);
    call(api, Method::DELETE, "?confirm=tiny", json!({})).expect(200, &[]);
    ada.get(&format!("{TINY}/marks")).expect(401, &[]);
    api.get(&format!("{TINY}/assignments")).expect(404, &[]);
    assert_grade(&api.grade("next", "ada", "a/s", "x = 1;"), "correct", &[]);
}
