//! The stored marks follow all that they rest on.

use reqwest::Method;

use crate::server::Server;
use crate::support::database::{run_sql, select_number};
use crate::support::tiny::{TINY, extend, points_course as course};
use crate::support::{Api, eventually, run, tiny_course};

fn listed_score(api: &Api) -> Option<f64> {
    api.get(&format!("{TINY}/marks")).expect(200, &[]).json["marks"][0]["score"].as_f64()
}

#[test]
fn a_mark_is_stored_with_each_grade_extension_and_regrade() {
    let server = Server::serve(course("x").path(), &[]);
    let ledger = server.ledger_url.clone();
    let api = &server.api;
    let stored_points =
        || select_number(&ledger, "SELECT CAST(COALESCE(SUM(ROUND(score * 10)), -1) AS BIGINT) FROM marks");
    api.grade("tiny", "ada", "a/s", "x = 4;");
    assert_eq!(stored_points(), -1, "it is late");
    extend(api, "ada", "").expect(200, &[]);
    assert_eq!(stored_points(), 4);
    api.grade("tiny", "ada", "a/s", "x = 6;");
    assert_eq!(stored_points(), 6);
    api.publish(course("x + 1").path()).expect(0, &[]);
    run(api.command().args(["regrade", "tiny", "--apply"])).expect(0, &[]);
    assert_eq!(stored_points(), 7);

    run_sql(&ledger, "UPDATE marks SET score = 0.25");
    assert_eq!(listed_score(api), Some(0.25), "the listing reads the table");
    api.get(&format!("{TINY}/gradebook.csv")).expect(200, &["0.25"]);
    api.send(api.request(Method::DELETE, &format!("{TINY}/extensions/a/ada"))).expect(204, &[]);
    assert_eq!(stored_points(), -1);
}

#[test]
fn a_moved_deadline_counts_at_once_and_is_then_stored() {
    let due_in = |year: u32| {
        let checker = "int: x; output [\"CORRECT MARK=\\(x)\"];";
        tiny_course(
            &format!("checker = \"c.mzn\"\ndeadline = {year}-01-01T00:00:00Z"),
            "marks = [3]",
            &[("c.mzn", checker)],
        )
    };
    let server = Server::serve(due_in(2020).path(), &[]);
    let ledger = server.ledger_url.clone();
    let api = &server.api;
    let third = api.grade("tiny", "ada", "a/s", "x = 1;")["score"].as_f64();
    assert_eq!(listed_score(api), None);
    api.publish(due_in(2099).path()).expect(0, &[]);
    assert_eq!(listed_score(api), third);
    let stored = || select_number(&ledger, "SELECT COUNT(score) FROM marks");
    eventually("the mark to be stored", || (stored() == 1).then_some(()));
    assert_eq!(listed_score(api), third, "every digit is kept");
}
