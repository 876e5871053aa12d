//! How the class is doing, for its instructor.

use std::collections::HashMap;

use gradefleet_api::Submission;
use gradefleet_course::{PartRef, Verdict};
use gradefleet_ledger::tallies::{self, Facet, Tally};
use gradefleet_ledger::{Ledger, case_results, standings};

use crate::service::courses::catalog::CourseView;
use crate::service::submissions::reading::{Filter, Listed, Submissions};
use crate::service::{Caller, Permission, ServiceResult};

/// A learner with this many attempts and none that solves the part is stuck.
pub(crate) const STUCK_AFTER: i64 = 5;
const STUCK_SHOWN: usize = 20;
const MISTAKES_SHOWN: usize = 10;
const EXAMPLES_SHOWN: usize = 3;
/// Examples come from different learners, among this many of the latest.
const EXAMPLES_READ: usize = 12;

/// The table by instance is of this many of the latest submissions.
pub(crate) const SUBMISSIONS_BY_INSTANCE: usize = 1000;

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
    /// The mean score on each instance, in work that the current revision has graded.
    pub by_instance: Vec<Option<f64>>,
}

pub(crate) struct Insights {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) submissions: Submissions,
}

impl Insights {
    /// By part.
    pub(crate) async fn counts(&self, caller: &Caller, view: &CourseView) -> ServiceResult<HashMap<String, Counts>> {
        let course = &caller.require(&view.edition.course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let mut counts = HashMap::<String, Counts>::new();
        for facet in [Facet::Verdict, Facet::RejectedByScore, Facet::CheckerError] {
            for Tally { part, value, total } in tallies::list(connection, course, facet, None, usize::MAX).await? {
                let Some(part) = view.part(&part).filter(|part| part.is_current()) else { continue };
                let counts = counts.entry(part.name().to_owned()).or_default();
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
    pub(crate) async fn reach(&self, caller: &Caller, view: &CourseView) -> ServiceResult<HashMap<String, (i64, i64)>> {
        let course = &caller.require(&view.edition.course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let graded = standings::reach(connection, course).await?;
        let mut reach = HashMap::new();
        for part in view.parts() {
            let counts = if part.part.kind.is_marked_by_hand() {
                (standings::count_who_handed_in(connection, course, part.id()).await?, 0)
            } else {
                graded.iter().find(|row| row.part == *part.id()).map_or((0, 0), |row| (row.learners, row.solvers))
            };
            reach.insert(part.name().to_owned(), counts);
        }
        Ok(reach)
    }

    pub(crate) async fn insight(
        &self,
        caller: &Caller,
        view: &CourseView,
        part: PartRef<'_>,
    ) -> ServiceResult<Insight> {
        let course = &caller.require(&view.edition.course, Permission::ReadStaffRecords)?;
        let mut connection = self.ledger.read().await?;
        let known = view.known(part);
        let part = known.id();
        let mut by_instance = vec![None; known.part.instances.len()];
        for case in case_results::summaries(&mut connection, course, part, SUBMISSIONS_BY_INSTANCE).await? {
            if case.revision == view.edition.state.revision
                && let Some(mean) = by_instance.get_mut(case.number)
            {
                *mean = Some(case.total_score / case.graded as f64);
            }
        }
        let spread = standings::spread(&mut connection, course, part).await?;
        let stuck = standings::stuck(&mut connection, course, part, STUCK_AFTER, STUCK_SHOWN).await?;
        let hours = tallies::list(&mut connection, course, Facet::Hour, Some(part), usize::MAX).await?;
        let patterns = tallies::list(&mut connection, course, Facet::Mistake, Some(part), MISTAKES_SHOWN).await?;
        drop(connection);

        let mut mistakes = Vec::new();
        for Tally { value: pattern, total: submissions, .. } in patterns {
            let filter =
                Filter { part: Some(known.name().to_owned()), mistake: Some(pattern.clone()), ..Filter::default() };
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
        Ok(Insight { spread, hours, stuck, mistakes, by_instance })
    }
}
