use serde_json::json;

use crate::support::{ACCEPTING, Fleet, Service, assert_grade, eventually, folder, gradefleet, run, tiny_course};

/// A course of that many learners with one deadline a day ago, and one in that many seconds.
pub fn course_due_in(seconds: i64, learners: u32) -> tempfile::TempDir {
    let assignment = |id, seconds| {
        let deadline = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(seconds);
        let part = "part = [{ id = \"m\", kind = \"model\", instances = [{}] }, { id = \"s\", kind = \"solution\", instances = [{}] }]";
        format!("[[assignment]]\nid = \"{id}\"\nchecker = \"c.mzn\"\ndeadline = {deadline:.0}\n{part}\n")
    };
    let definition = format!(
        "format = 1\nid = \"due\"\nlearners = {learners}\n{}{}",
        assignment("old", -86_400),
        assignment("a", seconds)
    );
    folder(&[("course.toml", &definition), ("c.mzn", ACCEPTING)])
}

#[test]
fn more_workers_are_wanted_before_a_deadline_and_earlier_deadlines_say_how_many() {
    let settings = [
        ("GRADEFLEET_SCALING_HOLD", "0s"),
        ("GRADEFLEET_SCALING_MAX_WORKERS", "9999"),
        ("GRADEFLEET_SCALING_TOKEN", "scaler"),
    ];
    let server = Service::serve(course_due_in(30 * 86_400, 10_000).path(), &settings);
    let (api, scaler) = (&server.api, server.api.with_token("scaler"));
    scaler.get("/v1/scaling").expect(200, &["\"workers\":1,"]);
    scaler.get("/v1/courses/due/submissions").expect(401, &[]);
    let instructor = api.post("/v1/courses/due/tokens", json!({"role": "instructor"})).string("token");
    api.with_token(&instructor).get("/v1/scaling").expect(403, &[]);

    let wanted = |seconds| {
        api.publish(course_due_in(seconds, 10_000).path()).expect(0, &[]);
        scaler.get("/v1/scaling").expect(200, &["due/a is due in 10 min for 10000 learners"]).json["workers"]
            .as_f64()
            .unwrap()
    };
    let assumed = wanted(600);
    assert!(
        assumed > 5.0
            && api.metric("gradefleet_workers_wanted", "") == assumed
            && api.metric("gradefleet_scaling_reason", "deadline") == 1.0
    );
    // At the last deadline, ten learners sent twenty each in its last minutes.
    let then = jiff::Timestamp::now() - jiff::SignedDuration::from_secs(86_400 + 400);
    for number in 0..200 {
        let body = json!({"learner": (number % 10).to_string(), "part": "old/s", "content": "", "submitted_at": then});
        api.post("/v1/courses/due/submissions", body).expect(202, &[]);
    }
    assert!(wanted(590) > 10.0 * assumed);
}

#[test]
fn a_backlog_wants_workers_up_to_the_maximum() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.start("dispatcher", &[("GRADEFLEET_SCALING_MAX_WORKERS", "3")]);
    let worker = fleet.worker();
    dispatcher.api.publish(course_due_in(-1, 1).path()).expect(0, &[]);
    drop(worker);
    (0..200).for_each(|number| drop(dispatcher.api.submit("due", &number.to_string(), "a/m", "", 0)));
    dispatcher.api.get("/v1/scaling").expect(200, &["\"workers\":3,", "is the maximum"]);
}

#[test]
fn one_learners_300_models_want_only_the_slots_that_they_may_use() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.start("dispatcher", &[("GRADEFLEET_SCALING_HOLD", "0s")]);
    let worker = fleet.worker();
    dispatcher.api.publish(course_due_in(-1, 1).path()).expect(0, &[]);
    drop(worker);
    let wanted_after = |learners: &[String]| {
        learners.iter().for_each(|learner| drop(dispatcher.api.submit("due", learner, "a/m", "", 0).expect(202, &[])));
        dispatcher.api.get("/v1/scaling").json["workers"].as_u64().unwrap()
    };
    // Three slots are two workers.
    assert_eq!(wanted_after(&vec!["flood".to_owned(); 300]), 2);
    assert!(wanted_after(&Vec::from_iter((0..100).map(|number| number.to_string()))) > 2);
}

#[test]
fn with_no_minimum_a_publishing_wants_a_worker_and_idleness_none() {
    let Some(fleet) = Fleet::new() else { return };
    let settings = [("GRADEFLEET_SCALING_HOLD", "0s"), ("GRADEFLEET_SCALING_MIN_WORKERS", "0")];
    let dispatcher = fleet.start("dispatcher", &settings);
    let api = &dispatcher.api;
    let wait_until_wanted =
        |workers: u64| eventually("that number", || (api.get("/v1/scaling").json["workers"] == workers).then_some(()));
    wait_until_wanted(0);
    let course = tiny_course("checker = \"c.mzn\"", "", &[("c.mzn", ACCEPTING)]);
    run(api.command().args(["course", "publish", "--wait", "0"]).arg(course.path())).expect(2, &["no worker"]);
    api.get("/v1/scaling").expect(200, &["\"workers\":1,", "a publishing"]);
    let _worker = fleet.worker();
    wait_until_wanted(0);
}

#[test]
fn a_small_worker_leaves_a_large_model_to_the_pool_that_has_the_memory() {
    let Some(fleet) = Fleet::new() else { return };
    let dispatcher = fleet.dispatcher();
    let settings = [("GRADEFLEET_WORKER_MEMORY", "1GiB"), ("GRADEFLEET_WORKER_OTHER_POOLS_MEMORY_LIMIT", "2GiB")];
    let small = fleet.start("worker", &settings);
    let course = tiny_course("checker = \"c.mzn\"\nmemory_limit = \"2GiB\"", "", &[("c.mzn", ACCEPTING)]);
    let published = dispatcher.api.publish(course.path()).expect(0, &[]);
    assert!(!published.stderr.contains("warning"), "{}", published.stderr);
    let id = dispatcher.api.submit("tiny", "ada", "a/m", "var 1..1: x;", 0).string("id");
    eventually("the job to be handed back", || {
        (small.api.metric("gradefleet_worker_jobs_total", "released") > 0.0).then_some(())
    });
    let _large = fleet.start("worker", &[("GRADEFLEET_WORKER_MEMORY", "4GiB")]);
    assert_grade(&dispatcher.api.only_run("tiny", &id)["grade"], "correct", &[]);
}

#[test]
fn simulate_prints_each_scaler_and_draws_a_picture() {
    let scratch = folder(&[]);
    let file = scratch.path().join("s.svg");
    let mut simulate = gradefleet();
    run(simulate.args(["simulate", "--learners", "200", "--shape", "ramp", "--svg"]).arg(&file))
        .expect(0, &["gradefleet", "queue length", "fixed", "oracle"]);
    assert_eq!(std::fs::read_to_string(file).unwrap().matches("<polyline").count(), 10);
}
