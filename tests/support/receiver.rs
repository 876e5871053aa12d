//! A webhook's receiver on loopback.

use std::net::{Ipv4Addr, TcpListener};
use std::process::Command;
use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use super::tiny::TINY;
use super::{Api, Reply, folder};

pub const HOSTS: &str = "GRADEFLEET_DISPATCHER_WEBHOOK_HOSTS";

#[derive(Clone)]
pub struct Call {
    pub path: String,
    pub headers: HeaderMap,
    pub body: String,
}

/// In place of a status.
pub const NO_ANSWER: u16 = 0;

/// Answers with the status that `answer` gives for the path and the number of earlier calls to it.
pub struct Receiver {
    pub host: String,
    calls: Arc<Mutex<Vec<Call>>>,
    _runtime: Runtime,
}

impl Receiver {
    pub fn start(answer: fn(&str, usize) -> u16) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        listener.set_nonblocking(true).unwrap();
        let (host, calls) = (listener.local_addr().unwrap().to_string(), Arc::<Mutex<Vec<Call>>>::default());
        let seen = calls.clone();
        let router = axum::Router::new().fallback(move |uri: Uri, headers: HeaderMap, body: String| async move {
            let status = {
                let mut seen = seen.lock().unwrap();
                let status = answer(uri.path(), seen.iter().filter(|call| call.path == uri.path()).count());
                seen.push(Call { path: uri.path().to_owned(), headers, body });
                status
            };
            if status == NO_ANSWER {
                std::future::pending::<()>().await;
            }
            (StatusCode::from_u16(status).unwrap(), [("location", "/elsewhere")])
        });
        let runtime = Runtime::new().unwrap();
        runtime.spawn(async { axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), router).await });
        Self { host, calls, _runtime: runtime }
    }

    /// It answers each call with the status that its path names, such as `/204`.
    pub fn by_path() -> Self {
        Self::start(|path, _| path[1..].parse().unwrap())
    }

    pub fn register(&self, api: &Api, path: &str) -> Reply {
        api.post(&format!("{TINY}/webhooks"), json!({"url": self.url(path)}))
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.host)
    }

    /// The bodies of the calls to that path since it was last asked.
    pub fn take(&self, path: &str) -> Vec<Value> {
        self.calls.lock().unwrap().extract_if(.., |call| call.path == path).map(|call| call.json()).collect()
    }

    pub fn calls(&self, path: &str) -> Vec<Call> {
        self.calls.lock().unwrap().iter().filter(|call| call.path == path).cloned().collect()
    }
}

impl Call {
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// By OpenSSL, which shares no code with the product.
    pub fn expected_signature(&self, secret: &str) -> String {
        let key = STANDARD.decode(secret.strip_prefix("whsec_").unwrap()).unwrap();
        let key: String = key.iter().map(|byte| format!("{byte:02x}")).collect();
        let signed = format!("{}.{}.{}", self.header("webhook-id"), self.header("webhook-timestamp"), self.body);
        let scratch = folder(&[("signed", &signed)]);
        let mut openssl = Command::new("openssl");
        openssl.args(["dgst", "-sha256", "-binary", "-mac", "HMAC", "-macopt", &format!("hexkey:{key}")]);
        format!("v1,{}", STANDARD.encode(openssl.arg(scratch.path().join("signed")).output().unwrap().stdout))
    }
}
