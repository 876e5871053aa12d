//! Turns a correct model into a checker that prints where each constraint first fails. So
//!
//! ```text
//! constraint :: "neighbours differ" forall(i in 1..n - 1)(x[i] != x[i + 1]);
//! ```
//!
//! becomes a test in its output item: `forall(i in 1..n - 1)((x[i] != x[i + 1]) \/ trace_stdout("… i = \(i)", false))`.

use std::collections::HashSet;
use std::sync::OnceLock;

use gradefleet_course::{COMPUTED_OBJECTIVE, Source};
use gradefleet_syntax::{
    Edits, Formula, Item, ItemKind, Shape, Solution, Token, check_library_for, dependent_names, excerpt, mentions,
    names, quote_string, source_of,
};

use super::Broken;
use crate::check::SolutionJudge;
use crate::check::stock::StockChecker;
use crate::fast::{Backoff, FastChecker, FastState};
use crate::prepare::Prepared;
use crate::report::Ending;
use gradefleet_minizinc::MiniZinc;

/// It starts a line, which goes on with the number of a test and then the values of its generators.
const BROKEN_MARK: &str = "<gradefleet\tbroken>";
const MAX_VALUES_BYTES: usize = 200;

/// Each global that `check.mzn` has a test for, with its numbers of arguments and the position of the one to name.
const KNOWN_GLOBALS: [(&str, &[usize], usize); 20] = [
    ("alldifferent", &[1], 0),
    ("alldifferent_except_0", &[1], 0),
    ("all_equal", &[1], 0),
    ("increasing", &[1], 0),
    ("lex_less", &[2], 0),
    ("value_precede_chain", &[2], 1),
    ("count", &[3], 0),
    ("global_cardinality", &[3, 4], 0),
    ("nvalue", &[2], 1),
    ("partition_set", &[2], 0),
    ("inverse", &[2], 0),
    ("circuit", &[1], 0),
    ("subcircuit", &[1], 0),
    ("table", &[2], 0),
    ("regular", &[6], 0),
    ("cumulative", &[4], 0),
    ("disjunctive", &[2], 0),
    ("diffn", &[4], 0),
    ("bin_packing", &[3], 1),
    ("knapsack", &[5], 2),
];
/// The library has files of these names, but they work on fixed values too.
const NEEDS_NO_SOLVER: [&str; 5] = ["count", "sort", "arg_max", "arg_min", "arg_sort"];

/// The testers of one correct model on one instance. The second does without `check.mzn`, in case its types do not fit.
#[derive(Default)]
pub struct Testers(OnceLock<Vec<Tester>>);

struct Tester {
    prepared: Prepared,
    fast: FastState,
    backoff: Backoff,
    tests: Vec<Test>,
}

struct Test {
    /// The position of its constraint among the items.
    constraint: usize,
    broken: Broken,
    is_global: bool,
}

impl Testers {
    /// Gives nothing if no tester works.
    pub(super) fn ask(&self, judge: &SolutionJudge, solution: &Solution) -> Option<Vec<Broken>> {
        let make = || {
            [true, false]
                .into_iter()
                .filter_map(|with_library| Tester::new(judge.fast.minizinc, judge.prepared, with_library))
                .collect()
        };
        self.0.get_or_init(make).iter().filter(|tester| tester.backoff.allows_a_try()).find_map(|tester| {
            let printed = tester.run(judge, solution);
            tester.backoff.record(printed.is_some());
            Some(tester.read(&printed?))
        })
    }
}

impl Tester {
    fn new(minizinc: &MiniZinc, prepared: &Prepared, with_library: bool) -> Option<Self> {
        // With its variables made parameters, such a model would mean something else.
        let model = Some(&prepared.checker.source).filter(|_| !prepared.checker.keeps_variables)?;
        let (text, items) = (model.text.as_str(), model.items());
        let mut writer =
            Writer { text, prepared, with_library, unfit: unfit_names(minizinc, text, &items), tests: Vec::new() };
        let mut edits = Edits::default();
        let mut output = Vec::new();
        for (position, item) in items.iter().enumerate() {
            let tokens = item.body_tokens(text);
            match &item.kind {
                ItemKind::Constraint { .. } => {
                    let formula = Formula::parse(&tokens);
                    let whole = Test { constraint: position, broken: Broken::of(model, item), is_global: false };
                    let test = writer.test(&formula, &whole, &[]);
                    output.push(format!("({test} \\/ {})", writer.report(whole, &[])));
                    edits.remove(item.whole());
                }
                ItemKind::Include { .. } => {}
                ItemKind::Solve { .. } => edits.remove(item.whole()),
                _ if !mentions(text, item).is_disjoint(&writer.unfit) => edits.remove(item.whole()),
                _ => {
                    make_fixed(&tokens, &mut edits);
                    // A value outside its domain would end the run before any test.
                    if let Some((span, wider)) = item.declaration().and_then(|found| found.widening(text)) {
                        edits.replace(span, wider);
                    }
                }
            }
        }
        let uses_library = writer.tests.iter().any(|test| test.is_global);
        let mut source: Source = model.edited(edits);
        source.text.push_str(&format!("output [show([{}])];\n", output.join(",\n")));
        source.text.push_str(&check_library_for(&source.text, &source.items()));
        let tester = Self {
            prepared: prepared.with_checker(source),
            fast: FastState::default(),
            backoff: Backoff::default(),
            tests: writer.tests,
        };
        (!output.is_empty() && (uses_library || !with_library)).then_some(tester)
    }

    fn run(&self, judge: &SolutionJudge, solution: &Solution) -> Option<String> {
        let FastChecker { minizinc, paths, .. } = judge.fast;
        let fast = FastChecker {
            minizinc,
            prepared: &self.prepared,
            paths,
            state: &self.fast,
            own_backoff: Backoff::default(),
        };
        let resident = fast.is_worthwhile(1).then(|| fast.ask_resident(solution).ok()?).flatten();
        let report = resident.or_else(|| {
            let _slot = judge.checker_slot();
            StockChecker::new(minizinc, &self.prepared).ask(solution, "").ok()?.ok()
        })?;
        matches!(report.ending, Ending::Finished(_)).then(|| report.printed())
    }

    fn read(&self, printed: &str) -> Vec<Broken> {
        let mut seen = HashSet::new();
        let lines_before = [""].into_iter().chain(printed.lines());
        let read_line = |(before, line): (&str, &str)| {
            let (number, values) = line.split_once(BROKEN_MARK)?.1.split_once(':')?;
            let test = self.tests.get(number.parse::<usize>().ok()?).filter(|test| seen.insert(test.constraint))?;
            let message = before.strip_prefix("ERROR: ").filter(|_| test.is_global).map(str::to_owned);
            let values = if values.len() > MAX_VALUES_BYTES { excerpt(values) } else { values.to_owned() };
            Some(Broken { values, message, ..test.broken.clone() })
        };
        lines_before.zip(printed.lines()).filter_map(read_line).collect()
    }
}

/// Makes parameters of the variables in these tokens, and a test of a predicate.
fn make_fixed(tokens: &[Token], edits: &mut Edits) {
    for token in tokens {
        match token.text {
            "var" => edits.remove(token.span()),
            "predicate" => edits.replace(token.span(), "test"),
            _ => {}
        }
    }
}

/// Whether a `let` in these tokens has a variable with no value.
fn has_free_local(tokens: &[Token]) -> bool {
    let after_let = tokens.iter().position(|token| token.is("let")).map_or(&[][..], |start| &tokens[start..]);
    let is_free = |start: usize| {
        after_let[start..].iter().skip_while(|token| !token.is(":")).nth(2).is_none_or(|next| !next.is("="))
    };
    (0..after_let.len()).any(|position| after_let[position].is("var") && is_free(position))
}

/// The names that need a solver: variables that a solution leaves open, global constraints, and all that uses them.
fn unfit_names<'a>(minizinc: &MiniZinc, text: &'a str, items: &'a [Item]) -> HashSet<&'a str> {
    let own: HashSet<&str> = items.iter().filter_map(Item::name).collect();
    let all = Vec::from_iter(gradefleet_syntax::tokens(text));
    let called: HashSet<&str> =
        all.windows(2).filter(|pair| pair[1].is("(")).filter_map(|pair| pair[0].name()).collect();
    let is_global = |name: &&str| {
        !own.contains(name) && !NEEDS_NO_SOLVER.contains(name) && minizinc.is_standard_file(&format!("{name}.mzn"))
    };
    let needs_solver = |item: &&Item| match item.declaration() {
        Some(declaration) if declaration.var_keyword.is_some() && declaration.value.is_none() => true,
        Some(declaration) if names(&text[declaration.type_inst.clone()]).any(|word| word == "ann") => true,
        _ => has_free_local(&Vec::from_iter(item.tokens(text))) || item.name() == Some(COMPUTED_OBJECTIVE),
    };
    dependent_names(
        text,
        items,
        items.iter().filter(needs_solver).filter_map(Item::name).chain(called.into_iter().filter(is_global)),
    )
}

struct Writer<'a> {
    text: &'a str,
    prepared: &'a Prepared,
    with_library: bool,
    unfit: HashSet<&'a str>,
    tests: Vec<Test>,
}

impl Writer<'_> {
    fn is_fit(&self, tokens: &[Token]) -> bool {
        !has_free_local(tokens) && tokens.iter().filter_map(Token::name).all(|name| !self.unfit.contains(name))
    }

    fn fixed(&self, tokens: &[Token]) -> String {
        let pieces = tokens.split(|token| token.is("var")).map(|piece| source_of(self.text, piece));
        Vec::from_iter(pieces).join(" ")
    }

    /// An expression that prints the test's number and the values of those generators, and is false.
    fn report(&mut self, test: Test, generators: &[&str]) -> String {
        self.tests.push(test);
        let value = |(position, name): (usize, &&str)| {
            format!(
                " ++ {} ++ show({name})",
                quote_string(&format!("{}{name} = ", if position == 0 { "" } else { ", " }))
            )
        };
        let start = quote_string(&format!("{BROKEN_MARK}{}:", self.tests.len() - 1));
        format!(
            "trace_stdout({start}{} ++ \"\\n\", false)",
            String::from_iter(generators.iter().enumerate().map(value))
        )
    }

    /// A test of the formula. What needs a solver is taken to hold.
    fn test(&mut self, formula: &Formula, outer: &Test, generators: &[&str]) -> String {
        let name = formula.name.clone().or(outer.broken.name.clone());
        let here = Test { broken: Broken { name, ..outer.broken.clone() }, ..*outer };
        match &formula.shape {
            Shape::And(parts) => format!(
                "({})",
                Vec::from_iter(parts.iter().map(|part| self.test(part, &here, generators))).join(" /\\ ")
            ),
            Shape::Quantified { function: "forall", head, generators: own, body } if self.is_fit(head) => {
                let own = own.iter().map(|generator| generator.name).filter(|name| *name != "_");
                let all = Vec::from_iter(generators.iter().copied().chain(own));
                format!("forall({})({})", self.fixed(head), self.test(body, &here, &all))
            }
            Shape::Implies(parts) if self.is_fit(parts[0].tokens) => {
                format!(
                    "(if ({}) then {} else true endif)",
                    self.fixed(parts[0].tokens),
                    self.test(&parts[1], &here, generators)
                )
            }
            Shape::Let { head, body } if self.is_fit(head) => {
                format!("({} {})", self.fixed(head), self.test(body, &here, generators))
            }
            Shape::Call {
                function: "symmetry_breaking_constraint" | "redundant_constraint" | "implied_constraint",
                ..
            } => "true".to_owned(),
            Shape::Call { function, arguments } if let Some(call) = self.library_call(function, arguments) => {
                format!("({call} \\/ {})", self.report(Test { is_global: true, ..here }, generators))
            }
            _ if self.is_fit(formula.tokens)
                && !formula.tokens.iter().any(|token| token.is("symmetry_breaking_constraint")) =>
            {
                format!("(({}) \\/ {})", self.fixed(formula.tokens), self.report(here, generators))
            }
            _ => "true".to_owned(),
        }
    }

    /// The call of `check.mzn` that stands for this global. It names no array but a solution's own.
    fn library_call(&self, function: &str, arguments: &[&[Token]]) -> Option<String> {
        let is_the_models_own = self.prepared.checker.source.items().iter().any(|item| item.name() == Some(function));
        let function = function.replace("all_different", "alldifferent");
        let (_, _, subject) =
            KNOWN_GLOBALS.iter().find(|(name, counts, _)| *name == function && counts.contains(&arguments.len()))?;
        if !self.with_library || is_the_models_own || !arguments.iter().all(|argument| self.is_fit(argument)) {
            return None;
        }
        let mut texts = Vec::from_iter(arguments.iter().map(|argument| self.fixed(argument)));
        let own = self
            .prepared
            .signature
            .variables
            .iter()
            .find(|variable| variable.name == texts[*subject] && variable.dimensions.len() == 1);
        if own.is_none() && arguments.len() == 1 && !function.ends_with("circuit") {
            texts[0] = format!("array1d({})", texts[0]);
        }
        Some(format!(
            "check_{function}({}, {})",
            texts.join(", "),
            quote_string(own.map_or("entry", |variable| &variable.name))
        ))
    }
}
