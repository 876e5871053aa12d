//! The Helm chart and native scaling, on a real Kubernetes API server. It has no node, so no pod runs.

mod replicas;
mod values;

use std::process::Command;

use gradefleet_testkit::{Server, repository, skip};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::scaling::course_due_in;
use crate::support::database::fresh_database;
use crate::support::{Fleet, Ran, Service, assert_says, eventually, folder, gradefleet, run};

const WORKERS: &str = "deployment/gradefleet-worker";
const ACCOUNT: &str = "gradefleet-dispatcher";
const ROLE: &str = r"serviceAccount.annotations.eks\.amazonaws\.com/role-arn";

/// kubectl and helm, with a home and a kubeconfig of their own.
struct Clients {
    home: TempDir,
    kubeconfig: String,
    namespace: String,
}

impl Clients {
    fn new() -> Option<Self> {
        if !repository().join(".tools/kubernetes/bin/helm").exists() {
            skip("Kubernetes is not installed; `make test` installs it if there is micromamba");
            return None;
        }
        Some(Self { home: folder(&[]), kubeconfig: "/dev/null".to_owned(), namespace: "class".to_owned() })
    }

    /// They use it for as long as it is kept.
    fn start_server(&mut self) -> Server {
        let server = Server::new("kubernetes");
        server.start();
        self.kubeconfig = server.variable("KUBECONFIG");
        server
    }

    fn enter_new_namespace(&mut self, name: &str) {
        name.clone_into(&mut self.namespace);
        self.kubectl(&format!("create namespace {name}"));
        let labels = "pod-security.kubernetes.io/enforce=restricted pod-security.kubernetes.io/warn=restricted";
        self.kubectl(&format!("label namespace {name} {labels}"));
    }

    fn run(&self, program: &str, words: &str) -> Ran {
        let mut command = Command::new(repository().join(".tools/kubernetes/bin").join(program));
        command.env_clear().env("HOME", self.home.path()).env("KUBECONFIG", &self.kubeconfig);
        run(command
            .current_dir(repository().join("charts/gradefleet"))
            .args(["-n", &self.namespace])
            .args(words.split_whitespace()))
    }

    fn kubectl(&self, words: &str) -> String {
        self.run("kubectl", words).expect(0, &[]).stdout
    }

    fn get(&self, object: &str) -> Value {
        serde_json::from_str(&self.kubectl(&format!("get {object} -o json"))).unwrap()
    }

    fn helm(&self, verb: &str, flags: &str) -> Ran {
        self.run("helm", &format!("{verb} gradefleet . -f ci/test-values.yaml {flags}"))
    }

    /// A violation is only a warning, with which helm still succeeds.
    #[track_caller]
    fn deploy(&self, verb: &str, flags: &str) {
        let ran = self.helm(verb, flags).expect(0, &["gradefleet course publish"]);
        assert!(!ran.stderr.contains("PodSecurity"), "{}", ran.stderr);
        self.run_jobs();
    }

    /// Does what the chart's Job would do on a node.
    fn run_jobs(&self) {
        for job in self.get("jobs")["items"].as_array().unwrap() {
            let pod = &job["spec"]["template"]["spec"];
            let kubeconfig = self.kubeconfig_of(pod["serviceAccountName"].as_str().unwrap());
            for container in pod["containers"].as_array().unwrap() {
                let arguments = container["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
                run(gradefleet().args(arguments).env("KUBECONFIG", &kubeconfig)).expect(0, &[]);
            }
        }
    }

    /// Two dispatchers, a worker, and the Job's pod.
    fn wait_for_pods(&self) {
        eventually("four pods to be admitted", || (self.get("pods")["items"].as_array()?.len() == 4).then_some(()));
    }

    fn workers(&self) -> u64 {
        self.get(WORKERS)["spec"]["replicas"].as_u64().unwrap()
    }

    /// Gives the path of a kubeconfig with that service account's rights.
    fn kubeconfig_of(&self, account: &str) -> String {
        let token = self.kubectl(&format!("create token {account}"));
        let path = self.home.path().join(account);
        std::fs::write(&path, std::fs::read_to_string(&self.kubeconfig).unwrap().replace("admin-token", token.trim()))
            .unwrap();
        path.display().to_string()
    }

    /// A dispatcher with the chart's own service account and scaling settings.
    fn dispatcher(&self, fleet: &Fleet) -> Service {
        let path = self.kubeconfig_of(ACCOUNT);
        let deployment = self.get("deployment/gradefleet-dispatcher");
        assert_eq!(deployment["spec"]["template"]["spec"]["serviceAccountName"], ACCOUNT);
        let scaling = settings(&deployment).filter(|(name, _)| name.starts_with("GRADEFLEET_SCALING_"));
        fleet.start("dispatcher", &scaling.chain([("KUBECONFIG", path.as_str())]).collect::<Vec<_>>())
    }
}

fn settings(deployment: &Value) -> impl Iterator<Item = (&str, &str)> {
    let env = deployment["spec"]["template"]["spec"]["containers"][0]["env"].as_array().unwrap();
    env.iter().filter_map(|it| it["name"].as_str().zip(it["value"].as_str()))
}

#[test]
fn the_chart_installs_scales_for_a_deadline_and_upgrades() {
    let (Some(mut cluster), Some(mut fleet), Some(ledger)) = (Clients::new(), Fleet::new(), fresh_database()) else {
        return;
    };
    let _server = cluster.start_server();
    cluster.enter_new_namespace("class");
    let flags = "--set autoscaling.holdSeconds=2,autoscaling.maxWorkers=7";
    cluster.deploy("install", flags);
    cluster.wait_for_pods();

    let pod = &cluster.get(WORKERS)["spec"]["template"]["spec"];
    assert_eq!(pod["automountServiceAccountToken"], false);
    assert!(!pod.to_string().contains("DATABASE") && !pod.to_string().contains(ACCOUNT), "{pod}");
    let egress = cluster.get("networkpolicy/gradefleet-worker")["spec"]["egress"].take();
    let rules = egress.as_array().unwrap().iter().map(|rule| json!([rule["ports"][0]["port"], rule["to"].is_array()]));
    assert_eq!(rules.collect::<Value>(), json!([[5672, true], [9000, true], [53, true]]));
    let may = |action: &str| {
        cluster.run("kubectl", &format!("auth can-i {action} --as system:serviceaccount:class:{ACCOUNT}")).code == 0
    };
    assert!(may(&format!("patch {WORKERS} --subresource scale")));
    for action in [
        &format!("patch {WORKERS}"),
        "patch deployment/gradefleet-dispatcher --subresource scale",
        "get secrets",
        "list pods",
    ] {
        assert!(!may(action), "{action}");
    }

    fleet.set("GRADEFLEET_DATABASE_URL", &ledger);
    let dispatchers = [cluster.dispatcher(&fleet), cluster.dispatcher(&fleet)];
    // The worker's settings are the chart's too, so that one which it cannot read fails here.
    let workers = cluster.get(WORKERS);
    let is_local = |name: &str| name.contains("_S3_") || name.ends_with("LISTEN");
    let _worker = fleet.start("worker", &settings(&workers).filter(|(name, _)| !is_local(name)).collect::<Vec<_>>());
    let api = &dispatchers[0].api;
    api.publish(course_due_in(600, 100_000).path()).expect(0, &[]);
    eventually("more workers before the deadline", || (cluster.workers() == 7).then_some(()));
    api.publish(course_due_in(-1, 100_000).path()).expect(0, &[]);
    eventually("fewer after it", || (cluster.workers() == 1).then_some(()));
    api.publish(course_due_in(600, 100_000).path()).expect(0, &[]);
    eventually("more before the next", || (cluster.workers() == 7).then_some(()));
    let changes = || dispatchers.iter().map(Service::log).collect::<String>().matches("scaled the workers").count();
    assert_eq!(eventually("each change to be logged", || Some(changes()).filter(|count| *count >= 3)), 3);

    assert_says(&cluster.kubectl(&format!("get {WORKERS} -o json --show-managed-fields")), &["\"gradefleet-scaler\""]);

    // With no dispatcher to put it right, the number shows what the upgrade did.
    drop(dispatchers);
    for more in ["image.tag=next", "autoscaling.mode=off,caConfigMap=ca,worker.existingSecret=own"] {
        cluster.deploy("upgrade", &format!("{flags},{more}"));
        assert_eq!(cluster.workers(), 7, "{more}");
    }
    assert!(!may(&format!("patch {WORKERS} --subresource scale")));
    assert_roles_replace_keys(&cluster);
    values::assert_a_limit_range_can_be_met(&mut cluster);
}

fn assert_roles_replace_keys(cluster: &Clients) {
    let flags = format!(
        "--set s3.credentialChain=true,s3.pathStyle=false,worker.{ROLE}=worker,dispatcher.{ROLE}=dispatcher \
         --set worker.credentials.s3AccessKeyId=,networkPolicy.credentials.to[0].ipBlock.cidr=10.1.0.0/16"
    );
    cluster.deploy("upgrade", &flags);
    for component in ["dispatcher", "worker"] {
        let deployment = cluster.get(&format!("deployment/gradefleet-{component}"));
        let pod = &deployment["spec"]["template"]["spec"];
        let account = cluster.get(&format!("serviceaccount/{}", pod["serviceAccountName"].as_str().unwrap()));
        assert_eq!(account["metadata"]["annotations"]["eks.amazonaws.com/role-arn"], component);
        assert!(!pod.to_string().contains("ACCESS_KEY"), "{pod}");
        for setting in [
            ("GRADEFLEET_S3_CREDENTIAL_CHAIN", "true"),
            ("GRADEFLEET_S3_PATH_STYLE", "false"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
        ] {
            assert!(settings(&deployment).any(|given| given == setting), "{setting:?} is not in {pod}");
        }
    }
    let egress = cluster.get("networkpolicy/gradefleet-worker")["spec"]["egress"].take();
    assert_eq!(egress[2]["to"][0]["ipBlock"]["cidr"], "10.1.0.0/16");
}

#[test]
fn wrong_values_are_refused_by_name() {
    let Some(clients) = Clients::new() else { return };
    for (value, words) in [
        ("worker.slot=2", "slot"),
        ("autoscaling.mode=hpa", "native"),
        ("autoscaling.minWorkers=99", "above autoscaling.maxWorkers"),
        ("worker.replicas=3", "only for autoscaling.mode"),
        ("dispatcher.credentials.adminToken=", "set dispatcher.credentials.adminToken"),
        ("dispatcher.credentials.databaseUrl=sqlite:x", "postgres"),
        ("worker.credentials.s3AccessKeyId=writer", "key of their own"),
        ("autoscaling.mode=keda,dispatcher.credentials.scalingToken=", "scalingToken"),
        ("serviceMonitor.sendToken=true", "set dispatcher.credentials.metricsToken"),
        ("networkPolicy.s3.to=null", "networkPolicy.s3.to"),
        ("networkPolicy.database.to[0].ipBlock.cidr=10.0.0.0/8", "networkPolicy.kubernetes.to"),
        ("trial.enabled=true", "services and Secrets of its own"),
        ("dispatcher.enabled=false", "needs autoscaling.mode"),
        ("image.digest=latest", "digest"),
        ("s3.credentialChain=true", "networkPolicy.credentials.to"),
        (&format!("worker.{ROLE}=one,dispatcher.{ROLE}=one"), "key of their own"),
    ] {
        clients.helm("template", &format!("--set {value}")).expect(1, &[words]);
    }
}

#[test]
fn objects_of_other_projects_appear_only_when_asked_for() {
    let Some(clients) = Clients::new() else { return };
    clients.run("helm", "lint . --strict -f ci/test-values.yaml").expect(0, &[]);
    let plain = clients.helm("template", "").expect(0, &["kind: Role", "kind: Ingress"]).stdout;
    assert!(!plain.contains("keda.sh") && !plain.contains("coreos.com"));
    let flags = "--set autoscaling.mode=keda,serviceMonitor.enabled=true,prometheusRule.enabled=true";
    let words =
        ["gradefleet-dispatcher.class.svc:8080/v1/scaling", "kind: ServiceMonitor", "alert: GradefleetJobsWait"];
    let full = clients.helm("template", flags).expect(0, &words).stdout;
    assert!(!full.contains("kind: Role") && !full.contains("SCALING_DEPLOYMENT"));
}

#[test]
fn a_dispatcher_that_cannot_scale_says_why_and_does_not_start() {
    let Some(fleet) = Fleet::new() else { return };
    for (deployment, words) in [("workers", "NAMESPACE/NAME"), ("class/workers", "service account")] {
        let mut dispatcher = Service::new("dispatcher", &[("GRADEFLEET_SCALING_DEPLOYMENT", deployment)]);
        dispatcher.command.envs(&fleet.env).env_remove("KUBECONFIG").env_remove("KUBERNETES_SERVICE_HOST");
        assert_eq!(run(&mut dispatcher.command).code, 2);
        assert!(dispatcher.log().contains(words), "{}", dispatcher.log());
    }
}
