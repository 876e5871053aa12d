//! The memory that bodies and replies take.

use nix::sys::signal::Signal;
use serde_json::json;

use super::client::Connection;
use super::{SUBMIT, SUBMIT_FROM_IDE, course, padded_solution, serve};
use crate::support::{ADMIN, Fleet, Service};

const MEMORY_BOUND_MIB: u64 = 400;

fn submit_from_ide(service: &Service, bytes: usize) {
    let secret = service.api.token_for("tiny", "ada");
    let body = json!({"assignmentKey": "a", "parts": {"s": {"output": padded_solution(bytes)}}, "secret": secret});
    service.api.post("/v1/courses/tiny/mooc", body).expect(200, &["Handed in: 1 of 1"]);
}

#[test]
fn hundreds_of_the_largest_submissions_at_once_are_stored_or_refused_in_bounded_memory() {
    let Some(fleet) = Fleet::new() else { return };
    let (dispatcher, mut worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course().path()).expect(0, &[]);
    worker.end(Signal::SIGTERM);
    let learner_token = dispatcher.api.token_for("tiny", "flood");
    let padding = "-".repeat((8 << 20) - 100);
    let send = |number: usize| {
        let (token, learner) = if number < 100 { (ADMIN, "class") } else { (learner_token.as_str(), "flood") };
        let start = format!(r#"{{"learner": "{learner}", "part": "a/s", "content": "x = {number}; %"#);
        let length = start.len() + padding.len() + 2;
        // Every fifth does not state its length.
        let mut connection = match number % 5 {
            0 => Connection::begin(&dispatcher, SUBMIT, Some(token), None).send(format!("{length:x}\r\n")),
            _ => Connection::begin(&dispatcher, SUBMIT, Some(token), Some(length)),
        };
        connection = connection.send(start).send(&padding).send("\"}");
        connection.send(if number.is_multiple_of(5) { "\r\n0\r\n\r\n" } else { "" }).status()
    };
    let statuses: Vec<u16> = std::thread::scope(|scope| {
        let senders: Vec<_> = (0..250).map(|number| scope.spawn(move || send(number))).collect();
        let other = dispatcher.api.with_token(&dispatcher.api.token_for("tiny", "ada"));
        other.submit("tiny", "ada", "a/s", "x = 1;", 0).expect(202, &[]);
        senders.into_iter().map(|sender| sender.join().unwrap()).collect()
    });
    assert!(dispatcher.peak_mib() < MEMORY_BOUND_MIB, "{} MiB", dispatcher.peak_mib());
    assert!(statuses.iter().all(|status| [202, 429, 503].contains(status)), "{statuses:?}");
    for (learner, statuses) in [("class", &statuses[..100]), ("flood", &statuses[100..])] {
        let accepted = statuses.iter().filter(|status| **status == 202).count();
        assert!(accepted > 0);
        assert_eq!(dispatcher.api.count_submissions("tiny", learner), accepted);
    }
}

#[test]
fn slow_uploads_with_no_token_take_bounded_memory_and_make_room_for_the_ide() {
    let service = serve(&[]);
    let all_but_one_byte = vec![b' '; 999_999];
    let upload = |_| Connection::begin(&service, SUBMIT_FROM_IDE, None, Some(1_000_000)).send(&all_but_one_byte);
    let mut slow: Vec<Connection> = (0..900).map(upload).collect();
    assert!(service.peak_mib() < MEMORY_BOUND_MIB, "{} MiB", service.peak_mib());
    assert_eq!(slow[0].status(), 503);
    submit_from_ide(&service, 2 << 20);
}

#[test]
fn stalled_uploads_keep_no_other_callers_large_submission_out() {
    let service = serve(&[]);
    let token = service.api.token_for("tiny", "stalled");
    let start = vec![b' '; 2 << 20];
    let mut stalled = Vec::new();
    for _ in 0..8 {
        stalled.push(Connection::begin(&service, SUBMIT_FROM_IDE, None, Some(20 << 20)).send(&start));
        stalled.push(Connection::begin(&service, SUBMIT, Some(&token), Some(40 << 20)));
    }
    assert_eq!(service.api.grade("tiny", "bob", "a/s", padded_solution(2 << 20))["score"], 1.0);
    submit_from_ide(&service, 2 << 20);
}

#[test]
fn callers_who_stall_a_whole_pool_between_them_are_cut_off() {
    let service = serve(&[]);
    let mut stalled = ["one", "two"].map(|learner| {
        let token = service.api.token_for("tiny", learner);
        // The server takes these bytes only once it has room for the whole body.
        Connection::begin(&service, SUBMIT, Some(&token), Some(40 << 20)).send(vec![b' '; 20 << 20])
    });
    assert_eq!(service.api.grade("tiny", "bob", "a/s", padded_solution(2 << 20))["score"], 1.0);
    assert_eq!(stalled[0].status(), 503);
}

#[test]
fn millions_of_parts_with_no_token_are_refused_at_the_first_too_many() {
    let service = serve(&[]);
    let before = service.peak_mib();
    let parts: Vec<String> = (0..2_000_000).map(|number| format!(r#""{number:x}":{{}}"#)).collect();
    let body = format!(r#"{{"assignmentKey": "a", "parts": {{{}}}, "secret": "none"}}"#, parts.join(","));
    let reply = service.api.send(service.api.request(reqwest::Method::POST, "/v1/courses/tiny/mooc").body(body));
    assert!(service.peak_mib() < before + 60, "from {before} to {} MiB", service.peak_mib());
    reply.expect(422, &["Nothing was handed in", "1000 entries at most"]);
}

#[test]
fn a_huge_string_in_the_wrong_place_is_refused_in_bounded_memory() {
    let service = serve(&[]);
    let huge = "\x7f".repeat(20 << 20);
    let before = service.peak_mib();
    for (route, body) in [
        ("mooc", format!(r#"{{"parts": "{huge}"}}"#)),
        ("mooc", format!(r#"{{"parts": {{"s": "{huge}"}}}}"#)),
        ("mooc", format!(r#"{{"parts": {{"{huge}": 1}}}}"#)),
        ("submissions", format!(r#"{{"submitted_at": "{huge}"}}"#)),
        ("submissions", format!(r#"{{"{huge}": 1}}"#)),
    ] {
        let request = service.api.request(reqwest::Method::POST, &format!("/v1/courses/tiny/{route}"));
        service.api.send(request.body(body.clone())).expect(422, &[]);
        assert!(service.peak_mib() < before + 120, "{body:.20}: from {before} to {} MiB", service.peak_mib());
    }
}

#[test]
fn a_small_slow_upload_from_the_ide_outlasts_large_ones_that_come_after_it() {
    let service = serve(&[]);
    let secret = service.api.token_for("tiny", "ada");
    let body = json!({"assignmentKey": "a", "parts": {"s": {"output": padded_solution(20_000)}}, "secret": secret});
    let body = body.to_string();
    let small = Connection::begin(&service, SUBMIT_FROM_IDE, None, Some(body.len())).send(&body[..10_000]);
    let large = |_| Connection::begin(&service, SUBMIT_FROM_IDE, None, Some(20 << 20)).send(vec![b' '; 19 << 20]);
    let mut large = [0, 1, 2].map(large);
    assert_eq!([large[0].status(), small.send(&body[10_000..]).status()], [503, 200]);
}

#[test]
fn replies_that_a_learner_does_not_read_take_bounded_memory_and_are_dropped_in_time() {
    let service = serve(&[("GRADEFLEET_DISPATCHER_BODY_TIMEOUT", "8s"), ("GRADEFLEET_DISPATCHER_IDLE_TIMEOUT", "8s")]);
    let token = service.api.token_for("tiny", "ada");
    let id = service.api.submit("tiny", "ada", "a/s", padded_solution(8 << 20), 120).string("id");
    let path = format!("/v1/courses/tiny/submissions/{id}/content");
    let download = || Connection::begin(&service, &format!("GET {path}"), Some(&token), Some(0));
    let mut unread: Vec<Connection> = (0..6).map(|_| download()).collect();
    let mut statuses: Vec<u16> = unread.iter_mut().map(Connection::status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 200, 200, 200, 429, 429]);
    service.api.get(&path).expect(200, &[]);
    crate::support::eventually("room for a download", || (download().status() == 200).then_some(()));
}

#[test]
fn a_large_handout_and_its_project_are_not_held_in_memory_for_each_request() {
    let handout = "0123456789abcdef".repeat(12 << 16);
    let files = [("c.mzn", crate::support::ACCEPTING), ("h.txt", &handout)];
    let course = crate::support::tiny_course("checker = 'c.mzn'\nhandouts = ['h.txt']", "", &files);
    let service = crate::support::Service::serve(course.path(), &[]);
    let token = service.api.token_for("tiny", "ada");
    let path = "/v1/courses/tiny/assignments/a/files/h.txt";
    let before = service.peak_mib();
    let mut unread = [(); 30].map(|()| Connection::begin(&service, &format!("GET {path}"), Some(&token), Some(0)));
    assert!(unread.iter_mut().all(|connection| connection.status() == 200));
    assert!(service.peak_mib() < before + 60, "from {before} to {} MiB", service.peak_mib());
    assert!(service.api.get(path).text == handout);

    let project = crate::support::Visitor::new(&service.api, &token).download("/courses/tiny/projects/a");
    let mut project = zip::ZipArchive::new(std::io::Cursor::new(project)).unwrap();
    assert!(std::io::read_to_string(project.by_name("a/h.txt").unwrap()).unwrap() == handout);
}
