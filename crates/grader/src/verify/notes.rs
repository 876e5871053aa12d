//! What testing one instance showed.

use gradefleet_minizinc::Fault;

const EXAMPLES_SHOWN: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Fault,
    Warning,
}

/// What testing one instance showed.
#[derive(Debug, Default)]
pub struct Notes {
    pub mutants: usize,
    findings: Vec<(Severity, String)>,
    /// Says which solvers or languages are not installed. It is reported once for the whole assignment.
    pub(super) missing_tools: Vec<String>,
    /// Suggests naming a correct model's constraints. It too is reported once.
    pub(super) unnamed_constraints: Option<String>,
    /// The reference found a solution, and was graded `correct`.
    pub(super) reference_is_correct: bool,
    pub(super) has_slow_checker: bool,
    pub(super) wrongly_accepted: Vec<String>,
    pub(super) wrongly_rejected: Vec<String>,
    pub(super) errors: Vec<String>,
    pub(super) silences: Vec<String>,
    /// Of the mutants that only the reference's constraints reject, and not its domains.
    pub(super) caught_in_domain: usize,
    pub(super) missed_in_domain: usize,
}

impl Notes {
    pub(super) fn fault(&mut self, message: impl Into<String>) {
        self.findings.push((Severity::Fault, message.into()));
    }

    pub(super) fn warn(&mut self, message: impl Into<String>) {
        self.findings.push((Severity::Warning, message.into()));
    }

    /// A fault after which nothing more can be tested.
    pub(super) fn stop(&mut self, message: impl Into<String>) -> Result<(), Fault> {
        self.fault(message);
        Ok(())
    }

    pub(super) fn findings(&self) -> impl Iterator<Item = (Severity, String)> {
        let lists = [
            (Severity::Fault, &self.silences, "the checker gives no verdict on the reference's solution with:"),
            (
                Severity::Warning,
                &self.errors,
                "the checker stops with an error, which counts as incorrect, on the reference's solution with:",
            ),
            (
                Severity::Warning,
                &self.wrongly_accepted,
                "a check is missing, or the reference has unmarked symmetry breaking. Only the checker accepts the reference's solution with:",
            ),
            (
                Severity::Warning,
                &self.wrongly_rejected,
                "the reference accepts, but the checker rejects, the reference's solution with:",
            ),
        ];
        let listed =
            lists.into_iter().filter(|(_, mutants, _)| !mutants.is_empty()).map(|(severity, mutants, lead)| {
                let more = mutants
                    .len()
                    .checked_sub(EXAMPLES_SHOWN)
                    .filter(|more| *more > 0)
                    .map(|more| format!("and {more} more"));
                let lines: Vec<String> = mutants.iter().take(EXAMPLES_SHOWN).cloned().chain(more).collect();
                (severity, format!("{lead}\n{}", lines.join("\n")))
            });
        self.findings.iter().cloned().chain(listed)
    }
}
