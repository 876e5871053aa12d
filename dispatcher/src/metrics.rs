//! Labels name courses and parts, which instructors publish, and never a learner.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::Response;
use gradefleet_ledger::runs::Run;
use prometheus::core::{Collector, MetricVec, MetricVecBuilder};
use prometheus::{
    CounterVec, HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Registry,
    register_histogram_vec_with_registry as histogram, register_int_counter_vec_with_registry as counter,
    register_int_gauge_vec_with_registry as gauge, register_int_gauge_with_registry as single_gauge,
};

pub(crate) struct Metrics {
    pub submissions: IntCounterVec,
    pub refusals: IntCounterVec,
    pub retries: IntCounterVec,
    pub notices: IntCounterVec,
    pub amqp_submissions: IntCounterVec,
    pub backlog: IntGaugeVec,
    pub paused: IntGaugeVec,
    pub oldest_job: IntGaugeVec,
    pub cpu: CounterVec,
    pub replies: IntCounterVec,
    pub undelivered: IntGaugeVec,
    pub workers_present: IntGauge,
    pub workers_needed: IntGauge,
    pub workers_needed_soon: IntGauge,
    pub workers_max: IntGauge,
    pub workers_wanted: IntGauge,
    pub scaling_reason: IntGaugeVec,
    pub deadlines: IntGaugeVec,
    pub distrusted: IntGauge,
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
            workers_wanted: single_gauge!("gradefleet_workers_wanted", "How many workers are wanted now.", registry)?,
            workers_present: single_gauge!(
                "gradefleet_workers_present",
                "The workers that send heartbeats.",
                registry
            )?,
            workers_needed: single_gauge!(
                "gradefleet_workers_needed",
                "How many are needed now, with no bounds.",
                registry
            )?,
            workers_needed_soon: single_gauge!(
                "gradefleet_workers_needed_soon",
                "The most that the next 72 hours should need, with no bounds.",
                registry
            )?,
            workers_max: single_gauge!("gradefleet_workers_max", "The setting `scaling.max_workers`.", registry)?,
            paused: gauge!("gradefleet_paused_jobs", "The jobs of the backlog that are paused.", &["lane"], registry)?,
            cpu: prometheus::register_counter_vec_with_registry!(
                "gradefleet_cpu_seconds_total",
                "The CPU time that jobs have used.",
                &["course"],
                registry
            )?,
            replies: counter!("gradefleet_http_replies_total", "Replies to requests.", &["route", "status"], registry)?,
            undelivered: gauge!(
                "gradefleet_undelivered_notices",
                "Webhook calls, AMQP replies and LTI scores that their receivers have not taken.",
                &["kind"],
                registry
            )?,
            scaling_reason: gauge!(
                "gradefleet_scaling_reason",
                "1 for what decides that number.",
                &["reason"],
                registry
            )?,
            deadlines: gauge!("gradefleet_deadline_seconds", "The time until a deadline.", &BY_PART[..2], registry)?,
            distrusted: single_gauge!("gradefleet_distrusted_checkers", "Checkers whose fast path is off.", registry)?,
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
                "The age of the oldest such job that is not paused.",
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

    /// Drops every series of the other courses.
    pub fn keep_courses(&self, is_kept: impl Fn(&str) -> bool + Copy) {
        [&self.submissions, &self.grades, &self.checker_errors].iter().for_each(|series| keep(series, is_kept));
        [&self.scores, &self.waits].iter().for_each(|series| keep(series, is_kept));
        keep(&self.deadlines, is_kept);
        keep(&self.cpu, is_kept);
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

fn keep<Kind: MetricVecBuilder>(series: &MetricVec<Kind>, is_kept: impl Fn(&str) -> bool) {
    for metric in series.collect().iter().flat_map(|family| family.get_metric()) {
        let labels: HashMap<&str, &str> = metric.get_label().iter().map(|pair| (pair.name(), pair.value())).collect();
        if !is_kept(labels["course"]) {
            // Another scrape may have removed it.
            let _ = series.remove(&labels);
        }
    }
}

/// A route is named by its pattern, so that no label holds a caller's text.
pub(crate) async fn count_reply(State(metrics): State<Arc<Metrics>>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().cloned();
    let response = next.run(request).await;
    let route = route.as_ref().map_or("unknown", MatchedPath::as_str);
    metrics.replies.with_label_values(&[route, response.status().as_str()]).inc();
    response
}
