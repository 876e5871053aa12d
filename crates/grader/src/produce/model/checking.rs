//! Has a model's solutions checked: the first ones while it still runs, and the rest of the sample afterwards.
//!
//! Which solutions count is decided by their number alone, so the result never depends on timing.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use gradefleet_course::InstanceResult;
use gradefleet_sandbox::{Canceller, End};

use super::errors::ErrorExplainer;
use super::run::{Launch, ModelRunner, Request, Watcher};
use crate::produce::found::WorkRun;
use crate::produce::found::{Found, Numbered};
use crate::produce::ruling::Referee;
use crate::produce::sample::{Judgements, SampleChecker};
use gradefleet_judge::{SolutionJudge, Way};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::cpu::{self, measure_cpu};
use gradefleet_minizinc::limit_name;

/// Unless the checker is resident, solutions are gathered for this long, and then twice as long each time.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Feeds the solutions of one run to the judge.
pub(super) struct RunChecker<'a> {
    runner: ModelRunner<'a>,
    judge: &'a SolutionJudge<'a>,
    referee: Referee<'a>,
    launch: &'a Launch<'a>,
    pub samples: SampleChecker<'a>,
}

impl<'a> RunChecker<'a> {
    pub fn new(referee: Referee<'a>, launch: &'a Launch<'a>) -> Self {
        let signature = &referee.runner.prepared.signature;
        let samples = SampleChecker::new(referee.judge, |text| launch.read(text, signature).ok());
        Self { runner: referee.runner, judge: referee.judge, referee, launch, samples }
    }

    /// Gives the run, kept or new. If one of its first solutions decides the result, it is given as if it had ended there.
    pub fn solve_and_check(&self) -> Result<(WorkRun, Judgements), Fault> {
        let request = self.runner.solving(self.launch)?;
        if let Some(mut kept) = self.runner.kept(self.launch, &request)? {
            let mut known = Judgements::new();
            // A run that was stopped at a solution which this checker accepts has to go further.
            if self.cut_at_deciding_solution(&mut kept, &mut known)? || !kept.run.was_cancelled() {
                return Ok((kept, known));
            }
        }
        let (mut ran, mut known) = self.solve_while_checking(&request)?;
        self.cut_at_deciding_solution(&mut ran, &mut known)?;
        Ok((ran, known))
    }

    fn solve_while_checking(&self, request: &Request) -> Result<(WorkRun, Judgements), Fault> {
        let (listener, receiver) = channel();
        let canceller = &Canceller::new()?;
        std::thread::scope(|scope| {
            let checker = scope.spawn(|| measure_cpu(|| self.check_ahead(receiver, canceller)));
            let ran = self.runner.run_afresh(self.launch, request, Some(Watcher { listener, canceller }));
            let (known, used) = checker.join().map_err(|_| Fault::new("checking a solution crashed".to_owned()))?;
            cpu::charge(used);
            Ok((ran?, known?))
        })
    }

    /// Ends the run at the first wrong solution.
    fn check_ahead(&self, found: Receiver<Numbered>, canceller: &Canceller) -> Result<Judgements, Fault> {
        let mut known = Judgements::new();
        let mut first = Vec::new();
        let mut pause = FIRST_PAUSE;
        while let Ok(next) = found.recv() {
            first.push(next);
            let is_resident = self.judge.fast.is_worthwhile(first.len()) && self.judge.fast.way()? == Way::Resident;
            let gathered_at = Instant::now() + if is_resident { Duration::ZERO } else { pause };
            pause = LONGEST_PAUSE.min(2 * pause);
            loop {
                match found.recv_timeout(gathered_at.saturating_duration_since(Instant::now())) {
                    Ok(next) => first.push(next),
                    Err(RecvTimeoutError::Timeout) => break,
                    // What is left is checked afterwards, in larger batches.
                    Err(RecvTimeoutError::Disconnected) => return Ok(known),
                }
            }
            if let Some(number) = self.samples.deciding_solution(&first, &mut known)? {
                // After a fault of the checker's the run goes on, so that a regrade has all of it.
                if !matches!(known.get(&number), Some(Err(_))) {
                    canceller.cancel();
                }
                break;
            }
        }
        Ok(known)
    }

    fn cut_at_deciding_solution(&self, ran: &mut WorkRun, known: &mut Judgements) -> Result<bool, Fault> {
        let Some(count) = self.samples.deciding_solution(&ran.found.first, known)? else { return Ok(false) };
        ran.found.first.truncate(count as usize);
        ran.found = Found { first: std::mem::take(&mut ran.found.first), count, compiled: true, ..Found::default() };
        ran.run.report.end = End::Cancelled;
        ran.run.stderr.clear();
        Ok(true)
    }

    /// The first wrong solution decides, or else the last. The sample must not be empty.
    pub fn check_solutions(
        &self,
        ran: &WorkRun,
        sample: &[&Numbered],
        known: &mut Judgements,
    ) -> Result<InstanceResult, Fault> {
        let position = self.samples.first_to_fail(sample, known)?.unwrap_or(sample.len() - 1);
        let (number, printed) = sample[position];
        let solution = match self.launch.read(printed, &self.runner.prepared.signature) {
            Ok(solution) => solution,
            Err(cause) => {
                let mut result = ErrorExplainer { runner: self.runner }.unreadable(self.launch, &cause);
                result.grade.checked = Some(position as u64);
                return Ok(result);
            }
        };
        let checked = known.get(number).cloned();
        let checked = checked.ok_or_else(|| Fault::new("a solution of a run was not checked".to_owned()))?;
        let lead = match checked.as_ref().is_ok_and(|judgement| judgement.ruling.correct) {
            true => self.remarks(ran, sample.len()),
            false => format!("Solution {number} is wrong:\n"),
        };
        let mut result = self.referee.result(&solution, checked, &lead)?;
        result.grade.checked = Some(position as u64 + 1);
        Ok(result)
    }

    /// What goes before the checker's words on a run whose solutions are right.
    fn remarks(&self, ran: &WorkRun, checked: usize) -> String {
        let count = ran.found.count;
        let has_more = self.launch.program.optimises() || count < self.runner.task.run.solutions.into();
        let met_node_limit = has_more && self.runner.met_node_limit(self.launch, ran);
        let limit = ran.run.limit().map(limit_name).or(met_node_limit.then_some("search nodes"));
        let ending =
            limit.map(|limit| format!("The run ended at the limit on {limit}, so its last solution counts.\n"));
        let sampling = ((checked as u64) < count).then(|| {
            format!("A sample of {checked} of its {count} solutions was checked, with the first and the last.\n")
        });
        ending.into_iter().chain(sampling).collect()
    }
}
