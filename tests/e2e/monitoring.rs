//! The dashboards and the alert rules, on a real Prometheus.

use std::process::{Child, Command, Stdio};

use gradefleet_testkit::{free_port, repository, skip};
use reqwest::Method;
use serde_json::Value;

use crate::support::{ACCEPTING, Api, Service, eventually, folder, run};

fn has_prometheus() -> bool {
    Command::new("promtool")
        .arg("--version")
        .output()
        .map_err(|_| skip("Prometheus is not installed; `make test` installs it"))
        .is_ok()
}

struct Prometheus(Child);

impl Drop for Prometheus {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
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

    let target = server.api.url.trim_start_matches("http://");
    let settings = format!(
        "{{ global: {{ scrape_interval: 500ms }}, scrape_configs: [{{ job_name: g, static_configs: [{{ targets: ['{target}'] }}] }}] }}"
    );
    let (home, address) = (folder(&[("prometheus.yml", &settings)]), format!("127.0.0.1:{}", free_port()));
    let mut command = Command::new("prometheus");
    command.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address", &address]);
    let _running = Prometheus(command.current_dir(home.path()).stderr(Stdio::null()).spawn().unwrap());
    let prometheus = Api::new(&format!("http://{address}"));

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
        eventually(&query, || {
            let reply =
                prometheus.try_send(prometheus.request(Method::GET, "/api/v1/query").query(&[("query", &query)]))?;
            assert_ne!(reply.status, 400, "{query}: {}", reply.text);
            reply.json["data"]["result"].get(0).map(drop)
        });
    }
}
