//! Values that go into the pods.

use serde_json::{Value, json};

use super::{Clients, WORKERS};
use crate::support::{assert_says, folder, run};

pub(super) fn assert_a_limit_range_can_be_met(cluster: &mut Clients) {
    cluster.enter_new_namespace("limited");
    let range = json!({"apiVersion": "v1", "kind": "LimitRange", "metadata": {"name": "small"},
        "spec": {"limits": [{"type": "Container", "default": {"cpu": "500m"}, "max": {"cpu": 1}}]}});
    let file = cluster.home.path().join("range.json");
    std::fs::write(&file, range.to_string()).unwrap();
    cluster.kubectl(&format!("create -f {}", file.display()));
    cluster.deploy("install", "--set worker.resources.limits.cpu=900m");
    cluster.wait_for_pods();
    assert_eq!(
        cluster.get(WORKERS)["spec"]["template"]["spec"]["containers"][0]["resources"],
        json!({"requests": {"cpu": "900m", "memory": "2816Mi"}, "limits": {"cpu": "900m", "memory": "6912Mi"}})
    );
}

fn render(clients: &Clients, values: &Value, template: &str) -> String {
    let file = clients.home.path().join("values.json");
    std::fs::write(&file, values.to_string()).unwrap();
    clients.helm("template", &format!("-f {} --show-only templates/{template}", file.display())).expect(0, &[]).stdout
}

#[test]
fn each_value_for_a_pod_reaches_that_pod_and_no_other() {
    let Some(clients) = Clients::new() else { return };
    let pod = json!({
        "resources": {"limits": {"example.com/given": 1}},
        "affinity": {"nodeAffinity": {"given": 2}},
        "topologySpreadConstraints": [{"topologyKey": "given-zone"}],
        "priorityClassName": "given-priority",
        "runtimeClassName": "given-runtime",
        "podLabels": {"given-label": "a"},
        "initContainers": [{"name": "given-first"}],
        "envFrom": [{"secretRef": {"name": "given-variables"}}],
        "extraVolumes": [{"name": "given-volume"}],
        "extraVolumeMounts": [{"mountPath": "/given-mount"}],
        "podSecurityContext": {"seLinuxOptions": {"level": "given-level"}},
    });
    for (own, other) in [("dispatcher", "worker"), ("worker", "dispatcher")] {
        let count = |component| {
            render(&clients, &json!({own: pod}), &format!("{component}/deployment.yaml")).matches("given").count()
        };
        assert_eq!([count(own), count(other)], [pod.as_object().unwrap().len(), 0]);
    }
}

#[test]
fn the_name_the_digest_the_service_and_the_dispatchers_network_can_be_set() {
    let Some(clients) = Clients::new() else { return };
    let digest = format!("sha256:{}", "a".repeat(64));
    let place = |cidr| json!({"to": [{"ipBlock": {"cidr": cidr}}]});
    let values = json!({"fullnameOverride": "grades", "image": {"digest": digest}, "service": {"type": "NodePort"},
        "networkPolicy": {"database": place("10.1.0.0/16"), "kubernetes": place("10.2.0.0/16")}});
    let image = format!("registry.example/gradefleet@{digest}");
    assert_says(&render(&clients, &values, "dispatcher/deployment.yaml"), &[&image, "class/grades-worker"]);
    assert_says(&render(&clients, &values, "dispatcher/service.yaml"), &["type: NodePort", "name: grades-dispatcher"]);
    let policy = |values| render(&clients, values, "dispatcher/networkpolicy.yaml");
    assert_says(&policy(&values), &["Egress", "10.1.0.0/16", "5432", "10.2.0.0/16", "5672", "9000"]);
    assert!(!policy(&json!({})).contains("Egress"));
}

#[test]
fn the_metrics_token_is_sent_only_when_asked_for_and_only_to_dispatchers() {
    let Some(clients) = Clients::new() else { return };
    let monitors = |send_token: bool| {
        let values = json!({"serviceMonitor": {"enabled": true, "sendToken": send_token},
            "dispatcher": {"existingSecret": "own"}});
        render(&clients, &values, "monitoring/servicemonitor.yaml")
    };
    assert!(!monitors(false).contains("authorization"));
    let rendered = monitors(true);
    let monitor_of = |name: &str| rendered.split("---").find(|object| object.contains(name)).unwrap();
    assert_says(monitor_of("gradefleet-dispatcher"), &[r#"name: "own", key: metricsToken"#]);
    assert!(!monitor_of("gradefleet-worker").contains("authorization"));
}

#[test]
fn no_request_ends_up_above_its_limit() {
    let Some(clients) = Clients::new() else { return };
    for (component, resources, rendered) in [
        ("worker", json!({"requests": {"memory": "8Gi"}}), r#""limits":{"memory":"8Gi"}"#),
        ("worker", json!({"limits": {"memory": null}}), r#""requests":{"cpu":2,"memory":"2816Mi"}"#),
        ("worker", json!({"limits": {"cpu": 4}}), r#""requests":{"cpu":2,"#),
        ("dispatcher", json!({"limits": {"cpu": "250m"}}), r#""requests":{"cpu":"250m","#),
    ] {
        let values = json!({component: {"resources": resources}});
        assert_says(&render(&clients, &values, &format!("{component}/deployment.yaml")), &[rendered]);
    }
}

#[test]
fn workers_can_have_an_image_of_their_own() {
    let Some(clients) = Clients::new() else { return };
    let values = json!({"image": {"tag": "7"}, "worker": {"image": {"repository": "languages"}}});
    assert_says(&render(&clients, &values, "worker/deployment.yaml"), &["\"languages:7\""]);
    assert_says(&render(&clients, &values, "dispatcher/deployment.yaml"), &["\"registry.example/gradefleet:7\""]);
}

#[test]
fn common_labels_reach_every_object_and_pod_and_more_objects_can_be_added() {
    let Some(clients) = Clients::new() else { return };
    let flags =
        "--set commonLabels.team=ops,dashboards.enabled=true,serviceMonitor.enabled=true,prometheusRule.enabled=true";
    let rendered = clients.helm("template", flags).expect(0, &["gradefleet-operators.json"]).stdout;
    for object in rendered.split("\n---").filter(|object| object.contains("\nkind:")) {
        assert_eq!(object.matches("team: ops").count(), 1 + object.matches("\n  template:").count(), "{object}");
    }
    let extra = json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "{{ .Release.Name }}-notes"}});
    assert_says(&render(&clients, &json!({"extraObjects": [extra]}), "extra-objects.yaml"), &["gradefleet-notes"]);
}

#[test]
fn the_alerts_read_only_their_own_releases_series() {
    let Some(clients) = Clients::new() else { return };
    let rendered = render(&clients, &json!({"prometheusRule": {"enabled": true}}), "monitoring/prometheusrule.yaml");
    let rules = rendered.split_once("\nspec:").unwrap().1;
    let scope = r#"{namespace="class", service=~"gradefleet-(dispatcher|worker)""#;
    assert_eq!(rules.matches(scope).count(), rules.matches("gradefleet_").count(), "{rules}");
    if crate::monitoring::has_prometheus() {
        let home = folder(&[("rules.yml", rules)]);
        run(std::process::Command::new("promtool").args(["check", "rules", "rules.yml"]).current_dir(&home))
            .expect(0, &["SUCCESS"]);
    }
}
