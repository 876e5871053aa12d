//! The broker or S3 is down, or the broker has lost its data.

use gradefleet_testkit::{Proxy, Server};

use super::*;

#[test]
fn submissions_are_accepted_while_the_broker_is_down_and_no_try_is_used() {
    let Some(mut fleet) = impatient_fleet() else { return };
    let broker = fleet.behind_proxy("GRADEFLEET_AMQP_URL");
    let (mut dispatcher, mut worker) = open(&fleet);
    let running = submit(&dispatcher, "brief", SLOW_MODEL);
    wait_for_slow_model(&worker);
    broker.cut();
    wait_for_problem(&dispatcher, "/readyz", "RabbitMQ");
    wait_for_problem(&worker, "/readyz", "RabbitMQ");
    dispatcher.api.get("/readyz/intake").expect(200, &[]);
    let before_restart = submit(&dispatcher, "solution", RIGHT);
    dispatcher.end(Signal::SIGKILL);
    dispatcher.start();
    dispatcher.wait_for("/readyz/intake");
    let after_restart = submit(&dispatcher, "twice", QUICK_MODEL);
    std::thread::sleep(SILENCE * 3 / 2);
    broker.restore();
    for id in [running, before_restart, after_restart] {
        assert_correct(&dispatcher, &id);
    }
    dispatcher.wait_for("/readyz");
    worker.wait_for("/readyz");
}

#[test]
fn submissions_are_accepted_while_s3_is_down_and_no_try_is_used() {
    let Some(mut fleet) = impatient_fleet() else { return };
    let store = fleet.behind_proxy("GRADEFLEET_S3_ENDPOINT");
    let mut dispatcher = open_without_worker(&fleet);
    store.cut();
    // A new worker, which has no file in its cache.
    let mut worker = fleet.start("worker", &[]);
    dispatcher.api.get("/readyz").expect(503, &["S3"]);
    worker.api.get("/readyz").expect(503, &["S3"]);
    dispatcher.api.get("/readyz/intake").expect(200, &[]);
    let ids = [submit(&dispatcher, "solution", RIGHT), submit(&dispatcher, "brief", QUICK_MODEL)];
    eventually("jobs to come back twice", || (dispatcher.api.metric(RETRIES, "released") >= 4.0).then_some(()));
    store.restore();
    ids.iter().for_each(|id| assert_correct(&dispatcher, id));
    dispatcher.wait_for("/readyz");
    worker.wait_for("/readyz");
}

#[test]
fn jobs_and_results_that_a_wiped_broker_held_are_made_up_for_and_no_try_is_used() {
    let Some(mut fleet) = impatient_fleet() else { return };
    let broker = Server::new("rabbitmq");
    broker.start();
    let url = broker.variable("GRADEFLEET_TEST_AMQP_URL");
    let dispatchers_link = Proxy::to(&url);
    fleet.set("GRADEFLEET_AMQP_URL", dispatchers_link.url());
    let dispatcher = fleet.dispatcher();
    fleet.set("GRADEFLEET_AMQP_URL", &url);
    let mut worker = fleet.worker();
    dispatcher.api.publish(course().path()).expect(0, &[]);

    let finished = submit(&dispatcher, "brief", SLOW_MODEL);
    wait_for_slow_model(&worker);
    // The worker's one slot is taken, so these stay in the queue.
    let queued = submit(&dispatcher, "twice", QUICK_MODEL);
    let_reports_arrive(&dispatcher);
    dispatchers_link.cut();
    // It finishes the model, whose result only the broker then has.
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    broker.wipe();
    broker.start();
    dispatchers_link.restore();
    worker.start();
    assert_correct(&dispatcher, &queued);
    assert_correct(&dispatcher, &finished);
}

#[test]
fn a_corrupt_course_file_gives_no_score_and_publishing_again_mends_it() {
    let (course, mut server) = (course(), Service::new("serve", &[("GRADEFLEET_DISPATCHER_TRIES", "2")]));
    server.start();
    server.wait_for("/readyz");
    server.api.publish(course.path()).expect(0, &[]);
    server.end(Signal::SIGTERM);
    let mut pending = vec![server.folder.path().join("data/blobs")];
    while let Some(path) = pending.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => pending.extend(entries.map(|entry| entry.unwrap().path())),
            // A checker that still compiles, and would call the right answer wrong.
            Err(_) => std::fs::write(&path, "int: x; constraint x = 2;").unwrap(),
        }
    }
    server.start();
    server.wait_for("/readyz");
    assert_failed(&server, &submit(&server, "solution", RIGHT), &["2 tries", "does not match its hash"]);
    server.api.publish(course.path()).expect(0, &[]);
    assert_correct(&server, &submit(&server, "solution", RIGHT));
}
