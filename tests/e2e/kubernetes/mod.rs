//! The chart on a real node, by the manual's own commands. `make test-kubernetes` starts the node and runs these on it.

mod load;
mod production;
mod sharing;
mod trial;

use std::process::Command;

use gradefleet_testkit::repository;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Api, Ran, eventually, folder, run};

/// A folder that stands for the checkout, and the namespace that kubectl is to use.
struct Shell {
    folder: TempDir,
    namespace: &'static str,
}

impl Shell {
    fn new(namespace: &'static str) -> Self {
        let state = std::env::var("NODE_DIR").expect("`make test-kubernetes` runs this on a node of its own");
        assert!(std::env::var("KUBECONFIG").unwrap().starts_with(&state), "this is not the test's own cluster");
        let folder = folder(&[]);
        for name in ["charts", "config"] {
            std::os::unix::fs::symlink(repository().join(name), folder.path().join(name)).unwrap();
        }
        Self { folder, namespace }
    }

    fn try_run(&self, script: &str) -> Ran {
        run(Command::new("bash").args(["-euc", script]).current_dir(&self.folder))
    }

    #[track_caller]
    fn run(&self, script: &str) -> String {
        self.try_run(script).expect(0, &[]).stdout
    }

    /// Runs the commands under that heading of docs/deploy.md.
    #[track_caller]
    fn follow_manual(&self, heading: &str) -> String {
        println!("following the manual: {heading}");
        let manual = std::fs::read_to_string(repository().join("docs/deploy.md")).unwrap();
        let section = manual.split_once(&format!("# {heading}\n")).unwrap().1.split("\n##").next().unwrap();
        let blocks: String = section.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0).collect();
        assert!(!blocks.is_empty());
        self.run(&blocks)
    }

    #[track_caller]
    fn kubectl(&self, words: &str) -> String {
        self.run(&format!("kubectl -n {} {words}", self.namespace))
    }

    fn get(&self, what: &str) -> Value {
        serde_json::from_str(&self.kubectl(&format!("get {what} -o json"))).unwrap()
    }

    /// Those of the release `gradefleet` that are ready and not being deleted.
    fn ready_pods(&self, component: &str) -> Vec<Value> {
        let selector = format!("app.kubernetes.io/instance=gradefleet,app.kubernetes.io/component={component}");
        let mut pods: Vec<Value> =
            serde_json::from_value(self.get(&format!("pods -l {selector}"))["items"].take()).unwrap();
        pods.retain(|pod| {
            pod["status"]["containerStatuses"][0]["ready"] == true && pod["metadata"]["deletionTimestamp"].is_null()
        });
        pods
    }

    #[track_caller]
    fn wait_for_pods(&self, component: &str, count: usize) {
        eventually(&format!("{count} of {component}"), || {
            pause();
            (self.ready_pods(component).len() == count).then_some(())
        });
    }

    /// A client of the dispatchers' Service, with the admin token that is in that Secret now.
    fn api(&self, secret: &str) -> Api {
        let service = self.get("service/gradefleet-dispatcher");
        let token = self.kubectl(&format!("get secret {secret} -o 'jsonpath={{.data.adminToken}}' | base64 -d"));
        Api::new(&format!("http://{}:8080", service["spec"]["clusterIP"].as_str().unwrap())).with_token(&token)
    }
}

impl Drop for Shell {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let kubectl = format!("kubectl -n {}", self.namespace);
            let logs = "logs -l app.kubernetes.io/name=gradefleet --prefix --tail 12 --ignore-errors";
            let script = format!("{kubectl} get pods; {kubectl} get events | tail -20; {kubectl} {logs}");
            eprintln!("{}", self.try_run(&script).stdout);
        }
    }
}

/// Asking the API server without a pause would starve the pods.
fn pause() {
    std::thread::sleep(std::time::Duration::from_secs(1));
}
