//! The metrics that every service has: its build, and whether what it depends on answers.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_dispatcher::Dispatcher;
use gradefleet_transport::{BlobStore, Queue};
use prometheus::{IntGaugeVec, Registry, register_int_gauge_vec_with_registry as gauges};

use crate::server::in_time;

const INTERVAL: Duration = Duration::from_secs(10);

pub struct Health(IntGaugeVec);

impl Health {
    pub fn new(registry: &Registry, role: &str) -> prometheus::Result<Self> {
        let build = gauges!("gradefleet_build_info", "Always 1.", &["version", "role"], registry)?;
        build.with_label_values(&[env!("CARGO_PKG_VERSION"), role]).set(1);
        gauges!("gradefleet_dependency_up", "1 if it could be used at the last try.", &["dependency"], registry)
            .map(Self)
    }

    pub fn watch_database(&self, dispatcher: Dispatcher) {
        self.watch("database", dispatcher, async |dispatcher| dispatcher.ledger_problem().await);
    }

    pub fn watch_broker(&self, queue: Arc<dyn Queue>) {
        self.watch("broker", queue, async |queue| queue.check().await.err().map(|error| error.to_string()));
    }

    pub fn watch_store(&self, blobs: Arc<dyn BlobStore>) {
        self.watch("store", blobs, async |blobs| blobs.check().await.err().map(|error| error.to_string()));
    }

    fn watch<T, Check>(&self, name: &'static str, dependency: T, problem: impl Fn(T) -> Check + Send + 'static)
    where
        T: Clone + Send + 'static,
        Check: Future<Output = Option<String>> + Send,
    {
        let gauges = self.0.clone();
        tokio::spawn(async move {
            loop {
                let is_up = in_time(name, problem(dependency.clone())).await.is_empty();
                gauges.with_label_values(&[name]).set(is_up.into());
                tokio::time::sleep(if is_up { INTERVAL } else { INTERVAL / 5 }).await;
            }
        });
    }
}
