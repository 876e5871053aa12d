//! Accepts connections up to a cap, and closes those that keep the server waiting.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::http::Request;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, Id, JoinSet};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tower_http::timeout::{DeadlineBody, TimeoutBody};

/// What a connection may buffer, and so the most that a request's headers may be.
const BUFFER_BYTES: usize = 32 << 10;
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);
/// A client that has just connected, or been answered, needs a moment to send its request.
const LEAST_WAIT: Duration = Duration::from_millis(250);
/// An upload is closed before an idle connection only if it has been quiet for this much longer.
const UPLOAD_HEAD_START: Duration = Duration::from_secs(15);
const PAUSE_WHEN_FULL: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    /// For a request's headers, the time between two requests, and a pause in a body.
    pub idle_timeout: Duration,
    /// For a whole body, and for reading a reply.
    pub body_timeout: Duration,
}

/// Tells whether the next move on a connection is the client's.
#[derive(Clone, Copy)]
struct Activity {
    is_handling: bool,
    is_receiving: bool,
    /// When it connected, or last began a request or got a reply.
    since: Instant,
    /// The same, or when a part of the body last came.
    heard_at: Instant,
}

impl Activity {
    fn idle() -> Self {
        let now = Instant::now();
        Self { is_handling: false, is_receiving: false, since: now, heard_at: now }
    }

    fn waits_for_client(&self) -> bool {
        !self.is_handling || self.is_receiving
    }

    /// The connection for which this is earliest is the first to be closed.
    fn quiet_since(&self) -> Instant {
        if self.is_receiving { self.heard_at + UPLOAD_HEAD_START } else { self.heard_at }
    }
}

/// Lives as long as a request's body is being read.
struct Receiving(Arc<Mutex<Activity>>);

impl Receiving {
    fn heard(&self) {
        self.0.lock().heard_at = Instant::now();
    }
}

impl Drop for Receiving {
    fn drop(&mut self) {
        self.0.lock().is_receiving = false;
    }
}

struct Connection {
    task: AbortHandle,
    activity: Arc<Mutex<Activity>>,
}

struct Connections {
    routes: Router,
    limits: Limits,
    tasks: JoinSet<()>,
    open: HashMap<Id, Connection>,
    shutdown: GracefulShutdown,
}

/// Once `closing` is cancelled, it returns when the requests in progress have been answered.
pub async fn serve(listener: TcpListener, routes: Router, limits: Limits, closing: CancellationToken) {
    let mut connections =
        Connections { routes, limits, tasks: JoinSet::new(), open: HashMap::new(), shutdown: GracefulShutdown::new() };
    closing.run_until_cancelled(connections.accept_all(&listener)).await;
    drop(listener);
    connections.shutdown.shutdown().await;
}

impl Connections {
    async fn accept_all(&mut self, listener: &TcpListener) {
        let mut sweeps = tokio::time::interval(SWEEP_INTERVAL);
        loop {
            tokio::select! {
                accepted = listener.accept() => match accepted {
                    Ok((stream, _)) => {
                        self.make_room().await;
                        self.start(stream);
                    }
                    Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                    Err(error) => {
                        tracing::warn!("cannot accept a connection: {error}");
                        tokio::time::sleep(SWEEP_INTERVAL).await;
                    }
                },
                _ = sweeps.tick() => self.close_overdue(),
            }
        }
    }

    /// At the cap, the connection whose client has been quiet for longest is closed.
    async fn make_room(&mut self) {
        self.forget_ended();
        while self.open.len() >= self.limits.connections {
            let quietest = self.waiting_for_clients().min_by_key(|(_, activity)| activity.quiet_since());
            match quietest.map(|(task, activity)| (task.clone(), activity)) {
                Some((quietest, activity)) if activity.since.elapsed() >= LEAST_WAIT => {
                    quietest.abort();
                    self.open.remove(&quietest.id());
                    // Its socket is closed only once its task has run.
                    tokio::task::yield_now().await;
                }
                _ => tokio::time::sleep(PAUSE_WHEN_FULL).await,
            }
            self.forget_ended();
        }
    }

    /// Nothing else ends a reply that the client does not read. A late body has had its 408 by now.
    fn close_overdue(&mut self) {
        self.forget_ended();
        let longest_wait = self.limits.body_timeout.max(self.limits.idle_timeout) + SWEEP_INTERVAL;
        let overdue = self.waiting_for_clients().filter(|(_, activity)| activity.since.elapsed() > longest_wait);
        overdue.for_each(|(task, _)| task.abort());
    }

    fn waiting_for_clients(&self) -> impl Iterator<Item = (&AbortHandle, Activity)> {
        let all = self.open.values().map(|connection| (&connection.task, *connection.activity.lock()));
        all.filter(|(_, activity)| activity.waits_for_client())
    }

    fn forget_ended(&mut self) {
        while let Some(ended) = self.tasks.try_join_next_with_id() {
            self.open.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
    }

    fn start(&mut self, stream: TcpStream) {
        let _ = stream.set_nodelay(true);
        let activity = Arc::new(Mutex::new(Activity::idle()));
        let (routes, limits, tracked) = (self.routes.clone(), self.limits, activity.clone());
        let service = service_fn(move |request| answer(routes.clone(), request, limits, tracked.clone()));
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(limits.idle_timeout)
            .max_buf_size(BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        let connection = self.shutdown.watch(connection);
        let task = self.tasks.spawn(async { drop(connection.await) });
        self.open.insert(task.id(), Connection { task, activity });
    }
}

async fn answer(
    routes: Router,
    request: Request<Incoming>,
    limits: Limits,
    activity: Arc<Mutex<Activity>>,
) -> Result<axum::response::Response, std::convert::Infallible> {
    let is_receiving = !request.body().is_end_stream();
    *activity.lock() = Activity { is_handling: true, is_receiving, ..Activity::idle() };
    let receiving = Receiving(activity.clone());
    let request = request.map(|body| {
        let body = DeadlineBody::new(limits.body_timeout, TimeoutBody::new(limits.idle_timeout, body));
        Body::new(body.map_frame(move |frame| {
            receiving.heard();
            frame
        }))
    });
    let response = TowerToHyperService::new(routes).call(request).await;
    *activity.lock() = Activity::idle();
    response
}
