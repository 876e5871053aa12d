use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_grader::{Counters, Grader};
use gradefleet_sandbox::LayerStatus;
use prometheus::{
    HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, PullingGauge, Registry,
    register_histogram_vec_with_registry as histogram, register_int_counter_vec_with_registry as counter,
    register_int_gauge_vec_with_registry as gauges, register_int_gauge_with_registry as gauge,
};

use crate::Shared;

pub(crate) fn register_admitted_memory(registry: &Registry, worker: Arc<Shared>) -> prometheus::Result<()> {
    let admitted = Box::new(move || worker.grader.minizinc().sandbox().admitted_memory_bytes() as f64);
    let help = "The sum of the memory limits of the models and checkers that run now.";
    registry.register(Box::new(PullingGauge::new("gradefleet_worker_admitted_memory_bytes", help, admitted)?))
}

pub(crate) struct Metrics {
    pub jobs: IntCounterVec,
    pub seconds: HistogramVec,
    pub running: IntGaugeVec,
    pub open_slots: IntGauge,
    checks: IntCounterVec,
    model_runs: IntCounterVec,
    disagreements: IntCounter,
}

impl Metrics {
    pub fn take_counts(&self, counters: &Counters) {
        let Counters { resident, batch, stock, cached, disagreements, solved, reused } = counters;
        for (way, counter) in [("resident", resident), ("batch", batch), ("stock", stock), ("cached", cached)] {
            self.checks.with_label_values(&[way]).inc_by(counter.swap(0, Relaxed));
        }
        for (outcome, counter) in [("solved", solved), ("reused", reused)] {
            self.model_runs.with_label_values(&[outcome]).inc_by(counter.swap(0, Relaxed));
        }
        self.disagreements.inc_by(disagreements.swap(0, Relaxed));
    }

    pub fn new(registry: &Registry, grader: &Grader, slots: u16) -> prometheus::Result<Self> {
        gauge!("gradefleet_worker_slots", "How many models this worker runs at once.", registry)?.set(slots.into());
        let info = gauges!("gradefleet_worker_info", "Always 1, with MiniZinc's version.", &["minizinc"], registry)?;
        info.with_label_values(&[grader.minizinc().version()]).set(1);
        let layers = gauges!("gradefleet_sandbox_layer", "1 for each layer that is active.", &["layer"], registry)?;
        for LayerStatus { layer, state } in grader.minizinc().sandbox().layers() {
            layers.with_label_values(&[layer.as_str()]).set(state.is_ok().into());
        }
        let shared_bytes = grader.minizinc().sandbox().memory_bytes().try_into().unwrap_or(i64::MAX);
        gauge!("gradefleet_worker_run_memory_bytes", "The memory that models and checkers share.", registry)?
            .set(shared_bytes);
        let buckets = vec![0.001, 0.01, 0.1, 0.5, 1.0, 5.0, 15.0, 60.0, 300.0];
        Ok(Self {
            open_slots: gauge!(
                "gradefleet_worker_open_slots",
                "The slots in use: fewer on a starved machine.",
                registry
            )?,
            checks: counter!("gradefleet_checks_total", "Solutions judged, by the way taken.", &["way"], registry)?,
            model_runs: counter!(
                "gradefleet_model_runs_total",
                "Models on one instance, by whether a kept run served.",
                &["outcome"],
                registry
            )?,
            disagreements: prometheus::register_int_counter_with_registry!(
                "gradefleet_fast_disagreements_total",
                "Audits in which a fast path differed from the stock way.",
                registry
            )?,
            jobs: counter!("gradefleet_worker_jobs_total", "Jobs, by how they ended.", &["lane", "outcome"], registry)?,
            seconds: histogram!("gradefleet_worker_job_seconds", "How long jobs ran.", &["lane"], buckets, registry)?,
            running: gauges!("gradefleet_worker_running_jobs", "Jobs that are running now.", &["lane"], registry)?,
        })
    }
}
