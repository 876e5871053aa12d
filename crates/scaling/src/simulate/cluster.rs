//! When a pod that is asked for is ready.

/// Every new pod needs a new node, unless it takes the place of a placeholder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cluster {
    pub node_start_seconds: f64,
    /// On a node that is up.
    pub pod_start_seconds: f64,
    pub placeholders: usize,
}

pub(super) struct Pods {
    cluster: Cluster,
    /// When each is ready, the earliest first.
    workers: Vec<f64>,
    placeholders: Vec<f64>,
}

impl Pods {
    /// These are ready from the start.
    pub fn new(cluster: Cluster, workers: usize) -> Self {
        Self { cluster, workers: vec![0.0; workers], placeholders: vec![0.0; cluster.placeholders] }
    }

    /// As in a Deployment, those that are not ready go first.
    pub fn scale_to(&mut self, wanted: usize, now: f64) {
        while self.workers.len() < wanted {
            // The worker takes the earliest place, and a placeholder that it displaces waits for the new node.
            self.placeholders.push(now + self.cluster.node_start_seconds);
            let node_ready = self.placeholders.remove(0).max(now);
            self.workers.push(node_ready + self.cluster.pod_start_seconds);
        }
        self.workers.truncate(wanted);
    }

    pub fn ready(&self, now: f64) -> usize {
        self.workers.partition_point(|ready| *ready <= now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_worker_that_finds_no_placeholder_waits_for_a_node() {
        let mut pods = Pods::new(Cluster { node_start_seconds: 100.0, pod_start_seconds: 10.0, placeholders: 2 }, 1);
        pods.scale_to(4, 0.0);
        assert_eq!([9.0, 10.0, 109.0, 110.0].map(|now| pods.ready(now)), [1, 3, 3, 4]);
        pods.scale_to(6, 200.0);
        assert_eq!(pods.ready(210.0), 6);
    }
}
