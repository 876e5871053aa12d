//! What a copy may change without changing its fingerprint, and which pairs are told apart.

use gradefleet_similarity::{Fingerprint, MAX_TEXT_BYTES, Ranking, Starter, rank, shared_lines};

const STARTER: &str = "int: n; array[1..n] of int: length; array[1..n] of int: due; int: crew;\n";
const ORIGINAL: &str = r#"include "globals.mzn";
enum MODE = {Slow, Fast};
array[1..n] of var 0..sum(length): start;
array[1..n] of var MODE: mode;
predicate before(int: a, int: b) = start[a] + length[a] - (mode[a] = Fast) <= start[b];
constraint forall(i, j in 1..n where i < j)(before(i, j) \/ before(j, i));
constraint forall(i in 1..n)(start[i] + length[i] <= due[i] + 3 /\ (mode[i] = Fast -> length[i] > 1));
constraint sum(i in 1..n)(bool2int(mode[i] = Fast)) <= crew;
constraint alldifferent(start);
solve minimize sum(i in 1..n)(2 * start[i] + due[i]);
"#;
const COPY: &str = r#"
% My own work.
solve minimize sum([due[job] + t[job] * 2 | job in 1..n]);
array[1..n] of var 0..sum(length): t;   int: unused = 7; var 1..unused: spare;
constraint :: "mine" crew >= sum(k in 1..n)(Quick == speed[k]) /\ (all_different(t));
constraint forall(k in 1..n)(1 < length[k] <- speed[k] = Quick);
predicate 'runs first'(int: p, int: q) = t[q] ≥ length[p] - (Quick = speed[p]) + t[p];
constraint forall(p, q in 1..n where q > p)('runs first'(q, p) \/ 'runs first'(p, q));
constraint forall(k in 1..n)(3 + due[k] >= (length[k] + t[k]));
array[1..n] of var SPEED: speed; enum SPEED = {Easy, Quick};
function int: never_called(int: z) = z * z + n;
"#;
const INDEPENDENT: &str = r#"include "disjunctive.mzn";
int: horizon = max(due) + 3;
array[1..n] of var 0..horizon: begin;
var set of 1..n: hurried;
array[1..n] of var int: takes = [length[i] - (i in hurried) | i in 1..n];
constraint disjunctive(begin, takes) /\ card(hurried) <= crew;
constraint forall(i in hurried)(length[i] != 1);
constraint max([begin[i] + length[i] - due[i] | i in 1..n]) < 4;
solve :: int_search(begin, smallest, indomain_min) minimize 2 * sum(begin) + sum(due);
"#;

fn ranked(models: &[&str], outside: usize) -> Ranking {
    let starter = Starter::new(STARTER);
    rank(models.iter().map(|model| Fingerprint::new(&format!("{STARTER}{model}"), &starter)).collect(), outside)
}

fn score(ranking: &Ranking, a: usize, b: usize) -> f64 {
    ranking.pairs.iter().find(|pair| (pair.a, pair.b) == (a, b)).map_or(0.0, |pair| pair.score)
}

#[test]
fn a_copy_in_every_disguise_scores_as_an_exact_one_does() {
    let disguised = ranked(&[ORIGINAL, INDEPENDENT, COPY], 0);
    assert_eq!(score(&disguised, 0, 2), score(&ranked(&[ORIGINAL, INDEPENDENT, ORIGINAL], 0), 0, 2));
    assert!(score(&disguised, 0, 2) > 0.99 && score(&disguised, 0, 1) < 0.3, "{disguised:?}");
}

#[test]
fn a_copy_with_work_of_its_own_still_stands_out() {
    let extended = format!("{COPY} constraint forall(k in 2..n where due[k] = due[k - 1])(abs(t[k] - t[k - 1]) < 9);");
    assert!(score(&ranked(&[ORIGINAL, INDEPENDENT, &extended], 0), 0, 2) > 0.8);
}

#[test]
fn shadowed_names_comments_and_a_fault_at_the_end_hide_nothing() {
    for copy in [
        format!("{ORIGINAL} int: i = 0; enum UNUSED = {{j, a, b}};"),
        ORIGINAL.replace("(i in 1..n)(2 * start[i] + due[i])", "(crew in 1..n)(2 * start[crew] + due[crew])"),
        format!("/*{}*/{ORIGINAL}", "?".repeat(2 * MAX_TEXT_BYTES)),
        format!("{} constraint (x;", ORIGINAL.replace('\n', " ")),
    ] {
        assert_eq!(score(&ranked(&[ORIGINAL, INDEPENDENT, &copy], 0), 0, 2), 1.0, "{copy}");
    }
}

#[test]
fn padding_does_not_hide_a_copy() {
    let table = format!("{ORIGINAL} constraint {:?}[1] >= 0;", Vec::from_iter(0..3000));
    let constraints = String::from_iter((0..200).map(|number| format!("constraint n + {number} >= {number};")));
    assert!(score(&ranked(&[ORIGINAL, INDEPENDENT, &table], 0), 0, 2) > 0.85);
    assert!(score(&ranked(&[ORIGINAL, INDEPENDENT, &format!("{ORIGINAL}{constraints}")], 0), 0, 2) > 0.7);
}

#[test]
fn a_real_model_that_the_whole_class_has_copied_is_not_too_short() {
    let ranking = ranked(&[format!("{ORIGINAL}{}", INDEPENDENT.replace("solve", "%")).as_str(); 30], 0);
    assert!(ranking.too_short.is_empty() && score(&ranking, 0, 29) > 0.9, "{ranking:?}");
}

#[test]
fn the_starter_and_a_few_lines_are_too_short_to_tell() {
    let short = "array[1..n] of var 1..n: x; constraint alldifferent(x); solve satisfy;";
    let ranking = ranked(&["", "", short, short, ORIGINAL], 0);
    assert_eq!((ranking.too_short, ranking.pairs), (vec![0, 1, 2, 3], Vec::new()));

    let starter = Starter::new(&format!("{STARTER}{ORIGINAL}"));
    let both = [ORIGINAL, COPY].map(|model| Fingerprint::new(&format!("{STARTER}{model}"), &starter));
    assert_eq!(rank(both.into(), 0).too_short, [0, 1]);
}

#[test]
fn what_the_whole_class_has_counts_for_little() {
    let own = |number: usize| {
        format!(
            "{ORIGINAL} constraint start[{number}] * {number} + max(k in {number}..n)(due[k] mod {number}) != {number};"
        )
    };
    let class = Vec::from_iter((2..40).map(own));
    let in_class = ranked(&Vec::from_iter(class.iter().map(String::as_str)), 0);
    assert!(score(&ranked(&[&class[0], &class[1]], 0), 0, 1) > 0.8 && score(&in_class, 0, 1) < 0.3);
}

#[test]
fn outside_models_are_compared_only_with_the_class_and_a_large_ring_is_found_whole() {
    assert_eq!(Vec::from_iter(ranked(&[ORIGINAL, COPY, ORIGINAL], 2).pairs.iter().map(|pair| pair.b)), [2, 2]);
    let mut class = vec![INDEPENDENT; 1500];
    class.extend([ORIGINAL; 300]);
    let ranking = ranked(&class, 0);
    assert!((1501..1800).all(|member| score(&ranking, 1500, member) > 0.5));
}

#[test]
fn a_huge_or_malformed_model_is_cut_with_a_note() {
    let note = |text: &str| Fingerprint::new(text, &Starter::default()).note.unwrap_or_default();
    let broken = format!("{ORIGINAL}constraint (x;");
    assert!(note(&broken).contains("line 11") && note(ORIGINAL).is_empty());
    assert!(score(&ranked(&[ORIGINAL, &broken], 0), 0, 1) > 0.9);
    assert!(note(&ORIGINAL.repeat(MAX_TEXT_BYTES / 100)).contains("64 KiB"));
    for (opening, closing) in [
        ("(", ")"),
        ("forall(i in S)(a /\\ ", ")"),
        ("if a then ", " endif"),
        ("let {} in ", ""),
        ("a div b * ", ""),
        ("endif ", ""),
    ] {
        assert_eq!(note(&format!("constraint {}x{};", opening.repeat(3000), closing.repeat(3000))), "");
    }
}

#[test]
fn the_shared_lines_are_those_that_were_copied() {
    let texts = [ORIGINAL, &format!("{COPY}constraint max(k in 2..n)(abs(t[k] - t[k - 1])) < 9;")]
        .map(|model| format!("{STARTER}{model}"));
    let [original, copy] = shared_lines([&texts[0], &texts[1]], &Starter::new(STARTER));
    assert_eq!((Vec::from_iter(original), Vec::from_iter(copy)), (Vec::from_iter(3..=11), Vec::from_iter(4..=11)));
}
