//! Tells a learner why their model fell short: it rules out right solutions, or it is too slow.
//!
//! Advice comes after the score, and only adds words to it. Whatever fails here is left out.

mod bounds;
mod causes;
mod curves;
mod domains;
mod probe;
mod rejections;
mod size;
mod slowness;
mod view;

use std::sync::Arc;

use gradefleet_course::{Diagnostic, DiagnosticKind, InstanceResult, Verdict};
use gradefleet_sandbox::Limit;

use super::reference::{Reference, References};
use super::run::{Launch, ModelRunner};
use crate::produce::found::MAX_BATCH_BYTES;
use crate::produce::found::WorkRun;
use crate::produce::sample::Judgements;
use gradefleet_judge::SolutionJudge;
use gradefleet_minizinc::Fault;

/// The text of a larger model is not searched.
const MAX_TEXT_BYTES: usize = 256 << 10;

pub(super) struct Adviser<'a> {
    pub runner: ModelRunner<'a>,
    pub judge: &'a SolutionJudge<'a>,
    pub launch: &'a Launch<'a>,
    pub references: &'a References,
}

/// One line of feedback.
enum Remark {
    General(String),
    OnLine(Diagnostic),
}

/// A fault of ours costs only the advice.
fn unless_faulty<T>(outcome: Result<T, Fault>) -> Option<T> {
    outcome.inspect_err(|fault| tracing::warn!("some advice is left out: {fault}")).ok()
}

impl Adviser<'_> {
    pub fn advise(&self, ran: &WorkRun, judgements: &Judgements, result: &mut InstanceResult) {
        let grade = &mut result.grade;
        let met_limit = matches!(ran.run.limit(), Some(Limit::Cpu | Limit::Memory | Limit::Scratch))
            || self.runner.met_node_limit(self.launch, ran);
        let may_go_further = self.launch.program.optimises() || ran.found.count == 0;
        if grade.score.is_none_or(|score| score >= 1.0) {
            return;
        }
        let may_be_slow = matches!(grade.verdict, Verdict::Correct | Verdict::NoSolution | Verdict::ResourceLimit);
        let mut is_slow = false;
        let mut remarks = match grade.verdict {
            Verdict::WrongUnsat => self.explain_unsatisfiable(),
            Verdict::Correct if ran.found.complete => {
                let last = ran.found.last().filter(|last| last.len() <= MAX_BATCH_BYTES);
                let own = last.and_then(|last| self.launch.read(last, &self.runner.prepared.signature).ok());
                grade.objective.and_then(|objective| self.explain_optimum(objective, own.as_ref())).unwrap_or_default()
            }
            _ if may_be_slow && met_limit && may_go_further => {
                is_slow = true;
                grade.curves = self.curves(ran, judgements);
                self.explain_slowness(ran)
            }
            _ => Vec::new(),
        };
        // A learner sees these whole even on hidden data. There they must not show how the run went, beyond its verdict.
        if is_slow || may_be_slow && self.runner.task.instance.hidden {
            remarks.extend(self.slow_spellings());
        }
        if remarks.is_empty() {
            return;
        }
        for remark in remarks {
            grade.feedback.push('\n');
            match remark {
                Remark::General(sentence) => grade.feedback.push_str(&sentence),
                Remark::OnLine(diagnostic) => {
                    grade.feedback.push_str(&diagnostic.to_string());
                    grade.diagnostics.push(diagnostic);
                }
            }
        }
        // With `feedback = "verdict"`, this is all that is left of it.
        result.staff_detail =
            Some(result.staff_detail.iter().chain([&grade.feedback]).cloned().collect::<Vec<_>>().join("\n"));
    }

    fn reference(&self) -> Arc<Reference> {
        self.references.get(&self.runner, self.judge)
    }

    fn on_line(&self, kind: DiagnosticKind, line: usize, text: impl Into<String>) -> Remark {
        Remark::OnLine(self.launch.program.layout.diagnostic(kind, line, text))
    }
}
