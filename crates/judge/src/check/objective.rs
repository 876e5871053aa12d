//! Whether a checker tests the objective that a solution states. If it does not, any number would earn its points.
//!
//! Neither the source nor the checker's answers can show that alone. A sound checker may accept a range of values, since
//! its objective is a decision or may be slack. So the source says whether the objective is tied to the rest of the
//! solution, and the checker is asked about the same solution with other objectives.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{Checker, Sense};
use gradefleet_minizinc::Fault;
use gradefleet_syntax::{Base, Item, Scalar, Solution, Token, TokenKind, Value, dependent_names, is_keyword, spelling};

use super::SolutionJudge;
use crate::prepare::objective_comparisons;

/// No problem has so good an objective, and a solver can still hold it.
const ABSURD: f64 = 1e9;

/// What a checker's source does with the stated objective, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectiveUse {
    /// It only prints it, or tests its range.
    Untested,
    /// It tests it against the data, but never against the rest of the solution.
    TestedAlone,
    /// It may compare it with the rest of the solution.
    Tied,
}

pub(super) fn objective_use(checker: &Checker, objective: &str) -> ObjectiveUse {
    let text = &checker.source.text;
    let items = checker.source.items();
    let declarations = || items.iter().filter_map(Item::declaration);
    let own_variables = declarations().filter(|found| found.var_keyword.is_some()).map(|found| &found.name);
    let varying = dependent_names(text, &items, checker.variables.iter().chain(own_variables).map(String::as_str));
    let fixed: HashSet<&str> =
        declarations().map(|found| found.name.as_str()).filter(|name| !varying.contains(name)).collect();
    let use_in = |test: &[Token]| {
        let is_call = |position: usize| test.get(position + 1).is_some_and(|next| next.is("("));
        let may_vary = |(position, token): (usize, &Token)| {
            token.name().is_some_and(|name| {
                let is_fixed = fixed.contains(name) || is_keyword(name) || is_call(position) && !varying.contains(name);
                name != objective && !is_fixed
            })
        };
        let tests = |(position, token): (usize, &Token)| {
            let is_harmless = token.text.starts_with("show") || matches!(token.text, "check_int" | "check_float");
            matches!(spelling(token), "=" | "!=" | "<" | "<=" | ">" | ">=" | "in")
                || token.name().is_some() && is_call(position) && !is_harmless
        };
        if test.iter().enumerate().any(may_vary) {
            ObjectiveUse::Tied
        } else if test.iter().enumerate().any(tests) {
            ObjectiveUse::TestedAlone
        } else {
            ObjectiveUse::Untested
        }
    };
    let mut most = ObjectiveUse::Untested;
    for item in &items {
        let tokens = Vec::from_iter(item.tokens(text));
        let tests =
            tokens.split(separates_tests).filter(|test| test.iter().any(|token| token.name() == Some(objective)));
        most = tests.map(use_in).fold(most, Ord::max);
    }
    most
}

fn separates_tests(token: &Token) -> bool {
    use TokenKind::{String, StringEnd, StringMiddle, StringStart};
    matches!(token.kind, String | StringStart | StringMiddle | StringEnd)
        || matches!(spelling(token), "/\\" | "++" | "if" | "then" | "elseif" | "else" | "endif")
}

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
        Some(*self.checker.objective_use.get_or_init(|| objective_use(checker, objective)))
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
    pub fn accepts_better(&self, solution: &Solution, value: f64) -> Result<bool, Fault> {
        self.accepts(solution, value + self.step(value))
    }

    /// Says what shows that the checker does not test the objective, if anything does.
    pub fn sign_of_untested_objective(&self, solution: &Solution, stated: f64) -> Result<Option<String>, Fault> {
        let sense = self.task.sense;
        let accepted = |value: f64| Some(format!("it accepts this solution with {value} for it"));
        match self.objective_use() {
            None | Some(ObjectiveUse::Tied) => {}
            Some(ObjectiveUse::Untested) => return Ok(Some("it never compares it with anything".to_owned())),
            Some(ObjectiveUse::TestedAlone) => {
                let targets = self.prepared.data.marking.objvalue.iter().flatten().copied();
                let best = targets.reduce(|best, next| if sense.reaches(next, best) { next } else { best });
                let best = best.unwrap_or(stated);
                if !sense.reaches(best, stated) || self.accepts_better(solution, best)? {
                    return Ok(Some("it never compares it with the rest of the solution".to_owned()));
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
