//! A term for credit: a roster, late work, an exam, an appeal and the export.

use serde_json::json;

use super::browser::{Browser, ENTER, TAB};
use super::journey::sign_in;
use crate::support::tiny::hours;
use crate::support::{ADMIN, Service, assert_says, eventually, zip};

const CHECKER: &str = "int: coins; output [if check(coins = 4, \"\\(coins) is not the least number of coins\") then \"CORRECT\" else \"INCORRECT\" endif];";
const STATEMENT: &str = "# Making change\n\nPay **38 cents** with as few `coins` as you can. See [the till](till.txt).\n\n\
    | Coin | Cents |\n|---|--:|\n| Small | 1 |\n| Large | 25 |\n\n<b>Work alone.</b>";
const ROSTER: &str = "Student,ID,SIS User ID,SIS Login ID,Section\n    Points Possible,,,,\n\
    \"Lovelace, Ada\",11,s101,ada,Monday\n\"Ørsted, Bo\",12,s102,bo,Friday\n\"Wu, Chen\",13,s103,chen,Friday\n";

fn definition(exam_opens: i64) -> String {
    let [due, late, opens, closes] = [-2, 22, exam_opens, 3].map(hours);
    format!(
        r#"format = 1
id = "term"
name = "Modelling 101"
[[assignment]]
id = "week1"
name = "Week 1"
checker = "coins.mzn"
statement = "week1.md"
handouts = ["till.txt"]
deadline = {due}
late = [{{ until = {late}, credit = 0.5 }}]
part = [{{ id = "change", name = "Making change", kind = "solution", weight = 10, instances = [{{}}] }},
        {{ id = "report", name = "A short report", kind = "manual", weight = 5 }}]
[[assignment]]
id = "exam"
name = "Final exam"
checker = "coins.mzn"
opens = {opens}
closes = {closes}
results = "by_hand"
attempts = 1
part = [{{ id = "model", name = "A model of change", kind = "model", weight = 20, instances = [{{}}] }}]
"#
    )
}

fn shown_token(browser: &Browser) -> String {
    browser.sees(&["only this once"]);
    browser.evaluate("document.querySelector('.token').textContent").as_str().unwrap().to_owned()
}

fn switch_to(browser: &Browser, token: &str) {
    browser.click("Sign out");
    sign_in(browser, token);
    browser.sees(&["Modelling 101"]);
}

/// Gives the tokens of a learner, an assistant and an instructor.
fn the_term_begins(browser: &Browser) -> [String; 3] {
    sign_in(browser, ADMIN);
    browser.sees(&["Register a course"]);
    let files =
        [("course.toml", &*definition(1)), ("coins.mzn", CHECKER), ("week1.md", STATEMENT), ("till.txt", "1 2 10 25")];
    browser.attach("Zip file", "term.zip", zip(&files));
    browser.fill("Verify it", " ");
    browser.click("Upload");
    browser.sees(&["not current yet"]);
    browser.inspect("term-verified");
    browser.click("Make it current");
    browser.sees(&["is current"]);

    browser.click("People");
    browser.attach("CSV file", "canvas.csv", ROSTER);
    browser.click("Preview");
    browser.sees(&["Learners in the file: 3", "Ørsted, Bo"]);
    browser.inspect("term-roster");
    browser.click("Make tokens");
    let learner = shown_token(browser);
    let [assistant, instructor] = [("Grace", "assistant"), ("Alan", "instructor")].map(|(name, role)| {
        browser.click("People");
        browser.fill("Their name", name);
        browser.fill("Role", role);
        browser.click("Add");
        shown_token(browser)
    });
    browser.click("People");
    browser.sees(&["Grace, assistant", "Wu, Chen"]);
    browser.inspect("term-people");
    [learner, assistant, instructor]
}

fn a_learner_is_late(browser: &Browser) {
    assert_eq!(browser.evaluate("document.body.innerText.includes('exam')"), false);
    browser.click("Making change");
    browser.sees(&["38 cents", "<b>Work alone.</b>", "int: coins", "Late work earns 50%"]);
    browser.inspect("term-statement");
    browser.click("the till");
    assert_eq!(browser.downloaded("till.txt"), b"1 2 10 25");
    browser.fill("Paste your solution", "coins = 5; % a guess");
    browser.click("Hand in");
    browser.sees(&["5 is not the least"]);
    browser.click("Edit and hand in again");
    browser.sees(&["Your attempts"]);
    assert_eq!(browser.evaluate("document.querySelector('textarea').value"), "coins = 5; % a guess");
    browser.evaluate("document.querySelector('textarea').value = 'coins = 4;'");
    browser.click("Hand in");
    browser.sees(&["100%"]);
    browser.click("Assignments");
    browser.click("A short report");
    browser.attach("Or choose a file", "report.pdf", b"%PDF-1.7\n\xff\x00");
    browser.click("Hand in");
    browser.sees(&["staff will mark it"]);
    browser.click("Assignments");
    browser.sees(&["5 of 15 points", "With late credit", "not marked yet"]);
}

fn a_learner_sits_the_exam(browser: &Browser) {
    assert_eq!(browser.evaluate("document.querySelector('h2').innerText"), "Final exam");
    browser.click("A model of change");
    browser.sees(&["1 of 1 left"]);
    browser.fill("Paste your model", "var 5..9: coins; % the fewest\nsolve minimize coins;");
    browser.click("Hand in");
    browser.sees(&["Its result is withheld"]);
    assert_eq!(browser.evaluate("document.querySelector('.keyword').innerText"), "var");
    browser.inspect("term-withheld");
    browser.click("Try again");
    browser.sees(&["You have used all your attempts", "result withheld"]);
    browser.inspect("term-exam");
}

fn an_assistant_upholds_an_appeal(browser: &Browser) {
    browser.click("Gradebook");
    browser.sees(&["Wu, Chen", "not marked yet"]);
    browser.inspect("term-gradebook");
    browser.fill("Name, id or number", &format!("love{ENTER}"));
    eventually("the search", || (browser.evaluate("document.querySelectorAll('tbody tr').length") == 1).then_some(()));
    browser.click("Lovelace");
    for (name, part, typed, total) in [
        ("A short report", "week1/report", format!("80{TAB}Clear."), "9 of 35 points"),
        ("A model of change", "exam/model", format!("75{TAB}Only the bound was wrong."), "24 of 35 points"),
    ] {
        browser.click(&format!("Set the mark for {name}"));
        browser.evaluate(&format!("document.querySelector('[data-part=\"{part}\"] [name=percent]').focus()"));
        browser.press(&format!("{typed}{ENTER}"));
        browser.sees(&[total]);
    }
    browser.inspect("term-learner");
    browser.click("Audit log");
    browser.sees(&["assistant Grace", "exam/model to 0.75"]);
    browser.inspect("term-audit");
}

#[test]
fn a_term_is_run_in_chromium() {
    let Some(browser) = Browser::start() else { return };
    let mut server = Service::new("serve", &[]);
    server.start();
    server.wait_for("/readyz");
    browser.open(&server.api.url);
    let [learner, assistant, instructor] = the_term_begins(&browser);
    let on_time = json!({"learner": "12", "part": "week1/change", "content": "coins = 4;", "submitted_at": hours(-3)});
    server.api.post("/v1/courses/term/submissions?wait=120", on_time).expect(200, &[]);
    switch_to(&browser, &learner);
    a_learner_is_late(&browser);

    switch_to(&browser, &instructor);
    browser.click("Settings");
    browser.inspect("term-settings");
    browser.fill("File of the course", "course.toml");
    browser.attach("New file", "course.toml", definition(-1));
    browser.click("Replace");
    browser.sees(&["is current"]);
    switch_to(&browser, &learner);
    a_learner_sits_the_exam(&browser);

    switch_to(&browser, &instructor);
    browser.inspect("term-overview");
    browser.fill("cannot be undone", " ");
    browser.click("Release the results");
    browser.sees(&["Results released"]);
    switch_to(&browser, &assistant);
    an_assistant_upholds_an_appeal(&browser);
    browser.click("Gradebook");
    browser.fill("Layout", "For Canvas");
    browser.click("Download CSV");
    assert_says(
        &String::from_utf8(browser.downloaded("term-gradebook.csv")).unwrap(),
        &[
            "Points Possible,,,,,15,20",
            "\"Lovelace, Ada\",11,\"s101\",\"\",\"Monday\",9,15\r\n",
            "\"Friday\",10,\"\"\r\n",
        ],
    );
    switch_to(&browser, &learner);
    browser.sees(&["24 of 35 points", "The staff set this mark", "Only the bound was wrong."]);
    browser.inspect("term-home");
}
