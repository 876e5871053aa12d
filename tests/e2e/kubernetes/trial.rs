use super::{Shell, pause};
use crate::support::{assert_says, eventually};

#[test]
#[ignore = "needs the node of `make test-kubernetes`"]
fn one_command_installs_a_fleet_that_grades_and_keeps_its_secrets_in_an_upgrade() {
    let shell = Shell::new("default");
    shell.kubectl("label namespace default pod-security.kubernetes.io/enforce=restricted");
    // This is about what a node of 2 CPUs has left beside a control plane.
    shell.kubectl("create quota small-node --hard requests.cpu=1,requests.memory=2Gi");
    assert_says(&shell.follow_manual("A trial on Kubernetes"), &["NOT FOR PRODUCTION", "correct, score 1"]);

    let secrets =
        || ["dispatcher", "worker"].map(|name| shell.get(&format!("secret/gradefleet-{name}"))["data"].take());
    let before = secrets();
    let no_workers = "--set autoscaling.mode=off,worker.replicas=0";
    shell.run(&format!("helm upgrade gradefleet charts/gradefleet --reset-then-reuse-values {no_workers}"));
    assert_eq!(secrets(), before);
    shell.wait_for_pods("worker", 0);
    shell.kubectl("rollout status deployment/gradefleet-dispatcher");
    shell.api("gradefleet-dispatcher").get("/v1/courses/helm-test/submissions").expect(200, &["\"correct\""]);

    // With no worker, the test must not pass.
    assert_ne!(shell.try_run("helm test gradefleet --timeout 15s").code, 0);
    shell.run("helm uninstall gradefleet --wait");
    eventually("every pod to go", || {
        pause();
        shell.kubectl("get pods -o name").is_empty().then_some(())
    });
}
