//! What the instructor's own model does on an instance. It is run when advice first needs it, and then remembered.

use std::collections::HashMap;
use std::sync::Arc;

use gradefleet_course::ContentHash;
use gradefleet_syntax::Solution;
use parking_lot::Mutex;

use super::curves::MOST_POINTS;
use super::{Adviser, unless_faulty};
use crate::fault::Fault;
use crate::model::found::evenly;
use crate::model::kept::RunStore;
use crate::model::measures::cpu_seconds;
use crate::model::run::{Launch, ModelRun, ModelRunner};

#[derive(Default)]
pub(super) struct Reference {
    /// The last solution that it found, if the checker accepts it.
    pub best: Option<Solution>,
    pub objective: Option<f64>,
    /// CPU seconds, and the objective.
    pub curve: Vec<[f64; 2]>,
    /// 0 if it is not known.
    pub flat_size: u64,
}

/// For one checker on one instance, by the part's limits. Whoever runs the reference holds the lock, so only one does.
#[derive(Default)]
pub(crate) struct References(Mutex<HashMap<ContentHash, Arc<Reference>>>);

impl Adviser<'_> {
    pub(super) fn reference(&self) -> Arc<Reference> {
        let run = &self.runner.task.run;
        let key = ContentHash::of_json(&(
            self.runner.reference_path(),
            &run.solver,
            run.time_limit_ms,
            run.node_limit,
            run.memory_limit_bytes,
        ));
        let mut known = self.references.0.lock();
        if let Some(reference) = known.get(&key) {
            return reference.clone();
        }
        unless_faulty(self.study_reference(key))
            .map(|reference| known.entry(key).or_insert(reference.into()).clone())
            .unwrap_or_default()
    }

    fn study_reference(&self, key: ContentHash) -> Result<Reference, Fault> {
        let runner = &self.runner;
        let source = runner.reference().filter(|_| runner.minizinc.solver(&runner.task.run.solver).is_ok());
        let Some(Ok(launch)) = source.as_ref().map(|source| runner.launch(&source.text)).transpose()? else {
            return Ok(Reference::default());
        };
        let ran = runner
            .minizinc
            .disk
            .get_or_make(&("reference", runner.prepared.key, key), || self.run_reference(&launch))?;
        let mut reference = Reference { flat_size: ran.found.measures.flat_size(), ..Reference::default() };
        let read =
            |(number, printed): &(u64, String)| Some((*number, launch.read(printed, &runner.prepared.signature).ok()?));
        let (numbers, solutions): (Vec<u64>, Vec<Solution>) = ran.found.all().filter_map(read).unzip();
        let judgements = self.judge.check_in_order(&solutions, self.judge.fast.is_worthwhile(solutions.len()))?;
        for ((number, solution), judgement) in numbers.into_iter().zip(solutions).zip(judgements) {
            let Some(judgement) = judgement.ok().filter(|judgement| judgement.is_valid()) else { continue };
            let time = cpu_seconds(ran.found.measures.time_of(number), &ran.run.report);
            reference.objective = judgement.ruling.objective;
            reference.curve.extend(reference.objective.map(|objective| [time, objective]));
            reference.best = Some(solution);
        }
        Ok(reference)
    }

    /// The run is not kept with a learner's, and only a few of its solutions stay.
    fn run_reference(&self, launch: &Launch) -> Result<ModelRun, Fault> {
        let apart = ModelRunner { runs: &RunStore::default(), ..self.runner };
        let mut ran = apart.run(launch, &apart.solving(launch)?)?;
        let all = [std::mem::take(&mut ran.found.first), std::mem::take(&mut ran.found.later)].concat();
        ran.found.first.extend(all.first().cloned());
        ran.found.later.extend(evenly(all.into_iter().skip(1).collect(), MOST_POINTS - 1));
        Ok(ran)
    }
}
