use gradefleet_testkit::repository;
use serde_json::{Value, json};

use super::load::Load;
use super::{Shell, pause, sharing};
use crate::scaling::course_due_in;
use crate::support::{Api, acceptance_course, assert_grade, assert_says, cases, eventually, example_course, run};

const RELEASE: &str = "7aed47b";
/// The node has two real cores at the least, and a test cannot wait five minutes for a fall.
const SMALL_FLEET: &str = "worker.slots=1,autoscaling.maxWorkers=3,autoscaling.holdSeconds=10";

#[test]
#[ignore = "needs the node of `make test-kubernetes`"]
fn a_fleet_grades_each_submission_once_through_all_that_operators_do() {
    let shell = Shell::new("grading");
    shell.follow_manual("Users and Secrets");
    shell.follow_manual("Values");
    let backend_token = upgrade_from_the_release(&shell);

    shell.run("helm uninstall gradefleet -n grading --wait");
    let printed = shell.follow_manual("Install");
    assert_says(&printed, &["correct, score 1", "ok   database"]);
    assert_eq!(printed.matches("ok   landlock").count(), 1, "{printed}");
    let admin = shell.api("dispatcher");
    for file in ["basic", "dialects", "messy", "models", "containment"] {
        cases::check(file, |case, content| admin.grade("acceptance", &case.name, &case.part, content));
    }

    upgrade(&shell, &format!("--set {SMALL_FLEET},autoscaling.minWorkers=0"));
    let backend = admin.with_token(&backend_token);
    let load = Load::start(&backend, "deadline");
    admin.publish(course_due_in(1800, 100_000).path()).expect(0, &[]);
    shell.wait_for_pods("worker", 3);
    shell.follow_manual("Rotating a Secret");
    let old_admin = admin;
    let admin = shell.api("dispatcher");
    eventually("the old token to be refused", || (old_admin.get("/v1/scaling").status == 401).then_some(()));
    delete_a_busy_worker(&shell, &admin);
    take_the_database_away(&shell, &backend);
    add_a_pool(&shell);
    admin.publish(course_due_in(-1, 100_000).path()).expect(0, &[]);
    load.stop_and_assert_one_grade_each(&admin);

    scale_to_zero_and_back(&shell, &admin);
    grade_programs(&shell, &admin);
    set_the_number_by_hand(&shell);
    roll_back(&shell);
    sharing::two_courses_compete_through_an_ingress(&shell, &admin);
}

pub(super) fn upgrade(shell: &Shell, flags: &str) {
    println!("upgrading with {flags}");
    shell.run(&format!("helm upgrade gradefleet charts/gradefleet -n grading --reset-then-reuse-values {flags}"));
    shell.kubectl("wait jobs -l app.kubernetes.io/name=gradefleet --for condition=Complete --timeout 2m");
    shell.kubectl("rollout status deployment/gradefleet-dispatcher --timeout 3m");
    shell.kubectl("rollout status deployment/gradefleet-worker --timeout 3m");
}

/// Old dispatchers answer 503 from the migration on, and the load sends those submissions again.
/// Gives a backend's token that the release made.
fn upgrade_from_the_release(shell: &Shell) -> String {
    shell.run(&format!(
        "mkdir released; git -C '{}' archive {RELEASE} charts | tar -x -C released
         helm install gradefleet released/charts/gradefleet -n grading -f values.yaml --wait \\
           --set image.tag=released,{SMALL_FLEET},autoscaling.minWorkers=2",
        repository().display()
    ));
    let admin = shell.api("dispatcher");
    eventually("the Service", || admin.try_send(admin.request(reqwest::Method::GET, "/healthz")));
    admin.publish(&acceptance_course()).expect(0, &["is current"]);
    let token = admin.post("/v1/courses/acceptance/tokens", json!({"role": "backend"})).string("token");
    let load = Load::start(&admin.with_token(&token), "upgrade");
    shell.wait_for_pods("worker", 2);
    upgrade(shell, "--set image.tag=0.1.0");
    assert!(shell.ready_pods("worker").len() >= 2);
    wait_until_old_dispatchers_have_gone(shell);
    load.stop_and_assert_one_grade_each(&admin);
    token
}

/// They keep a client's connection until they end.
fn wait_until_old_dispatchers_have_gone(shell: &Shell) {
    eventually("the old dispatchers to end", || {
        pause();
        (shell.get("pods -l app.kubernetes.io/component=dispatcher")["items"].as_array()?.len() == 2).then_some(())
    });
}

fn metric_of(pod: &Value, name: &str, label: &str) -> f64 {
    Api::new(&format!("http://{}:8080", pod["status"]["podIP"].as_str().unwrap())).metric(name, label)
}

fn delete_a_busy_worker(shell: &Shell, admin: &Api) {
    wait_until_old_dispatchers_have_gone(shell);
    let workers = shell.ready_pods("worker");
    let id = admin.submit("acceptance", "busy", "colour/one", cases::slow_model(1), 0).string("id");
    let is_busy = |pod: &&Value| metric_of(pod, "gradefleet_worker_running_jobs", "solve") > 0.0;
    let busy = eventually("a busy worker", || workers.iter().find(is_busy));
    shell.kubectl(&format!("delete pod {} --grace-period 1", busy["metadata"]["name"]));
    assert_grade(&admin.only_run("acceptance", &id)["grade"], "correct", &[]);
}

fn take_the_database_away(shell: &Shell, backend: &Api) {
    let psql = "psql -h postgres.services -U postgres";
    shell.run(&format!(
        "{psql} -c 'ALTER DATABASE gradefleet ALLOW_CONNECTIONS false' \\
           -c \"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'gradefleet'\""
    ));
    // A readiness probe that asked the database would have failed three times by then.
    (0..25).for_each(|_| pause());
    assert_eq!(shell.ready_pods("dispatcher").len(), 2);
    let refusal = backend.submit("acceptance", "outage", "queens/q6", "", 0).expect(503, &[]);
    assert!(refusal.headers.contains_key("retry-after"));
    shell.run(&format!("{psql} -c 'ALTER DATABASE gradefleet ALLOW_CONNECTIONS true'"));
}

fn add_a_pool(shell: &Shell) {
    shell.follow_manual("A second pool of workers");
    let pod =
        shell.get("pods -l app.kubernetes.io/instance=large,app.kubernetes.io/component=worker")["items"][0].take();
    eventually("the pool to grade", || (metric_of(&pod, "gradefleet_worker_jobs_total", "graded") > 0.0).then_some(()));
    shell.run("helm uninstall large -n grading");
}

fn scale_to_zero_and_back(shell: &Shell, admin: &Api) {
    shell.wait_for_pods("worker", 0);
    let mut regrade = admin.command();
    run(regrade.args(["regrade", "acceptance", "--learner", "deadline1"])).expect(0, &["0 would change"]);
    shell.wait_for_pods("worker", 0);
    assert_grade(&admin.grade("acceptance", "early", "queens/q6", "q = [2, 4, 6, 1, 3, 5];"), "correct", &[]);
}

fn grade_programs(shell: &Shell, admin: &Api) {
    upgrade(shell, "--set worker.image.repository=registry.example/gradefleet-languages");
    let namespace = shell.get("namespace grading");
    assert_eq!(namespace["metadata"]["labels"]["pod-security.kubernetes.io/enforce"], "restricted");
    // A worker of the old image may be ending still.
    eventually("the old workers to end", || {
        let pods = shell.get("pods -l app.kubernetes.io/component=worker");
        let has_languages = |pod: &Value| pod["spec"]["containers"][0]["image"].to_string().contains("languages");
        pods["items"].as_array()?.iter().all(has_languages).then_some(())
    });
    admin.publish(&example_course()).expect(0, &[]);
    for name in ["cpsat.py", "search.cpp", "table.java"] {
        let file = example_course().join(format!("answers/knapsack-program-{name}"));
        run(admin.command().args(["submit", "--learner", "ada", "example", "knapsack/program"]).arg(file))
            .expect(0, &["correct, score 1"]);
    }
}

fn set_the_number_by_hand(shell: &Shell) {
    // The node has room for three such pods.
    upgrade(shell, "--set autoscaling.mode=off,worker.replicas=2,worker.resources.requests.cpu=4");
    shell.wait_for_pods("worker", 2);
    upgrade(shell, "--set autoscaling.placeholders=1");
    shell.wait_for_pods("placeholder", 1);
    shell.kubectl("scale deployment/gradefleet-worker --replicas 3");
    shell.wait_for_pods("worker", 3);
    shell.wait_for_pods("placeholder", 0);
}

/// To the last revision that scaled itself, after both numbers were set by hand.
fn roll_back(shell: &Shell) {
    shell.kubectl("scale deployment/gradefleet-dispatcher --replicas 1");
    let status: Value = serde_json::from_str(&shell.run("helm status gradefleet -n grading -o json")).unwrap();
    shell.run(&format!("helm rollback gradefleet {} -n grading", status["version"].as_u64().unwrap() - 2));
    shell.wait_for_pods("worker", 0);
    shell.wait_for_pods("dispatcher", 2);
}
