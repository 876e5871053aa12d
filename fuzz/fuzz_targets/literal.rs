//! Any bytes as a literal and as a solution file. What can be read must read the same once it is printed.
#![no_main]

#[path = "../../crates/syntax/tests/solutions/signatures.rs"]
mod signatures;

use std::sync::LazyLock;

use gradefleet_syntax::{Answer, Signature, Solution, decode, line_of, parse_literal, read_answer};

static EVERY_TYPE: LazyLock<Signature> = LazyLock::new(signatures::every_type);

/// A signature for each variable alone, which is far easier to satisfy.
static SINGLES: LazyLock<Vec<Signature>> =
    LazyLock::new(|| EVERY_TYPE.variables.iter().map(|variable| signatures::only(&[&variable.name])).collect());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = decode(bytes);
    if let Ok(literal) = parse_literal(&text, 0..text.len()) {
        for signature in SINGLES.iter() {
            if let Ok(value) = signature.read(&signature.variables[0], &literal) {
                check_round_trip(signature, &Solution(vec![Some(value)]));
            }
        }
    }
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    let first_named = words.find_map(|word| SINGLES.iter().find(|single| single.variables[0].name == word));
    for signature in first_named.into_iter().chain([&*EVERY_TYPE]) {
        match read_answer(&text, signature) {
            Ok(Answer::Solution(solution)) => check_round_trip(signature, &solution),
            Ok(Answer::Unsatisfiable | Answer::Nothing) => {}
            Err(error) => assert!(error.line <= line_of(&text, usize::MAX) && error.message.len() < 1000),
        }
    }
});

fn check_round_trip(signature: &Signature, solution: &Solution) {
    let violation = signature.violation(solution, true);
    assert_eq!(violation.is_some(), signature.violation(solution, false).is_some());
    let printed = signature.to_dzn(solution);
    let Ok(Answer::Solution(again)) = read_answer(&printed, signature) else { panic!("cannot read back {printed}") };
    // Only a solution that fits its declarations is printed for a checker.
    if violation.is_none() {
        for ((_, first), (_, second)) in signature.bindings(solution).zip(signature.bindings(&again)) {
            assert_eq!(first.elements, second.elements, "{printed}");
            assert!(first.elements.is_empty() || first.bounds == second.bounds, "{printed}");
        }
    }
}
