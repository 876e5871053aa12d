//! The same model is run once, and judged as often as it must be.

use std::process::Command;

use reqwest::Method;
use serde_json::Value;
use tempfile::TempDir;

use super::serve_with_ledger;
use crate::support::database::on_both_ledgers;
use crate::support::database::select_number;
use crate::support::{ACCEPTING, Api, CLIMBER, Fleet, Starts, assert_grade, folder, run};

/// An argument of every run of a learner's model.
const MODEL_RUN: &str = "-model.mzn";

/// Its part `a/m` has so many instances, each with another `n`.
fn course(id: &str, checker: &str, instances: usize) -> TempDir {
    let listed = String::from_iter((0..instances).map(|n| format!("{{ data = \"{n}.dzn\" }}, ")));
    let definition = format!(
        "format = 1\nid = \"{id}\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\ntime_limit = \"2s\"\n\
         part = [{{ id = \"m\", kind = \"model\", feedback = \"checker\", instances = [{listed}] }}]"
    );
    let course = folder(&[("course.toml", &definition), ("c.mzn", checker)]);
    for n in 0..instances {
        std::fs::write(course.path().join(format!("{n}.dzn")), format!("n = {n}; E = {{e{n}}};")).unwrap();
    }
    course
}

fn regrade(api: &Api, arguments: &[&str], words: &[&str]) {
    run(api.command().args(["regrade", "tiny"]).args(arguments)).expect(0, words);
}

#[test]
fn the_same_model_in_another_layout_takes_no_run_on_any_worker_of_its_course() {
    let Some(fleet) = Fleet::new() else { return };
    let (starts, dispatcher) = (Starts::new(), fleet.dispatcher());
    let api = &dispatcher.api;
    let worker = fleet.start("worker", &starts.settings());
    for id in ["tiny", "other"] {
        api.publish(course(id, ACCEPTING, 2).path()).expect(0, &[]);
    }
    let mut first = Value::Null;
    let runs = starts.during(MODEL_RUN, || {
        let ids = ["ada", "bob"].map(|learner| api.submit("tiny", learner, "a/m", CLIMBER, 0).string("id"));
        let [adas, bobs] = ids.map(|id| api.only_run("tiny", &id)["grade"].take());
        assert_eq!(adas, bobs);
        first = adas;
    });
    assert_eq!(runs, 2, "the one that came at the same time must wait");
    assert_grade(&first, "correct", &["at the limit on time"]);

    drop(worker);
    let _worker = fleet.start("worker", &starts.settings());
    let respaced = format!("% mine\n{}", CLIMBER.replace("; ", " ;\t/* next */\n"));
    assert_eq!(starts.during(MODEL_RUN, || assert_eq!(api.grade("tiny", "cy", "a/m", &respaced), first)), 0);
    assert_eq!(starts.during(MODEL_RUN, || drop(api.grade("other", "cy", "a/m", CLIMBER))), 2);
}

#[test]
fn a_reused_run_names_the_lines_of_the_file_that_was_handed_in() {
    let starts = Starts::new();
    let (server, _) = serve_with_ledger(course("tiny", ACCEPTING, 1).path(), &starts.settings());
    let items = ["int: n;", "var 1..2: x;", "constraint assert(n > 5, \"small\");"];
    let grade = |gap: &str| server.api.grade("tiny", "ada", "a/m", items.join(gap));
    assert_grade(&grade(" "), "model_error", &["line 1: an assertion failed"]);
    assert_eq!(starts.during(MODEL_RUN, || assert_grade(&grade("\n\n"), "model_error", &["line 5: an assertion"])), 0);
}

#[test]
fn a_regrade_solves_only_what_was_cut_short_unless_it_is_a_rerun() {
    on_both_ledgers(|| {
        let starts = Starts::new();
        let (server, _) = serve_with_ledger(course("tiny", "int: x; constraint x != 1;", 1).path(), &starts.settings());
        let api = &server.api;
        // This warms the checker, which then rejects the next model's first solution long before its limit.
        assert_grade(&api.grade("tiny", "cy", "a/m", "var 1..1: x;"), "incorrect", &[]);
        assert_grade(&api.grade("tiny", "ada", "a/m", CLIMBER), "incorrect", &["Solution 1 is wrong"]);
        assert_grade(&api.grade("tiny", "bob", "a/m", format!("{CLIMBER} constraint x > 1;")), "correct", &[]);
        assert_eq!(starts.during(MODEL_RUN, || regrade(api, &[], &["0 would change"])), 0);

        api.publish(course("tiny", "int: x; constraint x != 2;", 1).path()).expect(0, &[]);
        assert_eq!(
            starts.during(MODEL_RUN, || regrade(api, &["--learner", "bob"], &["bob: correct 1.00 -> incorrect"])),
            0
        );
        api.publish(course("tiny", ACCEPTING, 1).path()).expect(0, &[]);
        assert_eq!(starts.during(MODEL_RUN, || regrade(api, &["--apply"], &["ada: incorrect 0.00 -> correct"])), 1);
        assert_eq!(starts.during(MODEL_RUN, || regrade(api, &[], &["0 would change"])), 0);
        assert_eq!(starts.during(MODEL_RUN, || regrade(api, &["--rerun"], &["0 would change"])), 3);
    });
}

#[test]
fn after_the_data_has_changed_a_regrade_solves_a_model_once_for_all_its_copies() {
    let starts = Starts::new();
    let course = course("tiny", ACCEPTING, 1);
    let (server, _) = serve_with_ledger(course.path(), &starts.settings());
    for learner in ["ada", "bob", "cy"] {
        server.api.grade("tiny", learner, "a/m", format!("int: n; {CLIMBER}"));
    }
    for (data, runs) in [("n = 0; marks = [1];", 0), ("n = 7;", 1)] {
        std::fs::write(course.path().join("0.dzn"), data).unwrap();
        server.api.publish(course.path()).expect(0, &[]);
        assert_eq!(starts.during(MODEL_RUN, || regrade(&server.api, &[], &[": 3 submissions"])), runs, "{data}");
    }
}

#[test]
fn an_error_from_a_damaged_library_is_not_kept_past_its_repair() {
    let place = folder(&[]);
    let folders: Value = serde_json::from_str(&run(Command::new("minizinc").arg("--config-dirs")).stdout).unwrap();
    let library = place.path().join("library");
    run(Command::new("cp").args(["-rL", folders["mznStdlibDir"].as_str().unwrap()]).arg(&library)).expect(0, &[]);
    let settings = [("MZN_STDLIB_DIR", library.to_str().unwrap())];
    let (server, _) = serve_with_ledger(course("tiny", ACCEPTING, 1).path(), &settings);
    let file = library.join("std/arg_sort.mzn");
    let whole = std::fs::read(&file).unwrap();
    let model = "include \"arg_sort.mzn\"; var 1..2: x; array[1..2] of var 1..2: p; constraint arg_sort([x, 0], p);";
    assert_grade(&server.api.grade("tiny", "cy", "a/m", "var 1..2: x;"), "correct", &[]);
    std::fs::write(&file, "").unwrap();
    assert_ne!(server.api.grade("tiny", "ada", "a/m", model)["score"], 1.0);
    std::fs::write(&file, whole).unwrap();
    assert_grade(&server.api.grade("tiny", "bob", "a/m", model), "correct", &[]);
    regrade(&server.api, &["--learner", "ada"], &["-> correct 1.00"]);
}

#[test]
fn an_error_in_the_source_is_found_once_for_all_instances() {
    let starts = Starts::new();
    let settings = [&starts.settings()[..], &[("GRADEFLEET_SLOTS", "1")]].concat();
    let (server, _) = serve_with_ledger(course("tiny", ACCEPTING, 10).path(), &settings);
    let grade = |item: &str| server.api.grade("tiny", "ada", "a/m", format!("enum E; int: n; var 1..2: x;\n{item}"));
    for (item, words, runs) in [
        ("constraint x > > 1;", "line 2: syntax error", 1),
        ("constraint x > y;", "line 2: type error: undefined identifier `y'", 2),
        ("constraint (x > 1;", "line 2", 1),
    ] {
        let graded = || assert_grade(&grade(item), "model_error", &["On all 10 instances", words]);
        assert_eq!(starts.during(MODEL_RUN, graded), runs, "{item}");
    }
    let score = grade("constraint x > 0 \\/ e7 in E;")["score"].take();
    assert_eq!(score, 0.1, "only one instance's data has that name");
}

#[test]
fn kept_runs_count_as_a_learner_s_storage_and_go_with_the_learner() {
    on_both_ledgers(|| {
        let starts = Starts::new();
        let (server, ledger) = serve_with_ledger(course("tiny", ACCEPTING, 1).path(), &starts.settings());
        let api = &server.api;
        let runs_for = |learner| starts.during(MODEL_RUN, || drop(api.grade("tiny", learner, "a/m", "var 1..2: x;")));
        let delete = |learner| api.send(api.request(Method::DELETE, &format!("/v1/courses/tiny/learners/{learner}")));
        assert_eq!(["ada", "bob"].map(runs_for), [1, 0]);
        assert!(select_number(&ledger, "SELECT MIN(stored_bytes) FROM members") > 4096);
        assert!(delete("ada").status < 300);
        assert_eq!(select_number(&ledger, "SELECT COUNT(*) FROM kept_runs"), 1, "Bob keeps his copy");
        assert!(delete("bob").status < 300);
        assert_eq!(select_number(&ledger, "SELECT COUNT(*) FROM kept_runs"), 0);
        assert_eq!(runs_for("cy"), 1);
    });
}
