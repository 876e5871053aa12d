//! A webhook's receiver on loopback.

use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

pub const WEBHOOK_HOSTS: &str = "GRADEFLEET_DISPATCHER_WEBHOOK_HOSTS";

#[derive(Clone)]
pub struct Call {
    pub headers: HeaderMap,
    pub body: String,
}

/// Answers each call with the status that its path names, such as `/204`.
pub struct Receiver {
    pub host: String,
    calls: Arc<Mutex<Vec<Call>>>,
    _runtime: Runtime,
}

impl Receiver {
    pub fn start() -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))).unwrap();
        let host = listener.local_addr().unwrap().to_string();
        let calls = Arc::<Mutex<Vec<Call>>>::default();
        let seen = calls.clone();
        let router = axum::Router::new().fallback(move |uri: Uri, headers: HeaderMap, body: String| async move {
            seen.lock().unwrap().push(Call { headers, body });
            uri.path()[1..].parse::<StatusCode>().unwrap()
        });
        runtime.spawn(async { axum::serve(listener, router).await });
        Self { host, calls, _runtime: runtime }
    }

    pub fn url_that_answers(&self, status: u16) -> String {
        format!("http://{}/{status}", self.host)
    }

    pub fn calls(&self) -> Vec<Call> {
        self.calls.lock().unwrap().clone()
    }
}
