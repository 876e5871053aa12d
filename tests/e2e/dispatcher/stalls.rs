//! The leader of a quorum queue stalls, and RabbitMQ meanwhile reports that the queue is empty.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use gradefleet_testkit::service;
use nix::sys::signal::Signal;

use super::{course, dispatcher_without_worker};
use crate::release::broker::Broker;
use crate::support::database::select_number;
use crate::support::{Fleet, eventually, run};

const RETRIES: &str = "gradefleet_job_retries_total";
const SILENCE: Duration = Duration::from_secs(2);

fn impatient_fleet() -> Option<Fleet> {
    let mut fleet = Fleet::new()?;
    fleet.set("GRADEFLEET_DISPATCHER_SILENCE", &format!("{}s", SILENCE.as_secs()));
    fleet.set("GRADEFLEET_WORKER_HEARTBEAT", "200ms");
    Some(fleet)
}

/// Calls `suspend` or `resume` on the Erlang process of one of the fleet's queues. Other tests' queues go on.
fn tell_leader(fleet: &Fleet, queue: &str, action: &str) {
    let bin = std::env::var("GRADEFLEET_TEST_RABBITMQ_BIN").unwrap_or("/usr/lib/rabbitmq/bin".to_owned());
    let port = reqwest::Url::parse(&fleet.env["GRADEFLEET_AMQP_URL"]).unwrap().port().unwrap();
    let mut command = Command::new(format!("{bin}/rabbitmqctl"));
    command.env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()));
    command.env("HOME", Path::new(&service("GRADEFLEET_TEST_SERVERS").unwrap()).join("rabbitmq"));
    command.env("ERL_EPMD_PORT", (port + 1).to_string());
    command.env("RABBITMQ_CTL_ERL_ARGS", "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}");
    let expression = format!("sys:{action}('%2F_{}.{queue}').", fleet.env["GRADEFLEET_AMQP_PREFIX"]);
    run(command.args(["-n", "test@localhost", "eval", &expression])).expect(0, &["ok"]);
}

#[test]
fn after_a_stall_no_waiting_job_is_graded_twice_and_lost_ones_are_still_found() {
    let Some(fleet) = impatient_fleet() else { return };
    let (dispatcher, ledger) = dispatcher_without_worker(&fleet, course("x").path());
    let api = &dispatcher.api;
    let submit = |number: usize| api.submit("tiny", &number.to_string(), "a/s", "x = 1;", 0).string("id");
    let mut ids = Vec::from_iter((0..40).map(submit));
    let count = |state: &str| select_number(&ledger, &format!("SELECT COUNT(*) FROM jobs WHERE state = '{state}'"));
    eventually("the broker to confirm them", || (count("sent") == 40).then_some(()));

    tell_leader(&fleet, "check", "suspend");
    // This one stays unconfirmed for longer than the silence.
    ids.push(submit(40));
    std::thread::sleep(SILENCE * 3 / 2);
    tell_leader(&fleet, "check", "resume");
    std::thread::sleep(SILENCE * 3 / 2);
    assert_eq!(api.metric(RETRIES, ""), 0.0);

    let broker = Broker::of(&fleet);
    (0..3).for_each(|_| drop(broker.take(&broker.queue("check")).unwrap()));
    let worker = fleet.worker();
    ids.iter().for_each(|id| assert_eq!(api.only_run("tiny", id)["grade"]["score"], 0.1));
    assert_eq!((api.metric(RETRIES, "lost"), worker.log().matches("job ended").count()), (3.0, 41));
}

#[test]
fn a_stall_that_keeps_heartbeats_back_costs_no_try() {
    let Some(mut fleet) = impatient_fleet() else { return };
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "1");
    let (dispatcher, ledger) = dispatcher_without_worker(&fleet, course("x").path());
    let mut worker = fleet.worker();
    let endless =
        "array[1..14] of var 1..13: h; constraint forall(a, b in 1..14 where a < b)(h[a] != h[b]); var 1..1: x;";
    dispatcher.api.submit("tiny", "ada", "a/m", endless, 0).expect(202, &[]);
    let started = || select_number(&ledger, "SELECT COUNT(*) FROM jobs WHERE state = 'started'");
    eventually("the model to start", || (started() == 1).then_some(()));
    tell_leader(&fleet, "results", "suspend");
    std::thread::sleep(SILENCE * 2);
    // No result can arrive meanwhile, so the job could only have been given up.
    let still_running = started();
    tell_leader(&fleet, "results", "resume");
    assert_eq!(still_running, 1);
    worker.end(Signal::SIGKILL);
}
