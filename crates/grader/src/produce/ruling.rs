//! Turns the checker's word on the solution that counts into a result. Where that word is in doubt, the reference is asked.

use std::time::Duration;

use gradefleet_course::{InstanceResult, Sense, Task};
use gradefleet_judge::{Checked, Judgement, ObjectiveUse, SolutionJudge, passes_on_the_way};
use gradefleet_minizinc::Fault;
use gradefleet_syntax::Solution;

use super::kept::RunStore;
use super::model::{Allowed, ModelRunner, References, Trial};

/// CPU time for the reference, where a learner would otherwise wait only for a check.
const CONSULTING_TIME: Duration = Duration::from_secs(5);
/// How staff find such work among a class's mistakes.
const BEATS_OPTIMUM: &str = "The objective is better than the optimum that the reference proved.";

#[derive(Clone, Copy)]
pub(crate) struct Referee<'a> {
    pub judge: &'a SolutionJudge<'a>,
    pub runner: ModelRunner<'a>,
    pub references: &'a References,
}

/// What the reference makes of a stated objective.
enum Opinion {
    Confirmed,
    /// The solution has this worse objective.
    Refuted(f64),
    None,
}

impl Referee<'_> {
    /// `lead` goes before the checker's words.
    pub fn result(&self, solution: &Solution, mut checked: Checked, lead: &str) -> Result<InstanceResult, Fault> {
        if !passes_on_the_way(&checked) {
            checked = self.judge.with_broken_constraints(solution, checked);
        }
        if let Ok(judgement) = checked {
            checked = self.review(solution, judgement)?;
        }
        let mut result = self.judge.result(checked, lead);
        if let Some(objective) = result.grade.objective.filter(|_| result.grade.is_solved())
            && let Some(optimum) = self.beaten_optimum(objective)
        {
            result.beats_optimum = true;
            result.mistake = Some(BEATS_OPTIMUM.to_owned());
            result.staff_detail = Some(format!(
                "The objective {objective} is better than {optimum}, which the reference proved optimal. Either the \
                 checker misses a constraint, or the reference has one too many."
            ));
        }
        Ok(result)
    }

    fn review(&self, solution: &Solution, mut judgement: Judgement) -> Result<Checked, Fault> {
        if let Some(error) = &judgement.error
            && self.reference_allows(solution)?
        {
            return Ok(Err(format!(
                "the checker stops with an error on a solution that the reference allows: {error}"
            )));
        }
        if let Some(stated) = judgement.ruling.objective.filter(|_| judgement.is_valid())
            && let Some(sign) = self.sign_of_untested_objective(solution, stated)?
        {
            let task = self.judge.task;
            let has_own_score =
                judgement.ruling.mark.is_some() || judgement.ruling.score.is_some_and(|score| score < 1.0);
            if has_own_score || task.leaderboard || self.judge.prepared.data.marking.objvalue.is_some() {
                return Ok(Err(untested_objective_fault(task, &sign)));
            }
            // Nothing rests on it today, and no leaderboard may later.
            judgement.ruling.objective = None;
        }
        Ok(Ok(judgement))
    }

    fn sign_of_untested_objective(&self, solution: &Solution, stated: f64) -> Result<Option<String>, Fault> {
        let judge = self.judge;
        if judge.pins_objective(solution, stated)? {
            return Ok(None);
        }
        match self.opinion_on_objective(solution, stated)? {
            Opinion::Refuted(real) => Ok(Some(format!("it accepts {stated} for it, where the reference gets {real}"))),
            Opinion::Confirmed => Ok(None),
            Opinion::None => {
                let sign = judge.sign_of_untested_objective(solution, stated)?;
                let is_tied = judge.objective_use() == Some(ObjectiveUse::Tied);
                if sign.is_none()
                    && judge.task.reference.is_none()
                    && is_tied
                    && judge.allows_slack(solution, stated)?
                {
                    judge.trust_objective();
                }
                Ok(sign)
            }
        }
    }

    fn opinion_on_objective(&self, solution: &Solution, stated: f64) -> Result<Opinion, Fault> {
        let task = self.judge.task;
        let Some(real) = self.completed(solution, false)?.and_then(|completed| self.objective_of(&completed)) else {
            return Ok(Opinion::None);
        };
        if task.sense.reaches(real, stated) || self.judge.is_close(real, stated) {
            return Ok(Opinion::Confirmed);
        }
        // A reference that does not optimise may allow the stated value as well.
        Ok(if self.reference_allows(solution)? { Opinion::Confirmed } else { Opinion::Refuted(real) })
    }

    fn reference_allows(&self, solution: &Solution) -> Result<bool, Fault> {
        let Some(completed) = self.completed(solution, true)? else { return Ok(false) };
        // Arrays are fixed entry by entry, whatever their indices, and an objective with no name is not fixed at all.
        let mut values = solution.0.iter().flatten().zip(completed.0.iter().flatten());
        let objectives = self.objective_of(solution).zip(self.objective_of(&completed));
        Ok(values.all(|(given, own)| given.bounds == own.bounds)
            && objectives.is_none_or(|(stated, real)| self.judge.is_close(real, stated)))
    }

    /// The reference's best solution with the values of this one, if it has any.
    fn completed(&self, solution: &Solution, with_objective: bool) -> Result<Option<Solution>, Fault> {
        if self.judge.task.reference.is_none() || self.runner.minizinc.solver(&self.judge.task.run.solver).is_err() {
            return Ok(None);
        }
        let task = &self.consulting_task();
        let runner = ModelRunner { task, runs: &RunStore::default(), ..self.runner };
        let Some(source) = runner.reference() else { return Ok(None) };
        let launch = match runner.launch(&source.text)? {
            Ok(launch) if runner.complaint(&launch.program).is_none() => launch,
            _ => return Ok(None),
        };
        let bindings = runner.prepared.signature.bindings(solution);
        let fixed = Vec::from_iter(bindings.filter(|(variable, _)| with_objective || variable.name != task.objective));
        let cpu = runner.time_limit();
        let trial = Trial { fixed: &fixed, keeps: &|_| true, breaks_symmetry: false, completes: true, cpu };
        let _slot = self.judge.checker_slot();
        Ok(match trial.run(&runner, &launch)?.0 {
            Allowed::Yes(completed) => completed,
            Allowed::No | Allowed::Unknown => None,
        })
    }

    /// The reference is run only for an objective that is better than the course expects of anyone.
    fn beaten_optimum(&self, objective: f64) -> Option<f64> {
        let task = self.judge.task;
        let mut targets = self.judge.prepared.data.marking.objvalue.iter().flatten();
        if task.reference.is_none()
            || task.sense == Sense::Satisfy
            || targets.any(|target| task.sense.reaches(*target, objective))
        {
            return None;
        }
        let runner = ModelRunner { task: &self.consulting_task(), ..self.runner };
        let optimum = self.references.get(&runner, self.judge).proved_optimum?;
        (!task.sense.reaches(optimum, objective) && !self.judge.is_close(optimum, objective)).then_some(optimum)
    }

    /// Work that is only checked has no time or memory set aside for a model, so the reference gets a checker's.
    fn consulting_task(&self) -> Task {
        let mut task = self.judge.task.clone();
        if !task.kind.is_run() {
            let run = &mut task.run;
            run.time_limit_ms = run.time_limit_ms.min(CONSULTING_TIME.as_millis() as u64);
            run.memory_limit_bytes = run.memory_limit_bytes.min(self.runner.minizinc.settings.checker_memory_bytes);
        }
        task
    }

    fn objective_of(&self, solution: &Solution) -> Option<f64> {
        self.judge.prepared.signature.number(solution, &self.judge.task.objective)
    }
}

pub(crate) fn untested_objective_fault(task: &Task, sign: &str) -> String {
    format!(
        "points or ranks rest on `{}`, but the checker does not verify that value: {sign}. Test it with \
         `check_objective`, work it out in the checker, or give the assignment a `reference`",
        task.objective
    )
}
