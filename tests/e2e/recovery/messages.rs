//! Messages that are repeated, late, malformed or of a newer version.

use gradefleet_transport::{AmqpQueue, Queue, QueueName};
use serde_json::json;
use tokio::runtime::Runtime;

use super::*;
use crate::support::PATIENCE;

/// The test's own way into a fleet's queues.
struct Queues {
    broker: AmqpQueue,
    runtime: Runtime,
}

impl Queues {
    fn of(fleet: &Fleet) -> Self {
        let broker = AmqpQueue::new(&fleet.env["GRADEFLEET_AMQP_URL"], &fleet.env["GRADEFLEET_AMQP_PREFIX"], PATIENCE);
        Self { broker: broker.unwrap(), runtime: Runtime::new().unwrap() }
    }

    /// Removes messages until it has `count` that are wanted.
    fn take(&self, queue: QueueName, count: usize, is_wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
        self.runtime.block_on(async {
            let (mut consumer, mut taken) = (self.broker.consume(queue, 1).await.unwrap(), Vec::new());
            while taken.len() < count {
                let delivery = tokio::time::timeout(PATIENCE, consumer.next()).await.unwrap().unwrap();
                taken.extend(serde_json::from_slice(&delivery.body).ok().filter(&is_wanted));
                delivery.receipt.ack().await;
            }
            consumer.cancel().await;
            taken
        })
    }

    fn put(&self, queue: QueueName, messages: &[&Value]) {
        let bodies: Vec<_> = messages.iter().map(|message| message.to_string().into_bytes()).collect();
        self.runtime.block_on(self.broker.publish(queue, &bodies)).unwrap();
    }

    fn depth(&self, queue: QueueName) -> u64 {
        self.runtime.block_on(self.broker.depth(queue)).unwrap()
    }
}

#[test]
fn repeated_and_late_results_are_stored_once() {
    let Some(fleet) = Fleet::new() else { return };
    let (mut dispatcher, queues) = (open_without_worker(&fleet), Queues::of(&fleet));
    let id = submit(&dispatcher, "twice", QUICK_MODEL);
    eventually("both jobs to be sent", || (queues.depth(QueueName::Solve) == 2).then_some(()));
    dispatcher.end(Signal::SIGTERM);
    let _worker = fleet.worker();
    let results = queues.take(QueueName::Results, 2, |report| report["message"]["finished"].is_object());
    let (first, second) = (&results[0], &results[1]);
    let contrary = first.to_string().replace("\"correct\"", "\"incorrect\"");
    let contrary: &Value = &serde_json::from_str(&contrary).unwrap();
    assert_ne!(contrary, first);
    let mut fault = second.clone();
    fault["message"]["finished"]["outcome"] = json!({"fault": {"message": "late"}});

    dispatcher.start();
    dispatcher.wait_for("/readyz");
    // Together, then while its sibling is open, then once the grade is stored.
    for reports in [&[first, first, contrary][..], &[contrary, second, second], &[contrary, &fault, second]] {
        queues.put(QueueName::Results, reports);
        let_reports_arrive(&dispatcher);
    }
    assert_correct(&dispatcher, &id);
    assert_eq!(dispatcher.api.metric("gradefleet_grades_total", "twice"), 1.0);
}

#[test]
fn a_malformed_message_is_dropped() {
    let Some(fleet) = impatient_fleet() else { return };
    let (dispatcher, queues) = (open_without_worker(&fleet), Queues::of(&fleet));
    for queue in [QueueName::Check, QueueName::Results] {
        queues.put(queue, &[&json!("nonsense")]);
    }
    let id = submit(&dispatcher, "solution", RIGHT);
    let worker = fleet.worker();
    assert_correct(&dispatcher, &id);
    assert_says(&worker.log(), &["malformed"]);
    assert_says(&dispatcher.log(), &["malformed"]);
}

#[test]
fn a_process_that_meets_a_newer_message_stops_says_why_and_hands_it_back() {
    let Some(fleet) = impatient_fleet() else { return };
    let (mut dispatcher, queues) = (open_without_worker(&fleet), Queues::of(&fleet));
    let assert_stops = |process: &mut Service| {
        crate::support::eventually("it to stop", || (!process.is_running()).then_some(()));
        assert_says(&process.log(), &["version 99", "upgrade"]);
    };
    let report = json!({"version": 99, "message": "of a new kind"});
    queues.put(QueueName::Results, &[&report]);
    assert_stops(&mut dispatcher);
    assert_eq!(queues.take(QueueName::Results, 1, |message| message["version"] == 99), [report]);

    let mut worker = fleet.worker();
    let ticket = json!({"job": "j", "attempt": 1});
    queues.put(QueueName::Check, &[&json!({"version": 99, "message": {"ticket": ticket, "work": "of a new kind"}})]);
    assert_stops(&mut worker);
    let released = queues.take(QueueName::Results, 1, |report| report["message"]["released"].is_object());
    assert_eq!(released[0]["message"]["released"]["ticket"], ticket);
}
