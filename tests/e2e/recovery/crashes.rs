//! A worker or `serve` is killed, or asked to stop.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::json;

use super::*;

#[test]
fn a_job_that_keeps_killing_its_worker_fails_and_takes_no_other_with_it() {
    let Some(mut fleet) = impatient_fleet() else { return };
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "3");
    let dispatcher = open_without_worker(&fleet);
    let new_worker = || fleet.start("worker", &[("GRADEFLEET_SLOTS", "2")]);
    let mut worker = new_worker();
    let neighbour = submit(&dispatcher, "brief", SLOW_MODEL);
    wait_for_slow_model(&worker);
    let killer = submit(&dispatcher, "endless", &SLOW_MODEL.replace("hole", "poison"));
    let mut deaths = 0;
    eventually("the killer to be given up", || {
        if runs_model(&worker, "poison") {
            worker.end(Signal::SIGKILL);
            deaths += 1;
            worker = new_worker();
        }
        (dispatcher.api.get(&format!("{SUBMISSIONS}/{killer}")).json["status"] != "queued").then_some(())
    });
    assert_eq!(deaths, 3);
    assert_failed(&dispatcher, &killer, &["3 tries", "died"]);
    assert_correct(&dispatcher, &neighbour);
}

#[test]
fn on_sigterm_a_worker_finishes_what_it_runs_and_takes_nothing_new() {
    let Some(mut fleet) = impatient_fleet() else { return };
    fleet.set("GRADEFLEET_WORKER_GRACE", "150s");
    let (dispatcher, mut worker) = open(&fleet);
    let running = submit(&dispatcher, "brief", SLOW_MODEL);
    wait_for_slow_model(&worker);
    worker.signal(Signal::SIGTERM);
    eventually("the worker to hear it", || worker.log().contains("stopping").then_some(()));
    let later = submit(&dispatcher, "solution", RIGHT);
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    assert_correct(&dispatcher, &running);
    assert_eq!(dispatcher.api.get(&format!("{SUBMISSIONS}/{later}")).json["status"], "queued");
    worker.start();
    assert_correct(&dispatcher, &later);
}

#[test]
fn on_sigterm_a_job_that_outlasts_the_grace_period_is_handed_back_and_no_try_is_used() {
    let Some(mut fleet) = impatient_fleet() else { return };
    fleet.set("GRADEFLEET_WORKER_GRACE", "200ms");
    let (dispatcher, mut worker) = open(&fleet);
    submit(&dispatcher, "endless", SLOW_MODEL);
    wait_for_slow_model(&worker);
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    eventually("its solver to end", || (!runs_model(&worker, "hole")).then_some(()));
    wait_for_slow_model(&fleet.worker());
    assert!(dispatcher.api.metric(RETRIES, "released") >= 1.0);
}

#[test]
fn serve_killed_under_load_loses_nothing() {
    const COUNT: usize = 60;
    let course = course();
    let mut server = Service::serve(course.path(), &[]);
    let (api, next, accepted) = (server.api.clone(), AtomicUsize::new(0), Mutex::new(Vec::new()));
    let send = || {
        while let number @ ..COUNT = next.fetch_add(1, Relaxed) {
            let (part, content, verdict) = match number % 10 {
                0 => ("a/twice", QUICK_MODEL, "correct"),
                1..5 => ("a/solution", "x = 2;", "incorrect"),
                _ => ("a/solution", RIGHT, "correct"),
            };
            let body = json!({"learner": format!("learner{}", number % 3), "part": part, "content": content});
            let id = eventually("an answer", || api.try_submit("tiny", &number.to_string(), &body));
            accepted.lock().unwrap().push((id, verdict));
        }
    };
    std::thread::scope(|scope| {
        let _senders = [(); 3].map(|()| scope.spawn(send));
        for count in [COUNT / 4, COUNT * 2 / 3] {
            eventually("more submissions", || (accepted.lock().unwrap().len() >= count).then_some(()));
            server.end(Signal::SIGKILL);
            server.start();
            server.wait_for("/readyz");
        }
    });
    for (id, verdict) in accepted.into_inner().unwrap() {
        assert_grade(&only_run(&server, &id)["grade"], verdict, &[]);
    }
    assert_eq!((0..3).map(|it| api.count_submissions("tiny", &format!("learner{it}"))).sum::<usize>(), COUNT);
}
