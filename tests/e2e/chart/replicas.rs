//! Who sets the number of pods, on Helm 3 and 4.

use gradefleet_testkit::{repository, skip};

use super::{Clients, WORKERS};

/// From the folder of the other clients.
const HELM_3: &str = "../../helm3/bin/helm";

/// Runs that command of Helm, does what the chart's Job would do on a node, and gives the number of workers before and
/// after that.
#[track_caller]
fn apply(cluster: &Clients, helm: &str, command: &str) -> [u64; 2] {
    cluster.run(helm, command).expect(0, &[]);
    let at_once = cluster.workers();
    cluster.run_jobs();
    [at_once, cluster.workers()]
}

#[track_caller]
fn upgrade(cluster: &Clients, helm: &str, values: &str) -> [u64; 2] {
    apply(cluster, helm, &format!("upgrade gradefleet . -f ci/test-values.yaml --set {values}"))
}

#[test]
fn no_change_of_mode_and_no_scaling_by_hand_stops_an_upgrade_or_a_rollback_or_leaves_one_worker() {
    let Some(mut cluster) = Clients::new() else { return };
    if !repository().join(".tools/helm3").exists() {
        return skip("Helm 3 is not installed; `make test` installs it if there is micromamba");
    }
    let _server = cluster.start_server();
    for (namespace, helm) in [("four", "helm"), ("three", HELM_3)] {
        cluster.enter_new_namespace(namespace);
        let install = "install gradefleet . -f ci/test-values.yaml --set autoscaling.mode=off,worker.replicas=4";
        assert_eq!(apply(&cluster, helm, install)[1], 4);
        let scale = |object, number| cluster.kubectl(&format!("scale {object} --replicas {number}"));
        for _ in 0..2 {
            assert_eq!(upgrade(&cluster, helm, "autoscaling.mode=native"), [4, 4], "{helm}");
        }
        scale(WORKERS, 7);
        for mode in ["native", "native", "off"] {
            assert_eq!(upgrade(&cluster, helm, &format!("autoscaling.mode={mode}")), [7, 7], "{helm}, {mode}");
        }
        scale("deployment/gradefleet-dispatcher", 5);
        for (by_hand, in_values) in [(7, 3), (5, 3), (3, 2)] {
            scale(WORKERS, by_hand);
            let [at_once, later] =
                upgrade(&cluster, helm, &format!("autoscaling.mode=off,worker.replicas={in_values}"));
            assert!([by_hand, in_values].contains(&at_once) && later == in_values, "{helm}: {at_once}, then {later}");
        }
        assert_eq!(cluster.get("deployment/gradefleet-dispatcher")["spec"]["replicas"], 2);
        assert_eq!(upgrade(&cluster, helm, "autoscaling.mode=native"), [2, 2], "{helm}");

        for (revision, in_values, may_scale) in [(1, Some(4), false), (3, None, true)] {
            scale(WORKERS, 9);
            scale("deployment/gradefleet-dispatcher", 5);
            let [_, later] = apply(&cluster, helm, &format!("rollback gradefleet {revision}"));
            // Helm 3 brings back the number that an old manifest repeated.
            assert_eq!(later, in_values.unwrap_or(if helm == HELM_3 { 4 } else { 9 }), "{helm}");
            assert_eq!(cluster.get("deployment/gradefleet-dispatcher")["spec"]["replicas"], 2);
            assert_eq!(cluster.kubectl("get roles").contains("gradefleet-dispatcher"), may_scale);
        }
    }
}
