//! One learner has very many jobs waiting.

use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{TINY, dispatcher_without_worker};
use crate::release::broker::Broker;
use crate::support::database::{run_sql, select_number};
use crate::support::{ACCEPTING, Fleet, Service, eventually, folder};

const BACKLOG: &str = "gradefleet_backlog_jobs";
const INSTANCES: i64 = 30;

fn course(instances: i64) -> TempDir {
    let instances = vec!["{}"; instances as usize].join(", ");
    let definition = format!(
        "format = 1\nid = \"tiny\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\n\
         part = [{{ id = \"m\", kind = \"model\", instances = [{instances}] }}]"
    );
    folder(&[("course.toml", &definition), ("c.mzn", ACCEPTING)])
}

/// With one try, a fault ends a job, so the test can stand in for a worker without running MiniZinc.
fn fleet() -> Option<Fleet> {
    let mut fleet = Fleet::new()?;
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "1");
    Some(fleet)
}

fn end_jobs(broker: &Broker, count: i64) {
    for _ in 0..count {
        let job: Value = serde_json::from_str(&eventually("a job", || broker.take(&broker.queue("solve"))).1).unwrap();
        let finished = json!({"ticket": job["message"]["ticket"], "outcome": {"fault": {"message": "on purpose"}}});
        broker.put("results", &[json!({"version": 1, "message": {"finished": finished}}).to_string()]);
    }
}

fn wait_for_backlog(dispatcher: &Service, jobs: i64) {
    eventually(&format!("{jobs} jobs"), || (dispatcher.api.metric(BACKLOG, "") == jobs as f64).then_some(()));
}

/// Copies a submission whose jobs are all held. It is quicker than the API.
fn copy_submission(ledger: &str, id: &str, numbers: std::ops::Range<i64>) {
    let (first, last) = (numbers.start + 1000, numbers.end + 999);
    let numbers =
        format!("WITH RECURSIVE numbers (n) AS (SELECT {first} UNION ALL SELECT n + 1 FROM numbers WHERE n < {last})");
    run_sql(
        ledger,
        &format!(
            "{numbers} INSERT INTO submissions (id, course, learner, part_id, submitted_at, content, status, run)
             SELECT id || n, course, learner, part_id, submitted_at, content, status, run
             FROM numbers, submissions WHERE id = '{id}';
             {numbers} INSERT INTO jobs (id, lane, state, owner, course, revision, submission, part, run, instance, bytes, due_at)
             SELECT submission || n || SUBSTR(id, 37), lane, 'held', owner, course, revision, submission || n, part, run,
                 instance, bytes, due_at
             FROM numbers, jobs WHERE submission = '{id}'"
        ),
    );
}

/// How much a newly started dispatcher reads of the ledger while `work` goes on: rows of `jobs` on PostgreSQL, and
/// pages of the file on SQLite. Its caches are empty, so even one pass over the held jobs shows.
fn reading_during(dispatcher: &mut Service, ledger: &str, work: impl FnOnce(&Service)) -> i64 {
    let rows_read = || {
        // A connection hands in its statistics as it ends.
        let others = "SELECT COUNT(*) FROM pg_stat_activity
            WHERE datname = current_database() AND pid <> pg_backend_pid()";
        eventually("the connections to end", || (select_number(ledger, others) == 0).then_some(()));
        let rows =
            "SELECT CAST(seq_tup_read + (SELECT SUM(idx_tup_read) FROM pg_stat_user_indexes i WHERE i.relid = t.relid)
            AS BIGINT) FROM pg_stat_user_tables t WHERE relname = 'jobs'";
        select_number(ledger, rows)
    };
    let before = ledger.starts_with("postgres").then(|| {
        run_sql(ledger, "ANALYZE");
        rows_read()
    });
    dispatcher.start();
    dispatcher.wait_for("/readyz");
    work(dispatcher);
    let counters = std::fs::read_to_string(format!("/proc/{}/io", dispatcher.pid())).unwrap();
    dispatcher.end(Signal::SIGTERM);
    let bytes: i64 = counters.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap().parse().unwrap();
    before.map_or(bytes / 4096, |before| rows_read() - before)
}

#[test]
fn a_job_costs_no_more_reading_with_990_models_waiting_than_with_40() {
    let Some(fleet) = fleet() else { return };
    let (mut dispatcher, ledger) = dispatcher_without_worker(&fleet, course(INSTANCES).path());
    let submit = |dispatcher: &Service, learner| dispatcher.api.submit("tiny", learner, "a/m", "", 0).string("id");
    let [_, _, held] = [(); 3].map(|()| submit(&dispatcher, "flood"));
    dispatcher.end(Signal::SIGTERM);
    let broker = Broker::of(&fleet);
    let (mut ended, mut added) = (0, 0);
    let [few, many] = [(3..40, "ada"), (40..990, "bob")].map(|(numbers, neighbour)| {
        let models = numbers.end;
        copy_submission(&ledger, &held, numbers);
        reading_during(&mut dispatcher, &ledger, |dispatcher| {
            // The neighbour's jobs are held behind all of the flood's.
            submit(dispatcher, neighbour);
            submit(dispatcher, "flood");
            end_jobs(&broker, 20);
            (ended, added) = (ended + 20, added + 2);
            dispatcher.api.get("/v1/scaling").expect(200, &[]);
            wait_for_backlog(dispatcher, (models + added) * INSTANCES - ended);
        })
    });
    // A page has room for 60 entries of the smallest index. The margin is for the sweeper's rounds, whose number varies.
    let one_pass = 950 * INSTANCES / if ledger.starts_with("postgres") { 1 } else { 60 };
    assert!(many < few + one_pass * 3 / 4, "{few} were read with 40 waiting, and {many} with 990");
}

#[test]
fn the_totals_of_held_jobs_follow_releases_and_deletions() {
    let Some(mut fleet) = fleet() else { return };
    fleet.set("GRADEFLEET_DISPATCHER_LEARNER_BACKLOG", "3");
    let (dispatcher, ledger) = dispatcher_without_worker(&fleet, course(4).path());
    let (api, broker) = (&dispatcher.api, Broker::of(&fleet));
    let submit = || api.submit("tiny", "ada", "a/m", "12345", 0).status;
    assert_eq!([(); 4].map(|()| submit()), [202, 202, 202, 429]);
    // The first is still waiting while only its last job is left.
    end_jobs(&broker, 3);
    wait_for_backlog(&dispatcher, 9);
    assert_eq!(submit(), 429);
    end_jobs(&broker, 1);
    wait_for_backlog(&dispatcher, 8);
    assert_eq!([submit(), submit()], [202, 429]);
    let total = |column: &str| select_number(&ledger, &format!("SELECT {column} FROM held_jobs"));
    assert_eq!(["jobs", "submissions", "bytes"].map(total), [9, 2, 45]);

    api.send(api.request(Method::DELETE, &format!("{TINY}/learners/ada"))).expect(200, &[]);
    assert_eq!(total("COUNT(*)"), 0);
    wait_for_backlog(&dispatcher, 0);
}

#[test]
fn a_small_model_of_many_instances_is_not_taken_for_a_large_file() {
    let Some(fleet) = fleet() else { return };
    let (dispatcher, ledger) = dispatcher_without_worker(&fleet, course(INSTANCES).path());
    let broker = Broker::of(&fleet);
    dispatcher.api.submit("tiny", "ada", "a/m", "%".repeat(60_000), 0).expect(202, &[]);
    end_jobs(&broker, 3);
    wait_for_backlog(&dispatcher, INSTANCES - 3);
    assert_eq!(select_number(&ledger, "SELECT COUNT(*) FROM jobs WHERE state NOT IN ('held', 'done')"), 3);
}
