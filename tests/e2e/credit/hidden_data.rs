//! Hidden data through a term: what each caller is told of it, beside a withheld exam, a rename and a regrade.

use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::Visitor;
use crate::support::receiver::{HOSTS, Receiver};
use crate::support::tiny::{TINY, call, edit, hours, learner};
use crate::support::{ADMIN, Api, Service, assert_grade, assert_says, eventually, gradefleet, run, tiny_course};

/// Too long to turn up by chance in an id or a time.
const PIN: &str = "735192646";
const CHECKER: &str = r#"int: pin; int: answer; int: x;
    output [if check(x <= pin, "\(x) is over \(pin)") then "CORRECT: \(x)" else "INCORRECT" endif];"#;
const COPIES: &str = "int: pin; var pin..pin: x;";
const OVERSHOOTS: &str = "int: pin; var pin + 1..pin + 1: x;";

fn course(keys: &str) -> TempDir {
    let keys = format!("checker = \"c.mzn\"\nreference = \"r.mzn\"\nsense = \"maximize\"\nobjective = \"x\"\n{keys}");
    let files = [("c.mzn", CHECKER), ("r.mzn", COPIES), ("d.dzn", &format!("pin = {PIN}; answer = 7;"))];
    tiny_course(&keys, "data = \"d.dzn\", hidden = true, objvalue = [1], marks = [1]", &files)
}

/// All that the API and the pages show of those submissions.
fn seen(api: &Api, pages: &Visitor, part: &str, ids: &[String]) -> String {
    let mut paths = vec!["/submissions".to_owned(), "/marks".to_owned(), format!("/parts/{part}"), String::new()];
    paths.extend(ids.iter().map(|id| format!("/submissions/{id}")));
    let replies =
        |path: &String| [api.get(&format!("{TINY}{path}")).text, pages.get(&format!("/courses/tiny{path}")).text];
    paths.iter().flat_map(replies).collect()
}

#[test]
fn no_caller_gets_hidden_values_in_a_grade_and_staff_get_the_whole_from_its_runs() {
    let (receiver, course) = (Receiver::start(|_, _| 204), course(""));
    let server = Service::serve(course.path(), &[(HOSTS, &receiver.host)]);
    let admin = &server.api;
    receiver.register(admin, "/grades").expect(201, &[]);
    let token = admin.token_for("tiny", "ada");
    let replies = [COPIES, OVERSHOOTS].map(|model| admin.submit("tiny", "ada", "a/m", model, 120).expect(200, &[]));
    assert_grade(&replies[1].json["grade"], "incorrect", &["… is over …"]);
    assert!(replies.iter().all(|reply| !reply.text.contains(PIN)));
    let ids = replies.map(|reply| reply.string("id"));
    let for_learner = || seen(&admin.with_token(&token), &Visitor::new(admin, &token), "a/m", &ids);
    assert!(!for_learner().contains(PIN));
    assert!(!admin.get(&format!("{TINY}/submissions")).text.contains(PIN));
    let calls = eventually("both webhook calls", || Some(receiver.calls("/grades")).filter(|calls| calls.len() == 2));
    assert!(calls.iter().all(|call| !call.json().to_string().contains(PIN)));

    assert_grade(&admin.only_run("tiny", &ids[0])["grade"], "correct", &[PIN]);
    let staff = Visitor::new(admin, ADMIN);
    staff.get(&format!("/courses/tiny/submissions/{}", ids[0])).expect(200, &[PIN, "What the learner is told"]);
    staff.get("/courses/tiny/parts/a/m").expect(200, &[PIN]);

    // The stored grades follow the part's rule as it stands, also under another name, and with no regrade.
    let publish = |from: &str, to: &str| {
        edit(&course, |text| text.replace(from, to));
        admin.publish(course.path()).expect(0, &["only the checker gets `answer`"]);
    };
    publish("id = \"m\"", "id = \"n\"\nwas = [\"a/m\"]\nfeedback = \"checker\"");
    assert_says(&for_learner(), &[&format!("is over {PIN}")]);
    publish("feedback = \"checker\"", "feedback = \"verdict\"");
    assert!(!for_learner().contains(PIN) && !for_learner().contains("is over"));
    publish("feedback = \"verdict\"", "");
    let regrade = call(admin, Method::POST, "/regrades", json!({})).string("id");
    let status = || admin.get(&format!("{TINY}/regrades/{regrade}")).json["status"].take();
    eventually("the regrade", || (status() == "ready").then_some(()));
    call(admin, Method::POST, &format!("/regrades/{regrade}/apply"), json!({})).expect(200, &[]);
    assert_says(&for_learner(), &["… is over …"]);
    assert!(!for_learner().contains(PIN));
}

#[test]
fn in_an_exam_a_guess_at_a_hidden_enum_uses_an_attempt_and_a_typo_does_not() {
    let keys = format!("checker = \"c.mzn\"\nresults = \"by_hand\"\nattempts = 3\ncloses = {}", hours(1));
    let files = [("c.mzn", "enum Town; Town: x; constraint x = min(Town);"), ("d.dzn", "Town = {Oslo, Lima};")];
    let course = tiny_course(&keys, "data = \"d.dzn\", hidden = true", &files);
    let server = Service::serve(course.path(), &[]);
    let after = |name: &str, solution: &str| {
        let api = learner(&server.api, name);
        let reply = api.submit("tiny", name, "a/s", solution, 120).json;
        let parts = api.get(&format!("{TINY}/assignments")).json["assignments"][0]["parts"].take();
        (reply["status"].clone(), reply["error"].is_string(), parts[0]["attempts_left"].clone())
    };
    assert_eq!(after("ada", "x = Rome;"), (json!("withheld"), false, json!(2)));
    assert_eq!(after("bob", "x = Lima;"), (json!("withheld"), false, json!(2)));
    assert_eq!(after("cy", "x = [Lima;"), (json!("withheld"), true, json!(3)));
}

#[test]
fn a_checker_that_fails_on_some_guesses_cannot_be_questioned_without_end() {
    let checker = r#"int: pin; int: x; output ["{\"fractionalScore\": \(x div pin)}"];"#;
    let files = [("c.mzn", checker), ("d.dzn", "pin = 41;")];
    let course = tiny_course("checker = \"c.mzn\"\nattempts = 2", "data = \"d.dzn\", hidden = true", &files);
    let server = Service::serve(course.path(), &[]);
    let ada = learner(&server.api, "ada");
    let left_after = |guess: i32| {
        ada.submit("tiny", "ada", "a/s", format!("x = {guess};"), 120).expect(200, &["grader_error"]);
        ada.get(&format!("{TINY}/assignments")).json["assignments"][0]["parts"][0]["attempts_left"].take()
    };
    assert_eq!([500, 400, 300, 200].map(left_after), [2, 2, 1, 0]);
    ada.submit("tiny", "ada", "a/s", "x = 100;", 120).expect(403, &["no attempt is left"]);
}

#[test]
fn a_model_part_cannot_be_published_with_only_unsatisfiable_instances() {
    let course = course("");
    let server = Service::serve(course.path(), &[]);
    edit(&course, |text| text.replace("hidden = true", "unsat = true"));
    server.api.publish(course.path()).expect(2, &["every instance of `a/m` is unsatisfiable"]);
}

#[test]
fn the_command_line_cuts_a_grade_down_unless_staff_ask() {
    let course = course("");
    std::fs::write(course.path().join("m.mzn"), OVERSHOOTS).unwrap();
    let graded = |flags: &[&str]| {
        run(gradefleet().current_dir(course.path()).args(["grade", ".", "a/m", "m.mzn"]).args(flags)).expect(0, &[])
    };
    let cut = graded(&[]);
    assert!(cut.stdout.contains("… is over …") && !cut.stdout.contains(PIN) && !cut.stderr.contains(PIN));
    assert_says(&graded(&["--staff"]).stdout, &[PIN, "The rejected solution"]);
    let whole: Value = serde_json::from_str(&graded(&["--staff", "--json"]).stdout).unwrap();
    assert_grade(&whole, "incorrect", &[PIN]);
    assert_says(whole["staff_detail"].as_str().unwrap(), &["On d.dzn"]);
}
