//! From what a checker said to a score.

use gradefleet_marking::{rounded_within, without_noise};
use serde::{Deserialize, Serialize};

use crate::{Marking, Sense};

/// A checker's word on one solution.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Ruling {
    pub correct: bool,
    /// Its `fractionalScore`.
    pub score: Option<f64>,
    /// The `n` of `MARK=n`.
    pub mark: Option<f64>,
    pub objective: Option<f64>,
}

/// The score from 0 to 1, or the course's fault that prevents one.
pub fn score(ruling: &Ruling, marking: &Marking, sense: Sense) -> Result<f64, String> {
    let score = match (ruling.score, marking.top_mark(), ruling.mark) {
        (Some(score), ..) => score,
        _ if !ruling.correct => 0.0,
        (_, None, Some(mark)) => {
            return Err(format!("the checker printed MARK={mark}, but the instance has no `marks`"));
        }
        (_, None, None) => 1.0,
        (_, Some(top), Some(mark)) => without_noise(mark / top),
        (_, Some(top), None) => without_noise(marking.points_for(ruling.objective, sense) / top),
    };
    if (0.0..=1.0).contains(&score) {
        Ok(score)
    } else {
        Err(format!("the checker gave the score {score}, outside 0 to 1"))
    }
}

/// What a solution earns on one instance. This is a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Points {
    pub earned: f64,
    pub top: f64,
    /// The nearest `objvalue` that earns more, with its points.
    pub next: Option<(f64, f64)>,
}

impl Points {
    /// Gives nothing unless the solution is right, and the instance's `marks` set its score.
    pub fn of(ruling: &Ruling, marking: &Marking, sense: Sense) -> Option<Self> {
        let top = marking.top_mark()?;
        if !ruling.correct || ruling.score.is_some() {
            return None;
        } else if let Some(earned) = ruling.mark {
            return Some(Self { earned, top, next: None });
        }
        let earned = marking.points_for(ruling.objective, sense);
        let steps = marking.objvalue.iter().flatten().copied().zip(marking.marks.iter().flatten().copied());
        Some(Self { earned, top, next: steps.filter(|(_, points)| *points > earned).last() })
    }

    pub fn sentence(self, objective: Option<f64>, names_next: bool) -> String {
        let earner = objective.map_or("This".to_owned(), |objective| format!("The objective {objective}"));
        let mut sentence =
            format!("{earner} earns {} of {} points.", rounded_within(self.earned, self.top, 6), self.top);
        if names_next && let Some((needed, points)) = self.next {
            sentence.push_str(&format!(" An objective of {needed} or better earns {points}."));
        }
        sentence
    }
}

impl Marking {
    /// Those of the first `objvalue` that is reached.
    fn points_for(&self, objective: Option<f64>, sense: Sense) -> f64 {
        let marks = self.marks.as_deref().unwrap_or_default();
        let last = marks.last().copied().unwrap_or(0.0);
        let Some(targets) = &self.objvalue else { return last };
        let reached = |target: &f64| objective.is_some_and(|objective| sense.reaches(objective, *target));
        match targets.iter().position(reached) {
            Some(band) => marks[band],
            None if marks.len() > targets.len() || Some(last) < self.top_mark() => last,
            None => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CORRECT: Ruling = Ruling { correct: true, score: None, mark: None, objective: None };

    fn bands(objvalue: &[f64], marks: &[f64]) -> Marking {
        Marking { objvalue: Some(objvalue.to_vec()), marks: Some(marks.to_vec()), thresholds: None }
    }

    #[test]
    fn the_first_band_reached_sets_the_mark() {
        let at = |objective, marking: &Marking, sense| {
            score(&Ruling { objective: Some(objective), ..CORRECT }, marking, sense)
        };
        let low = bands(&[3.0, 5.0, 9.0], &[10.0, 6.0, 1.0]);
        assert_eq!(
            [2.0, 3.0, 4.0, 9.0, 99.0].map(|it| at(it, &low, Sense::Minimize).unwrap()),
            [1.0, 1.0, 0.6, 0.1, 0.1]
        );
        let high = bands(&[9e9, 5.0], &[4.0, 1.0]);
        assert_eq!([9e9, 9e9 - 1.0].map(|it| at(it, &high, Sense::Maximize).unwrap()), [1.0, 0.25]);
    }

    #[test]
    fn a_solution_that_reaches_no_target_never_earns_the_top_points_unless_they_are_listed_for_it() {
        let poor = Ruling { objective: Some(1000.0), ..CORRECT };
        for (marks, expected) in [(&[10.0][..], 0.0), (&[10.0, 2.0], 0.2), (&[10.0, 0.0], 0.0), (&[10.0, 10.0], 1.0)] {
            assert_eq!(score(&poor, &bands(&[7.0], marks), Sense::Minimize), Ok(expected), "{marks:?}");
        }
        assert_eq!(score(&poor, &bands(&[7.0, 9.0], &[10.0, 10.0]), Sense::Minimize), Ok(0.0));
    }

    #[test]
    fn the_checkers_own_score_stands_even_for_a_wrong_solution() {
        let wrong = Ruling { correct: false, ..CORRECT };
        assert_eq!(score(&Ruling { score: Some(0.25), ..wrong }, &Marking::default(), Sense::Satisfy), Ok(0.25));
        assert_eq!(score(&Ruling { mark: Some(5.0), ..wrong }, &bands(&[1.0], &[5.0]), Sense::Minimize), Ok(0.0));
    }

    #[test]
    fn an_impossible_score_is_the_courses_fault() {
        assert!(score(&Ruling { mark: Some(1.0), ..CORRECT }, &Marking::default(), Sense::Satisfy).is_err());
        assert!(score(&Ruling { mark: Some(6.0), ..CORRECT }, &bands(&[1.0], &[5.0]), Sense::Minimize).is_err());
        assert!(score(&Ruling { score: Some(-0.1), ..CORRECT }, &Marking::default(), Sense::Satisfy).is_err());
    }
}
