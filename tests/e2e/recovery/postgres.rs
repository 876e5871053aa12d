//! PostgreSQL fails over, or is reached through PgBouncer.

use std::cell::RefCell;

use gradefleet_dispatcher::Ledger;
use gradefleet_testkit::{Failover, PgBouncer, Proxy};
use sqlx::{Connection, Executor, PgConnection};
use tokio::runtime::Runtime;

use super::*;
use crate::support::PATIENCE;
use crate::support::database::{fresh_database, select_number};

/// Counts the other sessions on the database whose names start so.
fn sessions(database: &str, name: &str) -> i64 {
    let others = "datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
    let query = format!("SELECT COUNT(*) FROM pg_stat_activity WHERE {others} AND application_name LIKE '{name}%'");
    select_number(database, &query)
}

/// Plays a dispatcher that stalls with a lock which every writer needs.
fn assert_a_stalled_writer_is_ended(database: &str, dispatchers: &[&Service]) {
    let runtime = Runtime::new().unwrap();
    let mut stalled = runtime.block_on(PgConnection::connect(database)).unwrap();
    let stall = "SET application_name = 'gradefleet writer stalled'; BEGIN; LOCK TABLE distrusted_checkers";
    runtime.block_on(stalled.execute(stall)).unwrap();
    eventually("its end", || dispatchers.iter().any(|each| each.log().contains("had stalled")).then_some(()));
    assert!(runtime.block_on(stalled.execute("COMMIT")).is_err());
}

#[test]
fn a_dispatcher_leaves_a_demoted_primary_for_the_new_one() {
    let (Some(mut fleet), Some(mut database)) = (impatient_fleet(), Failover::start()) else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", database.url());
    let (mut dispatcher, mut worker) = open(&fleet);
    let graded = submit(&dispatcher, "solution", RIGHT);
    assert_correct(&dispatcher, &graded);
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    let waiting = submit(&dispatcher, "twice", QUICK_MODEL);

    let old_primary = database.server_url();
    database.demote();
    wait_for_problem(&dispatcher, "/readyz/intake", "cannot store");
    dispatcher.api.submit("tiny", "eve", "a/solution", RIGHT, 0).expect(503, &["ledger"]);
    assert_correct(&dispatcher, &graded);
    // Its results arrive while they cannot be stored.
    worker.start();
    worker.wait_for("/readyz");
    dispatcher.api.get("/readyz/intake").expect(503, &["cannot store"]);

    database.promote();
    dispatcher.wait_for("/readyz/intake");
    assert_correct(&dispatcher, &submit(&dispatcher, "solution", RIGHT));
    assert_correct(&dispatcher, &waiting);
    assert_eq!(dispatcher.api.count_submissions("tiny", "eve"), 0);
    let new_primary = database.server_url();
    eventually("the listener to follow", || (sessions(&new_primary, "gradefleet listener") == 1).then_some(()));
    eventually("every session to leave", || (sessions(&old_primary, "") == 0).then_some(()));
    assert_a_stalled_writer_is_ended(&new_primary, &[&dispatcher]);
}

/// Two dispatchers start at once on an empty database. Only the first hears from workers.
fn two_dispatchers_grade_through_pgbouncer(settings: &str) {
    let (Some(mut fleet), Some(database)) = (impatient_fleet(), fresh_database()) else { return };
    let Some(pooler) = PgBouncer::start(&database, settings) else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", pooler.url());
    let no_broker = Proxy::to(&fleet.env["GRADEFLEET_AMQP_URL"]);
    no_broker.cut();
    let (first, second) = std::thread::scope(|scope| {
        let second = scope.spawn(|| fleet.start("dispatcher", &[("GRADEFLEET_AMQP_URL", no_broker.url())]));
        (fleet.dispatcher(), second.join().unwrap())
    });
    let _worker = fleet.worker();
    second.api.publish(course().path()).expect(0, &["is current"]);
    std::thread::scope(|scope| {
        for (number, api) in [&first.api, &second.api].repeat(3).into_iter().enumerate() {
            scope.spawn(move || {
                let learner = format!("learner{number}");
                (0..3).for_each(|_| assert_grade(&api.grade("tiny", &learner, "a/solution", RIGHT), "correct", &[]));
                assert_eq!(api.count_submissions("tiny", &learner), 3);
            });
        }
    });
    for log in [first.log(), second.log()] {
        assert!(!log.contains("the ledger") && !log.contains("the database"), "{log}");
    }
    assert_a_stalled_writer_is_ended(&database, &[&first, &second]);

    drop((first, second));
    let left_behind = "SELECT (SELECT COUNT(*) FROM pg_prepared_statements WHERE statement NOT LIKE '%pg_prepared%')
        + (SELECT COUNT(*) FROM pg_listening_channels())
        + (SELECT COUNT(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())
        + (SELECT COUNT(*) FROM pg_settings WHERE name LIKE '%timeout' AND source = 'session')";
    let options = pooler.url().parse::<sqlx::postgres::PgConnectOptions>().unwrap().extra_float_digits(None);
    let pooled_sessions = sessions(&database, "");
    Runtime::new().unwrap().block_on(async {
        // Each open transaction holds another of the pooler's sessions.
        let mut clients = Vec::new();
        for _ in 0..pooled_sessions {
            let mut client = PgConnection::connect_with(&options).await.unwrap();
            client.execute("BEGIN").await.unwrap();
            assert_eq!(sqlx::Row::get::<i64, _>(&client.fetch_one(left_behind).await.unwrap(), 0), 0);
            clients.push(client);
        }
        assert!(!clients.is_empty());
    });
}

#[test]
fn dispatchers_work_through_pgbouncer_in_session_mode() {
    two_dispatchers_grade_through_pgbouncer("pool_mode = session");
}

#[test]
fn dispatchers_work_through_pgbouncer_in_transaction_mode() {
    // Taking the sessions in turn shows at once if anything relies on keeping one.
    two_dispatchers_grade_through_pgbouncer("pool_mode = transaction\nserver_round_robin = 1");
}

#[test]
fn behind_pgbouncer_a_request_is_woken_only_once_its_submission_is_graded() {
    let Some((mut fleet, database)) = impatient_fleet().zip(fresh_database()) else { return };
    let Some(pooler) = PgBouncer::start(&database, "pool_mode = transaction") else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", pooler.url());
    let (dispatcher, mut worker) = open(&fleet);
    let graded = submit(&dispatcher, "solution", RIGHT);
    assert_correct(&dispatcher, &graded);
    assert_eq!(worker.end(Signal::SIGTERM), Some(0));
    let awaited = RefCell::new(vec![submit(&dispatcher, "solution", RIGHT), graded.clone()]);
    let queued = awaited.borrow()[0].clone();

    Runtime::new().unwrap().block_on(async {
        let (sender, mut woken) = tokio::sync::mpsc::unbounded_channel();
        let hear = |key: &str| {
            awaited.borrow_mut().retain(|other| other != key);
            sender.send(key.to_owned()).unwrap();
        };
        let expect_both = async {
            assert_eq!(woken.recv().await, Some(graded));
            worker.start();
            assert_eq!(woken.recv().await, Some(queued));
        };
        let ledger = Ledger::new(pooler.url()).unwrap();
        tokio::select! {
            () = ledger.listen(|| awaited.borrow().clone(), hear) => unreachable!("it listens for ever"),
            in_time = tokio::time::timeout(PATIENCE, expect_both) => in_time.unwrap(),
        }
    });
}
