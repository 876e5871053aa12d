//! Taking a submission in.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use gradefleet_course::ContentHash;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::submissions::NewSubmission;
use gradefleet_transport::ReplyAddress;
use gradefleet_transport::messages::Lane;
use jiff::Timestamp;
use serde::Deserialize;
use tokio::time::Instant;

use super::catalog::Catalog;
use super::submissions::{Submissions, as_queued};
use super::{Caller, ErrorKind, Role, ServiceError, ServiceResult, Status, Submission};
use crate::Tuning;
use crate::metrics::{Metrics, part_labels};
use crate::scheduler::{Admitted, Application, Refusal, Scheduler, Waiters};

pub const MAX_SUBMISSION_BYTES: usize = 8 << 20;
const MAX_NAME_BYTES: usize = 255;
/// How far a backend's clock may be ahead of ours.
const CLOCK_SKEW_MS: i64 = 24 * 3600 * 1000;
const STORING_TIMEOUT: Duration = Duration::from_secs(40);

#[derive(Debug, Clone, Default, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SubmissionRequest {
    /// Any id of up to 255 bytes. With a learner's token it may be left out.
    pub learner: Option<String>,
    /// `ASSIGNMENT/PART`
    #[schema(example = "colouring/map")]
    pub part: String,
    /// For a model: one of the part's `solvers`. It comes before a comment `% solver: NAME` in the model.
    pub solver: Option<String>,
    /// The solution or the model, as text.
    pub content: Option<String>,
    /// In place of `content`: the file's bytes, in whatever encoding it was saved, or a zip of a model's files.
    pub content_base64: Option<String>,
    /// When the learner handed it in, if that was earlier. Not for a learner's token.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub submitted_at: Option<Timestamp>,
    /// Where to publish the grade, for a request that came by AMQP.
    #[serde(skip)]
    pub reply: Option<ReplyAddress>,
}

pub(crate) fn check_name(field: &str, name: &str) -> ServiceResult<()> {
    if name.trim().is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
        return Err(ServiceError::invalid(format!(
            "`{field}` must be 1 to {MAX_NAME_BYTES} bytes long, with no control character"
        )));
    }
    Ok(())
}

/// With or without padding and line breaks, as different tools write it.
pub(crate) fn decode_base64(field: &str, encoded: &str) -> ServiceResult<Vec<u8>> {
    let digits: Vec<u8> = encoded.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let unpadded = digits.len() - digits.iter().rev().take(2).take_while(|&&byte| byte == b'=').count();
    STANDARD_NO_PAD
        .decode(&digits[..unpadded])
        .map_err(|error| ServiceError::invalid(format!("`{field}` is not base64: {error}")))
}

impl SubmissionRequest {
    fn into_new(self, caller: &Caller, course: &str, key: Option<&str>) -> ServiceResult<NewSubmission> {
        let learner =
            caller.acting_for(self.learner)?.ok_or_else(|| ServiceError::invalid("the field `learner` is missing"))?;
        check_name("learner", &learner)?;
        let content = match (self.content, self.content_base64) {
            (Some(text), None) => text.into_bytes(),
            (None, Some(encoded)) => decode_base64("content_base64", &encoded)?,
            _ => return Err(ServiceError::invalid("give exactly one of the fields `content` and `content_base64`")),
        };
        if content.len() > MAX_SUBMISSION_BYTES {
            let detail = format!("`content` has {} bytes, but a submission may be 8 MiB at most", content.len());
            return Err(ServiceError::new(ErrorKind::TooLarge, detail));
        }
        let (stated_at, now) = (self.submitted_at.map(Timestamp::as_millisecond), gradefleet_ledger::now());
        if stated_at.is_some() && caller.learner().is_some() {
            return Err(ServiceError::new(
                ErrorKind::Forbidden,
                "`submitted_at` cannot be given with a learner's token",
            ));
        } else if stated_at.is_some_and(|time| !(0..now + CLOCK_SKEW_MS).contains(&time)) {
            return Err(ServiceError::invalid("`submitted_at` is before 1970, or more than a day in the future"));
        }
        key.map(|key| check_name("Idempotency-Key", key)).transpose()?;
        let idempotency = key.map(|key| {
            let request = ContentHash::of_json(&(&learner, &self.part, ContentHash::of(&content), stated_at));
            // A request that names no solver keeps the hash that is already stored for its key.
            let request = self.solver.as_ref().map_or(request, |solver| ContentHash::of_json(&(request, solver)));
            // Each learner's keys are their own, so that nobody can block or probe another's.
            (format!("{}\n{key}", caller.learner().unwrap_or_default()), request.to_string())
        });
        let (id, course) = (uuid::Uuid::now_v7().to_string(), course.to_owned());
        Ok(NewSubmission {
            id,
            course,
            learner,
            part: self.part,
            submitted_at: stated_at.unwrap_or(now),
            idempotency,
            content,
            solver: self.solver,
        })
    }
}

pub(crate) struct Intake {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
    pub(super) submissions: Submissions,
    pub(super) scheduler: Arc<Scheduler>,
    pub(super) waiters: Arc<Waiters>,
    pub(super) tuning: Arc<Tuning>,
    pub(super) metrics: Arc<Metrics>,
}

impl Intake {
    /// Answers once the submission is stored durably, and then waits that long for its grade.
    pub(crate) async fn submit(
        &self,
        caller: &Caller,
        course: &str,
        request: SubmissionRequest,
        idempotency_key: Option<&str>,
        wait: Duration,
    ) -> ServiceResult<Submission> {
        caller.require(course, &Role::ALL)?;
        let deadline = Instant::now() + wait;
        let revision = self.catalog.course(&mut *self.ledger.read().await?, caller, course).await?;
        let reply = request.reply.clone();
        let mut submission = request.into_new(caller, course, idempotency_key)?;
        let part = revision
            .course
            .part(&submission.part)
            .map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?
            .part;
        if let Some(solver) = &mut submission.solver {
            let allowed = part.run.allowed_solver(solver);
            *solver = allowed.map_err(|cause| ServiceError::invalid(format!("`solver`: {cause}")))?.to_owned();
        }
        let queued = as_queued(&submission);
        let mut waiter = self.waiters.register(&queued.id);
        let application = Application {
            submission,
            revision: revision.id.to_string(),
            lane: Lane::of(part.kind),
            instances: part.instances.len(),
            reply,
        };
        if let Admitted::Repeat(id) = self.store(application).await? {
            return self.submissions.submission(caller, course, &id, wait).await;
        }
        tracing::info!(submission = queued.id, course, part = queued.part, "accepted");
        self.metrics.submissions.with_label_values(&part_labels(course, &queued.part)).inc();
        let mut latest = Submission::new(queued, &revision.course)?;
        // Only the ledger knows of an extension.
        let mut may_be_extended = latest.late;
        while std::mem::take(&mut may_be_extended)
            || latest.status == Status::Queued && waiter.wait_until(deadline).await
        {
            // It is stored, so trouble in reading it back must not look like a refusal.
            latest = self.submissions.look_up(&revision, &latest.id).await.ok().flatten().unwrap_or(latest);
        }
        Ok(latest)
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
