//! What a grade says about places in a learner's work, and how their search went. These are stored and published formats.

use std::fmt;

use gradefleet_syntax::SyntaxError;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DiagnosticKind {
    /// A syntax, type or run-time error.
    Error,
    /// A constraint that rules out a right solution.
    RejectsSolution,
    /// A constraint that makes much of the flat model. The largest comes first.
    LargeConstraint,
    /// A constraint that spells out a global one.
    MissingGlobal,
    /// A declaration with no bounds.
    UnboundedVariable,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Diagnostic {
    pub kind: DiagnosticKind,
    pub text: String,
    /// From 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// Only for a model of several files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

impl DiagnosticKind {
    /// Whether it is found in the model's text alone.
    pub fn needs_no_data(self) -> bool {
        match self {
            Self::MissingGlobal | Self::UnboundedVariable => true,
            Self::Error | Self::RejectsSolution | Self::LargeConstraint => false,
        }
    }
}

impl Diagnostic {
    /// An error with no place.
    pub fn error(text: impl Into<String>) -> Self {
        Self { kind: DiagnosticKind::Error, text: text.into(), line: None, file: None }
    }
}

impl From<SyntaxError> for Diagnostic {
    fn from(error: SyntaxError) -> Self {
        Self { line: Some(error.line), ..Self::error(error.message) }
    }
}

/// As the feedback says it: "rules.mzn, line 3: …".
impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.file.iter().try_for_each(|file| write!(formatter, "{file}, "))?;
        self.line.iter().try_for_each(|line| write!(formatter, "line {line}: "))?;
        formatter.write_str(&self.text)
    }
}

/// The objective over CPU time. Each point is a time in seconds, and the objective that was reached then.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Curves {
    pub model: Vec<[f64; 2]>,
    /// It is empty if there is no reference.
    pub reference: Vec<[f64; 2]>,
    /// On hidden data each objective is a rough ratio to the reference's best, or else to the model's own.
    pub relative: bool,
}
