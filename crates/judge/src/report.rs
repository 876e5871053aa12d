//! What a checker printed, and the marks that tell its parts apart.

use gradefleet_syntax::quote_string;

// Each mark holds a tab, which no string in a solution may, so that an echo cannot forge one.
pub(crate) const OUTPUT_MARK: &str = "<gradefleet\toutput>";
pub(crate) const END_MARK: &str = "<gradefleet\tend>";
pub(crate) const UNSATISFIABLE_MARK: &str = "<gradefleet\tunsatisfiable>";
/// It stands on both sides of an objective that the checker has worked out.
const OBJECTIVE_MARK: &str = "<gradefleet\tobjective>";

pub(crate) const BREAKS_A_CONSTRAINT: &str = "The solution breaks a constraint of the problem.";

/// A MiniZinc string that reports `value` as the objective.
pub(crate) fn shown_as_objective(value: &str) -> String {
    format!("{0} ++ show({value}) ++ {0}", quote_string(OBJECTIVE_MARK))
}

/// What one run of a checker printed, and how it ended.
#[derive(Debug, Clone, PartialEq)]
pub struct CheckerReport {
    pub(crate) traced: String,
    pub(crate) ending: Ending,
    /// As it printed it, if it worked one out.
    pub(crate) objective: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Ending {
    /// It got through. This is its output, if it has an output item.
    Finished(Option<String>),
    /// This is the assertion's text.
    AssertionFailed(String),
    Unsatisfiable,
    /// A value does not fit its declaration. This says so, and holds no value.
    OutsideDeclaration(String),
    /// An evaluation or solver error. This is for staff.
    Error(String),
}

impl CheckerReport {
    pub(crate) fn new(traced: &str, ending: Ending) -> Self {
        let (traced, objective) = without_objective(traced);
        Self { traced, ending, objective }
    }

    /// Splits the text of a checker that got through into its traces and its output.
    pub(crate) fn finished(text: &str, has_output: bool) -> Option<Self> {
        let (text, objective) = without_objective(text);
        let (traced, output) = text.split_once(OUTPUT_MARK)?;
        let ending = Ending::Finished(has_output.then(|| output.to_owned()));
        Some(Self { traced: traced.to_owned(), ending, objective })
    }

    /// Gives a report only if the text says that a constraint does not hold.
    pub(crate) fn unsatisfiable(text: &str) -> Option<Self> {
        Some(Self::new(text.split_once(UNSATISFIABLE_MARK)?.0, Ending::Unsatisfiable))
    }

    /// Its traces, and then its output.
    pub(crate) fn printed(&self) -> String {
        format!("{}\n{}", self.traced, self.output())
    }

    pub(crate) fn output(&self) -> &str {
        match &self.ending {
            Ending::Finished(Some(output)) => output,
            _ => "",
        }
    }
}

/// The text, and the first objective that was reported in it.
fn without_objective(text: &str) -> (String, Option<String>) {
    let pieces = || text.split(OBJECTIVE_MARK);
    (pieces().step_by(2).collect(), pieces().nth(1).map(str::to_owned))
}
