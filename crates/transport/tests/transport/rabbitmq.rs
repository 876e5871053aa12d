//! What only a broker can do wrong.

use std::time::Duration;

use futures::future::{join_all, try_join_all};
use gradefleet_testkit::{Proxy, Server, free_port, service, unique};
use gradefleet_transport::QueueName::{Check, Solve};
use gradefleet_transport::{AmqpQueue, Queue};
use lapin::options::{QueueDeclareOptions, QueueDeleteOptions};
use lapin::{Channel, Connection};

use crate::{assert_says, depth_becomes, eventually, numbered, soon, take};

const URL_VARIABLE: &str = "GRADEFLEET_TEST_AMQP_URL";
const HEARTBEAT: Duration = Duration::from_secs(30);

pub fn shared_url() -> Option<String> {
    service(URL_VARIABLE)
}

pub fn fresh_queue(url: &str) -> AmqpQueue {
    AmqpQueue::new(url, &unique("test"), HEARTBEAT).unwrap()
}

async fn operator(url: &str) -> Channel {
    let connection = Connection::connect(url.trim_end_matches('/'), Default::default()).await.unwrap();
    connection.create_channel().await.unwrap()
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (url, prefix, phrase) in [
        ("", "fleet", "GRADEFLEET_AMQP_URL"),
        ("http://ann:hunter2@127.0.0.1", "fleet", "scheme"),
        ("ann:hunter2@127.0.0.1", "fleet", "GRADEFLEET_AMQP_URL"),
        ("amqp://ann:hunter2#@127.0.0.1", "fleet", "percent-encoded"),
        ("amqp://ann:12/hunter2@127.0.0.1", "fleet", "percent-encoded"),
        ("amqp://ann:hunter2@127.0.0.1", "", "prefix"),
        ("amqp://ann:hunter2@127.0.0.1", "amq", "prefix"),
        ("amqp://ann:hunter2@127.0.0.1", &"x".repeat(300), "prefix"),
    ] {
        assert_says(AmqpQueue::new(url, prefix, HEARTBEAT).err().expect(url), &[phrase]);
    }
}

#[tokio::test]
async fn a_missing_broker_is_named_by_every_call() {
    let address = format!("127.0.0.1:{}", free_port());
    for scheme in ["amqp", "amqps"] {
        let queue = fresh_queue(&format!("{scheme}://ann:hunter2@{address}/"));
        let phrases = ["RabbitMQ", &address, "is running"];
        assert_says(queue.check().await.unwrap_err(), &phrases);
        assert_says(queue.depth(Check).await.unwrap_err(), &phrases);
        assert_says(queue.publish(Check, &numbered(1)).await.unwrap_err(), &phrases);
        assert_says(queue.consume(Check, 1).await.err().unwrap(), &phrases);
    }
}

#[tokio::test]
async fn a_wrong_password_or_virtual_host_is_named() {
    let Some(url) = shared_url() else { return };
    let stranger = fresh_queue(&url.replace(":guest@", ":hunter2@"));
    assert_says(stranger.check().await.unwrap_err(), &["user and password"]);
    assert_says(fresh_queue(&format!("{url}elsewhere")).check().await.unwrap_err(), &["virtual host"]);
}

#[tokio::test]
async fn a_queue_of_another_kind_is_named() {
    let Some(url) = shared_url() else { return };
    let prefix = unique("test");
    let name = format!("{prefix}.solve");
    let durable = QueueDeclareOptions { durable: true, ..Default::default() };
    operator(&url).await.queue_declare(name.as_str().into(), durable, Default::default()).await.unwrap();
    let queue = AmqpQueue::new(&url, &prefix, HEARTBEAT).unwrap();
    assert_says(queue.check().await.unwrap_err(), &[&name, "other settings"]);
}

#[tokio::test]
async fn a_deleted_queue_fails_its_batches_and_is_declared_again() {
    let Some(url) = shared_url() else { return };
    let prefix = unique("test");
    let queue = AmqpQueue::new(&url, &prefix, HEARTBEAT).unwrap();
    queue.check().await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    operator(&url).await.queue_delete(format!("{prefix}.solve").into(), QueueDeleteOptions::default()).await.unwrap();
    assert!(soon(consumer.next()).await.is_none());

    // Batches for a healthy queue are in flight too, and a return must not be pinned on one of them.
    let (batch, targets) = (numbered(3), [Solve, Check].repeat(10));
    let outcomes = join_all(targets.iter().map(|&target| queue.publish(target, &batch))).await;
    for (target, outcome) in targets.into_iter().zip(outcomes) {
        match target {
            Solve => assert_says(outcome.unwrap_err(), &["the queue is gone"]),
            _ => outcome.unwrap(),
        }
    }
    queue.publish(Solve, &batch).await.unwrap();
    depth_becomes(&queue, Solve, 3).await;
}

#[tokio::test]
async fn concurrent_callers_share_one_connection_for_each_purpose() {
    let Some(url) = shared_url() else { return };
    let proxy = Proxy::to(&url);
    let (queue, batch) = (fresh_queue(proxy.url()), numbered(1));
    proxy.cut();
    assert!(join_all((0..20).map(|_| queue.publish(Check, &batch))).await.iter().all(Result::is_err));
    assert_eq!(proxy.connections(), 1);
    proxy.restore();
    try_join_all((0..20).map(|_| queue.publish(Check, &batch))).await.unwrap();
    try_join_all((0..20).map(|_| queue.consume(Solve, 1))).await.unwrap();
    assert_eq!(proxy.connections(), 3);
}

#[tokio::test]
async fn finished_consumers_give_up_their_channels() {
    let Some(url) = shared_url() else { return };
    let queue = fresh_queue(&format!("{url}?channel_max=4"));
    queue.publish(Solve, &numbered(12)).await.unwrap();
    for _ in 0..12 {
        // A channel closes in the background, so a free one may take a moment.
        let mut consumer = None;
        eventually(async || {
            consumer = queue.consume(Solve, 1).await.ok();
            consumer.is_some()
        })
        .await;
        let delivery = take(&mut consumer.unwrap()).await;
        delivery.receipt.ack().await;
    }
    depth_becomes(&queue, Solve, 0).await;
}

#[tokio::test]
async fn a_cut_connection_ends_the_consumer_and_loses_nothing() {
    let Some(url) = shared_url() else { return };
    let proxy = Proxy::to(&url);
    let queue = fresh_queue(proxy.url());
    queue.publish(Solve, &numbered(1)).await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    let held = take(&mut consumer).await;

    proxy.cut();
    assert!(soon(consumer.next()).await.is_none());
    assert!(soon(consumer.next()).await.is_none());
    assert!(queue.check().await.is_err());
    assert!(queue.publish(Solve, &numbered(1)).await.is_err());

    proxy.restore();
    eventually(async || queue.check().await.is_ok()).await;
    soon(held.receipt.ack()).await;
    let again = take(&mut queue.consume(Solve, 1).await.unwrap()).await;
    assert_eq!((again.body, again.redelivered), (held.body, true));
}

#[tokio::test]
async fn a_silent_broker_hangs_no_call() {
    let Some(url) = shared_url() else { return };
    let proxy = Proxy::to(&url);
    let queue = AmqpQueue::new(proxy.url(), &unique("test"), Duration::from_secs(3)).unwrap();
    queue.check().await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();

    proxy.silence();
    let (batch, newcomer) = (numbered(1), fresh_queue(proxy.url()));
    let (published, delivery, connected) =
        soon(async { tokio::join!(queue.publish(Check, &batch), consumer.next(), newcomer.check()) }).await;
    assert!(published.is_err() && delivery.is_none());
    assert_says(connected.unwrap_err(), &["cannot connect"]);

    proxy.restore();
    eventually(async || queue.publish(Check, &batch).await.is_ok()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn confirmed_messages_survive_a_crash_and_queues_return_after_a_wipe() {
    let Some(_installed) = shared_url() else { return };
    let broker = Server::new("rabbitmq");
    broker.start();
    let queue = fresh_queue(&broker.variable(URL_VARIABLE));
    queue.publish(Solve, &numbered(50)).await.unwrap();

    broker.kill();
    assert!(queue.check().await.is_err());
    broker.start();
    eventually(async || queue.depth(Solve).await.is_ok_and(|depth| depth == 50)).await;

    broker.wipe();
    broker.start();
    queue.publish(Solve, &[b"new".to_vec()]).await.unwrap();
    assert_eq!(take(&mut queue.consume(Solve, 1).await.unwrap()).await.body, b"new");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_brokers_limits_are_named_and_an_alarm_does_not_stop_consumers() {
    let Some(_installed) = shared_url() else { return };
    let broker = Server::new("rabbitmq");
    let configure = |line| std::fs::write(broker.folder().join("extra.conf"), line).unwrap();
    configure("max_message_size = 1000\n");
    broker.start();
    let queue = fresh_queue(&broker.variable(URL_VARIABLE));
    assert_says(queue.publish(Solve, &[vec![0; 2000]]).await.unwrap_err(), &["max_message_size"]);
    queue.publish(Solve, &numbered(2)).await.unwrap();

    broker.stop();
    configure("disk_free_limit.absolute = 1000000GB\n");
    broker.start();
    // The broker announces its alarm only to a connection that has published.
    eventually(async || {
        let _ = tokio::time::timeout(Duration::from_millis(500), queue.publish(Check, &numbered(1))).await;
        let checked = tokio::time::timeout(Duration::from_millis(500), queue.check()).await;
        matches!(checked, Ok(Err(error)) if error.to_string().contains("alarm"))
    })
    .await;
    assert_says(queue.publish(Check, &numbered(1)).await.unwrap_err(), &["alarm"]);
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    take(&mut consumer).await.receipt.ack().await;
    assert_eq!(take(&mut consumer).await.body, b"00001");
}
