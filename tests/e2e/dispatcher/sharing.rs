//! Two dispatchers write to one PostgreSQL ledger at the same time.

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::json;

use super::storage::{QUOTA, file, status_of};
use super::{TINY, course, extend};
use crate::support::database::{fresh_database, run_sql, select_number};
use crate::support::{Fleet, Service, assert_says, eventually};

struct Pair {
    database: String,
    dispatchers: [Service; 2],
    _worker: Service,
}

fn pair(settings: &[(&'static str, &str)]) -> Option<Pair> {
    let mut fleet = Fleet::new()?;
    let database = fresh_database()?;
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    settings.iter().for_each(|(name, value)| fleet.set(name, value));
    let pair = Pair { database, dispatchers: [fleet.dispatcher(), fleet.dispatcher()], _worker: fleet.worker() };
    pair.dispatchers[0].api.publish(course("x").path()).expect(0, &[]);
    Some(pair)
}

#[test]
fn a_dispatcher_that_is_frozen_in_a_transaction_holds_up_nobody() {
    const STALLED: &str = "state = 'idle in transaction' AND query LIKE 'INSERT INTO submissions%'";
    let Some(Pair { database, dispatchers: [mut frozen, other], _worker }) = pair(&[]) else { return };
    let sessions = |condition: &str| {
        let query = format!("SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND {condition}");
        select_number(&database, &query)
    };
    // The first submission is kept in the middle of its transaction until the gate has a row.
    run_sql(
        &database,
        "CREATE TABLE gate (); CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             WHILE NOT EXISTS (SELECT FROM gate) LOOP PERFORM pg_sleep(0.05); END LOOP; RETURN NULL;
         END $$;
         CREATE TRIGGER wait_at_gate AFTER INSERT ON submissions EXECUTE FUNCTION wait_at_gate()",
    );
    let work_of = |learner: &str| json!({"learner": learner, "part": "a/s", "content": format!("x = 1; % {learner}")});
    let frozen_api = frozen.api.clone();
    let id = std::thread::scope(|scope| {
        let cut_off = scope.spawn(|| frozen_api.try_submit("tiny", "key", &work_of("ada")));
        eventually("the transaction", || (sessions("wait_event = 'PgSleep'") == 1).then_some(()));
        frozen.signal(Signal::SIGSTOP);
        run_sql(&database, "INSERT INTO gate DEFAULT VALUES");
        eventually("the statement to end", || (sessions(STALLED) == 1).then_some(()));

        let bobs = other.api.try_submit("tiny", "other key", &work_of("bob"));
        let still_open = sessions(STALLED);
        // Ada's backend tries again, and needs the very rows that the frozen dispatcher holds.
        let adas = other.api.try_submit("tiny", "key", &work_of("ada"));
        frozen.signal(Signal::SIGCONT);
        assert!(bobs.is_some() && still_open == 1, "another learner had to wait for the frozen transaction to end");
        assert_eq!(cut_off.join().unwrap(), None);
        adas.unwrap()
    });
    assert_says(&other.log(), &["had stalled in a transaction"]);
    assert_eq!(frozen.api.only_run("tiny", &id)["grade"]["score"], 0.1);
    assert_eq!(frozen.api.count_submissions("tiny", "ada"), 1);
}

#[test]
fn a_learners_limit_holds_when_requests_race_across_dispatchers() {
    let Some(pair) = pair(&[("GRADEFLEET_DISPATCHER_LEARNER_PER_MINUTE", "5")]) else { return };
    let start = std::sync::Barrier::new(24);
    std::thread::scope(|scope| {
        for number in 0..24 {
            let (api, start) = (&pair.dispatchers[number % 2].api, &start);
            scope.spawn(move || {
                start.wait();
                let reply = api.submit("tiny", "ada", "a/s", format!("x = {number};"), 0);
                assert!([202, 429].contains(&reply.status), "{reply:?}");
            });
        }
    });
    assert_eq!(pair.dispatchers[0].api.count_submissions("tiny", "ada"), 5);
    assert_eq!(select_number(&pair.database, "SELECT COUNT(*) FROM contents"), 5, "a refused file is not kept");
}

#[test]
fn a_learners_quota_holds_when_large_files_race_across_dispatchers() {
    let Some(pair) = pair(&[(QUOTA, "500KiB")]) else { return };
    let start = std::sync::Barrier::new(24);
    std::thread::scope(|scope| {
        for number in 0..24 {
            let (api, start) = (&pair.dispatchers[number % 2].api, &start);
            scope.spawn(move || {
                start.wait();
                let status = status_of(api, "ada", &file(number, 100));
                assert!([202, 413].contains(&status), "{status}");
            });
        }
    });
    let counts = ["COUNT(*) FROM submissions", "COUNT(*) FROM contents", "stored_bytes FROM members"];
    assert_eq!(counts.map(|count| select_number(&pair.database, &format!("SELECT {count}"))), [5, 5, 500 << 10]);
}

#[test]
fn marks_and_totals_stay_right_while_both_dispatchers_change_the_same_learners() {
    let Some(pair) = pair(&[]) else { return };
    let [first, second] = pair.dispatchers.each_ref().map(|dispatcher| &dispatcher.api);
    std::thread::scope(|scope| {
        let senders = (0..6).map(|sender| {
            let api = [first, second][sender % 2];
            scope.spawn(move || {
                for number in 0..30 {
                    let content = format!("x = {};", (number * 7 + sender) % 11);
                    api.submit("tiny", &format!("learner-{}", number % 4), "a/s", content, 120);
                }
            })
        });
        let senders: Vec<_> = senders.collect();
        for points in ["10 - x", "x"].into_iter().cycle() {
            (0..4).for_each(|number| drop(extend(second, &format!("learner-{number}"), "").expect(200, &[])));
            first.publish(course(points).path()).expect(0, &[]);
            crate::support::run(second.command().args(["regrade", "tiny", "--part", "a/s", "--apply"])).expect(0, &[]);
            first.send(first.request(Method::DELETE, &format!("{TINY}/learners/learner-0")));
            if senders.iter().all(|sender| sender.is_finished()) {
                break;
            }
        }
    });
    let count = |query: &str| select_number(&pair.database, query);
    eventually("the last job", || (count("SELECT COUNT(*) FROM jobs") == 0).then_some(()));
    assert_eq!(count("SELECT COUNT(*) FROM submissions WHERE status = 'graded' AND learner <> 'learner-0'"), 132);
    let best = "SELECT learner, COUNT(*), MAX(score) FROM submissions GROUP BY learner";
    let marked = "SELECT s.learner, MAX(s.score), CAST(NULL AS TEXT) FROM submissions s
        JOIN deadline_extensions e ON e.learner = s.learner GROUP BY s.learner";
    for (stored, worked_out) in [
        ("SELECT learner, score, unsettled FROM marks WHERE score IS NOT NULL", marked),
        ("SELECT learner, attempts, score FROM standings", best),
        (
            "SELECT value, total FROM tallies WHERE facet = 'verdict'",
            "SELECT verdict COLLATE \"C\", COUNT(*) FROM submissions GROUP BY 1",
        ),
        (
            "SELECT learner, stored_bytes FROM members WHERE stored_bytes <> 0",
            "SELECT learner, 4096 * COUNT(*) FROM submissions GROUP BY learner",
        ),
        ("SELECT id FROM contents", "SELECT content FROM submissions"),
    ] {
        let differing = format!(
            "SELECT COUNT(*) FROM (({stored} EXCEPT {worked_out}) UNION ({worked_out} EXCEPT {stored})) AS rows"
        );
        assert_eq!(count(&differing), 0, "{stored}");
    }
}
