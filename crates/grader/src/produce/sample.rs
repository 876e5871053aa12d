//! Checks a sample of a run's solutions in order, up to the first that is wrong.

use std::collections::HashMap;
use std::sync::OnceLock;

use gradefleet_judge::{Checked, MAX_BATCH, MAX_CHECKED, MIN_CHECKED, SolutionJudge, passes_on_the_way};
use gradefleet_minizinc::Fault;
use gradefleet_syntax::Solution;
use parking_lot::{Mutex, MutexGuard};

use super::found::{Found, MAX_BATCH_BYTES, Numbered};

/// Judgements by the solution's number.
pub(crate) type Judgements = HashMap<u64, Checked>;

type Reader<'a> = Box<dyn Fn(&str) -> Option<Solution> + Sync + 'a>;

/// Solutions are read in this process, outside the sandbox's limit. Large ones take turns at its memory.
pub(crate) fn turn_to_read(sample: &[&Numbered]) -> Option<MutexGuard<'static, ()>> {
    static READING: Mutex<()> = Mutex::new(());
    sample.iter().any(|(_, text)| text.len() > MAX_BATCH_BYTES).then(|| READING.lock())
}

pub(crate) struct SampleChecker<'a> {
    judge: &'a SolutionJudge<'a>,
    reader: Reader<'a>,
    sample_size: OnceLock<usize>,
}

impl<'a> SampleChecker<'a> {
    pub fn new(judge: &'a SolutionJudge<'a>, reader: impl Fn(&str) -> Option<Solution> + Sync + 'a) -> Self {
        Self { judge, reader: Box::new(reader), sample_size: OnceLock::new() }
    }

    /// The number of the first that is wrong or cannot be read, among those of `first` that every sample starts with.
    pub fn deciding_solution(&self, first: &[Numbered], known: &mut Judgements) -> Result<Option<u64>, Fault> {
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
        (self.reader)(text)
    }

    /// Checks them in order. It gives the position of the first that is wrong, or that cannot be read and so is not `known`.
    pub fn first_to_fail(&self, solutions: &[&Numbered], known: &mut Judgements) -> Result<Option<usize>, Fault> {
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
}
