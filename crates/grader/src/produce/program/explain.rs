//! Says what became of a program. On hidden data that is a fixed sentence, since an exit status or stderr could hold the data.

use std::sync::LazyLock;
use std::time::Duration;

use gradefleet_course::{Diagnostic, Instance, InstanceResult, Task, Verdict, show_size};
use gradefleet_judge::tidy;
use gradefleet_minizinc::Run;
use gradefleet_sandbox::{End, Limit, Limits, MAX_PROGRAM_THREADS};
use regex_lite::Regex;

use super::output::SEPARATOR;
use super::process::limits;
use super::sources::Sources;
use crate::produce::found::MAX_SOLUTION_BYTES;

const MAX_DIAGNOSTICS: usize = 20;
const SHOWN_OUTPUT_LINES: usize = 5;
const SHOWN_LINE_CHARACTERS: usize = 200;

/// How Python, Java and C++ say that an allocation was refused.
const OUT_OF_MEMORY: [&str; 2] = ["MemoryError", "std::bad_alloc"];

/// What stderr has when a program meets a wall of the sandbox, and what to tell its learner. The first that fits is taken.
const WALLS: [(&str, &str); 3] = [
    (
        "SemLock",
        "A run has no shared memory, so the pools, queues and locks of `multiprocessing` do not work. It has one core, \
         so use a plain loop or threads.",
    ),
    ("Function not implemented", "A run has no network, and cannot make links or change the times of files."),
    ("Permission denied", "A run can read only its language's own files, and write only in its working folder."),
];

pub(super) fn failed_build(instance: &Instance, sources: &Sources, words: &str) -> InstanceResult {
    static PLACE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^([^:\n]+):(\d+):(?:\d+:)? *(.+)$").expect("the pattern is valid"));
    let diagnostic = |found: regex_lite::Captures| {
        let file = &found[1];
        let is_learners = sources.files.contains_key(file) && !sources.driver.iter().any(|own| own == file);
        let is_aside = ["warning", "note", "required from"].iter().any(|start| found[3].starts_with(start));
        let file = sources.single_file.is_none().then(|| file.to_owned());
        (is_learners && !is_aside).then(|| Diagnostic {
            line: found[2].parse().ok(),
            file,
            ..Diagnostic::error(&found[3])
        })
    };
    let mut result = InstanceResult::new(instance, Verdict::ModelError, words.trim_end()).without_data();
    result.grade.diagnostics = PLACE.captures_iter(words).filter_map(diagnostic).take(MAX_DIAGNOSTICS).collect();
    result
}

/// It follows "was stopped".
pub(super) fn limit_in_words(limit: Limit, limits: &Limits) -> String {
    match limit {
        Limit::Cpu => format!("after {} s of CPU time", limits.cpu.as_secs_f64()),
        Limit::Wall => "after it had slept or waited for longer than its time limit".to_owned(),
        Limit::Memory => format!("at the limit on memory, {}", show_size(limits.memory_bytes)),
        Limit::Output => format!("at the limit on output, {}", show_size(limits.output_bytes)),
        Limit::Scratch => format!("at the limit on its files, {}", show_size(limits.scratch_bytes)),
        Limit::Processes => format!("at the limit of {} processes and {MAX_PROGRAM_THREADS} threads", limits.processes),
    }
}

pub(super) struct Explainer<'a> {
    pub task: &'a Task,
    pub run: &'a Run,
}

impl Explainer<'_> {
    fn is_hidden(&self) -> bool {
        self.task.instance.hidden
    }

    /// It gives nothing for exit status 0.
    fn ending(&self, is_exact: bool) -> Option<String> {
        let limits = limits(Duration::from_millis(self.task.run.time_limit_ms), self.task.run.memory_limit_bytes);
        Some(match self.run.report.end {
            End::Exited(0) | End::Cancelled => return None,
            End::Stopped(limit) => format!("The program was stopped {}.", limit_in_words(limit, &limits)),
            _ if !is_exact => "The program ended with an error.".to_owned(),
            End::Exited(status) => format!("The program ended with exit status {status}."),
            End::Signalled(signal) => format!("The program was ended by signal {signal}{}.", meaning_of(signal)),
        })
    }

    /// What goes before the checker's words on a right solution.
    pub fn remark_on_ending(&self) -> String {
        self.ending(!self.is_hidden()).map(|ending| format!("{ending} Its last solution counts.\n")).unwrap_or_default()
    }

    pub fn no_solution(&self, is_oversized: bool) -> InstanceResult {
        let ending = self.ending(!self.is_hidden()).unwrap_or_default();
        let (verdict, words) = match self.run.report.end {
            _ if is_oversized => {
                let size = show_size(MAX_SOLUTION_BYTES as u64);
                (Verdict::ResourceLimit, format!("The program printed more than {size} for one solution."))
            }
            End::Exited(0) => (Verdict::NoSolution, "The program ended without printing a solution.".to_owned()),
            End::Stopped(Limit::Cpu) => (
                Verdict::NoSolution,
                format!("{ending} It had printed no solution with a line `{SEPARATOR}` after it."),
            ),
            End::Stopped(_) => (Verdict::ResourceLimit, ending),
            _ if OUT_OF_MEMORY.iter().any(|sign| self.run.stderr.contains(sign)) => {
                let limit = show_size(self.task.run.memory_limit_bytes);
                (Verdict::ResourceLimit, format!("The program ran out of memory, of which it has {limit}."))
            }
            _ => (Verdict::ModelError, ending),
        };
        InstanceResult::new(&self.task.instance, verdict, &words).with_reason(words)
    }

    /// `as_file` is the result that a solution file with this text would get. The run has seen the data, so none is free.
    pub fn not_a_solution(&self, as_file: InstanceResult, text: &str) -> InstanceResult {
        match as_file.grade.verdict {
            Verdict::BadInput => {}
            Verdict::NoSolution => return self.no_solution(false),
            _ => return as_file,
        }
        let summary = "What the program printed cannot be read as a solution. Print everything else to stderr.";
        let lines = text.lines().take(SHOWN_OUTPUT_LINES);
        let start = Vec::from_iter(lines.map(|line| String::from_iter(line.chars().take(SHOWN_LINE_CHARACTERS))));
        let cause = as_file.staff_detail.unwrap_or(as_file.grade.feedback);
        let whole = tidy(&format!("{summary}\nIn its output, {cause}\nThat starts:\n{}", start.join("\n")));
        let result =
            |words: &str| InstanceResult::new(&self.task.instance, Verdict::BadInput, words).with_reason(summary);
        if self.is_hidden() { result(summary).with_staff_detail(whole) } else { result(&whole) }
    }

    /// Gives the end of stderr to the learner of an open instance, and otherwise to staff, with the exact ending.
    pub fn add_stderr(&self, result: &mut InstanceResult) {
        let stderr = &self.run.stderr;
        let mut remarks = Vec::new();
        if self.is_hidden() {
            remarks.extend(self.ending(true));
        }
        if !stderr.is_empty() {
            remarks.push(format!("The end of its stderr:\n{stderr}"));
        }
        if self.run.failed_by_itself() {
            remarks
                .extend(WALLS.iter().find(|(sign, _)| stderr.contains(sign)).map(|(_, advice)| (*advice).to_owned()));
        }
        if remarks.is_empty() {
            return;
        }
        let text = if self.is_hidden() || result.grade.score.is_none() {
            result.staff_detail.get_or_insert_with(|| result.grade.feedback.clone())
        } else {
            &mut result.grade.feedback
        };
        *text = format!("{text}\n{}", remarks.join("\n"));
    }
}

fn meaning_of(signal: i32) -> &'static str {
    match signal {
        6 => ", as after a failed assertion or an exception that is not caught",
        8 => ", as after a division by zero",
        11 => ", as after an index out of bounds or a recursion that is too deep",
        15 => {
            ". All processes of a run are one group, so a signal to a child's group, as from `timeout`, ends them all"
        }
        _ => "",
    }
}
