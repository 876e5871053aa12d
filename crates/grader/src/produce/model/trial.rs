//! Asks a model whether it allows some given values.

use std::time::Duration;

use gradefleet_course::IGNORE_SYMMETRY;
use gradefleet_syntax::{Base, Edits, Item, ItemKind, Solution, Value, Variable, quote_name};

use super::run::{Launch, ModelRunner, Request};
use gradefleet_judge::Prepared;
use gradefleet_minizinc::Fault;

pub(crate) struct Trial<'a> {
    pub fixed: &'a [(&'a Variable, &'a Value)],
    /// Which constraints stay, and which defined variables keep their domains.
    pub keeps: &'a dyn Fn(&Item) -> bool,
    /// Whether the constraints that are marked as symmetry breaking hold.
    pub breaks_symmetry: bool,
    /// Optimise what is left open, and give the solution.
    pub completes: bool,
    pub cpu: Duration,
}

pub(crate) enum Allowed {
    Yes(Option<Solution>),
    No,
    /// The run met an error or a limit.
    Unknown,
}

impl Trial<'_> {
    /// Also gives the CPU time that it took.
    pub(crate) fn run(&self, runner: &ModelRunner, launch: &Launch) -> Result<(Allowed, Duration), Fault> {
        let program = &launch.program;
        let signature = &runner.prepared.signature;
        let mut edits = Edits::default();
        for item in &program.items {
            let dropped = match item.kind {
                ItemKind::Constraint { .. } => !(self.keeps)(item),
                ItemKind::Solve { .. } => !self.completes,
                _ => item.name() == Some(IGNORE_SYMMETRY),
            };
            if dropped {
                edits.remove(item.whole());
            } else if let Some((span, wider)) = item.declaration().and_then(|found| found.widening(program.text))
                && !(self.keeps)(item)
            {
                edits.replace(span, wider);
            }
        }
        let collector = if self.completes { program.collector(signature) } else { String::new() };
        let fixed = || self.fixed.iter().filter(|(variable, _)| program.line_of(&variable.name).is_some());
        let mut spent = Duration::ZERO;
        // A model may have numbers where the checker has an enum, and then does not know the names.
        for by_name in [true, false] {
            let fixings: String = fixed()
                .map(|(variable, value)| {
                    fixing(runner.prepared, &program.prefix, &quote_name(&variable.name), variable, value, by_name)
                })
                .collect();
            let added = format!("{collector}{IGNORE_SYMMETRY} = {};\n{fixings}", !self.breaks_symmetry);
            let ran = runner.run(launch, &Request::new(launch, edits.clone(), &added, self.cpu))?;
            spent += ran.run.report.cpu;
            if let Some(printed) = ran.found.last() {
                return Ok((Allowed::Yes(program.read_solution(printed, signature).ok()), spent));
            } else if ran.found.unsatisfiable {
                return Ok((Allowed::No, spent));
            } else if ran.run.limit().is_some() || fixed().all(|(variable, _)| variable.enum_name().is_none()) {
                break;
            }
        }
        Ok((Allowed::Unknown, spent))
    }
}

/// A constraint that gives the model's `expression` that value. An enum's members go `by_name`, or else by number.
pub(super) fn fixing(
    prepared: &Prepared,
    prefix: &str,
    expression: &str,
    variable: &Variable,
    value: &Value,
    by_name: bool,
) -> String {
    if variable.base == Base::Float || !variable.fields().is_empty() {
        return prepared.signature.fixing(expression, variable, value, prepared.tolerance);
    }
    let show = |element| {
        if by_name { prepared.signature.show_scalar(variable, element) } else { format!("{element}") }
    };
    let elements: Vec<String> = value.elements.iter().map(show).collect();
    if variable.dimensions.is_empty() {
        return format!("constraint {expression} = ({});\n", elements.concat());
    }
    let equalities =
        elements.iter().zip(1..).map(|(element, position)| format!(", {prefix}_a[{position}] = ({element})"));
    let equalities: String = equalities.collect();
    let length = elements.len();
    format!(
        "constraint let {{ any: {prefix}_a = array1d({expression}) }} in forall([length({prefix}_a) = {length}{equalities}]);\n"
    )
}
