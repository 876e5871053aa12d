//! How the class is doing, for its instructor.

use std::collections::HashMap;

use gradefleet_api::Submission;
use gradefleet_course::{Course, Verdict};
use gradefleet_ledger::ids::PartName;
use gradefleet_ledger::tallies::{self, Facet, Tally};
use gradefleet_ledger::{Ledger, standings};

use super::submissions::{Filter, Listed, Submissions};
use super::{Caller, Permission, ServiceResult};

/// A learner with this many attempts and none that solves the part is stuck.
pub(crate) const STUCK_AFTER: i64 = 5;
const STUCK_SHOWN: usize = 20;
const MISTAKES_SHOWN: usize = 10;
const EXAMPLES_SHOWN: usize = 3;
/// Examples come from different learners, among this many of the latest.
const EXAMPLES_READ: usize = 12;

/// Of graded submissions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Counts {
    pub all: i64,
    /// Those whose verdict is `correct`, whether or not they solve the part.
    pub correct: i64,
    pub solved: i64,
    pub failed: i64,
    pub checker_errors: i64,
}

pub(crate) struct Mistake {
    pub pattern: String,
    pub submissions: i64,
    pub examples: Vec<Submission>,
}

pub(crate) struct Insight {
    /// Each best score, late work included, with the number of learners who have it.
    pub spread: Vec<(f64, i64)>,
    /// Hours since 1970, each with its number of submissions.
    pub hours: Vec<(i64, i64)>,
    pub stuck: Vec<(String, i64)>,
    pub mistakes: Vec<Mistake>,
}

pub(crate) struct Insights {
    pub(super) ledger: Ledger,
    pub(super) submissions: Submissions,
}

impl Insights {
    /// By part.
    pub(crate) async fn counts(&self, caller: &Caller, course: &str) -> ServiceResult<HashMap<String, Counts>> {
        let course = &caller.require(course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let mut counts = HashMap::<String, Counts>::new();
        for facet in [Facet::Verdict, Facet::RejectedByScore, Facet::CheckerError] {
            for Tally { part, value, total } in tallies::list(connection, course, facet, None, usize::MAX).await? {
                let counts = counts.entry(part.into()).or_default();
                counts.all += if facet == Facet::Verdict { total } else { 0 };
                match (facet, value.parse()) {
                    (Facet::Verdict, Ok(Verdict::Correct)) => {
                        counts.correct = total;
                        counts.solved = total;
                    }
                    (Facet::Verdict, Ok(Verdict::GraderError)) => counts.failed = total,
                    (Facet::RejectedByScore, _) => counts.solved -= total,
                    (Facet::CheckerError, _) => counts.checker_errors = total,
                    _ => {}
                }
            }
        }
        Ok(counts)
    }

    /// By part, how many learners have handed work in, and how many of them have solved it.
    pub(crate) async fn reach(&self, caller: &Caller, course: &Course) -> ServiceResult<HashMap<String, (i64, i64)>> {
        let id = &caller.require(&course.id, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let graded = standings::reach(connection, id).await?;
        let mut reach: HashMap<_, _> =
            graded.into_iter().map(|row| (row.part.into(), (row.learners, row.solvers))).collect();
        for part in course.parts().filter(|part| part.part.kind.is_marked_by_hand()) {
            reach.insert(part.name(), (standings::count_who_handed_in(connection, id, &part.name().into()).await?, 0));
        }
        Ok(reach)
    }

    pub(crate) async fn insight(&self, caller: &Caller, course: &str, part: &str) -> ServiceResult<Insight> {
        let course = &caller.require(course, Permission::ReadStaffRecords)?;
        let mut connection = self.ledger.read().await?;
        let part = &PartName::from(part);
        let spread = standings::spread(&mut connection, course, part).await?;
        let stuck = standings::stuck(&mut connection, course, part, STUCK_AFTER, STUCK_SHOWN).await?;
        let hours = tallies::list(&mut connection, course, Facet::Hour, Some(part), usize::MAX).await?;
        let patterns = tallies::list(&mut connection, course, Facet::Mistake, Some(part), MISTAKES_SHOWN).await?;
        drop(connection);

        let mut mistakes = Vec::new();
        for Tally { value: pattern, total: submissions, .. } in patterns {
            let filter = Filter { part: Some(part.to_string()), mistake: Some(pattern.clone()), ..Filter::default() };
            let mut examples: Vec<Submission> = Vec::new();
            for Listed { submission: found, .. } in
                self.submissions.submissions(caller, course, filter, None, EXAMPLES_READ).await?
            {
                if examples.len() < EXAMPLES_SHOWN && examples.iter().all(|it| it.learner != found.learner) {
                    let gradings = self.submissions.gradings(caller, course, &found.id).await?;
                    let whole = gradings.into_iter().find(|grading| grading.current).map(|grading| grading.grade);
                    examples.push(Submission { grade: whole, ..found });
                }
            }
            mistakes.push(Mistake { pattern, submissions, examples });
        }
        let hours = hours.into_iter().filter_map(|tally| Some((tally.value.parse().ok()?, tally.total))).collect();
        let spread = spread.into_iter().map(|share| (share.score, share.learners)).collect();
        let stuck = stuck.into_iter().map(|row| (row.learner.into(), row.attempts)).collect();
        Ok(Insight { spread, hours, stuck, mistakes })
    }
}
