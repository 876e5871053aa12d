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
pub const NEVER_TIED: &str = "it never compares it with the rest of the solution";
const WRONG_SIDE: &str = "its inequality points the wrong way, and so accepts a value that is better than the true one";

impl SolutionJudge<'_> {
    /// Gives nothing if there is no stated objective to doubt: the course works it out, or it is the whole solution.
    pub fn objective_use(&self) -> Option<ObjectiveUse> {
        let checker = &self.prepared.checker;
        let objective = &self.task.objective;
        let signature = &self.prepared.signature;
        let is_stated = signature.required().any(|variable| variable.name == *objective);
        // A string is a label, such as a team's name. MiniZinc cannot decide one.
        let is_whole = signature.variables.iter().all(|found| found.name == *objective || found.base == Base::Text);
        if !is_stated || is_whole || checker.is_correct_model() || self.task.sense == Sense::Satisfy {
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
        let Some(usage) = self.objective_use() else { return Ok(None) };
        let sense = self.task.sense;
        let targets = self.prepared.data.marking.objvalue.iter().flatten().copied();
        let best = targets.reduce(|best, next| if sense.reaches(next, best) { next } else { best });
        // It may be a decision, if the best that the checker allows is the best that the course asks for.
        let allows_too_much =
            |best: f64| Ok::<_, Fault>(!sense.reaches(best, stated) || self.accepts_better(solution, best)?);
        let sign = match (usage, best) {
            (ObjectiveUse::Untested, _) => Some(NEVER_TIED),
            (ObjectiveUse::TestedAlone, _) => allows_too_much(best.unwrap_or(stated))?.then_some(NEVER_TIED),
            // Whatever its source seems to say, a checker that takes the poorest value allows slack.
            _ if self.allows_slack(solution, stated)? => None,
            (ObjectiveUse::BoundedFromWrongSide, None) => Some(WRONG_SIDE),
            (ObjectiveUse::BoundedFromWrongSide, Some(best)) => allows_too_much(best)?.then_some(WRONG_SIDE),
            (ObjectiveUse::Tied, None) => None,
            (ObjectiveUse::Tied, Some(best)) => {
                (self.accepts_better(solution, stated)? && self.accepts_better(solution, best)?).then_some(WRONG_SIDE)
            }
        };
        if let Some(sign) = sign {
            return Ok(Some(sign.to_owned()));
        }
        let absurd = stated + self.absurd_step(stated);
        Ok(self.accepts(solution, absurd)?.then(|| format!("it accepts this solution with {absurd} for it")))
    }

    /// Whether it accepts the solution with the poorest objective that can be stated.
    pub fn allows_slack(&self, solution: &Solution, stated: f64) -> Result<bool, Fault> {
        let mut variables = self.prepared.signature.required();
        let domain =
            variables.find(|variable| variable.name == self.task.objective).and_then(|found| found.domain.as_ref());
        let ranges = domain.map_or(&[][..], |domain| domain.ranges());
        let end = match self.task.sense {
            Sense::Minimize => ranges.last().map(|range| range.1),
            _ => ranges.first().map(|range| range.0),
        };
        let poorest = end.map_or(stated - self.absurd_step(stated), |end| end as f64);
        self.accepts(solution, poorest)
    }

    fn absurd_step(&self, value: f64) -> f64 {
        self.step(value).signum() * (ABSURD + value.abs())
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
