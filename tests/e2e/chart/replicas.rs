//! Who sets the number of pods, on Helm 3 and 4.

use gradefleet_testkit::{repository, skip};

use super::{Clients, WORKERS};
use crate::support::{gradefleet, run};

/// From the folder of the other clients.
const HELM_3: &str = "../../helm3/bin/helm";

/// Upgrades, does what the chart's Job would do on a node, and gives the number of workers before and after that.
#[track_caller]
fn upgrade(cluster: &Clients, helm: &str, values: &str) -> [u64; 2] {
    cluster.run(helm, &format!("upgrade gradefleet . -f ci/test-values.yaml --set {values}")).expect(0, &[]);
    let at_once = cluster.workers();
    for job in cluster.get("jobs")["items"].as_array().unwrap() {
        let pod = &job["spec"]["template"]["spec"];
        let kubeconfig = cluster.kubeconfig_of(pod["serviceAccountName"].as_str().unwrap());
        for container in pod["containers"].as_array().unwrap() {
            let arguments = container["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
            run(gradefleet().args(arguments).env("KUBECONFIG", &kubeconfig)).expect(0, &[]);
        }
    }
    [at_once, cluster.workers()]
}

#[test]
fn no_change_of_mode_and_no_scaling_by_hand_stops_an_upgrade_or_leaves_one_worker() {
    let Some(mut cluster) = Clients::new() else { return };
    if !repository().join(".tools/helm3").exists() {
        return skip("Helm 3 is not installed; `make test` installs it if there is micromamba");
    }
    let _server = cluster.start_server();
    for (namespace, helm) in [("four", "helm"), ("three", HELM_3)] {
        cluster.enter_new_namespace(namespace);
        let install = "install gradefleet . -f ci/test-values.yaml --set autoscaling.mode=off,worker.replicas=4";
        cluster.run(helm, install).expect(0, &[]);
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
    }
}
