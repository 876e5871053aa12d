//! Judges solutions, and turns a judgement into a result.

mod broken;
mod echo;
mod objective;
mod objective_use;
mod sample_size;
mod scoring;
mod silent;
mod stock;
mod verdict;

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use broken::Testers;
pub use broken::unnamed_constraints;
use echo::without_echoes;
use gradefleet_course::{COMPUTED_OBJECTIVE, InstanceResult, Judge, Task};
use gradefleet_syntax::{Item, Solution};
pub use objective::NEVER_TIED;
pub use objective_use::ObjectiveUse;
pub use sample_size::{MAX_CHECKED, MIN_CHECKED};
pub use scoring::unsatisfiable_result;
use stock::StockChecker;
use verdict::interpret;
pub use verdict::{Checked, Judgement, passes_on_the_way, tidy};
pub(crate) use verdict::{is_error_line, says_incorrect};

use crate::fast::{Backoff, FastChecker, FastPaths, FastState};
use crate::prepare::Prepared;
use crate::reason::Reasons;
use crate::report::CheckerReport;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::MiniZinc;

/// How much of a rejected solution staff are shown.
const MAX_REJECTED_BYTES: usize = 2000;

/// A prepared checker, with what this process has learnt about it.
pub struct LoadedChecker {
    pub prepared: Prepared,
    fast: FastState,
    testers: Testers,
    reasons: OnceLock<Reasons>,
    checks_nothing: bool,
    objective_use: OnceLock<ObjectiveUse>,
    is_objective_trusted: AtomicBool,
}

impl From<Prepared> for LoadedChecker {
    fn from(prepared: Prepared) -> Self {
        let checker = &prepared.checker;
        Self {
            checks_nothing: !checker.is_correct_model() && silent::checks_nothing(checker, prepared.has_output),
            prepared,
            fast: FastState::default(),
            testers: Testers::default(),
            reasons: OnceLock::new(),
            objective_use: OnceLock::new(),
            is_objective_trusted: AtomicBool::new(false),
        }
    }
}

/// Where a check gets its core from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// The caller already has one.
    Own,
    /// It waits for one of the checkers' slots, and may share a batch with the solutions of other submissions.
    Shared,
}

/// Judges the solutions of one submission on one instance. It takes a fast path where it can, and audits that path.
pub struct SolutionJudge<'a> {
    pub task: &'a Task,
    pub prepared: &'a Prepared,
    pub fast: FastChecker<'a>,
    slot: Slot,
    stock: StockChecker<'a>,
    checker: &'a LoadedChecker,
    relied_on_fast_path: AtomicBool,
    met_disagreement: AtomicBool,
}

impl<'a> SolutionJudge<'a> {
    pub fn new(
        minizinc: &'a MiniZinc,
        paths: &'a FastPaths,
        checker: &'a LoadedChecker,
        task: &'a Task,
        slot: Slot,
    ) -> Self {
        let prepared = &checker.prepared;
        Self {
            task,
            prepared,
            fast: FastChecker { minizinc, prepared, paths, state: &checker.fast, own_backoff: Backoff::default() },
            slot,
            stock: StockChecker::new(minizinc, prepared),
            checker,
            relied_on_fast_path: AtomicBool::new(false),
            met_disagreement: AtomicBool::new(false),
        }
    }

    /// Whether any judgement so far came from a fast path and was not audited.
    pub fn relied_on_fast_path(&self) -> bool {
        self.relied_on_fast_path.load(Relaxed)
    }

    /// Whether an audit has found the fast path wrong.
    pub fn met_disagreement(&self) -> bool {
        self.met_disagreement.load(Relaxed)
    }

    /// Gives the result for the solution that sets the mark. `lead` goes before the checker's words.
    pub fn result(&self, checked: Checked, lead: &str) -> InstanceResult {
        scoring::scored_result(self.task, &self.prepared.data.marking, checked, lead)
    }

    pub fn check(&self, solution: &Solution) -> Result<Checked, Fault> {
        Ok(self.check_in_order(std::slice::from_ref(solution), self.fast.is_worthwhile(1))?.swap_remove(0))
    }

    /// Judges each solution, up to and including the first wrong one.
    pub fn check_in_order(&self, solutions: &[Solution], fast: bool) -> Result<Vec<Checked>, Fault> {
        let violation = |solution| self.prepared.signature.violation(solution, !self.task.instance.hidden);
        let malformed =
            solutions.iter().enumerate().find_map(|(position, solution)| Some((position, violation(solution)?)));
        let askable = &solutions[..malformed.as_ref().map_or(solutions.len(), |(position, _)| *position)];
        let mut all = Vec::new();
        while all.len() < askable.len() {
            let rest = &askable[all.len()..];
            let reports = match rest {
                [only] if fast && self.slot == Slot::Shared => vec![self.fast.ask_with_other_threads(only)?],
                _ if fast => self.fast.ask(rest)?,
                _ => vec![None],
            };
            for (solution, report) in rest.iter().zip(reports) {
                let checked = self.with_stated_objective_tried(solution, self.conclude(solution, report)?)?;
                all.push(checked.map(|judgement| self.with_rejected(solution, judgement)));
                if !all.last().is_some_and(passes_on_the_way) {
                    return Ok(all);
                }
            }
        }
        if let Some((position, violation)) = malformed {
            let open_feedback = self.prepared.signature.violation(&solutions[position], true);
            let reason = self.prepared.signature.violation(&solutions[position], false);
            let judgement = Judgement { open_feedback, reason, ..Judgement::new(false, &violation) };
            all.push(Ok(self.with_rejected(&solutions[position], judgement)));
        }
        Ok(all)
    }

    /// How many of one run's solutions are checked, if they are as large as this one.
    pub fn sample_size(&self, solution: &Solution) -> Result<usize, Fault> {
        Ok(sample_size::for_checker(self.prepared, self.fast.possible_way()?, solution))
    }

    /// To be held while MiniZinc runs.
    pub fn checker_slot(&self) -> Option<impl Sized> {
        (self.slot == Slot::Shared).then(|| self.fast.paths.checker_slots.acquire())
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

    /// Takes the fast path's answer, unless there is none or it is due for an audit.
    fn conclude(&self, solution: &Solution, fast: Option<CheckerReport>) -> Result<Checked, Fault> {
        let fast = fast.filter(|_| self.fast.is_enabled()).map(|report| self.judge(solution, &report)).transpose()?;
        let accepts = fast.as_ref().is_some_and(passes_on_the_way);
        if let Some(checked) = fast.clone().filter(|_| !self.fast.wants_audit(accepts)) {
            self.relied_on_fast_path.store(true, Relaxed);
            return Ok(checked);
        }
        let slot = self.checker_slot();
        self.fast.paths.counters.stock.fetch_add(1, Relaxed);
        let stock = self.judge_stock(solution, "")?;
        drop(slot);
        match fast {
            Some(fast) if fast == stock => self.fast.record_agreement(accepts),
            Some(_) => {
                self.fast.record_disagreement();
                self.met_disagreement.store(true, Relaxed);
            }
            None => {}
        }
        Ok(stock)
    }

    fn judge_stock(&self, solution: &Solution, demand: &str) -> Result<Checked, Fault> {
        match self.stock.ask(solution, demand)? {
            Ok(report) => self.judge(solution, &report),
            Err(cause) => Ok(Err(cause)),
        }
    }

    fn judge(&self, solution: &Solution, report: &CheckerReport) -> Result<Checked, Fault> {
        let ruling =
            if self.prepared.takes_text() { without_echoes(&self.stock, solution, report)? } else { report.printed() };
        Ok(self.judge_by(solution, report, &ruling))
    }

    /// `ruling` is the part of what the checker printed that may set a verdict or a mark.
    fn judge_by(&self, solution: &Solution, report: &CheckerReport, ruling: &str) -> Checked {
        if self.checker.checks_nothing {
            let advice = "no constraint, assertion or output item of it tests the solution";
            return Err(format!("the checker gives no verdict: {advice}"));
        }
        let stated = self.prepared.signature.number(solution, &self.task.objective);
        let find_reason = |printed: &str| self.reason_in(printed);
        let mut judgement = match &self.task.judge {
            // A model's traces were not written for learners.
            Judge::CorrectModel { .. } => interpret(&CheckerReport::new("", report.ending.clone()), "", &find_reason)?,
            Judge::Checker { .. } => interpret(report, ruling, &find_reason)?,
        };
        if !judgement.ruling.correct {
            return Ok(judgement);
        }
        let read = |text: &str| text.parse().map_err(|_| format!("the objective `{text}` is not a number"));
        let computed = report.objective.as_deref().map(str::trim).map(read).transpose()?;
        if let (Judge::CorrectModel { .. }, Some(computed)) = (&self.task.judge, computed) {
            judgement = self.compare_objective(stated, computed);
        }
        if judgement.ruling.correct {
            judgement.ruling.objective = computed.or(stated);
        }
        Ok(judgement)
    }

    /// Only the learners of a hidden instance are given a reason in place of the checker's words.
    fn reason_in(&self, printed: &str) -> Option<String> {
        if !self.task.instance.hidden {
            return None;
        }
        let source = &self.prepared.checker.source;
        let read = || Reasons::new(&source.text, &source.items(), self.prepared.takes_text());
        self.checker.reasons.get_or_init(read).find(printed).map(|reason| tidy(&reason))
    }

    fn compare_objective(&self, stated: Option<f64>, computed: f64) -> Judgement {
        let differs = |stated: &f64| !self.is_close(computed, *stated);
        let Some(stated) = stated.filter(differs) else { return Judgement::new(true, "") };
        let feedback = format!("`{}` is given as {stated}, but it is {computed}.", self.task.objective);
        let reason = Some(format!("`{}` is given as …, but it is ….", self.task.objective));
        Judgement { misstates_objective: true, reason, ..Judgement::new(false, &feedback) }
    }

    /// Two whole numbers are compared exactly, however large they are.
    pub fn is_close(&self, real: f64, stated: f64) -> bool {
        let are_whole = real.fract() == 0.0 && stated.fract() == 0.0;
        if are_whole { real == stated } else { (real - stated).abs() <= self.slack(real) }
    }

    /// How far a float may be from `value`.
    pub fn slack(&self, value: f64) -> f64 {
        self.prepared.tolerance * value.abs().max(1.0)
    }
}
