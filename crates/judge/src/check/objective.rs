//! Whether a checker tests the objective that a solution states. If it does not, any number would earn its points.
//!
//! Neither the source nor the checker's answers can show that alone. A sound checker may accept a range of values, since
//! its objective is a decision or may be slack. So the source says whether the objective is tied to the rest of the
//! solution, and the checker is asked about the same solution with other objectives.

use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::Sense;
use gradefleet_minizinc::Fault;
use gradefleet_syntax::{Base, Scalar, Solution, Value};

use super::SolutionJudge;
use super::objective_use::{ObjectiveUse, objective_use};
use crate::prepare::objective_comparisons;

/// No problem has so good an objective, and a solver can still hold it.
const ABSURD: f64 = 1e9;
const NEVER_TIED: &str = "it never compares it with the rest of the solution";
const WRONG_SIDE: &str = "its inequality points the wrong way, and so accepts a value that is better than the true one";

impl SolutionJudge<'_> {
    /// Gives nothing if there is no stated objective to doubt: the course works it out, or it is the whole solution.
    pub fn objective_use(&self) -> Option<ObjectiveUse> {
        let checker = &self.prepared.checker;
        let objective = &self.task.objective;
        let is_stated = self.prepared.signature.required().any(|variable| variable.name == *objective);
        if !is_stated || checker.variables.len() == 1 || checker.is_correct_model() || self.task.sense == Sense::Satisfy
        {
            return None;
        }
        Some(*self.checker.objective_use.get_or_init(|| objective_use(checker, objective, self.task.sense)))
    }

    /// Whether the checker is known to test the objective. It must have accepted `solution`, which states `stated`.
    pub fn pins_objective(&self, solution: &Solution, stated: f64) -> Result<bool, Fault> {
        let Some(usage) = self.objective_use() else { return Ok(true) };
        if self.checker.is_objective_trusted.load(Relaxed) {
            return Ok(true);
        } else if usage != ObjectiveUse::Tied {
            return Ok(false);
        }
        let is_pinned = !objective_comparisons(&self.prepared.checker.source, &self.task.objective).is_empty()
            || !self.accepts_better(solution, stated)? && !self.accepts(solution, stated - self.step(stated))?;
        if is_pinned {
            self.trust_objective();
        }
        Ok(is_pinned)
    }

    /// From now on this checker's objectives are taken as they are, on this instance.
    pub fn trust_objective(&self) {
        self.checker.is_objective_trusted.store(true, Relaxed);
    }

    /// Whether it accepts the solution with an objective that is one step better than `value`.
    fn accepts_better(&self, solution: &Solution, value: f64) -> Result<bool, Fault> {
        self.accepts(solution, value + self.step(value))
    }

    /// Says what shows that the checker does not test the objective, if anything does.
    pub fn sign_of_untested_objective(&self, solution: &Solution, stated: f64) -> Result<Option<String>, Fault> {
        let sense = self.task.sense;
        let accepted = |value: f64| Some(format!("it accepts this solution with {value} for it"));
        match self.objective_use() {
            None | Some(ObjectiveUse::Tied) => {}
            Some(ObjectiveUse::Untested) => return Ok(Some(NEVER_TIED.to_owned())),
            Some(usage @ (ObjectiveUse::BoundedFromWrongSide | ObjectiveUse::TestedAlone)) => {
                // It may still be a decision, if the best that the checker allows is the best that the course asks for.
                let targets = self.prepared.data.marking.objvalue.iter().flatten().copied();
                let best = targets.reduce(|best, next| if sense.reaches(next, best) { next } else { best });
                let is_wrong_side = usage == ObjectiveUse::BoundedFromWrongSide;
                let Some(best) = best.or((!is_wrong_side).then_some(stated)) else {
                    return Ok(Some(WRONG_SIDE.to_owned()));
                };
                if !sense.reaches(best, stated) || self.accepts_better(solution, best)? {
                    return Ok(Some(if is_wrong_side { WRONG_SIDE } else { NEVER_TIED }.to_owned()));
                }
            }
        }
        let absurd = stated + self.step(stated).signum() * (ABSURD + stated.abs());
        Ok(if self.accepts(solution, absurd)? { accepted(absurd) } else { None })
    }

    /// Towards a better objective.
    fn step(&self, value: f64) -> f64 {
        let size = if self.states_a_float() { (value.abs() / 100.0).max(0.01) } else { 1.0 };
        if self.task.sense == Sense::Minimize { -size } else { size }
    }

    fn states_a_float(&self) -> bool {
        let mut variables = self.prepared.signature.required();
        variables.any(|variable| variable.name == self.task.objective && variable.base == Base::Float)
    }

    fn accepts(&self, solution: &Solution, objective: f64) -> Result<bool, Fault> {
        let variables = &self.prepared.signature.variables;
        let position = variables.iter().position(|variable| variable.name == self.task.objective);
        let scalar = if self.states_a_float() { Scalar::Float(objective) } else { Scalar::Int(objective as i64) };
        let mut changed = solution.clone();
        changed.0[position.expect("the objective is a solution variable")] = Some(Value::scalar(scalar));
        Ok(self.check(&changed)?.is_ok_and(|judgement| judgement.is_valid()))
    }
}
