//! The number of connections and of open requests, and the deadlines.

use std::time::Duration;

use nix::sys::signal::Signal;

use super::client::Connection;
use super::{SUBMIT, SUBMIT_FROM_IDE, course, serve};
use crate::support::{ADMIN, Api, Fleet, Service, eventually};

#[test]
fn a_model_is_graded_beside_more_idle_connections_than_the_limit_on_open_files() {
    // The first can raise its own limit, and the second cannot.
    for (limit, closes_some) in [("-Sn 1024", false), ("-n 1024", true)] {
        let script = format!(r#"ulimit {limit} && exec "$0" "$@""#);
        let env = [("GRADEFLEET_DISPATCHER_TRIES", "1")];
        let service = Service::serve_through(&["sh", "-c", &script], course().path(), &env);
        let connect = |number: usize| match number % 3 {
            0 => Connection::to(&service),
            1 => Connection::to(&service).send("GET /healthz HTTP/1.1\r\nHo"),
            _ => Connection::begin(&service, SUBMIT_FROM_IDE, None, Some(100)),
        };
        let mut idle: Vec<Connection> = (0..1100).map(connect).collect();
        assert_eq!(Api::new(&service.api.url).grade("tiny", "ada", "a/m", "var 1..1: x;")["score"], 1.0);
        let status = idle.remove(0).send("GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n").status();
        assert_eq!(status, if closes_some { 0 } else { 200 }, "{limit}");
    }
}

#[test]
fn idle_connections_are_closed_before_an_older_upload() {
    let service = serve(&[("GRADEFLEET_DISPATCHER_CONNECTIONS", "24")]);
    let body = r#"{"learner": "ada", "part": "a/s", "content": "x = 1;"}"#;
    let upload = Connection::begin(&service, SUBMIT, Some(ADMIN), Some(body.len())).send(&body[..10]);
    std::thread::sleep(Duration::from_secs(1));
    let mut idle: Vec<Connection> = (0..40).map(|_| Connection::to(&service)).collect();
    assert_eq!(idle[0].read_to_end(), 0);
    assert!([200, 202].contains(&upload.send(&body[10..]).status()));
}

#[test]
fn headers_bodies_and_idle_connections_each_have_a_deadline() {
    let service = serve(&[("GRADEFLEET_DISPATCHER_IDLE_TIMEOUT", "2s"), ("GRADEFLEET_DISPATCHER_BODY_TIMEOUT", "3s")]);
    let mut silent = Connection::to(&service);
    let mut half_a_head = Connection::to(&service).send("GET /healthz HTTP/1.1\r\nHo");
    let mut answered = Connection::begin(&service, "GET /healthz", None, Some(0));
    let mut paused = Connection::begin(&service, SUBMIT, Some(ADMIN), Some(100)).send("{");
    let mut trickling = Connection::begin(&service, SUBMIT, Some(ADMIN), Some(20));
    for _ in 0..20 {
        trickling = trickling.send(" ");
        std::thread::sleep(Duration::from_millis(250));
    }
    assert_eq!([trickling.status(), paused.status(), answered.status()], [408, 408, 200]);
    assert_eq!([silent.read_to_end(), half_a_head.read_to_end(), answered.read_to_end()], [0, 0, "ok\n".len()]);
}

#[test]
fn requests_that_wait_for_a_grade_outlast_the_deadlines_but_one_learner_has_only_so_many() {
    let Some(fleet) = Fleet::new() else { return };
    let env = [
        ("GRADEFLEET_DISPATCHER_IDLE_TIMEOUT", "1s"),
        ("GRADEFLEET_DISPATCHER_BODY_TIMEOUT", "1s"),
        ("GRADEFLEET_DISPATCHER_CONNECTIONS", "200"),
    ];
    let (dispatcher, mut worker) = (fleet.start("dispatcher", &env), fleet.worker());
    dispatcher.api.publish(course().path()).expect(0, &[]);
    worker.end(Signal::SIGTERM);
    let api = || Api::new(&dispatcher.api.url);
    let token = api().token_for("tiny", "ada");
    let id = api().submit("tiny", "ada", "a/s", "x = 1;", 0).string("id");
    let target = format!("GET /v1/courses/tiny/submissions/{id}?wait=120");
    let mut waiting: Vec<Connection> =
        (0..250).map(|_| Connection::begin(&dispatcher, &target, Some(&token), Some(0))).collect();
    eventually("the refusals", || {
        (api().metric("gradefleet_refusals_total", "caller_requests") == 186.0).then_some(())
    });
    std::thread::sleep(Duration::from_secs(3));
    api().submit("tiny", "bob", "a/s", "x = 1;", 0).expect(202, &[]);
    // Together they would fill every connection, and the health check would get no answer.
    let backend = api().post("/v1/courses/tiny/tokens", serde_json::json!({"role": "backend"})).string("token");
    let _others = [ADMIN, &backend]
        .map(|token| Vec::from_iter((0..90).map(|_| Connection::begin(&dispatcher, &target, Some(token), Some(0)))));
    eventually("the refusals", || (api().metric("gradefleet_refusals_total", "open_requests") > 0.0).then_some(()));
    api().get("/healthz").expect(200, &[]);
    let _worker = fleet.worker();
    let statuses: Vec<u16> = waiting.iter_mut().map(Connection::status).collect();
    assert_eq!([200, 429].map(|wanted| statuses.iter().filter(|status| **status == wanted).count()), [64, 186]);
}
