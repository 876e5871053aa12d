//! What a learner is told of a grade.
//!
//! A model that has read hidden data can put it in anything that it influences: a value that the checker quotes, its
//! objective, the number of its solutions, the line on which it fails. So the grade of a hidden instance is built afresh,
//! from words that gradefleet or the course fixed before the model ran.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::grade::summary;
use crate::{Diagnostic, DiagnosticKind, Feedback, Grade, InstanceGrade, Part, Points, Verdict, WholeGrade};

/// A longer model could spell out a value by the line that it fails on.
const MAX_LINES_FOR_A_PLACE: usize = 500;

/// What may be said of a result on hidden data. This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Disclosure {
    /// Why it has its verdict. It holds nothing that a run printed or worked out, and no name that the work chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub points: Option<Points>,
    /// The length of the model, with all its files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<usize>,
    /// Set if the model has the solution in two forms, of which one was graded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reading: Option<Reading>,
    /// Why a right answer earns nothing. It follows from the verdicts alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) forfeit: Option<String>,
}

impl Disclosure {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Where a model's solution was taken from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reading {
    Variables,
    Output,
}

impl Reading {
    pub fn sentence(self) -> &'static str {
        match self {
            Self::Variables => "The model's variables were graded, since what its output item prints is no better.",
            Self::Output => "What the output item prints was graded, and not the variables of the same names.",
        }
    }
}

impl Part {
    /// Whether learners are told the objective on every instance.
    pub fn shows_objectives(&self) -> bool {
        match self.feedback {
            Feedback::Checker => true,
            Feedback::Reason => {
                self.leaderboard || self.show_marks || self.instances.iter().all(|instance| !instance.hidden)
            }
            Feedback::Verdict => false,
        }
    }
}

impl WholeGrade {
    /// The grade by the part's rule as it stands now.
    pub fn for_learner(&self, part: &Part) -> Grade {
        let whole = &self.grade;
        let mut teller = Teller::default();
        let no_disclosure = Disclosure::default();
        let tell = |(position, grade): (usize, &InstanceGrade)| {
            let disclosure = self.disclosures.get(position).unwrap_or(&no_disclosure);
            // A failed submission uses no attempt, so it must tell nothing of the instances that did not fail.
            if whole.verdict == Verdict::GraderError {
                return InstanceGrade::new(&grade.name, whole.verdict, whole.verdict.sentence());
            }
            match part.feedback {
                Feedback::Reason if part.hides(&grade.name) => teller.with_reason(grade, disclosure, part),
                Feedback::Reason | Feedback::Checker => in_full(grade),
                Feedback::Verdict => only_verdict(grade, disclosure, part),
            }
        };
        let instances: Vec<InstanceGrade> = whole.instances.iter().enumerate().map(tell).collect();
        let feedback = summary(&instances);
        Grade { part: whole.part.clone(), verdict: whole.verdict, score: whole.score, feedback, instances }
    }
}

/// It names each field, so that a new one is not shown until someone decides that it may be.
fn in_full(grade: &InstanceGrade) -> InstanceGrade {
    InstanceGrade {
        name: grade.name.clone(),
        verdict: grade.verdict,
        score: grade.score,
        feedback: grade.feedback.clone(),
        rejected_by_score: grade.rejected_by_score,
        found_without_data: grade.found_without_data,
        objective: grade.objective,
        solutions: grade.solutions,
        checked: grade.checked,
        usage: grade.usage,
        diagnostics: grade.diagnostics.clone(),
        curves: grade.curves.clone(),
    }
}

fn only_verdict(grade: &InstanceGrade, disclosure: &Disclosure, part: &Part) -> InstanceGrade {
    let sentence = disclosure.forfeit.clone().unwrap_or_else(|| grade.verdict.sentence_for(part.kind));
    let mut told = InstanceGrade::new(&grade.name, grade.verdict, sentence);
    told.score = grade.score;
    told.rejected_by_score = grade.rejected_by_score;
    if grade.found_without_data {
        told.found_without_data = true;
        told.feedback.clone_from(&grade.feedback);
        told.diagnostics.clone_from(&grade.diagnostics);
    }
    told
}

/// Remembers what has been said of a submission's hidden instances, since some things are said only once.
#[derive(Default)]
struct Teller {
    explained: BTreeSet<Verdict>,
    has_named_a_line: bool,
    has_named_the_reading: bool,
}

impl Teller {
    fn with_reason(&mut self, grade: &InstanceGrade, disclosure: &Disclosure, part: &Part) -> InstanceGrade {
        let mut told = only_verdict(grade, disclosure, part);
        if grade.found_without_data || disclosure.forfeit.is_some() {
            return told;
        }
        if part.leaderboard || part.show_marks {
            told.objective = grade.objective;
        }
        let mut reason = disclosure.reason.as_deref();
        if !grade.is_solved() && reason.is_some() && !self.explained.insert(grade.verdict) {
            reason = None;
        }
        told.diagnostics.extend(self.one_line(grade, disclosure, reason));
        told.diagnostics.extend(grade.diagnostics.iter().filter(|found| found.kind.needs_no_data()).cloned());

        let mut sentences = Vec::new();
        if told.diagnostics.iter().all(|found| found.kind != DiagnosticKind::Error) {
            // A checker's message, or the kind of an error, may make no sense without the verdict before it.
            if reason.is_none() || matches!(grade.verdict, Verdict::Incorrect | Verdict::ModelError) {
                sentences.push(grade.verdict.sentence_for(part.kind));
            }
            sentences.extend(reason.map(str::to_owned));
        }
        sentences.extend(disclosure.points.map(|points| points.sentence(told.objective, part.show_marks)));
        if let Some(reading) = disclosure.reading
            && !self.has_named_the_reading
        {
            self.has_named_the_reading = true;
            sentences.push(reading.sentence().to_owned());
        }
        sentences.extend(told.diagnostics.iter().map(Diagnostic::to_string));
        told.feedback = sentences.join("\n");
        told
    }

    /// The text of a diagnostic may name other lines, or a variable that the model chose, so only its place is kept.
    fn one_line(&mut self, grade: &InstanceGrade, disclosure: &Disclosure, reason: Option<&str>) -> Option<Diagnostic> {
        if self.has_named_a_line || disclosure.lines? > MAX_LINES_FOR_A_PLACE {
            return None;
        }
        let place = |found: &Diagnostic| {
            let text = match found.kind {
                DiagnosticKind::Error => reason?,
                DiagnosticKind::RejectsSolution if grade.verdict == Verdict::Correct => {
                    "this rules out a better solution, alone or together with other lines."
                }
                DiagnosticKind::RejectsSolution => {
                    "this rules out a right solution, alone or together with other lines."
                }
                DiagnosticKind::LargeConstraint => "this makes much of the flat model, or takes long to compile.",
                DiagnosticKind::MissingGlobal | DiagnosticKind::UnboundedVariable => return None,
            };
            Some(Diagnostic {
                kind: found.kind,
                text: text.to_owned(),
                line: Some(found.line?),
                file: found.file.clone(),
            })
        };
        let diagnostic = grade.diagnostics.iter().find_map(place)?;
        self.has_named_a_line = true;
        Some(diagnostic)
    }
}
