//! One learner's slow, large or deadly work keeps no other learner waiting on a worker.

use gradefleet_testkit::Server;
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::support::{Fleet, Service, assert_grade, eventually, tiny_course};

/// It takes minutes on a list of 20,000.
const QUADRATIC: &str = r#"array[int] of int: x;
    output [if forall(i in index_set(x))(forall(j in index_set(x))(x[i] + x[j] > 0)) then "CORRECT" else "INCORRECT" endif];"#;
const ENDLESS_MODEL: &str = "array[1..14] of var 1..13: x; constraint forall(a, b in 1..14 where a < b)(x[a] != x[b]);";
const WORKER_MEMORY_BOUND_MIB: u64 = 450;

fn list_of(length: usize, first: usize) -> String {
    format!("x = [{first}{}];", ",1".repeat(length - 1))
}

fn submit(service: &Service, learner: &str, part: &str, content: &str) -> String {
    service.api.submit("tiny", learner, part, content, 0).expect(202, &[]).string("id")
}

fn status(service: &Service, id: &str) -> Value {
    service.api.get(&format!("/v1/courses/tiny/submissions/{id}")).json["status"].take()
}

fn wait_until_running(worker: &Service, lane: &str) {
    eventually("a running job", || (worker.api.metric("gradefleet_worker_running_jobs", lane) > 0.0).then_some(()));
}

#[test]
fn others_are_graded_while_one_learners_first_slow_solution_is_still_being_checked() {
    // The first checker stays resident, and the second is asked in batches.
    for hidden in ["", "var 1..2: hidden; constraint hidden > x[1] - 100;"] {
        let course = tiny_course("checker = \"c.mzc.mzn\"", "", &[("c.mzc.mzn", &format!("{QUADRATIC}{hidden}"))]);
        let env = [("GRADEFLEET_SLOTS", "1"), ("GRADEFLEET_CHECKER_TIME_LIMIT", "10m")];
        let service = Service::serve(course.path(), &env);
        (1..=16).for_each(|number| drop(submit(&service, "slow", "a/s", &list_of(23_000, number))));
        wait_until_running(&service, "check");
        for number in 1..=5 {
            assert_eq!(service.api.grade("tiny", "ada", "a/s", list_of(3, number))["score"], 1.0);
        }
        assert_eq!(service.api.metric("gradefleet_worker_jobs_total", "graded"), 5.0);
        assert_eq!(service.api.metric("gradefleet_worker_running_jobs", "check"), 1.0);
    }
}

#[test]
fn the_largest_solutions_are_read_one_at_a_time_beside_the_small_ones() {
    let Some(fleet) = Fleet::new() else { return };
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "array[1..3] of 1..9: x;")]);
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course.path()).expect(0, &[]);
    assert_eq!(dispatcher.api.grade("tiny", "ada", "a/s", list_of(3, 1))["score"], 1.0);
    let first = submit(&dispatcher, "large", "a/s", &list_of(4_190_000, 1));
    wait_until_running(&worker, "check");
    assert_eq!(dispatcher.api.grade("tiny", "ada", "a/s", list_of(3, 2))["score"], 1.0);
    assert_eq!(status(&dispatcher, &first), "queued");
    let second = submit(&dispatcher, "also large", "a/s", &list_of(4_190_000, 2));
    for id in [first, second] {
        assert_grade(&dispatcher.api.only_run("tiny", &id)["grade"], "incorrect", &["4190000 entries"]);
    }
    assert!(worker.peak_mib() < WORKER_MEMORY_BOUND_MIB, "{} MiB", worker.peak_mib());
}

#[test]
fn ranges_that_stand_for_millions_of_members_take_no_more_memory_than_their_text() {
    let checker = "set of int: x; constraint card(x) = 6400000 /\\ 63 in x /\\ not (64 in x);";
    let service = Service::serve(tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]).path(), &[]);
    let ranges: Vec<String> = (0..100_000).map(|number| format!("{}..{}", 70 * number, 70 * number + 63)).collect();
    let before = service.peak_mib();
    assert_grade(&service.api.grade("tiny", "ada", "a/s", format!("x = {};", ranges.join(" union "))), "correct", &[]);
    assert!(service.peak_mib() < before + 100, "from {before} to {} MiB", service.peak_mib());
}

#[test]
fn what_a_model_prints_takes_bounded_memory() {
    let checker = "array[int] of string: x; int: y; constraint y < 250;";
    let course = tiny_course("checker = \"c.mzn\"\ntime_limit = \"60s\"", "", &[("c.mzn", checker)]);
    let service = Service::serve(course.path(), &[]);
    let model = |kib: usize, solutions: usize| {
        format!(
            "array[1..{kib}] of string: x = [\"{}\" | i in 1..{kib}]; var 1..{solutions}: y;
            solve :: int_search([y], input_order, indomain_min) maximize y; constraint y < 1 \\/ y > 0;",
            "x".repeat(1020)
        )
    };
    let before = service.peak_mib();
    let many = service.api.grade("tiny", "ada", "a/m", model(900, 250));
    assert_eq!(many["instances"][0]["solutions"], 250, "{many:#}");
    assert_grade(&many, "incorrect", &["Solution 250 is wrong"]);
    assert!(service.peak_mib() < before + 100, "from {before} to {} MiB", service.peak_mib());
    assert_grade(&service.api.grade("tiny", "ada", "a/m", model(9000, 1)), "model_error", &["8 MiB"]);
}

#[test]
fn solutions_are_graded_while_a_job_on_its_last_try_waits_for_a_model() {
    let Some(mut fleet) = Fleet::new() else { return };
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "2");
    fleet.set("GRADEFLEET_DISPATCHER_SILENCE", "4s");
    fleet.set("GRADEFLEET_WORKER_HEARTBEAT", "500ms");
    let course = tiny_course("checker = \"c.mzn\"\ntime_limit = \"10m\"", "", &[("c.mzn", "array[int] of 0..99: x;")]);
    let (dispatcher, mut first) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course.path()).expect(0, &[]);
    submit(&dispatcher, "unlucky", "a/m", ENDLESS_MODEL);
    wait_until_running(&first, "solve");
    let worker = fleet.start("worker", &[("GRADEFLEET_SLOTS", "2")]);
    let long = submit(&dispatcher, "patient", "a/m", &ENDLESS_MODEL.replace('b', "c"));
    wait_until_running(&worker, "solve");
    first.end(Signal::SIGKILL);
    let deaths = || dispatcher.api.metric("gradefleet_job_retries_total", "worker_died");
    eventually("the last try", || (deaths() == 1.0).then_some(()));
    for number in 1..=20 {
        assert_eq!(dispatcher.api.grade("tiny", "ada", "a/s", list_of(3, number))["score"], 1.0);
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    assert_eq!(status(&dispatcher, &long), "queued");
    assert_eq!(worker.api.metric("gradefleet_worker_running_jobs", "solve"), 1.0);
}

#[test]
fn a_model_that_outlasts_the_brokers_consumer_timeout_has_no_job_sent_again() {
    let Some(mut fleet) = Fleet::new() else { return };
    let broker = Server::new("rabbitmq");
    let settings = "[{rabbit, [{consumer_timeout, 6000}, {channel_tick_interval, 250}]}].";
    std::fs::write(broker.folder().join("advanced.config"), settings).unwrap();
    broker.start();
    fleet.set("GRADEFLEET_AMQP_URL", &broker.variable("GRADEFLEET_TEST_AMQP_URL"));
    let course = tiny_course("checker = \"c.mzn\"\ntime_limit = \"15s\"", "", &[("c.mzn", "array[int] of 0..99: x;")]);
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    dispatcher.api.publish(course.path()).expect(0, &[]);
    submit(&dispatcher, "long", "a/m", ENDLESS_MODEL);
    let behind = ["ada", "bob"].map(|learner| submit(&dispatcher, learner, "a/m", "array[1..2] of var 1..1: x;"));
    behind.iter().for_each(|id| assert_eq!(dispatcher.api.only_run("tiny", id)["grade"]["score"], 1.0));
    assert_eq!(dispatcher.api.metric("gradefleet_job_retries_total", ""), 0.0);
    assert_eq!(worker.api.metric("gradefleet_worker_jobs_total", "solve"), 3.0);
}
