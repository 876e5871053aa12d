//! Listing marks.

use gradefleet_api::{GradebookOptions, LearnerMark, MarkSource, Withheld};
use gradefleet_ledger::marks::MarkRow;
use gradefleet_ledger::{Ledger, overrides, people};
use serde::{Deserialize, Serialize};

use crate::service::courses::catalog::Catalog;
use crate::service::marks::sheet::MarkSheet;
use crate::service::{Caller, Permission, ServiceResult};

const LEARNERS_AT_ONCE: usize = 200;

/// The last mark of a page.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct MarkCursor {
    pub learner: String,
    pub part: String,
}

#[derive(Debug, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct MarkFilter {
    learner: Option<String>,
    part: Option<String>,
    /// Has a backend get the marks that learners may not see yet.
    #[serde(default)]
    #[param(inline)]
    withheld: Withheld,
}

#[derive(Default)]
pub(crate) struct FoundMarks {
    pub marks: Vec<LearnerMark>,
    /// If the marks are one learner's: the parts on which they may not see their mark yet.
    pub withheld: Vec<String>,
}

pub(crate) struct Marks {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Marks {
    /// By learner and then by part. A part on which nothing counts yet has no entry.
    pub(crate) async fn marks(
        &self,
        caller: &Caller,
        course: &str,
        filter: MarkFilter,
        after: MarkCursor,
        limit: usize,
    ) -> ServiceResult<FoundMarks> {
        let course = caller.require(course, Permission::TakePart)?;
        let audience = caller.audience(&course, filter.withheld);
        let only_learner = caller.acting_for(filter.learner)?;
        let view = self.catalog.view(caller, &course).await?;
        let mut parts = match &filter.part {
            Some(name) => vec![view.requested_part(name)?],
            None => view.parts().collect(),
        };
        parts.sort_by_key(|part| part.name());

        let connection = &mut *self.ledger.read().await?;
        let mut found = FoundMarks::default();
        let mut learners = vec![only_learner.clone().unwrap_or_else(|| (&after.learner).into())];
        while let Some(last) = learners.last() {
            let sheet =
                MarkSheet::read(connection, &view, audience, &learners, &parts, GradebookOptions::default()).await?;
            let overrides = overrides::of_learners(connection, &course, &learners).await?;
            for learner in &learners {
                for part in parts.iter().filter(|part| (&**learner, part.name()) > (&after.learner, &after.part)) {
                    let withheld = sheet.visibility(learner, *part).is_withheld();
                    if withheld && only_learner.is_some() {
                        found.withheld.push(part.name().to_owned());
                    }
                    let Some(mark @ &MarkRow { score: Some(score), .. }) = sheet.get(learner, *part) else { continue };
                    let set_by_hand = overrides.iter().find(|row| row.learner == *learner && row.part == mark.part);
                    let (source, submission) = source_of(mark);
                    found.marks.push(LearnerMark {
                        learner: learner.to_string(),
                        part: part.name().to_owned(),
                        score,
                        submission,
                        source,
                        comment: set_by_hand.and_then(|row| row.comment.clone()),
                        withheld,
                    });
                }
            }
            if only_learner.is_some() || found.marks.len() >= limit {
                break;
            }
            learners = people::learner_ids(connection, &course, last, LEARNERS_AT_ONCE).await?;
        }
        found.marks.truncate(limit);
        Ok(found)
    }
}

/// With the submission that gave the mark, unless an override did.
pub(in crate::service) fn source_of(mark: &MarkRow) -> (MarkSource, Option<String>) {
    if mark.overridden {
        (MarkSource::Override, None)
    } else {
        (MarkSource::Submission, mark.submission.clone().map(Into::into))
    }
}
