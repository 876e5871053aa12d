//! Taking a submission in.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{MAX_SUBMISSION_BYTES, Role, Status, Submission, SubmissionRequest, Withheld};
use gradefleet_course::{ContentHash, Part, Screening, WorkLabel, show_size};
use gradefleet_ledger::contents::Content;
use gradefleet_ledger::ids::{CourseId, LearnerKey, SubmissionId};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::submissions::{self, Idempotency, NewSubmission, SubmissionRow};
use gradefleet_ledger::{Clock, Ledger, notices};
use gradefleet_transport::ReplyAddress;
use jiff::Timestamp;
use tokio::time::Instant;

use crate::Tuning;
use crate::budget::{ORDINARY_BODY_BYTES, Reservation, decode_in_turn};
use crate::metrics::{Metrics, part_labels};
use crate::records::extensions::Deadlines;
use crate::scheduler::{Admitted, FirstGrade, PendingSubmission, Refusal, Scheduler, Waiter, Waiters};
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::fields::{check_name, decode_base64, timestamp};
use crate::service::people::audit::Action;
use crate::service::submissions::reading::Submissions;
use crate::service::submissions::view::SubmissionView;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

/// How far a backend's clock may be ahead of ours.
const CLOCK_SKEW_MS: i64 = 24 * 3600 * 1000;
const STORING_TIMEOUT: Duration = Duration::from_secs(40);

/// What a way in adds to a request.
#[derive(Clone, Default)]
pub(crate) struct Handling<'a> {
    pub idempotency_key: Option<&'a str>,
    /// How long to wait for the grade.
    pub wait: Duration,
    pub withheld: Withheld,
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

/// A request that is sound in itself. Whether the course takes it depends on the course's edition.
struct SoundRequest {
    key: LearnerKey,
    part: String,
    solver: Option<String>,
    label: WorkLabel,
    content: Content,
    submitted_at: i64,
    idempotency: Option<Idempotency>,
}

fn check_request(
    caller: &Caller,
    course: CourseId,
    request: SubmissionRequest,
    idempotency_key: Option<&str>,
    now: i64,
) -> ServiceResult<SoundRequest> {
    let learner =
        caller.acting_for(request.learner)?.ok_or_else(|| ServiceError::invalid("the field `learner` is missing"))?;
    check_name("learner", &learner)?;
    let content = content_of(request.content, request.content_base64)?;
    let stated_at = request.submitted_at.map(Timestamp::as_millisecond);
    if stated_at.is_some() && !caller.may(&course, Permission::HandInForOthers) {
        return Err(ServiceError::new(ErrorKind::Forbidden, "`submitted_at` cannot be given with a learner's token"));
    } else if stated_at.is_some_and(|time| !(0..now + CLOCK_SKEW_MS).contains(&time)) {
        return Err(ServiceError::invalid("`submitted_at` is before 1970, or more than a day in the future"));
    }
    request.language.as_deref().map(|language| check_name("language", language)).transpose()?;
    let label = WorkLabel::new(request.language.as_deref(), request.file_name.as_deref());
    idempotency_key.map(|key| check_name("Idempotency-Key", key)).transpose()?;
    let idempotency = idempotency_key.map(|key| {
        let hash = ContentHash::of_json(&(&learner, &request.part, content.hash(), stated_at));
        // A request that names neither keeps the hash that is already stored for its key.
        let choices = request.solver.iter().chain(&label.language);
        let hash = choices.fold(hash, |hash, choice| ContentHash::of_json(&(hash, choice)));
        // Each learner's keys are their own, so that nobody can block or probe another's.
        let owner = caller.learner().cloned().unwrap_or_default();
        Idempotency { key: format!("{owner}\n{key}"), request_hash: hash.to_string() }
    });
    Ok(SoundRequest {
        key: LearnerKey { course, learner },
        part: request.part,
        solver: request.solver,
        label,
        content,
        submitted_at: stated_at.unwrap_or(now),
        idempotency,
    })
}

fn check_by_course(
    caller: &Caller,
    view: &CourseView,
    request: &SoundRequest,
    handling: &Handling,
    clock: &Clock,
) -> ServiceResult<PendingSubmission> {
    let SoundRequest { key, content, submitted_at, .. } = request;
    let known = view.requested_part(&request.part)?;
    let part = known.part;
    let forbidden = |detail, rule| Err(ServiceError::new(ErrorKind::Forbidden, detail).by_rule(rule));
    if view.is_archived() {
        return forbidden("this course is archived, and takes no work", "archived");
    }
    if !known.assignment.schedule.has_opened(view.now.min(*submitted_at))
        && !caller.may(&key.course, Permission::TryAssignments)
    {
        return forbidden("this assignment has not opened yet", "opens");
    }
    let solver = request.solver.as_ref().map(|solver| part.run.allowed_solver(solver).map(str::to_owned)).transpose();
    let solver = solver.map_err(|cause| ServiceError::invalid(format!("`solver`: {cause}")))?;
    let label = label_for(part, &request.label)?;
    // With the course in it, no run is ever found for another course's model.
    let identity = part.run_identity(content.bytes(), solver.as_deref(), &label);
    let model_hash = identity.map(|identity| ContentHash::of_json(&(&key.course, identity)).to_string().into());
    let is_graded = !part.kind.is_marked_by_hand();
    let submission = NewSubmission {
        id: clock.new_id(),
        key: key.on(known.id()),
        submitted_at: *submitted_at,
        status: if is_graded { submissions::Status::Queued } else { submissions::Status::Graded },
        is_screened: is_graded && known.embargo().may_withhold_new_work(view.now),
        idempotency: request.idempotency.clone(),
        model_hash,
        solver,
        label,
    };
    let mut audit_entry = None;
    if matches!(caller, Caller::Member { role: Role::Instructor, .. }) {
        let subject = format!("{} for {}, as of {:.0}", submission.id, known.name(), timestamp(*submitted_at));
        audit_entry = Some(caller.audit_entry(clock, Action::HandIn.on(&subject).for_learner(&key.learner)));
    }
    Ok(PendingSubmission {
        submission,
        content: content.clone(),
        edition: view.edition.clone(),
        audit_entry,
        reply: handling.reply.cloned(),
        _reservation: handling.reservation.clone(),
    })
}

/// Clients name their file whatever the part takes, so that is no fault.
fn label_for(part: &Part, label: &WorkLabel) -> ServiceResult<WorkLabel> {
    let checked = match &label.language {
        Some(language) if part.kind.uses_language() => part.run.check_language(language),
        Some(_) => Err(format!("this part takes a {}, and no program", part.kind.noun())),
        None => Ok(()),
    };
    checked.map_err(|cause| ServiceError::invalid(format!("`language`: {cause}")))?;
    Ok(if part.kind.uses_language() { label.clone() } else { WorkLabel::default() })
}

/// A submission as the ledger has it right after it is stored.
fn as_stored(new: &NewSubmission) -> SubmissionRow {
    SubmissionRow {
        id: new.id.clone(),
        learner: new.key.learner.clone(),
        part: new.key.part.clone(),
        status: new.status,
        submitted_at: new.submitted_at,
        revision: None,
        grade: None,
        checker_errored: false,
        cancelled: false,
        screening: if new.is_screened { Screening::Pending } else { Screening::NotNeeded },
        screening_error: None,
        solver: new.solver.clone(),
        language: new.label.language.clone(),
        file_name: new.label.file_name.clone(),
    }
}

enum Stored<'a> {
    /// With the course as it stood then.
    New { row: Box<SubmissionRow>, view: CourseView, waiter: Waiter<'a> },
    /// The same key and body made it before.
    Earlier(SubmissionId),
}

pub(crate) struct Intake {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) submissions: Submissions,
    pub(in crate::service) scheduler: Scheduler,
    pub(in crate::service) waiters: Arc<Waiters>,
    pub(in crate::service) tuning: Arc<Tuning>,
    pub(in crate::service) metrics: Arc<Metrics>,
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
        let Handling { wait, withheld, .. } = handling;
        let deadline = Instant::now() + wait;
        let (row, view, mut waiter) = match self.store(caller, course, request, handling).await? {
            Stored::New { row, view, waiter } => (*row, view, waiter),
            Stored::Earlier(id) => return self.submissions.await_submission(caller, course, &id, withheld, wait).await,
        };
        let audience = caller.audience(course, withheld);
        let reply = |row, whole| {
            let found = SubmissionView::with_grade(row, whole, &view, &Deadlines::default());
            found.expect("the part has just taken work").reply(audience)
        };
        let queued = reply(row.clone(), None);
        tracing::info!(submission = &*row.id, course, part = queued.part, "accepted");
        self.metrics.submissions.with_label_values(&part_labels(course, &queued.part)).inc();

        // Only the ledger knows of an extension. Where none could matter, the grade need not be read back.
        let needs_ledger = queued.late || view.part(&row.part).is_some_and(|part| part.may_withhold(view.now));
        if !needs_ledger {
            if queued.status != Status::Queued || !waiter.wait_until(deadline).await {
                return Ok(queued);
            }
            // One with no score may have been cancelled.
            let is_whole = |first: &FirstGrade| {
                first.edition.as_ref() == Some(&view.edition.id) && first.run.whole.grade.score.is_some()
            };
            if let Some(first) = waiter.grade().filter(is_whole) {
                let graded =
                    SubmissionRow { status: submissions::Status::Graded, revision: Some(first.run.revision), ..row };
                return Ok(reply(graded, Some(first.run.whole)));
            }
        }
        drop(waiter);
        let wait = deadline.saturating_duration_since(Instant::now());
        // It is stored, so trouble in reading it back must not look like a refusal.
        Ok(self.submissions.await_submission(caller, course, &row.id, withheld, wait).await.unwrap_or(queued))
    }

    async fn store(
        &self,
        caller: &Caller,
        course: &str,
        request: SubmissionRequest,
        handling: Handling<'_>,
    ) -> ServiceResult<Stored<'_>> {
        let id = caller.require(course, Permission::HandIn)?;
        let mut view = self.catalog.view(caller, course).await?;
        let is_large =
            request.content.iter().chain(&request.content_base64).any(|text| text.len() > ORDINARY_BODY_BYTES);
        let check = || check_request(caller, id, request, handling.idempotency_key, view.now);
        let request = if is_large { decode_in_turn(check) } else { check() }?;
        loop {
            let check = || check_by_course(caller, &view, &request, &handling, self.ledger.clock());
            let pending = match if is_large { decode_in_turn(check) } else { check() } {
                Ok(pending) => pending,
                Err(refusal) => {
                    return self.find_earlier(&request, handling.reply).await?.map(Stored::Earlier).ok_or(refusal);
                }
            };
            let row = as_stored(&pending.submission);
            let waiter = self.waiters.register(&row.id);
            let answer = tokio::time::timeout(STORING_TIMEOUT, self.scheduler.admit(pending)).await.ok().flatten();
            match answer
                .ok_or_else(|| ServiceError::unavailable("the ledger cannot store the submission; send it again"))?
            {
                Ok(Admitted::New) => return Ok(Stored::New { row: Box::new(row), view, waiter }),
                Ok(Admitted::Repeat(earlier)) => return Ok(Stored::Earlier(earlier)),
                Ok(Admitted::Outdated) => view = self.catalog.view(caller, course).await?,
                Err(refusal) => return Err(self.refused(refusal)),
            }
        }
    }

    /// A retry gets its stored submission, whatever has become of the course since.
    async fn find_earlier(
        &self,
        request: &SoundRequest,
        reply: Option<&ReplyAddress>,
    ) -> ServiceResult<Option<SubmissionId>> {
        let Some(given) = &request.idempotency else { return Ok(None) };
        let mut found =
            submissions::by_keys(&mut *self.ledger.read().await?, &request.key.course, &[&given.key]).await?;
        let Some(earlier) = found.pop().filter(|earlier| earlier.idempotency.request_hash == given.request_hash) else {
            return Ok(None);
        };
        if let Some(address) = reply {
            let mut transaction = self.ledger.write().await?;
            let mut locked = lock_learners(&mut transaction, &[request.key.clone()].into()).await?;
            notices::record_requests(&mut locked, &[(&earlier.id, address)]).await?;
            locked.finish().await?;
            transaction.commit().await?;
        }
        Ok(Some(earlier.id))
    }

    fn refused(&self, refusal: Refusal) -> ServiceError {
        let too_many = |detail: String, seconds| ServiceError::new(ErrorKind::TooMany, detail).retry_after(seconds);
        let tuning = &self.tuning;
        let later = "send this one again later";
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
