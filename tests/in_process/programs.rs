//! What the dispatcher does with a program: its language and its file's name, its pages, and the download.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_course::unpack_program;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::server::Server;
use crate::support::{Reply, Visitor, folder, zip};

const COURSE: &str =
    "format = 1\nid = 'tiny'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nlanguages = ['python', 'cpp']
    part = [{ id = 'p', kind = 'program', instances = [{}] }, { id = 'm', kind = 'model', instances = [{}] }]";
const PAGE: &str = "/courses/tiny/parts/a/p";

fn server() -> Server {
    Server::serve(folder(&[("course.toml", COURSE), ("c.mzn", "int: x; constraint x = 1;")]).path(), &[])
}

fn submit(server: &Server, learner: &str, part: &str, fields: Value) -> Reply {
    let mut body = json!({"learner": learner, "part": part, "content_base64": STANDARD.encode("x = 1;")});
    body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    server.api.post("/v1/courses/tiny/submissions?wait=60", body)
}

#[test]
fn a_request_names_only_a_language_that_the_part_takes() {
    let server = server();
    let taken = submit(&server, "ada", "a/p", json!({"language": " Python", "file_name": "C:\\work\\a.py"})).json;
    assert_eq!([&taken["language"], &taken["file_name"], &taken["status"]], ["python", "a.py", "graded"]);
    submit(&server, "ada", "a/p", json!({"language": "java"})).expect(422, &["it takes `python` and `cpp`"]);
    submit(&server, "ada", "a/m", json!({"language": "cpp"})).expect(422, &["takes a model"]);
    assert_eq!(submit(&server, "ada", "a/m", json!({"file_name": "m.mzn"})).json["file_name"], Value::Null);
}

#[test]
fn the_pages_name_what_the_workers_have_and_take_a_file_by_its_ending() {
    let server = server();
    let ada = Visitor::new(&server.api, &server.api.token_for("tiny", "ada"));
    ada.get(PAGE).expect(200, &["python 47.11", "&lt;pythonlib&gt; 1.0", "<option value=\"cpp\"", "one JSON object"]);
    ada.get("/courses/tiny/parts/a/m").expect(200, &["MiniZinc 2.8.15, with gecode 6.3.0"]);
    let project = unpack_program(&ada.download("/courses/tiny/projects/a"));
    assert!(String::from_utf8_lossy(&project.unwrap()["GRADER.txt"]).contains("MiniZinc 2.8.15"));

    let form =
        Form::new().text("form_key", ada.form_key.clone()).part("file", Part::text("x = 1; <b>").file_name("<i>.py"));
    let reply = ada.api.send(ada.posting(PAGE).multipart(form)).expect(303, &[]);
    let page = format!("{}?wait=60", reply.headers["location"].to_str().unwrap());
    ada.get(&page).expect(200, &["100%", "&lt;i&gt;.py", "x = 1; &lt;b&gt;"]);
}

#[test]
fn the_download_has_a_folder_for_each_learner_with_their_files_unpacked() {
    let server = server();
    let zipped = STANDARD.encode(zip(&[("a.cpp", "x = 1;"), ("lib/b.h", "")]));
    submit(&server, "ada", "a/p", json!({"file_name": "mine.py"}));
    submit(&server, "bo", "a/p", json!({"language": "cpp", "file_name": "notes.txt"}));
    submit(&server, "cy", "a/p", json!({"content_base64": zipped}));
    let staff = Visitor::new(&server.api, crate::support::ADMIN);
    let files = unpack_program(&staff.download("/courses/tiny/submissions.zip?part=a/p")).unwrap();
    assert_eq!(
        Vec::from_iter(files.keys()),
        ["ada/a/p/1/mine.py", "bo/a/p/1/main.cpp", "cy/a/p/1/a.cpp", "cy/a/p/1/lib/b.h"]
    );
}
