//! What the services share: the listener, the signs of life, and stopping.

mod connections;
mod process;

use std::time::Duration;

use anyhow::{Context, bail};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use connections::Limits;
use gradefleet_dispatcher::{Dispatcher, Tuning};
use serde::Serialize;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

pub const API_ADDRESS: &str = "127.0.0.1:8080";
const CHECK_TIMEOUT: Duration = Duration::from_secs(3);
const REQUESTS_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Serialize)]
struct Readiness {
    ready: bool,
    /// What is down, and what to do about it.
    problems: Vec<String>,
}

/// What a check finds wrong. One that does not answer has found that.
pub async fn in_time<P: IntoIterator<Item = String>>(what: &str, check: impl Future<Output = P>) -> Vec<String> {
    let late = |_| vec![format!("{what} did not answer within {} s", CHECK_TIMEOUT.as_secs())];
    tokio::time::timeout(CHECK_TIMEOUT, check).await.map_or_else(late, |problems| problems.into_iter().collect())
}

/// A route that answers 200 if `problems` finds none, and otherwise 503 with them.
pub fn readiness<F>(path: &str, problems: impl Fn() -> F + Clone + Send + Sync + 'static) -> Router
where
    F: Future<Output = Vec<String>> + Send + 'static,
{
    let answer = move || {
        let problems = problems();
        async move {
            let problems = problems.await;
            let ready = problems.is_empty();
            (if ready { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE }, Json(Readiness { ready, problems }))
        }
    };
    Router::new().route(path, get(answer))
}

pub struct Server {
    pub address: std::net::SocketAddr,
    listener: Option<TcpListener>,
    serving: Option<JoinHandle<()>>,
    limits: Limits,
    closing: CancellationToken,
    signals: [Signal; 2],
}

impl Server {
    /// It lowers `tuning.connections` to what the limit on open files allows.
    pub async fn bind(listen: &str, default: &str, tuning: &mut Tuning) -> anyhow::Result<Self> {
        tuning.connections =
            process::raise_file_limit(tuning.connections).context("cannot raise the limit on open files")?;
        let Tuning { connections, idle_timeout, body_timeout, .. } = *tuning;
        let wanted = if listen.is_empty() { default } else { listen };
        let listener = TcpListener::bind(wanted).await;
        let listener = listener
            .with_context(|| format!("cannot listen on `{wanted}`; set GRADEFLEET_LISTEN to a free HOST:PORT"))?;
        let signals = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
        Ok(Self {
            address: listener.local_addr()?,
            listener: Some(listener),
            serving: None,
            limits: Limits { connections: connections.get(), idle_timeout, body_timeout },
            closing: CancellationToken::new(),
            signals,
        })
    }

    /// Serves `routes`, with `/healthz` beside them.
    pub fn start(&mut self, routes: Router) {
        let routes = routes.route("/healthz", get(async || "ok\n"));
        let routes = routes.method_not_allowed_fallback(async || {
            gradefleet_api::Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes only GET")
        });
        let serve = |listener| tokio::spawn(connections::serve(listener, routes, self.limits, self.closing.clone()));
        self.serving = self.listener.take().map(serve);
        tracing::info!(address = %self.address, "listening");
    }

    pub async fn asked_to_stop(&mut self) {
        let [terminate, interrupt] = &mut self.signals;
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        tracing::info!("stopping");
    }

    /// Serves until a signal comes, or the dispatcher breaks.
    pub async fn run_with(&mut self, dispatcher: &Dispatcher) -> anyhow::Result<()> {
        tokio::select! {
            () = self.asked_to_stop() => Ok(()),
            reason = dispatcher.broken() => bail!(reason),
        }
    }

    /// Takes no new request, and gives those in progress a moment.
    pub async fn stop(self) {
        self.closing.cancel();
        if let Some(serving) = self.serving {
            let _ = tokio::time::timeout(REQUESTS_TIMEOUT, serving).await;
        }
    }
}
