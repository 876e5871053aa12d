//! One bad report, revision or restart spoils nothing else.

use nix::sys::signal::Signal;

use super::course;
use crate::support::database::{fresh_database, run_sql, select_number};
use crate::support::{Service, assert_says, eventually};

#[test]
fn a_result_that_the_ledger_refuses_ends_as_a_fault_and_holds_up_no_other() {
    let Some(database) = fresh_database() else { return };
    let settings = [("GRADEFLEET_DATABASE_URL", database.as_str()), ("GRADEFLEET_DISPATCHER_TRIES", "2")];
    let server = Service::serve(course("x").path(), &settings);
    let api = &server.api;
    run_sql(&database, "ALTER TABLE runs ADD CHECK (verdict <> 'incorrect')");
    let refused = api.submit("tiny", "ada", "a/s", "x = -1;", 120).expect(200, &["grader_error"]).string("id");
    assert_says(api.only_run("tiny", &refused)["staff_detail"].as_str().unwrap(), &["could not be stored"]);
    assert_eq!(api.grade("tiny", "bob", "a/s", "x = 10;")["score"], 1.0);
}

#[test]
fn a_course_that_cannot_be_read_does_not_stop_the_scaling() {
    let Some(database) = fresh_database() else { return };
    let server = Service::serve(course("x").path(), &[("GRADEFLEET_DATABASE_URL", &database)]);
    let damaged = r#"INSERT INTO revisions (course, id, manifest, status, faults, published_at)
            VALUES ('new', 'r', 'damaged', 'accepted', '[]', 0);
        INSERT INTO courses (id, current_revision, edition, outline) SELECT 'new', 'r', 'e', outline FROM courses"#;
    run_sql(&database, damaged);
    server.api.get("/v1/scaling").expect(200, &["workers"]);
    server.api.get("/v1/courses/new/submissions").expect(500, &[]);
}

#[test]
fn restarting_serve_publishes_its_folder_only_if_that_has_changed() {
    let folder = course("x");
    let mut server = Service::serve(folder.path(), &[]);
    let score_after_restart = |server: &mut Service| {
        server.end(Signal::SIGTERM);
        server.start();
        server.wait_for("/readyz");
        server.api.grade("tiny", "ada", "a/s", "x = 1;")["score"].take()
    };
    let serve_checker_of =
        |points| std::fs::copy(course(points).path().join("c.mzn"), folder.path().join("c.mzn")).unwrap();
    assert_eq!(score_after_restart(&mut server), 0.1);
    assert_eq!(server.api.get("/v1/courses/tiny/audit").json["entries"].as_array().unwrap().len(), 1);
    server.api.publish(course("x + 1").path()).expect(0, &[]);
    assert_eq!(score_after_restart(&mut server), 0.2);
    serve_checker_of("x + 2");
    assert_eq!(score_after_restart(&mut server), 0.3);
    serve_checker_of("x");
    assert_eq!(score_after_restart(&mut server), 0.1, "going back to an earlier state is a change too");
}

#[test]
fn a_migration_that_has_to_be_tried_again_keeps_no_lock() {
    let Some(database) = fresh_database() else { return };
    run_sql(&database, "CREATE TABLE marks ()");
    let mut server = Service::new("serve", &[("GRADEFLEET_DATABASE_URL", &database)]);
    server.start();
    eventually("the failure", || server.log().contains("trying again").then_some(()));
    run_sql(&database, "DROP TABLE marks");
    server.wait_for("/readyz");
    let locks = "SELECT COUNT(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database
        WHERE locktype = 'advisory' AND datname = current_database()";
    eventually("the lock to be released", || (select_number(&database, locks) == 0).then_some(()));
}

#[test]
fn an_id_that_no_learner_can_have_is_simply_not_found() {
    let server = Service::serve(course("x").path(), &[]);
    let id: String = (0..1500).map(|number| (number * 7919 % 10_007).to_string()).collect();
    let delete =
        |path: &str| server.api.send(server.api.request(reqwest::Method::DELETE, &format!("/v1/courses/tiny/{path}")));
    delete(&format!("learners/{id}")).expect(200, &["\"submissions\":0"]);
    delete(&format!("extensions/a/{id}")).expect(404, &[]);
    server.api.get("/v1/courses/tiny/tokens?learner=a%00").expect(200, &[]);
}

#[test]
fn a_dispatcher_stops_at_a_newer_ledger_and_does_not_start_on_one() {
    let folder = course("x");
    let (mut server, ledger) = super::serve_with_ledger(folder.path(), &[]);
    run_sql(
        &ledger,
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
         SELECT 9999, 'later', success, checksum, 0 FROM _sqlx_migrations WHERE version = 1",
    );
    for times in 1..=2 {
        eventually("it to stop", || (!server.is_running()).then_some(()));
        let log = server.log();
        let reasons = log.lines().filter(|line| line.starts_with("error:") && line.contains("9999"));
        assert_eq!(reasons.count(), times, "{log}");
        server.start();
    }
}
