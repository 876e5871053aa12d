//! Grades the cases of every small course in `tests/courses`. To add a course, add a folder with an `expect.toml`.

use std::io::Write;
use std::path::{Path, PathBuf};

use gradefleet_testkit::repository;
use serde::Deserialize;
use serde_json::Value;

use crate::support::{cores, grade, in_parallel, minizinc_is_at_least};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Expectations {
    case: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    part: String,
    /// The file to hand in, in the course's folder.
    file: String,
    /// One verdict, or a list of those that will do.
    verdict: Value,
    /// Without this or `at_most`, the grade must have no score.
    score: Option<f64>,
    at_most: Option<f64>,
    /// What the feedback must hold.
    #[serde(default)]
    says: Vec<String>,
    /// What the feedback must not hold.
    #[serde(default)]
    never_says: Vec<String>,
    /// The oldest MiniZinc that the case is for, such as "2.9".
    minizinc: Option<String>,
    /// The promise that the case tests.
    why: String,
}

impl Case {
    /// Grades the case, and says each way in which the grade is not as expected.
    fn mismatches(&self, course: &Path) -> Vec<String> {
        let grade = grade(course, &self.part, std::fs::read(course.join(&self.file)).unwrap());
        let verdict = &grade["verdict"];
        let score = grade["score"].as_f64();
        let feedback = grade["feedback"].as_str().unwrap();
        let verdict_fits = self.verdict.as_array().map_or(self.verdict == *verdict, |any| any.contains(verdict));
        let score_fits = self.at_most.map_or(score == self.score, |most| score.unwrap_or(0.0) <= most);

        let mut found = Vec::new();
        if !verdict_fits || !score_fits {
            found.push(format!("the verdict is {verdict} and the score {}: {feedback}", grade["score"]));
        }
        for words in self.says.iter().filter(|words| !feedback.contains(*words)) {
            found.push(format!("the feedback lacks {words:?}: {feedback}"));
        }
        for words in self.never_says.iter().filter(|words| feedback.contains(*words)) {
            found.push(format!("the feedback has {words:?}: {feedback}"));
        }
        found
    }
}

/// Gives each case with its course's folder.
fn all_cases() -> Vec<(PathBuf, Case)> {
    let mut cases = Vec::new();
    for entry in std::fs::read_dir(repository().join("tests/courses")).unwrap() {
        let course = entry.unwrap().path();
        let path = course.join("expect.toml");
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let expected: Expectations =
            toml::from_str(&text).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        cases.extend(expected.case.into_iter().map(|case| (course.clone(), case)));
    }
    cases
}

#[test]
fn every_small_course_gives_the_expected_grades() {
    let (cases, too_new): (Vec<_>, Vec<_>) =
        all_cases().into_iter().partition(|(_, case)| case.minizinc.as_deref().is_none_or(minizinc_is_at_least));
    assert!(!cases.is_empty());
    if !too_new.is_empty() {
        // The harness captures `eprintln!`, and shows nothing of a test that passes.
        let notice = "cases of tests/courses need a newer MiniZinc; `make test-newer-minizinc` runs them";
        writeln!(std::io::stderr(), "\n*** SKIPPED: {} {notice} ***", too_new.len()).unwrap();
    }

    let failure = |(course, case): &(PathBuf, Case)| {
        let mismatches = case.mismatches(course);
        if mismatches.is_empty() {
            return None;
        }
        let name = course.file_name().unwrap().display();
        Some(format!("{name}/{}: {}\n    {}", case.file, case.why, mismatches.join("\n    ")))
    };
    let mut failures: Vec<String> = in_parallel(&cases, cores(), failure).into_iter().flatten().collect();
    failures.sort();
    assert!(failures.is_empty(), "{} of {} cases fail:\n{}", failures.len(), cases.len(), failures.join("\n"));
}
