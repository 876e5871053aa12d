//! A stored submission, and what each audience is told of it.

use gradefleet_api::{Status, Submission};
use gradefleet_course::{Grade, LearnerView, Screening, Stage, StoredResult, WholeGrade};
use gradefleet_ledger::from_json;
use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::submissions::{self, SubmissionRow};
use gradefleet_ledger::wakeups::screening_key;

use crate::records::edition::KnownPart;
use crate::records::extensions::Deadlines;
use crate::service::courses::catalog::CourseView;
use crate::service::fields::timestamp;
use crate::service::{Audience, ServiceResult};

pub(in crate::service) struct SubmissionView<'a> {
    pub row: SubmissionRow,
    pub told: LearnerView,
    part: KnownPart<'a>,
    extension: Option<i64>,
    stage: Stage,
    whole: Option<WholeGrade>,
}

pub(in crate::service) fn stage(status: submissions::Status, has_grade: bool) -> Stage {
    match status {
        submissions::Status::Queued => Stage::Queued,
        _ if has_grade => Stage::Graded,
        _ => Stage::Received,
    }
}

impl<'a> SubmissionView<'a> {
    /// Gives nothing if the caller may not know of its part.
    pub fn new(mut row: SubmissionRow, view: &'a CourseView, deadlines: &Deadlines) -> ServiceResult<Option<Self>> {
        let whole = row.grade.take().as_deref().map(from_json).transpose()?;
        Ok(Self::with_grade(row, whole, view, deadlines))
    }

    pub fn with_grade(
        row: SubmissionRow,
        whole: Option<WholeGrade>,
        view: &'a CourseView,
        deadlines: &Deadlines,
    ) -> Option<Self> {
        let part = view.part(&row.part)?;
        let extension = deadlines.of(&row.learner, part.entry);
        let stage = stage(row.status, whole.is_some());
        let stored = StoredResult {
            arrived_at: time_of(&row.id),
            stage,
            screening: row.screening,
            screening_error: row.screening_error.as_deref(),
            grade: whole.as_ref(),
        };
        let told = LearnerView::new(stored, part.view_rules(extension), view.now);
        Some(Self { row, told, part, extension, stage, whole })
    }

    /// What a request must wait for, if the audience has yet to be told anything.
    pub fn awaited_key(&self, audience: Audience) -> Option<String> {
        let is_told_of_screening = audience == Audience::Learner && self.told.visibility.is_withheld();
        match if audience == Audience::Learner { self.told.stage } else { self.stage } {
            Stage::Queued if is_told_of_screening && self.row.screening == Screening::Pending => {
                Some(screening_key(&self.row.id))
            }
            Stage::Queued => Some(self.row.id.to_string()),
            Stage::Received | Stage::Graded | Stage::Withheld => None,
        }
    }

    /// Staff get a grade that is withheld, but it is cut down for them as for its learner.
    pub fn reply(self, audience: Audience) -> Submission {
        let Self { row, told, part, extension, stage, whole } = self;
        let withheld = told.visibility.is_withheld();
        let (stage, grade, error) = match audience {
            Audience::Staff if withheld => (stage, whole.map(|whole| whole.for_learner(part.part)), None),
            Audience::Staff | Audience::Learner => (told.stage, told.grade, told.error),
        };
        Submission {
            id: row.id.into(),
            learner: row.learner.into(),
            part: part.name().to_owned(),
            solver: row.solver,
            language: row.language,
            file_name: row.file_name,
            status: match stage {
                Stage::Queued => Status::Queued,
                Stage::Received => Status::Received,
                Stage::Withheld => Status::Withheld,
                Stage::Graded if grade.as_ref().is_some_and(|grade| grade.score.is_some()) => Status::Graded,
                Stage::Graded => Status::Failed,
            },
            submitted_at: timestamp(row.submitted_at),
            late: part.assignment.schedule.extended(extension).is_late(row.submitted_at),
            revision: grade.as_ref().and(row.revision).map(Into::into),
            grade: grade.map(|grade| Grade { part: part.name().to_owned(), ..grade }),
            withheld,
            error,
            queue: None,
            cancelled: row.cancelled && row.status == submissions::Status::Failed,
        }
    }
}
