//! Finding copied models: by the command line, the API and the pages.

use reqwest::Method;
use serde_json::{Value, json};

use crate::pages::browser::Browser;
use crate::pages::journey::sign_in;
use crate::support::Visitor;
use crate::support::database::on_both_ledgers;
use crate::support::tiny::hours;
use crate::support::{ADMIN, Api, Service, folder, gradefleet, run, tiny_course, zip};

const STARTER: &str =
    "int: n = 5;\narray[1..n] of var 1..n: x;\nconstraint forall(i, j in 1..n where i < j)(x[i] != x[j]);\n";
const FIRST: &str = "var 0..n * n: spread = sum(i in 2..n)(abs(x[i] - x[i - 1]));
constraint forall(i in 1..n - 2)(x[i] + 1 != x[i + 2] /\\ (x[i] > 3 -> x[i + 1] < 5));
solve maximize 2 * spread - x[1];\n";
const COPY: &str = "solve maximize gaps * 2 - x[1]; % <b>mine
constraint forall(k in 1..n - 2)(5 > x[1 + k] <- 3 < x[k]);
int: unused = 3;
constraint forall(k in 1..n - 2)(x[k + 2] != 1 + x[k]);
var 0..n * n: gaps = sum([abs(x[k] - x[k - 1]) | k in 2..n]);\n";
const OTHER: &str = "predicate rises(int: at) = x[at] mod 2 = 0 \\/ exists(later in at..n)(x[later] >= x[at]);
constraint count(p in index_set(x))(rises(p)) > 1 /\\ max(x[2..4]) div 2 < x[n] * 3;
solve :: int_search(x, first_fail, indomain_split) satisfy;\n";

fn model(own: &str) -> String {
    format!("{STARTER}{own}")
}

#[test]
fn the_command_ranks_files_however_they_were_saved() {
    let files = folder(&[
        ("starter.mzn", STARTER),
        ("first.mzn", &model(FIRST)),
        ("other.mzn", &model(OTHER)),
        ("idle.mzn", STARTER),
        ("broken.mzn", "constraint ("),
    ]);
    let utf16: Vec<u8> =
        format!("\u{feff}{}", model(COPY).replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(files.path().join("copy.mzn"), utf16).unwrap();
    std::fs::write(files.path().join("other.zip"), zip(&[("main.mzn", OTHER), ("base.mzn", STARTER)])).unwrap();
    let similar =
        |arguments: &str| run(gradefleet().current_dir(files.path()).arg("similar").args(arguments.split(' ')));
    let all = "--starter starter.mzn first.mzn other.mzn idle.mzn copy.mzn broken.mzn first.mzn other.zip";
    let found: Value = serde_json::from_str(&similar(&format!("--json {all}")).expect(0, &[]).stdout).unwrap();
    let mut alike = Vec::from_iter(
        found["pairs"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|pair| pair["score"].as_f64() > Some(0.3))
            .map(|pair| format!("{} {}", pair["a"], pair["b"])),
    );
    alike.sort();
    assert_eq!(alike, [r#""first.mzn" "copy.mzn""#, r#""other.mzn" "other.zip""#]);
    assert_eq!(found["too_short"], json!(["idle.mzn", "broken.mzn"]));
    similar(all)
        .expect(0, &["first.mzn  copy.mzn", "idle.mzn: too short to tell", "never closed", "for a person to weigh"]);
    similar("first.mzn absent.mzn").expect(2, &["absent.mzn"]);
}

fn class() -> Service {
    let course = tiny_course(
        "checker = \"c.mzn\"\nmodel = \"start.mzn\"",
        "",
        &[("c.mzn", "array[1..5] of int: x; output [\"CORRECT\"];"), ("start.mzn", STARTER)],
    );
    let server = Service::serve(course.path(), &[]);
    for (learner, own, hour) in
        [("ada", COPY, -1), ("bo", FIRST, -2), ("chen", OTHER, -3), ("dee", "", -4), ("ada", "syntax error", 0)]
    {
        let body = json!({"learner": learner, "part": "a/m", "content": model(own), "submitted_at": hours(hour)});
        server.api.post("/v1/courses/tiny/submissions?wait=120", body).expect(200, &[]);
    }
    server
}

fn alike(api: &Api) -> Vec<String> {
    let (mut found, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(position) = cursor {
        let page =
            api.get(&format!("/v1/courses/tiny/similarity?part=a/m&limit=1&cursor={position}")).expect(200, &[]).json;
        let pair = Some(&page["pairs"][0]).filter(|pair| pair["score"].as_f64() > Some(0.5));
        found.extend(pair.map(|pair| format!("{} {}", pair["a"].as_str().unwrap(), pair["b"].as_str().unwrap())));
        cursor = page["next"].as_str().map(str::to_owned);
    }
    found.sort();
    found
}

#[test]
fn staff_get_the_pairs_among_the_submissions_that_count_and_outside_models() {
    on_both_ledgers(|| {
        let server = class();
        let (api, marks) = (&server.api, server.api.get("/v1/courses/tiny/marks").text);
        assert_eq!(alike(api), ["bo ada"]);
        api.get("/v1/courses/tiny/similarity?part=a/m").expect(200, &[r#""too_short":["dee"]"#]);
        api.get("/v1/courses/tiny/similarity?part=a/s").expect(422, &["only models"]);

        let outside = |method, body: Vec<u8>| {
            api.send(api.request(method, "/v1/courses/tiny/outside-models/a/2025.zip").body(body))
        };
        outside(Method::PUT, zip(&[("notes.txt", "")])).expect(422, &["`.mzn`"]);
        outside(Method::PUT, Vec::new()).expect(422, &["no constraint"]);
        outside(Method::PUT, zip(&[("replaced.mzn", &model(FIRST))])).expect(204, &[]);
        outside(Method::PUT, zip(&[("x/1.mzn", &model(OTHER)), ("y/1.mzn", "var 1..2: z; solve maximize z;")]))
            .expect(204, &[]);
        assert_eq!(alike(api), ["2025.zip/x/1.mzn chen", "bo ada"]);
        outside(Method::DELETE, Vec::new()).expect(204, &[]);
        assert_eq!(api.get("/v1/courses/tiny/marks").text, marks);

        let pair = api.get("/v1/courses/tiny/similarity?part=a/m").json["pairs"][0].take();
        let ada = Visitor::new(api, &api.token_for("tiny", "ada"));
        let side_by_side = format!(
            "/courses/tiny/similarity/pair?part=a/m&a={}&b={}",
            pair["a_submission"].as_str().unwrap(),
            pair["b_submission"].as_str().unwrap()
        );
        for path in ["/courses/tiny/similarity?part=a/m", &side_by_side] {
            ada.get(path).expect(403, &[]);
        }
        api.send(api.request(Method::DELETE, "/v1/courses/tiny/learners/bo")).expect(200, &[]);
        assert_eq!(alike(api), [""; 0]);
    });
}

#[test]
fn two_models_are_shown_side_by_side_with_what_they_share() {
    let Some(browser) = Browser::start() else { return };
    let server = class();
    browser.open(&format!("{}/courses/tiny/parts/a/m", server.api.url));
    sign_in(&browser, ADMIN);
    browser.sees(&["similar models"]);
    browser.click("similar models");
    browser.sees(&["evidence for a person to weigh", "Too short to tell: 1"]);
    browser.click("Compare");
    browser.sees(&["bo handed in first"]);
    let marked = "[...document.querySelectorAll('.source')].map(side => [...side.querySelectorAll('.shared > span')].map(number => parseInt(number.textContent)))";
    assert_eq!(browser.evaluate(marked), json!([[4, 5, 6], [4, 5, 7, 8]]));
    browser.inspect("similar-pair");

    browser.click("Similar models");
    browser.sees(&["Outside models"]);
    browser.attach("Models or zips", "public.mzn", model(OTHER));
    browser.click("Add");
    browser.sees(&["public.mzn outside"]);
    browser.inspect("similar-models");
    browser.evaluate("document.querySelector('a[href*=outside]').click()");
    browser.sees(&["Added by the staff", "chen"]);
}
