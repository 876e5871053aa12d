//! Lists the marks that count, as the gradebook has them by default.

use gradefleet_course::{Course, PartRef};
use gradefleet_ledger::attempts::{self, Attempt};
use gradefleet_ledger::extensions::{self, ExtensionRow};
use serde::Serialize;

use super::extensions::extension_for;
use super::gradebook::Gradebook;
use super::{Caller, Counting, ServiceError, ServiceResult};

const LEARNERS_AT_ONCE: usize = 200;

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct LearnerMark {
    pub learner: String,
    pub part: String,
    /// From 0 to 1.
    pub score: f64,
    /// The id of the submission that gave it.
    pub submission: Option<String>,
    pub source: MarkSource,
    /// Its place in a listing: the part, a space and the learner. No part has a space in its name.
    #[serde(skip)]
    pub cursor: String,
}

#[derive(Debug, Clone, Copy, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MarkSource {
    /// The grade of a submission.
    Submission,
}

impl Gradebook {
    /// By learner and then by part, starting after `cursor`. A part on which nothing counts yet has no entry.
    pub(crate) async fn marks(
        &self,
        caller: &Caller,
        course: &str,
        learner: Option<String>,
        part: Option<&str>,
        cursor: &str,
        limit: usize,
    ) -> ServiceResult<Vec<LearnerMark>> {
        let revision = self.catalog.current_revision(caller, course).await?;
        let only_learner = caller.acting_for(learner)?;
        let parts = chosen_parts(&revision.course, part)?;
        let (after_part, after_learner) = cursor.split_once(' ').unwrap_or_default();
        let connection = &mut *self.ledger.read().await?;

        let first = only_learner.as_deref().unwrap_or(after_learner);
        let work = attempts::of_learner(connection, course, first).await?;
        let granted = extensions::list(connection, course, Some([first; 2])).await?;
        let mut marks = marks_of(first, &parts, &work, &granted);
        marks.retain(|mark| (mark.learner.as_str(), mark.part.as_str()) > (after_learner, after_part));

        let mut reached = first.to_owned();
        while only_learner.is_none() && marks.len() < limit {
            let learners = attempts::by_learner(connection, course, &reached, LEARNERS_AT_ONCE).await?;
            let Some((last, _)) = learners.last() else { break };
            let granted = extensions::list(connection, course, Some([&reached, last])).await?;
            for (learner, packed) in &learners {
                marks.extend(marks_of(learner, &parts, &packed.unpack().collect::<Vec<_>>(), &granted));
            }
            reached = last.clone();
        }
        marks.truncate(limit);
        Ok(marks)
    }
}

/// The one part that is named, or else all of them, in the order of their names.
fn chosen_parts<'a>(course: &'a Course, name: Option<&str>) -> ServiceResult<Vec<PartRef<'a>>> {
    let mut parts: Vec<PartRef> = match name {
        Some(name) => vec![course.part(name).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?],
        None => course.parts().collect(),
    };
    parts.sort_by_cached_key(PartRef::name);
    Ok(parts)
}

fn marks_of(learner: &str, parts: &[PartRef], work: &[Attempt], granted: &[ExtensionRow]) -> Vec<LearnerMark> {
    let listed = |part: &PartRef| {
        let mark = Counting::default().mark(*part, work, extension_for(part.assignment, learner, granted));
        Some(LearnerMark {
            score: mark.score?,
            learner: learner.to_owned(),
            part: part.name(),
            submission: mark.submission,
            source: MarkSource::Submission,
            cursor: format!("{} {learner}", part.name()),
        })
    };
    parts.iter().filter_map(listed).collect()
}
