//! Takes submissions in, keeps the ledger, hands out jobs and stores their results. It never runs MiniZinc.

mod api;
mod ledger;
mod metrics;
mod notify;
mod pages;
mod problem;
mod scaling;
mod scheduler;
mod service;
mod spreadsheet;

use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

pub use api::{ChangePage, TokenPage};
use gradefleet_course::{Bundle, ContentHash, deserialize_duration};
use gradefleet_transport::{AmqpIntake, Backoff, BlobStore, Queue};
pub use ledger::Ledger;
pub use notify::WebhookHost;
use parking_lot::Mutex;
pub use problem::Problem;
pub use scaling::Scaling;
use serde::Deserialize;
pub use service::{
    MAX_SUBMISSION_BYTES, Publication, PublicationStatus, Regrade, RegradeRequest, RegradeStatus, Role, Status,
    Submission, Token, new_token,
};
pub use spreadsheet::{as_text, tokens_csv};
use tokio::sync::{Notify, mpsc};
use tokio_util::sync::CancellationToken;

const OPS_WAITING: usize = 2048;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tuning {
    pub tries: NonZeroU32,
    #[serde(deserialize_with = "deserialize_duration")]
    pub silence: Duration,
    pub learner_checks_at_once: NonZeroU32,
    pub learner_models_at_once: NonZeroU32,
    pub learner_per_minute: NonZeroU32,
    pub learner_backlog: NonZeroU32,
    pub backlog: NonZeroU32,
    #[serde(deserialize_with = "deserialize_duration")]
    pub retention: Duration,
    pub webhook_hosts: Vec<WebhookHost>,
    pub public_url: String,
    #[serde(deserialize_with = "deserialize_duration")]
    pub ide_wait: Duration,
}

pub struct Parts {
    /// Already migrated.
    pub ledger: Ledger,
    pub queue: Arc<dyn Queue>,
    /// True for a queue inside this process, which has lost whatever was sent before.
    pub queue_starts_empty: bool,
    /// For submissions by AMQP, if there is a broker.
    pub intake: Option<Arc<AmqpIntake>>,
    pub blobs: Arc<dyn BlobStore>,
    pub admin_token: String,
    pub tuning: Tuning,
    pub scaling: Scaling,
    pub registry: prometheus::Registry,
}

#[derive(Clone)]
pub struct Dispatcher(Arc<Shared>);

pub(crate) struct Shared {
    ledger: Ledger,
    revisions: ledger::revisions::Revisions,
    queue: Arc<dyn Queue>,
    blobs: Arc<dyn BlobStore>,
    admin_token: ContentHash,
    tuning: Tuning,
    metrics: metrics::Metrics,
    scaling: Scaling,
    histories: scaling::Histories,
    projects: service::Projects,
    ops: mpsc::Sender<scheduler::Op>,
    conditions: scheduler::Conditions,
    waiters: scheduler::Waiters,
    intake: Option<Arc<AmqpIntake>>,
    /// Why no submissions are being taken from the broker.
    intake_problem: Mutex<Option<String>>,
    webhook_client: notify::WebhookClient,
    notices_due: Notify,
    /// Requests stop waiting.
    draining: CancellationToken,
    /// A background task has ended, which none should.
    broken: CancellationToken,
}

impl Shared {
    /// For a task that runs as long as the process.
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let alarm = self.broken.clone().drop_guard();
        tokio::spawn(async move {
            let _alarm = alarm;
            task.await;
        });
    }

    /// Has the writer look for jobs to send. If its queue is full, it is about to anyway.
    fn wake(&self) {
        let _ = self.ops.try_send(scheduler::Op::Wake);
    }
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
        let workers = match parts.scaling.deployment.as_str() {
            "" => None,
            deployment => Some(scaling::Workers::new(deployment).await?),
        };
        let (ops, receiver) = mpsc::channel(OPS_WAITING);
        let shared = Arc::new(Shared {
            ledger: parts.ledger,
            revisions: Default::default(),
            queue: parts.queue,
            blobs: parts.blobs,
            admin_token: ContentHash::of(parts.admin_token.as_bytes()),
            intake_problem: Mutex::new(parts.intake.as_ref().map(|_| "the AMQP intake is starting".to_owned())),
            intake: parts.intake,
            webhook_client: notify::WebhookClient::new(&parts.tuning.webhook_hosts)?,
            notices_due: Notify::new(),
            tuning: parts.tuning,
            scaling: parts.scaling,
            histories: Default::default(),
            projects: Default::default(),
            metrics: metrics::Metrics::new(&parts.registry)?,
            ops,
            conditions: Default::default(),
            waiters: Default::default(),
            draining: CancellationToken::new(),
            broken: CancellationToken::new(),
        });
        scheduler::start(&shared, receiver, parts.queue_starts_empty).await;
        shared.spawn(notify::run(shared.clone()));
        if let Some(intake) = shared.intake.clone() {
            shared.spawn(api::amqp::consume(shared.clone(), intake));
        }
        shared.spawn(scaling::run(shared.clone(), workers));
        tokio::spawn(prepare_store(shared.blobs.clone()));
        Ok(Self(shared))
    }

    pub fn router(&self) -> axum::Router {
        api::router(self.0.clone())
    }

    /// Publishes a course as the admin, and waits for its inspection.
    pub async fn publish(&self, bundle: Bundle) -> Result<Publication, Problem> {
        self.0.publish(&service::Caller::Admin, bundle, Duration::from_secs(3600)).await
    }

    /// Whether these files were published before, and another revision of the course has become current since.
    pub async fn has_superseded(&self, bundle: &Bundle) -> Result<bool, Problem> {
        let id = bundle.revision.id.to_string();
        match self.0.publication(&service::Caller::Admin, &bundle.course().id, &id, Duration::ZERO).await {
            Ok(publication) => Ok(publication.status == PublicationStatus::Superseded),
            Err(unknown) if unknown.status_code().is_client_error() => Ok(false),
            Err(problem) => Err(problem),
        }
    }

    /// What is wrong with the ledger, without which it takes no submission.
    pub async fn ledger_problem(&self) -> Option<String> {
        match self.0.ledger.check().await {
            Err(error) => Some(format!("the ledger cannot be read: {error}")),
            Ok(()) => self.0.conditions.ledger_failing().then(|| "the ledger cannot store".to_owned()),
        }
    }

    /// What keeps submissions from being graded, or courses from being published.
    pub async fn service_problems(&self) -> Vec<String> {
        let (broker, store) = tokio::join!(self.0.queue.check(), self.0.blobs.check());
        broker
            .err()
            .map(|error| error.to_string())
            .or_else(|| self.0.intake_problem.lock().clone())
            .into_iter()
            .chain(store.err().map(|error| error.to_string()))
            .collect()
    }

    /// Has each request that waits for a grade answer with what there is.
    pub fn drain(&self) {
        self.0.draining.cancel();
    }

    /// Gives the last results a moment to be stored. Any that are not will be graded again.
    pub async fn flush(&self) {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }

    /// Returns if the dispatcher can no longer work, so that the process can end and be started again.
    pub async fn broken(&self) {
        self.0.broken.cancelled().await;
    }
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
