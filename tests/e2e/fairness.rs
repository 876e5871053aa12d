//! Turns and limits. Work piles up while there is no worker, so that the order does not depend on timing.

use serde_json::json;

use crate::support::{ACCEPTING, CLIMBER, Fleet, Service, eventually, tiny_course};

const SUBMISSIONS: &str = "/v1/courses/tiny/submissions";

fn published_with_no_worker(fleet: &Fleet) -> Service {
    let (dispatcher, mut worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", ACCEPTING)]).path()).expect(0, &[]);
    worker.end(nix::sys::signal::Signal::SIGTERM);
    dispatcher
}

/// The submissions that the worker has finished, in order.
fn finished(worker: &Service) -> Vec<String> {
    let id = |line: &str| Some(line.split_once("submission=\"")?.1[..36].to_owned());
    worker.log().lines().filter(|line| line.contains("job ended")).filter_map(id).collect()
}

#[test]
fn learners_take_turns_and_solutions_do_not_wait_for_models() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = published_with_no_worker(&fleet);
    let submit = |learner, part, content: &str| {
        dispatcher.api.submit("tiny", learner, part, content, 0).expect(202, &[]).string("id")
    };
    let endless =
        "array[1..14] of var 1..13: h; constraint forall(a, b in 1..14 where a < b)(h[a] != h[b]); var 1..1: x;";
    for number in 0..60 {
        submit("flood", "a/m", &if number < 3 { format!("var 0..{number}: x;") } else { endless.to_owned() });
    }
    let model = submit("ada", "a/m", "var 1..1: x;");
    let worker = fleet.worker();
    let position = eventually("the other learner's model", || finished(&worker).iter().position(|id| *id == model));
    assert_eq!(position, 3);
    dispatcher.api.submit("tiny", "flood", "a/s", "x = 1;", 120).expect(200, &["\"correct\""]);
    assert!(
        dispatcher.api.get(&format!("{SUBMISSIONS}?status=queued")).json["submissions"].as_array().unwrap().len() > 50
    );
}

#[test]
fn a_courses_first_model_passes_another_courses_backlog_and_staff_see_where_each_job_is() {
    let Some(fleet) = Fleet::new() else { return };
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    let api = &dispatcher.api;
    let course = tiny_course("checker = \"c.mzn\"\ntime_limit = \"1s\"", "", &[("c.mzn", ACCEPTING)]);
    api.publish(course.path()).expect(0, &[]);
    crate::support::tiny::edit(&course, |text| text.replace("\"tiny\"", "\"exam\""));
    api.publish(course.path()).expect(0, &[]);
    let slow = |number| api.submit("tiny", &format!("l{number}"), "a/m", format!("int: k = {number}; {CLIMBER}"), 0);
    let last = Vec::from_iter((0..30).map(slow)).pop().unwrap();
    assert!(last.json["queue"]["ahead"].as_i64() > Some(15), "{}", last.text);

    let exam = api.submit("exam", "ada", "a/m", "var 1..1: x;", 0).string("id");
    let ended_before = finished(&worker).len();
    api.only_run("exam", &exam);
    let position = finished(&worker).iter().position(|id| *id == exam).unwrap();
    assert!(position <= ended_before + 3, "{position} ended before it, and {ended_before} before it came");
    for (service, event) in [(&dispatcher, "sent"), (&dispatcher, "started"), (&worker, "job started")] {
        let is_it = |line: &str| [event, "course=\"exam\"", &exam].iter().all(|word| line.contains(word));
        assert!(service.log().lines().any(is_it), "{event}");
    }
    eventually("a job of the backlog on the worker", || {
        let fleet = api.get("/v1/fleet").json;
        let job = fleet["workers"][0]["jobs"][0]["submission"].as_str()?;
        let place = api.get(&format!("{SUBMISSIONS}/{job}")).json["queue"].take();
        assert!(fleet["courses"][0]["cpu_seconds"].as_f64() > Some(0.0), "{fleet}");
        (place["state"] == "running" && place["jobs"][0]["worker"] == fleet["workers"][0]["name"]).then_some(())
    });
}

#[test]
fn regrades_come_after_live_work() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = published_with_no_worker(&fleet);
    let submit = |number| dispatcher.api.submit("tiny", "ada", "a/m", format!("var 0..{number}: x;"), 0).string("id");
    let (mut worker, old) = (fleet.worker(), [0, 1, 2].map(submit));
    old.iter()
        .for_each(|id| drop(dispatcher.api.get(&format!("{SUBMISSIONS}/{id}?wait=120")).expect(200, &["graded"])));
    worker.end(nix::sys::signal::Signal::SIGTERM);
    let live = [3, 4, 5, 6, 7, 8].map(submit);
    dispatcher.api.post("/v1/courses/tiny/regrades", json!({})).expect(202, &["\"total\":3"]);
    let worker = fleet.worker();
    let order = eventually("all jobs", || Some(finished(&worker)).filter(|order| order.len() == 9));
    assert_eq!(order, [&live[..], &old].concat());
}

#[test]
fn each_limit_refuses_with_retry_after_and_spares_other_learners() {
    for (setting, status, bob) in
        [("LEARNER_PER_MINUTE", 429, 202), ("LEARNER_BACKLOG", 429, 202), ("BACKLOG", 503, 503)]
    {
        let Some(fleet) = Fleet::new() else { return };
        let mut dispatcher = published_with_no_worker(&fleet);
        dispatcher.end(nix::sys::signal::Signal::SIGTERM);
        dispatcher.command.env(format!("GRADEFLEET_DISPATCHER_{setting}"), "2");
        dispatcher.start();
        dispatcher.wait_for("/readyz");
        let submit = |learner| dispatcher.api.submit("tiny", learner, "a/s", "", 0);
        assert_eq!([submit("ada").status, submit("ada").status], [202; 2]);
        eventually("the count", || (dispatcher.api.metric("gradefleet_backlog_jobs", "") == 2.0).then_some(()));
        assert!(submit("ada").expect(status, &["2"]).headers.contains_key("retry-after"));
        assert_eq!(submit("bob").status, bob);
    }
}

#[test]
fn large_solutions_go_one_at_a_time() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = published_with_no_worker(&fleet);
    let submit = |learner, content: &str| dispatcher.api.submit("tiny", learner, "a/s", content, 0).string("id");
    let large = [(); 4].map(|()| submit("flood", &"%".repeat(2 << 20)));
    let small = submit("ada", "");
    let worker = fleet.worker();
    let order = eventually("all jobs", || Some(finished(&worker)).filter(|order| order.len() == 5));
    assert!(order[..3].contains(&small) && order[3..] == large[2..], "{order:?}");
}
