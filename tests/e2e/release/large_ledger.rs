//! A large ledger of the release is migrated, once undisturbed and once killed part-way.

use std::time::{Duration, Instant};

use gradefleet_testkit::{service, unique};
use nix::sys::signal::Signal;
use reqwest::Method;

use super::course::{self, COURSE};
use super::exchange::Request;
use super::fixture::{Fixture, copy_folder};
use crate::support::database::{fresh_database, run_sql};
use crate::support::{Service, folder};

const SUBMISSIONS_PER_LEARNER: u64 = 50;
/// The time is a figure to read, so this only ends a migration that hangs.
const TIMEOUT: Duration = Duration::from_secs(1800);

fn learner_count() -> u64 {
    let submissions = std::env::var("GRADEFLEET_TEST_SUBMISSIONS").map_or(1_000_000, |text| text.parse().unwrap());
    u64::div_ceil(submissions, SUBMISSIONS_PER_LEARNER)
}

/// Adds submissions in the released schema, each with content of its own. They copy the grade of a right answer for
/// the learners with even numbers, and of a wrong one for the others.
fn add_submissions(fixture: &Fixture) {
    let learners = learner_count();
    let last = learners * SUBMISSIONS_PER_LEARNER - 1;
    let right = fixture.id("right");
    let wrong = fixture.id("wrong after right");
    let content = match fixture.database_url.starts_with("postgres") {
        true => "convert_to('x = 1; % ' || id, 'UTF8')",
        false => "CAST('x = 1; % ' || id AS BLOB)",
    };
    fixture.run_sql(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < {last})
         INSERT INTO submissions (id, course, learner, part, submitted_at, idempotency_key, request_hash, status, run,
             verdict, score, mistake)
         SELECT '018dc000-0000-7000-8000-' || (100000000000 + n), course, 'bulk-' || (n % {learners}), part,
             submitted_at + n, 'bulk-' || n, request_hash, status, 1, verdict, score, mistake
         FROM numbers CROSS JOIN submissions
         WHERE id IN ('{right}', '{wrong}') AND (id = '{right}') = (n % {learners} % 2 = 0);

         INSERT INTO contents (submission, content) SELECT id, {content} FROM submissions WHERE learner LIKE 'bulk-%';

         INSERT INTO runs (submission, run, revision, graded_at, verdict, score, checker_errored, grade, seconds, mistake)
         SELECT s.id, 1, r.revision, r.graded_at, r.verdict, r.score, 0, r.grade, r.seconds, r.mistake
         FROM submissions s CROSS JOIN runs r
         WHERE s.learner LIKE 'bulk-%' AND r.submission IN ('{right}', '{wrong}') AND r.run = 1 AND r.verdict = s.verdict;

         INSERT INTO standings (course, part, learner, attempts, solved, score, seed)
         SELECT course, part, learner, COUNT(*), CAST(MAX(score) AS BIGINT), MAX(score), MIN(id)
         FROM submissions WHERE learner LIKE 'bulk-%' GROUP BY course, part, learner;

         UPDATE tallies SET total = (
             SELECT COUNT(*) FROM submissions s WHERE s.part = tallies.part AND s.verdict = tallies.value
         ) WHERE facet = 'verdict' AND part = 'pick/one';

         ANALYZE;"
    ));
}

/// Starts the server, and gives the time until it takes submissions.
fn start_and_time(server: &mut Service) -> Duration {
    let started = Instant::now();
    server.start();
    while server.api.try_send(server.api.request(Method::GET, "/readyz")).is_none_or(|reply| reply.status != 200) {
        assert!(server.is_running(), "the server ended");
        assert!(started.elapsed() < TIMEOUT, "the migration hangs");
        std::thread::sleep(Duration::from_millis(100));
    }
    started.elapsed()
}

fn assert_whole(fixture: &Fixture, server: &Service) {
    let learners = learner_count();
    let marks = course::marks(&server.api);
    for number in 0..learners {
        let expected = if number.is_multiple_of(2) { "1" } else { "0" };
        assert_eq!(marks.get(&format!("bulk-{number}")).map(String::as_str), Some(expected), "bulk-{number}");
    }
    for learner in [0, learners / 2, learners - 1] {
        let listing = server.api.get(&format!("{COURSE}/submissions?learner=bulk-{learner}&limit=100"));
        let submissions = listing.json["submissions"].as_array().unwrap();
        assert_eq!(submissions.len() as u64, SUBMISSIONS_PER_LEARNER);
        let id = submissions[0]["id"].as_str().unwrap();
        let file = Request::new("GET", &format!("/courses/numbers/submissions/{id}/file"));
        let file = file.header("cookie", &fixture.recording.cookies["instructor"]).send(&server.api);
        assert_eq!(file.text, format!("x = 1; % {id}"));
    }
    assert_eq!(server.api.grade("numbers", "bulk-1", "pick/one", "x = 1;")["verdict"], "correct");
}

/// `copy` is a server on a copy of the fixture's ledger. Its time says when the other is part-way.
fn migrate_twice(database: &str, fixture: &Fixture, mut copy: Service) {
    let submissions = learner_count() * SUBMISSIONS_PER_LEARNER;
    let whole = start_and_time(&mut copy);
    println!("\n{database}: {submissions} submissions were migrated in {whole:.1?}.");
    assert_whole(fixture, &copy);
    drop(copy);

    let mut server = fixture.server();
    let killed_after = whole / 3;
    server.start();
    std::thread::sleep(killed_after);
    server.end(Signal::SIGKILL);
    // A request could not tell: `serve` keeps it waiting until the migration is over.
    assert!(!server.log().contains("listening"), "the migration was over before the kill; use more submissions");
    let rest = start_and_time(&mut server);
    println!("{database}: killed after {killed_after:.1?}, and ready {rest:.1?} after the next start.");
    assert_whole(fixture, &server);
}

#[test]
#[ignore = "takes minutes; `make test-upgrade` runs it"]
fn sqlite_is_migrated_even_if_killed_part_way() {
    let fixture = Fixture::on(None);
    add_submissions(&fixture);
    let data = folder(&[]);
    copy_folder(fixture.data_folder(), data.path());
    let mut copy = fixture.server();
    copy.command.env("GRADEFLEET_DATA_DIR", data.path());
    migrate_twice("SQLite", &fixture, copy);
}

#[test]
#[ignore = "takes minutes; `make test-upgrade` runs it"]
fn postgres_is_migrated_even_if_killed_part_way() {
    let Some(url) = fresh_database() else { return };
    let fixture = Fixture::on(Some(url.clone()));
    add_submissions(&fixture);
    let (address, original) = url.rsplit_once('/').unwrap();
    let name = unique("ledger");
    run_sql(&service("GRADEFLEET_TEST_POSTGRES_URL").unwrap(), &format!("CREATE DATABASE {name} TEMPLATE {original}"));
    let mut copy = fixture.server();
    copy.command.env("GRADEFLEET_DATABASE_URL", format!("{address}/{name}"));
    migrate_twice("PostgreSQL", &fixture, copy);
}
