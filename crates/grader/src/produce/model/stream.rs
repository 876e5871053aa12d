//! Picks the solutions out of a model's output as it comes.

use std::time::Instant;

use crate::produce::found::{Found, MAX_SOLUTION_BYTES, Numbered, Sampler};

/// How much of what a model's output item prints for one solution is kept.
const MAX_PRINTED_BYTES: usize = 8 << 20;
/// It follows the prefix, and comes before the number of the item that compiling has reached.
pub(super) const ITEM_MARK: &str = "-item ";
const COMPILED_LINE: &str = "%%%mzn-stat-end";

/// The line in a solution's text after which stands what the model's output item printed.
pub(super) fn printed_marker(prefix: &str) -> String {
    format!("{prefix}-printed\n")
}

pub(crate) struct SolutionStream {
    prefix: String,
    started_at: Instant,
    line: Vec<u8>,
    block: String,
    /// What the model has printed since the last solution, if that is wanted.
    pub printed: Option<String>,
    sampler: Sampler,
    /// It is sent the first solutions as they come.
    pub listener: Option<std::sync::mpsc::Sender<Numbered>>,
}

impl SolutionStream {
    pub fn new(prefix: &str) -> Self {
        Self {
            prefix: prefix.to_owned(),
            started_at: Instant::now(),
            line: Vec::new(),
            block: String::new(),
            printed: None,
            sampler: Sampler::default(),
            listener: None,
        }
    }

    /// Has MiniZinc print markers that the model cannot know.
    pub fn arguments(&self) -> Vec<String> {
        let markers = [
            ("--soln-sep", "end"),
            ("--unsat-msg", "unsat"),
            ("--unsatorunbnd-msg", "unsat"),
            ("--unbounded-msg", "unbounded"),
            ("--search-complete-msg", "complete"),
        ];
        let markers = markers.into_iter().flat_map(|(flag, word)| [flag.to_owned(), format!("{}-{word}", self.prefix)]);
        // The statistics show that compiling is over. Only a later write to stderr makes MiniZinc flush them.
        let mode = if self.printed.is_some() { "item" } else { "dzn" };
        let flags = ["--output-mode", mode, "--compiler-statistics", "--verbose-compilation"];
        flags.map(str::to_owned).into_iter().chain(markers).collect()
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|&byte| byte == b'\n') {
            if self.line.len() + piece.len() > MAX_SOLUTION_BYTES {
                // A trace may be this long, and is dropped anyway.
                self.sampler.found.oversized |=
                    self.is_inside_value() || String::from_utf8_lossy(&self.line).contains(&self.prefix);
                self.line.clear();
            }
            self.sampler.found.oversized |= self.block.len() > MAX_SOLUTION_BYTES;
            if self.sampler.found.oversized {
                return;
            }
            self.line.extend_from_slice(piece);
            if piece.ends_with(b"\n") {
                let line = std::mem::take(&mut self.line);
                self.take_line(&String::from_utf8_lossy(&line));
            }
        }
    }

    fn take_line(&mut self, line: &str) {
        // A trace with no line break of its own may stand before what is ours.
        let Some(ours) = line.find(&self.prefix).map(|start| &line[start..]) else {
            return self.take_foreign_line(line);
        };
        match ours[self.prefix.len()..].trim_end() {
            "-end" => self.end_solution(),
            "-unsat" => self.sampler.found.unsatisfiable = true,
            "-unbounded" => self.sampler.found.unbounded = true,
            "-complete" => self.sampler.found.complete = true,
            rest if let Some(item) = rest.strip_prefix(ITEM_MARK) => {
                self.sampler.found.measures.note_item(item, self.started_at.elapsed())
            }
            rest if rest.starts_with("-model.mzn|") => self.sampler.found.measures.note_flat_item(line),
            rest if rest.starts_with('_') => self.block.push_str(ours),
            _ => {}
        }
    }

    fn take_foreign_line(&mut self, line: &str) {
        if !self.sampler.found.compiled {
            self.sampler.found.measures.note_statistic(line);
        }
        if self.sampler.found.count == 0 && line.trim_end() == COMPILED_LINE {
            self.sampler.found.compiled = true;
            self.sampler.found.measures.compiled_at = Some(self.started_at.elapsed().as_secs_f64());
            // What came before was traced while compiling, and is no part of a solution.
            self.printed.iter_mut().for_each(String::clear);
        } else if self.is_inside_value() {
            self.block.push_str(line);
        } else if let Some(printed) = self.printed.as_mut().filter(|text| text.len() + line.len() <= MAX_PRINTED_BYTES)
        {
            printed.push_str(line);
        }
    }

    fn is_inside_value(&self) -> bool {
        !self.block.is_empty() && !self.block.ends_with(";\n")
    }

    fn end_solution(&mut self) {
        if let Some(printed) = &mut self.printed {
            self.block.push_str(&printed_marker(&self.prefix));
            self.block.push_str(&std::mem::take(printed));
        }
        self.sampler.found.measures.note_solution(self.sampler.found.count + 1, self.started_at.elapsed());
        match self.sampler.add(std::mem::take(&mut self.block)) {
            Some(early) => self.listener.iter().for_each(|listener| drop(listener.send(early.clone()))),
            None => self.listener = None,
        }
    }

    pub fn finish(self) -> Found {
        self.sampler.finish()
    }
}

#[cfg(test)]
mod tests {
    use gradefleet_judge::MAX_CHECKED;

    use super::*;

    #[test]
    fn noise_and_forged_markers_are_passed_over() {
        let mut stream = SolutionStream::new("p1");
        for byte in b"x = 1;\n----------\n=====UNSATISFIABLE=====\n\xffnoisep1_0 = [1];\nmore\np1-end\np1_0 = [" {
            stream.feed(&[*byte]);
        }
        let found = stream.finish();
        assert_eq!(found.sample(MAX_CHECKED), [&(1, "p1_0 = [1];\n".to_owned())]);
        assert!(!found.unsatisfiable);
    }

    #[test]
    fn the_sample_has_the_first_ones_and_then_is_even_up_to_the_last() {
        for count in [1, 2000, 2001, 5000, 5001, 5002, 9001, 30_011] {
            let mut stream = SolutionStream::new("p");
            stream.feed("p_0 = [];\np-end\n".repeat(count).as_bytes());
            let found = stream.finish();
            for size in [16, MAX_CHECKED] {
                let numbers: Vec<usize> = found.sample(size).iter().map(|(number, _)| *number as usize).collect();
                assert_eq!((numbers.len(), numbers[numbers.len() - 1]), (count.min(size), count));
                assert!(numbers.iter().take(size / 2).copied().eq(1..=count.min(size / 2)), "{count}");
                let widest_gap = 2 + 4 * count / size;
                assert!(numbers.windows(2).all(|pair| (1..=widest_gap).contains(&(pair[1] - pair[0]))), "{count}");
            }
        }
    }

    #[test]
    fn large_solutions_give_a_smaller_sample_with_both_ends() {
        let solution = format!("p_0 = [{}];\np-end\n", "1".repeat(3 << 20));
        for count in [10, 11, 12, 22] {
            let mut stream = SolutionStream::new("p");
            (0..count).for_each(|_| stream.feed(solution.as_bytes()));
            let numbers: Vec<u64> = stream.finish().all().map(|(number, _)| *number).collect();
            assert_eq!((numbers[0], numbers[numbers.len() - 1]), (1, count));
            assert!((5..=11).contains(&numbers.len()), "{numbers:?}");
        }
    }

    #[test]
    fn a_solution_can_be_too_large_and_a_trace_cannot() {
        let half = "1".repeat(MAX_SOLUTION_BYTES / 2 + 1);
        let is_oversized = |text: String| {
            let mut stream = SolutionStream::new("p");
            (text + "p-end\n").as_bytes().chunks(1 << 16).for_each(|chunk| stream.feed(chunk));
            stream.finish().oversized
        };
        assert!(is_oversized(format!("p_0 = [{half}{half}];\n")));
        assert!(is_oversized(format!("p_0 = [{half}];\np_1 = [{half}];\n")));
        assert!(!is_oversized(format!("{half}{half}{half}\np_0 = [{half}];\n")));
    }
}
