//! The queues and the stores, against real servers. One binary, since linking the S3 client is slow.

mod blobs;
mod queues;
mod rabbitmq;
mod s3;

use std::time::Duration;

use gradefleet_transport::{Consumer, Delivery, Queue, QueueName};

/// Turns a hang into a failure. It is far above what any step needs.
async fn soon<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(90), work).await.expect("the step ends")
}

async fn eventually(mut holds: impl AsyncFnMut() -> bool) {
    soon(async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await;
}

async fn take(consumer: &mut Box<dyn Consumer>) -> Delivery {
    soon(consumer.next()).await.expect("the subscription is alive")
}

async fn depth_becomes(queue: &dyn Queue, name: QueueName, depth: u64) {
    eventually(async || queue.depth(name).await.unwrap() == depth).await;
}

fn numbered(count: usize) -> Vec<Vec<u8>> {
    (0..count).map(|number| format!("{number:05}").into_bytes()).collect()
}

#[track_caller]
fn assert_says(error: impl std::error::Error, phrases: &[&str]) {
    let text = error.to_string();
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in: {text}");
    }
    assert!(!format!("{text} {error:?}").contains("hunter2"), "a password shows in: {error:?}");
}
