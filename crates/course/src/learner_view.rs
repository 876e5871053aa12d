//! All that a learner may know of one submission. Its page, the API and notices show them nothing else of it.

use gradefleet_marking::{Embargo, Visibility};

use crate::{Grade, Part, WholeGrade};

/// How far a submission has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Queued,
    /// It is for staff to mark, so it gets no grade.
    Received,
    Graded,
    /// Only for its learner: it has passed the checks that need no data, and they may know no more.
    Withheld,
}

/// The checks that need no data, where they are done apart from the runs. Their time tells nothing of the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screening {
    NotNeeded,
    Pending,
    Done,
}

/// What the ledger has of one submission's result.
#[derive(Debug, Clone, Copy)]
pub struct StoredResult<'a> {
    pub arrived_at: i64,
    pub stage: Stage,
    pub screening: Screening,
    pub screening_error: Option<&'a str>,
    pub grade: Option<&'a WholeGrade>,
}

/// The rules of a part as they stand now, for one learner.
#[derive(Debug, Clone, Copy)]
pub struct ViewRules<'a> {
    pub part: &'a Part,
    pub embargo: Embargo<'a>,
    pub extension: Option<i64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct LearnerView {
    pub stage: Stage,
    pub visibility: Visibility,
    /// Only once it is graded and shown.
    pub grade: Option<Grade>,
    /// While the result is withheld: the error, if one was found without the data.
    pub error: Option<String>,
}

impl Stage {
    /// The stage that the learner is told of.
    pub fn for_learner(self, screening: Screening, visibility: Visibility) -> Self {
        match (self, screening) {
            _ if !visibility.is_withheld() => self,
            (Self::Received, _) => Self::Received,
            (_, Screening::Pending) | (Self::Queued, Screening::NotNeeded) => Self::Queued,
            _ => Self::Withheld,
        }
    }
}

impl LearnerView {
    pub fn new(stored: StoredResult, rules: ViewRules, now: i64) -> Self {
        let visibility = rules.embargo.visibility(rules.extension, stored.arrived_at, now);
        let stage = stored.stage.for_learner(stored.screening, visibility);
        let mut view = Self { stage, visibility, grade: None, error: None };
        match stage {
            Stage::Queued | Stage::Received => {}
            Stage::Graded => view.grade = stored.grade.map(|whole| whole.for_learner(rules.part)),
            Stage::Withheld => {
                let from_runs = stored.grade.and_then(|whole| whole.grade.error_without_data());
                view.error = stored.screening_error.or(from_runs).map(str::to_owned);
            }
        }
        view
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Course, InstanceResult, Verdict};

    fn view(results: &str, stage: Stage, screening: Screening, verdict: Verdict) -> LearnerView {
        let text = format!(
            "format = 1\nid = 'c'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nresults = '{results}'\n\
             part = [{{id = 'p', kind = 'model', instances = [{{}}]}}]"
        );
        let course = Course::parse(&text).unwrap();
        let part = course.part("a/p").unwrap();
        let whole = part.combine(&[InstanceResult::new(&part.part.instances[0], verdict, "secret")]);
        let grade = (stage == Stage::Graded).then_some(&whole);
        let stored = StoredResult { arrived_at: 0, stage, screening, screening_error: None, grade };
        let embargo = Embargo { schedule: &part.assignment.schedule, release: None, dropped_at: None };
        LearnerView::new(stored, ViewRules { part: part.part, embargo, extension: None }, 1)
    }

    #[test]
    fn a_withheld_submission_looks_the_same_whatever_its_runs_have_found_so_far() {
        for (screening, told) in [(Screening::Pending, Stage::Queued), (Screening::Done, Stage::Withheld)] {
            let running = view("by_hand", Stage::Queued, screening, Verdict::Correct);
            assert_eq!((running.stage, &running.grade), (told, &None));
            for verdict in Verdict::ALL {
                assert_eq!(view("by_hand", Stage::Graded, screening, verdict), running);
            }
        }
    }

    #[test]
    fn a_result_that_is_shown_waits_for_its_grade_and_not_for_the_screening() {
        assert_eq!(view("at_once", Stage::Queued, Screening::Done, Verdict::Correct).stage, Stage::Queued);
        let graded = view("at_once", Stage::Graded, Screening::Pending, Verdict::Incorrect);
        assert_eq!(graded.grade.unwrap().verdict, Verdict::Incorrect);
    }
}
