mod mock;
mod submissions;

use mock::XQueue;
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::{Service, eventually, run, tiny_course};

fn course(verdict_on_three: &str) -> tempfile::TempDir {
    let checker = format!(
        "int: x; output [if x = 1 then \"CORRECT\" elseif x = 3 then \"{verdict_on_three}\" else \"ERROR: <b>1 & \\(x)</b>\\nINCORRECT\" endif];"
    );
    tiny_course("checker = \"c.mzn\"\ndeadline = 2021-01-01T00:00:00Z", "", &[("c.mzn", &checker)])
}

/// Not started yet.
fn bridge(server: &Service, xqueue_url: &str, password: &str, queue: &str) -> Service {
    let token = server.api.post("/v1/courses/tiny/tokens", json!({"role": "backend"})).string("token");
    let env =
        [("GRADEFLEET_URL", &*server.api.url), ("GRADEFLEET_TOKEN", &token), ("GRADEFLEET_XQUEUE_PASSWORD", password)];
    let mut bridge = Service::new("xqueue", &env);
    bridge.command.args(["tiny", "--xqueue-url", xqueue_url, "--queue", queue, "--username", "grader"]);
    bridge
}

#[test]
fn grades_go_back_once_through_a_lapsed_login_and_repeated_offers() {
    let (mut server, xqueue) = (Service::serve(course("hm").path(), &[]), XQueue::start());
    let mut bridge = bridge(&server, &xqueue.url, "p&ss word", "mzn");
    bridge.start();
    let answer = |id: usize| -> Value { eventually("an answer", || xqueue.queue().items[id].answers.first().cloned()) };

    let wrong = answer(xqueue.push("a/s", "x = 2;", json!({})));
    assert_eq!(
        wrong,
        json!({"correct": false, "score": 0.0, "msg": "<pre>ERROR: &lt;b&gt;1 &amp; 2&lt;/b&gt;<br/>INCORRECT</pre>"})
    );
    let stored = server.api.get("/v1/courses/tiny/submissions").json["submissions"][0].take();
    assert_eq!(
        json!([stored["learner"], stored["submitted_at"], stored["late"]]),
        json!(["anon7", "2020-01-02T03:04:05Z", false])
    );

    xqueue.queue().has_lapsed = true;
    let upload = format!("{}/upload", xqueue.url);
    let uploaded = answer(xqueue.push(r#"{"part": "a/m", "points": 10}"#, "", json!({"m.mzn": upload})));
    assert_eq!(json!([uploaded["correct"], uploaded["score"], xqueue.queue().logins]), json!([true, 10.0, 2]));
    assert!(answer(xqueue.push("a/m", "", json!({"a": upload, "b": upload})))["msg"].to_string().contains("one file"));

    // It is offered again while its grade is awaited, which voids the first key.
    server.signal(Signal::SIGSTOP);
    let twice = xqueue.push("a/s", "x = 1;", json!({}));
    for offers in [1, 2] {
        eventually("an offer", || (xqueue.queue().items[twice].offers == offers).then_some(()));
        xqueue.queue().items[twice].is_due = offers == 1;
    }
    server.signal(Signal::SIGCONT);
    eventually("the answer", || xqueue.queue().items[twice].answers.pop().filter(|it| it["score"] == 1.0));

    // A grader_error and a wrong payload get no answer. After a regrade, the first does.
    let [failed, misnamed] = [("a/s", "x = 3;"), ("a/z", "")].map(|(part, text)| xqueue.push(part, text, json!({})));
    eventually("both to be left", || (bridge.log().matches("not answered").count() == 2).then_some(()));
    assert!([failed, misnamed].iter().all(|id| xqueue.queue().items[*id].answers.is_empty()));
    server.api.publish(course("CORRECT").path()).expect(0, &[]);
    run(server.api.command().args(["regrade", "tiny", "--failed", "--apply"])).expect(0, &["applied: 1"]);
    assert_eq!(bridge.end(Signal::SIGTERM), Some(0));
    bridge.start();
    xqueue.queue().items[failed].is_due = true;
    assert_eq!(answer(failed)["score"], 1.0);
    assert_eq!(server.api.count_submissions("tiny", "anon7"), 4);
}

#[test]
fn a_wrong_password_or_queue_is_named() {
    let (server, xqueue) = (Service::serve(course("hm").path(), &[]), XQueue::start());
    for (password, queue, words) in [("hunter2", "mzn", "refuses the login"), ("p&ss word", "other", "check --queue")] {
        let mut bridge = bridge(&server, &xqueue.url, password, queue);
        assert_eq!(run(&mut bridge.command).code, 2);
        assert!(bridge.log().contains(words) && !bridge.log().contains(password), "{}", bridge.log());
    }
}

#[test]
fn a_refusal_repeats_the_mark_and_a_withheld_result_is_not_told() {
    let course = |keys: &str| {
        tiny_course(&format!("checker = \"c.mzn\"\n{keys}"), "", &[("c.mzn", "int: x; constraint x = 1;")])
    };
    let (server, xqueue) = (Service::serve(course("attempts = 1").path(), &[]), XQueue::start());
    let mut bridge = bridge(&server, &xqueue.url, "p&ss word", "mzn");
    bridge.start();
    let answer = |text: &str| -> Value {
        let id = xqueue.push("a/s", text, json!({}));
        eventually("an answer", || xqueue.queue().items[id].answers.first().cloned())
    };
    assert_eq!(answer("x = 1;")["score"], 1.0);
    let refused = answer("x = 2;");
    assert!(refused["score"] == 1.0 && refused["msg"].to_string().contains("Not handed in"), "{refused}");
    server.api.publish(course("results = \"by_hand\"").path()).expect(0, &[]);
    let [right, wrong] = ["x = 1; % again", "x = 3;"].map(answer);
    assert!(right == wrong && right["score"].is_null() && right["msg"].to_string().contains("withheld"), "{right}");
}

#[test]
fn an_answer_carries_the_mark_and_not_the_last_grade() {
    let server = Service::serve(crate::support::tiny::course("").path(), &[]);
    let xqueue = XQueue::start();
    let mut bridge = bridge(&server, &xqueue.url, "p&ss word", "mzn");
    bridge.start();
    let [_, worse] = ["x = 1;", "x = 2;"].map(|text| -> Value {
        let id = xqueue.push("a/s", text, json!({}));
        eventually("an answer", || xqueue.queue().items[id].answers.first().cloned())
    });
    assert_eq!(json!([worse["score"], worse["correct"]]), json!([1.0, false]));
    assert!(worse["msg"].to_string().contains("your mark for this part"), "{worse}");
}
