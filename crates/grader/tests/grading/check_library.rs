//! `check.mzn`: its verdicts against the standard library's constraints, and its messages.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::process::Command;

use gradefleet_syntax::{CHECK_LIBRARY, Item, check_library_for, items};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use crate::support::{assert_grade, folder, grade, run, tiny_course};

const CONSTRAINTS: &str = "alldifferent alldifferent_except_0 all_equal increasing inverse circuit subcircuit table \
    regular count global_cardinality nvalue cumulative disjunctive diffn bin_packing bin_packing_capa knapsack lex_less \
    value_precede_chain partition_set";
const GUARDS: &str = "int enum float set array float_array set_array matrix objective";
const EXTREMES: [i64; 7] = [-i64::MAX, -4_000_000_000, -1, 0, 4_000_000_000, 3_000_000_000_000_000_000, i64::MAX];
const END: &str = "=> ";

/// One call's arguments, written in terms of an array `v`, and many values of `v`.
struct Batch {
    random: StdRng,
    size: i64,
    first_index: i64,
    /// Each array has a size and indices of its own, and values may be extreme.
    malformed: bool,
    inputs: Vec<Vec<i64>>,
    arguments: String,
}

fn list<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(", ")
}

impl Batch {
    fn new(name: &str, seed: u64, size: i64, malformed: bool) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let first_index = if size == 3 { 1 } else { random.random_range(-1..=2) };
        let inputs = vec![Vec::new(); if malformed { 8 } else { 100 }];
        let mut batch = Self { random, size, first_index, malformed, inputs, arguments: String::new() };
        batch.arguments = list(batch.arguments_of(name));
        batch
    }

    fn arguments_of(&mut self, name: &str) -> Vec<String> {
        let (size, indices) = (self.size, format!("{}..{}", self.first_index, self.first_index + self.size - 1));
        match name {
            "alldifferent" | "alldifferent_except_0" | "increasing" => vec![self.array(-1, size - 1)],
            "all_equal" => vec![self.array(0, 1)],
            "inverse" => vec![self.successors(), self.successors()],
            "circuit" | "subcircuit" => vec![self.successors()],
            "table" => {
                vec![self.array(0, 2), format!("array2d(1..9, {indices}, [{}])", self.constants(9 * size, 0, 2))]
            }
            "regular" => {
                // The standard constraint reads from index 1.
                self.first_index = 1;
                let transitions = format!("array2d(1..4, 1..3, [{}])", self.constants(12, 0, 4));
                vec![self.array(1, 4), format!("4, 3, {transitions}, 1, {{1, 3, 4}}")]
            }
            "count" => vec![self.array(0, 2), self.int(0, 3), self.int(-1, 2)],
            "global_cardinality" => {
                let (x, cover) = (self.array(0, 3), self.distinct(2));
                let counts = match size {
                    3 => format!("[{}], [{}]", self.constants(2, 0, 1), self.constants(2, 1, 2)),
                    _ => format!("[{}, {}]", self.int(0, 2), self.int(-1, 2)),
                };
                vec![x, cover, counts]
            }
            "nvalue" => vec![self.int(0, size + 1), self.array(-1, 2)],
            "cumulative" => vec![self.array(-1, 4), self.array(0, 3), self.array(0, 3), self.int(0, 4)],
            "disjunctive" => vec![self.array(-2, 6), self.array(-(size % 2), 3)],
            "diffn" => vec![self.array(-1, 3), self.array(0, 3), self.array(0, 3), self.array(-1, 3)],
            "bin_packing" => vec![self.constants(1, 3, 4), self.array(-1, 2), self.constant_array(0, 3)],
            "bin_packing_capa" => {
                vec![
                    format!("array1d(0..2, [{}])", self.constants(3, 1, 4)),
                    self.array(-1, 2),
                    self.constant_array(0, 3),
                ]
            }
            "knapsack" => {
                let (weights, profits, x) = (self.constant_array(0, 3), self.constant_array(0, 3), self.array(-1, 4));
                // A total that is drawn blindly is hardly ever right.
                let mut total = |each: &str| match self.malformed {
                    true => self.int(0, 9),
                    false => format!("sum(i in {indices})({each}[i] * {x}[i]) + {} div 3", self.int(-3, 3)),
                };
                let totals = list([total(&weights), total(&profits)]);
                vec![weights, profits, x, totals]
            }
            "lex_less" => {
                let x = self.array(0, 1);
                self.size += size % 3 - 1;
                vec![x, self.array(0, 1)]
            }
            "value_precede_chain" => vec![self.distinct(3), self.array(0, 3)],
            "partition_set" => vec![self.sets(), "1..2".to_owned()],
            "int" | "enum" => vec![self.int(0, 3), "1..2".to_owned()],
            "float" => vec![self.int(0, 3), "0.5, 2.5".to_owned()],
            "set" => vec![format!("{}..{}", self.int(0, 2), self.int(1, 3)), "1..2".to_owned()],
            "array" => vec![self.array(0, 3), indices, "1..3".to_owned()],
            "float_array" => vec![self.array(0, 3), indices, "0.5, 3.5".to_owned()],
            "set_array" => vec![self.sets(), indices, "1..2".to_owned()],
            "matrix" => {
                let row = self.array(0, 3);
                vec![format!("array2d(1..1, index_set({row}), {row}), 1..1, {indices}, 1..3")]
            }
            "objective" => vec![self.int(0, 1), self.int(0, 1)],
            _ => panic!("there is no generator for {name}"),
        }
    }

    /// Adds `count` entries to each input.
    fn entries(&mut self, count: i64, draw: impl Fn(&mut StdRng) -> Vec<i64>) -> Vec<String> {
        let used = self.inputs[0].len();
        for input in &mut self.inputs {
            for value in draw(&mut self.random) {
                let is_extreme = self.malformed && self.random.random_bool(0.1);
                input.push(if is_extreme { *EXTREMES.choose(&mut self.random).unwrap() } else { value });
            }
        }
        (1..=count).map(|offset| format!("v[{}]", used as i64 + offset)).collect()
    }

    fn int(&mut self, low: i64, high: i64) -> String {
        self.entries(1, |random| vec![random.random_range(low..=high)]).remove(0)
    }

    fn indexed(&mut self, mut entry: impl FnMut(&mut Self) -> String) -> String {
        let (mut first, mut size) = (self.first_index, self.size);
        if self.malformed && self.random.random_bool(0.3) {
            (first, size) = (self.random.random_range(0..=1), self.random.random_range(0..=4));
        }
        // A bare `[]` has no type, which a checker's variable always has.
        let entries = if size == 0 { entry(self) + " | never in 1..0" } else { list((0..size).map(|_| entry(self))) };
        format!("array1d({first}..{}, [{entries}])", first + size - 1)
    }

    fn array(&mut self, low: i64, high: i64) -> String {
        self.indexed(|batch| batch.int(low, high))
    }

    fn sets(&mut self) -> String {
        self.indexed(|batch| match batch.malformed {
            true => format!("{}..{}", batch.int(0, 2), batch.int(1, 2)),
            false => {
                let draws = list([batch.int(0, 20), batch.int(0, 2), batch.int(0, 2)]);
                format!("{{e | e in 0..2 where [{draws}][e + 1] = 0}}")
            }
        })
    }

    /// Mostly permutations of the indices.
    fn successors(&mut self) -> String {
        if self.size == 0 || self.malformed && self.random.random_bool(0.5) {
            return self.array(0, 3);
        }
        let (first, last) = (self.first_index, self.first_index + self.size - 1);
        let entries = self.entries(self.size, |random| {
            let mut values: Vec<i64> = (first..=last).collect();
            values.shuffle(random);
            if random.random_bool(0.2) {
                values[0] = random.random_range(first - 1..=last + 1);
            }
            values
        });
        format!("array1d({first}..{last}, [{}])", list(entries))
    }

    fn constants(&mut self, count: i64, low: i64, high: i64) -> String {
        list((0..count).map(|_| self.random.random_range(low..=high)))
    }

    fn constant_array(&mut self, low: i64, high: i64) -> String {
        self.indexed(|batch| batch.constants(1, low, high))
    }

    fn distinct(&mut self, count: usize) -> String {
        format!("[{}]", list([0, 1, 2, 3].choose_multiple(&mut self.random, count)))
    }

    fn call(&self, name: &str) -> String {
        format!("check_{name}({}, \"x\")", self.arguments)
    }

    /// The inputs that the standard constraint accepts. Not all can be reified, so the solver picks the input.
    fn accepted_by_the_standard(&self, name: &str) -> BTreeSet<usize> {
        let (count, width) = (self.inputs.len(), self.inputs[0].len());
        let model = format!(
            "include \"{name}.mzn\";
             array[int, int] of int: inputs = array2d(1..{count}, 1..{width}, [{}]);
             var 1..{count}: pick;
             array[int] of var int: v = [col(inputs, j)[pick] | j in 1..{width}];
             constraint {name}({});
             solve :: int_search([pick], input_order, indomain_min) satisfy;
             output [show(pick - 1)];",
            list(self.inputs.concat()),
            self.arguments
        );
        let printed = solve(folder(&[("model.mzn", &model)]).path(), &["--all-solutions"]);
        assert!(printed.contains("==========") || printed.contains("UNSATISFIABLE"), "{name}: {printed}");
        printed.lines().filter_map(|line| line.parse().ok()).collect()
    }

    /// A string expression that checks each input.
    fn checks(&self, name: &str) -> String {
        let (count, width) = (self.inputs.len(), self.inputs[0].len());
        format!(
            "let {{ array[int] of int: inputs = [{}] }} in concat([
               let {{ array[int] of int: v = [inputs[input * {width} + j] | j in 1..{width}] }} in report({})
               | input in 0..{count} - 1])",
            list(self.inputs.concat()),
            self.call(name)
        )
    }
}

fn minizinc(command: &mut Command) -> String {
    let ran = run(command);
    assert!(ran.code == 0 && !ran.stderr.contains("undefined result"), "{}", ran.stderr);
    ran.stdout
}

fn solve(directory: &Path, flags: &[&str]) -> String {
    let arguments = ["--solver", "gecode", "-G", "std", "model.mzn"];
    minizinc(Command::new("minizinc").current_dir(directory).args(arguments).args(flags))
}

#[derive(Debug, Clone, Copy)]
enum Place {
    Constraint,
    Output,
    /// An output item that has been compiled, and that a second process evaluates.
    CompiledOutput,
}

/// For each `report(CHECK)` in the string expressions, the check's one line of complaint, or none if it holds.
fn complaints(declarations: &str, expressions: &[String], place: Place) -> Vec<Option<String>> {
    let all = list(expressions);
    let item = match place {
        Place::Constraint => format!("constraint concat([{all}]) = \"\"; output [\"\"];"),
        Place::Output | Place::CompiledOutput => format!("output [{all}];"),
    };
    let report =
        format!("function string: report(bool: holds) = trace_stdout(\"{END}\" ++ show(holds) ++ \"\\n\", \"\");");
    let source = format!("{declarations}\n{report}\n{item}\n");
    let model = check_library_for(&source, &items(&source).unwrap()) + "\n" + &source;
    let scratch = folder(&[("model.mzn", &model), ("solution", "----------\n")]);
    let printed = match place {
        Place::CompiledOutput => {
            assert!(!solve(scratch.path(), &["--compile"]).contains(END));
            // MiniZinc 2.6.4 misprints a call of a `$$` function from another function: '\7@f' for '_7@f'.
            let compiled = scratch.path().join("model.ozn");
            std::fs::write(&compiled, std::fs::read_to_string(&compiled).unwrap().replace("'\\", "'_")).unwrap();
            let solution = File::open(scratch.path().join("solution")).unwrap();
            minizinc(Command::new("minizinc").current_dir(&scratch).args(["--ozn-file", "model.ozn"]).stdin(solution))
        }
        Place::Constraint | Place::Output => solve(scratch.path(), &[]),
    };
    let (mut found, mut lines) = (Vec::new(), Vec::new());
    for line in printed.lines() {
        let Some(holds) = line.strip_prefix(END) else {
            lines.push(line);
            continue;
        };
        assert_eq!(lines.len(), usize::from(holds == "false"), "check {} is {holds}: {lines:?}", found.len());
        found.push(lines.pop().map(|line| line.strip_prefix("ERROR: ").expect(line).to_owned()));
    }
    found
}

#[test]
fn each_check_agrees_with_the_standard_constraint() {
    let shapes = CONSTRAINTS.split(' ').flat_map(|name| [2, 3, 4].map(|size| (name, size)));
    let batches: Vec<_> =
        shapes.zip(0..).map(|((name, size), seed)| (name, Batch::new(name, seed, size, false))).collect();
    let checks: Vec<_> = batches.iter().map(|(name, batch)| batch.checks(name)).collect();
    let mut found = complaints("", &checks, Place::Output).into_iter();
    let mut outcomes = BTreeSet::new();
    for (name, batch) in &batches {
        let accepted = batch.accepted_by_the_standard(name);
        for (index, input) in batch.inputs.iter().enumerate() {
            let complaint = found.next().unwrap();
            assert_eq!(
                complaint.is_none(),
                accepted.contains(&index),
                "{}, v = {input:?}: {complaint:?}",
                batch.call(name)
            );
            outcomes.insert((*name, complaint.is_none()));
        }
    }
    assert_eq!(outcomes.len(), 2 * CONSTRAINTS.split(' ').count(), "some check has one outcome only: {outcomes:?}");
}

/// The standard constraints stop with an error on such inputs, or the solver cannot hold their values.
#[test]
fn malformed_input_gets_a_verdict_and_one_line() {
    let names = CONSTRAINTS.split(' ').chain(GUARDS.split(' '));
    let shapes = names.flat_map(|name| [0, 0, 1, 1, 2, 2, 3, 3, 4, 4].map(|size| (name, size)));
    let batches: Vec<_> =
        shapes.zip(0..).map(|((name, size), seed)| (name, Batch::new(name, seed, size, true))).collect();
    let checks: Vec<_> = batches.iter().map(|(name, batch)| batch.checks(name)).collect();
    let inputs: usize = batches.iter().map(|(_, batch)| batch.inputs.len()).sum();
    assert_eq!(complaints("", &checks, Place::Output).len(), inputs);
}

const ENUMS: &str = "enum Who = {Al, Bo, Cy}; enum Hue = {Red, Green, Blue};
    array[Who] of Hue: hue = [Red, Blue, Red]; array[Who] of int: at = [0, 1, 1]; array[Who] of Who: next = [Bo, Al, Cy];
    array[Who] of set of Hue: sets = [{Red}, {Green}, {Green}]; array[Who] of float: part = [0.5, 1.5, 0.5];
    array[Who, Hue] of Hue: grid = array2d(Who, Hue, [Red, Red, Red, Red, Red, Blue, Red, Red, Red]);
    int: huge = 9223372036854775807;";

/// A call without its prefix and its name, and what it says.
const MESSAGES: &str = "\
int(7, 1..3) -> x is 7, but must be in 1..3
int(Blue, {Red, Green}) -> x is Blue, but must be in {Red, Green}
enum(Blue, {Red}) -> x is Blue, but must be in {Red}
enum(Blue, Hue)
float(2.5, 0, 1) -> x is 2.5, but must be from 0.0 to 1.0
float(1.0, 0, 1)
set({Red, Blue}, {Red}) -> x contains Blue, but must be a subset of {Red}
set(2..huge - 1, 1..3) -> x contains 4, but must be a subset of 1..3
set(huge..huge, 1..3) -> x contains 9223372036854775807, but must be a subset of 1..3
set(1..0, 1..3)
array([1], 2, 1..3) -> x has 1 entries, but needs 2
array(array1d(0..1, [1, 1]), 2, 1..3) -> x must have the indices 1..2
array([1, 4], 2, 1..3) -> x[2] is 4, but must be in 1..3
array(hue, 3, {Red}) -> x[Bo] is Blue, but must be in {Red}
array(hue, Who, {Red}) -> x[Bo] is Blue, but must be in {Red}
array(array1d(0..1, [1, 1]), 0..1, 1..3)
array([i | i in 1..0], 0, 1..3)
float_array(part, Who, 0, 1) -> x[Bo] is 1.5, but must be from 0.0 to 1.0
float_array(part, Who, 0, 2)
set_array(sets, Who, {Red}) -> x[Bo] contains Green, but must be a subset of {Red}
set_array(sets, Who, Hue)
matrix(grid, Who, Hue, {Red}) -> x[Bo, Blue] is Blue, but must be in {Red}
matrix([|1, 2|], 1..1, 1..3, 1..3) -> x has 2 columns, but needs 3
matrix([|1, 2|], 1..1, 0..1, 1..3) -> x must have the rows 1..1 and the columns 0..1
matrix(grid, Who, Hue, Hue)
objective(huge, huge - 1) -> x is given as 9223372036854775807, but it is 9223372036854775806
objective(1.5, 2.5) -> x is given as 1.5, but it is 2.5
objective(0.3, 0.1 + 0.2)
alldifferent([5, 3, 3, 5]) -> x[2] and x[3] are both 3
alldifferent(hue) -> x[Al] and x[Cy] are both Red
alldifferent_except_0(at) -> x[Bo] and x[Cy] are both 1
all_equal(hue) -> x[Al] is Red and x[Bo] is Blue, but they must be equal
increasing(hue) -> x[Bo] is Blue and x[Cy] is Red, but x must not decrease
lex_less(hue, [Red, Green]) -> x[Bo] is Blue, but the array that it must come before has Green there, and they agree until then
lex_less(hue, hue) -> x equals the array that it must come before
value_precede_chain([Red, Green, Blue], hue) -> x[Bo] is Blue, but no Green comes before it
count(hue, Red, 1) -> Red occurs 2 times in x, not 1
global_cardinality(hue, [Red, Blue], [2, 2], [2, 3]) -> Blue occurs 1 time in x, not 2 to 3
global_cardinality(hue, [Red, Blue], [2]) -> the list of counts of x has 1 entries, but needs 2
nvalue(3, hue) -> the number of different values in x is 2, not 3
partition_set(sets, Hue) -> x[Bo] and x[Cy] both contain Green
partition_set([{Red}, {Green}], Hue) -> no set of x contains Blue
inverse(next, array1d(Who, [Bo, Cy, Al])) -> x[Al] is Bo, but its inverse takes Bo to Cy
inverse([1], [1, 2]) -> x has 1 entries, but needs 2
circuit(next) -> x[Cy] is Cy, but nothing in a circuit may follow itself
circuit([2, huge]) -> x[2] is 9223372036854775807, but must be in 1..2
circuit([i mod 3000 + 1 | i in 1..3000])
subcircuit([1, 3, 4, 2, 6, 5]) -> x has 2 separate cycles: the one from 2 closes after 3 steps and never reaches 5
subcircuit(next)
table(hue, [|Red, Green, Red|Blue, Blue, Red|]) -> x[Bo] is Blue, but no allowed row starts with Red, Blue
table([1], [|1, 2|]) -> x has 1 entries, but needs 2
regular(hue, 2, 3, [|2, 1, 1|1, 1, 0|], 1, {1}) -> x[Bo] is Blue, which is not allowed there, in state 2
regular([1 | i in 1..3001], 2, 1, [|2|1|], 1, {1}) -> x ends in state 2, but must end in one of 1..1
cumulative(at, [1, 2, 2], [3, 2, 2], 3) -> at time 1 the load is 4, over the capacity of 3: x[Bo], x[Cy]
cumulative([0, 4000000000000], [4000000000000, 1], [1, 1], 1)
cumulative([huge], [1], [1], 1) -> x[1] is 9223372036854775807, which is too large to check
cumulative([0], [-1], [1], 1) -> x's duration[1] is -1, but must not be negative
cumulative([1, 1], [1], [1], 1) -> x has 2 entries, but needs 1
disjunctive(at, [2, 1, 0]) -> x[Bo] is 1, but x[Al] runs from 0 until 2
disjunctive(array1d(0..0, [1]), [1]) -> x must have the indices 1..1
diffn(at, at, [1, 2, 1], [1, 2, 1]) -> x[Bo] and x[Cy] overlap at (1, 1)
diffn([1], [1, 1], [1], [1]) -> x's y has 2 entries, but needs 1
bin_packing(3, hue, [2, 2, 2]) -> bin Red holds 4, over the capacity of 3: x[Al], x[Cy]
bin_packing(2, [-huge, huge], [2, 2])
bin_packing_capa(array1d(Hue, [3, 9, 9]), hue, [2, 2, 2]) -> bin Red holds 4, over the capacity of 3: x[Al], x[Cy]
bin_packing_capa([5, 5], [1, 3], [2, 2]) -> x[2] is 3, but must be in 1..2
knapsack([1, 2, 3], [4, 5, 6], at, 5, 12) -> the profit of x is 11, not 12
knapsack([2], [2], [huge], 1, 1) -> the weight of x is too large to check";

#[test]
fn a_message_names_the_culprit_wherever_the_check_stands() {
    let cases: Vec<_> =
        MESSAGES.lines().map(|line| line.split_once(" -> ").map_or((line, None), |it| (it.0, Some(it.1)))).collect();
    let checks: Vec<_> =
        cases.iter().map(|(call, _)| format!("report(check_{}, \"x\"))", &call[..call.len() - 1])).collect();
    for place in [Place::Constraint, Place::Output, Place::CompiledOutput] {
        let found = complaints(ENUMS, &checks, place);
        assert_eq!(found.len(), cases.len(), "{place:?}");
        for ((call, expected), found) in cases.iter().zip(found) {
            assert_eq!(found.as_deref(), *expected, "{call} in {place:?}");
        }
    }
    let functions = items(CHECK_LIBRARY).unwrap();
    for name in functions.iter().filter_map(Item::name).filter_map(|name| name.strip_prefix("check_")) {
        let is_tested = cases.iter().any(|(call, _)| call.starts_with(&format!("{name}(")));
        assert!(is_tested || name.starts_with("lib_") || name == "fails_with", "no message of check_{name} is tested");
    }
}

/// At this size a quadratic check would meet the limit on a checker's time, and give no score.
#[test]
fn checks_that_compare_many_entries_can_take_tens_of_thousands() {
    let checker = "int: x; int: n = 34000; array[int] of int: v = [k * 7919 mod n + 1 | k in 1..n];
        array[int] of int: one = [1 | k in 1..n]; array[int] of int: up = [k | k in 1..n];
        constraint if x = 1 then check_bin_packing(1, v, one, \"v\") /\\ check_bin_packing_capa(one, v, one, \"v\")
            elseif x = 2 then check_cumulative(v, one, one, 1, \"v\") /\\ check_partition_set([{e} | e in v], 1..n, \"v\")
            elseif x = 3 then check_diffn([e mod 200 | e in v], [e div 200 | e in v], one, one, \"v\")
            elseif x = 4 then check_diffn(one, v, up, one, \"v\")
            elseif x = 0 then check_diffn(one, one, up, up, \"v\")
            else check_global_cardinality(v, up, one, \"v\") /\\ check_value_precede_chain(v, v, \"v\") endif;";
    let course = tiny_course("checker = 'c.mzn'", "", &[("c.mzn", checker)]);
    for group in 1..=5 {
        assert_grade(&grade(course.path(), "a/s", format!("x = {group};")), "correct", &[]);
    }
    assert_grade(&grade(course.path(), "a/s", "x = 0;"), "incorrect", &["overlap"]);
}

/// The random cases of the other tests are too small for `check_diffn` to cut the plane.
#[test]
fn check_diffn_agrees_with_comparing_all_pairs_on_many_rectangles() {
    let mut random = StdRng::seed_from_u64(1);
    let overlap = |a: &[i64; 4], b: &[i64; 4]| {
        (0..2).all(|axis| a[axis] + a[axis + 2] > b[axis] && b[axis] + b[axis + 2] > a[axis])
    };
    let mut calls = Vec::new();
    let mut expected = Vec::new();
    for case in 0..120 {
        let [widest, tallest] = [[3, 3], [30, 2], [2, 30], [12, 12]][case % 4];
        let mut draw = || [0..=20, 0..=20, 0..=widest, 0..=tallest].map(|range| random.random_range(range));
        let mut boxes: Vec<[i64; 4]> = Vec::new();
        for candidate in std::iter::repeat_with(&mut draw).take(150) {
            if !boxes.iter().any(|other| overlap(other, &candidate)) {
                boxes.push(candidate);
            }
        }
        let last = [draw()[0], draw()[1], 1, 1];
        expected.push(boxes.iter().any(|other| overlap(other, &last)));
        boxes.insert(case % boxes.len(), last);
        let [x, y, width, height] = [0, 1, 2, 3].map(|field| Vec::from_iter(boxes.iter().map(|own| own[field])));
        calls.push(format!("report(check_diffn({x:?}, {y:?}, {width:?}, {height:?}, \"x\"))"));
    }
    let found = Vec::from_iter(complaints("", &calls, Place::Output).iter().map(Option::is_some));
    assert_eq!(found, expected);
    assert!(expected.contains(&true) && expected.contains(&false));
}
