//! Courses of mzn-grader's, and our scores beside those of the real one.

use std::path::Path;
use std::process::Command;

use gradefleet_testkit::{repository, skip};

use crate::support::{Ran, folder, grade, gradefleet, run};

fn import(yaml: &Path, out: &Path) -> Ran {
    run(gradefleet().args(["course", "import"]).arg(yaml).arg(out))
}

fn model(rest: &str) -> String {
    format!("int: n; array[1..2] of var 1..n: x; constraint sum(x) <= n; {rest}")
}

#[test]
fn scores_agree_with_mzn_grader_but_for_the_documented_differences() {
    let (python, home) = (repository().join(".tools/mzn-grader/bin/python"), repository().join("tests/mzn-grader"));
    if !python.exists() {
        return skip("mzn-grader is not installed; `make test` installs it");
    }
    let scratch = folder(&[]);
    let [theirs, ours] = ["theirs", "ours"].map(|name| scratch.path().join(name));
    // mzn-grader writes beside the checker.
    run(Command::new("cp").arg("-r").arg(home.join("course")).arg(&theirs)).expect(0, &[]);
    assert_eq!(import(&theirs.join("assignments.yaml"), &ours).expect(0, &["with 4 of"]).stderr, "");

    let unsat = "=====UNSATISFIABLE=====\n";
    let agreeing = [
        ("pick", "x = [3, 7];\n----------\n==========\n".to_owned(), 1.0),
        ("pick", "% best so far\nx = [1, 2];\n----------\nx = [3, 5];\n----------\n".to_owned(), 2.0 / 3.0),
        ("pick", r#"{"x": [1, 3]}"#.to_owned(), 1.0 / 3.0),
        ("pick", "x = [5, 5];".to_owned(), 0.125),
        ("pick", "x = [9, 8];".to_owned(), 0.0),
        ("pick", "x = [3, ".to_owned(), 0.0),
        ("pick", String::new(), 0.0),
        ("pick", unsat.to_owned(), 0.0),
        ("pick", "=====UNKNOWN=====\n".to_owned(), 0.0),
        ("strict", "x = [3, 7];".to_owned(), 0.5),
        ("none", unsat.to_owned(), 1.0),
        ("model", model("constraint x[1] < x[2]; solve maximize sum(x);"), 2.5 / 3.0),
        ("model", model("constraint x[1] < x[2] /\\ sum(x) = 4; solve satisfy;"), (1.0 / 3.0 + 1.0) / 3.0),
        ("model", model("solve maximize sum(x);"), 0.125),
        ("model", model("oops"), 0.0),
    ];
    // With mzn-grader's score, and ours.
    let differing = [
        ("model", model("constraint false; solve satisfy;"), [Some(1.0 / 3.0), Some(0.0)]),
        ("pick", "x = [3, n - 3];".to_owned(), [Some(1.0), Some(0.0)]),
        ("pick", "\u{feff}x = [3, 7];".to_owned(), [Some(0.0), Some(1.0)]),
        ("pick", "x = [3, 7]; helper = 1;".to_owned(), [Some(0.0), Some(1.0)]),
    ];
    let cases: Vec<_> =
        agreeing.into_iter().map(|(id, text, score)| (id, text, [Some(score); 2])).chain(differing).collect();

    let mut peer = Command::new(python);
    peer.arg(home.join("peer.py")).current_dir(&theirs);
    for (number, (id, text, _)) in cases.iter().enumerate() {
        std::fs::write(scratch.path().join(number.to_string()), text).unwrap();
        peer.arg(id).arg(scratch.path().join(number.to_string()));
    }
    let scores: Vec<Option<f64>> = serde_json::from_str(&run(&mut peer).expect(0, &[]).stdout).unwrap();
    assert_eq!(scores.len(), cases.len());
    let rounded = |pair: [Option<f64>; 2]| pair.map(|score| score.map(|score| (score * 1e6).round()));
    for ((id, text, expected), their_score) in cases.iter().zip(scores) {
        let our_score = grade(&ours, &format!("{id}/{id}"), text)["score"].as_f64();
        assert_eq!(rounded([their_score, our_score]), rounded(*expected), "{id}: {text}");
    }
}

#[test]
fn what_cannot_be_carried_over_is_named() {
    let yaml = "
- root: ../files
  checker: c.mzc.mzn
  colour: red
  solution_exercises:
    - { id: 'a b', name: A, param_file: fast.mpc, timeout: 5000, objective: cost }
    - { id: 'a b', name: Again }
    - { id: lost, checker: missing.mzn }
  model_exercises:
    - { id: counted, checker: s.mzc.mzn, instances: [{ weight: 2 }] }
    - { id: empty, instances: [] }";
    let source = folder(&[
        ("grader/assignments.yaml", yaml),
        ("grader/broken.yaml", "- a: [1\n"),
        ("files/c.mzc.mzn", "include \"lib/own.mzn\"; int: x;"),
        ("files/lib/own.mzn", "constraint x = 1;"),
        ("files/s.mzc.mzn", "int: x; function string: checkStatistics(int: a, int: b, int: c, int: d) = \"\";"),
    ]);
    let out = source.path().join("out");
    let named = [
        "`colour`",
        "fast.mpc",
        "`timeout`",
        "`objective`",
        "comes twice",
        "missing.mzn",
        "checkStatistics",
        "`weight`",
        "\"empty\" is left out",
    ];
    import(&source.path().join("grader/broken.yaml"), &out).expect(2, &["not valid YAML", "line 1"]);
    import(&source.path().join("grader/assignments.yaml"), &out).expect(1, &named);
    crate::support::assert_says(
        &std::fs::read_to_string(out.join("course.toml")).unwrap(),
        &[&named[..], &["external_id = \"a b\""]].concat(),
    );
    assert_eq!(grade(&out, "a_b/a_b", "x = 1;")["score"], 1.0);
}
