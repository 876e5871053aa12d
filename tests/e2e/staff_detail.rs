//! Staff are told what hidden data keeps from the learner.

use crate::support::{Service, assert_says, tiny_course};

#[test]
fn staff_get_the_open_message_with_the_data_file_and_the_rejected_solution() {
    let files = [("c.mzn", "int: n; 1..n: x; constraint assert(x != 2, \"not two\");"), ("secret.dzn", "n = 7351;")];
    let course = tiny_course("checker = \"c.mzn\"", "data = \"secret.dzn\", hidden = true", &files);
    let server = Service::serve(course.path(), &[]);
    let detail_of = |part, content| {
        let submission = server.api.submit("tiny", "ada", part, content, 120).expect(200, &[]).json;
        assert!(!submission["grade"].to_string().contains("7351"), "{submission}");
        let runs = server.api.get(&format!("/v1/courses/tiny/submissions/{}/runs", submission["id"].as_str().unwrap()));
        runs.json[0]["staff_detail"].to_string()
    };
    assert_says(
        &detail_of("a/m", "int: n; var int: x = n + 1;"),
        &["secret.dzn", "outside its domain 1..7351", "x = 7352;"],
    );
    assert_says(&detail_of("a/s", "x = 2;"), &["secret.dzn", "not two", "x = 2;"]);
}
