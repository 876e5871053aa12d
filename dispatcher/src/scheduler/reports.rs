//! Turns what the workers and the broker report, and their silence, into changes to the jobs' rows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::{CourseId, JobId};
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::shares::Usage;
use gradefleet_ledger::{Connection, Result};
use gradefleet_transport::messages::{Lane, Outcome, Release, Report, Ticket};
use prometheus::IntCounterVec;

use super::life::{Action, Cause, Event, Life, State};
use super::sweeper::Sweep;
use super::{Cancellation, Conditions};

/// A job whose result was cached still takes its turn in the broker and the ledger.
const LEAST_CHARGE_MICROS: i64 = 200;

/// All that has been learnt about jobs since the last transaction.
#[derive(Clone, Copy, Default)]
pub(super) struct JobEvents<'a> {
    pub reports: &'a [Report],
    pub confirmed: &'a [Ticket],
    pub unsent: &'a [Ticket],
    pub sweep: Option<Sweep>,
    /// It is alone in its transaction.
    pub cancellation: Option<&'a Cancellation>,
    /// Whether a job may be due in a lane that nothing else in this transaction touches.
    pub may_have_due_jobs: bool,
}

/// A job whose row has changed but is not stored yet. It has an outcome once it is done.
pub(super) struct Changed {
    pub job: JobRow,
    pub outcome: Option<Outcome>,
}

impl<'a> JobEvents<'a> {
    /// Each with the outcome that came with it, if one did.
    fn each(self, distrusted: &[ContentHash]) -> Vec<(&'a Ticket, Event, Option<&'a Outcome>)> {
        let confirmed =
            self.confirmed.iter().map(|ticket| (ticket, Event::BrokerConfirmed { delivery: ticket.attempt }, None));
        let unsent = self.unsent.iter().map(|ticket| (ticket, Event::BrokerFailed { delivery: ticket.attempt }, None));
        let reported = self.reports.iter().filter_map(|report| match report {
            Report::Holding(_) | Report::Heartbeat { .. } => None,
            Report::Started { ticket, .. } => Some((ticket, Event::Started { delivery: ticket.attempt }, None)),
            Report::Released { ticket, reason } => {
                Some((ticket, Event::Released { delivery: ticket.attempt, reason: *reason }, None))
            }
            Report::Finished { ticket, outcome, .. } => {
                Some((ticket, event_of(ticket, outcome, distrusted), Some(outcome)))
            }
        });
        confirmed.chain(unsent).chain(reported).collect()
    }

    /// The jobs that workers say they hold, each with the worker's name.
    fn held(self) -> BTreeMap<JobId, &'a str> {
        let lists = self.reports.iter().filter_map(|report| match report {
            Report::Holding(jobs) => Some((&jobs[..], "")),
            Report::Heartbeat { worker, jobs, .. } => Some((&jobs[..], &**worker)),
            Report::Started { ticket, worker } => Some((std::slice::from_ref(&ticket.job), &**worker)),
            Report::Released { .. } | Report::Finished { .. } => None,
        });
        lists.flat_map(|(jobs, worker)| jobs.iter().map(move |job| (job.into(), worker))).collect()
    }

    /// The slots of each worker that has sent a heartbeat.
    pub fn workers(self) -> BTreeMap<&'a str, u16> {
        let slots = |report: &'a Report| match report {
            Report::Heartbeat { worker, slots, .. } => Some((&**worker, *slots)),
            _ => None,
        };
        self.reports.iter().filter_map(slots).collect()
    }

    /// What the courses have used for those jobs. A program that sleeps uses no CPU but keeps a slot, so a job is charged
    /// at least half of its time there.
    pub fn usage(self, changed: &[Changed]) -> BTreeMap<(CourseId, Lane), Usage> {
        let jobs = BTreeMap::from_iter(changed.iter().map(|change| (&*change.job.id, &change.job)));
        let mut used = BTreeMap::<_, Usage>::new();
        for report in self.reports {
            let Report::Finished { ticket, outcome, slot_ms } = report else { continue };
            let Some(job) = jobs.get(&*ticket.job) else { continue };
            let cpu_micros =
                if let Outcome::Graded { result, .. } = outcome { (result.seconds * 1e6) as i64 } else { 0 };
            let usage = used.entry((job.course.clone(), job.lane)).or_default();
            usage.jobs += 1;
            usage.cpu_micros += cpu_micros;
            let slot_micros = i64::from(*slot_ms) * 1000;
            usage.charged_micros += cpu_micros.max(slot_micros / 2).max(LEAST_CHARGE_MICROS);
        }
        used
    }
}

/// Every job that these events may change.
pub(super) async fn jobs_concerned(connection: &mut Connection, events: JobEvents<'_>) -> Result<BTreeSet<JobId>> {
    let mut concerned = find_silent_jobs(connection, events.sweep).await?;
    concerned.extend(events.each(&[]).into_iter().map(|(ticket, ..)| JobId::from(&ticket.job)));
    concerned.extend(events.held().into_keys());
    Ok(concerned)
}

/// What a job's life is followed with.
#[derive(Clone, Copy)]
pub(super) struct Tracker<'a> {
    pub allowed_tries: i64,
    pub conditions: &'a Conditions,
    pub retries: &'a IntCounterVec,
}

pub(super) async fn apply(
    tracker: Tracker<'_>,
    connection: &mut LockedLearners<'_>,
    events: JobEvents<'_>,
    concerned: &BTreeSet<JobId>,
    distrusted: &[ContentHash],
) -> Result<Vec<Changed>> {
    // A repeated or late report finds its job done or gone, and changes nothing.
    let open = jobs::lock(connection, concerned).await?.into_iter().filter(|job| job.state != JobState::Done);
    let mut untouched: BTreeMap<JobId, JobRow> = open.map(|job| (job.id.clone(), job)).collect();
    let held = events.held();
    jobs::mark_heard(connection, &held).await?;
    let mut changes: BTreeMap<JobId, Changed> = BTreeMap::new();
    for (ticket, event, outcome) in events.each(distrusted) {
        let id = JobId::from(&ticket.job);
        changes.extend(untouched.remove_entry(&id).map(|(id, job)| (id, Changed { job, outcome: None })));
        let Some(change) = changes.get_mut(&id) else { continue };
        let is_from_worker = !matches!(event, Event::BrokerConfirmed { .. } | Event::BrokerFailed { .. });
        if is_from_worker && life_of(&change.job).is_out_on(ticket.attempt) {
            tracker.conditions.overtaken_at[change.job.lane as usize].fetch_max(change.job.due_at, Relaxed);
        }
        if matches!(event, Event::Started { .. }) {
            let submission = change.job.grading().map(|grading| &*grading.submission);
            tracing::info!(course = &*change.job.course, submission, worker = held.get(&id), "started");
        }
        change.undergo(tracker, event, outcome);
    }
    // This looks again, since a job may have been heard of before it was locked.
    for id in find_silent_jobs(connection, events.sweep.filter(|_| !untouched.is_empty())).await? {
        let Some(job) = untouched.remove(&id) else { continue };
        let broker_failed = job.due_at <= tracker.conditions.broker_failed_at.load(Relaxed);
        changes.entry(id).or_insert(Changed { job, outcome: None }).undergo(
            tracker,
            Event::FellSilent { broker_failed },
            None,
        );
    }
    Ok(changes.into_values().collect())
}

fn event_of(ticket: &Ticket, outcome: &Outcome, distrusted: &[ContentHash]) -> Event {
    match outcome {
        Outcome::Fault { .. } => Event::Faulted { delivery: ticket.attempt },
        Outcome::Graded { result, .. } if result.fast_checker.is_some_and(|checker| distrusted.contains(&checker)) => {
            Event::FinishedUnsoundly { delivery: ticket.attempt }
        }
        Outcome::Graded { .. } | Outcome::Screened { .. } | Outcome::Inspected { .. } => Event::Finished,
    }
}

async fn find_silent_jobs(connection: &mut Connection, sweep: Option<Sweep>) -> Result<BTreeSet<JobId>> {
    let mut silent = BTreeSet::new();
    let Some(sweep) = sweep else { return Ok(silent) };
    for lane in Lane::ALL {
        let left_if_sent_before = sweep.left_if_sent_before[lane as usize];
        silent.extend(jobs::find_without_heartbeat(connection, lane, left_if_sent_before, sweep.heard_before).await?);
    }
    Ok(silent)
}

impl Changed {
    /// `reported` is the outcome that came with the event, if one did.
    fn undergo(&mut self, tracker: Tracker, event: Event, reported: Option<&Outcome>) {
        let before = life_of(&self.job);
        let (life, action) = before.after(event, tracker.allowed_tries);
        let job = &mut self.job;
        store_life(job, life);
        if (before.state, life.state) == (State::Sending, State::Sent) {
            job.due_at = tracker.conditions.clock.now();
        }
        let submission = job.grading().map(|grading| grading.submission.to_string());
        match action {
            Action::Nothing => {}
            Action::StoreResult => self.outcome = reported.cloned(),
            Action::SendAgain { cause, delay_ms } => {
                let reason: &str = cause.into();
                tracing::info!(submission, reason, tries = life.tries_used, "sending a job again");
                tracker.retries.with_label_values(&[reason]).inc();
                job.due_at = tracker.conditions.clock.now() + delay_ms;
                // The blob store may have lost the content.
                job.bypasses_store |= matches!(event, Event::Released { reason: Release::NotNow, .. });
            }
            Action::GiveUp { cause } => {
                let cause = match (cause, reported) {
                    (Cause::Fault, Some(Outcome::Fault { message })) => message,
                    _ => "the worker that ran it died",
                };
                let message = format!("gave up after {} tries; on the last, {cause}", life.tries_used);
                tracing::error!(submission, "{message}");
                self.outcome = Some(Outcome::Fault { message });
            }
        }
    }
}

fn life_of(job: &JobRow) -> Life {
    let state = match job.state {
        JobState::Held | JobState::Ready => State::Waiting,
        JobState::Sending => State::Sending,
        JobState::Sent => State::Sent,
        JobState::Started => State::Started,
        JobState::Done => State::Done,
    };
    Life { state, delivery: job.delivery, tries_used: job.tries_used }
}

fn store_life(job: &mut JobRow, life: Life) {
    job.state = match life.state {
        State::Waiting if job.state == JobState::Held => JobState::Held,
        State::Waiting => JobState::Ready,
        State::Sending => JobState::Sending,
        State::Sent => JobState::Sent,
        State::Started => JobState::Started,
        State::Done => JobState::Done,
    };
    job.tries_used = life.tries_used;
    job.delivery = life.delivery;
}
