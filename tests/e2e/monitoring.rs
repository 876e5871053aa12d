//! The dashboards and the alert rules, on a real Prometheus.

use std::process::{Child, Command, Stdio};

use gradefleet_testkit::{free_port, repository, skip};
use reqwest::Method;
use serde_json::Value;

use crate::scaling::course_due_in;
use crate::support::receiver::{HOSTS, Receiver};
use crate::support::{ACCEPTING, Api, Fleet, Service, eventually, folder, run};

const RULES: &str = include_str!("../../config/alerts.yml");

pub fn has_prometheus() -> bool {
    Command::new("promtool")
        .arg("--version")
        .output()
        .map_err(|_| skip("Prometheus is not installed; `make test` installs it"))
        .is_ok()
}

struct Prometheus {
    process: Child,
    api: Api,
    _home: tempfile::TempDir,
}

impl Prometheus {
    /// It has the alert rules, with no time to wait before they fire.
    fn watching(service: &Service) -> Self {
        let target = service.api.url.trim_start_matches("http://");
        let settings = format!(
            "{{ global: {{ scrape_interval: 3s, evaluation_interval: 1s }}, rule_files: [alerts.yml],
               scrape_configs: [{{ job_name: g, static_configs: [{{ targets: ['{target}'] }}] }}] }}"
        );
        let rules = Vec::from_iter(RULES.lines().filter(|line| !line.trim().starts_with("for:"))).join("\n");
        let home = folder(&[("prometheus.yml", &settings), ("alerts.yml", &rules)]);
        let address = format!("127.0.0.1:{}", free_port());
        let mut command = Command::new("prometheus");
        command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address", &address]);
        let process = command.current_dir(home.path()).stderr(Stdio::null()).spawn().unwrap();
        Self { process, api: Api::new(&format!("http://{address}")), _home: home }
    }

    fn finds(&self, query: &str) -> bool {
        let request = self.api.request(Method::GET, "/api/v1/query").query(&[("query", query)]);
        let Some(reply) = self.api.try_send(request) else { return false };
        assert_ne!(reply.status, 400, "{query}: {}", reply.text);
        reply.json["data"]["result"].get(0).is_some()
    }

    fn fires(&self, alert: &str) -> bool {
        self.finds(&format!("ALERTS{{alertname=\"Gradefleet{alert}\", alertstate=\"firing\"}}"))
    }
}

impl Drop for Prometheus {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn dashboard_queries() -> Vec<String> {
    let mut queries = Vec::new();
    for file in std::fs::read_dir(repository().join("config/dashboards")).unwrap() {
        let dashboard: Value = serde_json::from_slice(&std::fs::read(file.unwrap().path()).unwrap()).unwrap();
        let targets =
            dashboard["panels"].as_array().unwrap().iter().flat_map(|panel| panel["targets"].as_array().unwrap());
        queries.extend(
            targets.map(|it| it["expr"].as_str().unwrap().replace("$course", ".+").replace("$__rate_interval", "5m")),
        );
    }
    queries
}

#[test]
fn the_dashboards_are_what_grafanas_sdk_makes() {
    let python = repository().join(".tools/grafana-sdk/bin/python");
    if !python.exists() {
        return skip("Grafana's SDK is not installed; `make test` installs it");
    }
    let made = folder(&[]);
    run(Command::new(python).arg(repository().join("config/dashboards.py")).arg(made.path())).expect(0, &[]);
    let difference = run(Command::new("diff").arg("-r").arg(repository().join("config/dashboards")).arg(made.path()));
    assert_eq!(difference.code, 0, "run `make dashboards`:\n{}", difference.stdout);
}

#[test]
fn the_alerts_fire_when_they_should() {
    if has_prometheus() {
        run(Command::new("promtool").args(["test", "rules"]).arg(repository().join("tests/alerts.yml")))
            .expect(0, &["SUCCESS"]);
    }
}

#[test]
fn every_dashboard_query_finds_something_in_a_real_run() {
    if !has_prometheus() {
        return;
    }
    let part = |id, keys| format!("{{ id = \"{id}\", kind = \"model\", instances = [{{}}], {keys} }}");
    let parts = [part("small", "memory_limit = \"128MiB\""), part("unsolved", "solver = \"missing\"")].join(", ");
    let definition = format!(
        "format = 1\nid = \"c\"\n[[assignment]]\nid = \"a\"\nchecker = \"c.mzn\"\ndeadline = 2099-01-01T00:00:00Z\npart = [{parts}]"
    );
    let course = folder(&[("course.toml", &definition), ("c.mzn", ACCEPTING)]);
    let work_dir = folder(&[]);
    let settings = [
        ("GRADEFLEET_DISPATCHER_LEARNER_PER_MINUTE", "3"),
        ("GRADEFLEET_DISPATCHER_TRIES", "2"),
        ("GRADEFLEET_SANDBOX_WORK_DIR", work_dir.path().to_str().unwrap()),
    ];
    let server = Service::serve(course.path(), &settings);

    let prometheus = Prometheus::watching(&server);

    server.api.grade("c", "ada", "a/small", "var 1..1: x;");
    server.api.grade("c", "dan", "a/small", "var 1..1: x; % again");
    assert_eq!(["solved", "reused"].map(|outcome| server.api.metric("gradefleet_model_runs_total", outcome)), [1.0; 2]);
    server.api.grade("c", "ada", "a/small", "var 1..1: x; array[1..400000000] of var 0..1: y;");
    server.api.grade("c", "ada", "a/unsolved", "var 1..1: x;");
    // With nowhere to run, a job is tried again.
    work_dir.close().unwrap();
    server.api.grade("c", "cy", "a/small", "var 2..2: x;");
    eventually("a refusal", || (server.api.submit("c", "bob", "a/small", "", 0).status == 429).then_some(()));
    let queries = dashboard_queries();
    assert!(queries.len() > 10);
    for query in queries {
        eventually(&query, || prometheus.finds(&query).then_some(()));
        assert!(!query.contains("assignment") || query.contains("by (course, assignment"), "{query}");
    }
}

#[test]
fn each_alert_has_a_runbook() {
    let runbooks = std::fs::read_to_string(repository().join("docs/runbooks.md")).unwrap();
    let alerts = Vec::from_iter(RULES.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")));
    assert_eq!(alerts, Vec::from_iter(runbooks.lines().filter_map(|line| line.strip_prefix("## "))));
    assert!(alerts.iter().all(|alert| RULES.contains(&format!("runbooks.md#{}\n", alert.to_lowercase()))));
}

#[test]
fn each_real_outage_fires_its_alert() {
    let Some(mut fleet) = Fleet::new().filter(|_| has_prometheus()) else { return };
    let Some(database) = crate::support::database::fresh_database() else { return };
    fleet.set("GRADEFLEET_DATABASE_URL", &database);
    fleet.set(HOSTS, "127.0.0.1");
    fleet.set("GRADEFLEET_SCALING_HOLD", "1s");
    let [database, broker, store] =
        ["GRADEFLEET_DATABASE_URL", "GRADEFLEET_AMQP_URL", "GRADEFLEET_S3_ENDPOINT"].map(|url| fleet.behind_proxy(url));
    let (dispatcher, _worker) = (fleet.dispatcher(), fleet.worker());
    let (api, prometheus) = (&dispatcher.api, Prometheus::watching(&dispatcher));
    eventually("a sound fleet", || {
        prometheus.finds("sum(gradefleet_dependency_up) == 3 unless on () ALERTS").then_some(())
    });
    let wait_for = |alert| eventually(alert, || prometheus.fires(alert).then_some(()));

    let receiver = Receiver::by_path();
    api.publish(course_due_in(86_400, 1_000_000).path()).expect(0, &[]);
    api.post("/v1/courses/due/webhooks", serde_json::json!({"url": receiver.url("/500")})).expect(201, &[]);
    api.grade("due", "ada", "a/s", "x = 1;");
    api.send(api.request(Method::PUT, "/v1/courses/due/paused")).expect(204, &[]);
    api.submit("due", "ada", "a/s", "x = 2;", 0).expect(202, &[]);
    ["WorkPaused", "MarksUndelivered"].into_iter().for_each(wait_for);
    api.send(api.request(Method::DELETE, "/v1/courses/due/paused")).expect(204, &[]);
    wait_for("CeilingTooLow");

    for (link, alert) in [(&store, "StoreDown"), (&broker, "BrokerDown"), (&database, "DatabaseDown")] {
        assert!(!prometheus.fires(alert));
        link.cut();
        wait_for(alert);
    }
    eventually("refusals", || {
        api.submit("due", "ada", "a/s", "", 0).expect(503, &[]);
        prometheus.fires("RequestsRefused").then_some(())
    });
    assert!(!api.get("/metrics").text.contains("gradefleet_backlog_jobs"));
    drop(dispatcher);
    wait_for("NoDispatcher");
}
