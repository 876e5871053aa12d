//! A teacher runs a class on `serve` alone, and a learner takes it.

use gradefleet_course::Bundle;
use serde_json::json;

use super::browser::{Browser, ENTER, TAB};
use crate::support::{ADMIN, Api, Service, assert_says, example_answer, example_course, zip};

const NAME: &str = "<img src=x onerror=alert(1)>Eve";
const MARKUP: &str = "<script>alert(1)</script><b>";
const CLASS: [&str; 12] =
    ["ada", "bo", "chen", "dara", "emil", "fatima", "goran", "hana", "ivo", "jun", "kofi", "lena"];
/// Line-ups for `photo/nine`.
const WRONG: [&str; 7] = [
    "pos = [1, 2, 3, 4, 5, 6, 7, 8, 9]; _objective = 8;",
    "pos = [9, 8, 7, 6, 5, 4, 3, 2, 1]; _objective = 8;",
    "pos = [5, 6, 7, 8, 1, 2, 3, 4, 9]; _objective = 18;",
    "pos = [1, 2, 4, 5, 3, 6, 7, 2, 9]; _objective = 12;",
    "pos = [1, 2, 4, 4, 3, 6, 7, 8, 9]; _objective = 12;",
    "pos = [0, 1, 3, 4, 2, 5, 6, 7, 8]; _objective = 12;",
    "pos = [1, 2, 4, 5, 3, 6, 8, 7, 9];",
];
const RIGHT: [&str; 3] = [
    "pos = [1, 2, 4, 7, 3, 8, 6, 9, 5]; _objective = 24;",
    "pos = [1, 2, 4, 5, 3, 8, 6, 7, 9]; _objective = 16;",
    "BEST",
];

fn example_zip(change: impl Fn(&str, String) -> String) -> Vec<u8> {
    let files = Bundle::load(&example_course()).unwrap().files;
    let texts: Vec<(&String, String)> =
        files.iter().map(|(path, bytes)| (path, change(path, String::from_utf8_lossy(bytes).into_owned()))).collect();
    zip(&texts.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect::<Vec<_>>())
}

pub fn sign_in(browser: &Browser, token: &str) {
    browser.sees(&["Your token"]);
    browser.fill("Your token", &format!("{token}{ENTER}"));
}

/// Gives the token of the learner with markup in their name.
fn set_the_course_up(browser: &Browser) -> String {
    browser.inspect("sign-in");
    sign_in(browser, ADMIN);
    browser.sees(&["Register a course"]);
    browser.attach(
        "Zip file",
        "broken.zip",
        example_zip(|_, text| text.replace("int: used;", "int: used; constraint usd > 0;")),
    );
    browser.click("Upload");
    browser.sees(&["The course is refused", "colouring/checker.mzc.mzn\t9\t", "usd"]);
    browser.inspect("refused");

    browser.click("gradefleet");
    let with_markup = |path: &str, text: String| {
        if path.starts_with("queens/checker") {
            text.replace("\"INCORRECT", &format!("\"INCORRECT {MARKUP}"))
        } else {
            text
        }
    };
    browser.attach("Zip file", "course.zip", example_zip(with_markup));
    browser.click("Upload");
    browser.sees(&["is current"]);

    browser.click("People");
    browser.attach("CSV file", "roster.csv", format!("\u{feff}Username;Year\r\n{NAME};1\r\n=cmd();2\r\n"));
    browser.click("Preview");
    browser.sees(&[NAME, "Nothing is stored yet"]);
    browser.click("Make tokens");
    browser.sees(&[NAME, "only this once"]);
    browser.inspect("tokens");
    let token = browser.evaluate("document.querySelector('.token').textContent").as_str().unwrap().to_owned();
    browser.click("Save all 2");
    assert_says(&String::from_utf8(browser.downloaded("example-tokens.csv")).unwrap(), &[&token, "'=cmd()"]);

    browser.click("People");
    browser.fill("Learner", NAME);
    browser.evaluate("document.querySelector('[name=until]').value = '2030-03-09T09:00'");
    browser.click("Extend");
    browser.sees(&["Take back", "Mar 9, 2030, 9:00"]);
    browser.inspect("people");
    token
}

fn the_class_hands_in(api: &Api) {
    let best = example_answer("photo-nine-right.dzn");
    for (number, learner) in CLASS.iter().enumerate() {
        let wrong = WRONG.iter().cycle().skip(number).take(1 + number * 5 % 7).copied();
        let right = (number % 4 != 0).then(|| RIGHT[number % 3].replace("BEST", &best));
        for (attempt, content) in wrong.chain(right.as_deref()).enumerate() {
            let at = jiff::Timestamp::now()
                - jiff::SignedDuration::from_hours(((12 - number).pow(2) / 5 + 7 - attempt) as i64);
            let body = json!({"learner": learner, "part": "photo/nine", "content": content, "submitted_at": at});
            api.post("/v1/courses/example/submissions?wait=120", body).expect(200, &[]);
        }
    }
}

fn a_learner_works(browser: &Browser, token: &str) {
    sign_in(browser, token);
    browser.sees(&[NAME, "Due Mar 9, 2030, 9:00", "GMT+9, with your extension"]);
    browser.click("Download the project");
    assert_says(
        &String::from_utf8_lossy(&browser.downloaded("colouring.zip")),
        &["colouring/_mooc", "colouring/start.mzc.mzn"],
    );

    // By keyboard alone: past the header, to the text, the file and the button.
    browser.click("Eight queens");
    browser.press(&format!("{TAB}{ENTER}{TAB}q = [1, 2, 3, 4, 5, 6, 7, 8]; % {MARKUP}{TAB}{TAB}{ENTER}"));
    browser.sees(&[&format!("INCORRECT {MARKUP}"), &format!("% {MARKUP}")]);
    browser.inspect("markup");

    browser.click("Assignments");
    browser.click("Colour any graph");
    let model = example_answer("colouring-model-right.mzn");
    browser.attach(
        "Or choose a file",
        "model.mzn",
        model.replace("solve", "constraint assert(nodes < 6, \"small\");\nsolve"),
    );
    browser.click("Hand in");
    browser.sees(&["hidden instance 2", "an assertion failed"]);
    assert_says(
        browser.evaluate("document.querySelector('.marked:has(+ .note)').innerText").as_str().unwrap(),
        &["nodes < 6"],
    );
    browser.inspect("feedback");

    // It proves something hard once it has its answer, so the page has to wait.
    browser.click("Try again");
    let pigeons = "array[0..9] of var 1..10: hole; constraint forall(a, b in 0..9 where a < b)(hole[a] != hole[b]) /\\ (used < 3 -> max(hole) < 10);";
    browser.fill(
        "Paste your model",
        &format!(
            "{}{pigeons}",
            model.replace("solve minimize", "solve :: int_search(hole, input_order, indomain_min) minimize")
        ),
    );
    browser.click("Hand in");
    browser.sees(&["hidden instance 2", "points"]);

    for content in [WRONG[0], RIGHT[0], WRONG[3], RIGHT[1], &example_answer("photo-nine-right.dzn")] {
        browser.click("Assignments");
        browser.click("Line up nine people");
        browser.fill("Paste your solution", content);
        browser.click("Hand in");
        browser.sees(&["CORRECT"]);
    }
    browser.click("Try again");
    browser.sees(&["First correct solution", "Top mark", "Best in the class", "Leaderboard", "(you)"]);
    assert_eq!(browser.evaluate("document.querySelectorAll('#history circle').length"), 3);
    browser.inspect("history");
    browser.click("Assignments");
    browser.sees(&["All hidden instances"]);
    browser.inspect("assignments");
}

fn the_teacher_looks_and_regrades(browser: &Browser, token: &str) {
    sign_in(browser, token);
    browser.sees(&["Gradebook"]);
    browser.inspect("overview");
    browser.click("Line up nine people");
    browser.sees(&["ERROR: places … to … are all taken by team …", "Who is stuck", "emil", NAME]);
    browser.inspect("class");

    browser.click("Submissions");
    browser.fill("Learner", &format!("{NAME}{ENTER}"));
    browser.sees(&["queens/eight"]);
    browser.inspect("submissions");
    browser.evaluate("[...document.querySelectorAll('tr')].find(row => row.innerText.includes('model error')).querySelector('a').click()");
    browser.sees(&["For staff only", "small"]);
    assert_eq!(browser.evaluate("document.body.innerText.includes('processing file')"), false);
    browser.inspect("staff-detail");

    browser.click("Overview");
    browser.attach(
        "Zip file",
        "checker.zip",
        zip(&[("queens/checker.mzc.mzn", "int: n; array[int] of int: q; output [\"CORRECT\"];")]),
    );
    browser.click("Upload");
    browser.sees(&["is current"]);
    browser.click("Regrade earlier work");
    browser.fill("Part", "queens/eight");
    browser.click("Start");
    browser.sees(&["not applied yet", "Changes: 1.", NAME]);
    browser.inspect("regrade");
    browser.click("Apply");
    browser.sees(&["applied Graded again"]);

    browser.click("Gradebook");
    browser.click("Download CSV");
    let row = format!("\"{NAME}\",\"\",1,1,\"\",1,\"\",\"\",\"\",4,\"\"\r\n");
    assert_says(&String::from_utf8(browser.downloaded("example-gradebook.csv")).unwrap(), &[&row, "\"'=cmd()\""]);
}

#[test]
fn a_class_is_run_in_chromium() {
    let Some(browser) = Browser::start() else { return };
    let mut server = Service::new("serve", &[]);
    server.start();
    server.wait_for("/readyz");
    let api = &server.api;

    browser.open(&api.url);
    let learner = set_the_course_up(&browser);
    assert_eq!(api.get("/v1/courses/example/extensions").json["extensions"][0]["deadline"], "2030-03-09T00:00:00Z");
    the_class_hands_in(api);
    browser.click("Overview");
    browser.click("Line up nine people");
    browser.sees(&["Who is stuck"]);
    browser.inspect("ordinary-class");
    browser.click("Sign out");
    sign_in(&browser, &api.token_for("example", "bo"));
    browser.sees(&["Your total"]);
    browser.click("Line up nine people");
    browser.sees(&["Leaderboard"]);
    browser.inspect("ordinary-learner");
    browser.click("Sign out");
    a_learner_works(&browser, &learner);
    browser.click("Sign out");
    the_teacher_looks_and_regrades(
        &browser,
        &api.post("/v1/courses/example/tokens", json!({"role": "instructor"})).string("token"),
    );
}
