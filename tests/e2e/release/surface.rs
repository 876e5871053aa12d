//! Each route, command, flag, setting, metric and chart value of each release is still there.
//!
//! The pages have no description, so they are among the recorded replies.

use std::collections::BTreeSet;
use std::process::Command;

use gradefleet_testkit::{repository, skip, unique};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::broker::Broker;
use super::{Release, course};
use crate::support::{Fleet, PROGRAM, Service, eventually, gradefleet_at, run};

/// Each line names one thing that a user may rely on.
type Names = BTreeSet<String>;

#[track_caller]
fn assert_none_is_gone(release: Release, released: &Names, today: &Names) {
    assert!(!released.is_empty());
    let gone: Vec<&String> = released.difference(today).collect();
    assert!(gone.is_empty(), "{release:?} had these: {gone:#?}");
}

/// The file has one name on each line.
#[track_caller]
fn assert_none_listed_is_gone(file: &str, today: &Names) {
    for release in Release::ALL {
        assert_none_is_gone(release, &release.text(file).lines().map(str::to_owned).collect(), today);
    }
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn elements(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

/// Names each field of a JSON schema by its path, with its types and values. A schema's own name may change.
fn fields(document: &Value, schema: &Value, path: &str, names: &mut Names) {
    if let Some(reference) = schema["$ref"].as_str() {
        fields(document, document.pointer(&reference[1..]).unwrap(), path, names);
    }
    for alternative in ["allOf", "anyOf", "oneOf"].into_iter().flat_map(|key| elements(&schema[key])) {
        fields(document, alternative, path, names);
    }
    let types = elements(&schema["type"]).chain([&schema["type"]]).filter_map(Value::as_str);
    names.extend(types.filter(|name| *name != "null").map(|name| format!("{path}: {name}")));
    names.extend(elements(&schema["enum"]).map(|value| format!("{path} = {value}")));
    for (name, property) in members(&schema["properties"]) {
        names.insert(format!("{path}.{name}"));
        fields(document, property, &format!("{path}.{name}"), names);
    }
    for key in ["items", "additionalProperties"].into_iter().filter(|key| schema[key].is_object()) {
        fields(document, &schema[key], &format!("{path}[]"), names);
    }
}

fn routes(description: &Value) -> Names {
    let mut names = Names::new();
    for (path, methods) in members(&description["paths"]) {
        for (method, operation) in members(methods) {
            let route = format!("{method} {path}");
            for parameter in elements(&operation["parameters"]) {
                let place = format!("{route} {} {}", parameter["in"], parameter["name"]);
                fields(description, &parameter["schema"], &place, &mut names);
            }
            let replies = members(&operation["responses"]).map(|(status, reply)| (status.as_str(), reply));
            for (label, body) in replies.chain([("request", &operation["requestBody"])]) {
                names.insert(format!("{route} {label}"));
                for (content_type, content) in members(&body["content"]) {
                    fields(description, &content["schema"], &format!("{route} {label} {content_type} "), &mut names);
                }
            }
        }
    }
    names
}

/// Reads the help of that command and of all below it, and names each with its flags and their variables.
pub fn commands(program: &str, words: &[&str]) -> Names {
    let help = run(gradefleet_at(program).args(words).arg("-h")).expect(0, &[]).stdout;
    let command = [&["gradefleet"], words].concat().join(" ");
    let mut names = Names::from([command.clone()]);
    let section = |title: &'static str| {
        help.lines().skip_while(move |line| *line != title).skip(1).take_while(|line| !line.is_empty())
    };
    for line in section("Options:") {
        let flags = line.split([' ', ',']).filter(|word| !word.is_empty()).take_while(|word| word.starts_with('-'));
        let variable = line.split_once("[env: ").and_then(|(_, rest)| rest.split(['=', ']']).next());
        names.extend(flags.chain(variable).map(|name| format!("{command} {name}")));
    }
    for name in section("Commands:").filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help") {
        names.extend(commands(program, &[words, &[name]].concat()));
    }
    names
}

/// Names the metrics of a dispatcher and a worker with their types and labels. Many appear only once they have
/// counted something, so this first makes each kind of thing happen.
pub fn metrics(program: &str) -> Option<Names> {
    let fleet = Fleet::new()?;
    let broker = Broker::of(&fleet);
    let limits = [("GRADEFLEET_DISPATCHER_SILENCE", "1s"), ("GRADEFLEET_DISPATCHER_LEARNER_BACKLOG", "1")];
    let mut dispatcher = fleet.start_program(program, "dispatcher", &limits);
    dispatcher.wait_for("/readyz");
    let api = &dispatcher.api;
    let start_worker = || fleet.start_program(program, "worker", &[("GRADEFLEET_WORKER_HEARTBEAT", "200ms")]);

    let mut files = course::files("numbers", "{1}");
    let soon = Timestamp::now() + SignedDuration::from_hours(1);
    files[0].1 = files[0].1.replace("2024-03-01T12:00:00Z", &soon.to_string());
    let mut worker = start_worker();
    course::publish(api, "numbers", &files, 120).expect(200, &[]);
    worker.end(nix::sys::signal::Signal::SIGTERM);

    let token = api.post("/v1/courses/numbers/tokens", json!({"role": "backend"})).string("token");
    let message = json!({
        "version": 1, "token": token, "course": "numbers", "learner": "ada", "part": "pick/one", "content": "x = 0;"
    });
    let replies = unique("backend.");
    broker.declare(&replies, Default::default());
    broker.submit(&message, &replies, "1");
    // Taking the job loses it, so that it is sent again.
    eventually("the job", || broker.take(&broker.queue("check")));
    api.submit("numbers", "ada", "pick/one", "x = 1;", 0).expect(429, &[]);
    let worker = start_worker();
    api.grade("numbers", "bob", "pick/one", "x = 1;");
    for metric in ["gradefleet_notices_total", "gradefleet_deadline_seconds"] {
        eventually(metric, || (api.metric(metric, "") > 0.0).then_some(()));
    }
    Some(metric_names("dispatcher", &dispatcher).into_iter().chain(metric_names("worker", &worker)).collect())
}

fn metric_names(role: &str, service: &Service) -> Names {
    let mut names = Names::new();
    for line in service.api.get("/metrics").expect(200, &[]).text.lines() {
        if let Some(name_and_type) = line.strip_prefix("# TYPE ") {
            names.insert(format!("{role} {name_and_type}"));
        } else if let Some((name, labels)) = line.split_once('{').filter(|_| !line.starts_with('#')) {
            let labels = labels.split("\",").filter_map(|pair| pair.split_once('='));
            names.extend(labels.map(|(label, _)| format!("{role} {name} by {label}")));
        }
    }
    names
}

#[test]
fn the_settings_are_taken_and_the_routes_are_there() {
    for release in Release::ALL {
        // A file with an unknown setting is refused, and the settings' variables are named after their keys.
        let mut server = Service::new("serve", &[]);
        server.command.arg("--config").arg(release.file("default.toml"));
        server.start();
        server.wait_for("/readyz");
        let released = serde_json::from_str(&release.text("openapi.json")).unwrap();
        assert_none_is_gone(release, &routes(&released), &routes(&server.api.get("/openapi.json").json));
    }
}

#[test]
fn the_commands_and_flags_are_there() {
    assert_none_listed_is_gone("commands.txt", &commands(PROGRAM, &[]));
}

#[test]
fn the_metrics_are_there_with_their_labels() {
    let Some(today) = metrics(PROGRAM) else { return };
    assert_none_listed_is_gone("metrics.txt", &today);
}

#[test]
fn the_chart_takes_the_released_values() {
    let chart = repository().join("charts/gradefleet");
    let values = |text: String| {
        let schema: Value = serde_json::from_str(&text).unwrap();
        let mut names = Names::new();
        fields(&schema, &schema, "", &mut names);
        names
    };
    let today = values(std::fs::read_to_string(chart.join("values.schema.json")).unwrap());
    for release in Release::ALL {
        assert_none_is_gone(release, &values(release.text("values.schema.json")), &today);
    }

    let helm = repository().join(".tools/kubernetes/bin/helm");
    if !helm.exists() {
        return skip("helm is not installed; `make test` installs it if there is micromamba");
    }
    for release in Release::ALL {
        let mut template = Command::new(&helm);
        template.env_clear().env("KUBECONFIG", "/dev/null").current_dir(&chart).args([
            "template",
            "gradefleet",
            ".",
            "-f",
        ]);
        run(template.arg(release.file("values.yaml")).args(["-f", "ci/test-values.yaml"]))
            .expect(0, &["kind: Deployment"]);
    }
}
