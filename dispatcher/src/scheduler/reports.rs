//! Turns what the workers and the broker report, and their silence, into changes to the jobs' rows.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::{Connection, now};
use gradefleet_transport::messages::{Lane, Outcome, Report, Ticket};

use super::Scheduler;
use super::life::{Action, Event, Life, State};
use super::sweeper::Sweep;

/// All that has been learnt about jobs since the last transaction.
#[derive(Clone, Copy, Default)]
pub(super) struct News<'a> {
    pub reports: &'a [Report],
    pub confirmed: &'a [Ticket],
    pub unsent: &'a [Ticket],
    pub sweep: Option<Sweep>,
}

/// A job whose row has changed but is not stored yet. It has an outcome once it is done.
pub(super) struct Changed {
    pub job: JobRow,
    pub outcome: Option<Outcome>,
}

/// Also gives the jobs that must be left to a newer dispatcher, since this one cannot read their revision.
pub(super) async fn apply(
    scheduler: &Scheduler,
    connection: &mut Connection,
    news: News<'_>,
    distrusted: &[ContentHash],
) -> gradefleet_ledger::Result<(Vec<Changed>, Vec<String>)> {
    let mut heard = Vec::new();
    let mut events: Vec<(&Ticket, Event, Option<&Outcome>)> = Vec::new();
    events.extend(
        news.confirmed.iter().map(|ticket| (ticket, Event::BrokerConfirmed { delivery: ticket.attempt }, None)),
    );
    events.extend(news.unsent.iter().map(|ticket| (ticket, Event::BrokerFailed { delivery: ticket.attempt }, None)));
    for report in news.reports {
        match report {
            Report::Holding(held) => heard.extend(held.iter().cloned()),
            Report::Started(ticket) => events.push((ticket, Event::Started { delivery: ticket.attempt }, None)),
            Report::Released { ticket, reason } => {
                events.push((ticket, Event::Released { delivery: ticket.attempt, reason: *reason }, None));
            }
            Report::Finished { ticket, outcome } => {
                events.push((ticket, event_of(ticket, outcome, distrusted), Some(outcome)))
            }
        }
    }
    jobs::mark_heard(connection, &heard).await?;

    // A repeated or late report finds its job done or gone, and changes nothing.
    let named: Vec<String> = events.iter().map(|(ticket, ..)| ticket.job.clone()).collect();
    let open = jobs::by_ids(connection, &named).await?.into_iter().filter(|job| job.state != JobState::Done);
    let mut changes: BTreeMap<String, Changed> =
        open.map(|job| (job.id.clone(), Changed { job, outcome: None })).collect();
    for (ticket, event, outcome) in events {
        let Some(change) = changes.get_mut(&ticket.job) else { continue };
        let is_from_worker = !matches!(event, Event::BrokerConfirmed { .. } | Event::BrokerFailed { .. });
        let is_out = matches!(change.job.state, JobState::Sending | JobState::Sent);
        if is_from_worker && is_out && ticket.attempt == change.job.attempt {
            scheduler.conditions.overtaken_at[change.job.lane() as usize].fetch_max(change.job.due_at, Relaxed);
        }
        change.undergo(scheduler, event, outcome);
    }
    if let Some(sweep) = news.sweep {
        add_silent_jobs(scheduler, connection, sweep, &mut changes).await?;
    }

    let mut changed = Vec::new();
    let mut left = Vec::new();
    for change in changes.into_values() {
        match scheduler.revisions.is_readable(connection, &change.job.course, &change.job.revision).await? {
            true => changed.push(change),
            false => left.push(change.job.id),
        }
    }
    Ok((changed, left))
}

fn event_of(ticket: &Ticket, outcome: &Outcome, distrusted: &[ContentHash]) -> Event {
    match outcome {
        Outcome::Fault { .. } => Event::Faulted { delivery: ticket.attempt },
        Outcome::Graded { result } if result.fast_checker.is_some_and(|checker| distrusted.contains(&checker)) => {
            Event::FinishedUnsoundly { delivery: ticket.attempt }
        }
        Outcome::Graded { .. } | Outcome::Inspected { .. } => Event::Finished,
    }
}

async fn add_silent_jobs(
    scheduler: &Scheduler,
    connection: &mut Connection,
    sweep: Sweep,
    changes: &mut BTreeMap<String, Changed>,
) -> gradefleet_ledger::Result<()> {
    for lane in Lane::ALL {
        let left_if_sent_before = sweep.left_if_sent_before[lane as usize];
        for job in jobs::find_without_heartbeat(connection, lane, left_if_sent_before, sweep.heard_before).await? {
            changes.entry(job.id.clone()).or_insert_with(|| {
                let broker_failed = job.due_at <= scheduler.conditions.broker_failed_at.load(Relaxed);
                let mut change = Changed { job, outcome: None };
                change.undergo(scheduler, Event::FellSilent { broker_failed }, None);
                change
            });
        }
    }
    Ok(())
}

impl Changed {
    /// `reported` is the outcome that came with the event, if one did.
    fn undergo(&mut self, scheduler: &Scheduler, event: Event, reported: Option<&Outcome>) {
        let before = life_of(&self.job);
        let (life, action) = before.after(event, scheduler.tuning.tries.get().into());
        let job = &mut self.job;
        store_life(job, life);
        if (before.state, life.state) == (State::Sending, State::Sent) {
            job.due_at = now();
        }
        match action {
            Action::Nothing => {}
            Action::StoreResult => self.outcome = reported.cloned(),
            Action::SendAgain { cause, delay_ms } => {
                let reason: &str = cause.into();
                tracing::info!(submission = job.submission, reason, tries = life.tries_used, "sending a job again");
                scheduler.metrics.retries.with_label_values(&[reason]).inc();
                job.due_at = now() + delay_ms;
            }
            Action::GiveUp { .. } => {
                let cause = match reported {
                    Some(Outcome::Fault { message }) => message,
                    _ => "the worker that ran it died",
                };
                let message = format!("gave up after {} tries; on the last, {cause}", life.tries_used);
                tracing::error!(submission = job.submission, "{message}");
                self.outcome = Some(Outcome::Fault { message });
            }
        }
    }
}

/// The column `tries` also counts a try that is under way.
fn life_of(job: &JobRow) -> Life {
    let state = match job.state {
        JobState::Held | JobState::Ready => State::Waiting,
        JobState::Sending => State::Sending,
        JobState::Sent if job.started == 1 => State::Started,
        JobState::Sent => State::Sent,
        JobState::Done => State::Done,
    };
    Life { state, delivery: job.attempt, tries_used: job.tries - job.started }
}

fn store_life(job: &mut JobRow, life: Life) {
    job.state = match life.state {
        State::Waiting if job.state == JobState::Held => JobState::Held,
        State::Waiting => JobState::Ready,
        State::Sending => JobState::Sending,
        State::Sent | State::Started => JobState::Sent,
        State::Done => JobState::Done,
    };
    job.started = (life.state == State::Started).into();
    job.tries = life.tries_used + job.started;
    job.attempt = life.delivery;
}
