//! Has a model's solutions checked: the first ones while it still runs, and the rest of the sample afterwards.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, channel};

use gradefleet_course::InstanceResult;
use gradefleet_syntax::Solution;

use super::errors::ErrorExplainer;
use super::run::{Launch, ModelRun, ModelRunner};
use super::stream::{MAX_BATCH_BYTES, Numbered};
use crate::check::{Checked, SolutionJudge, passes_on_the_way};
use crate::cpu::{self, measure_cpu};
use crate::fast::MAX_BATCH;
use crate::fault::Fault;
use crate::minizinc::limit_name;

/// Judgements by the solution's number.
pub(super) type Judgements = HashMap<u64, Checked>;

/// Feeds the solutions of one run to the judge.
pub(super) struct RunChecker<'a> {
    pub runner: ModelRunner<'a>,
    pub judge: &'a SolutionJudge<'a>,
    pub launch: &'a Launch<'a>,
}

impl RunChecker<'_> {
    /// Which solutions count is decided only afterwards, by their number, so the result never depends on timing.
    pub fn solve_and_check(&self) -> Result<(ModelRun, Judgements), Fault> {
        let (sender, receiver) = channel();
        let ended = AtomicBool::new(false);
        std::thread::scope(|scope| {
            let checker = scope.spawn(|| measure_cpu(|| self.check_ahead(receiver, &ended)));
            let ran = self.runner.solve_with_listener(self.launch, Some(sender));
            ended.store(true, Relaxed);
            let (known, used) = checker.join().map_err(|_| Fault::new("checking a solution crashed".to_owned()))?;
            cpu::charge(used);
            Ok((ran?, known?))
        })
    }

    fn check_ahead(&self, found: Receiver<Numbered>, ended: &AtomicBool) -> Result<Judgements, Fault> {
        let mut known = Judgements::new();
        let mut pending = Vec::new();
        while let Ok(next) = found.recv() {
            pending.push(next);
            pending.extend(found.try_iter().take(MAX_BATCH.saturating_sub(pending.len())));
            if !self.judge.fast.is_worthwhile(known.len() + pending.len()) {
                continue;
            } else if ended.load(Relaxed) || !self.judge.fast.is_available()? {
                break;
            }
            let wanted = known.len() + pending.len();
            self.check_into(&std::mem::take(&mut pending), true, &mut known)?;
            if known.len() < wanted {
                break;
            }
        }
        Ok(known)
    }

    /// Stops after a wrong solution, before one that cannot be read, and where the batch is full.
    fn check_into(&self, printed: &[Numbered], fast: bool, known: &mut Judgements) -> Result<(), Fault> {
        let read = |(_, text): &Numbered| self.launch.read(text, &self.runner.prepared.signature).ok();
        let mut bytes = 0;
        let has_room = |(_, text): &&Numbered| {
            let is_first = bytes == 0;
            bytes += text.len();
            is_first || bytes <= MAX_BATCH_BYTES
        };
        let solutions: Vec<Solution> = printed.iter().take_while(has_room).map_while(read).collect();
        known.extend(printed.iter().map(|(number, _)| *number).zip(self.judge.check_in_order(&solutions, fast)?));
        Ok(())
    }

    /// The first wrong solution decides, or else the last.
    pub fn check_solutions(
        &self,
        ran: &ModelRun,
        sample: &[Numbered],
        mut known: Judgements,
    ) -> Result<InstanceResult, Fault> {
        let count = ran.stream.count;
        for (position, (number, printed)) in sample.iter().enumerate() {
            if !known.contains_key(number) {
                if let Err(cause) = self.launch.read(printed, &self.runner.prepared.signature) {
                    let mut result = ErrorExplainer { runner: self.runner }.unreadable(self.launch, &cause);
                    result.grade.checked = Some(position as u64);
                    return Ok(result);
                }
                let next = &sample[position..sample.len().min(position + MAX_BATCH)];
                self.check_into(next, self.judge.fast.is_worthwhile(sample.len()), &mut known)?;
            }
            let Some(checked) = known.remove(number) else { break };
            if *number < count && passes_on_the_way(&checked) {
                continue;
            }
            let lead = match (checked.as_ref().is_ok_and(|judgement| judgement.ruling.correct), ran.run.limit()) {
                (false, _) => format!("Solution {number} of {count} is wrong:\n"),
                (true, Some(limit)) => {
                    format!("The run ended at the limit on {}, so its last solution counts.\n", limit_name(limit))
                }
                (true, None) => String::new(),
            };
            let mut result = self.judge.result(checked, &lead);
            result.grade.checked = Some(position as u64 + 1);
            return Ok(result);
        }
        Err(Fault::new("the last solution of a run was not checked".to_owned()))
    }
}
