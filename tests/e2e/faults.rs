//! Submissions arrive while every part of a fleet is killed in turn. Each must end with exactly one grade, the right one.
//!
//! `GRADEFLEET_TEST_SUBMISSIONS` sets their number. `GRADEFLEET_TEST_SEED` decides what is sent, the order of the
//! faults and how long each lasts; what a fault interrupts still depends on the machine.

use std::thread::{scope, sleep};
use std::time::Duration;

use gradefleet_testkit::{Server, service};
use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::support::{Api, Fleet, Service, eventually, example_answer, example_course, grade};

#[derive(Debug, Clone, Copy)]
enum Fault {
    Worker(usize),
    Dispatcher(usize),
    Broker,
    BrokerWiped,
    S3,
    Postgres,
}

const ROUND: [Fault; 8] = {
    use Fault::*;
    [Worker(0), Worker(1), Dispatcher(0), Dispatcher(1), Broker, BrokerWiped, S3, Postgres]
};
const SUBMISSIONS_PER_ROUND: usize = 700;
const SUBMISSIONS_PER_LEARNER: usize = 20;
const SHARE_OF_MODELS: f64 = 0.02;
const SENDERS: usize = 4;

struct Answer {
    part: String,
    content: String,
    expected: Value,
}

struct Submission<'a> {
    key: String,
    learner: String,
    answer: &'a Answer,
}

fn without_usage(mut grade: Value) -> Value {
    grade["instances"].as_array_mut().unwrap().iter_mut().for_each(|instance| instance["usage"] = Value::Null);
    grade
}

impl Answer {
    fn new(part: &str, content: String) -> Self {
        Self { part: part.to_owned(), expected: without_usage(grade(&example_course(), part, &content)), content }
    }

    fn right_and_wrong(parts: &[&str], extension: &str) -> Vec<Self> {
        let from_file = |part: &str, kind| example_answer(&format!("{}-{kind}.{extension}", part.replace('/', "-")));
        parts.iter().flat_map(|part| ["right", "wrong"].map(|kind| Self::new(part, from_file(part, kind)))).collect()
    }
}

/// A whole fleet, on servers that no other test uses.
struct Site {
    dispatchers: [Service; 2],
    workers: [Service; 2],
    broker: Server,
    store: Server,
    database: Server,
}

impl Site {
    fn start(mut fleet: Fleet, tries: usize) -> Self {
        let [broker, store, database] = ["rabbitmq", "s3", "postgres"].map(Server::new);
        scope(|scope| [&broker, &store, &database].into_iter().for_each(|server| drop(scope.spawn(|| server.start()))));
        fleet.set("GRADEFLEET_AMQP_URL", &broker.variable("GRADEFLEET_TEST_AMQP_URL"));
        fleet.set("GRADEFLEET_S3_ENDPOINT", &store.variable("GRADEFLEET_TEST_S3_ENDPOINT"));
        fleet.set("GRADEFLEET_DATABASE_URL", &database.variable("GRADEFLEET_TEST_POSTGRES_URL"));
        fleet.set("GRADEFLEET_DISPATCHER_TRIES", &tries.to_string());
        fleet.set("GRADEFLEET_DISPATCHER_SILENCE", "4s");
        fleet.set("GRADEFLEET_WORKER_HEARTBEAT", "500ms");
        // So small that the workers keep needing S3.
        fleet.set("GRADEFLEET_WORKER_BLOB_CACHE", "1KiB");
        let (dispatchers, workers) = ([(); 2].map(|()| fleet.dispatcher()), [(); 2].map(|()| fleet.worker()));
        dispatchers[0].api.publish(&example_course()).expect(0, &[]);
        Self { dispatchers, workers, broker, store, database }
    }

    /// It does not wait for the services to recover, so the next fault may meet them doing that.
    fn suffer(&mut self, fault: Fault, outage: Duration) {
        let restart_service = |service: &mut Service| {
            assert!(service.is_running(), "a service ended by itself");
            service.end(Signal::SIGKILL);
            sleep(outage);
            service.start();
        };
        let restart_server = |server: &Server, crash: fn(&Server)| {
            crash(server);
            sleep(outage);
            server.start();
        };
        match fault {
            Fault::Worker(which) => restart_service(&mut self.workers[which]),
            Fault::Dispatcher(which) => restart_service(&mut self.dispatchers[which]),
            Fault::Broker => restart_server(&self.broker, Server::kill),
            Fault::BrokerWiped => restart_server(&self.broker, Server::wipe),
            Fault::S3 => restart_server(&self.store, Server::kill),
            Fault::Postgres => restart_server(&self.database, Server::kill),
        }
    }
}

/// As a backend would: each is repeated under its key, to one dispatcher and then the other, until it is accepted.
fn send<'a>(apis: &[Api; 2], submissions: &[Submission<'a>], pause: Duration) -> Vec<(String, &'a Answer)> {
    let send_one = |(position, Submission { key, learner, answer }): (usize, &Submission<'a>)| {
        sleep(pause);
        let body = json!({"learner": learner, "part": answer.part, "content": answer.content});
        let mut in_turn = apis.iter().cycle().skip(position % 2);
        (eventually("a dispatcher to accept", || in_turn.next()?.try_submit("example", key, &body)), *answer)
    };
    let share = |sender| submissions.iter().skip(sender).step_by(SENDERS).enumerate().map(send_one).collect::<Vec<_>>();
    scope(|scope| {
        let senders: Vec<_> = (0..SENDERS).map(|sender| scope.spawn(move || share(sender))).collect();
        senders.into_iter().flat_map(|sender| sender.join().unwrap()).collect()
    })
}

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a whole number")))
}

#[test]
fn every_accepted_submission_gets_exactly_one_grade_whatever_dies() {
    let (Some(fleet), Some(_)) = (Fleet::new(), service("GRADEFLEET_TEST_POSTGRES_URL")) else { return };
    let (count, seed) = (setting("GRADEFLEET_TEST_SUBMISSIONS", 96), setting("GRADEFLEET_TEST_SEED", 1));
    assert!(count >= 4 * ROUND.len(), "GRADEFLEET_TEST_SUBMISSIONS must be at least {}", 4 * ROUND.len());
    println!("{count} submissions, seed {seed}");
    let mut random = StdRng::seed_from_u64(seed as u64);
    let rounds = count.div_ceil(SUBMISSIONS_PER_ROUND);
    let mut faults = ROUND.repeat(rounds);
    faults.shuffle(&mut random);

    let models = Answer::right_and_wrong(&["colouring/model", "queens/model"], "mzn");
    let mut solutions = Answer::right_and_wrong(&["colouring/map", "photo/nine", "queens/eight"], "dzn");
    solutions.extend(["", "q = [1, 2"].map(|content| Answer::new("queens/eight", content.to_owned())));
    // One try more than there are deaths of workers: no other fault may use one.
    let mut site = Site::start(fleet, 2 * rounds + 1);
    let apis = [0, 1].map(|which| site.dispatchers[which].api.clone());
    let learners: Vec<_> = (0..count.div_ceil(SUBMISSIONS_PER_LEARNER)).map(|it| format!("learner{it}")).collect();

    let mut accepted = Vec::new();
    for (wave, &fault) in faults.iter().enumerate() {
        let numbers = count * wave / faults.len()..count * (wave + 1) / faults.len();
        let strike_at = numbers.len() / 2;
        let submission = |(position, number): (usize, usize)| {
            // A model goes just before each fault, so that even a fast machine has work under way.
            let is_model = position + 1 == strike_at || random.random_bool(SHARE_OF_MODELS);
            let answer = if is_model { &models } else { &solutions }.choose(&mut random).unwrap();
            Submission { key: number.to_string(), learner: learners[number % learners.len()].clone(), answer }
        };
        let submissions: Vec<_> = numbers.enumerate().map(submission).collect();
        let (before, during) = submissions.split_at(strike_at);
        let outage = Duration::from_millis(random.random_range(500..3000));
        accepted.extend(send(&apis, before, Duration::ZERO));
        println!("{fault:?} for {outage:?}, with {} accepted", accepted.len());
        scope(|scope| {
            scope.spawn(|| site.suffer(fault, outage));
            accepted.extend(send(&apis, during, outage / during.len().div_ceil(SENDERS) as u32));
        });
    }

    site.dispatchers.iter_mut().chain(&mut site.workers).for_each(|service| service.wait_for("/readyz"));
    for (id, answer) in &accepted {
        apis[0].only_run("example", id);
        let grade = apis[0].get(&format!("/v1/courses/example/submissions/{id}")).json["grade"].take();
        assert_eq!(without_usage(grade), answer.expected, "submission {id}");
    }
    let stored: usize = learners.iter().map(|learner| apis[1].count_submissions("example", learner)).sum();
    assert_eq!((accepted.len(), stored), (count, count));
    let logs: String = site.dispatchers.iter().map(Service::log).collect();
    let sent_again = logs.matches("sending a job again").count();
    println!("{count} grades are right; jobs were sent again {sent_again} times");
    assert!(sent_again > 0, "no fault met any job");
}
