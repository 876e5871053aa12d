//! Grades, and what a worker finds on one instance. These are stored and published formats.

use gradefleet_marking::{percent, rounded_within};
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, IntoStaticStr, VariantArray};

use crate::{ContentHash, Curves, Diagnostic, Disclosure, Instance, PartKind};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
    IntoStaticStr,
    VariantArray,
    Display,
    EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Verdict {
    Correct,
    Incorrect,
    BadInput,
    ModelError,
    NoSolution,
    WrongUnsat,
    ResourceLimit,
    GraderError,
}

impl Verdict {
    pub const ALL: [Self; 8] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    /// As [`Self::sentence`], with the right word for work that is run.
    pub fn sentence_for(self, kind: PartKind) -> String {
        match self {
            Self::ModelError if kind.uses_language() => "The program cannot be built, or fails as it runs.".to_owned(),
            Self::ResourceLimit if kind.is_run() => self.sentence().replace("model", kind.noun()),
            _ => self.sentence().to_owned(),
        }
    }

    /// What it means, with nothing in it about any one submission.
    pub fn sentence(self) -> &'static str {
        match self {
            Self::Correct => "The solution is correct.",
            Self::Incorrect => "The solution is not correct.",
            Self::BadInput => "The solution cannot be read.",
            Self::ModelError => "The model does not compile or run.",
            Self::NoSolution => "No solution was handed in or found in time.",
            Self::WrongUnsat => "The answer was \"unsatisfiable\", but this instance has solutions.",
            Self::ResourceLimit => "The model was stopped at a limit on time, memory or output.",
            Self::GraderError => {
                "This could not be graded, through no fault of yours. It has no score and is not a zero. \
                 The course's staff can see the cause and grade it again."
            }
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Grade {
    pub part: String,
    pub verdict: Verdict,
    /// From 0 to 1. It is null for a `grader_error`.
    pub score: Option<f64>,
    /// Plain text, for all instances.
    pub feedback: String,
    pub instances: Vec<InstanceGrade>,
}

impl Grade {
    /// Whether the work solves every instance. The verdict alone does not say so: see [`InstanceGrade::is_solved`].
    pub fn is_solved(&self) -> bool {
        self.instances.iter().all(InstanceGrade::is_solved)
    }

    /// The error, if every instance has one that was found without the data. Such work uses no attempt.
    pub fn error_without_data(&self) -> Option<&str> {
        let first = self.instances.first()?;
        self.instances.iter().all(|instance| instance.found_without_data).then_some(&first.feedback)
    }

    pub fn show_score(&self) -> String {
        self.score.map_or("no score".to_owned(), |score| format!("score {}", rounded_within(score, 1.0, 3)))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct InstanceGrade {
    pub name: String,
    pub verdict: Verdict,
    pub score: Option<f64>,
    pub feedback: String,
    /// The verdict is `correct`, but the checker gave a `fractionalScore` of 0, so the instance is not solved.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub rejected_by_score: bool,
    /// The work cannot be read, or has an error that is found without the data. Saying so gives no result away.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub found_without_data: bool,
    /// Of the solution that set the mark, if that solves the instance.
    #[serde(default, skip_serializing_if = "Option::is_none", serialize_with = "whole_if_possible")]
    pub objective: Option<f64>,
    /// How many solutions there were.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solutions: Option<u64>,
    /// How many of them were checked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checked: Option<u64>,
    /// What the model used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
    /// Errors and advice, each with its line. `feedback` says the same in words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diagnostics: Vec<Diagnostic>,
    /// For a model that met its limit with a solution short of the top points.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub curves: Option<Curves>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Usage {
    pub cpu_seconds: f64,
    pub memory_bytes: u64,
}

fn whole_if_possible<S: serde::Serializer>(number: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *number {
        Some(number) if number.fract() == 0.0 && number.abs() < 9e18 => serializer.serialize_i64(number as i64),
        other => other.serialize(serializer),
    }
}

/// What a worker found on one instance. It reaches a learner only through [`crate::WholeGrade::for_learner`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InstanceResult {
    pub grade: InstanceGrade,
    #[serde(default, skip_serializing_if = "Disclosure::is_empty")]
    pub disclosure: Disclosure,
    /// Errors on hidden data and a checker's own errors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub staff_detail: Option<String>,
    /// The solution counts as incorrect because the checker stopped with an error.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub checker_errored: bool,
    /// Its feedback without the values, if the learner made a mistake. Like the detail, it is for staff.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mistake: Option<String>,
    /// The CPU time that grading it took.
    #[serde(default)]
    pub seconds: f64,
    /// Its objective is better than the optimum that the reference proved.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub beats_optimum: bool,
    /// The checker, if the result rests on its fast path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fast_checker: Option<ContentHash>,
    /// The checker, if its fast path was found to disagree with the stock way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distrusted_checker: Option<ContentHash>,
}

impl InstanceResult {
    /// A result that scores nothing.
    pub fn new(instance: &Instance, verdict: Verdict, feedback: impl Into<String>) -> Self {
        Self {
            grade: InstanceGrade::new(&instance.name, verdict, feedback),
            disclosure: Disclosure::default(),
            staff_detail: None,
            checker_errored: false,
            mistake: None,
            seconds: 0.0,
            beats_optimum: false,
            fast_checker: None,
            distrusted_checker: None,
        }
    }

    pub fn grader_error(instance: &Instance, cause: impl Into<String>) -> Self {
        Self::new(instance, Verdict::GraderError, Verdict::GraderError.sentence()).with_staff_detail(cause)
    }

    /// The result for an error in the work itself.
    pub fn error(instance: &Instance, verdict: Verdict, error: Diagnostic) -> Self {
        let mut result = Self::new(instance, verdict, error.to_string());
        result.grade.diagnostics.push(error);
        result
    }

    /// `reason` is as for [`Disclosure::reason`].
    pub fn with_reason(mut self, reason: impl Into<String>) -> Self {
        self.disclosure.reason = Some(reason.into());
        self
    }

    /// Notes that its error was found without the data.
    pub fn without_data(mut self) -> Self {
        self.grade.found_without_data = true;
        self
    }

    pub fn with_staff_detail(self, detail: impl Into<String>) -> Self {
        Self { staff_detail: Some(detail.into()), ..self }
    }
}

impl InstanceGrade {
    /// A grade that scores nothing.
    pub(crate) fn new(name: &str, verdict: Verdict, feedback: impl Into<String>) -> Self {
        Self {
            name: name.to_owned(),
            verdict,
            score: (verdict != Verdict::GraderError).then_some(0.0),
            feedback: feedback.into(),
            rejected_by_score: false,
            found_without_data: false,
            objective: None,
            solutions: None,
            checked: None,
            usage: None,
            diagnostics: Vec::new(),
            curves: None,
        }
    }

    /// A right solution is solved even if its objective earns no points.
    pub fn is_solved(&self) -> bool {
        self.verdict == Verdict::Correct && !self.rejected_by_score
    }
}

/// The feedback of a whole grade.
pub(crate) fn summary(instances: &[InstanceGrade]) -> String {
    match instances {
        [only] => only.feedback.clone(),
        [first, rest @ ..]
            if rest.iter().all(|other| (other.score, &other.feedback) == (first.score, &first.feedback)) =>
        {
            format!("On all {} instances:\n{}", instances.len(), first.feedback)
        }
        _ => {
            let block = |InstanceGrade { name, verdict, score, feedback, .. }: &InstanceGrade| match score {
                Some(score) => format!("{name}: {verdict}, {}\n{feedback}", percent(*score)),
                None => format!("{name}: {verdict}\n{feedback}"),
            };
            instances.iter().map(block).collect::<Vec<_>>().join("\n\n")
        }
    }
}

/// What staff are told of all the instances together, beside the grade.
pub fn staff_detail(results: &[InstanceResult]) -> Option<String> {
    let detail = |result: &InstanceResult| Some(format!("{}: {}", result.grade.name, result.staff_detail.as_ref()?));
    let details: Vec<String> = results.iter().filter_map(detail).collect();
    (!details.is_empty()).then(|| details.join("\n\n"))
}
