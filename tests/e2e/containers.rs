//! The image, in the fleet that `docker/compose.yaml` describes. `make test-image` builds what it needs and runs this.

use std::process::Command;
use std::time::{Duration, Instant};

use gradefleet_testkit::{free_port, repository, unique};
use reqwest::Method;
use serde_json::json;

use crate::support::{ADMIN, Api, acceptance_course, cases, eventually, run};

/// What docs/deploy.md promises for the jobs of a worker that has fallen silent.
const HANDED_ON_WITHIN: Duration = Duration::from_secs(45);

struct Site {
    project: String,
    ports: [u16; 2],
}

fn docker(words: &[&str]) -> String {
    run(Command::new("docker").args(words)).expect(0, &[]).stdout
}

impl Site {
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(repository().join("scripts/compose"));
        for name in ["BROKER_PASSWORD", "DATABASE_PASSWORD", "S3_WRITE_SECRET", "S3_READ_SECRET", "GRAFANA_PASSWORD"] {
            command.env(name, format!("{}{}", self.project, name.to_lowercase()));
        }
        command.env("ADMIN_TOKEN", ADMIN).env("COMPOSE_PROJECT_NAME", &self.project);
        command.env("DISPATCHER_PORT", self.ports[0].to_string()).env("PROMETHEUS_PORT", self.ports[1].to_string());
        command.args(["--file", "../tests/containers/compose.yaml"]).args(words.split(' '));
        command
    }

    fn compose(&self, words: &str) -> Vec<String> {
        run(&mut self.command(words)).expect(0, &[]).stdout.lines().map(str::to_owned).collect()
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", run(&mut self.command("logs --tail 25")).stdout);
        }
        run(&mut self.command("unpause"));
        run(&mut self.command("down --volumes --timeout 1"));
    }
}

fn is_solving(worker: &str) -> bool {
    docker(&["top", worker]).contains("fzn-gecode")
}

#[test]
#[ignore = "needs Docker and the image"]
fn the_fleet_grades_in_containers_while_workers_are_cut_off_paused_and_restarted() {
    let site = Site { project: unique("gradefleet"), ports: [free_port(), free_port()] };
    site.compose("up --detach --no-build --scale worker=3 dispatcher worker prometheus");
    let [api, prometheus] = site.ports.map(|port| Api::new(&format!("http://127.0.0.1:{port}")));
    eventually("the dispatcher", || api.try_send(api.request(Method::GET, "/readyz")).filter(|it| it.status == 200));
    let (dispatcher, workers) = (site.compose("ps -q dispatcher"), site.compose("ps -q worker"));
    for container in dispatcher.iter().chain(&workers) {
        let form = "{{.Config.User}} {{.HostConfig.CapDrop}} {{.HostConfig.ReadonlyRootfs}}";
        assert_eq!(docker(&["inspect", "--format", form, container]).trim(), "65532:65532 [ALL] true");
    }

    api.publish(&acceptance_course()).expect(0, &["is current"]);
    for file in ["basic", "dialects", "messy", "models", "containment"] {
        cases::check(file, |case, content| api.grade("acceptance", &case.name, &case.part, content));
    }
    eventually("Prometheus to find every worker", || {
        let found = prometheus.get("/api/v1/query?query=count(gradefleet_worker_slots)").json;
        (found["data"]["result"][0]["value"][1] == "3").then_some(())
    });

    let mut sent = Vec::new();
    let mut send = |part: &str, content: String| {
        let body = json!({"learner": format!("learner{}", sent.len()), "part": part, "content": content});
        sent.push(eventually("an acceptance", || api.try_submit("acceptance", &sent.len().to_string(), &body)));
        sent.last().unwrap().clone()
    };
    let solution = |number: usize| format!("% {number}\nq = [2, 4, 6, 1, 3, 5];");

    // Each worker has one slot, so each takes one of these.
    let mut held: Vec<String> = (0..3).map(|number| send("colour/one", cases::slow_model(number))).collect();
    eventually("every worker to be solving", || workers.iter().all(|worker| is_solving(worker)).then_some(()));
    let network = format!("{}_jobs", site.project);
    docker(&["pause", &workers[0]]);
    docker(&["network", "disconnect", &network, &workers[1]]);
    let struck = Instant::now();
    held.extend((0..60).map(|number| send("queens/q6", solution(number))));
    held.iter().for_each(|id| drop(api.only_run("acceptance", id)));
    println!("the jobs of the two silent workers were graded by the third within {:?}", struck.elapsed());
    assert!(struck.elapsed() < HANDED_ON_WITHIN);
    assert!(api.metric("gradefleet_job_retries_total", "") >= 2.0);

    // Both now deliver their results late.
    docker(&["unpause", &workers[0]]);
    docker(&["network", "connect", "--alias", "worker", &network, &workers[1]]);
    for (round, container) in workers.iter().chain(&dispatcher).enumerate() {
        (0..3).for_each(|number| drop(send("colour/one", cases::slow_model(10 * (round + 1) + number))));
        std::thread::scope(|scope| {
            // Too soon for a model to finish.
            scope.spawn(|| docker(&["restart", "--time", "1", container]));
            (0..100).for_each(|number| drop(send("queens/q6", solution(100 * (round + 1) + number))));
        });
    }
    eventually("the dispatcher", || api.try_send(api.request(Method::GET, "/readyz")).filter(|it| it.status == 200));
    for (number, id) in sent.iter().enumerate() {
        assert_eq!(api.only_run("acceptance", id)["grade"]["verdict"], "correct", "submission {number}");
        assert_eq!(api.count_submissions("acceptance", &format!("learner{number}")), 1);
    }
    println!("{} submissions have one right grade each", sent.len());
}
