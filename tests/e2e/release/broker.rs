//! A fleet's queues and bucket, used as the release used them and with none of today's product code.

use std::path::Path;
use std::process::Command;

use gradefleet_course::ContentHash;
use lapin::options::{BasicGetOptions, QueueDeclareOptions};
use lapin::types::{AMQPValue, FieldTable};
use lapin::{BasicProperties, Channel, Connection};
use serde_json::Value;
use tokio::runtime::Runtime;

use crate::support::{Fleet, eventually, run};

pub struct Broker {
    channel: Channel,
    _connection: Connection,
    runtime: Runtime,
    prefix: String,
}

impl Broker {
    /// Connects, and declares the release's queues with the release's arguments.
    pub fn of(fleet: &Fleet) -> Self {
        let runtime = Runtime::new().unwrap();
        let url = fleet.env["GRADEFLEET_AMQP_URL"].trim_end_matches('/');
        let (connection, channel) = runtime.block_on(async {
            let connection = Connection::connect(url, Default::default()).await.unwrap();
            let channel = connection.create_channel().await.unwrap();
            channel.confirm_select(Default::default()).await.unwrap();
            (connection, channel)
        });
        let prefix = fleet.env["GRADEFLEET_AMQP_PREFIX"].clone();
        let broker = Self { channel, _connection: connection, runtime, prefix };
        for (name, delivery_limit) in [("check", 10_000), ("solve", 10_000), ("results", 10_000), ("submissions", 100)]
        {
            let mut arguments = FieldTable::default();
            arguments.insert("x-queue-type".into(), AMQPValue::LongString("quorum".into()));
            arguments.insert("x-delivery-limit".into(), AMQPValue::LongInt(delivery_limit));
            broker.declare(&broker.queue(name), arguments);
        }
        broker
    }

    /// Gives the full name of one of the fleet's queues.
    pub fn queue(&self, name: &str) -> String {
        format!("{}.{name}", self.prefix)
    }

    pub fn declare(&self, queue: &str, arguments: FieldTable) {
        let durable = QueueDeclareOptions { durable: true, ..Default::default() };
        self.runtime.block_on(self.channel.queue_declare(queue.into(), durable, arguments)).unwrap();
    }

    fn send(&self, queue: &str, body: &str, properties: BasicProperties) {
        self.runtime.block_on(async {
            let sent =
                self.channel.basic_publish("".into(), queue.into(), Default::default(), body.as_bytes(), properties);
            sent.await.unwrap().await.unwrap();
        });
    }

    pub fn put(&self, name: &str, messages: &[String]) {
        for message in messages {
            self.send(&self.queue(name), message, BasicProperties::default());
        }
    }

    /// Submits as a backend does, and asks for a reply.
    pub fn submit(&self, message: &Value, reply_to: &str, correlation_id: &str) {
        let properties =
            BasicProperties::default().with_reply_to(reply_to.into()).with_correlation_id(correlation_id.into());
        self.send(&self.queue("submissions"), &message.to_string(), properties);
    }

    /// Takes the queue's next message, if it has one, and gives its correlation id and its body.
    pub fn take(&self, queue: &str) -> Option<(String, String)> {
        let got = self.runtime.block_on(self.channel.basic_get(queue.into(), BasicGetOptions { no_ack: true }));
        let message = got.unwrap()?;
        let correlation_id = message.properties.correlation_id().clone().unwrap_or_default().to_string();
        Some((correlation_id, String::from_utf8(message.data.clone()).unwrap()))
    }

    pub fn take_all(&self, name: &str) -> Vec<String> {
        std::iter::from_fn(|| self.take(&self.queue(name))).map(|(_, body)| body).collect()
    }

    /// Takes the workers' reports until that many jobs are finished.
    pub fn take_reports(&self, jobs: usize) -> Vec<String> {
        let mut reports = Vec::new();
        eventually("a result for each job", || {
            reports.extend(self.take_all("results"));
            (finished(&reports).len() >= jobs).then_some(())
        });
        reports
    }
}

/// Gives the ticket and the outcome of each report that ends a job.
pub fn finished(reports: &[String]) -> Vec<Value> {
    let parsed = reports.iter().map(|report| serde_json::from_str::<Value>(report).unwrap());
    parsed.filter_map(|report| report["message"].get("finished").cloned()).collect()
}

/// Prepares a signed request with that body for a key of the fleet's bucket, or with an empty path for the bucket.
fn bucket_request(fleet: &Fleet, method: &str, path: &str, body: &str) -> Command {
    let url = format!("{}/{}{path}", fleet.env["GRADEFLEET_S3_ENDPOINT"], fleet.env["GRADEFLEET_S3_BUCKET"]);
    let key = format!("{}:{}", fleet.env["AWS_ACCESS_KEY_ID"], fleet.env["AWS_SECRET_ACCESS_KEY"]);
    let mut curl = Command::new("curl");
    curl.args(["-sS", "--fail-with-body", "--noproxy", "*", "-X", method, "--aws-sigv4", "aws:amz:us-east-1:s3"]);
    curl.args(["-H", &format!("x-amz-content-sha256: {}", ContentHash::of(body.as_bytes()))]);
    curl.args(["-H", "Content-Type: application/octet-stream", "--user", &key, "--data-raw", body, &url]);
    curl
}

/// Copies a large submission from the fleet's bucket to the folder, under the name that `serve` would give it.
pub fn fetch_submission(fleet: &Fleet, name: &str, blobs: &Path) {
    let fetched = run(&mut bucket_request(fleet, "GET", &format!("/submissions/{name}"), "")).expect(0, &[]);
    std::fs::write(blobs.join(format!("submission-{name}")), fetched.stdout).unwrap();
}

/// Makes the fleet's bucket, and stores each file of the folder under the key that the release gave it.
pub fn fill_bucket(fleet: &Fleet, blobs: &Path) {
    let put = |path: &str, text: &str| run(&mut bucket_request(fleet, "PUT", path, text)).expect(0, &[]);
    put("", "");
    // A worker is ready only once it can read this mark of a prepared bucket.
    put("/gradefleet-store", "gradefleet keeps course files under blobs/, named by their SHA-256 hash.\n");
    for entry in std::fs::read_dir(blobs).unwrap() {
        let entry = entry.unwrap();
        let file_name = entry.file_name().into_string().unwrap();
        let path = match file_name.strip_prefix("submission-") {
            Some(name) => format!("/submissions/{name}"),
            None => format!("/blobs/{file_name}"),
        };
        put(&path, &std::fs::read_to_string(entry.path()).unwrap());
    }
}
