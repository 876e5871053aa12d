//! Runs a learner's model with some items relaxed, within one budget: a constraint is left out, and a domain is widened.

use std::time::Duration;

use gradefleet_course::{DEFAULT_OBJECTIVE, IGNORE_SYMMETRY};
use gradefleet_judge::conflict::Budget;
use gradefleet_syntax::{Base, Edits, Item, ItemKind, Signature, Value, Variable};

use super::domains::{Width, widened};
use super::view::View;
use super::{Adviser, unless_faulty};
use crate::produce::found::MAX_BATCH_BYTES;
use crate::produce::found::WorkRun;
use crate::produce::model::run::Request;
use crate::produce::model::trial::fixing;

/// CPU time for all runs, and for one.
const TOTAL_TIME: Duration = Duration::from_secs(10);
const RUN_TIME: Duration = Duration::from_secs(2);

pub(super) type Binding<'a> = (&'a Variable, &'a Value);

pub(super) struct Prober<'a> {
    adviser: &'a Adviser<'a>,
    budget: Budget,
    /// Whether the constraints that are marked as symmetry breaking hold while a solution is fixed.
    pub breaks_symmetry: bool,
    /// Whether the model knows the names of the checker's enums, once a run has shown it. It may have numbers instead.
    knows_names: Option<bool>,
}

/// What a model finds when it is solved afresh.
pub(super) enum Solved {
    Unsatisfiable,
    /// The checker accepts the solution, and gives it this objective.
    Valid {
        objective: Option<f64>,
    },
    Invalid,
    /// A run met an error or a limit.
    Unknown,
}

impl<'a> Prober<'a> {
    pub fn new(adviser: &'a Adviser<'a>) -> Self {
        Self { adviser, budget: Budget(TOTAL_TIME), breaks_symmetry: false, knows_names: None }
    }

    /// It gives nothing if the run meets an error or a limit.
    pub fn rejects(&mut self, view: &View, fixed: &[Binding], relaxed: &[&Item]) -> Option<bool> {
        let mut edits = view.edits.clone();
        let items = &self.adviser.launch.program.items;
        for item in items.iter().filter(|item| matches!(item.kind, ItemKind::Solve { .. })) {
            edits.remove(item.whole());
        }
        Some(self.run_fixed(view, fixed, relaxed, edits, "")?.found.unsatisfiable)
    }

    /// The best value that the model's own objective takes with those values.
    pub fn rating(&mut self, view: &View, fixed: &[Binding], relaxed: &[&Item]) -> Option<f64> {
        let program = &self.adviser.launch.program;
        let variables = vec![Variable::new(DEFAULT_OBJECTIVE, Base::Float)];
        let signature = Signature { variables, ..Signature::default() };
        let ran = self.run_fixed(view, fixed, relaxed, view.edits.clone(), &program.collector(&signature))?;
        signature.number(&program.read_solution(ran.found.last()?, &signature).ok()?, DEFAULT_OBJECTIVE)
    }

    /// Solves the model as it was graded, but for those items, and has the checker judge the solution.
    pub fn solve_without(&mut self, relaxed: &[&Item]) -> Solved {
        let Adviser { runner, judge, launch, .. } = self.adviser;
        let signature = &runner.prepared.signature;
        let collector = match &launch.printing {
            Some(printing) => printing.collector(&launch.program),
            None => launch.program.collector(signature),
        };
        let Some(ran) = self.run(relaxed, &Edits::default(), &collector) else { return Solved::Unknown };
        let Some(printed) = ran.found.last() else { return Solved::Unsatisfiable };
        // Reading a large solution takes much memory, outside the sandbox.
        if printed.len() > MAX_BATCH_BYTES {
            return Solved::Unknown;
        }
        let Ok(solution) = launch.read(printed, signature) else { return Solved::Invalid };
        match self.budget.spend(|_| unless_faulty(judge.check(&solution))?.ok()) {
            Some(judgement) if judgement.is_valid() => Solved::Valid { objective: judgement.ruling.objective },
            Some(_) => Solved::Invalid,
            None => Solved::Unknown,
        }
    }

    fn run_fixed(
        &mut self,
        view: &View,
        fixed: &[Binding],
        relaxed: &[&Item],
        mut edits: Edits,
        collector: &str,
    ) -> Option<WorkRun> {
        let Adviser { runner, launch, .. } = self.adviser;
        for item in launch.program.items.iter().filter(|item| item.name() == Some(IGNORE_SYMMETRY)) {
            edits.remove(item.whole());
        }
        let has_enum = fixed.iter().any(|(variable, _)| variable.enum_name().is_some());
        let spellings = match self.knows_names {
            Some(knows_names) => vec![knows_names],
            None if has_enum => vec![true, false],
            None => vec![true],
        };
        for by_name in spellings {
            let fix = |(variable, value): &Binding| {
                let expression = view.expressions.get(&variable.name)?;
                Some(fixing(runner.prepared, &launch.program.prefix, expression, variable, value, by_name))
            };
            let fixings: String = fixed.iter().filter_map(fix).collect();
            let added = format!("{collector}{IGNORE_SYMMETRY} = {};\n{fixings}", !self.breaks_symmetry);
            if let Some(ran) = self.run(relaxed, &edits, &added) {
                self.knows_names = Some(by_name);
                return Some(ran);
            }
        }
        None
    }

    /// Gives only a run that ended with a solution, or with a proof that there is none.
    fn run(&mut self, relaxed: &[&Item], edits: &Edits, added: &str) -> Option<WorkRun> {
        let Adviser { runner, launch, .. } = self.adviser;
        let widens = relaxed.iter().any(|item| item.declaration().is_some());
        let widths: &[Width] = if widens { &[Width::Unbounded, Width::Margin] } else { &[Width::Unbounded] };
        widths.iter().find_map(|width| {
            let mut edits = edits.clone();
            for item in relaxed {
                match item.declaration() {
                    Some(declaration) => {
                        let (span, wider) = widened(&launch.program, declaration, *width)?;
                        edits.replace(span, wider);
                    }
                    None => edits.remove(item.whole()),
                }
            }
            let run = |left: Duration| runner.run(launch, &Request::new(launch, edits, added, left.min(RUN_TIME)));
            let ran = self.budget.spend(|left| unless_faulty(run(left)))?;
            let has_answer = ran.found.unsatisfiable || ran.found.count > 0 && ran.run.succeeded();
            has_answer.then_some(ran)
        })
    }
}
