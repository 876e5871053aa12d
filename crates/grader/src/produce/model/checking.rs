//! Has a model's solutions checked: the first ones while it still runs, and the rest of the sample afterwards.
//!
//! Which solutions count is decided by their number alone, so the result never depends on timing.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use gradefleet_course::InstanceResult;
use gradefleet_sandbox::{Canceller, End};
use gradefleet_syntax::Solution;

use super::errors::ErrorExplainer;
use super::found::{Found, Numbered};
use super::run::{Launch, ModelRun, ModelRunner, Request, Watcher};
use super::stream::MAX_BATCH_BYTES;
use crate::produce::ruling::Referee;
use gradefleet_judge::{Checked, MAX_CHECKED, MIN_CHECKED, SolutionJudge, passes_on_the_way};
use gradefleet_judge::{MAX_BATCH, Way};
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::cpu::{self, measure_cpu};
use gradefleet_minizinc::limit_name;

/// Unless the checker is resident, solutions are gathered for this long, and then twice as long each time.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Judgements by the solution's number.
pub(super) type Judgements = HashMap<u64, Checked>;

/// Feeds the solutions of one run to the judge.
pub(super) struct RunChecker<'a> {
    runner: ModelRunner<'a>,
    judge: &'a SolutionJudge<'a>,
    referee: Referee<'a>,
    launch: &'a Launch<'a>,
    sample_size: OnceLock<usize>,
}

impl<'a> RunChecker<'a> {
    pub fn new(referee: Referee<'a>, launch: &'a Launch<'a>) -> Self {
        Self { runner: referee.runner, judge: referee.judge, referee, launch, sample_size: OnceLock::new() }
    }

    /// Gives the run, kept or new. If one of its first solutions decides the result, it is given as if it had ended there.
    pub fn solve_and_check(&self) -> Result<(ModelRun, Judgements), Fault> {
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

    fn solve_while_checking(&self, request: &Request) -> Result<(ModelRun, Judgements), Fault> {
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
            if let Some(number) = self.deciding_solution(&first, &mut known)? {
                // After a fault of the checker's the run goes on, so that a regrade has all of it.
                if !matches!(known.get(&number), Some(Err(_))) {
                    canceller.cancel();
                }
                break;
            }
        }
        Ok(known)
    }

    fn cut_at_deciding_solution(&self, ran: &mut ModelRun, known: &mut Judgements) -> Result<bool, Fault> {
        let Some(count) = self.deciding_solution(&ran.found.first, known)? else { return Ok(false) };
        ran.found.first.truncate(count as usize);
        ran.found = Found { first: std::mem::take(&mut ran.found.first), count, compiled: true, ..Found::default() };
        ran.run.report.end = End::Cancelled;
        ran.run.stderr.clear();
        Ok(true)
    }

    /// The number of the first that is wrong or cannot be read, among those of `first` that every sample starts with.
    fn deciding_solution(&self, first: &[Numbered], known: &mut Judgements) -> Result<Option<u64>, Fault> {
        let in_sample = self.sample_size(first.first(), first.len())? / 2;
        let first = Vec::from_iter(first.iter().take(in_sample));
        Ok(self.first_to_fail(&first, known)?.map(|position| first[position].0))
    }

    pub fn sample<'f>(&self, found: &'f Found) -> Result<Vec<&'f Numbered>, Fault> {
        Ok(found.sample(self.sample_size(found.all().next(), found.count as usize)?))
    }

    /// Working it out may start MiniZinc, which a run of so few solutions that all are checked anyway is spared.
    fn sample_size(&self, first: Option<&Numbered>, count: usize) -> Result<usize, Fault> {
        if let Some(size) = self.sample_size.get() {
            return Ok(*size);
        }
        // The size of a large solution bounds its sample, and it must wait for its turn to be read.
        let first = first.filter(|(_, text)| count > MIN_CHECKED / 2 && text.len() <= MAX_BATCH_BYTES);
        let Some(solution) = first.and_then(|solution| self.read(solution)) else { return Ok(MAX_CHECKED) };
        let size = self.judge.sample_size(&solution)?;
        Ok(*self.sample_size.get_or_init(|| size))
    }

    fn read(&self, (_, text): &Numbered) -> Option<Solution> {
        self.launch.read(text, &self.runner.prepared.signature).ok()
    }

    /// Checks them in order. It gives the position of the first that is wrong, or that cannot be read and so is not `known`.
    fn first_to_fail(&self, solutions: &[&Numbered], known: &mut Judgements) -> Result<Option<usize>, Fault> {
        let fast = self.judge.fast.is_worthwhile(solutions.len());
        for (position, (number, _)) in solutions.iter().enumerate() {
            if !known.contains_key(number) {
                self.check_next_batch(&solutions[position..], fast, known)?;
            }
            if !known.get(number).is_some_and(passes_on_the_way) {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Stops after a wrong solution, before one that cannot be read, and where the batch is full.
    fn check_next_batch(&self, printed: &[&Numbered], fast: bool, known: &mut Judgements) -> Result<(), Fault> {
        let mut bytes = 0;
        let has_room = |(_, text): &&&Numbered| {
            let is_first = bytes == 0;
            bytes += text.len();
            is_first || bytes <= MAX_BATCH_BYTES
        };
        let batch = printed.iter().take(MAX_BATCH).take_while(has_room);
        let solutions: Vec<Solution> = batch.map_while(|solution| self.read(solution)).collect();
        known.extend(printed.iter().map(|(number, _)| *number).zip(self.judge.check_in_order(&solutions, fast)?));
        Ok(())
    }

    /// The first wrong solution decides, or else the last. The sample must not be empty.
    pub fn check_solutions(
        &self,
        ran: &ModelRun,
        sample: &[&Numbered],
        known: &mut Judgements,
    ) -> Result<InstanceResult, Fault> {
        let position = self.first_to_fail(sample, known)?.unwrap_or(sample.len() - 1);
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
    fn remarks(&self, ran: &ModelRun, checked: usize) -> String {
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
