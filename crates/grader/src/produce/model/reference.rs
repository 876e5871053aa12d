//! What the instructor's own model does on an instance. It is run when first needed, and then remembered.

use std::collections::HashMap;
use std::sync::Arc;

use gradefleet_course::ContentHash;
use gradefleet_judge::SolutionJudge;
use gradefleet_minizinc::Fault;
use gradefleet_syntax::Solution;
use parking_lot::Mutex;

use super::run::{Launch, ModelRunner};
use crate::produce::found::WorkRun;
use crate::produce::found::evenly;
use crate::produce::kept::RunStore;
use crate::produce::measures::cpu_seconds;

/// How many points a curve of the objective has.
pub(super) const MAX_POINTS: usize = 12;

#[derive(Default)]
pub(crate) struct Reference {
    /// The last solution that it found, if the checker accepts it.
    pub best: Option<Solution>,
    pub objective: Option<f64>,
    /// Its objective, if its search went to the end.
    pub proved_optimum: Option<f64>,
    /// CPU seconds, and the objective.
    pub curve: Vec<[f64; 2]>,
    /// 0 if it is not known.
    pub flat_size: u64,
}

/// For one checker on one instance, by the part's limits. Whoever runs the reference holds the lock, so only one does.
#[derive(Default)]
pub(crate) struct References(Mutex<HashMap<ContentHash, Arc<Reference>>>);

impl References {
    /// After a fault of ours it gives a reference that found nothing.
    pub fn get(&self, runner: &ModelRunner, judge: &SolutionJudge) -> Arc<Reference> {
        let run = &runner.task.run;
        let limits = (run.time_limit_ms, run.node_limit, run.free_search, run.memory_limit_bytes);
        let key = ContentHash::of_json(&(runner.task.reference_path(), &run.solver, limits));
        let mut known = self.0.lock();
        if let Some(reference) = known.get(&key) {
            return reference.clone();
        }
        match study(runner, judge, key) {
            Ok(reference) => known.entry(key).or_insert(reference.into()).clone(),
            Err(fault) => {
                tracing::warn!("the reference could not be run: {fault}");
                Arc::default()
            }
        }
    }
}

fn study(runner: &ModelRunner, judge: &SolutionJudge, key: ContentHash) -> Result<Reference, Fault> {
    let source = runner.reference().filter(|_| runner.minizinc.solver(&runner.task.run.solver).is_ok());
    let Some(Ok(launch)) = source.as_ref().map(|source| runner.launch(&source.text)).transpose()? else {
        return Ok(Reference::default());
    };
    let ran = runner.minizinc.disk.get_or_make(&("reference", runner.prepared.key, key), || solve(runner, &launch))?;
    let mut reference = Reference { flat_size: ran.found.measures.flat_size(), ..Reference::default() };
    let read =
        |(number, printed): &(u64, String)| Some((*number, launch.read(printed, &runner.prepared.signature).ok()?));
    let (numbers, solutions): (Vec<u64>, Vec<Solution>) = ran.found.all().filter_map(read).unzip();
    let judgements = judge.check_in_order(&solutions, judge.fast.is_worthwhile(solutions.len()))?;
    for ((number, solution), judgement) in numbers.into_iter().zip(solutions).zip(judgements) {
        let Some(judgement) = judgement.ok().filter(|judgement| judgement.is_valid()) else { continue };
        let time = cpu_seconds(ran.found.measures.time_of(number), &ran.run.report);
        reference.objective = judgement.ruling.objective;
        reference.curve.extend(reference.objective.map(|objective| [time, objective]));
        reference.best = Some(solution);
        if ran.found.complete && number == ran.found.count && launch.program.optimises() {
            reference.proved_optimum = reference.objective;
        }
    }
    Ok(reference)
}

/// The run is not kept with a learner's, and only a few of its solutions stay.
fn solve(runner: &ModelRunner, launch: &Launch) -> Result<WorkRun, Fault> {
    let apart = ModelRunner { runs: &RunStore::default(), ..*runner };
    let mut ran = apart.run(launch, &apart.solving(launch)?)?;
    let all = [std::mem::take(&mut ran.found.first), std::mem::take(&mut ran.found.later)].concat();
    ran.found.first.extend(all.first().cloned());
    ran.found.later.extend(evenly(all.into_iter().skip(1).collect(), MAX_POINTS - 1));
    Ok(ran)
}
