//! What can happen in a term. Learners, parts and assignments are numbers, which no renaming changes.

use proptest::prelude::*;
use proptest::sample::select;

use super::course::{ASSIGNMENTS, Feedback, PARTS, Results};
use crate::worker::FAULTY_POINTS;

pub const LEARNERS: [&str; 2] = ["ada", "bo"];

#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// With no number, it has a typo.
    HandIn {
        learner: usize,
        part: usize,
        number: Option<i64>,
        is_held: bool,
        by_first_name: bool,
    },
    FinishHeld,
    CancelHeld,
    Wait {
        hours: i64,
    },
    Extend {
        learner: usize,
        assignment: usize,
        hours: Option<i64>,
    },
    Override {
        learner: usize,
        part: usize,
        tenths: Option<i64>,
    },
    Release {
        assignment: usize,
    },
    Regrade {
        part: usize,
    },
    Archive(bool),
    Revise(Revision),
    ReviseWhilePaused(Revision),
}

#[derive(Debug, Clone, Copy)]
pub enum Revision {
    RenamePart {
        part: usize,
    },
    RenameAssignment {
        assignment: usize,
    },
    MovePart {
        part: usize,
        to: usize,
    },
    /// If it is not on purpose, `dropped` does not list it.
    DropPart {
        part: usize,
        on_purpose: bool,
    },
    RestoreParts,
    MoveDates {
        assignment: usize,
        hours: i64,
    },
    SetResults {
        assignment: usize,
        results: Results,
    },
    SetFeedback {
        part: usize,
        feedback: Feedback,
    },
    SwitchCounts {
        part: usize,
    },
    MendChecker,
    /// To the revision before, which knows none of the newer names.
    GoBack,
}

pub fn any_step() -> impl Strategy<Value = Step> {
    let learner = || 0..LEARNERS.len();
    let number = prop_oneof![6 => (-1..=10i64).prop_map(Some), 1 => Just(None), 1 => select(&[Some(FAULTY_POINTS), Some(FAULTY_POINTS - 1)][..])];
    let hand_in = (learner(), 0..PARTS, number, prop::bool::weighted(0.2), prop::bool::weighted(0.2));
    prop_oneof![
        14 => hand_in.prop_map(|(learner, part, number, is_held, by_first_name)| Step::HandIn { learner, part, number, is_held, by_first_name }),
        1 => Just(Step::FinishHeld),
        2 => Just(Step::CancelHeld),
        5 => (1..6i64).prop_map(|hours| Step::Wait { hours }),
        3 => (learner(), 0..ASSIGNMENTS, prop::option::weighted(0.8, 1..10i64)).prop_map(|(learner, assignment, hours)| Step::Extend { learner, assignment, hours }),
        2 => (learner(), 0..PARTS, prop::option::weighted(0.7, 0..=10i64)).prop_map(|(learner, part, tenths)| Step::Override { learner, part, tenths }),
        2 => (0..ASSIGNMENTS).prop_map(|assignment| Step::Release { assignment }),
        2 => (0..PARTS).prop_map(|part| Step::Regrade { part }),
        1 => prop::bool::weighted(0.3).prop_map(Step::Archive),
        10 => any_revision().prop_map(Step::Revise),
        2 => any_revision().prop_map(Step::ReviseWhilePaused),
    ]
}

fn any_revision() -> impl Strategy<Value = Revision> {
    let results = select(&[Results::AtOnce, Results::AfterClose, Results::ByHand][..]);
    let feedback = select(&[Feedback::Checker, Feedback::Reason, Feedback::Verdict][..]);
    prop_oneof![
        2 => (0..PARTS).prop_map(|part| Revision::RenamePart { part }),
        2 => (0..ASSIGNMENTS).prop_map(|assignment| Revision::RenameAssignment { assignment }),
        4 => (0..PARTS, 0..ASSIGNMENTS).prop_map(|(part, to)| Revision::MovePart { part, to }),
        2 => (0..PARTS, prop::bool::weighted(0.7)).prop_map(|(part, on_purpose)| Revision::DropPart { part, on_purpose }),
        1 => Just(Revision::RestoreParts),
        2 => (0..ASSIGNMENTS, -3..12i64).prop_map(|(assignment, hours)| Revision::MoveDates { assignment, hours }),
        1 => (0..ASSIGNMENTS, results).prop_map(|(assignment, results)| Revision::SetResults { assignment, results }),
        1 => (0..PARTS, feedback).prop_map(|(part, feedback)| Revision::SetFeedback { part, feedback }),
        1 => (0..PARTS).prop_map(|part| Revision::SwitchCounts { part }),
        2 => Just(Revision::MendChecker),
        2 => Just(Revision::GoBack),
    ]
}

/// Lets shrinking leave any step out, whatever the least length of a new term is.
pub fn shrinkable(steps: impl Strategy<Value = Vec<Step>>) -> impl Strategy<Value = Vec<Step>> {
    steps.no_shrink().prop_flat_map(|steps| {
        let kept = vec![prop::bool::weighted(1.0); steps.len()];
        kept.prop_map(move |kept| {
            steps.iter().zip(kept).filter(|(_, is_kept)| *is_kept).map(|(step, _)| *step).collect()
        })
    })
}
