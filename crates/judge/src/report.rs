//! What a checker printed, and the marks that tell its parts apart.

// Each mark holds a tab, which no string in a solution may, so that an echo cannot forge one.
pub const OUTPUT_MARK: &str = "<gradefleet\toutput>";
pub const END_MARK: &str = "<gradefleet\tend>";
pub const UNSATISFIABLE_MARK: &str = "<gradefleet\tunsatisfiable>";

pub const BREAKS_A_CONSTRAINT: &str = "The solution breaks a constraint of the problem.";

/// What one run of a checker printed, and how it ended.
#[derive(Debug, Clone, PartialEq)]
pub struct CheckerReport {
    pub traced: String,
    pub ending: Ending,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Ending {
    /// It got through. This is its output, if it has an output item.
    Finished(Option<String>),
    /// An assertion, a constraint or a declaration does not hold. This is what to tell the learner.
    Refused(String),
    /// An evaluation or solver error. This is for staff.
    Error(String),
}

impl CheckerReport {
    /// Splits the text of a checker that got through into its traces and its output.
    pub fn finished(text: &str, has_output: bool) -> Option<Self> {
        let (traced, output) = text.split_once(OUTPUT_MARK)?;
        Some(Self { traced: traced.to_owned(), ending: Ending::Finished(has_output.then(|| output.to_owned())) })
    }

    /// Gives a report only if the text says that a constraint does not hold.
    pub fn unsatisfiable(text: &str) -> Option<Self> {
        let ending = Ending::Refused(BREAKS_A_CONSTRAINT.to_owned());
        Some(Self { traced: text.split_once(UNSATISFIABLE_MARK)?.0.to_owned(), ending })
    }

    /// Its traces, and then its output.
    pub fn printed(&self) -> String {
        format!("{}\n{}", self.traced, self.output())
    }

    pub fn output(&self) -> &str {
        match &self.ending {
            Ending::Finished(Some(output)) => output,
            _ => "",
        }
    }
}
