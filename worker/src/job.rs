//! One job, from its delivery to its report.

use std::sync::Arc;
use std::time::Instant;

use gradefleet_course::{Bundle, Files, InstanceResult, Revision};
use gradefleet_grader::{Fault, Graded, Grader, Submission, measure_cpu};
use gradefleet_transport::messages::{Job, KeptRuns, Lane, Outcome, Release, Report, Unreadable, Work, decode};
use gradefleet_transport::{BlobError, BlobName};
use tracing::Instrument;

use crate::{Memory, Shared, capacity, verification};

impl Shared {
    /// Returns once the broker has confirmed the job's report.
    pub(crate) async fn handle(self: Arc<Self>, lane: Lane, body: Vec<u8>, redelivered: bool) {
        let decoded = decode::<Job>(&body);
        drop(body);
        match decoded {
            Ok(job) => {
                // At the highest level, so that the id is on every line whatever the filter.
                let span = match &job.work {
                    Work::Grade { submission, .. } => {
                        tracing::error_span!("job", course = job.course, submission, attempt = job.ticket.attempt)
                    }
                    Work::Inspect { .. } => {
                        tracing::error_span!("job", course = job.course, inspection = job.ticket.job)
                    }
                };
                self.work_and_report(lane, job, redelivered).instrument(span).await;
            }
            Err(error) => {
                tracing::error!("cannot read a job: {error}");
                let Unreadable::Newer { ticket, .. } = &error else { return };
                self.outdated.send_replace(Some(error.to_string()));
                self.stopping.cancel();
                if let Some(ticket) = ticket.clone() {
                    self.report(&Report::Released { ticket, reason: Release::ShuttingDown }).await;
                }
            }
        }
    }

    async fn work_and_report(self: &Arc<Self>, lane: Lane, job: Job, redelivered: bool) {
        let ticket = job.ticket.clone();
        let _heartbeat = (!redelivered).then(|| HeartbeatGuard::new(self, &ticket.job));
        let received_at = Instant::now();
        let ending = match redelivered {
            true => Err(Release::Redelivered),
            false => {
                self.grace_expired.run_until_cancelled(self.work(lane, job)).await.unwrap_or(Err(Release::ShuttingDown))
            }
        };
        let label = match &ending {
            // Anyone may read the metric, and a verdict may be withheld.
            Ok(Outcome::Graded { result, .. }) if result.grade.score.is_some() => "graded",
            Ok(Outcome::Graded { .. }) => "grader_error",
            Ok(Outcome::Screened { .. }) => "screened",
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
            Ok(outcome) => {
                let slot_ms = if lane == Lane::Solve { received_at.elapsed().as_millis() as u32 } else { 0 };
                Report::Finished { ticket, outcome, slot_ms }
            }
            Err(reason) => Report::Released { ticket, reason },
        };
        self.report(&report).await;
    }

    async fn work(self: &Arc<Self>, lane: Lane, mut job: Job) -> Result<Outcome, Release> {
        job.distrusted.iter().for_each(|checker| self.grader.disable_fast_path(*checker));
        let turn = self.stopping.run_until_cancelled(self.turns.wait_for(lane, &job)).await;
        let _turn = turn.ok_or(Release::ShuttingDown)?.ok_or(Release::NotNow)?;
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
        tracing::info!("job started");
        if job.announce {
            self.report(&Report::Started { ticket: job.ticket, worker: self.name.clone() }).await;
        }
        self.run(lane, job.work, files).await
    }

    async fn run(self: &Arc<Self>, lane: Lane, work: Work, files: Files) -> Result<Outcome, Release> {
        let running = self.metrics.running.with_label_values(&[lane.as_str()]);
        let _timer = self.metrics.seconds.with_label_values(&[lane.as_str()]).start_timer();
        let throttle_level = self.throttle.level();
        let (shared, span) = (self.clone(), tracing::Span::current());
        running.inc();
        let done =
            tokio::task::spawn_blocking(move || span.in_scope(|| perform(&shared.grader, shared.memory, work, &files)));
        let done = done.await.unwrap_or_else(|panic| Err(Fault::new(format!("the grader crashed: {panic}"))));
        running.dec();
        self.metrics.take_counts(self.grader.counters());
        match done {
            Ok(outcome) => Ok(outcome),
            Err(Fault { cause, is_starvation: false }) => Ok(Outcome::Fault { message: cause }),
            Err(Fault { cause, is_starvation: true }) => {
                tracing::warn!("{cause}; handing the job back, and running fewer models for a while");
                self.throttle.tighten(throttle_level);
                Err(Release::NotNow)
            }
        }
    }
}

fn perform(grader: &Grader, memory: Memory, work: Work, files: &Files) -> Result<Outcome, Fault> {
    match work {
        Work::Grade { task, content, only_screen: true, .. } => {
            let error = if memory.shortfall(&task).is_some() { None } else { grader.screen(&task, files, &content)? };
            Ok(Outcome::Screened { error })
        }
        Work::Grade { submission, task, content, own_runs, shared_runs, .. } => {
            let (graded, cpu) = measure_cpu(|| match memory.shortfall(&task) {
                Some(cause) => {
                    Ok(Graded { result: InstanceResult::grader_error(&task.instance, cause), kept_runs: None })
                }
                None => grader.grade(
                    &task,
                    files,
                    Submission { id: &submission, content: &content, kept_runs: [&own_runs, &shared_runs] },
                ),
            });
            let Graded { result, kept_runs } = graded?;
            let kept_runs = kept_runs
                .map(|kept| KeptRuns { content: kept.content, serves_all_instances: kept.serves_all_instances });
            Ok(Outcome::Graded { result: Box::new(InstanceResult { seconds: cpu.as_secs_f64(), ..result }), kept_runs })
        }
        Work::Inspect { manifest, verify } => {
            let bundle = match Revision::open(manifest) {
                Ok(revision) => Bundle { revision, files: files.clone() },
                Err(faults) => return Ok(Outcome::Inspected { faults, warnings: Vec::new(), toolchain: None }),
            };
            match capacity::inspect(grader, memory, &bundle)? {
                Outcome::Inspected { faults, mut warnings, toolchain } if verify && faults.is_empty() => {
                    warnings.extend(verification::report(grader, &bundle)?);
                    Ok(Outcome::Inspected { faults, warnings, toolchain })
                }
                outcome => Ok(outcome),
            }
        }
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
