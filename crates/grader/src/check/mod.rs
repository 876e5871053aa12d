//! Judges solutions, and turns a judgement into a result.

mod echo;
mod stock;
mod verdict;

use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{COMPUTED_OBJECTIVE, InstanceResult, Judge, PartKind, Verdict, score};
use gradefleet_sandbox::Limit;
use gradefleet_syntax::{Item, Solution};
use verdict::interpret;
pub(crate) use verdict::{Ending, Said};
pub(crate) use verdict::{Judgement, tidy};

use crate::{Case, Fault};

// Each mark holds a tab, which no string in a solution may, so that an echo cannot forge one.
pub(crate) const OUTPUT_MARK: &str = "<gradefleet\toutput>";
pub(crate) const END_MARK: &str = "<gradefleet\tend>";
pub(crate) const UNSATISFIABLE_MARK: &str = "<gradefleet\tunsatisfiable>";

/// How much of a rejected solution staff are shown.
const MAX_REJECTED_BYTES: usize = 2000;

/// A judgement, or the course's fault that prevents one.
pub(crate) type Checked = Result<Judgement, String>;

pub(crate) fn passes_on_the_way(checked: &Checked) -> bool {
    checked.as_ref().is_ok_and(|it| it.ruling.correct || it.valid_on_the_way)
}

impl Said {
    /// If the report says that a constraint does not hold.
    pub fn unsatisfiable(report: &str) -> Option<Self> {
        let ending = Ending::Refused("The solution breaks a constraint of the problem.".to_owned());
        Some(Self { traced: report.split_once(UNSATISFIABLE_MARK)?.0.to_owned(), ending })
    }
}

pub(crate) fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::Cpu | Limit::Wall => "time",
        Limit::Memory => "memory",
        Limit::Output => "output size",
        Limit::Scratch => "the size of its compiled output",
        Limit::Processes => "processes",
    }
}

impl Case<'_> {
    /// Starting a fast way costs about as much as three checks the stock way.
    pub(crate) fn is_worth_a_fast_way(&self, solutions: usize) -> bool {
        !self.minizinc.settings.one_shot || solutions > 4
    }

    pub(crate) fn is_solution_part(&self) -> bool {
        self.task.kind == PartKind::Solution
    }

    pub(crate) fn check(&self, solution: &Solution) -> Result<Checked, Fault> {
        Ok(self.check_in_order(std::slice::from_ref(solution), self.is_worth_a_fast_way(1))?.swap_remove(0))
    }

    /// Judges each solution, up to and including the first wrong one.
    pub(crate) fn check_in_order(&self, solutions: &[Solution], fast: bool) -> Result<Vec<Checked>, Fault> {
        let violation = |solution| self.prepared.signature.violation(solution, !self.task.instance.hidden);
        let malformed =
            solutions.iter().enumerate().find_map(|(position, solution)| Some((position, violation(solution)?)));
        let askable = &solutions[..malformed.as_ref().map_or(solutions.len(), |(position, _)| *position)];
        let heard = if fast && !askable.is_empty() { self.ask_fast(askable)? } else { vec![None; askable.len()] };
        let mut all = Vec::new();
        for (solution, said) in askable.iter().zip(heard) {
            let checked = self.with_stated_objective_tried(solution, self.conclude(solution, said)?)?;
            all.push(checked.map(|judgement| self.with_rejected(solution, judgement)));
            if !all.last().is_some_and(passes_on_the_way) {
                return Ok(all);
            }
        }
        if let Some((position, violation)) = malformed {
            let open_feedback = self.prepared.signature.violation(&solutions[position], true);
            let judgement = Judgement { open_feedback, ..Judgement::new(false, &violation) };
            all.push(Ok(self.with_rejected(&solutions[position], judgement)));
        }
        Ok(all)
    }

    fn with_rejected(&self, solution: &Solution, judgement: Judgement) -> Judgement {
        let rejected = (!judgement.ruling.correct).then(|| {
            let mut values = self.prepared.signature.to_dzn(solution);
            if values.len() > MAX_REJECTED_BYTES {
                values.truncate(values.floor_char_boundary(MAX_REJECTED_BYTES));
                values.push('…');
            }
            values
        });
        Judgement { rejected, ..judgement }
    }

    /// Where a correct model has variables of its own, it may allow another objective than the one that it computed.
    fn with_stated_objective_tried(&self, solution: &Solution, checked: Checked) -> Result<Checked, Fault> {
        let has_variables = || {
            let items = self.prepared.checker.source.items();
            items.iter().filter_map(Item::declaration).any(|declaration| declaration.var_keyword.is_some())
        };
        let is_misstated = checked.as_ref().is_ok_and(|judgement| judgement.misstates_objective);
        let stated = self.prepared.signature.number(solution, &self.task.objective);
        let Some(stated) = stated.filter(|_| is_misstated && has_variables()) else { return Ok(checked) };
        let demand = match stated.fract() == 0.0 {
            true => format!("constraint {COMPUTED_OBJECTIVE} = {};\n", stated as i64),
            false => format!("constraint abs({COMPUTED_OBJECTIVE} - {stated:?}) <= {:?};\n", self.slack(stated) / 2.0),
        };
        let second = self.judge_stock(solution, &demand)?;
        Ok(if passes_on_the_way(&second) { second } else { checked })
    }

    /// Takes the fast way's answer, unless there is none or it is due for an audit.
    fn conclude(&self, solution: &Solution, fast: Option<Said>) -> Result<Checked, Fault> {
        let (state, checker) = (&self.prepared.fast, self.prepared.checker_id);
        let fast = fast.filter(|_| self.fast.trusts(&checker)).map(|said| self.judge(solution, &said)).transpose()?;
        let accepts = fast.as_ref().is_some_and(passes_on_the_way);
        if let Some(checked) = fast.clone().filter(|_| !state.wants_audit(accepts, self.minizinc.settings.audit_every))
        {
            self.relied_on_fast_way.store(true, Relaxed);
            return Ok(checked);
        }
        let pass = self.is_solution_part().then(|| self.fast.checkers_at_work.enter());
        self.fast.counters.stock.fetch_add(1, Relaxed);
        let stock = self.judge_stock(solution, "")?;
        drop(pass);
        match fast {
            Some(fast) if fast == stock => state.confirmed[usize::from(accepts)].store(true, Relaxed),
            Some(_) => {
                self.fast.distrust(checker);
                self.fast.counters.disagreements.fetch_add(1, Relaxed);
                self.met_disagreement.store(true, Relaxed);
            }
            None => {}
        }
        Ok(stock)
    }

    fn judge_stock(&self, solution: &Solution, demand: &str) -> Result<Checked, Fault> {
        match self.ask_stock(solution, demand)? {
            Ok(said) => self.judge(solution, &said),
            Err(cause) => Ok(Err(cause)),
        }
    }

    fn judge(&self, solution: &Solution, said: &Said) -> Result<Checked, Fault> {
        let ruling = if self.prepared.takes_text() { self.without_echoes(solution, said)? } else { said.printed() };
        Ok(self.judge_by(solution, said, &ruling))
    }

    /// `ruling` is the part of what the checker printed that may set a verdict or a mark.
    fn judge_by(&self, solution: &Solution, said: &Said, ruling: &str) -> Checked {
        let stated = self.prepared.signature.number(solution, &self.task.objective);
        let (mut judgement, objective) = match (&self.task.judge, &said.ending) {
            (Judge::CorrectModel { .. }, Ending::Finished(Some(output))) => {
                let computed =
                    output.trim().parse().map_err(|_| format!("the objective `{}` is not a number", output.trim()))?;
                (self.compare_objective(stated, computed), Some(computed))
            }
            // A model's traces were not written for learners.
            (Judge::CorrectModel { .. }, ending) => {
                (interpret(&Said { traced: String::new(), ending: ending.clone() }, "")?, stated)
            }
            (Judge::Checker { .. }, _) => (interpret(said, ruling)?, stated),
        };
        judgement.ruling.objective = objective.filter(|_| judgement.ruling.correct);
        Ok(judgement)
    }

    fn compare_objective(&self, stated: Option<f64>, computed: f64) -> Judgement {
        // Two whole numbers are compared exactly, however large they are.
        let differs = |stated: &f64| match stated.fract() == 0.0 && computed.fract() == 0.0 {
            true => *stated != computed,
            false => (stated - computed).abs() > self.slack(computed),
        };
        let Some(stated) = stated.filter(differs) else { return Judgement::new(true, "") };
        let feedback = format!("`{}` is given as {stated}, but it is {computed}.", self.task.objective);
        Judgement { misstates_objective: true, ..Judgement::new(false, &feedback) }
    }

    /// How far a float may be from `value`.
    fn slack(&self, value: f64) -> f64 {
        self.prepared.tolerance * value.abs().max(1.0)
    }

    /// The result for the solution that sets the mark. `lead` goes before the checker's words.
    pub(crate) fn result(&self, checked: Checked, lead: &str) -> InstanceResult {
        let (instance, marking) = (&self.task.instance, &self.prepared.data.marking);
        let scored = checked.and_then(|judgement| match judgement.ruling.correct && instance.unsat {
            true => Err("the checker accepts a solution to an instance that is marked `unsat`".to_owned()),
            false => Ok((score(&judgement.ruling, marking, self.task.sense)?, judgement)),
        });
        let (score, Judgement { ruling, mut feedback, error, open_feedback, rejected, .. }) = match scored {
            Ok(scored) => scored,
            Err(cause) => return InstanceResult::grader_error(instance, cause),
        };
        if let Some(top) = marking.top_mark().filter(|_| ruling.correct && ruling.score.is_none()) {
            let earner = ruling.objective.map_or("This".to_owned(), |objective| format!("The objective {objective}"));
            feedback.push_str(&format!("\n{earner} earns {} of {top} marks.", (score * top * 1e6).round() / 1e6));
        }
        let verdict = if ruling.correct { Verdict::Correct } else { Verdict::Incorrect };
        let mut result = InstanceResult::new(instance, verdict, format!("{lead}{feedback}"));
        (result.grade.score, result.grade.objective) = (Some(score), ruling.objective);
        result.grade.rejected_by_score = ruling.correct && ruling.score == Some(0.0);
        let checker_errored = error.is_some();
        let staff_detail = rejected.map(|values| {
            let error = error.map(|error| format!("\nThe checker's error: {error}")).unwrap_or_default();
            let feedback = open_feedback.as_ref().unwrap_or(&feedback);
            format!("{lead}{feedback}{error}\nThe rejected solution:\n{}", values.trim_end())
        });
        InstanceResult { checker_errored, staff_detail, ..result }
    }

    /// The result for the answer "unsatisfiable".
    pub(crate) fn unsatisfiable(&self) -> InstanceResult {
        let instance = &self.task.instance;
        if !instance.unsat {
            return InstanceResult::new(instance, Verdict::WrongUnsat, Verdict::WrongUnsat.sentence());
        }
        let mut result = InstanceResult::new(instance, Verdict::Correct, "Right: this instance is unsatisfiable.");
        result.grade.score = Some(1.0);
        result
    }
}
