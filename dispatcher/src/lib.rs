//! Takes submissions in, keeps the ledger, hands out jobs and stores their results. It never runs MiniZinc.

mod api;
mod budget;
mod metrics;
mod notify;
mod pages;
mod problem;
mod public_metrics;
mod records;
mod remote;
mod roster;
mod scaling;
mod scheduler;
mod service;
mod spreadsheet;
mod tasks;
mod tuning;
mod upkeep;
mod webhook_hosts;

use std::sync::Arc;
use std::time::Duration;

use api::amqp::AmqpConsumer;
use budget::Budget;
use gradefleet_api::{Problem, Publication};
use gradefleet_course::{Bundle, ContentHash};
pub use gradefleet_ledger::{Clock, Ledger, NewerLedger};
use gradefleet_transport::messages::Lane;
use gradefleet_transport::{AmqpIntake, Backoff, BlobStore, Queue};
use metrics::Metrics;
use notify::{Notifier, PlatformSender, WebhookClient};
use parking_lot::Mutex;
use public_metrics::MetricsRoute;
pub use public_metrics::metrics_reply;
use records::edition::Editions;
use remote::http::Http;
use scaling::Scaler;
pub use scaling::{ScaledDeployment, Scaling};
use scheduler::{Scheduler, Waiters};
use service::{Caller, ErrorKind, PublishOptions, Services};
pub use service::{OidcSettings, new_token};
pub use spreadsheet::{as_text, tokens_csv};
use tasks::Tasks;
use tokio::sync::Notify;
use tokio_util::sync::CancellationToken;
pub use tuning::Tuning;
use upkeep::regrades::Regrader;
use upkeep::uploads::Uploader;
pub use webhook_hosts::WebhookHost;

pub struct Parts {
    /// Already migrated. The dispatcher goes by its clock.
    pub ledger: Ledger,
    pub queue: Arc<dyn Queue>,
    /// True for a queue inside this process, which has lost whatever was sent before.
    pub queue_starts_empty: bool,
    /// For submissions by AMQP, if there is a broker.
    pub intake: Option<Arc<AmqpIntake>>,
    pub blobs: Arc<dyn BlobStore>,
    pub admin_token: String,
    pub tuning: Tuning,
    pub oidc: OidcSettings,
    pub scaling: Scaling,
    pub registry: prometheus::Registry,
}

#[derive(Clone)]
pub struct Dispatcher {
    services: Arc<Services>,
    budget: Arc<Budget>,
    scheduler: Scheduler,
    metrics_route: Arc<MetricsRoute>,
    amqp: Option<Arc<AmqpConsumer>>,
    ledger: Ledger,
    queue: Arc<dyn Queue>,
    blobs: Arc<dyn BlobStore>,
    tasks: Arc<Tasks>,
    /// Once this is cancelled, requests stop waiting.
    draining: CancellationToken,
}

impl Dispatcher {
    pub async fn start(parts: Parts) -> anyhow::Result<Self> {
        anyhow::ensure!(
            parts.scaling.min_workers <= parts.scaling.max_workers,
            "`scaling.min_workers` is above `scaling.max_workers`"
        );
        let public_url = &parts.tuning.public_url;
        let is_origin = url::Url::parse(public_url).is_ok_and(|url| url.origin().is_tuple() && url.path() == "/");
        anyhow::ensure!(
            public_url.is_empty() || is_origin,
            "write `dispatcher.public_url` as https://HOST, with no path"
        );
        anyhow::ensure!(
            parts.tuning.body_memory.min(parts.tuning.tokenless_body_memory) >= 1 << 20,
            "`dispatcher.body_memory` and `dispatcher.tokenless_body_memory` must each be 1 MiB or more"
        );
        parts.oidc.check()?;
        let workers = match parts.scaling.deployment.as_str() {
            "" => None,
            deployment => Some(ScaledDeployment::new(deployment).await?),
        };
        let Parts { ledger, queue, queue_starts_empty, intake, blobs, admin_token, tuning, oidc, scaling, registry } =
            parts;
        let http = Arc::new(Http::default());
        let webhook_client = WebhookClient::new(&tuning.webhook_hosts)?;
        let tuning = Arc::new(tuning);
        let metrics = Arc::new(Metrics::new(&registry)?);
        let budget = Budget::new(&tuning, metrics.refusals.clone());
        budget.register_metric(&registry)?;
        let editions = Arc::new(Editions::default());
        let draining = CancellationToken::new();
        let waiters = Arc::new(Waiters::new(draining.clone()));
        let notices_due = Arc::new(Notify::new());
        let uploads_due = Arc::new(Notify::new());
        let tasks = Arc::new(Tasks::default());

        let scheduler_parts = scheduler::Parts {
            ledger: &ledger,
            editions: &editions,
            queue: &queue,
            queue_starts_empty,
            tuning: &tuning,
            metrics: &metrics,
            waiters: &waiters,
            notices_due: &notices_due,
            uploads_due: &uploads_due,
        };
        let scheduler = Scheduler::start(scheduler_parts, &tasks).await;
        let regrader = Regrader {
            ledger: ledger.clone(),
            editions: editions.clone(),
            queue: queue.clone(),
            scheduler: scheduler.clone(),
            notices_due: notices_due.clone(),
        };
        for lane in Lane::ALL {
            tasks.spawn(regrader.clone().feed_idle_workers(lane));
        }
        tasks.spawn(regrader.clone().resume_regrades());
        tasks.spawn(
            Uploader { ledger: ledger.clone(), blobs: blobs.clone(), scheduler: scheduler.clone(), uploads_due }.run(),
        );
        tasks.spawn(upkeep::marks::follow_changes_of_rules(ledger.clone(), editions.clone()));
        tasks.spawn(upkeep::unused_files::collect(ledger.clone(), blobs.clone()));
        tasks.spawn(upkeep::watch::run(ledger.clone(), metrics.clone()));
        if !tuning.retention.is_zero() {
            tasks.spawn(upkeep::retention::enforce(ledger.clone(), editions.clone(), tuning.retention));
        }
        watch_other_dispatchers(&tasks, &ledger, &waiters);
        let scaler = Arc::new(Scaler::new(ledger.clone(), editions.clone(), scaling, tuning.clone(), metrics.clone()));
        tasks.spawn(scaling::run(scaler.clone(), workers));
        let services = Arc::new(Services::new(service::Parts {
            ledger: ledger.clone(),
            editions: editions.clone(),
            regrader,
            blobs: blobs.clone(),
            scheduler: scheduler.clone(),
            scaler,
            waiters,
            tuning,
            metrics: metrics.clone(),
            admin_token: ContentHash::of(admin_token.as_bytes()),
            http: http.clone(),
            oidc,
        }));
        tasks.spawn(notify::serve_platforms(Arc::new(PlatformSender {
            ledger: ledger.clone(),
            editions: editions.clone(),
            scores: services.lti_scores.clone(),
            keys: services.lti_keys.clone(),
            http,
            metrics: metrics.clone(),
            name: uuid::Uuid::now_v7().to_string(),
            draining: draining.clone(),
        })));
        tasks.spawn(notify::run(Arc::new(Notifier {
            ledger: ledger.clone(),
            bodies: services.notice_bodies.clone(),
            intake: intake.clone(),
            webhook_client,
            metrics: metrics.clone(),
            notices_due,
            draining: draining.clone(),
        })));
        let amqp = intake.map(|queue| {
            let problem = Mutex::new(Some("the AMQP intake is starting".to_owned()));
            Arc::new(AmqpConsumer {
                queue,
                services: services.clone(),
                metrics: metrics.clone(),
                draining: draining.clone(),
                problem,
                large_turn: Default::default(),
            })
        });
        if let Some(consumer) = amqp.clone() {
            tasks.spawn(api::amqp::consume(consumer));
        }
        let metrics_route =
            Arc::new(MetricsRoute { registry, metrics, ledger: ledger.clone(), editions, services: services.clone() });
        tokio::spawn(prepare_store(blobs.clone()));
        Ok(Self { services, budget, scheduler, metrics_route, amqp, ledger, queue, blobs, tasks, draining })
    }

    pub fn router(&self) -> axum::Router {
        api::router(self.services.clone(), self.budget.clone(), pages::router(&self.services))
            .layer(axum::middleware::from_fn_with_state(self.metrics_route.metrics.clone(), metrics::count_reply))
            .merge(self.metrics_route.clone().router())
    }

    /// Publishes a course as the admin, and waits for its inspection.
    pub async fn publish(&self, bundle: Bundle) -> Result<Publication, Problem> {
        Ok(self
            .services
            .publishing
            .publish(&Caller::Admin, bundle, PublishOptions { wait: Duration::from_secs(3600), verify: false })
            .await?)
    }

    /// What became of these files, if they were published before.
    pub async fn earlier_publication(&self, bundle: &Bundle) -> Result<Option<Publication>, Problem> {
        let id = bundle.revision.id.to_string();
        match self.services.publishing.publication(&Caller::Admin, &bundle.course().id, &id, Duration::ZERO).await {
            Ok(publication) => Ok(Some(publication)),
            Err(unknown) if unknown.kind == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// What is wrong with the ledger, without which it takes no submission.
    pub async fn ledger_problem(&self) -> Option<String> {
        match self.ledger.check().await {
            Err(error) => Some(format!("the ledger cannot be read: {error}")),
            Ok(()) => self.scheduler.cannot_store().then(|| "the ledger cannot store".to_owned()),
        }
    }

    /// What keeps submissions from being graded, or courses from being published.
    pub async fn service_problems(&self) -> Vec<String> {
        let (broker, store) = tokio::join!(self.queue.check(), self.blobs.check());
        broker
            .err()
            .map(|error| error.to_string())
            .or_else(|| self.amqp.as_ref()?.problem.lock().clone())
            .into_iter()
            .chain(store.err().map(|error| error.to_string()))
            .collect()
    }

    /// Has each request that waits for a grade answer with what there is.
    pub fn drain(&self) {
        self.draining.cancel();
    }

    /// Gives the last results a moment to be stored. Any that are not will be graded again.
    pub async fn flush(&self) {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }

    /// Returns, with the reason, if the dispatcher can no longer work, so that the process can end.
    pub async fn broken(&self) -> String {
        self.tasks.one_ended().await
    }
}

fn watch_other_dispatchers(tasks: &Tasks, ledger: &Ledger, waiters: &Arc<Waiters>) {
    tasks.spawn_until(upkeep::until_ledger_is_newer(ledger.clone()));
    let watched = ledger.clone();
    tasks.spawn(async move { watched.end_stalled_writers().await });
    let heard = ledger.clone();
    let waiters = waiters.clone();
    tasks.spawn(async move { heard.listen(|| waiters.keys(), |key| waiters.wake(key)).await });
}

async fn prepare_store(blobs: Arc<dyn BlobStore>) {
    let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(5));
    let mut complained = false;
    while let Err(error) = blobs.prepare().await {
        if !std::mem::replace(&mut complained, true) {
            tracing::warn!("{error}; trying again");
        }
        backoff.wait().await;
    }
}
