//! A worker that runs no MiniZinc. It grades one number, by a rule that it finds in the checker.
//!
//! | The checker has | The work `x = N;` or `var N..N: x;` gets |
//! |---|---|
//! | `constraint x = K;` | 1 if N is K, and otherwise `incorrect` |
//! | `MARK=\(x)` or `MARK=\(x + K)` | N + K points, and `incorrect` below 0 |
//!
//! At 99 points, or as a program with no language or file name, it gets a `grader_error`.
//! Other work has an error that is found without the data. Work that ends in [`HOLD`] waits for `finish_held`.
//! A course's file with the word `typo` is refused.

use std::sync::Arc;

use gradefleet_course::{
    ContentHash, CourseError, Diagnostic, InstalledLanguage, InstanceResult, Task, Toolchain, Verdict,
};
use gradefleet_transport::messages::{Job, Lane, Outcome, Report, Work, decode, encode};
use gradefleet_transport::{BlobStore, Delivery, Queue, QueueName};
use tokio::sync::watch;

pub const HOLD: &str = "% hold";
/// It is in the checker's words, as a value of the data might be.
pub const SECRET: &str = "secret-4711";
pub const FAULTY_POINTS: i64 = 99;

pub struct ScriptedWorker {
    queue: Arc<dyn Queue>,
    blobs: Arc<dyn BlobStore>,
    is_holding: watch::Sender<bool>,
}

impl ScriptedWorker {
    pub fn new(queue: Arc<dyn Queue>, blobs: Arc<dyn BlobStore>) -> Self {
        Self { queue, blobs, is_holding: watch::Sender::new(true) }
    }

    pub fn start(self: &Arc<Self>) {
        let queue = self.queue.clone();
        tokio::spawn(async move {
            let heartbeat =
                [encode(&Report::Heartbeat { worker: "scripted".to_owned(), slots: 100, jobs: Vec::new() })];
            loop {
                queue.publish(QueueName::Results, &heartbeat).await.unwrap();
                tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            }
        });
        for lane in Lane::ALL {
            let worker = self.clone();
            tokio::spawn(async move {
                let mut jobs = worker.queue.consume(lane.queue(), u16::MAX).await.unwrap();
                while let Some(delivery) = jobs.next().await {
                    tokio::spawn(worker.clone().answer(delivery));
                }
            });
        }
    }

    /// From now on no work is held, until `hold_again`.
    pub fn finish_held(&self) {
        self.is_holding.send_replace(false);
    }

    pub fn hold_again(&self) {
        self.is_holding.send_replace(true);
    }

    async fn text_of(&self, file: ContentHash) -> String {
        String::from_utf8_lossy(&self.blobs.get(file).await.unwrap()).into_owned()
    }

    async fn answer(self: Arc<Self>, delivery: Delivery) {
        let Job { ticket, work, .. } = decode(&delivery.body).unwrap();
        let outcome = match work {
            Work::Inspect { manifest, .. } => {
                let mut faults = Vec::new();
                for (path, hash) in &manifest.files {
                    let line = self.text_of(*hash).await.lines().position(|line| line.contains("typo"));
                    faults.extend(line.map(|line| CourseError::new(path, Some(line + 1), "it has a typo")));
                }
                Outcome::Inspected { faults, warnings: Vec::new(), toolchain: Some(toolchain()) }
            }
            Work::Grade { content, only_screen: true, .. } => {
                Outcome::Screened { error: number_in(&String::from_utf8_lossy(&content)).err() }
            }
            Work::Grade { task, content, .. } => {
                if content.ends_with(HOLD.as_bytes()) {
                    self.is_holding.subscribe().wait_for(|is_holding| !is_holding).await.unwrap();
                }
                let checker = self.text_of(task.files[task.judge.path()]).await;
                let result = grade(&task, &checker, &String::from_utf8_lossy(&content));
                Outcome::Graded { result: Box::new(result), kept_runs: None }
            }
        };
        self.queue
            .publish(QueueName::Results, &[encode(&Report::Finished { ticket, outcome, slot_ms: 0 })])
            .await
            .unwrap();
        delivery.receipt.ack().await;
    }
}

fn toolchain() -> Toolchain {
    let language = |name: &str, main: &str| InstalledLanguage {
        name: name.to_owned(),
        version: format!("{name} 47.11"),
        packages: format!("<{name}lib> 1.0"),
        main: main.to_owned(),
    };
    Toolchain {
        minizinc: "2.8.15".to_owned(),
        solvers: vec!["gecode 6.3.0".to_owned()],
        languages: vec![language("cpp", "main.cpp"), language("python", "main.py")],
    }
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

fn number_in(work: &str) -> Result<i64, String> {
    let number = between(work, "x = ", ";").or_else(|| between(work, "..", ":"));
    number.and_then(|number| number.parse().ok()).filter(|_| !work.contains("typo")).ok_or("it has a typo".to_owned())
}

fn grade(task: &Task, checker: &str, work: &str) -> InstanceResult {
    let instance = &task.instance;
    let number = match number_in(work) {
        Ok(number) => number,
        Err(error) => {
            let verdict = if task.kind.is_run() { Verdict::ModelError } else { Verdict::BadInput };
            return InstanceResult::error(instance, verdict, Diagnostic::error(error)).without_data();
        }
    };
    if task.kind.uses_language() && task.label.is_empty() {
        return InstanceResult::grader_error(instance, "the job does not name the program's language");
    }
    let points = number + between(checker, "MARK=\\(x + ", ")").map_or(0, |bonus| bonus.parse().unwrap());
    if points == FAULTY_POINTS {
        return InstanceResult::grader_error(instance, "the checker gave no verdict");
    }
    let score = match between(checker, "constraint x = ", ";") {
        Some(answer) => (number.to_string() == answer).then_some(1.0),
        None => (points >= 0).then(|| (points as f64 / instance.marking.marks.as_ref().unwrap()[0]).min(1.0)),
    };
    let verdict = if score.is_some() { Verdict::Correct } else { Verdict::Incorrect };
    let mut result = InstanceResult::new(instance, verdict, format!("the checker saw {SECRET}"));
    result.grade.score = score.or(Some(0.0));
    result
}
