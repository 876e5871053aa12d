//! A backend that publishes its submissions, and reads its grades from a queue.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::Command;

use gradefleet_testkit::{Server, repository, unique};
use lapin::options::{BasicGetOptions, QueueDeclareOptions};
use lapin::types::{AMQPValue, FieldTable};
use lapin::{BasicProperties, Channel, Connection};
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use crate::support::database::fresh_database;
use crate::support::{Fleet, Service, assert_says, eventually, run, tiny_course};

struct Backend {
    connection: Connection,
    runtime: Runtime,
    prefix: String,
    token: String,
    replies: String,
}

impl Backend {
    /// Publishes a course whose answer is 1, which needs a worker, and connects with a token for it.
    fn join(fleet: &Fleet, dispatcher: &Service, url: &str) -> Self {
        let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", "int: x; constraint x = 1;")]);
        dispatcher.api.publish(course.path()).expect(0, &[]);
        let token = dispatcher.api.post("/v1/courses/tiny/tokens", json!({"role": "backend"})).string("token");
        let runtime = Runtime::new().unwrap();
        let connect = async { Connection::connect(url.trim_end_matches('/'), Default::default()).await };
        let (connection, prefix) = (runtime.block_on(connect).unwrap(), fleet.env["GRADEFLEET_AMQP_PREFIX"].clone());
        let backend = Self { connection, runtime, prefix, token, replies: unique("backend.") };
        backend.declare(&backend.replies, FieldTable::default()).unwrap();
        backend
    }

    /// On a new channel, since a refusal closes it.
    fn ask<T>(&self, request: impl AsyncFnOnce(&Channel) -> lapin::Result<T>) -> lapin::Result<T> {
        self.runtime.block_on(async { request(&self.connection.create_channel().await?).await })
    }

    fn declare(&self, queue: &str, arguments: FieldTable) -> lapin::Result<()> {
        let durable = QueueDeclareOptions { durable: true, ..Default::default() };
        self.ask(async |channel| channel.queue_declare(queue.into(), durable, arguments).await.map(drop))
    }

    fn publish_to(&self, exchange: &str, key: &str, body: &str, properties: BasicProperties) -> lapin::Result<()> {
        self.ask(async |channel| {
            channel.confirm_select(Default::default()).await?;
            let sent =
                channel.basic_publish(exchange.into(), key.into(), Default::default(), body.as_bytes(), properties);
            sent.await?.await.map(drop)
        })
    }

    fn message(&self, learner: &str) -> Value {
        json!({"version": 1, "token": self.token, "course": "tiny", "learner": learner, "part": "a/s", "content": "x = 1;"})
    }

    fn asking(&self, correlation_id: &str) -> BasicProperties {
        BasicProperties::default()
            .with_reply_to(self.replies.as_str().into())
            .with_correlation_id(correlation_id.into())
    }

    fn submit(&self, body: impl ToString, properties: BasicProperties) {
        self.publish_to(&format!("{}.submit", self.prefix), "", &body.to_string(), properties).unwrap();
    }

    /// The correlation id, and the body with its content type as the field `type`.
    fn take(&self, queue: &str) -> lapin::Result<Option<(String, Value)>> {
        let got = self.ask(async |channel| channel.basic_get(queue.into(), BasicGetOptions { no_ack: true }).await)?;
        Ok(got.map(|message| {
            let mut body: Value = serde_json::from_slice(&message.data).unwrap();
            body["type"] = json!(message.properties.content_type());
            (message.properties.correlation_id().clone().unwrap_or_default().to_string(), body)
        }))
    }

    fn replies(&self, count: usize) -> BTreeMap<String, Value> {
        (0..count).map(|_| eventually("a reply", || self.take(&self.replies).unwrap())).collect()
    }
}

fn wait_for_count(dispatcher: &Service, outcome: &str, count: f64) {
    let counted = || dispatcher.api.metric("gradefleet_amqp_submissions_total", outcome);
    eventually(outcome, || (counted() >= count).then_some(()));
}

#[test]
fn each_message_gets_its_grade_and_a_repeat_makes_no_second_submission() {
    let Some(fleet) = Fleet::new() else { return };
    let (mut dispatcher, mut worker) = (fleet.dispatcher(), fleet.worker());
    let backend = Backend::join(&fleet, &dispatcher, &fleet.env["GRADEFLEET_AMQP_URL"]);
    worker.end(Signal::SIGTERM);
    let repeat = |correlation_id| {
        backend.submit(backend.message("ada"), backend.asking(correlation_id).with_message_id("key".into()));
    };
    ["first", "first", "again"].into_iter().for_each(repeat);
    (0..100).for_each(|n| backend.submit(backend.message(&format!("l{n}")), backend.asking(&format!("l{n}"))));
    wait_for_count(&dispatcher, "stored", 103.0);
    // Where to reply is in the ledger.
    assert_eq!(dispatcher.end(Signal::SIGTERM), Some(0));
    dispatcher.start();
    worker.start();

    let mut replies = backend.replies(102);
    (0..100).map(|n| format!("l{n}")).for_each(|learner| assert_eq!(replies[&learner]["learner"], learner));
    let mut keyed = backend.message("ada");
    keyed["idempotency_key"] = json!("key");
    backend.submit(&keyed, backend.asking("graded already").with_message_id("another".into()));
    keyed["content"] = json!("x = 2;");
    backend.submit(&keyed, backend.asking("other body"));
    replies.extend(backend.replies(2));

    let path = format!("/v1/courses/tiny/submissions/{}", replies["first"]["id"].as_str().unwrap());
    let mut expected = dispatcher.api.get(&path).expect(200, &["\"correct\""]).json;
    expected["type"] = json!("application/json");
    ["first", "again", "graded already"].iter().for_each(|id| assert_eq!(replies[*id], expected));
    assert_says(&replies["other body"].to_string(), &["another body"]);
    assert_eq!(dispatcher.api.count_submissions("tiny", "ada"), 1);

    // A reply waits for its queue.
    let later = unique("backend.");
    backend.submit(backend.message("bob"), backend.asking("bob").with_reply_to(later.as_str().into()));
    eventually("a failure", || (dispatcher.api.metric("gradefleet_notices_total", "postponed") > 0.0).then_some(()));
    backend.declare(&later, FieldTable::default()).unwrap();
    assert_eq!(eventually("the reply", || backend.take(&later).unwrap()).1["learner"], "bob");
}

#[test]
fn a_bad_message_gets_one_problem_and_is_not_retried() {
    let Some(fleet) = Fleet::new() else { return };
    let (dispatcher, worker) = (fleet.dispatcher(), fleet.worker());
    let backend = Backend::join(&fleet, &dispatcher, &fleet.env["GRADEFLEET_AMQP_URL"]);
    let learner = dispatcher.api.post("/v1/courses/tiny/tokens", json!({"role": "learner", "learner": "ada"}));
    let with = |field: &str, value: Value| {
        let mut message = backend.message("ada");
        message[field] = value;
        message.to_string()
    };
    let refusals = [
        ("{\"version\": ".to_owned(), 400, "not a JSON object"),
        ("{\"version\": 1}".to_owned(), 422, "`token`"),
        (with("version", json!(2)), 422, "`version`"),
        (with("token", json!("guess")), 401, "token"),
        (with("token", json!(learner.string("token"))), 403, "`backend`"),
        (with("course", json!("other")), 403, "`other`"),
        (with("part", json!("a/z")), 404, "`a/s`"),
        (with("learner", json!(7)), 422, "`learner`"),
        (with("reply", json!({})), 422, "`reply`"),
    ];
    for (body, status, words) in &refusals {
        backend.submit(body, backend.asking("bad"));
        let problem = &backend.replies(1)["bad"];
        assert_eq!((&problem["status"], &problem["type"]), (&json!(status), &json!("application/problem+json")));
        assert_says(problem["detail"].as_str().unwrap(), &[words]);
    }
    drop(worker);
    let jobs = format!("{}.solve", backend.prefix);
    backend.submit(backend.message("ada"), backend.asking("").with_reply_to(jobs.as_str().into()));
    backend.submit("[]", backend.asking("").with_reply_to(unique("missing").into()));
    backend.submit("[]", BasicProperties::default());
    wait_for_count(&dispatcher, "refused", refusals.len() as f64 + 3.0);
    assert_eq!(dispatcher.api.count_submissions("tiny", "ada"), 0);
    assert_says(&dispatcher.log(), &["`reply_to`"]);
    assert!(!dispatcher.log().contains(&backend.token));

    // What was not acknowledged would now be back in the queue.
    drop(dispatcher);
    for queue in [jobs, format!("{}.submissions", backend.prefix), backend.replies.clone()] {
        assert_eq!(backend.take(&queue).unwrap(), None, "{queue}");
    }
}

#[test]
fn a_message_outlasts_a_ledger_outage_and_a_crash_during_it() {
    let (Some(mut fleet), Some(database)) = (Fleet::new(), fresh_database()) else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    let ledger = fleet.behind_proxy("GRADEFLEET_DATABASE_URL");
    let (mut dispatcher, _worker) = (fleet.dispatcher(), fleet.worker());
    let backend = Backend::join(&fleet, &dispatcher, &fleet.env["GRADEFLEET_AMQP_URL"]);
    for (learner, crash) in [("ada", true), ("bob", false)] {
        ledger.cut();
        backend.submit(backend.message(learner), backend.asking(learner).with_message_id(learner.into()));
        wait_for_count(&dispatcher, "retried", 1.0);
        if crash {
            dispatcher.end(Signal::SIGKILL);
        }
        ledger.restore();
        if crash {
            dispatcher.start();
        }
        // The cut may have the last reply sent again.
        let reply = eventually(learner, || backend.replies(1).remove(learner));
        assert_eq!(reply["grade"]["verdict"], "correct");
        assert_eq!(dispatcher.api.count_submissions("tiny", learner), 1);
    }
}

/// The broker's URL by way of a relay that turns `BINARY` into bytes that are not UTF-8, which lapin cannot send.
fn spoiling(url: &str) -> String {
    let address = url.rsplit_once('@').unwrap().1.trim_end_matches('/');
    let (listener, mut broker) =
        (TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap(), TcpStream::connect(address).unwrap());
    let relayed = url.replace(address, &listener.local_addr().unwrap().to_string());
    std::thread::spawn(move || {
        let (mut client, mut buffer) = (listener.accept().unwrap().0, vec![0; 1 << 16]);
        let (mut from, mut to) = (broker.try_clone().unwrap(), client.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
        while let Ok(length @ 1..) = client.read(&mut buffer) {
            if let Some(start) = buffer[..length].windows(6).position(|bytes| bytes == b"BINARY") {
                buffer[start] = 0xff;
            }
            broker.write_all(&buffer[..length]).unwrap();
        }
    });
    relayed
}

#[test]
fn a_message_that_cannot_be_read_takes_no_other_with_it() {
    let Some(fleet) = Fleet::new() else { return };
    let (dispatcher, _worker) = (fleet.dispatcher(), fleet.worker());
    let backend = Backend::join(&fleet, &dispatcher, &spoiling(&fleet.env["GRADEFLEET_AMQP_URL"]));
    backend.submit(backend.message("ada"), backend.asking("BINARY"));
    backend.submit(backend.message("bob"), backend.asking("bob").with_message_id("bob".into()));
    assert_eq!(backend.replies(1)["bob"]["grade"]["verdict"], "correct");
    assert_eq!(dispatcher.api.count_submissions("tiny", "ada"), 0);
}

fn rabbitmqctl(broker: &Server, arguments: &[&str]) {
    let bin = std::env::var("GRADEFLEET_TEST_RABBITMQ_BIN").unwrap_or("/usr/lib/rabbitmq/bin".to_owned());
    let mut command = Command::new(format!("{bin}/rabbitmqctl"));
    command.env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap())).env("HOME", broker.folder());
    command.env("ERL_EPMD_PORT", (broker.port() + 1).to_string());
    command.env("RABBITMQ_CTL_ERL_ARGS", "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}");
    run(command.args(["-n", "test@localhost"]).args(arguments)).expect(0, &[]);
}

#[test]
fn with_the_documented_permissions_a_backend_can_submit_but_neither_read_jobs_nor_write_results() {
    let Some(mut fleet) = Fleet::new() else { return };
    let broker = Server::new("rabbitmq");
    broker.start();
    let pages = ["docs/deploy.md", "docs/notifications.md"]
        .map(|page| std::fs::read_to_string(repository().join(page)).unwrap());
    rabbitmqctl(&broker, &["add_vhost", "grading"]);
    for line in
        pages.concat().replace("\\\n", "").lines().filter(|line| line.starts_with("rabbitmqctl set_permissions"))
    {
        let arguments: Vec<&str> = line.split_whitespace().skip(1).map(|word| word.trim_matches('\'')).collect();
        rabbitmqctl(&broker, &["add_user", arguments[3], "secret"]);
        rabbitmqctl(&broker, &arguments);
    }
    let url = |user: &str| format!("amqp://{user}:secret@127.0.0.1:{}/grading", broker.port());
    fleet.set("GRADEFLEET_AMQP_PREFIX", "gradefleet");
    fleet.set("GRADEFLEET_AMQP_URL", &url("dispatcher"));
    let dispatcher = fleet.dispatcher();
    fleet.set("GRADEFLEET_AMQP_URL", &url("worker"));
    let _worker = fleet.worker();
    let backend = Backend::join(&fleet, &dispatcher, &url("backend"));
    backend.submit(backend.message("ada"), backend.asking("ada"));
    assert_eq!(backend.replies(1)["ada"]["grade"]["verdict"], "correct");

    let refused = |outcome: lapin::Result<()>| assert_says(&outcome.unwrap_err().to_string(), &["ACCESS_REFUSED"]);
    let bind = |queue: &str| {
        let (queue, exchange) = (queue.into(), "gradefleet.submit".into());
        backend.ask(async |it| it.queue_bind(queue, exchange, "".into(), Default::default(), Default::default()).await)
    };
    for queue in ["check", "solve", "results", "submissions"].map(|name| format!("gradefleet.{name}")) {
        refused(backend.take(&queue).map(drop));
        refused(backend.publish_to("", &queue, "{}", BasicProperties::default()));
        refused(bind(&queue));
    }
    refused(bind(&backend.replies));
    let mut by_dead_letter = FieldTable::default();
    by_dead_letter.insert("x-dead-letter-exchange".into(), AMQPValue::LongString("".into()));
    by_dead_letter.insert("x-dead-letter-routing-key".into(), AMQPValue::LongString("gradefleet.results".into()));
    refused(backend.declare("backend.detour", by_dead_letter));
}
