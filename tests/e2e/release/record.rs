//! Makes the fixtures with a release's binary. `scripts/record-release` runs these.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gradefleet_course::ContentHash;
use jiff::Timestamp;
use nix::sys::signal::Signal;
use reqwest::Method;
use serde_json::{Value, json};

use super::broker::{Broker, fetch_submission, fill_bucket};
use super::course::{self, COURSE, LOST_DATA, MODEL};
use super::exchange::{Exchange, Request};
use super::fixture::{Recording, copy_folder, sqlite_url};
use super::stored::{apply_staged_regrade, wait_for_regrade, wait_until_all_is_graded};
use super::term::record::Term;
use super::{released_program, surface};
use crate::support::database::{run_sql, select_number};
use crate::support::receiver::{HOSTS, Receiver};
use crate::support::{ADMIN, Api, Fleet, Service, eventually, folder, run};

const ON_TIME: &str = "2024-02-20T09:00:00Z";
const LAST_DAY: &str = "2024-03-01T09:00:00Z";
const LATE: &str = "2024-03-03T09:00:00Z";
const GRADEBOOK_OPTIONS: [&str; 5] =
    ["", "?score=best&late=false", "?score=latest", "?late=true", "?score=latest&late=true"];

fn destination() -> PathBuf {
    std::env::var_os("GRADEFLEET_TEST_RECORD_INTO").expect("scripts/record-release names the folder").into()
}

fn write_lines(path: &Path, lines: impl IntoIterator<Item = String>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, lines.into_iter().map(|line| line + "\n").collect::<String>()).unwrap();
}

#[test]
#[ignore = "scripts/record-release runs it"]
fn record_the_surface() {
    let program = released_program();
    let fleet = Fleet::new().unwrap();
    let description = fleet.start_program(&program, "dispatcher", &[]).api.get("/openapi.json").json;
    write_lines(&destination().join("openapi.json"), [format!("{description:#}")]);
    write_lines(&destination().join("commands.txt"), surface::commands(&program, &[]));
    write_lines(&destination().join("metrics.txt"), surface::metrics(&program).unwrap());
}

#[test]
#[ignore = "scripts/record-release runs it"]
fn record_a_ledger() {
    let program = released_program();
    let data = folder(&[]);
    let blobs = data.path().join("blobs");
    let receiver = Receiver::by_path();
    let mut fleet = Fleet::new().unwrap();
    fleet.set("GRADEFLEET_DATA_DIR", data.path().to_str().unwrap());
    fleet.set("GRADEFLEET_DISPATCHER_TRIES", "1");
    // No job may be sent twice while the queues are being copied.
    fleet.set("GRADEFLEET_DISPATCHER_SILENCE", "600s");
    fleet.set(HOSTS, &receiver.host);
    let postgres_url = fleet.env.get("GRADEFLEET_DATABASE_URL");
    let into = destination().join(if postgres_url.is_some() { "postgres" } else { "sqlite" });

    let mut server = fleet.start_program(&program, "serve", &[]);
    let mut class = Class { api: server.api.clone(), recording: Recording::default(), submissions: Vec::new() };
    class.publish("{1}");
    class.enrol();
    class.hand_in_work();
    class.regrade_three_times();
    let mut term = Term::teach(&server.api);
    class.owe_a_webhook_call(&receiver);
    class.fail_for_lack_of_a_file(&mut server, &blobs);
    server.end(Signal::SIGTERM);
    let ledger_url = postgres_url.cloned().unwrap_or_else(|| sqlite_url(data.path()));
    term.forget_the_failed_run(&ledger_url);

    // From here on a dispatcher has the ledger. It has no worker, so what is handed in waits.
    fill_bucket(&fleet, &blobs);
    let broker = Broker::of(&fleet);
    let mut dispatcher = fleet.start_program(&program, "dispatcher", &[]);
    dispatcher.wait_for("/readyz");
    class.api = dispatcher.api.clone();
    class.leave_work_waiting(&broker, &blobs);
    term.leave_work_waiting(&dispatcher.api);
    eventually("each job to be sent, unless it is held", || {
        let unsent = select_number(&ledger_url, "SELECT COUNT(*) FROM jobs WHERE state NOT IN ('sent', 'held')");
        (unsent == 0).then_some(())
    });
    let requests = [class.api_requests(), class.page_requests(), term.requests()].concat();
    class.recording.replies = requests.into_iter().map(|request| Exchange::record(&class.api, request)).collect();
    dispatcher.end(Signal::SIGTERM);
    class.recording.recorded_at = Timestamp::now();

    let copied_blobs = into.join("data/blobs");
    copy_folder(&blobs, &copied_blobs);
    match postgres_url {
        Some(url) => write_lines(&into.join("ledger.sql"), dump(url)),
        None => {
            // Deleted rows must not linger in the file.
            run_sql(&ledger_url, "VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
            fs::copy(data.path().join("ledger.sqlite"), into.join("data/ledger.sqlite")).unwrap();
        }
    }

    let mut job_count = 0;
    for lane in ["check", "solve"] {
        let jobs = broker.take_all(lane);
        job_count += jobs.len();
        for name in jobs.iter().filter_map(|job| stored_content_name(job)) {
            fetch_submission(&fleet, &name, &copied_blobs);
        }
        broker.put(lane, &jobs);
        write_lines(&into.join(format!("queues/{lane}.jsonl")), jobs);
    }
    let _worker = fleet.start_program(&program, "worker", &[("GRADEFLEET_WORKER_HEARTBEAT", "200ms")]);
    let reports = broker.take_reports(job_count);
    broker.put("results", &reports);
    write_lines(&into.join("queues/results.jsonl"), reports);

    dispatcher.start();
    dispatcher.wait_for("/readyz");
    wait_until_all_is_graded(&class.api);
    apply_staged_regrade(&class.api, COURSE, &class.recording.ids["staged regrade"]);
    class.recording.final_gradebooks =
        class.gradebook_requests().into_iter().map(|request| Exchange::record(&class.api, request)).collect();
    class.recording.term = Some(term.finish());
    write_lines(&into.join("recording.json"), [serde_json::to_string_pretty(&class.recording).unwrap()]);
}

fn stored_content_name(job: &str) -> Option<String> {
    let job: Value = serde_json::from_str(job).unwrap();
    job["message"]["work"]["grade"]["stored_content"]["name"].as_str().map(str::to_owned)
}

/// Gives the lines of a dump that any client can load: it has no `COPY`, and none of psql's own commands.
fn dump(url: &str) -> Vec<String> {
    let sql = run(Command::new("pg_dump").args(["--inserts", "--no-owner", "--no-privileges", url])).expect(0, &[]);
    let mut lines = Vec::new();
    // A value may have empty lines, which must stay.
    let mut is_in_string = false;
    for line in sql.stdout.lines() {
        let is_filler = line.is_empty() || line.starts_with("--") || line.starts_with('\\');
        if is_in_string || !is_filler {
            is_in_string ^= line.matches('\'').count() % 2 == 1;
            lines.push(line.to_owned());
        }
    }
    lines
}

/// The story of one class, told through the release's API.
struct Class {
    api: Api,
    recording: Recording,
    /// Each submission's request, to be repeated under its idempotency key.
    submissions: Vec<Request>,
}

impl Class {
    fn publish(&mut self, accepted: &str) {
        let reply = course::publish(&self.api, "numbers", &course::files("numbers", accepted), 120).expect(200, &[]);
        self.recording.ids.insert("current revision".into(), reply.string("revision"));
    }

    fn enrol(&mut self) {
        let tokens = format!("{COURSE}/tokens");
        for (holder, body) in [
            ("instructor", json!({"role": "instructor"})),
            ("backend", json!({"role": "backend"})),
            ("ada", json!({"role": "learner", "learner": "ada"})),
            ("idle", json!({"role": "learner", "learner": "idle"})),
            ("revoked", json!({"role": "learner", "learner": "bob"})),
        ] {
            let made = self.api.post(&tokens, body).expect(201, &[]);
            self.recording.tokens.insert(holder.into(), made.string("token"));
            if holder == "revoked" {
                let revoke = self.api.request(Method::DELETE, &format!("{tokens}/{}", made.string("id")));
                self.api.send(revoke).expect(204, &[]);
            }
        }
        self.recording.tokens.insert("admin".into(), ADMIN.into());
        for holder in ["admin", "instructor", "ada"] {
            let form = format!("token={}", self.recording.tokens[holder]);
            let reply = Request::new("POST", "/session").body(form).send(&self.api).expect(303, &[]);
            let cookie = reply.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap();
            self.recording.cookies.insert(holder.into(), cookie.into());
        }
        // The second is for somebody who has neither a token nor any work.
        for learner in ["eve", "absent"] {
            let grant = self.api.request(Method::PUT, &format!("{COURSE}/extensions/pick/{learner}"));
            self.api.send(grant.json(&json!({"deadline": "2024-03-08T12:00:00Z"}))).expect(200, &[]);
        }
    }

    fn request(&self, holder: &str, method: &str, path: &str) -> Request {
        Request::new(method, &format!("{COURSE}{path}")).token(&self.recording.tokens[holder])
    }

    /// Submits under a key made of the case's name, and asserts the status that the submission reaches.
    fn submit(&mut self, case: &str, holder: &str, body: Value, status: &str) {
        let request =
            self.request(holder, "POST", "/submissions").header("idempotency-key", &case.replace(' ', "-")).body(body);
        let id = request.send(&self.api).string("id");
        let wait = if status == "queued" { 0 } else { 120 };
        assert_eq!(self.api.get(&format!("{COURSE}/submissions/{id}?wait={wait}")).string("status"), status, "{case}");
        self.recording.ids.insert(case.into(), id);
        self.submissions.push(request);
    }

    fn hand_in_work(&mut self) {
        for (case, learner, part, content, time) in [
            ("right", "ada", "pick/one", "x = 1;", ON_TIME),
            ("wrong after right", "ada", "pick/one", "x = 9;", LAST_DAY),
            ("regraded", "bob", "pick/one", "x = 2;", ON_TIME),
            ("checker error", "cy", "pick/one", "x = 0;", ON_TIME),
            ("late with the same content", "cy", "pick/one", "x = 1;", LATE),
            ("staged", "Zoë O'Neil", "pick/one", "x = 3; % déjà vu", ON_TIME),
            ("extended", "eve", "pick/one", "x = 1;", LATE),
            ("unreadable", "eve", "least/z", "z = [", ON_TIME),
            ("part marks", "bob", "least/z", "z = 4;", ON_TIME),
            ("model", "ada", "copy/model", MODEL, ON_TIME),
            ("half right model", "bob", "copy/model", "int: n; var 3..3: y; solve satisfy;", ON_TIME),
        ] {
            self.submit(case, "backend", work(learner, part, content, time), "graded");
        }
        self.submit("by a learner", "ada", json!({"part": "least/z", "content": "z = 2;"}), "graded");
        self.api.submit("numbers", "cy", "least/z", b"z = 5; % caf\xe9, in Latin-1", 120).expect(200, &[]);
    }

    fn start_regrade(&mut self, case: &str, part: &str) -> String {
        let id = self.api.post(&format!("{COURSE}/regrades"), json!({"part": part})).expect(202, &[]).string("id");
        self.recording.ids.insert(format!("{case} regrade"), id.clone());
        id
    }

    fn regrade_three_times(&mut self) {
        for (case, accepted, decision) in
            [("applied", "{1, 2}", Some("apply")), ("discarded", "{9}", Some("discard")), ("staged", "{1, 2, 3}", None)]
        {
            self.publish(accepted);
            let id = self.start_regrade(case, "pick/one");
            wait_for_regrade(&self.api, COURSE, &id);
            if let Some(decision) = decision {
                self.api.post(&format!("{COURSE}/regrades/{id}/{decision}"), json!({})).expect(200, &[]);
            }
        }
    }

    /// One webhook is left with a call that it has refused for now, and another is disabled.
    fn owe_a_webhook_call(&mut self, receiver: &Receiver) {
        let webhooks = format!("{COURSE}/webhooks");
        let register = |status| self.api.post(&webhooks, json!({"url": receiver.url(&format!("/{status}"))}));
        self.recording.webhook_secret = register(503).expect(201, &[]).string("secret");
        register(410).expect(201, &[]);
        self.submit("owed to a webhook", "backend", work("eve", "least/z", "z = 2;", LAST_DAY), "graded");
        eventually("both webhooks to be called", || {
            let listed = self.api.get(&webhooks).json["webhooks"].take();
            (listed[0]["last_error"].is_string() && listed[1]["disabled"] == true).then_some(())
        });
    }

    fn fail_for_lack_of_a_file(&mut self, server: &mut Service, blobs: &Path) {
        let blob = blobs.join(ContentHash::of(LOST_DATA.as_bytes()).to_string());
        // The restart empties the worker's cache.
        server.end(Signal::SIGTERM);
        fs::remove_file(&blob).unwrap();
        server.start();
        server.wait_for("/readyz");
        self.submit("failed", "backend", work("bob", "copy/seven", "y = 7;", ON_TIME), "failed");
        fs::write(&blob, LOST_DATA).unwrap();
    }

    fn leave_work_waiting(&mut self, broker: &Broker, blobs: &Path) {
        let wrong_model = "int: n; var 9..9: y; solve satisfy;";
        // A learner may have three jobs for models in the broker, so the fourth is held in the ledger.
        for (case, learner, part, content) in [
            ("waiting right", "fay", "pick/one", "x = 3;"),
            ("waiting wrong", "gus", "pick/one", "x = 9;"),
            ("waiting model", "fay", "copy/model", MODEL),
            ("waiting held model", "fay", "copy/model", wrong_model),
        ] {
            let time = if content == wrong_model { LAST_DAY } else { ON_TIME };
            self.submit(case, "backend", work(learner, part, content, time), "queued");
        }

        let mut message = work("hal", "copy/seven", "y = 7;", ON_TIME);
        message["version"] = 1.into();
        message["course"] = "numbers".into();
        message["token"] = self.recording.tokens["backend"].as_str().into();
        broker.submit(&message, "backend.grades", "hal-1");
        let id = eventually("the message to be stored", || {
            let listing = self.api.get(&format!("{COURSE}/submissions?learner=hal"));
            listing.json["submissions"][0]["id"].as_str().map(str::to_owned)
        });
        self.recording.ids.insert("waiting with a reply".into(), id);

        let files = course::files("second", "{1}");
        let revision = course::publish(&self.api, "second", &files, 0).expect(202, &[]).string("revision");
        self.recording.ids.insert("inspected revision".into(), revision);
        // The dispatcher has put these in the bucket, and the fixture keeps all blobs in its folder.
        for (_, text) in files {
            fs::write(blobs.join(ContentHash::of(text.as_bytes()).to_string()), text).unwrap();
        }
        self.start_regrade("running", "least/z");
    }

    fn gradebook_requests(&self) -> Vec<Request> {
        GRADEBOOK_OPTIONS.map(|options| self.request("backend", "GET", &format!("/gradebook.csv{options}"))).into()
    }

    fn api_requests(&self) -> Vec<Request> {
        let ids = &self.recording.ids;
        let mut paths: Vec<String> = [
            "/submissions",
            "/submissions?limit=2",
            "/submissions?learner=ada",
            "/submissions?part=copy/model",
            "/submissions?status=queued",
            "/submissions?status=failed",
            "/submissions?verdict=correct",
            "/submissions?checker_error=true",
            "/regrades",
            "/tokens",
            "/tokens?learner=ada",
            "/extensions",
            "/webhooks",
        ]
        .map(str::to_owned)
        .into();
        let cursor = self.api.get(&format!("{COURSE}/submissions?limit=2")).string("next");
        paths.push(format!("/submissions?limit=2&cursor={cursor}"));
        paths.push(format!("/revisions/{}", ids["current revision"]));
        for (case, id) in ids {
            if case.ends_with("regrade") {
                paths.extend([format!("/regrades/{id}"), format!("/regrades/{id}/changes")]);
            } else if !case.ends_with("revision") {
                paths.push(format!("/submissions/{id}/runs"));
            }
        }
        let mut requests: Vec<Request> = paths.iter().map(|path| self.request("instructor", "GET", path)).collect();

        let own = format!("/submissions/{}", ids["right"]);
        let anothers = format!("/submissions/{}", ids["regraded"]);
        for holder in self.recording.tokens.keys() {
            for path in [&own, &anothers, &format!("{own}/runs"), "/extensions", "/tokens", "/gradebook.csv"] {
                requests.push(self.request(holder, "GET", path));
            }
        }
        requests.push(self.request("ada", "GET", "/submissions"));
        requests.push(
            Request::new("GET", &format!("/v1/courses/second/revisions/{}", ids["inspected revision"])).token(ADMIN),
        );
        requests.extend(self.gradebook_requests());
        requests.extend(self.submissions.iter().cloned());
        requests.push(self.submissions[0].clone().body(work("ada", "pick/one", "x = 5;", ON_TIME)));
        requests.push(self.request("instructor", "POST", &format!("/regrades/{}/apply", ids["discarded regrade"])));
        requests.push(self.request("instructor", "POST", &format!("/regrades/{}/discard", ids["applied regrade"])));
        requests
    }

    /// Asks for every route of the pages. The forms lack their key, so they are refused and change nothing.
    fn page_requests(&self) -> Vec<Request> {
        let ids = &self.recording.ids;
        let regrade = format!("/regrades/{}", ids["staged regrade"]);
        let submission = format!("/submissions/{}", ids["right"]);
        let file = format!("{submission}/file");
        let revision = format!("/revisions/{}", ids["current revision"]);
        let page = |method, path: &str| Request::new(method, &format!("/courses/numbers{path}"));

        let mut signed_in =
            vec![Request::new("GET", "/"), Request::new("POST", "/session/end"), Request::new("POST", "/courses")];
        let of_course =
            ["", "/parts/least/z", "/projects/least", "/submissions", "/gradebook.csv", "/people", "/regrades"];
        signed_in.extend(
            of_course.into_iter().chain([&*regrade, &submission, &file, &revision]).map(|path| page("GET", path)),
        );
        signed_in.extend(
            ["", "/parts/least/z", "/roster", "/extensions", "/regrades", &regrade].map(|path| page("POST", path)),
        );

        let open = [
            "/",
            "/assets/style.css",
            "/assets/script.js",
            "/assets/icon.svg",
            "/healthz",
            "/readyz",
            "/readyz/intake",
        ];
        let mut requests: Vec<Request> = open.map(|path| Request::new("GET", path)).into();
        requests.push(page("GET", ""));
        requests.push(Request::new("POST", "/session").body(format!("token={}", self.recording.tokens["ada"])));
        for cookie in self.recording.cookies.values() {
            requests.extend(signed_in.iter().map(|request| request.clone().header("cookie", cookie)));
        }
        requests
    }
}

fn work(learner: &str, part: &str, content: &str, submitted_at: &str) -> Value {
    json!({"learner": learner, "part": part, "content": content, "submitted_at": submitted_at})
}
