//! Reading marks. The gradebook, the listing and the pages all get them from [`MarkSheet`].

use std::collections::{BTreeSet, HashMap};

use gradefleet_api::{Counting, LearnerMark, MarkSource, Pick};
use gradefleet_course::PartRef;
use gradefleet_ledger::ids::{CourseId, LearnerId, PartName};
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::{Connection, Ledger, attempts, people};
use gradefleet_marking::{Counts, Rules};
use serde::{Deserialize, Serialize};

use super::catalog::Catalog;
use super::{Caller, Permission, ServiceError, ServiceResult};
use crate::scheduler::marks::{rules_of, work_out};

const LEARNERS_AT_ONCE: usize = 200;

/// Some learners' marks on some parts.
pub(super) struct MarkSheet(HashMap<LearnerId, Vec<MarkRow>>);

impl MarkSheet {
    /// A stored mark serves if it was worked out by the rules that are asked for. Any other is worked out here.
    pub async fn read(
        connection: &mut Connection,
        course: &CourseId,
        learners: &[LearnerId],
        parts: &[PartRef<'_>],
        counting: Counting,
    ) -> gradefleet_ledger::Result<Self> {
        let rules: HashMap<PartName, Rules> =
            parts.iter().map(|part| (part.name().into(), rules_for(*part, counting))).collect();
        let mut sheet: HashMap<LearnerId, Vec<MarkRow>> = HashMap::new();
        let mut to_work_out = BTreeSet::new();
        for mark in marks::of_learners(connection, course, learners).await? {
            match rules.get(&mark.part) {
                Some(rules) if rules.to_string() == mark.rules => {
                    sheet.entry(mark.learner.clone()).or_default().push(mark)
                }
                Some(_) => _ = to_work_out.insert(mark.learner),
                None => {}
            }
        }
        sheet.retain(|learner, _| !to_work_out.contains(learner));
        let names = Vec::from_iter(rules.keys().cloned());
        for work in attempts::work_of(connection, course, &Vec::from_iter(to_work_out), &names).await? {
            sheet.entry(work.learner.clone()).or_default().push(work_out(rules[&work.part], &work));
        }
        Ok(Self(sheet))
    }

    /// Nothing if the learner has handed nothing in for the part.
    pub fn get(&self, learner: &LearnerId, part: &str) -> Option<&MarkRow> {
        self.0.get(learner)?.iter().find(|mark| *mark.part == *part)
    }
}

fn rules_for(part: PartRef, counting: Counting) -> Rules {
    let counts = if counting.score == Pick::Latest { Counts::Latest } else { Counts::Best };
    Rules { counts, counts_late_work: counting.late, ..rules_of(part) }
}

/// The last mark of a page.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct MarkCursor {
    pub learner: String,
    pub part: String,
}

pub(crate) struct Marks {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl Marks {
    /// By learner and then by part. A part on which nothing counts yet has no entry.
    pub(crate) async fn marks(
        &self,
        caller: &Caller,
        course: &str,
        learner: Option<String>,
        part: Option<&str>,
        after: MarkCursor,
        limit: usize,
    ) -> ServiceResult<Vec<LearnerMark>> {
        let course = caller.require(course, Permission::TakePart)?;
        let only_learner = caller.acting_for(learner)?;
        let connection = &mut *self.ledger.read().await?;
        let revision = self.catalog.course(connection, caller, &course).await?;
        let parts: Vec<PartRef> = match part {
            Some(name) => {
                vec![revision.course.part(name).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?]
            }
            None => revision.course.parts().collect(),
        };
        let names = BTreeSet::from_iter(parts.iter().map(PartRef::name));

        let mut listed = Vec::new();
        let mut learners = vec![only_learner.clone().unwrap_or_else(|| (&after.learner).into())];
        while let Some(last) = learners.last() {
            let sheet = MarkSheet::read(connection, &course, &learners, &parts, Counting::default()).await?;
            let found = learners.iter().flat_map(|learner| names.iter().filter_map(|name| sheet.get(learner, name)));
            listed.extend(
                found
                    .filter(|mark| (&*mark.learner, &*mark.part) > (&after.learner, &after.part))
                    .filter_map(reply_for),
            );
            if only_learner.is_some() || listed.len() >= limit {
                break;
            }
            learners = people::learner_ids(connection, &course, last, LEARNERS_AT_ONCE).await?;
        }
        listed.truncate(limit);
        Ok(listed)
    }
}

fn reply_for(mark: &MarkRow) -> Option<LearnerMark> {
    Some(LearnerMark {
        score: mark.score?,
        learner: mark.learner.to_string(),
        part: mark.part.to_string(),
        submission: mark.submission.clone().map(Into::into),
        source: MarkSource::Submission,
    })
}
