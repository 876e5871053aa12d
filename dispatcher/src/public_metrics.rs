//! `/metrics`. With no token it has nothing of an assignment that is withheld from some learner, or has not opened.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use gradefleet_ledger::{Ledger, Result, courses};
use prometheus::proto::{Metric, MetricFamily};
use prometheus::{Registry, TextEncoder};
use subtle::ConstantTimeEq;

use crate::api::extract::bearer_token;
use crate::metrics::Metrics;
use crate::records::edition::Editions;
use crate::records::extensions::Deadlines;
use crate::service::Services;

/// If the ledger does not answer, no assignment's series is given, and all others still are.
const LEDGER_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) struct MetricsRoute {
    pub registry: Registry,
    pub metrics: Arc<Metrics>,
    pub ledger: Ledger,
    pub editions: Arc<Editions>,
    pub services: Arc<Services>,
}

impl MetricsRoute {
    pub fn router(self: Arc<Self>) -> Router {
        Router::new().route("/metrics", get(async move |headers: HeaderMap| self.answer(&headers).await))
    }

    async fn answer(&self, headers: &HeaderMap) -> Response {
        let listing = async { courses::all(&mut *self.ledger.read().await?).await };
        if let Ok(Ok(all)) = tokio::time::timeout(LEDGER_TIMEOUT, listing).await {
            self.metrics.keep_courses(|id| all.iter().any(|course| *course.id == *id && !course.archived));
        }
        let mut families = self.registry.gather();
        if !bearer_token(headers).is_ok_and(|token| self.sees_everything(token)) {
            narrow(&self.ledger, &self.editions, &mut families).await;
        }
        metrics_reply(&families)
    }

    fn sees_everything(&self, token: &str) -> bool {
        let own = self.services.tuning.metrics_token.trim();
        self.services.access.is_admin(token) || !own.is_empty() && own.as_bytes().ct_eq(token.trim().as_bytes()).into()
    }
}

/// In Prometheus's text format.
pub fn metrics_reply(families: &[MetricFamily]) -> Response {
    let text = TextEncoder::new().encode_to_string(families).unwrap_or_default();
    ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response()
}

fn label<'a>(metric: &'a Metric, name: &str) -> Option<&'a str> {
    metric.get_label().iter().find(|pair| pair.name() == name).map(|pair| pair.value())
}

/// `COURSE`, `COURSE/ASSIGNMENT` or `COURSE/ASSIGNMENT/PART`, if the series is about one.
fn subject(metric: &Metric) -> Option<String> {
    let steps = Vec::from_iter(["course", "assignment", "part"].into_iter().map_while(|name| label(metric, name)));
    (!steps.is_empty()).then(|| steps.join("/"))
}

async fn narrow(ledger: &Ledger, editions: &Editions, families: &mut Vec<MetricFamily>) {
    let courses = families.iter().flat_map(MetricFamily::get_metric).filter_map(|metric| label(metric, "course"));
    let courses = BTreeSet::from_iter(courses.map(str::to_owned));
    let mut public = HashSet::new();
    let look_up = async {
        for course in &courses {
            // A course that cannot be read has nothing public.
            public.extend(public_subjects(ledger, editions, course).await.unwrap_or_default());
        }
    };
    let _ = tokio::time::timeout(LEDGER_TIMEOUT, look_up).await;
    for family in families.iter_mut() {
        family.mut_metric().retain(|metric| subject(metric).is_none_or(|subject| public.contains(&subject)));
    }
    // With `serve` the worker's times are here too, and would tell the same as a course's CPU time.
    let has_secret = courses.iter().any(|course| !public.contains(course));
    families.retain(|family| {
        !(family.get_metric().is_empty() || has_secret && family.name() == "gradefleet_worker_job_seconds")
    });
}

async fn public_subjects(ledger: &Ledger, editions: &Editions, course: &str) -> Result<Vec<String>> {
    let connection = &mut *ledger.read().await?;
    let Some(edition) = editions.current(connection, &course.into()).await? else { return Ok(Vec::new()) };
    let deadlines = Deadlines::read_all(connection, &edition).await?;
    let now = ledger.now();
    let (secret, shown): (Vec<_>, Vec<_>) =
        edition.all_parts().partition(|part| deadlines.withholds_from_anyone(*part, now));
    let mut subjects = Vec::new();
    // A course's CPU time would tell a learner how long their exam's model has run.
    if !secret.iter().any(|part| part.is_current() && part.embargo().has_opened(now)) {
        subjects.push(course.to_owned());
    }
    for part in shown.iter().filter(|part| part.is_current()) {
        // Its series would also hold the grades of a part that had its name before.
        if !secret.iter().any(|other| other.entry.names.has(part.name())) {
            subjects.push(format!("{course}/{}", part.name()));
        }
        if !secret.iter().any(|other| other.is_current() && other.entry.assignment == part.entry.assignment) {
            subjects.push(format!("{course}/{}", part.assignment.id));
        }
    }
    Ok(subjects)
}
