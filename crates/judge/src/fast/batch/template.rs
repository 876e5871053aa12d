//! Writes the program that checks a batch, and reads what it prints.
//!
//! All that depends on a solution is copied for each, under names that end in its number. So
//!
//! ```text
//! int: n; int: x; var 1..n: y; constraint y = x + 1; output ["CORRECT \(y)"];
//! ```
//!
//! becomes `int: n;` once, and then `int: x_copy0 = 3; var 1..n: y_copy0; ...` for the first solution, and so on.

use std::collections::HashSet;

use gradefleet_course::COMPUTED_OBJECTIVE;
use gradefleet_syntax::{
    Declaration, Edits, Goal, Item, ItemKind, Solution, Span, TokenKind, dependent_names, mentions, names, quote_name,
    quote_string, tokens,
};

use super::Reports;
use crate::prepare::Prepared;
use crate::report::{CheckerReport, END_MARK, UNSATISFIABLE_MARK};

const START_MARK: &str = "<gradefleet\tstart>";
/// Stands for a copy's number. No MiniZinc source that compiles holds a NUL.
const NUMBER: &str = "\0";
/// True if a copy's reified constraints hold.
const HOLDS: &str = "gradefleet_holds";
const HALF_OF_SOLVER_RANGE: i64 = 1 << 30;

/// What comes of a solution that breaks a constraint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rejection {
    SpoilsTheRun,
    /// The constraints are reified, as far as that changes no report.
    IsReported,
}

#[derive(Default)]
pub(super) struct Template {
    /// The items that depend on no solution.
    shared: String,
    /// The other items, with [`NUMBER`] in their names.
    copy: String,
    /// A string that traces one copy's report.
    report: String,
    /// One copy's search annotations. It is empty if any search will do.
    search: Vec<String>,
}

impl Template {
    /// Gives nothing if the checker cannot be copied. `can_search` says whether its solver obeys search annotations.
    pub fn new(prepared: &Prepared, can_search: bool, rejection: Rejection) -> Option<Self> {
        let (text, items) = (prepared.checker.source.text.as_str(), prepared.checker.source.items());
        let copier = Copier::new(prepared, text, &items)?;
        let has_floats = has_floats(text);
        // Within the tolerance, the objective would not be that of the very values that were given.
        if has_floats && prepared.checker.keeps_variables && prepared.checker.computes_objective {
            return None;
        }
        // The search annotations here are for integers.
        let can_search = can_search && !has_floats;
        let reifies = can_search && rejection == Rejection::IsReported;
        let mut template = Self::default();
        let mut outputs = String::new();
        if reifies {
            template.copy = format!("var bool: {};\n", renamed(HOLDS));
            template.search.push(format!("bool_search([{}], input_order, indomain_max, complete)", renamed(HOLDS)));
        }
        for item in &items {
            match &item.kind {
                ItemKind::Solve { goal: Goal::Satisfy, annotated: false } => {}
                ItemKind::Solve { goal, .. } if can_search && prepared.checker.is_correct_model() => {
                    template.search.push(copier.search_for_best(goal)?);
                }
                ItemKind::Solve { .. } | ItemKind::Output { in_section: true, .. } => return None,
                ItemKind::Output { body, .. } => outputs.push_str(&format!(" ++ concat({})", copier.copy(body))),
                _ if !copier.depends(item) => template.shared.push_str(&format!("{};\n", &text[item.span.clone()])),
                ItemKind::Declaration(declaration) if declaration.is_enum => return None,
                ItemKind::Constraint { body } if reifies && copier.may_reify(item) => {
                    template.copy.push_str(&format!("constraint {} -> ({});\n", renamed(HOLDS), copier.copy(body)));
                }
                _ => template.copy.push_str(&format!("{};\n", copier.copy(&item.span))),
            }
        }
        // A copy is searched to its end before the next, or else a failure in it would be met again and again.
        if !template.search.is_empty() && prepared.checker.is_correct_model() {
            template.search.extend(copier.variables().filter_map(|variable| copier.search_for_any(variable)));
        }
        template.report = traced_report(prepared, &outputs, reifies);
        Some(template)
    }

    pub fn program(&self, prepared: &Prepared, solutions: &[Solution]) -> String {
        let mut program = self.shared.clone();
        let mut reports = vec![format!("trace_stdout({}, \"\")", quote_string(START_MARK))];
        let mut search = Vec::new();
        for (number, solution) in solutions.iter().enumerate() {
            let numbered = |text: &str| text.replace(NUMBER, &number.to_string());
            let name_in_copy = |name: &str| numbered(&renamed(name));
            program.push_str(&numbered(&self.copy));
            program.push_str(&match prepared.checker.keeps_variables {
                true => prepared.fixings(solution, prepared.tolerance, name_in_copy),
                false => prepared.assignments(solution, name_in_copy),
            });
            search.extend(self.search.iter().map(|annotation| numbered(annotation)));
            reports.push(numbered(&self.report));
        }
        // They are in one item, since MiniZinc 2.10 works out several from the last to the first.
        program.push_str(&format!("output [{}];\n", reports.join(",\n")));
        if !search.is_empty() {
            program.push_str(&format!("solve :: seq_search([{}]) satisfy;\n", search.join(", ")));
        }
        program
    }
}

/// Traces come out at once and output only at the end, so a copy's report is traced too, right after its own traces.
fn traced_report(prepared: &Prepared, outputs: &str, reifies: bool) -> String {
    let mut report = prepared.start_of_output(&format!("fix({})", renamed(COMPUTED_OBJECTIVE)));
    report.push_str(outputs);
    if reifies {
        report = format!("if fix({}) then {report} else {} endif", renamed(HOLDS), quote_string(UNSATISFIABLE_MARK));
    }
    format!("trace_stdout({report} ++ {}, \"\")", quote_string(END_MARK))
}

/// Gives nothing unless there is a report for each solution.
pub(super) fn read_reports(prepared: &Prepared, solutions: &[Solution], printed: &str) -> Option<Reports> {
    // What was traced while compiling cannot be told apart by solution.
    let texts = Vec::from_iter(printed.strip_prefix(START_MARK)?.split(END_MARK));
    let read =
        |text: &&str| CheckerReport::finished(text, prepared.has_output).or_else(|| CheckerReport::unsatisfiable(text));
    (texts.len() == solutions.len() + 1).then(|| texts[..solutions.len()].iter().map(read).collect())
}

fn renamed(name: &str) -> String {
    let quoted = quote_name(&format!("{name}_copy0"));
    let (start, end) = quoted.rsplit_once('0').expect("the name has a 0");
    format!("{start}{NUMBER}{end}")
}

fn has_floats(text: &str) -> bool {
    tokens(text).any(|token| token.kind == TokenKind::Float || matches!(token.text, "float" | "/" | "int2float"))
}

/// Knows which names of a checker each copy needs for itself.
struct Copier<'a> {
    text: &'a str,
    items: &'a [Item],
    is_correct_model: bool,
    /// The names that depend on a solution or on the solver.
    dependent: HashSet<&'a str>,
    /// Those of them that depend on the solver.
    hidden: HashSet<&'a str>,
    functions: HashSet<&'a str>,
}

impl<'a> Copier<'a> {
    fn new(prepared: &'a Prepared, text: &'a str, items: &'a [Item]) -> Option<Self> {
        let definitions = items.iter().filter(|item| matches!(item.kind, ItemKind::Definition { .. }));
        let mut copier = Self {
            text,
            items,
            is_correct_model: prepared.checker.is_correct_model(),
            dependent: prepared.unfixed_names(text, items),
            hidden: HashSet::new(),
            functions: definitions.filter_map(Item::name).collect(),
        };
        copier.hidden = dependent_names(text, items, copier.variables().map(|variable| variable.name.as_str()));
        let mut dimensions = prepared.signature.variables.iter().flat_map(|variable| &variable.dimensions);
        let has_dependent_shape = dimensions.any(|dimension| dimension.expression.is_some());
        let has_dependent_data = copier.dependent.iter().any(|name| prepared.data.gives(name));
        let has_fixed_objective = prepared.checker.computes_objective && !copier.dependent.contains(COMPUTED_OBJECTIVE);
        (!text.contains(NUMBER) && !has_dependent_shape && !has_dependent_data && !has_fixed_objective)
            .then_some(copier)
    }

    fn variables(&self) -> impl Iterator<Item = &'a Declaration> + use<'a> {
        self.items.iter().filter_map(Item::declaration).filter(|declaration| declaration.var_keyword.is_some())
    }

    fn depends(&self, item: &Item) -> bool {
        !mentions(self.text, item).is_disjoint(&self.dependent)
    }

    /// A checker may print its hidden variables, so the search for those must stay as it is.
    fn may_reify(&self, constraint: &Item) -> bool {
        self.is_correct_model || mentions(self.text, constraint).is_disjoint(&self.hidden)
    }

    /// A piece of the checker, with a copy's names.
    fn copy(&self, span: &Span) -> String {
        let piece = &self.text[span.clone()];
        let mut edits = Edits::default();
        let mut all = tokens(piece).peekable();
        while let Some(token) = all.next() {
            // A variable may share its name with a function of the standard library.
            let is_call = all.peek().is_some_and(|next| next.is("("));
            let is_copied = |name: &&str| self.dependent.contains(name) && (!is_call || self.functions.contains(name));
            if let Some(name) = token.name().filter(is_copied) {
                edits.replace(token.span(), renamed(name));
            }
        }
        edits.apply(piece)
    }

    /// The copies share no variable, so a search that tries each one's best objective first finds the optimum of each.
    fn search_for_best(&self, goal: &Goal) -> Option<String> {
        let objective = format!("0 + ({})", self.copy(&goal.objective()?));
        let (halving, stepping) = match goal {
            Goal::Minimize(_) => ("indomain_split", "indomain_min"),
            _ => ("indomain_reverse_split", "indomain_max"),
        };
        // Gecode never gets to the end of halving a domain that reaches its largest integers.
        let is_narrow = format!(
            "has_bounds({objective}) /\\ -{HALF_OF_SOLVER_RANGE} < lb({objective}) /\\ ub({objective}) < {HALF_OF_SOLVER_RANGE}"
        );
        Some(format!(
            "int_search([{objective}], input_order, if {is_narrow} then {halving} else {stepping} endif, complete)"
        ))
    }

    /// Gives nothing for a type that is left to the solver's own search.
    fn search_for_any(&self, variable: &Declaration) -> Option<String> {
        let words: HashSet<&str> = names(&self.text[variable.type_inst.clone()]).collect();
        if variable.value.is_some() || ["opt", "tuple", "record"].iter().any(|word| words.contains(word)) {
            return None;
        }
        let kind = ["set", "bool"].into_iter().find(|kind| words.contains(kind)).unwrap_or("int");
        let name = renamed(&variable.name);
        let list = if variable.index_sets.is_empty() { format!("[{name}]") } else { format!("array1d({name})") };
        Some(format!("{kind}_search({list}, input_order, indomain_min, complete)"))
    }
}
