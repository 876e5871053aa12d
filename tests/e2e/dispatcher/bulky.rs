//! A submission that is slow to store keeps no ordinary one waiting.

use crate::support::database::{fresh_database, run_sql, select_number};
use crate::support::{Fleet, eventually, folder};

/// Ada's transaction is held at her rows in `table` until Bob has his grade.
fn assert_others_are_graded_while_storing(table: &str, condition: &str, part: &str, content: &str) {
    let (Some(mut fleet), Some(database)) = (Fleet::new(), fresh_database()) else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    let (dispatcher, _worker) = (fleet.dispatcher(), fleet.worker());
    let definition = format!(
        "format = 1\nid = \"tiny\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\npart = [\
         {{ id = \"s\", kind = \"solution\", instances = [{{}}] }},\
         {{ id = \"wide\", kind = \"model\", instances = [{}] }}]",
        ["{}"; 40].join(", ")
    );
    let api = &dispatcher.api;
    api.publish(folder(&[("course.toml", &definition), ("c.mzn", "int: x; output [\"CORRECT\"];")]).path())
        .expect(0, &[]);
    run_sql(
        &database,
        &format!(
            "CREATE TABLE gate (); CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 WHILE NOT EXISTS (SELECT FROM gate) LOOP PERFORM pg_sleep(0.05); END LOOP; RETURN NULL;
             END $$;
             CREATE TRIGGER wait_at_gate AFTER INSERT ON {table} FOR EACH ROW WHEN ({condition})
                 EXECUTE FUNCTION wait_at_gate()"
        ),
    );
    let at_gate = "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    std::thread::scope(|scope| {
        let adas = scope.spawn(|| api.submit("tiny", "ada", part, content, 0));
        eventually("Ada's transaction", || (select_number(&database, at_gate) == 1).then_some(()));
        let bobs = api.submit("tiny", "bob", "a/s", "x = 1;", 120);
        let is_ada_waiting = !adas.is_finished();
        run_sql(&database, "INSERT INTO gate DEFAULT VALUES");
        assert!(is_ada_waiting, "Bob had to wait until Ada's transaction was given up");
        bobs.expect(200, &["correct"]);
        adas.join().unwrap().expect(202, &[]);
    });
}

#[test]
fn others_are_graded_while_a_large_file_is_stored() {
    let file = format!("x = 1; %{}", "-".repeat(100_000));
    assert_others_are_graded_while_storing("contents", "LENGTH(NEW.content) > 100000", "a/s", &file);
}

#[test]
fn others_are_graded_while_a_model_of_many_instances_is_stored() {
    assert_others_are_graded_while_storing("jobs", "NEW.instance = 39", "a/wide", "var 1..1: x;");
}
