//! Some learners' marks on some parts. The gradebook, the listing, the pages and the platforms all read them here.

use std::collections::{BTreeSet, HashMap};

use gradefleet_api::{GradebookOptions, Pick};
use gradefleet_ledger::ids::LearnerId;
use gradefleet_ledger::marks::{self, MarkRow};
use gradefleet_ledger::{Connection, Result};
use gradefleet_marking::{Counts, Rules, Visibility};

use crate::records::edition::KnownPart;
use crate::records::extensions::Deadlines;
use crate::records::marks::{Scheme, work_out};
use crate::service::Audience;
use crate::service::courses::catalog::CourseView;

pub(in crate::service) struct MarkSheet {
    marks: HashMap<LearnerId, Vec<MarkRow>>,
    deadlines: Deadlines,
    audience: Audience,
    now: i64,
}

/// What the audience gets of one learner's mark on one part.
#[derive(Clone, Copy)]
pub(in crate::service) enum Cell<'a> {
    /// Nothing has been handed in, and there is no override.
    Empty,
    Withheld,
    Mark(&'a MarkRow),
}

impl MarkSheet {
    /// A stored mark serves if it was worked out by the rules that are asked for. Any other is worked out here.
    pub async fn read(
        connection: &mut Connection,
        view: &CourseView,
        audience: Audience,
        learners: &[LearnerId],
        parts: &[KnownPart<'_>],
        counting: GradebookOptions,
    ) -> Result<Self> {
        let edition = &view.edition;
        let schemes: HashMap<_, _> =
            parts.iter().map(|part| (part.id(), Scheme::new(*part, rules_for(*part, counting)))).collect();
        let mut marks: HashMap<LearnerId, Vec<MarkRow>> = HashMap::new();
        let mut to_work_out = BTreeSet::new();
        for mark in marks::of_learners(connection, &edition.course, learners).await? {
            match schemes.get(&mark.part) {
                Some(scheme) if scheme.stamp == mark.rules => marks.entry(mark.learner.clone()).or_default().push(mark),
                Some(_) => _ = to_work_out.insert(mark.learner),
                None => {}
            }
        }
        marks.retain(|learner, _| !to_work_out.contains(learner));
        for found in work_out(connection, edition, &Vec::from_iter(to_work_out), &schemes).await?.into_values() {
            marks.entry(found.mark.learner.clone()).or_default().push(found.mark);
        }
        let deadlines = Deadlines::read(connection, edition, learners).await?;
        Ok(Self { marks, deadlines, audience, now: view.now })
    }

    fn find(&self, learner: &LearnerId, part: KnownPart) -> Option<&MarkRow> {
        self.marks.get(learner)?.iter().find(|mark| mark.part == *part.id())
    }

    pub fn extension(&self, learner: &LearnerId, part: KnownPart) -> Option<i64> {
        self.deadlines.of(learner, part.entry)
    }

    /// Whether the learner may see the mark, or if there is none, one that they would earn now.
    pub fn visibility(&self, learner: &LearnerId, part: KnownPart) -> Visibility {
        let latest_at = self.find(learner, part).map_or(self.now, |mark| mark.latest_at);
        part.embargo().visibility(self.extension(learner, part), latest_at, self.now)
    }

    pub fn cell(&self, learner: &LearnerId, part: KnownPart) -> Cell<'_> {
        match self.find(learner, part) {
            None => Cell::Empty,
            Some(_) if self.audience == Audience::Learner && self.visibility(learner, part).is_withheld() => {
                Cell::Withheld
            }
            Some(mark) => Cell::Mark(mark),
        }
    }

    /// The mark, if there is one and the audience may see it.
    pub fn get(&self, learner: &LearnerId, part: KnownPart) -> Option<&MarkRow> {
        match self.cell(learner, part) {
            Cell::Mark(mark) => Some(mark),
            Cell::Empty | Cell::Withheld => None,
        }
    }
}

fn rules_for(part: KnownPart, counting: GradebookOptions) -> Rules {
    let counts = match counting.score {
        Pick::Course => part.part.counts,
        Pick::Best => Counts::Best,
        Pick::Latest => Counts::LastSent,
    };
    Rules { counts, counts_late_work: counting.late, ..part.marking_rules() }
}
