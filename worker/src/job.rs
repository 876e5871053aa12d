//! One job, from its delivery to its acknowledgement.

use std::sync::Arc;

use gradefleet_course::{Files, InstanceResult, Revision};
use gradefleet_grader::{Fault, Grader};
use gradefleet_transport::messages::{Job, Lane, Outcome, Release, Report, Unreadable, Work, decode};
use gradefleet_transport::{BlobError, BlobName, Delivery};
use tracing::Instrument;

use crate::{CHECK_THREADS, Memory, Shared, capacity, mebibytes};

/// Reading a solution takes memory in proportion to its size, so a large one counts as several.
const BYTES_PER_CHECK_THREAD: usize = 256 << 10;

impl Shared {
    /// The job is acknowledged only after its report is confirmed, so a crash at any point loses nothing.
    pub(crate) async fn handle(self: Arc<Self>, lane: Lane, Delivery { body, redelivered, receipt }: Delivery) {
        let decoded = decode::<Job>(&body);
        drop(body);
        match decoded {
            Ok(job) => {
                // At the highest level, so that the id is on every line whatever the filter.
                let span = match &job.work {
                    Work::Grade { submission, .. } => {
                        tracing::error_span!("job", submission, attempt = job.ticket.attempt)
                    }
                    Work::Inspect { .. } => tracing::error_span!("job", inspection = job.ticket.job),
                };
                self.work_and_report(lane, job, redelivered).instrument(span).await;
            }
            Err(error) => {
                tracing::error!("cannot read a job: {error}");
                if let Unreadable::Newer { ticket: Some(ticket), .. } = error {
                    self.report(&Report::Released { ticket, reason: Release::NotNow }).await;
                }
            }
        }
        receipt.ack().await;
    }

    async fn work_and_report(self: &Arc<Self>, lane: Lane, job: Job, redelivered: bool) {
        let ticket = job.ticket.clone();
        let _heartbeat = (!redelivered).then(|| HeartbeatGuard::new(self, &ticket.job));
        let ending = match redelivered {
            true => Err(Release::Redelivered),
            false => {
                self.grace_expired.run_until_cancelled(self.work(lane, job)).await.unwrap_or(Err(Release::ShuttingDown))
            }
        };
        let label = match &ending {
            Ok(Outcome::Graded { result, .. }) => result.grade.verdict.as_str(),
            Ok(Outcome::Inspected { .. }) => "inspected",
            Ok(Outcome::Fault { message }) => {
                tracing::error!("the job failed: {message}");
                "fault"
            }
            Err(_) => "released",
        };
        tracing::info!(outcome = label, "job ended");
        self.metrics.jobs.with_label_values(&[lane.as_str(), label]).inc();
        let report = match ending {
            Ok(outcome) => Report::Finished { ticket, outcome },
            Err(reason) => Report::Released { ticket, reason },
        };
        self.report(&report).await;
    }

    async fn work(self: &Arc<Self>, lane: Lane, mut job: Job) -> Result<Outcome, Release> {
        job.distrusted.iter().for_each(|checker| self.grader.disable_fast_path(*checker));
        let weight = match (&job.work, lane) {
            (Work::Grade { content, stored_content, .. }, Lane::Check) => {
                let bytes = stored_content.map_or(content.len(), |stored| stored.bytes);
                CHECK_THREADS.min(1 + (bytes / BYTES_PER_CHECK_THREAD) as u32)
            }
            _ => 1,
        };
        let model_bytes = match (&job.work, lane) {
            (Work::Grade { task, .. }, Lane::Solve) if self.memory.shortfall(task).is_none() => {
                task.run.memory_limit_bytes.min(self.memory.for_models())
            }
            _ => 0,
        };
        let turn = async {
            let slot = self.capacity[lane as usize].acquire_many(weight).await;
            let memory = self.model_memory.acquire_many(mebibytes(model_bytes)).await;
            if job.alone {
                (slot, memory, None, Some(self.exclusive.write().await))
            } else {
                (slot, memory, Some(self.exclusive.read().await), None)
            }
        };
        let _turn = self.stopping.run_until_cancelled(turn).await.ok_or(Release::ShuttingDown)?;
        let files = match self.files.fetch(job.work.files()).await {
            Ok(files) => files,
            Err(error @ BlobError::Unavailable(_)) => {
                tracing::warn!("{error}");
                return Err(Release::NotNow);
            }
            Err(error) => return Ok(Outcome::Fault { message: error.to_string() }),
        };
        if let Work::Grade { content, stored_content: Some(stored), .. } = &mut job.work {
            // The ledger has the content too, and the job's next delivery will carry it.
            let fetched = self.files.store.read_verified(BlobName::Submission(stored.name), stored.hash).await;
            *content = fetched.map_err(|error| {
                tracing::warn!("cannot fetch the submission: {error}");
                Release::NotNow
            })?;
        }
        if job.announce {
            self.report(&Report::Started(job.ticket)).await;
        }
        let running = self.metrics.running.with_label_values(&[lane.as_str()]);
        let timer = self.metrics.seconds.with_label_values(&[lane.as_str()]).start_timer();
        let (shared, span) = (self.clone(), tracing::Span::current());
        running.inc();
        let done = tokio::task::spawn_blocking(move || {
            span.in_scope(|| perform(&shared.grader, shared.memory, job.work, &files))
        })
        .await;
        // More checks are under way than there are slots, and they share them.
        let share = (f64::from(self.slots) / running.get() as f64).min(1.0);
        running.dec();
        self.metrics.take_counts(self.grader.counters());
        let seconds = timer.stop_and_record() * share;
        let mut done = done.unwrap_or_else(|panic| Err(Fault(format!("the grader crashed: {panic}"))));
        if let Ok(Outcome::Graded { result }) = &mut done {
            result.seconds = seconds;
        }
        Ok(done.unwrap_or_else(|Fault(message)| Outcome::Fault { message }))
    }
}

fn perform(grader: &Grader, memory: Memory, work: Work, files: &Files) -> Result<Outcome, Fault> {
    match work {
        Work::Grade { task, content, .. } => {
            let result = match memory.shortfall(&task) {
                Some(shortfall) => InstanceResult::grader_error(&task.instance, shortfall),
                None => grader.grade(&task, files, &content)?,
            };
            Ok(Outcome::Graded { result: Box::new(result) })
        }
        Work::Inspect { manifest } => match Revision::open(manifest) {
            Ok(revision) => capacity::inspect(grader, memory, &revision, files),
            Err(faults) => Ok(Outcome::Inspected { faults, warnings: Vec::new() }),
        },
    }
}

/// Keeps a job in the heartbeats while it lives.
struct HeartbeatGuard<'a> {
    shared: &'a Shared,
    job: String,
}

impl<'a> HeartbeatGuard<'a> {
    fn new(shared: &'a Shared, job: &str) -> Self {
        *shared.held.lock().entry(job.to_owned()).or_default() += 1;
        Self { shared, job: job.to_owned() }
    }
}

impl Drop for HeartbeatGuard<'_> {
    fn drop(&mut self) {
        let mut held = self.shared.held.lock();
        if let Some(copies) = held.remove(&self.job).filter(|copies| *copies > 1) {
            held.insert(self.job.clone(), copies - 1);
        }
    }
}
