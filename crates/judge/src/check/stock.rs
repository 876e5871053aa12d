//! Asks a checker the plain way: one MiniZinc run for one solution.

use std::time::Duration;

use gradefleet_course::Source;
use gradefleet_sandbox::Limits;
use gradefleet_syntax::{Edits, ItemKind, Solution, quote_name};

use super::verdict::is_error_line;
use crate::prepare::{CHECKER_FILE, Prepared};
use crate::report::{CheckerReport, END_MARK, Ending, OUTPUT_MARK, UNSATISFIABLE_MARK};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{ErrorKind, MiniZinc, Run, RunError};

const SOLUTION_FILE: &str = "solution.dzn";
const MAX_BYTES_BEFORE_A_LIMIT: usize = 1 << 20;
/// The largest integer that Gecode and Chuffed can hold.
const SOLVER_INTEGER_LIMIT: u64 = (1 << 31) - 2;

/// What the checker said, or the course's fault that kept it from saying anything.
pub(super) type ReportResult = Result<CheckerReport, String>;

fn is_error(outcome: &ReportResult) -> bool {
    matches!(outcome, Ok(CheckerReport { ending: Ending::Error(_), .. }))
}

pub(super) struct StockChecker<'a> {
    pub minizinc: &'a MiniZinc,
    pub prepared: &'a Prepared,
    limits: Limits,
}

impl<'a> StockChecker<'a> {
    pub fn new(minizinc: &'a MiniZinc, prepared: &'a Prepared) -> Self {
        Self { minizinc, prepared, limits: minizinc.checker_limits() }
    }

    /// With no more CPU time than that for each run.
    pub fn within(self, cpu: Duration) -> Self {
        Self { limits: self.minizinc.batch_limits(cpu), ..self }
    }

    /// `demand` holds items to add to the checker, and is usually empty.
    pub fn ask(&self, solution: &Solution, demand: &str) -> Result<ReportResult, Fault> {
        let checker = &self.prepared.checker;
        if checker.keeps_variables {
            return self.ask_with_variables_kept(&checker.source, solution, demand);
        }
        let text = format!("{}{demand}", checker.source.text);
        let values = self.prepared.assignments(solution, quote_name);
        let first = self.run_checker(&text, Some(&values), &[])?;
        if let Some(kept) = checker.with_variables_kept.as_ref().filter(|_| first.is_err() || is_error(&first)) {
            return self.ask_with_variables_kept(kept, solution, demand);
        } else if is_error(&first) {
            // An error costs the learner, so the installation must be seen to work.
            self.minizinc.self_test(&self.prepared.solver_arguments(self.minizinc)?)?;
        }
        Ok(first)
    }

    /// The constraints that fix the solution come last, so that the model is compiled as it would be without them.
    pub fn ask_with_variables_kept(
        &self,
        model: &Source,
        solution: &Solution,
        demand: &str,
    ) -> Result<ReportResult, Fault> {
        // Exact floats are tried first, so that the objective is that of the very values that were given.
        let fixings = self.prepared.fixings(solution, 0.0, quote_name);
        let mut outcome = self.run_checker(&format!("{}{fixings}{demand}", model.text), None, &[])?;
        let is_accepted = matches!(outcome, Ok(CheckerReport { ending: Ending::Finished(_), .. }));
        if !is_accepted && self.prepared.tolerance > 0.0 && solution.holds_floats() {
            outcome = self.ask_within_tolerance(model, solution, demand)?;
        }
        // Any values can be tried in a model that works, so only one that no solver can hold explains an error.
        match outcome {
            Ok(CheckerReport { ending: Ending::Error(cause), .. })
                if solution.largest_integer() <= SOLVER_INTEGER_LIMIT =>
            {
                Ok(Err(cause))
            }
            outcome => Ok(outcome),
        }
    }

    /// Gecode would go on improving the objective inside the tolerance, by the smallest step that a float can take. So a
    /// first run takes any values, and shows how large a step is worth taking.
    fn ask_within_tolerance(&self, model: &Source, solution: &Solution, demand: &str) -> Result<ReportResult, Fault> {
        let tolerance = self.prepared.tolerance;
        let added = self.prepared.fixings(solution, tolerance, quote_name) + demand;
        let whole = format!("{}{added}", model.text);
        let solve_item = model.items().into_iter().find(|item| matches!(item.kind, ItemKind::Solve { .. }));
        let Some(solve_item) = solve_item.filter(|_| self.prepared.is_judged_by_gecode(self.minizinc)) else {
            return self.run_checker(&whole, None, &[]);
        };
        let mut edits = Edits::default();
        edits.remove(solve_item.whole());
        let first = self.run_checker(&edits.apply(&whole), None, &[])?;
        let objective = first.as_ref().ok().and_then(|report| report.objective.as_ref()?.trim().parse::<f64>().ok());
        let Some(objective) = objective else { return Ok(first) };
        let step = tolerance * objective.abs().max(1.0);
        self.run_checker(&whole, None, &["--fzn-flags".to_owned(), format!("-step {step:e}")])
    }

    /// `values` is the solution as data. A model whose variables are kept has it in its `text` instead.
    fn run_checker(&self, text: &str, values: Option<&str>, flags: &[String]) -> Result<ReportResult, Fault> {
        let prepared = self.prepared;
        let folder = self.minizinc.folder()?;
        folder.write(CHECKER_FILE, prepared.for_minizinc(prepared.first_output_item() + text))?;
        let mut arguments = prepared.solver_arguments_for(self.minizinc, values.is_none())?;
        arguments.extend_from_slice(flags);
        arguments.extend(["--soln-sep", END_MARK, "--unsat-msg", UNSATISFIABLE_MARK].map(str::to_owned));
        for silenced in ["--unknown-msg", "--error-msg", "--search-complete-msg", "--unbounded-msg"] {
            arguments.extend([silenced.to_owned(), String::new()]);
        }
        arguments.extend(["--unsatorunbnd-msg", UNSATISFIABLE_MARK, CHECKER_FILE].map(str::to_owned));
        if let Some(values) = values {
            folder.write(SOLUTION_FILE, prepared.for_minizinc(values.to_owned()))?;
            arguments.push(SOLUTION_FILE.to_owned());
        }
        arguments.extend(prepared.checker_data.write(&folder)?);
        let run = self.minizinc.capture(&folder, &arguments, self.limits)?;
        Ok(self.read_report(&run))
    }

    fn read_report(&self, run: &Run) -> ReportResult {
        let explanation = || self.prepared.explain(run, &self.prepared.checker_data).to_string();
        if run.limit().is_some() {
            // It has said that the solution is wrong, and nothing that it could go on to say would change that.
            let said = &run.stdout[..run.stdout.floor_char_boundary(MAX_BYTES_BEFORE_A_LIMIT)];
            if said.lines().any(is_error_line) && !self.prepared.checker.is_correct_model() {
                let traced = said.replace(OUTPUT_MARK, "\n");
                return Ok(CheckerReport::new(&traced, Ending::Error(explanation())));
            }
            return Err(explanation());
        }
        if run.succeeded() {
            let finished = run
                .stdout
                .split_once(END_MARK)
                .and_then(|(text, _)| CheckerReport::finished(text, self.prepared.has_output));
            if let Some(report) = finished.or_else(|| CheckerReport::unsatisfiable(&run.stdout)) {
                return Ok(report);
            }
        }
        let ending = match RunError::parse(&run.stderr) {
            Some(error) if error.kind == ErrorKind::Assertion => {
                Ending::AssertionFailed(error.assertion_text().to_owned())
            }
            Some(error) if error.kind == ErrorKind::Domain => self.outside_declaration(&error),
            Some(error)
                if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
                    && error.line_in(SOLUTION_FILE).is_some() =>
            {
                return Err(format!("MiniZinc refused the solution as gradefleet printed it: {}", error.message));
            }
            // No solution could get past this.
            Some(error) if error.needs_fixed_version() => return Err(explanation()),
            _ => Ending::Error(explanation()),
        };
        Ok(CheckerReport::new(&run.stdout, ending))
    }

    /// The checker's other names are part of its source, and are not shown.
    fn outside_declaration(&self, error: &RunError) -> Ending {
        let own_name = error.quoted_name().filter(|name| self.prepared.checker.variables.iter().any(|own| own == name));
        Ending::OutsideDeclaration(match own_name {
            Some(name) if error.is_index_set_mismatch() => {
                format!("`{name}` has the wrong size or the wrong indices.")
            }
            Some(name) => format!("`{name}` has a value outside its domain."),
            // As on MiniZinc 2.6, so that the model's broken constraints are named.
            None if self.prepared.checker.is_correct_model() => return Ending::Unsatisfiable,
            None => "A value that follows from the solution is outside its domain.".to_owned(),
        })
    }
}
