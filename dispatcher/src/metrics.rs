//! Labels name courses and parts, which instructors publish, and never a learner.

use gradefleet_ledger::runs::Run;
use prometheus::{
    HistogramVec, IntCounterVec, IntGaugeVec, Registry, register_histogram_vec_with_registry as histogram,
    register_int_counter_vec_with_registry as counter, register_int_gauge_vec_with_registry as gauge,
};

pub(crate) struct Metrics {
    pub submissions: IntCounterVec,
    pub refusals: IntCounterVec,
    pub retries: IntCounterVec,
    pub notices: IntCounterVec,
    pub amqp_submissions: IntCounterVec,
    pub backlog: IntGaugeVec,
    pub oldest_job: IntGaugeVec,
    pub workers_wanted: prometheus::IntGauge,
    pub scaling_reason: IntGaugeVec,
    pub deadlines: IntGaugeVec,
    pub distrusted: prometheus::IntGauge,
    grades: IntCounterVec,
    checker_errors: IntCounterVec,
    scores: HistogramVec,
    waits: HistogramVec,
}

const BY_PART: [&str; 3] = ["course", "assignment", "part"];

/// The values for [`BY_PART`].
pub(crate) fn part_labels<'a>(course: &'a str, part: &'a str) -> [&'a str; 3] {
    let (assignment, part) = part.split_once('/').unwrap_or((part, ""));
    [course, assignment, part]
}

impl Metrics {
    pub fn new(registry: &Registry) -> prometheus::Result<Self> {
        let by_verdict = [&BY_PART[..], &["verdict"]].concat();
        let score_buckets = vec![0.0, 0.2, 0.4, 0.6, 0.8, 0.999, 1.0];
        let wait_buckets = vec![0.01, 0.05, 0.25, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0];
        Ok(Self {
            workers_wanted: prometheus::register_int_gauge_with_registry!(
                "gradefleet_workers_wanted",
                "How many workers are wanted now.",
                registry
            )?,
            scaling_reason: gauge!(
                "gradefleet_scaling_reason",
                "1 for what decides that number.",
                &["reason"],
                registry
            )?,
            deadlines: gauge!("gradefleet_deadline_seconds", "The time until a deadline.", &BY_PART[..2], registry)?,
            distrusted: prometheus::register_int_gauge_with_registry!(
                "gradefleet_distrusted_checkers",
                "Checkers whose fast path is off.",
                registry
            )?,
            submissions: counter!("gradefleet_submissions_total", "Submissions accepted.", &BY_PART, registry)?,
            refusals: counter!("gradefleet_refusals_total", "Requests refused, by the limit.", &["limit"], registry)?,
            retries: counter!("gradefleet_job_retries_total", "Jobs sent again.", &["reason"], registry)?,
            notices: counter!(
                "gradefleet_notices_total",
                "Attempts at webhook calls, AMQP replies and LTI scores.",
                &["kind", "outcome"],
                registry
            )?,
            amqp_submissions: counter!(
                "gradefleet_amqp_submissions_total",
                "Attempts at storing what backends published.",
                &["outcome"],
                registry
            )?,
            backlog: gauge!("gradefleet_backlog_jobs", "Jobs with no result yet.", &["lane"], registry)?,
            oldest_job: gauge!(
                "gradefleet_oldest_job_seconds",
                "The age of the oldest such job.",
                &["lane"],
                registry
            )?,
            grades: counter!("gradefleet_grades_total", "Grades stored.", &by_verdict, registry)?,
            checker_errors: counter!(
                "gradefleet_checker_errors_total",
                "Grades on which a checker erred.",
                &BY_PART,
                registry
            )?,
            scores: histogram!("gradefleet_score", "Scores, from 0 to 1.", &BY_PART, score_buckets, registry)?,
            waits: histogram!(
                "gradefleet_wait_seconds",
                "From submission to grade.",
                &BY_PART,
                wait_buckets,
                registry
            )?,
        })
    }

    pub fn graded(&self, run: &Run, waited_seconds: f64) {
        let labels = part_labels(&run.course, &run.whole.grade.part);
        self.grades.with_label_values(&[&labels[..], &[run.whole.grade.verdict.as_str()]].concat()).inc();
        self.checker_errors.with_label_values(&labels).inc_by(run.checker_errored.into());
        self.waits.with_label_values(&labels).observe(waited_seconds);
        if let Some(score) = run.whole.grade.score {
            self.scores.with_label_values(&labels).observe(score);
        }
    }
}
