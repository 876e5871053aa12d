//! Reading marks. The gradebook, the listing and the pages all get them from [`MarkSheet`].

use std::collections::{BTreeMap, BTreeSet, HashMap};

use gradefleet_api::{GradebookOptions, LearnerMark, MarkEvent, MarkSource, Pick};
use gradefleet_course::PartRef;
use gradefleet_ledger::ids::{CourseId, LearnerId, PartName};
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::{Connection, Ledger, overrides, people};
use gradefleet_marking::{Counts, Rules};
use serde::{Deserialize, Serialize};

use super::catalog::Catalog;
use super::extensions::Deadlines;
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
        counting: GradebookOptions,
    ) -> gradefleet_ledger::Result<Self> {
        let rules: HashMap<PartName, Option<Rules>> =
            parts.iter().map(|part| (part.name().into(), Some(rules_for(*part, counting)))).collect();
        let texts: HashMap<&PartName, Option<String>> =
            rules.iter().map(|(part, rules)| (part, rules.as_ref().map(Rules::to_string))).collect();
        let mut sheet: HashMap<LearnerId, Vec<MarkRow>> = HashMap::new();
        let mut to_work_out = BTreeSet::new();
        for mark in marks::of_learners(connection, course, learners).await? {
            match texts.get(&mark.part) {
                Some(Some(text)) if *text == mark.rules => sheet.entry(mark.learner.clone()).or_default().push(mark),
                Some(_) => _ = to_work_out.insert(mark.learner),
                None => {}
            }
        }
        sheet.retain(|learner, _| !to_work_out.contains(learner));
        for mark in work_out(connection, course, &Vec::from_iter(to_work_out), &rules).await?.into_values() {
            sheet.entry(mark.learner.clone()).or_default().push(mark);
        }
        Ok(Self(sheet))
    }

    /// Nothing if the learner has handed nothing in for the part, and has no override.
    pub fn get(&self, learner: &LearnerId, part: &str) -> Option<&MarkRow> {
        self.0.get(learner)?.iter().find(|mark| *mark.part == *part)
    }
}

fn rules_for(part: PartRef, counting: GradebookOptions) -> Rules {
    let counts = match counting.score {
        Pick::Course => part.part.counts,
        Pick::Best => Counts::Best,
        Pick::Latest => Counts::LastSent,
    };
    Rules { counts, counts_late_work: counting.late, ..rules_of(part) }
}

/// The last mark of a page.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct MarkCursor {
    pub learner: String,
    pub part: String,
}

#[derive(Clone)]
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
        let view = self.catalog.view(caller, &course).await?;
        let revision = &view.revision;
        let connection = &mut *self.ledger.read().await?;
        let deadlines = Deadlines::read(connection, &revision.course, only_learner.as_ref()).await?;
        let parts: Vec<PartRef> = match part {
            Some(name) => {
                vec![revision.course.part(name).map_err(|cause| ServiceError::not_found(format!("`part`: {cause}")))?]
            }
            None => revision.course.parts().collect(),
        };
        let assignments = BTreeMap::from_iter(parts.iter().map(|part| (part.name(), part.assignment)));

        let mut listed = Vec::new();
        let mut learners = vec![only_learner.clone().unwrap_or_else(|| (&after.learner).into())];
        while let Some(last) = learners.last() {
            let sheet = MarkSheet::read(connection, &course, &learners, &parts, GradebookOptions::default()).await?;
            let overrides = overrides::of_learners(connection, &course, &learners).await?;
            let found =
                learners.iter().flat_map(|learner| assignments.keys().filter_map(|name| sheet.get(learner, name)));
            for mark in found.filter(|mark| (&*mark.learner, &*mark.part) > (&after.learner, &after.part)) {
                let assignment = assignments[&*mark.part];
                let withheld = view.withholds(assignment, deadlines.extension(&mark.learner, assignment));
                let set_by_hand = overrides.iter().find(|row| (&row.learner, &row.part) == (&mark.learner, &mark.part));
                let comment = set_by_hand.and_then(|row| row.comment.clone());
                listed.extend(reply_for(mark, comment, withheld).filter(|_| !withheld || caller.learner().is_none()));
            }
            if only_learner.is_some() || listed.len() >= limit {
                break;
            }
            learners = people::learner_ids(connection, &course, last, LEARNERS_AT_ONCE).await?;
        }
        listed.truncate(limit);
        Ok(listed)
    }

    /// What a webhook is told of a mark, as it stands now.
    pub(crate) async fn event(&self, course: &str, learner: &str, part: &str) -> ServiceResult<MarkEvent> {
        let found =
            self.marks(&Caller::Admin, course, Some(learner.to_owned()), None, MarkCursor::default(), usize::MAX);
        let mark = found.await?.into_iter().find(|mark| mark.part == part);
        Ok(MarkEvent {
            kind: "mark",
            course: course.to_owned(),
            learner: learner.to_owned(),
            part: part.to_owned(),
            score: mark.as_ref().map(|mark| mark.score),
            source: mark.as_ref().map(|mark| mark.source),
            withheld: mark.as_ref().is_some_and(|mark| mark.withheld),
            submission: mark.and_then(|mark| mark.submission),
        })
    }
}

fn reply_for(mark: &MarkRow, comment: Option<String>, withheld: bool) -> Option<LearnerMark> {
    Some(LearnerMark {
        score: mark.score?,
        learner: mark.learner.to_string(),
        part: mark.part.to_string(),
        submission: mark.submission.clone().filter(|_| !mark.overridden).map(Into::into),
        source: if mark.overridden { MarkSource::Override } else { MarkSource::Submission },
        comment,
        withheld,
    })
}
