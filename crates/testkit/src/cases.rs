//! The cases of `tests/acceptance/cases`.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::{folder, repository};

/// Each is one line, so that a case's own text keeps its line numbers.
const SNIPPETS: [(&str, &str); 3] = [
    ("@graph@", "int: n; int: m; int: k; array[1..m] of 1..n: from; array[1..m] of 1..n: to;"),
    ("@colours@", "array[1..n] of var 1..k: x; var 1..k: nc;"),
    ("@proper@", "constraint forall(e in 1..m)(x[from[e]] != x[to[e]]); constraint nc = max(x);"),
];

#[derive(Deserialize)]
pub struct Case {
    pub name: String,
    pub part: String,
    text: String,
    before: Option<String>,
    before_times: Option<usize>,
    newline: Option<String>,
    encoding: Option<String>,
    /// One verdict, or a list of those that will do.
    verdict: Value,
    score: Option<f64>,
    /// What the feedback must hold.
    #[serde(default)]
    says: Vec<String>,
    /// What no field of the grade may hold.
    #[serde(default)]
    never_says: Vec<String>,
}

pub fn load(file: &str) -> Vec<Case> {
    #[derive(Deserialize)]
    struct File {
        case: Vec<Case>,
    }
    let text = std::fs::read_to_string(repository().join(format!("tests/acceptance/cases/{file}.toml"))).unwrap();
    toml::from_str::<File>(&text).unwrap().case
}

pub fn expand(text: &str) -> String {
    SNIPPETS.iter().fold(text.to_owned(), |text, (name, snippet)| text.replace(name, snippet))
}

/// For `colour/one`. It finds a colouring at once, and then runs into the time limit of 3 s. Each number gives another model.
pub fn slow_model(number: usize) -> String {
    expand(&format!(
        "int: number = {number}; @graph@ @colours@ @proper@ array[0..14] of var 1..15: hole; var 0..1: late;
         constraint forall(a, b in 0..14 where a < b)(hole[a] != hole[b]) /\\ (late = 1 -> max(hole) <= 14);
         solve :: int_search([late] ++ x ++ array1d(hole), input_order, indomain_min) maximize late;"
    ))
}

/// Grades each case of the file, and fails with all that are wrong.
pub fn check(file: &str, grade: impl Fn(&Case, Vec<u8>) -> Value) {
    let secrets = folder(&[("secret.mzn", "constraint assert(false, \"canary-9264\");\n")]);
    let cases = load(file);
    assert!(!cases.is_empty());
    let fault = |case: &Case| {
        let grade = grade(case, case.content(&secrets.path().join("secret.mzn")));
        case.fault(grade.clone()).map(|fault| format!("{}: {fault}\n  {grade}", case.name))
    };
    let faults: Vec<String> = cases.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

impl Case {
    pub fn content(&self, secret_file: &Path) -> Vec<u8> {
        let before = self.before.as_deref().unwrap_or("").repeat(self.before_times.unwrap_or(1));
        let text = before + &expand(&self.text.replace("@secret_file@", secret_file.to_str().unwrap()));
        let text = text.replace('\n', self.newline.as_deref().unwrap_or("\n"));
        match self.encoding.as_deref() {
            None => text.into_bytes(),
            Some("utf-8-sig") => format!("\u{feff}{text}").into_bytes(),
            Some("utf-16") => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Some("latin-1") => text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
            Some(other) => panic!("unknown encoding {other}"),
        }
    }

    fn fault(&self, mut grade: Value) -> Option<String> {
        if !self.verdict.as_array().map_or(self.verdict == grade["verdict"], |any| any.contains(&grade["verdict"])) {
            return Some(format!("the verdict is not {}", self.verdict));
        }
        if grade["score"].as_f64().map(|score| (score * 1e6).round()) != self.score.map(|score| (score * 1e6).round()) {
            return Some(format!("the score is not {:?}", self.score));
        }
        if let Some(lacking) = self.says.iter().find(|words| !grade["feedback"].as_str().unwrap().contains(*words)) {
            return Some(format!("the feedback lacks {lacking:?}"));
        }
        // Measurements may hold any digits by chance.
        grade["instances"].as_array_mut().unwrap().iter_mut().for_each(|instance| instance["usage"] = Value::Null);
        self.never_says
            .iter()
            .find(|words| grade.to_string().contains(*words))
            .map(|words| format!("it shows {words:?}"))
    }
}
