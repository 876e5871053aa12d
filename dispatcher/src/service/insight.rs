//! How the class is doing, for its instructor.

use std::collections::HashMap;

use gradefleet_ledger::submissions::Filter;
use gradefleet_ledger::{Ledger, summaries};

use super::submissions::Submissions;
use super::{Caller, Role, ServiceResult};
use crate::Submission;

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
        caller.require(course, &[Role::Instructor])?;
        let (connection, mut counts) = (&mut *self.ledger.read().await?, HashMap::<String, Counts>::new());
        for (part, verdict, total) in summaries::tallies(connection, course, "verdict", None, usize::MAX).await? {
            let counts = counts.entry(part).or_default();
            counts.all += total;
            match verdict.as_str() {
                "correct" => {
                    counts.correct = total;
                    counts.solved = total;
                }
                "grader_error" => counts.failed = total,
                _ => {}
            }
        }
        let rejected = summaries::tallies(connection, course, "rejected_by_score", None, usize::MAX).await?;
        for (part, _, total) in rejected {
            counts.entry(part).or_default().solved -= total;
        }
        for (part, _, total) in summaries::tallies(connection, course, "checker_error", None, usize::MAX).await? {
            counts.entry(part).or_default().checker_errors = total;
        }
        Ok(counts)
    }

    pub(crate) async fn insight(&self, caller: &Caller, course: &str, part: &str) -> ServiceResult<Insight> {
        caller.require(course, &[Role::Instructor])?;
        let mut connection = self.ledger.read().await?;
        let spread = summaries::spread(&mut connection, course, part).await?;
        let stuck = summaries::stuck(&mut connection, course, part, STUCK_AFTER, STUCK_SHOWN).await?;
        let hours = summaries::tallies(&mut connection, course, "hour", Some(part), usize::MAX).await?;
        let patterns = summaries::tallies(&mut connection, course, "mistake", Some(part), MISTAKES_SHOWN).await?;
        drop(connection);

        let mut mistakes = Vec::new();
        for (_, pattern, submissions) in patterns {
            let filter = Filter { part: Some(part.to_owned()), mistake: Some(pattern.clone()), ..Filter::default() };
            let mut examples: Vec<Submission> = Vec::new();
            for found in self.submissions.submissions(caller, course, filter, None, EXAMPLES_READ).await? {
                if examples.len() < EXAMPLES_SHOWN && examples.iter().all(|it| it.learner != found.learner) {
                    examples.push(found);
                }
            }
            mistakes.push(Mistake { pattern, submissions, examples });
        }
        let hours = hours.into_iter().filter_map(|(_, hour, total)| Some((hour.parse().ok()?, total))).collect();
        Ok(Insight { spread, hours, stuck, mistakes })
    }
}
