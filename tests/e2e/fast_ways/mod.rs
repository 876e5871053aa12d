//! The fast paths give the grades that the stock way gives, and are turned off where they do not.

use std::sync::Mutex;

use gradefleet_syntax::{Edits, Token, TokenKind, tokens};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::support::{Api, Service, acceptance_course, cases, eventually, tiny_course};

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
                    *grade = json!([whole["verdict"], whole["score"], whole["feedback"]]);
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
    let mut by_part = std::collections::BTreeMap::<String, Vec<String>>::new();
    plain.for_each(|(part, text)| by_part.entry(part).or_default().push(text));
    let (mut random, mut mutants) = (StdRng::seed_from_u64(1), std::collections::BTreeSet::new());
    let wanted = std::env::var("GRADEFLEET_TEST_MUTANTS").map_or(MUTANTS, |count| count.parse().unwrap());
    for (part, texts) in by_part.iter().cycle().take(wanted * 20) {
        if mutants.len() < wanted {
            mutants.insert((part.clone(), mutate(texts.choose(&mut random).unwrap(), &mut random).into_bytes()));
        }
    }
    assert_eq!(mutants.len(), wanted);
    submissions.extend(mutants);

    let [fast, stock] =
        ["true", "false"].map(|fast| Service::serve(&acceptance_course(), &[("GRADEFLEET_CHECKER_FAST", fast)]));
    let [quickly, slowly] = [&fast, &stock].map(|server| grade_all(&server.api, &submissions));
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
    assert!(ways(&fast)[0] > wanted as f64 / 3.0 && ways(&fast)[1] > 0.0 && ways(&stock)[..2] == [0.0; 2]);
}

fn serve(checker: &str) -> Service {
    Service::serve(
        tiny_course("checker = \"c.mzn\"\ntime_limit = \"1s\"\nsolutions = 40", "", &[("c.mzn", checker)]).path(),
        &[],
    )
}

#[test]
fn a_disagreement_turns_the_fast_way_off_and_regrades_what_it_graded() {
    // A random number is the one thing that the two ways cannot agree on.
    let server =
        serve("int: x; output [if x < 7 then \"CORRECT\" else \"INCORRECT \\(uniform(x, 1000000000))\" endif];");
    let api = &server.api;
    let ids = ["x = 1;", "x = 2;", "x = 7;"]
        .map(|text| api.submit("tiny", "ada", "a/s", text, 120).expect(200, &[]).string("id"));
    let runs =
        |id: &String| api.get(&format!("/v1/courses/tiny/submissions/{id}/runs")).json.as_array().unwrap().clone();
    eventually("the regrade to be applied", || runs(&ids[1]).get(1).filter(|run| run["current"] == true).map(drop));
    assert_eq!(ids.each_ref().map(|id| runs(id).len()), [1, 2, 1], "the others were audited");
    assert_eq!(
        [api.metric("gradefleet_fast_disagreements_total", ""), api.metric("gradefleet_distrusted_checkers", "")],
        [1.0; 2]
    );
    let resident = api.metric("gradefleet_checks_total", "resident");
    api.grade("tiny", "ada", "a/s", "x = 3;");
    assert_eq!(api.metric("gradefleet_checks_total", "resident"), resident);
}

#[test]
fn a_resident_checker_that_dies_or_hangs_is_replaced() {
    let server = Service::serve(
        tiny_course(
            "checker = \"c.mzn\"",
            "",
            &[(
                "c.mzn",
                "int: x; function int: f(int: i) = if i < 2 then 1 else f(i - 1) + f(i - 2) endif;
            output [\"CORRECT \\(f(x)) \\(6 div (x - 3))\"];",
            )],
        )
        .path(),
        &[("GRADEFLEET_CHECKER_TIME_LIMIT", "1s")],
    );
    let verdicts =
        [1, 3, 2, 90, 4].map(|x| server.api.grade("tiny", "ada", "a/s", format!("x = {x};"))["verdict"].take());
    assert_eq!(verdicts, ["correct", "incorrect", "correct", "grader_error", "correct"]);
    assert_eq!(server.api.metric("gradefleet_checks_total", "resident"), 3.0);
}

#[test]
fn one_bad_solution_in_a_batch_is_found_and_spoils_no_other() {
    let server = serve("int: x; var 0..99: y; constraint y = x + 1 /\\ y != 31; output [\"CORRECT \\(y)\"];");
    let grade = server.api.grade("tiny", "ada", "a/m", "var 1..50: x;");
    assert_eq!(grade["feedback"], "Solution 30 of 40 is wrong:\nThe solution breaks a constraint of the problem.");
    assert!(server.api.metric("gradefleet_checks_total", "batch") > 0.0);
}

#[test]
fn a_grade_is_cached_unless_a_fault_or_a_limit_shaped_it() {
    let server = serve("int: x; output [if x = 1 then \"CORRECT\" else \"\" endif];");
    let endless =
        "var 1..1: x; array[1..14] of var 1..13: h; constraint forall(a, b in 1..14 where a < b)(h[a] != h[b]);";
    for (part, content, hits) in
        [("a/s", "x = 2;", 0.0), ("a/m", endless, 0.0), ("a/s", "x = 1;", 1.0), ("a/m", "var 1..1: x;", 2.0)]
    {
        let [first, second] = ["ada", "bob"].map(|learner| server.api.grade("tiny", learner, part, content));
        assert_eq!(
            (&first["feedback"], server.api.metric("gradefleet_checks_total", "cached")),
            (&second["feedback"], hits)
        );
    }
}

#[test]
fn what_a_declaration_traces_is_left_to_the_stock_way() {
    let checker = "enum E = {A, B}; array[0..1, E] of float: x; bool: fine = forall(checks) /\\ forall(more);
        array[int] of bool: checks = [check(x[i, e] < 1.5, \"row \\(i) has \\(x[i, e])\") | i in 0..1, e in E];
        array[int] of bool: more = [check(x[0, A] != x[1, B], \"equal\")];
        output [if fine then \"CORRECT\" else \"INCORRECT\" endif];";
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", checker)]);
    let server = Service::serve(course.path(), &[("GRADEFLEET_CHECKER_AUDIT_EVERY", "1")]);
    for rows in ["0, 1 | 1, 1", "2, 0.25 | 1e9, 2", "1, 1 | 1, 1", "0.1, 1.75 | 0, 0"] {
        server.api.grade("tiny", "ada", "a/s", format!("x = [| {rows} |];"));
    }
    assert_eq!(server.api.metric("gradefleet_fast_disagreements_total", ""), 0.0);
    // Only the right solution traces nothing.
    assert_eq!(server.api.metric("gradefleet_checks_total", "resident"), 1.0);
}
