//! Taking a submission in.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{MAX_SUBMISSION_BYTES, Status, Submission, SubmissionRequest};
use gradefleet_course::{ContentHash, PartRef, Purpose, show_size};
use gradefleet_ledger::contents::Content;
use gradefleet_ledger::ids::MarkKey;
use gradefleet_ledger::submissions::{self, Idempotency, NewSubmission};
use gradefleet_marking::Results;
use gradefleet_transport::ReplyAddress;
use gradefleet_transport::messages::Lane;
use jiff::Timestamp;
use tokio::time::Instant;

use super::catalog::{Catalog, CourseView, names_of};
use super::fields::{check_name, decode_base64, timestamp};
use super::submissions::{Submissions, as_queued, as_seen_by, reply_for};
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};
use crate::Tuning;
use crate::budget::{ORDINARY_BODY_BYTES, Reservation, decode_in_turn};
use crate::metrics::{Metrics, part_labels};
use crate::scheduler::{Admitted, Application, PartRules, Refusal, Scheduler, Waiters};

/// How far a backend's clock may be ahead of ours.
const CLOCK_SKEW_MS: i64 = 24 * 3600 * 1000;
const STORING_TIMEOUT: Duration = Duration::from_secs(40);

/// What a way in adds to a request.
#[derive(Clone, Default)]
pub(crate) struct Handling<'a> {
    pub idempotency_key: Option<&'a str>,
    /// How long to wait for the grade.
    pub wait: Duration,
    /// Where to publish the grade, for a request that came by AMQP.
    pub reply: Option<&'a ReplyAddress>,
    /// For the memory that the request takes until it is stored.
    pub reservation: Arc<Reservation>,
}

fn content_of(text: Option<String>, encoded: Option<String>) -> ServiceResult<Content> {
    let bytes = match (text, encoded) {
        (Some(text), None) => text.into_bytes(),
        (None, Some(encoded)) => decode_base64("content_base64", &encoded)?,
        _ => return Err(ServiceError::invalid("give exactly one of the fields `content` and `content_base64`")),
    };
    if bytes.len() > MAX_SUBMISSION_BYTES {
        let detail = format!("`content` has {} bytes, but a submission may be 8 MiB at most", bytes.len());
        return Err(ServiceError::new(ErrorKind::TooLarge, detail));
    }
    Ok(Content::new(bytes))
}

fn check_request(
    caller: &Caller,
    view: &CourseView,
    request: SubmissionRequest,
    handling: Handling,
) -> ServiceResult<Application> {
    let revision = &view.revision;
    let learner =
        caller.acting_for(request.learner)?.ok_or_else(|| ServiceError::invalid("the field `learner` is missing"))?;
    check_name("learner", &learner)?;
    let content = content_of(request.content, request.content_base64)?;
    let stated_at = request.submitted_at.map(Timestamp::as_millisecond);
    let now = view.clock.now();
    if stated_at.is_some() && caller.learner().is_some() {
        return Err(ServiceError::new(ErrorKind::Forbidden, "`submitted_at` cannot be given with a learner's token"));
    } else if stated_at.is_some_and(|time| !(0..now + CLOCK_SKEW_MS).contains(&time)) {
        return Err(ServiceError::invalid("`submitted_at` is before 1970, or more than a day in the future"));
    }
    handling.idempotency_key.map(|key| check_name("Idempotency-Key", key)).transpose()?;
    let idempotency = handling.idempotency_key.map(|key| {
        let hash = ContentHash::of_json(&(&learner, &request.part, content.hash(), stated_at));
        // A request that names no solver keeps the hash that is already stored for its key.
        let hash = request.solver.as_ref().map_or(hash, |solver| ContentHash::of_json(&(hash, solver)));
        // Each learner's keys are their own, so that nobody can block or probe another's.
        let owner = caller.learner().cloned().unwrap_or_default();
        Idempotency { key: format!("{owner}\n{key}"), request_hash: hash.to_string() }
    });
    let named =
        revision.course.part(&request.part).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?;
    let PartRef { assignment, part } = named;
    let submitted_at = stated_at.unwrap_or(now);
    if view.is_archived() {
        return Err(
            ServiceError::new(ErrorKind::Forbidden, "this course is archived, and takes no work").by_rule("archived")
        );
    } else if !assignment.schedule.has_opened(submitted_at.min(now))
        && !caller.may(&revision.course.id, Permission::TryAssignments)
    {
        return Err(ServiceError::new(ErrorKind::Forbidden, "this assignment has not opened yet").by_rule("opens"));
    }
    let solver = request.solver.map(|solver| part.run.allowed_solver(&solver).map(str::to_owned)).transpose();
    let solver = solver.map_err(|cause| ServiceError::invalid(format!("`solver`: {cause}")))?;
    // With the course in it, no run is ever found for another course's model.
    let identity = part.run_identity(content.bytes(), solver.as_deref());
    let model_hash = identity.map(|identity| ContentHash::of_json(&(&revision.course.id, identity)).to_string().into());
    let submission = NewSubmission {
        id: view.clock.new_id(),
        key: MarkKey { course: (&revision.course.id).into(), learner, part: named.name().into() },
        submitted_at,
        status: if part.kind.is_marked_by_hand() { submissions::Status::Graded } else { submissions::Status::Queued },
        idempotency,
        model_hash,
        solver,
    };
    Ok(Application {
        submission,
        content,
        revision: revision.id.to_string().into(),
        lane: Lane::of(part.kind),
        cases: part.plan(Purpose::Live).len(),
        rules: PartRules {
            assignment: assignment.id.clone(),
            schedule: assignment.schedule.clone(),
            limits: part.limits,
            has_hidden_data: part.has_hidden_data(),
            names: names_of(named),
        },
        reply: handling.reply.cloned(),
        _reservation: handling.reservation,
    })
}

pub(crate) struct Intake {
    pub(super) catalog: Catalog,
    pub(super) submissions: Submissions,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) waiters: Arc<Waiters>,
    pub(super) tuning: Arc<Tuning>,
    pub(super) metrics: Arc<Metrics>,
}

impl Intake {
    /// Answers once the submission is stored durably, and then waits for its grade.
    pub(crate) async fn submit(
        &self,
        caller: &Caller,
        course: &str,
        request: SubmissionRequest,
        handling: Handling<'_>,
    ) -> ServiceResult<Submission> {
        let wait = handling.wait;
        let deadline = Instant::now() + wait;
        let view = self.catalog.view(caller, course).await?;
        let is_large =
            request.content.iter().chain(&request.content_base64).any(|text| text.len() > ORDINARY_BODY_BYTES);
        let check = || check_request(caller, &view, request, handling);
        let application = if is_large { decode_in_turn(check) } else { check() }?;
        let queued = as_queued(&application.submission);
        let may_be_withheld = application.rules.schedule.results != Results::AtOnce;
        let id = queued.id.clone();
        let mut waiter = self.waiters.register(&id);
        if let Admitted::Repeat(earlier) = self.store(application).await? {
            return self.submissions.submission(caller, course, &earlier, wait).await;
        }
        tracing::info!(submission = &*id, course, part = &*queued.part, "accepted");
        self.metrics.submissions.with_label_values(&part_labels(course, &queued.part)).inc();
        let mut latest = reply_for(queued, &view)?;
        // Only the ledger knows of an extension.
        let needs_ledger = latest.late || may_be_withheld;
        let mut may_be_extended = needs_ledger;
        while std::mem::take(&mut may_be_extended)
            || latest.status == Status::Queued && waiter.wait_until(deadline).await
        {
            if let Some(run) = waiter.grade().filter(|_| !needs_ledger) {
                let grade = run.whole.for_learner(view.whole.course.part(&latest.part).ok().map(|part| part.part));
                let status = if grade.score.is_some() { Status::Graded } else { Status::Failed };
                return Ok(Submission { status, revision: Some(run.revision.into()), grade: Some(grade), ..latest });
            }
            match self.submissions.look_up(&view, &id).await {
                Ok(Some(found)) => latest = found,
                // It has been deleted, so no grade will come.
                Ok(None) => break,
                // It is stored, so trouble in reading it back must not look like a refusal.
                Err(_) => {}
            }
        }
        Ok(as_seen_by(caller, latest))
    }

    async fn store(&self, application: Application) -> ServiceResult<Admitted> {
        let answer = tokio::time::timeout(STORING_TIMEOUT, self.scheduler.admit(application)).await.ok().flatten();
        let unstored = || ServiceError::unavailable("the ledger cannot store the submission; send it again");
        answer.ok_or_else(unstored)?.map_err(|refusal| self.refused(refusal))
    }

    fn refused(&self, refusal: Refusal) -> ServiceError {
        let too_many = |detail: String, seconds| ServiceError::new(ErrorKind::TooMany, detail).retry_after(seconds);
        let (tuning, later) = (&self.tuning, "send this one again later");
        let (limit, problem) = match refusal {
            Refusal::KeyReused => {
                return ServiceError::invalid("this `Idempotency-Key` was used before, with another body");
            }
            Refusal::ByCourse(refusal) => {
                let (rule, problem) = refused_by_course(refusal);
                (rule, problem.by_rule(rule))
            }
            Refusal::LearnerStorage => {
                let detail = format!(
                    "a learner may store {} of submissions in a course, and this one would go past that; ask the \
                     course's staff, who can have `dispatcher.learner_storage` raised, or delete the learner's work",
                    show_size(tuning.learner_storage)
                );
                ("learner_storage", ServiceError::new(ErrorKind::TooLarge, detail))
            }
            Refusal::LearnerRate => (
                "learner_per_minute",
                too_many(format!("a learner may submit {} times a minute; {later}", tuning.learner_per_minute), 60),
            ),
            Refusal::LearnerBacklog => (
                "learner_backlog",
                too_many(format!("a learner may have {} submissions waiting; {later}", tuning.learner_backlog), 30),
            ),
            Refusal::WholeBacklog => (
                "backlog",
                ServiceError::unavailable(format!("the backlog is at its limit of {} jobs; {later}", tuning.backlog))
                    .retry_after(60),
            ),
        };
        self.metrics.refusals.with_label_values(&[limit]).inc();
        problem
    }
}

/// With the key of `course.toml` that refuses it.
fn refused_by_course(refusal: gradefleet_marking::Refusal) -> (&'static str, ServiceError) {
    use gradefleet_marking::Refusal::{Attempts, AttemptsPerHour, Closed};
    let forbidden = |detail: String| ServiceError::new(ErrorKind::Forbidden, detail);
    match refusal {
        Closed { since } => ("closes", forbidden(format!("this assignment closed at {:.0}", timestamp(since)))),
        Attempts { limit } => {
            ("attempts", forbidden(format!("no attempt is left of the {limit} that this part allows")))
        }
        AttemptsPerHour { limit, wait_ms } => {
            let seconds = (wait_ms as u32).div_ceil(1000);
            let detail =
                format!("this part allows {limit} attempts an hour; try again in {} min", seconds.div_ceil(60));
            ("attempts_per_hour", ServiceError::new(ErrorKind::TooMany, detail).retry_after(seconds))
        }
    }
}
