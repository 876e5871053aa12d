//! `gradefleet submit` and `submit.py`, which must behave alike.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use gradefleet_testkit::Proxy;

use crate::export::{MODELS_FOR_THE_IDE, Project, course_for_many_models};
use crate::support::{Service, eventually, example_answer, example_course, folder, gradefleet, run};

fn in_a_project(client: fn() -> Command) {
    let server = Service::serve(&example_course(), &[]);
    let (token, link) = (server.api.token_for("example", "ada"), Proxy::to(&server.api.url));
    let (project, home) = (Project::export(&example_course(), "queens", link.url(), &[]), folder(&[]));
    let submit = |arguments: &[&str]| {
        let mut command = client();
        command.args(arguments).current_dir(project.path()).env("XDG_CONFIG_HOME", home.path()).env("NO_PROXY", "*");
        command.env_remove("GRADEFLEET_TOKEN").stdin(std::process::Stdio::null());
        command
    };
    let write_model = |text: &str| std::fs::write(project.path().join("start.mzn"), text).unwrap();
    let handed_in = || server.api.count_submissions("example", "ada");

    run(&mut submit(&[])).expect(2, &["no token"]);
    run(&mut submit(&["--token", "wrong"])).expect(2, &["not known"]);
    run(&mut submit(&["--token", &token, "--part", "nine"])).expect(2, &["no part `nine`", "eight"]);
    run(&mut submit(&["--token", &token, "--part", "eight"])).expect(0, &["queens/eight: incorrect, score 0"]);
    let tokens = home.path().join("gradefleet/tokens.json");
    assert_eq!((handed_in(), tokens.metadata().unwrap().permissions().mode() & 0o777), (1, 0o600));

    write_model(&format!("include \"globals.mzn\";\n{}", example_answer("queens-model-right.mzn")));
    run(&mut submit(&[])).expect(0, &["queens/eight: correct, score 1", "queens/model: correct, score 1"]);
    write_model("int: n; oops");
    run(&mut submit(&[])).expect(2, &["eight was not handed in", "syntax error", "queens/model: model_error"]);
    assert_eq!(handed_in(), 4);

    // The server stores it, but its answer is lost.
    link.mute();
    std::thread::scope(|scope| {
        let retrying = scope.spawn(|| run(&mut submit(&["--part", "model"])));
        eventually("the first attempt", || (handed_in() == 5).then_some(()));
        link.restore();
        retrying.join().unwrap().expect(0, &["trying again", "model_error"]);
    });
    assert_eq!(handed_in(), 5);

    std::fs::write(project.path().join("rules.mzn"), example_answer("queens-model-right.mzn")).unwrap();
    write_model("% include \"_mooc\";\ninclude \"rules.mzn\";");
    run(&mut submit(&["--part", "model", "--solver", "gecode"])).expect(0, &["queens/model: correct"]);
    run(&mut submit(&["--part", "model", "--solver", "other"])).expect(2, &["it offers `gecode`"]);

    // No search ends on this: there are more pigeons than holes.
    write_model("int: n; array[1..30] of var 1..29: q; constraint forall(i, j in 1..30 where i < j)(q[i] != q[j]);");
    let mooc = project.path().join("_mooc");
    let mut settings: serde_json::Value = serde_json::from_slice(&std::fs::read(&mooc).unwrap()).unwrap();
    settings["solutionAssignments"][0]["timeout"] = 1.into();
    std::fs::write(&mooc, settings.to_string()).unwrap();
    run(&mut submit(&["--part", "eight"])).expect(2, &["eight was not handed in", "found no solution"]);
    assert_eq!(handed_in(), 6);
}

fn the_command() -> Command {
    let mut command = gradefleet();
    command.arg("submit");
    command
}

fn the_script() -> Command {
    let mut python = Command::new("python3");
    python.args(["-I", "-S", "submit.py"]);
    python
}

#[test]
fn the_command_hands_a_project_in() {
    in_a_project(the_command);
}

#[test]
fn the_script_hands_a_project_in_with_only_the_standard_library() {
    in_a_project(the_script);
}

#[test]
fn a_model_that_is_right_on_the_server_is_right_from_the_project() {
    let others = [
        // It leaves data undeclared, and its variables are defined or `output_only`.
        r#"int: n; var 2..2: g; array[1..n] of var int: side = [g, g]; int: total :: output_only = 4 * fix(g);
            array[1..n, 0..1] of var int: grid = array2d(1..n, 0..1, [g, g, g, g]); output ["\n----------\n"];"#,
        // Enums of its own, and an objective with no name.
        r#"int: n; enum SIZE = {small, big}; enum ROW = {top, bottom}; array[1..n] of var 2..2: side;
            array[ROW, 0..1] of var big..big: grid; solve maximize sum(grid); output ["Done!"];"#,
    ];
    let course = course_for_many_models();
    let server = Service::serve(course.path(), &[]);
    let token = server.api.token_for("tiny", "ada");
    let home = folder(&[]);
    for form in ["none", "obfuscated"] {
        let project = Project::export(course.path(), "a", &server.api.url, &["--checker", form]);
        let models = if form == "none" { [&MODELS_FOR_THE_IDE[..], &others].concat() } else { others.to_vec() };
        for model in models {
            project.write_model(model);
            for mut client in [the_command(), the_script()] {
                client.args(["--token", &token]).current_dir(project.path());
                let ran = run(client.env("XDG_CONFIG_HOME", home.path()).env("NO_PROXY", "*"));
                ran.expect(0, &["a/s: correct, score 1", "a/m: correct, score 1"]);
            }
        }
    }
}

#[test]
fn one_file_is_sent_from_anywhere_and_only_a_learners_token_is_remembered() {
    let (server, home) = (Service::serve(&example_course(), &[]), folder(&[]));
    let submit = |arguments: &[&str]| {
        let mut command = server.api.command();
        run(command
            .arg("submit")
            .args(arguments)
            .current_dir(example_course().join("answers"))
            .env("XDG_CONFIG_HOME", home.path()))
    };
    submit(&["example", "queens/eight", "queens-eight-right.dzn", "--learner", "bo", "--json"])
        .expect(0, &["\"score\":1.0"]);
    submit(&["example", "queens/eigth", "queens-eight-right.dzn", "--learner", "bo"]).expect(2, &["Did you mean"]);
    submit(&[]).expect(2, &["no project here"]);
    assert!(!home.path().join("gradefleet").exists());
}
