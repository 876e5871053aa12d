//! PostgreSQL fails, or is shared by several dispatchers.

use gradefleet_testkit::Proxy;
use serde_json::json;

use super::*;
use crate::support::database::{fresh_database, run_sql};

/// With the URL of its database.
fn fleet_on_postgres() -> Option<(Fleet, String)> {
    let (mut fleet, database) = (impatient_fleet()?, fresh_database()?);
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    Some((fleet, database))
}

#[track_caller]
fn assert_refuses(dispatcher: &Service) {
    let refusal = dispatcher.api.submit("tiny", "eve", "a/solution", RIGHT, 0).expect(503, &["ledger"]);
    assert!(refusal.headers.contains_key("retry-after"));
}

#[test]
fn without_the_ledger_a_submission_gets_503_and_a_running_job_loses_no_try() {
    let Some((mut fleet, _)) = fleet_on_postgres() else { return };
    let link = fleet.behind_proxy("GRADEFLEET_DATABASE_URL");
    let (mut dispatcher, worker) = open(&fleet);
    let running = submit(&dispatcher, "brief", SLOW_MODEL);
    wait_for_slow_model(&worker);
    for fail in [Proxy::silence, Proxy::cut] {
        fail(&link);
        wait_for_problem(&dispatcher, "/readyz/intake", "ledger");
        assert_refuses(&dispatcher);
        dispatcher.api.get("/healthz").expect(200, &[]);
    }
    link.restore();
    dispatcher.wait_for("/readyz");
    assert_correct(&dispatcher, &running);
    assert_eq!(dispatcher.api.count_submissions("tiny", "eve"), 0);
}

#[test]
fn a_ledger_that_can_only_be_read_is_not_ready_until_it_stores_again() {
    let Some((fleet, database)) = fleet_on_postgres() else { return };
    let (mut dispatcher, _worker) = open(&fleet);
    let name = database.rsplit('/').next().unwrap();
    let set_read_only = |value: &str| {
        let server = database.replace(name, "postgres");
        run_sql(&server, &format!("ALTER DATABASE {name} SET default_transaction_read_only = {value}"));
        run_sql(
            &server,
            &format!("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = '{name}'"),
        );
    };
    set_read_only("on");
    assert_refuses(&dispatcher);
    assert_refuses(&dispatcher);
    // The dispatcher's idle rounds write nothing, and must not pass for a recovery.
    for _ in 0..8 {
        dispatcher.api.get("/readyz/intake").expect(503, &["cannot store"]);
        std::thread::sleep(Duration::from_millis(250));
    }
    set_read_only("off");
    dispatcher.wait_for("/readyz/intake");
    assert_correct(&dispatcher, &submit(&dispatcher, "solution", RIGHT));
}

#[test]
fn a_dispatcher_whose_wait_for_its_turn_to_write_is_broken_off_writes_again() {
    let Some((fleet, database)) = fleet_on_postgres() else { return };
    let (mut dispatcher, _worker) = open(&fleet);
    // Locks a table that only the writer reads, and ends its wait, as `lock_timeout` would.
    run_sql(
        &database,
        "SET statement_timeout = '120s'; LOCK TABLE distrusted_checkers;
         DO $$ BEGIN LOOP
             PERFORM pg_cancel_backend(pid) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid));
             EXIT WHEN FOUND;
             PERFORM pg_sleep(0.05);
         END LOOP; PERFORM pg_sleep(0.2); END $$",
    );
    eventually("the failure", || dispatcher.log().contains("cannot store").then_some(()));
    dispatcher.wait_for("/readyz/intake");
    assert_correct(&dispatcher, &submit(&dispatcher, "solution", RIGHT));
}

#[test]
fn two_dispatchers_share_one_ledger() {
    let Some((fleet, _)) = fleet_on_postgres() else { return };
    let no_broker = Proxy::to(&fleet.env["GRADEFLEET_AMQP_URL"]);
    no_broker.cut();
    // Both find the database empty. Only the first can send jobs and store results.
    let (first, second) = std::thread::scope(|scope| {
        let second = scope.spawn(|| fleet.start("dispatcher", &[("GRADEFLEET_AMQP_URL", no_broker.url())]));
        (fleet.dispatcher(), second.join().unwrap())
    });
    let _worker = fleet.worker();
    second.api.publish(course().path()).expect(0, &["is current"]);
    assert_grade(&second.api.grade("tiny", "ada", "a/twice", QUICK_MODEL), "correct", &[]);
    assert_eq!([&first, &second].map(|it| it.api.metric("gradefleet_grades_total", "")), [1.0, 0.0]);

    no_broker.restore();
    let body = json!({"learner": "bob", "part": "a/solution", "content": RIGHT});
    let send_all =
        |to: &Service| (0..10).map(|key| to.api.try_submit("tiny", &key.to_string(), &body).unwrap()).collect();
    let (ids, repeats): (Vec<String>, Vec<String>) = std::thread::scope(|scope| {
        let repeats = scope.spawn(|| send_all(&second));
        (send_all(&first), repeats.join().unwrap())
    });
    assert_eq!(ids, repeats);
    drop(first);
    ids.iter().for_each(|id| assert_correct(&second, id));
    assert_eq!(second.api.count_submissions("tiny", "bob"), ids.len());
}
