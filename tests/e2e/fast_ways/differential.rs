//! Grades the same submissions with and without the fast paths.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Mutex;

use gradefleet_syntax::{Edits, Token, TokenKind, tokens};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::judging::minizinc_is_at_least;
use crate::support::{Api, Service, acceptance_course, cases, folder};

const CASE_FILES: [&str; 5] = ["basic", "dialects", "messy", "models", "containment"];
/// `make test-differential` asks for thousands.
const MUTANTS: usize = 400;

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

/// Many at once, so that batches form.
fn grade_all(api: &Api, submissions: &[(String, Vec<u8>)]) -> Vec<Value> {
    let mut grades = vec![Value::Null; submissions.len()];
    let pending = Mutex::new(submissions.iter().zip(&mut grades).enumerate());
    let next = || pending.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..32 {
            scope.spawn(|| {
                while let Some((number, ((part, content), grade))) = next() {
                    // On a busy machine, 32 submissions at once can take longer than one request may wait.
                    let id = api.submit("acceptance", &number.to_string(), part, content, 0).string("id");
                    let ask =
                        || api.get(&format!("/v1/courses/acceptance/submissions/{id}?wait=120")).json["grade"].take();
                    let whole = (0..5).map(|_| ask()).find(Value::is_object).expect("a grade within ten minutes");
                    // Advice on a run that met its limit goes by the clock, and no checker has a part in it.
                    let met_limit = ["resource_limit", "no_solution"].contains(&whole["verdict"].as_str().unwrap());
                    let lines =
                        whole["feedback"].as_str().unwrap().lines().take(if met_limit { 1 } else { usize::MAX });
                    *grade = json!([
                        whole["verdict"],
                        whole["score"],
                        Vec::from_iter(lines),
                        whole["instances"][0]["objective"]
                    ]);
                }
            });
        }
    });
    grades
}

#[test]
fn every_case_and_seeded_mutants_get_the_same_grade_both_ways() {
    let cases = CASE_FILES.iter().flat_map(|file| cases::load(file));
    let mut submissions: Vec<(String, Vec<u8>)> =
        cases.map(|case| (case.part.clone(), case.content("/secret.mzn".as_ref()))).collect();
    let is_plain_solution =
        |text: &&str| text.len() < 200 && text.contains(" = ") && !text.contains("int:") && !text.contains("--");
    let plain = submissions.iter().filter_map(|(part, content)| {
        Some((part.clone(), str::from_utf8(content).ok().filter(is_plain_solution)?.to_owned()))
    });
    let mutants = mutants_of(plain);
    let wanted = mutants.len() as f64;
    submissions.extend(mutants);
    let [resident, batch] = assert_same_grades(&acceptance_course(), &submissions);
    assert!(resident > wanted / 3.0 && batch > 0.0);
}

/// A correct model with its solution variables and a right solution, and the version of MiniZinc that it needs.
const CORRECT_MODELS: [(&str, &str, &str, u32); 13] = [
    ("var 0..19: x; var int: y; var 0..5: z; var 0..9: w; constraint y >= x + z /\\ z > w; solve minimize y;", "x w", "x = 3; w = 1;", 6),
    (
        "array[1..4] of var 0..19: x; var 0..40: gain = x[1] + 2 * x[4]; constraint x[1] < x[2]; solve maximize gain;",
        "x",
        "x = [1, 5, 3, 7];",
        6,
    ),
    (
        "array[1..4] of var 0..19: x; var 0..12: top; constraint forall(v in x)(v <= top) /\\ x[1] != x[2]; solve minimize top;",
        "x",
        "x = [1, 5, 3, 7];",
        6,
    ),
    (
        "array[1..4] of var 0..19: x; array[1..4] of var bool: is_cut; var set of 1..4: kept;
         constraint forall(i in 1..4)(is_cut[i] != (i in kept)) /\\ sum(i in kept)(x[i]) in 5..11; solve maximize card(kept);",
        "x",
        "x = [1, 5, 3, 7];",
        6,
    ),
    (
        "array[1..4] of var 0..19: x; constraint length([i | i in 1..4 where x[i] > 2]) = 4 /\\ x[2] > x[3]; solve minimize sum(x);",
        "x",
        "x = [1, 5, 3, 7];",
        6,
    ),
    (
        "include \"globals.mzn\"; array[1..5] of var 0..19: x; array[1..5] of var 0..19: y;
         constraint all_different(x) /\\ alldifferent_except_0(y);",
        "x y",
        "x = [1, 5, 3, 7, 2]; y = [0, 1, 0, 5, 3];",
        6,
    ),
    ("include \"globals.mzn\"; array[1..5] of var 0..19: x; constraint circuit(x);", "x", "x = [2, 3, 4, 5, 1];", 6),
    (
        "include \"globals.mzn\"; array[1..3] of var 0..19: x; array[1..3] of var 0..19: y; constraint inverse(x, y);",
        "x y",
        "x = [2, 3, 1]; y = [3, 1, 2];",
        6,
    ),
    (
        "include \"globals.mzn\"; array[1..3] of var 0..19: x; constraint table(x, [| 1, 2, 3 | 3, 2, 1 | 1, 3, 2 |]);",
        "x",
        "x = [1, 2, 3];",
        6,
    ),
    (
        "include \"globals.mzn\"; array[1..4] of var 0..19: x; array[1..4] of var 1..4: y; constraint circuit(y) /\\ inverse(x, y);",
        "x",
        "x = [2, 3, 4, 1];",
        6,
    ),
    (
        "array[1..3] of var 0.0..20.0: x; constraint x[1] + x[2] <= 1.5 * x[3];",
        "x",
        "x = [0.5, 2.25, 3.0];",
        6,
    ),
    (
        "array[1..3] of var 0.0..20.0: x; constraint x[1] + x[2] <= 1.5 * x[3]; solve maximize x[1] + 0.5 * x[2];",
        "x",
        "x = [0.5, 2.25, 3.0];",
        6,
    ),
    (
        "array[1..2] of var tuple(0..19, 0..9): x; constraint x[1].1 + x[1].2 < x[2].1; solve maximize x[2].2;",
        "x",
        "x = [(1, 2), (7, 4)];",
        9,
    ),
];

#[test]
fn correct_models_with_globals_floats_and_tuples_give_the_same_grade_both_ways() {
    let mut definition = "format = 1\nid = \"acceptance\"\n".to_owned();
    let (mut files, mut right) = (Vec::new(), Vec::new());
    let known = CORRECT_MODELS.into_iter().filter(|(.., minor)| minizinc_is_at_least(2, *minor));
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
    let [resident, batch] = assert_same_grades(course.path(), &submissions);
    assert!(resident > submissions.len() as f64 / 8.0 && batch > 0.0);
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

/// Gives how many answers came from resident checkers, and how many from batches.
fn assert_same_grades(course: &Path, submissions: &[(String, Vec<u8>)]) -> [f64; 2] {
    let [fast, stock] = ["true", "false"].map(|fast| Service::serve(course, &[("GRADEFLEET_CHECKER_FAST", fast)]));
    let [quickly, slowly] = [&fast, &stock].map(|server| grade_all(&server.api, submissions));
    let differing = submissions.iter().zip(quickly.iter().zip(&slowly)).filter(|(_, (quick, slow))| quick != slow);
    let report: Vec<String> = differing
        .map(|((part, content), (quick, slow))| {
            format!("{part}: {}\n {quick}\n {slow}", String::from_utf8_lossy(content))
        })
        .collect();
    assert!(report.is_empty(), "{}", report.join("\n"));
    let ways =
        |server: &Service| ["resident", "batch", "stock"].map(|way| server.api.metric("gradefleet_checks_total", way));
    println!("resident, batch and stock: {:?} and {:?}", ways(&fast), ways(&stock));
    assert_eq!(fast.api.metric("gradefleet_fast_disagreements_total", ""), 0.0);
    assert_eq!(ways(&stock)[..2], [0.0; 2]);
    [ways(&fast)[0], ways(&fast)[1]]
}
