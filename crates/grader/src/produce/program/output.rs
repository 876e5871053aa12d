//! Takes in what a program or its compiler prints, and keeps only so much of it.

use gradefleet_sandbox::Stream;
use gradefleet_syntax::decode;

use super::process::Sink;
use crate::produce::found::{Found, MAX_SOLUTION_BYTES, Sampler};

pub(super) const SEPARATOR: &str = "----------";
const KEPT_STDERR_BYTES: usize = 4000;
const KEPT_WORDS_BYTES: usize = 16 << 10;

/// A run's solutions, and the end of its stderr.
#[derive(Default)]
pub(super) struct Output {
    sampler: Sampler,
    /// What it has printed since the last separator.
    block: Vec<u8>,
    line_start: usize,
    stderr: Vec<u8>,
}

impl Sink for Output {
    fn take(&mut self, stream: Stream, bytes: &[u8]) {
        match stream {
            Stream::Stdout => bytes.split_inclusive(|byte| *byte == b'\n').for_each(|piece| self.take_piece(piece)),
            Stream::Stderr => {
                self.stderr.extend_from_slice(bytes);
                self.stderr.drain(..self.stderr.len().saturating_sub(KEPT_STDERR_BYTES));
            }
        }
    }
}

impl Output {
    fn take_piece(&mut self, piece: &[u8]) {
        self.sampler.found.oversized |= self.block.len() + piece.len() > MAX_SOLUTION_BYTES;
        if self.sampler.found.oversized {
            self.block.clear();
            self.line_start = 0;
            return;
        }
        self.block.extend_from_slice(piece);
        if piece.ends_with(b"\n") {
            self.end_line();
        }
    }

    fn end_line(&mut self) {
        if self.block[self.line_start..].trim_ascii() == SEPARATOR.as_bytes() {
            let text = decode(&self.block[..self.line_start]);
            if !["", "=====UNKNOWN====="].contains(&text.trim()) {
                self.sampler.add(text);
            }
            self.block.clear();
        }
        self.line_start = self.block.len();
    }

    pub fn finish(mut self) -> Printed {
        self.end_line();
        let stderr = String::from_utf8_lossy(&self.stderr).into_owned();
        Printed { found: self.sampler.finish(), tail: decode(&self.block), stderr }
    }
}

pub(super) struct Printed {
    pub found: Found,
    /// What follows the last separator.
    pub tail: String,
    pub stderr: String,
}

/// The start of what a tool prints, on both its streams.
#[derive(Default)]
pub(super) struct Words {
    bytes: Vec<u8>,
    is_cut: bool,
}

impl Sink for Words {
    fn take(&mut self, _: Stream, bytes: &[u8]) {
        let room = KEPT_WORDS_BYTES - self.bytes.len();
        self.bytes.extend(bytes.iter().take(room));
        self.is_cut |= bytes.len() > room;
    }
}

impl Words {
    pub fn text(&self) -> String {
        let note = if self.is_cut { "\n[the rest is cut]" } else { "" };
        format!("{}{note}", String::from_utf8_lossy(&self.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(text: &str) -> (Vec<String>, String) {
        let mut output = Output::default();
        text.as_bytes().chunks(3).for_each(|chunk| output.take(Stream::Stdout, chunk));
        let Printed { found, tail, .. } = output.finish();
        (found.all().map(|(_, text)| text.clone()).collect(), tail)
    }

    #[test]
    fn only_a_whole_line_of_ten_hyphens_ends_a_solution() {
        assert_eq!(
            printed("1\r\n----------\r\n\n----------\n2\n----------"),
            (vec!["1\n".into(), "2\n".into()], String::new())
        );
        assert_eq!(printed("1----------\n-----------\n-----"), (vec![], "1----------\n-----------\n-----".into()));
    }
}
