//! Has a model's solutions checked: the first ones while it still runs, and the rest of the sample afterwards.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, channel};

use gradefleet_course::InstanceResult;
use gradefleet_syntax::Solution;

use super::run::{Launch, ModelRun};
use super::stream::Numbered;
use crate::check::{Checked, limit_name, passes_on_the_way};
use crate::fast::MAX_BATCH;
use crate::{Case, Fault};

/// Judgements by the solution's number.
pub(crate) type Known = HashMap<u64, Checked>;

impl Case<'_> {
    /// Which solutions count is decided only afterwards, by their number, so the result never depends on timing.
    pub(super) fn solve_and_check(&self, launch: &Launch) -> Result<(ModelRun, Known), Fault> {
        let ((sender, receiver), ended) = (channel(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            let checker = scope.spawn(|| self.check_ahead(launch, receiver, &ended));
            let ran = self.solve_telling(launch, Some(sender));
            ended.store(true, Relaxed);
            Ok((ran?, checker.join().map_err(|_| Fault("checking a solution crashed".to_owned()))??))
        })
    }

    fn check_ahead(&self, launch: &Launch, found: Receiver<Numbered>, ended: &AtomicBool) -> Result<Known, Fault> {
        let (mut known, mut pending) = (Known::new(), Vec::new());
        while let Ok(next) = found.recv() {
            pending.push(next);
            pending.extend(found.try_iter().take(MAX_BATCH.saturating_sub(pending.len())));
            if !self.is_worth_a_fast_way(known.len() + pending.len()) {
                continue;
            } else if ended.load(Relaxed) || !self.has_fast_way()? {
                break;
            }
            let wanted = known.len() + pending.len();
            self.check_into(launch, &std::mem::take(&mut pending), true, &mut known)?;
            if known.len() < wanted {
                break;
            }
        }
        Ok(known)
    }

    /// Stops after a wrong solution, and before one that cannot be read.
    fn check_into(&self, launch: &Launch, printed: &[Numbered], fast: bool, known: &mut Known) -> Result<(), Fault> {
        let read = |(_, text): &Numbered| launch.read(text, &self.prepared.signature).ok();
        let solutions: Vec<Solution> = printed.iter().map_while(read).collect();
        known.extend(printed.iter().map(|(number, _)| *number).zip(self.check_in_order(&solutions, fast)?));
        Ok(())
    }

    /// The first wrong solution decides, or else the last.
    pub(crate) fn check_solutions(
        &self,
        launch: &Launch,
        ran: &ModelRun,
        sample: &[Numbered],
        mut known: Known,
    ) -> Result<InstanceResult, Fault> {
        let count = ran.stream.count;
        for (position, (number, printed)) in sample.iter().enumerate() {
            if !known.contains_key(number) {
                if let Err(cause) = launch.read(printed, &self.prepared.signature) {
                    let mut result = self.unreadable(launch, &cause);
                    result.grade.checked = Some(position as u64);
                    return Ok(result);
                }
                let next = &sample[position..sample.len().min(position + MAX_BATCH)];
                self.check_into(launch, next, self.is_worth_a_fast_way(sample.len()), &mut known)?;
            }
            let Some(checked) = known.remove(number) else { break };
            if *number < count && passes_on_the_way(&checked) {
                continue;
            }
            let lead = match (checked.as_ref().is_ok_and(|it| it.ruling.correct), ran.run.limit()) {
                (false, _) => format!("Solution {number} of {count} is wrong:\n"),
                (true, Some(limit)) => {
                    format!("The run ended at the limit on {}, so its last solution counts.\n", limit_name(limit))
                }
                (true, None) => String::new(),
            };
            let mut result = self.result(checked, &lead);
            result.grade.checked = Some(position as u64 + 1);
            return Ok(result);
        }
        Err(Fault("the last solution of a run was not checked".to_owned()))
    }
}
