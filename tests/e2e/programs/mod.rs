//! Programs through each way in, and hostile ones.

mod hostile;

use gradefleet_testkit::{repository, skip};
use serde_json::{Value, json};

use crate::support::{Fleet, assert_grade, example_answer, example_course, folder, gradefleet, run};

const PART: &str = "knapsack/program";
const ANSWERS: [(&str, &str); 3] = [
    ("python", "knapsack-program-plain.py"),
    ("cpp", "knapsack-program-search.cpp"),
    ("java", "knapsack-program-table.java"),
];

#[track_caller]
fn assert_full_score(grade: &Value) {
    assert!(grade["verdict"] == "correct" && grade["score"] == 1.0, "{grade:#}");
}

#[test]
fn each_language_goes_through_rabbitmq_and_s3_and_a_regrade_runs_nothing_again() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.dispatcher();
    let worker = fleet.worker();
    let api = &dispatcher.api;
    api.publish(&example_course()).expect(0, &[]);
    for (language, file) in ANSWERS {
        // It is too large to travel in its job.
        let content = example_answer(file) + &" \n".repeat(40_000);
        let body = json!({"learner": language, "part": PART, "language": language, "content": content});
        assert_full_score(&api.post("/v1/courses/example/submissions?wait=120", body).json["grade"]);
    }
    let mut submit = api.command();
    submit
        .args(["submit", "--learner", "ada", "example", PART])
        .arg(example_course().join("answers").join(ANSWERS[0].1));
    run(&mut submit).expect(0, &["correct, score 1"]);
    assert_full_score(&api.grade("example", "ada", "knapsack/model", example_answer("knapsack-model-right.mzn")));

    let runs = || worker.api.metric("gradefleet_model_runs_total", "solved");
    let before = runs();
    run(api.command().args(["regrade", "example", "--part", PART])).expect(0, &["0 would change"]);
    assert_eq!((before, runs()), (9.0, 9.0));
}

#[test]
fn the_solvers_for_python_run_in_the_sandbox() {
    let packages = repository().join(".tools/python-solvers");
    if !packages.join("complete").exists() {
        return skip("OR-Tools is not installed; `make test` installs it");
    }
    let settings =
        format!("[languages.python]\nreadable = [{packages:?}]\nenvironment = ['PATH={}/bin']", packages.display());
    let settings = folder(&[("settings.toml", &settings)]);
    let others = ["cpmpy", "highspy", "pulp"].map(|name| repository().join(format!("tests/programs/with_{name}.py")));
    for file in [example_course().join("answers/knapsack-program-cpsat.py")].into_iter().chain(others) {
        let mut grade = gradefleet();
        grade.arg("--config").arg(settings.path().join("settings.toml")).arg("grade").arg(example_course());
        let ran = run(grade.arg(PART).arg(file)).expect(0, &["correct, score 1"]);
        assert!(!ran.stdout.contains("stderr"), "{}", ran.stdout);
    }
}

#[test]
fn an_operator_adds_a_language_and_doctor_tries_each() {
    let shell = "[languages.shell]\nextensions = ['sh']\nrun = ['sh', '{main}']\nsample = 'echo ok'\n\
                 [languages.cobol]\nextensions = ['cob']\nrun = ['no-such-cobol']\n";
    let files = folder(&[
        ("good.toml", shell),
        ("broken.toml", "[languages.cpp]\nreadable = []"),
        ("typo.toml", "[languages.python]\nreadible = []"),
        ("none.sh", "read n _; for _ in $(seq $n); do printf '0 '; done"),
    ]);
    let with = |settings: &str| {
        let mut command = gradefleet();
        command.arg("--config").arg(files.path().join(settings));
        command
    };
    let found = [
        "ok   language python: Python 3",
        "ok   language cpp",
        "ok   language java",
        "ok   language shell",
        "note language cobol",
    ];
    run(with("good.toml").arg("doctor")).expect(0, &found);
    run(with("good.toml").arg("grade").arg(example_course()).arg(PART).arg(files.path().join("none.sh")))
        .expect(0, &["score 0.3"]);
    run(with("broken.toml").arg("doctor")).expect(1, &["FAIL language cpp"]);
    run(with("typo.toml").arg("doctor")).expect(2, &["readible"]);
}

#[test]
fn a_server_that_is_excused_a_layer_still_runs_no_program_without_it_and_publishing_says_so() {
    let excused = [("GRADEFLEET_SANDBOX_DISABLE", "landlock"), ("GRADEFLEET_SANDBOX_ALLOW_MISSING", "landlock")];
    let server = crate::support::Service::serve(&example_course(), &excused);
    server.api.publish(&example_course()).expect(0, &["programs are not run without landlock"]);
    let body = json!({"learner": "ada", "part": PART, "language": "python", "content": example_answer(ANSWERS[0].1)});
    assert_grade(&server.api.post("/v1/courses/example/submissions?wait=120", body).json["grade"], "grader_error", &[]);
}
