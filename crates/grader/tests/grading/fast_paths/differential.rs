//! Grades the same submissions with and without the fast paths.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{Bundle, PartKind};
use gradefleet_grader::{Grader, Settings};
use gradefleet_syntax::{Edits, Token, TokenKind, tokens};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::support::{
    acceptance_course, cases, combine, cores, folder, grader, in_parallel, minizinc_is_at_least, results,
};

const CASE_FILES: [&str; 5] = ["basic", "dialects", "messy", "models", "containment"];
/// `make test-differential` asks for thousands.
const MUTANTS: usize = 120;
/// Enough solutions at once for batches to form.
const THREADS: usize = 32;

/// A solution with one to three of its values swapped, changed or dropped.
fn mutate(text: &str, random: &mut StdRng) -> String {
    let all: Vec<Token> = tokens(text).collect();
    let is_value = |pair: &&[Token]| {
        matches!(pair[0].kind, TokenKind::Int | TokenKind::Float | TokenKind::Word) && !pair[1].is("=")
    };
    let values: Vec<&[Token]> = all.windows(2).filter(is_value).collect();
    let mut edits = Edits::default();
    for _ in 0..random.random_range(1..=3) {
        let (Some([here, next]), Some([there, _])) = (values.choose(random), values.choose(random)) else { break };
        match random.random_range(0..8) {
            0 if next.is(",") => edits.remove(here.start..next.end()),
            1..=3 if here.kind != TokenKind::Word => {
                edits.replace(here.span(), random.random_range(-1..20).to_string())
            }
            _ if here.kind == there.kind => {
                edits.replace(here.span(), there.text);
                edits.replace(there.span(), here.text);
            }
            _ => {}
        }
    }
    edits.apply(text)
}

fn met_limit(grade: &Value) -> bool {
    ["resource_limit", "no_solution"].contains(&grade["verdict"].as_str().unwrap())
}

/// Whether a model used up a limit on every instance without giving the checker anything to judge.
fn never_reached_the_checker(grade: &Value) -> bool {
    let found_nothing = |instance: &Value| met_limit(instance) && instance["solutions"] == 0;
    grade["instances"].as_array().unwrap().iter().all(found_nothing)
}

/// What the two ways must agree on.
fn outcome(grade: &Value) -> Value {
    // Advice on a run that met its limit goes by the clock, and no checker has a part in it.
    let lines = grade["feedback"].as_str().unwrap().lines().take(if met_limit(grade) { 1 } else { usize::MAX });
    json!([grade["verdict"], grade["score"], Vec::from_iter(lines), grade["instances"][0]["objective"]])
}

/// The part and the content of each acceptance case.
fn all_cases() -> Vec<(String, Vec<u8>)> {
    let cases = CASE_FILES.iter().flat_map(|file| cases::load(file));
    cases.map(|case| (case.part.clone(), case.content("/secret.mzn".as_ref()))).collect()
}

fn cases_of_kind(kind: PartKind) -> Vec<(String, Vec<u8>)> {
    let bundle = Bundle::load(&acceptance_course()).unwrap();
    all_cases().into_iter().filter(|(part, _)| bundle.course().part(part).unwrap().part.kind == kind).collect()
}

#[test]
fn every_solution_case_gets_the_same_grade_both_ways() {
    assert_same_grades(&acceptance_course(), &cases_of_kind(PartKind::Solution), THREADS);
}

#[test]
fn every_model_case_gets_the_same_grade_both_ways() {
    // A grader leaves it to its caller to run no more models at once than the machine can take.
    assert_same_grades(&acceptance_course(), &cases_of_kind(PartKind::Model), cores());
}

#[test]
fn seeded_mutants_of_the_cases_get_the_same_grade_both_ways() {
    let is_plain_solution =
        |text: &&str| text.len() < 200 && text.contains(" = ") && !text.contains("int:") && !text.contains("--");
    let plain = all_cases().into_iter().filter_map(|(part, content)| {
        Some((part, str::from_utf8(&content).ok().filter(is_plain_solution)?.to_owned()))
    });
    let mutants = Vec::from_iter(mutants_of(plain));
    let answers = assert_same_grades(&acceptance_course(), &mutants, THREADS);
    assert!(answers.resident > mutants.len() / 3 && answers.batch > 0, "{answers:?}");
}

/// A correct model with its solution variables and a right solution, and the version of MiniZinc that it needs.
const CORRECT_MODELS: [(&str, &str, &str, &str); 13] = [
    ("var 0..19: x; var int: y; var 0..5: z; var 0..9: w; constraint y >= x + z /\\ z > w; solve minimize y;", "x w", "x = 3; w = 1;", "2.6"),
    (
        "array[1..4] of var 0..19: x; var 0..40: gain = x[1] + 2 * x[4]; constraint x[1] < x[2]; solve maximize gain;",
        "x",
        "x = [1, 5, 3, 7];",
        "2.6",
    ),
    (
        "array[1..4] of var 0..19: x; var 0..12: top; constraint forall(v in x)(v <= top) /\\ x[1] != x[2]; solve minimize top;",
        "x",
        "x = [1, 5, 3, 7];",
        "2.6",
    ),
    (
        "array[1..4] of var 0..19: x; array[1..4] of var bool: is_cut; var set of 1..4: kept;
         constraint forall(i in 1..4)(is_cut[i] != (i in kept)) /\\ sum(i in kept)(x[i]) in 5..11; solve maximize card(kept);",
        "x",
        "x = [1, 5, 3, 7];",
        "2.6",
    ),
    (
        "array[1..4] of var 0..19: x; constraint length([i | i in 1..4 where x[i] > 2]) = 4 /\\ x[2] > x[3]; solve minimize sum(x);",
        "x",
        "x = [1, 5, 3, 7];",
        "2.6",
    ),
    (
        "include \"globals.mzn\"; array[1..5] of var 0..19: x; array[1..5] of var 0..19: y;
         constraint all_different(x) /\\ alldifferent_except_0(y);",
        "x y",
        "x = [1, 5, 3, 7, 2]; y = [0, 1, 0, 5, 3];",
        "2.6",
    ),
    ("include \"globals.mzn\"; array[1..5] of var 0..19: x; constraint circuit(x);", "x", "x = [2, 3, 4, 5, 1];", "2.6"),
    (
        "include \"globals.mzn\"; array[1..3] of var 0..19: x; array[1..3] of var 0..19: y; constraint inverse(x, y);",
        "x y",
        "x = [2, 3, 1]; y = [3, 1, 2];",
        "2.6",
    ),
    (
        "include \"globals.mzn\"; array[1..3] of var 0..19: x; constraint table(x, [| 1, 2, 3 | 3, 2, 1 | 1, 3, 2 |]);",
        "x",
        "x = [1, 2, 3];",
        "2.6",
    ),
    (
        "include \"globals.mzn\"; array[1..4] of var 0..19: x; array[1..4] of var 1..4: y; constraint circuit(y) /\\ inverse(x, y);",
        "x",
        "x = [2, 3, 4, 1];",
        "2.6",
    ),
    (
        "array[1..3] of var 0.0..20.0: x; constraint x[1] + x[2] <= 1.5 * x[3];",
        "x",
        "x = [0.5, 2.25, 3.0];",
        "2.6",
    ),
    (
        "array[1..3] of var 0.0..20.0: x; constraint x[1] + x[2] <= 1.5 * x[3]; solve maximize x[1] + 0.5 * x[2];",
        "x",
        "x = [0.5, 2.25, 3.0];",
        "2.6",
    ),
    (
        "array[1..2] of var tuple(0..19, 0..9): x; constraint x[1].1 + x[1].2 < x[2].1; solve maximize x[2].2;",
        "x",
        "x = [(1, 2), (7, 4)];",
        "2.9",
    ),
];

#[test]
fn correct_models_with_globals_floats_and_tuples_give_the_same_grade_both_ways() {
    let mut definition = "format = 1\nid = \"acceptance\"\n".to_owned();
    let (mut files, mut right) = (Vec::new(), Vec::new());
    let known = CORRECT_MODELS.into_iter().filter(|(.., oldest)| minizinc_is_at_least(oldest));
    for (number, (model, variables, solution, _)) in known.enumerate() {
        let sense = ["minimize", "maximize"].into_iter().find(|sense| model.contains(sense)).unwrap_or("satisfy");
        let variables = Vec::from_iter(variables.split(' '));
        definition += &format!(
            "[[assignment]]\nid = \"a{number}\"\ncorrect_model = \"{number}.mzn\"\nvariables = {variables:?}\n\
             sense = \"{sense}\"\npart = [{{ id = \"s\", kind = \"solution\", instances = [{{}}] }}]\n"
        );
        files.push((format!("{number}.mzn"), model));
        right.push((format!("a{number}/s"), solution.to_owned()));
    }
    files.push(("course.toml".to_owned(), &definition));
    let course = folder(&Vec::from_iter(files.iter().map(|(name, text)| (name.as_str(), *text))));
    let mut submissions = Vec::from_iter(right.iter().map(|(part, text)| (part.clone(), text.clone().into_bytes())));
    submissions.extend(mutants_of(right.into_iter()));
    let answers = assert_same_grades(course.path(), &submissions, THREADS);
    assert!(answers.resident > submissions.len() / 8 && answers.batch > 0, "{answers:?}");
}

/// Takes each part with the text of a solution, and gives as many mutants for each part as for the others.
fn mutants_of(solutions: impl Iterator<Item = (String, String)>) -> BTreeSet<(String, Vec<u8>)> {
    let mut by_part = BTreeMap::<String, Vec<String>>::new();
    solutions.for_each(|(part, text)| by_part.entry(part).or_default().push(text));
    let (mut random, mut mutants) = (StdRng::seed_from_u64(1), BTreeSet::new());
    let wanted = std::env::var("GRADEFLEET_TEST_MUTANTS").map_or(MUTANTS, |count| count.parse().unwrap());
    for (part, texts) in by_part.iter().cycle().take(wanted * 20) {
        if mutants.len() < wanted {
            mutants.insert((part.clone(), mutate(texts.choose(&mut random).unwrap(), &mut random).into_bytes()));
        }
    }
    assert_eq!(mutants.len(), wanted);
    mutants
}

/// How many answers came each way.
#[derive(Debug)]
struct Answers {
    resident: usize,
    batch: usize,
    stock: usize,
}

impl Answers {
    fn of(grader: &Grader) -> Self {
        let counters = grader.counters();
        Self {
            resident: counters.resident.load(Relaxed) as usize,
            batch: counters.batch.load(Relaxed) as usize,
            stock: counters.stock.load(Relaxed) as usize,
        }
    }
}

/// Gives the answers of the grader that has the fast paths.
fn assert_same_grades(course: &Path, submissions: &[(String, Vec<u8>)], threads: usize) -> Answers {
    let bundle = Bundle::load(course).unwrap();
    let [fast, stock] =
        [true, false].map(|fast| grader(Settings { fast, checks_at_once: cores(), ..Settings::default() }));
    let grade = |grader, part: &str, content: &[u8]| combine(&bundle, part, &results(grader, &bundle, part, content));
    let quickly = in_parallel(submissions, threads, |(part, content)| grade(&fast, part, content));
    // A model that only uses up its time would do the same again.
    let judged = Vec::from_iter(submissions.iter().zip(quickly).filter(|(_, quick)| !never_reached_the_checker(quick)));
    let difference = |((part, content), quick): &(&(String, Vec<u8>), Value)| {
        let [quick, slow] = [outcome(quick), outcome(&grade(&stock, part, content))];
        (quick != slow).then(|| format!("{part}: {}\n {quick}\n {slow}", String::from_utf8_lossy(content)))
    };
    let report: Vec<String> = in_parallel(&judged, threads, difference).into_iter().flatten().collect();
    assert!(report.is_empty(), "{}", report.join("\n"));
    assert_eq!(fast.counters().disagreements.load(Relaxed), 0);
    let [fast, stock] = [&fast, &stock].map(Answers::of);
    println!("with the fast paths: {fast:?}; without: {stock:?}");
    assert!(stock.resident == 0 && stock.batch == 0 && stock.stock > 0, "{stock:?}");
    fast
}
