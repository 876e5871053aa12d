//! What both queues promise.

use std::time::Duration;

use futures::FutureExt;
use futures::future::try_join_all;
use gradefleet_transport::QueueName::{Check, Results, Solve};
use gradefleet_transport::{MemoryQueue, Occupancy, Queue};

use crate::{depth_becomes, numbered, soon, take};

macro_rules! on_both_queues {
    ($($promise:ident),* $(,)?) => {$(
        mod $promise {
            #[tokio::test]
            async fn in_memory() {
                super::$promise(&super::MemoryQueue::default()).await;
            }

            #[tokio::test]
            async fn on_rabbitmq() {
                let Some(url) = crate::rabbitmq::shared_url() else { return };
                super::$promise(&crate::rabbitmq::fresh_queue(&url)).await;
            }
        }
    )*};
}

on_both_queues!(
    a_batch_arrives_whole_and_in_order,
    queues_are_separate,
    a_queue_is_drained_once_a_consumer_has_taken_all,
    empty_and_large_bodies_pass,
    prefetch_bounds_what_is_held,
    requeued_and_dropped_deliveries_come_again,
    many_requeues_lose_nothing,
    cancel_keeps_receipts_and_hands_back_the_rest,
    receipts_outlive_their_consumer,
    abandoning_next_loses_nothing,
    concurrent_publishers_and_consumers_see_each_message_once,
);

async fn a_batch_arrives_whole_and_in_order(queue: &dyn Queue) {
    queue.check().await.unwrap();
    queue.publish(Check, &numbered(500)).await.unwrap();
    depth_becomes(queue, Check, 500).await;
    let mut consumer = queue.consume(Check, 50).await.unwrap();
    for body in numbered(500) {
        let delivery = take(&mut consumer).await;
        assert_eq!((delivery.body, delivery.redelivered), (body, false));
        delivery.receipt.ack().await;
    }
    assert_eq!(queue.depth(Check).await.unwrap(), 0);
}

async fn a_queue_is_drained_once_a_consumer_has_taken_all(queue: &dyn Queue) {
    queue.publish(Check, &numbered(1)).await.unwrap();
    crate::eventually(async || queue.occupancy(Check).await.unwrap() == Occupancy::Waiting).await;
    let mut consumer = queue.consume(Check, 1).await.unwrap();
    let _held = take(&mut consumer).await;
    crate::eventually(async || queue.occupancy(Check).await.unwrap() == Occupancy::Drained).await;
}

async fn queues_are_separate(queue: &dyn Queue) {
    for (name, count) in [(Check, 0), (Solve, 1), (Results, 2)] {
        queue.publish(name, &numbered(count)).await.unwrap();
    }
    for (name, count) in [(Results, 2), (Solve, 1), (Check, 0)] {
        depth_becomes(queue, name, count).await;
    }
}

async fn empty_and_large_bodies_pass(queue: &dyn Queue) {
    // The largest submission, in base64.
    let bodies = [Vec::new(), (0..11 << 20).map(|at| (at % 251) as u8).collect()];
    queue.publish(Solve, &bodies).await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    for body in bodies {
        let delivery = take(&mut consumer).await;
        assert!(delivery.body == body);
        delivery.receipt.ack().await;
    }
}

async fn prefetch_bounds_what_is_held(queue: &dyn Queue) {
    queue.publish(Solve, &numbered(5)).await.unwrap();
    let mut consumer = queue.consume(Solve, 2).await.unwrap();
    let (first, _second) = (take(&mut consumer).await, take(&mut consumer).await);
    depth_becomes(queue, Solve, 3).await;
    assert!(tokio::time::timeout(Duration::from_millis(200), consumer.next()).await.is_err());
    first.receipt.ack().await;
    let third = take(&mut consumer).await;
    assert_eq!(third.body, b"00002");
    depth_becomes(queue, Solve, 2).await;
}

async fn requeued_and_dropped_deliveries_come_again(queue: &dyn Queue) {
    queue.publish(Solve, &numbered(1)).await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    take(&mut consumer).await.receipt.requeue().await;
    for _ in 0..2 {
        let dropped = take(&mut consumer).await;
        assert_eq!((dropped.body.as_slice(), dropped.redelivered), (b"00000".as_slice(), true));
    }
}

/// RabbitMQ 4 stops at 20 unless it is told otherwise.
async fn many_requeues_lose_nothing(queue: &dyn Queue) {
    queue.publish(Solve, &numbered(1)).await.unwrap();
    let mut consumer = queue.consume(Solve, 1).await.unwrap();
    for _ in 0..30 {
        take(&mut consumer).await.receipt.requeue().await;
    }
    assert_eq!(take(&mut consumer).await.body, b"00000");
}

async fn cancel_keeps_receipts_and_hands_back_the_rest(queue: &dyn Queue) {
    queue.publish(Solve, &numbered(4)).await.unwrap();
    let mut consumer = queue.consume(Solve, 4).await.unwrap();
    let (done, unfinished) = (take(&mut consumer).await, take(&mut consumer).await);
    consumer.cancel().await;
    assert!(soon(consumer.next()).await.is_none());
    depth_becomes(queue, Solve, 2).await;
    done.receipt.ack().await;
    unfinished.receipt.requeue().await;
    assert_eq!(remaining(queue, 3).await, numbered(4)[1..]);
}

async fn receipts_outlive_their_consumer(queue: &dyn Queue) {
    queue.publish(Solve, &numbered(3)).await.unwrap();
    let mut consumer = queue.consume(Solve, 3).await.unwrap();
    let held = take(&mut consumer).await;
    drop(consumer);
    depth_becomes(queue, Solve, 2).await;
    held.receipt.ack().await;
    assert_eq!(remaining(queue, 2).await, numbered(3)[1..]);
}

/// The bodies left in the queue, sorted, of which there must be exactly `count`.
async fn remaining(queue: &dyn Queue, count: usize) -> Vec<Vec<u8>> {
    let mut consumer = queue.consume(Solve, 10).await.unwrap();
    let mut bodies = Vec::new();
    for _ in 0..count {
        let delivery = take(&mut consumer).await;
        bodies.push(delivery.body);
        delivery.receipt.ack().await;
    }
    assert!(tokio::time::timeout(Duration::from_millis(300), consumer.next()).await.is_err());
    bodies.sort();
    bodies
}

async fn abandoning_next_loses_nothing(queue: &dyn Queue) {
    let mut consumer = queue.consume(Check, 1).await.unwrap();
    for body in numbered(20) {
        let mut waiting = consumer.next();
        assert!((&mut waiting).now_or_never().is_none());
        queue.publish(Check, std::slice::from_ref(&body)).await.unwrap();
        drop(waiting);
        let delivery = take(&mut consumer).await;
        assert_eq!((delivery.body, delivery.redelivered), (body, false));
        delivery.receipt.ack().await;
    }
}

async fn concurrent_publishers_and_consumers_see_each_message_once(queue: &dyn Queue) {
    let bodies = numbered(600);
    let (seen, mut arrivals) = tokio::sync::mpsc::unbounded_channel();
    for _ in 0..3 {
        let (mut consumer, seen) = (queue.consume(Results, 8).await.unwrap(), seen.clone());
        tokio::spawn(async move {
            while let Some(delivery) = consumer.next().await {
                delivery.receipt.ack().await;
                let _ = seen.send(delivery.body);
            }
        });
    }
    try_join_all(bodies.chunks(3).map(|batch| queue.publish(Results, batch))).await.unwrap();
    let mut received = Vec::new();
    while received.len() < bodies.len() {
        received.push(soon(arrivals.recv()).await.unwrap());
    }
    received.sort();
    assert_eq!(received, bodies);
}
