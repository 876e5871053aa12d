//! Explains a wrong "unsatisfiable": fixes a right solution in the learner's model, and finds what rejects it.
//!
//! The steps are the fixing of each variable and then each constraint item. Halving finds the first step after which
//! the model is unsatisfiable. Only lines and the solution variables' names are reported, never a value.

use std::time::Duration;

use gradefleet_syntax::{Item, ItemKind, Solution, Value, Variable, names};

use super::kept::RunStore;
use super::run::{Launch, ModelRunner};
use super::trial::{Allowed, Trial};
use crate::check::SolutionJudge;
use crate::fault::Fault;

/// CPU time for the search. The reference's own run, once for each instance, has the part's limit.
const SEARCH_TIME: Duration = Duration::from_secs(10);
const TRIAL_TIME: Duration = Duration::from_secs(3);
const MOST_CULPRITS: usize = 3;

struct Search<'a> {
    runner: &'a ModelRunner<'a>,
    launch: &'a Launch<'a>,
    fixed: Vec<(&'a Variable, &'a Value)>,
    constraints: Vec<&'a Item>,
    time_left: Duration,
}

/// The best solution that the reference finds, if the checker accepts it.
fn right_solution<'a>(runner: &ModelRunner<'a>, judge: &SolutionJudge) -> Result<Option<&'a Solution>, Fault> {
    if let Some(known) = runner.prepared.right_solution.get() {
        return Ok(known.as_ref());
    }
    let mut found = None;
    // The reference's run is not kept with a learner's.
    let apart = ModelRunner { runs: &RunStore::default(), ..*runner };
    if let Some(source) = runner.reference()
        && runner.minizinc.solver(&runner.task.run.solver).is_ok()
        && let Ok(launch) = runner.launch(&source.text)?
        && let Some(printed) = apart.run(&launch, &apart.solving(&launch)?)?.found.last()
        && let Ok(solution) = launch.program.read_solution(printed, &runner.prepared.signature)
        && judge.check(&solution)?.is_ok_and(|judgement| judgement.is_valid())
    {
        found = Some(solution);
    }
    Ok(runner.prepared.right_solution.get_or_init(|| found).as_ref())
}

/// Lines to add to the feedback. There may be none.
pub(super) fn explain_unsatisfiable(
    runner: &ModelRunner,
    judge: &SolutionJudge,
    launch: &Launch,
) -> Result<Vec<String>, Fault> {
    let Some(solution) = right_solution(runner, judge)? else { return Ok(Vec::new()) };
    let program = &launch.program;
    let mut search = Search {
        runner,
        launch,
        fixed: runner.prepared.signature.bindings(solution).collect(),
        constraints: program.items.iter().filter(|item| matches!(item.kind, ItemKind::Constraint { .. })).collect(),
        time_left: SEARCH_TIME,
    };
    let mut found = Vec::new();
    while found.len() < MOST_CULPRITS {
        let steps = search.fixed.len() + search.constraints.len();
        match search.rejects(steps)? {
            Some(true) => {}
            Some(false)
                if found.is_empty() && names(program.text).any(|name| name == "symmetry_breaking_constraint") =>
            {
                return Ok(vec![
                    "The model has solutions without the constraints that it marks as symmetry breaking.".to_owned(),
                ]);
            }
            _ => break,
        }
        let Some(step) = search.first_rejecting(steps)? else { break };
        let Some(step) = step.checked_sub(1) else {
            found.push("The declarations alone have no solution: look for an empty or too narrow domain.".to_owned());
            break;
        };
        found.push(search.blame(step));
    }
    found.dedup();
    Ok(found)
}

impl Search<'_> {
    /// Whether the model is unsatisfiable with only that many steps.
    fn rejects(&mut self, steps: usize) -> Result<Option<bool>, Fault> {
        if self.time_left.is_zero() {
            return Ok(None);
        }
        let kept = &self.constraints[..steps.saturating_sub(self.fixed.len())];
        let trial = Trial {
            fixed: &self.fixed[..steps.min(self.fixed.len())],
            keeps: &|item| kept.binary_search_by_key(&item.span.start, |other| other.span.start).is_ok(),
            completes: false,
            cpu: self.time_left.min(TRIAL_TIME),
        };
        let (allowed, spent) = trial.run(self.runner, self.launch)?;
        self.time_left = self.time_left.saturating_sub(spent);
        Ok(match allowed {
            Allowed::Yes(_) => Some(false),
            Allowed::No => Some(true),
            Allowed::Unknown => None,
        })
    }

    /// The fewest steps that reject, given that `high` do.
    fn first_rejecting(&mut self, mut high: usize) -> Result<Option<usize>, Fault> {
        let mut low = 0;
        while low < high {
            let middle = low.midpoint(high);
            match self.rejects(middle)? {
                Some(true) => high = middle,
                Some(false) => low = middle + 1,
                None => return Ok(None),
            }
        }
        Ok(Some(high))
    }

    /// Takes a step out of the search, and says what it was.
    fn blame(&mut self, step: usize) -> String {
        if let Some(position) = step.checked_sub(self.fixed.len()) {
            let lead = self.launch.program.lead(self.constraints.remove(position).line);
            return format!("{lead}this constraint rejects a solution that is right.");
        }
        let name = &self.fixed.remove(step).0.name;
        let lead = self.launch.program.lead_of(name);
        format!("{lead}the domain of `{name}`, or of a variable defined from it, leaves out a solution that is right.")
    }
}
