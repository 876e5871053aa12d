use std::path::Path;
use std::process::Command;

use gradefleet_testkit::{repository, unique};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{ACCEPTING, assert_says, example_answer, example_course, folder, gradefleet, run, tiny_course};

fn feedback(shared: &TempDir) -> Option<Value> {
    Some(serde_json::from_slice(&std::fs::read(shared.path().join("feedback.json")).ok()?).unwrap())
}

fn coursera(course: &Path, part: &str, shared: &TempDir) -> Command {
    let mut command = gradefleet();
    command.arg("coursera").arg(course).arg("--shared").arg(shared.path()).env("partId", part);
    command
}

#[test]
fn a_part_is_found_by_any_of_its_ids_and_its_grade_is_written() {
    let shared = folder(&[("submission/any name.txt", &example_answer("queens-eight-wrong.dzn"))]);
    for id in ["Qn8xZ", "eight", "queens/eight"] {
        run(&mut coursera(&example_course(), id, &shared)).expect(0, &[]);
        let written = feedback(&shared).unwrap();
        assert_eq!(written["fractionalScore"], 0.0);
        assert_says(written["feedback"].as_str().unwrap(), &["INCORRECT"]);
    }
    run(&mut coursera(&example_course(), "model", &shared)).expect(2, &["several parts", "external_id"]);
    run(&mut coursera(&example_course(), "nope", &shared)).expect(2, &["queens/eight"]);
    assert_eq!(feedback(&shared), None);
}

#[test]
fn a_fault_of_ours_writes_no_score() {
    let shared = folder(&[("submission/submission.sub", "x = 1;"), ("submission/other", ""), ("feedback.json", "{}")]);
    let [silent, sound] =
        ["int: x; output [\"hm\"];", ACCEPTING].map(|text| tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", text)]));
    run(&mut coursera(silent.path(), "s", &shared)).expect(3, &["for staff"]);
    run(coursera(sound.path(), "s", &shared).env("GRADEFLEET_MINIZINC", "missing")).expect(3, &["missing"]);
    run(coursera(sound.path(), "s", &shared).env("GRADEFLEET_SANDBOX_DISABLE", "landlock"))
        .expect(3, &["ALLOW_MISSING"]);
    assert_eq!(feedback(&shared), None);
    run(&mut coursera(sound.path(), "s", &shared)).expect(0, &[]);
    assert_eq!(feedback(&shared).unwrap()["fractionalScore"], 1.0);
}

#[test]
#[ignore = "needs Docker and the image"]
fn the_grader_image_runs_as_coursera_runs_it() {
    let image = unique("grader");
    let docker = |words: &[&str]| run(Command::new("docker").args(words).current_dir(repository()));
    docker(&["build", "--file", "docker/coursera.Dockerfile", "--tag", &image, "examples"]).expect(0, &[]);
    let grade = |part: &str, answer: &str| {
        let shared = folder(&[("submission/submission.sub", &example_answer(answer))]);
        std::fs::set_permissions(shared.path(), std::os::unix::fs::PermissionsExt::from_mode(0o777)).unwrap();
        let place = shared.path().display();
        let flags = format!(
            "run --rm --network none --user 1000 --cap-drop ALL --memory 2g --env PATH= --env partId={part} \
             --volume {place}:/shared --volume {place}/submission:/shared/submission:ro {image}"
        );
        (
            docker(&flags.split_whitespace().collect::<Vec<_>>()).code,
            feedback(&shared).map(|it| it["fractionalScore"].clone()),
        )
    };
    let outcomes = [
        ("Qn8xZ", "queens-eight-right.dzn"),
        ("colouring/model", "colouring-model-right.mzn"),
        ("nope", "queens-eight-right.dzn"),
    ];
    let outcomes = outcomes.map(|(part, answer)| grade(part, answer));
    docker(&["rmi", &image]);
    assert_eq!(outcomes, [(0, Some(1.0.into())), (0, Some(1.0.into())), (2, None)]);
}

#[test]
#[ignore = "needs Docker and the image"]
fn feedback_is_written_although_shared_is_roots_and_no_model_runs_as_root() {
    let name = unique("grader");
    let docker = |words: &str| run(Command::new("docker").args(words.split_whitespace()).current_dir(repository()));
    // MiniZinc is started through this script, which fails for root.
    let files = [
        ("submission/submission.sub", &*example_answer("colouring-model-right.mzn")),
        ("minizinc", "#!/bin/sh\n[ -O /etc/passwd ] || exec /usr/bin/minizinc \"$@\"\n"),
    ];
    let host = folder(&files);
    let set_mode = |file: &str, mode| {
        std::fs::set_permissions(host.path().join(file), std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap()
    };
    set_mode("minizinc", 0o755);
    docker(&format!("build --file docker/coursera.Dockerfile --tag {name} examples")).expect(0, &[]);
    let place = host.path().display();
    let score = |flags: &str| {
        let ran = docker(&format!(
            "run --name {name} --network none --env partId=colouring/model {flags} \
             --volume {place}/minizinc:/usr/bin/not-root:ro --env GRADEFLEET_MINIZINC=/usr/bin/not-root \
             --volume {place}/submission:/shared/submission:ro {name}"
        ));
        let _ = std::fs::remove_file(host.path().join("feedback.json"));
        docker(&format!("cp {name}:/shared/feedback.json {place}"));
        docker(&format!("rm --volumes {name}"));
        feedback(&host).map_or(ran.stderr.into(), |written| written["fractionalScore"].clone())
    };
    // `coursera_autograder grade local` mounts only the submission, with whatever rights the author's file has.
    let as_another_user = score("--user 1000");
    set_mode("submission/submission.sub", 0o600);
    let scores = [as_another_user, score(""), score("--mount type=volume,dst=/shared,volume-nocopy")];
    docker(&format!("rmi {name}"));
    assert_eq!(scores, [1.0; 3]);
}

#[test]
fn a_part_whose_results_are_withheld_is_refused() {
    let shared = folder(&[("submission/submission.sub", "x = 1;")]);
    let exam = crate::support::tiny::course("results = \"by_hand\"");
    run(&mut coursera(exam.path(), "s", &shared)).expect(2, &["withholds its results"]);
    assert_eq!(feedback(&shared), None);
}
