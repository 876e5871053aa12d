//! Grades posted to a receiver of the test's own.

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::dispatcher::{dispatcher_without_worker, serve_with_ledger};
use crate::release::broker::Broker;
use crate::support::database::on_both_ledgers;
use crate::support::database::{fresh_database, run_sql};
use crate::support::receiver::{Call, HOSTS, NO_ANSWER, Receiver};
use crate::support::{Api, Fleet, Service, assert_says, eventually, run, tiny_course};

const WEBHOOKS: &str = "/v1/courses/tiny/webhooks";
fn course(checker: &str) -> TempDir {
    tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)])
}

fn wants_one() -> TempDir {
    course("int: x; constraint x = 1;")
}

/// The webhook at that position in the listing, once `is_so` holds of it.
fn listed(api: &Api, position: usize, is_so: impl Fn(&Value) -> bool) -> Value {
    eventually("the webhook's state", || Some(api.get(WEBHOOKS).json["webhooks"][position].take()).filter(&is_so))
}

fn is_owed_nothing(webhook: &Value) -> bool {
    webhook["pending"] == 0
}

#[test]
fn a_grade_is_signed_and_retried_under_one_id() {
    let receiver = Receiver::start(|_, earlier| [500, 307, 204][earlier.min(2)]);
    let proxy = Receiver::start(|_, _| 204);
    let proxy_url = format!("http://{}", proxy.host);
    let server =
        Service::serve(wants_one().path(), &[(HOSTS, &receiver.host), ("HTTP_PROXY", &proxy_url), ("NO_PROXY", "")]);
    let secret = receiver.register(&server.api, "/hook").expect(201, &[]).string("secret");
    let graded = server.api.submit("tiny", "zoë", "a/s", "x = 1;", 120).expect(200, &["\"correct\""]).json;
    let webhook = listed(&server.api, 0, is_owed_nothing);
    assert_eq!((webhook.get("secret"), &webhook["last_error"]), (None, &Value::Null));

    let calls = receiver.calls("/hook");
    assert_eq!((calls.len(), receiver.calls("/elsewhere").len(), proxy.calls("/hook").len()), (3, 0, 0));
    for call in &calls {
        assert_eq!(call.json(), graded);
        assert_eq!(call.header("webhook-id"), calls[0].header("webhook-id"));
        assert_eq!(call.header("webhook-signature"), call.expected_signature(&secret));
        assert_eq!((call.header("webhook-timestamp").len(), call.header("content-type")), (10, "application/json"));
    }
    assert!(!server.log().contains(&secret));
}

#[test]
fn only_listed_hosts_are_called_and_what_is_owed_outlasts_a_crash() {
    let (receiver, unlisted) = (Receiver::start(|_, _| 200), Receiver::start(|_, _| 200));
    let course = wants_one();
    let mut server = Service::serve(course.path(), &[(HOSTS, &receiver.host)]);
    let api = server.api.clone();
    unlisted.register(&api, "/").expect(422, &[&unlisted.host, "dispatcher.webhook_hosts"]);
    api.post(WEBHOOKS, json!({"url": "nowhere"})).expect(422, &["not a URL"]);
    let with_password = api.post(WEBHOOKS, json!({"url": format!("http://ann:hunter2@{}/", receiver.host)}));
    assert!(!with_password.expect(422, &["password"]).text.contains("hunter2"));
    receiver.register(&api, "/hook").expect(201, &[]);

    let mut restart = |hosts: &str| {
        server.end(Signal::SIGKILL);
        server.command.env(HOSTS, hosts);
        server.start();
        server.wait_for("/readyz");
    };
    restart("");
    receiver.register(&api, "/hook").expect(422, &["dispatcher.webhook_hosts"]);
    api.grade("tiny", "ada", "a/s", "x = 1;");
    let webhook = listed(&api, 0, |webhook| webhook["last_error"].is_string());
    assert_says(webhook["last_error"].as_str().unwrap(), &["dispatcher.webhook_hosts"]);
    assert_eq!((&webhook["pending"], receiver.calls("/hook").len()), (&json!(1), 0));

    restart(&receiver.host);
    listed(&api, 0, is_owed_nothing);
    assert_eq!(receiver.calls("/hook")[0].json()["learner"], "ada");

    let mut wrong = Service::new("serve", &[(HOSTS, "*.example")]);
    assert_eq!(run(&mut wrong.command).code, 2);
    assert_says(&wrong.log(), &["HOST:PORT"]);
}

#[test]
fn calls_end_with_a_410_with_the_learner_and_with_the_webhook() {
    on_both_ledgers(|| {
        let receiver = Receiver::start(|path, _| if path == "/gone" { 410 } else { 503 });
        let server = Service::serve(wants_one().path(), &[(HOSTS, "127.0.0.1")]);
        let api = &server.api;
        let delete = |path: &str| api.send(api.request(Method::DELETE, path));
        receiver.register(api, "/gone").expect(201, &[]);
        let failing = format!("{WEBHOOKS}/{}", receiver.register(api, "/down").string("id"));
        api.grade("tiny", "ada", "a/s", "x = 1;");
        listed(api, 0, |webhook| webhook["disabled"] == true);
        api.grade("tiny", "bob", "a/s", "x = 1;");
        let pending = || [0, 1].map(|position| api.get(WEBHOOKS).json["webhooks"][position]["pending"].take());
        assert_eq!((pending(), receiver.calls("/gone").len()), ([json!(0), json!(2)], 1));

        delete("/v1/courses/tiny/learners/ada").expect(200, &[]);
        assert_eq!(pending(), [0, 1]);
        delete(&failing.replace("tiny", "other")).expect(404, &["no webhook"]);
        assert_eq!(pending(), [0, 1]);
        delete(&failing).expect(204, &[]);
        delete(&failing).expect(404, &["no webhook"]);

        (1..16).for_each(|_| drop(receiver.register(api, "/more").expect(201, &[])));
        receiver.register(api, "/more").expect(409, &["16 webhooks"]);
    });
}

#[test]
fn a_regrade_is_told_once_it_is_applied_and_only_where_it_changed_the_grade() {
    on_both_ledgers(|| {
        let receiver = Receiver::start(|_, _| 200);
        let server = Service::serve(wants_one().path(), &[(HOSTS, &receiver.host)]);
        let api = &server.api;
        receiver.register(api, "/hook").expect(201, &[]);
        api.grade("tiny", "ada", "a/s", "x = 1;");
        api.grade("tiny", "bob", "a/s", "x = 2;");
        api.publish(course("int: x; constraint x <= 2;").path()).expect(0, &[]);
        let regrade =
            format!("/v1/courses/tiny/regrades/{}", api.post("/v1/courses/tiny/regrades", json!({})).string("id"));
        eventually("the regrade", || (api.get(&regrade).json["status"] == "ready").then_some(()));
        listed(api, 0, is_owed_nothing);
        assert_eq!(receiver.calls("/hook").len(), 2);

        for _ in 0..2 {
            api.post(&format!("{regrade}/apply"), json!({})).expect(200, &[]);
            listed(api, 0, is_owed_nothing);
        }
        let calls = receiver.calls("/hook");
        assert_eq!(calls.len(), 3);
        assert_eq!([&calls[2].json()["learner"], &calls[2].json()["grade"]["verdict"]], ["bob", "correct"]);
        assert!(calls[..2].iter().all(|call| call.header("webhook-id") != calls[2].header("webhook-id")));
    });
}

#[test]
fn two_dispatchers_call_once_for_each_grade() {
    let (Some(mut fleet), Some(database)) = (Fleet::new(), fresh_database()) else { return };
    // Retries are what both dispatchers find due.
    let receiver = Receiver::start(|_, earlier| if earlier < 20 { 503 } else { 200 });
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    fleet.set(HOSTS, &receiver.host);
    let (dispatchers, _worker) = ([fleet.dispatcher(), fleet.dispatcher()], fleet.worker());
    let api = &dispatchers[0].api;
    api.publish(wants_one().path()).expect(0, &[]);
    receiver.register(api, "/hook").expect(201, &[]);
    let submit = |n: usize| dispatchers[n % 2].api.submit("tiny", &format!("l{n}"), "a/s", "x = 1;", 0).string("id");
    let mut ids: Vec<String> = (0..20).map(submit).collect();
    ids.iter().for_each(|id| drop(api.only_run("tiny", id)));
    listed(api, 0, is_owed_nothing);
    let mut told: Vec<_> =
        receiver.calls("/hook")[20..].iter().map(|it| it.json()["id"].as_str().unwrap().to_owned()).collect();
    told.sort();
    ids.sort();
    assert_eq!(told, ids);
}

/// A call that hangs is given up after 15 s. Until then, this stays 0.
fn postponed(api: &Api) -> f64 {
    api.metric("gradefleet_notices_total", "postponed")
}

fn hand_in(api: &Api, count: usize) {
    (0..count).for_each(|number| drop(api.submit("tiny", &number.to_string(), "a/s", "", 0)));
    eventually("every grade", || (api.metric("gradefleet_grades_total", "") == count as f64).then_some(()));
}

/// Makes a call due to each webhook for each submission, all at once, so that no grading falls into those 15 s.
fn owe_everything(ledger: &str) {
    run_sql(
        ledger,
        "INSERT INTO notices (id, submission, webhook, due_at) SELECT s.id || w.id, s.id, w.id, 0 FROM submissions s, webhooks w",
    );
}

#[test]
fn a_call_that_hangs_holds_up_no_other() {
    let receiver = Receiver::start(|_, earlier| if earlier % 50 == 0 { NO_ANSWER } else { 200 });
    let (server, ledger) = serve_with_ledger(wants_one().path(), &[(HOSTS, &receiver.host)]);
    let api = &server.api;
    hand_in(api, 60);
    receiver.register(api, "/hook").expect(201, &[]);
    owe_everything(&ledger);
    listed(api, 0, |webhook| webhook["pending"].as_i64() <= Some(2));
    assert_eq!((receiver.calls("/hook").len(), postponed(api)), (60, 0.0));
    // A new grade does not wait for the two that hang either.
    api.grade("tiny", "ada", "a/s", "");
    eventually("its call", || (receiver.calls("/hook").len() > 60).then_some(()));
    assert_eq!(postponed(api), 0.0);
}

#[test]
fn endpoints_that_always_hang_take_few_connections_and_hold_up_neither_another_nor_a_reply() {
    let Some(mut fleet) = Fleet::new() else { return };
    let receiver = Receiver::start(|path, _| if path == "/hangs" { NO_ANSWER } else { 200 });
    fleet.set(HOSTS, &receiver.host);
    let (dispatcher, ledger) = dispatcher_without_worker(&fleet, wants_one().path());
    let (api, _worker) = (&dispatcher.api, fleet.worker());
    hand_in(api, 32);
    let token = api.post("/v1/courses/tiny/tokens", json!({"role": "backend"})).string("token");
    let (broker, replies) = (Broker::of(&fleet), gradefleet_testkit::unique("backend."));
    broker.declare(&replies, Default::default());
    (0..10).for_each(|_| drop(receiver.register(api, "/hangs").expect(201, &[])));
    owe_everything(&ledger);
    // Each has 4 places of its own, and they share 256.
    let most = 10 * 4 + 256;
    eventually("the calls that hang", || (receiver.calls("/hangs").len() >= most).then_some(()));

    receiver.register(api, "/works").expect(201, &[]);
    let message =
        json!({"version": 1, "token": token, "course": "tiny", "learner": "ada", "part": "a/s", "content": ""});
    (0..5).for_each(|number| broker.submit(&message, &replies, &number.to_string()));
    (0..5).for_each(|_| drop(eventually("a reply", || broker.take(&replies))));
    eventually("the other endpoint's calls", || (receiver.calls("/works").len() == 5).then_some(()));
    assert_eq!((receiver.calls("/hangs").len(), postponed(api)), (most, 0.0));
}

#[test]
fn only_a_webhook_that_asks_is_told_of_changed_marks() {
    on_both_ledgers(|| {
        let receiver = Receiver::start(|_, _| 200);
        let server = Service::serve(wants_one().path(), &[(HOSTS, &receiver.host)]);
        let api = &server.api;
        receiver.register(api, "/grades").expect(201, &[]);
        api.post(WEBHOOKS, json!({"url": format!("http://{}/marks", receiver.host), "events": ["mark"]}))
            .expect(201, &[]);
        let settle = || [0, 1].map(|position| listed(api, position, is_owed_nothing));
        // The second changes no mark.
        for content in ["x = 1;", "x = 2;"] {
            api.grade("tiny", "ada", "a/s", content);
            settle();
        }
        api.send(api.request(Method::PUT, "/v1/courses/tiny/overrides/a/s/ada").json(&json!({"score": 0.5})))
            .expect(200, &[]);
        settle();
        let told = |call: &Call| json!([call.json()["type"], call.json()["score"], call.json()["source"]]);
        assert_eq!(
            Value::from_iter(receiver.calls("/marks").iter().map(told)),
            json!([["mark", 1.0, "submission"], ["mark", 0.5, "override"]])
        );
        assert_eq!(receiver.calls("/grades").len(), 2);
    });
}
