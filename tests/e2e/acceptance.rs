use crate::support::{Fleet, Service, acceptance_course, cases, example_course, grade};

#[test]
fn basic_cases_by_command_line() {
    cases::check("basic", |case, content| grade(&acceptance_course(), &case.part, content));
}

#[test]
fn basic_cases_against_serve() {
    let server = Service::serve(&acceptance_course(), &[]);
    cases::check("basic", |case, content| server.api.grade("acceptance", &case.name, &case.part, content));
}

#[test]
fn basic_cases_against_a_dispatcher_and_two_workers() {
    let Some(fleet) = Fleet::new() else { return };
    let (dispatcher, workers) = (fleet.dispatcher(), [fleet.worker(), fleet.worker()]);
    dispatcher.api.publish(&acceptance_course()).expect(0, &["is current"]);
    cases::check("basic", |case, content| dispatcher.api.grade("acceptance", &case.name, &case.part, content));
    for worker in &workers {
        assert!(worker.api.metric("gradefleet_worker_jobs_total", "") > 0.0);
    }
}

#[test]
fn the_example_answers_are_as_right_as_their_names_say() {
    let server = Service::serve(&example_course(), &[]);
    for file in std::fs::read_dir(example_course().join("answers")).unwrap().map(|entry| entry.unwrap().path()) {
        let name: Vec<&str> = file.file_stem().unwrap().to_str().unwrap().split('-').collect();
        // Programs are handed in with their files' names, by the tests in `programs`.
        if name[1] == "program" {
            continue;
        }
        let grade = server.api.grade("example", "ada", &name[..2].join("/"), std::fs::read(&file).unwrap());
        assert_eq!(grade["verdict"], if name[2] == "right" { "correct" } else { "incorrect" }, "{name:?}: {grade}");
        assert_eq!(grade["score"] == 1.0, name[2] == "right", "{name:?}: {grade}");
    }
}
