//! The cases of `tests/acceptance/cases`.

use crate::support::{acceptance_course, cases, grade};

fn check(file: &str) {
    cases::check(file, |case, content| grade(&acceptance_course(), &case.part, content));
}

#[test]
fn basic_cases() {
    check("basic");
}

#[test]
fn dialects() {
    check("dialects");
}

#[test]
fn messy_solutions() {
    check("messy");
}

#[test]
fn models() {
    check("models");
}
