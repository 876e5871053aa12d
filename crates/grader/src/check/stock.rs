//! Asks a checker the plain way: one MiniZinc run for one solution.

use gradefleet_course::Judge;
use gradefleet_syntax::Solution;

use super::verdict::{Ending, Said};
use super::{END_MARK, OUTPUT_MARK, UNSATISFIABLE_MARK};
use crate::minizinc::{Diagnostic, ErrorKind, Run};
use crate::prepare::CHECKER_FILE;
use crate::{Case, Fault};

const SOLUTION_FILE: &str = "solution.dzn";

impl Case<'_> {
    /// What the checker said, or the course's fault that kept it from saying anything.
    pub(crate) fn ask_stock(&self, solution: &Solution) -> Result<Result<Said, String>, Fault> {
        let is_error = |said: &Result<Said, String>| matches!(said, Ok(Said { ending: Ending::Error(_), .. }));
        let first = self.run_checker(solution)?;
        if !is_error(&first) {
            return Ok(first);
        }
        // An error costs the learner, so it must repeat, on an installation that works.
        self.minizinc.prove_sound(&self.judge_arguments()?)?;
        self.run_checker(solution)
    }

    /// A correct model is run on the solver that it was written for.
    pub(crate) fn judge_arguments(&self) -> Result<Vec<String>, Fault> {
        match self.task.judge {
            Judge::Checker { .. } => self.minizinc.checker_arguments(),
            Judge::CorrectModel { .. } => self.minizinc.solver_arguments(self.minizinc.solver(&self.task.run.solver)?),
        }
    }

    fn run_checker(&self, solution: &Solution) -> Result<Result<Said, String>, Fault> {
        let prepared = self.prepared;
        let folder = self.minizinc.folder()?;
        folder.write(CHECKER_FILE, prepared.first_output_item() + &prepared.checker.source.text)?;
        folder.write(SOLUTION_FILE, prepared.signature.to_dzn(solution))?;
        let mut arguments = self.judge_arguments()?;
        arguments.extend(["--soln-sep", END_MARK, "--unsat-msg", UNSATISFIABLE_MARK].map(str::to_owned));
        for silenced in ["--unknown-msg", "--error-msg", "--search-complete-msg", "--unbounded-msg"] {
            arguments.extend([silenced.to_owned(), String::new()]);
        }
        arguments.extend(["--unsatorunbnd-msg", UNSATISFIABLE_MARK, CHECKER_FILE, SOLUTION_FILE].map(str::to_owned));
        arguments.extend(prepared.checker_data.write(&folder)?);
        let run = self.minizinc.capture(&folder, &arguments, self.minizinc.checker_limits())?;
        Ok(self.hear(&run))
    }

    fn hear(&self, run: &Run) -> Result<Said, String> {
        let explanation = || self.prepared.explain(run, &self.prepared.checker_data).to_string();
        if run.limit().is_some() {
            return Err(explanation());
        }
        if run.succeeded() {
            let finished = run.stdout.split_once(END_MARK).and_then(|(report, _)| self.finished(report));
            if let Some(said) = finished.or_else(|| Said::unsatisfiable(&run.stdout)) {
                return Ok(said);
            }
        }
        let ending = match Diagnostic::parse(&run.stderr) {
            Some(error) if error.kind == ErrorKind::Assertion => Ending::Refused(error.assertion_text().to_owned()),
            Some(error) if error.kind == ErrorKind::Domain => Ending::Refused(self.outside_declaration(&error)),
            Some(error)
                if matches!(error.kind, ErrorKind::Syntax | ErrorKind::Type)
                    && error.line_in(SOLUTION_FILE).is_some() =>
            {
                return Err(format!("MiniZinc refused the solution as gradefleet printed it: {}", error.message));
            }
            // No solution could get past this.
            Some(error) if error.message.contains("par version needed") => return Err(explanation()),
            _ => Ending::Error(explanation()),
        };
        Ok(Said { traced: run.stdout.clone(), ending })
    }

    /// Splits the report of a checker that got through into its traces and its output.
    pub(crate) fn finished(&self, report: &str) -> Option<Said> {
        let (traced, output) = report.split_once(OUTPUT_MARK)?;
        let has_output = self.prepared.has_output || self.prepared.checker.computes_objective;
        Some(Said { traced: traced.to_owned(), ending: Ending::Finished(has_output.then(|| output.to_owned())) })
    }

    /// The checker's other names are part of its source, and are not shown.
    fn outside_declaration(&self, error: &Diagnostic) -> String {
        let own_name = error.quoted_name().filter(|name| self.prepared.checker.variables.iter().any(|it| it == name));
        match own_name {
            Some(name) if error.message.contains("Index set") => {
                format!("`{name}` has the wrong size or the wrong indices.")
            }
            Some(name) => format!("`{name}` has a value outside its domain."),
            None => "A value that follows from the solution is outside its domain.".to_owned(),
        }
    }
}
