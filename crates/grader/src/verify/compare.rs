//! Compares a checker's verdicts on mutants with the reference's.

use gradefleet_syntax::{Item, Scalar, Solution};

use super::mutants::{Mutant, Mutator};
use super::notes::Notes;
use crate::produce::model::{Allowed, Launch, ModelRunner, Trial};
use gradefleet_course::Sense;
use gradefleet_judge::SolutionJudge;
use gradefleet_minizinc::Fault;

const MUTANTS: usize = 20;
const SEED: u64 = 1;

pub(super) struct Comparison<'a> {
    pub runner: ModelRunner<'a>,
    pub judge: &'a SolutionJudge<'a>,
    pub reference: &'a Launch<'a>,
    pub notes: &'a mut Notes,
}

impl Comparison<'_> {
    pub fn run(&mut self, solution: &Solution) -> Result<(), Fault> {
        let (signature, objective) = (&self.runner.prepared.signature, self.runner.task.objective.as_str());
        if !matches!(self.ask_reference(solution, true, &|_| true)?, Allowed::Yes(_)) {
            self.notes.warn(
                "the reference does not confirm its own solution when that is fixed in it, so no mutant was tried",
            );
            return Ok(());
        }
        let mutator = Mutator { signature, original: solution, objective };
        self.try_objectives(&mutator)?;
        for mutant in mutator.plausible(MUTANTS, SEED) {
            self.try_plausible(mutant)?;
        }
        for mutant in mutator.malformed() {
            if self.ask_checker(&mutant)? == Some(true)
                && matches!(self.ask_reference(&mutant.solution, false, &|_| true)?, Allowed::No)
            {
                self.notes.wrongly_accepted.push(mutant.change);
            }
        }
        Ok(())
    }

    /// Without `with_objective`, the reference works the objective out.
    fn ask_reference(
        &self,
        solution: &Solution,
        with_objective: bool,
        keeps: &dyn Fn(&Item) -> bool,
    ) -> Result<Allowed, Fault> {
        let bindings = self.runner.prepared.signature.bindings(solution);
        let fixed: Vec<_> =
            bindings.filter(|(variable, _)| with_objective || variable.name != self.runner.task.objective).collect();
        let trial = Trial {
            fixed: &fixed,
            keeps: &|item| item.declaration().is_some() || keeps(item),
            breaks_symmetry: false,
            completes: !with_objective,
            cpu: self.runner.time_limit(),
        };
        Ok(trial.run(&self.runner, self.reference)?.0)
    }

    /// Whether it accepts the mutant, if it gives a verdict.
    fn ask_checker(&mut self, mutant: &Mutant) -> Result<Option<bool>, Fault> {
        self.notes.mutants += 1;
        Ok(match self.judge.check(&mutant.solution)? {
            Ok(judgement) => {
                if let Some(error) = &judgement.error {
                    self.notes.errors.push(format!("{}: {error}", mutant.change));
                }
                Some(judgement.is_valid())
            }
            Err(cause) => {
                self.notes.silences.push(format!("{}: {cause}", mutant.change));
                None
            }
        })
    }

    fn try_objectives(&mut self, mutator: &Mutator) -> Result<(), Fault> {
        let Some(index) = mutator
            .signature
            .variables
            .iter()
            .position(|variable| variable.required && variable.name == mutator.objective)
        else {
            return Ok(());
        };
        let is_declared = self.reference.program.line_of(mutator.objective).is_some();
        // A checker may allow slack, since a worse objective than the real one gains nothing.
        let steps: &[i32] = match self.runner.task.sense {
            Sense::Minimize => &[-1],
            Sense::Maximize => &[1],
            Sense::Satisfy => &[-1, 1],
        };
        for &step in steps {
            let wrong = match mutator.original.0[index].as_ref().map(|value| value.elements.as_slice()) {
                Some([Scalar::Int(number)]) => Scalar::Int(number + i64::from(step)),
                Some([Scalar::Float(number)]) => {
                    Scalar::Float(number + f64::from(step) * (number.abs() / 10.0).max(1.0))
                }
                _ => continue,
            };
            let mutant = mutator.with(index, &[(0, wrong)]);
            if self.ask_checker(&mutant)? == Some(true)
                && (!is_declared || matches!(self.ask_reference(&mutant.solution, true, &|_| true)?, Allowed::No))
            {
                self.notes.fault(format!(
                    "the checker accepts a wrong objective: the reference's solution with {}",
                    mutant.change
                ));
                break;
            }
        }
        Ok(())
    }

    fn try_plausible(&mut self, mut mutant: Mutant) -> Result<(), Fault> {
        let is_right = match self.ask_reference(&mutant.solution, false, &|_| true)? {
            Allowed::Yes(Some(completed)) => {
                mutant.solution = completed;
                true
            }
            Allowed::No => false,
            _ => return Ok(()),
        };
        let mut in_domain = true;
        if !is_right {
            // A stale objective would get the mutant rejected, and so hide a missing check. The constraints that name
            // the objective give a fresh one.
            let (text, objective) = (self.reference.program.text, self.runner.task.objective.as_str());
            match self.ask_reference(&mutant.solution, false, &|item| {
                item.tokens(text).any(|token| token.name() == Some(objective))
            })? {
                Allowed::Yes(Some(completed)) => mutant.solution = completed,
                _ => in_domain = matches!(self.ask_reference(&mutant.solution, false, &|_| false)?, Allowed::Yes(_)),
            }
        }
        match (is_right, self.ask_checker(&mutant)?) {
            (true, Some(false)) => self.notes.wrongly_rejected.push(mutant.change),
            (false, Some(true)) => {
                self.notes.missed_in_domain += usize::from(in_domain);
                self.notes.wrongly_accepted.push(mutant.change);
            }
            (false, Some(false)) => self.notes.caught_in_domain += usize::from(in_domain),
            _ => {}
        }
        Ok(())
    }
}
