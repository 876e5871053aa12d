//! A dispatcher in this process, with a real ledger, a scripted worker and a clock that the test moves.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use config::{Config, File, FileFormat};
use gradefleet_course::Bundle;
use gradefleet_dispatcher::{Clock, Dispatcher, Ledger, Parts};
use gradefleet_transport::{FolderStore, MemoryQueue};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use crate::support::database::chosen_database;
use crate::support::{ADMIN, Api};
use crate::worker::ScriptedWorker;

pub struct Server {
    pub api: Api,
    pub clock: Clock,
    pub worker: Arc<ScriptedWorker>,
    pub ledger_url: String,
    pub router: axum::Router,
    runtime: Option<Runtime>,
    pub folder: TempDir,
}

impl Server {
    /// `settings` are keys of `[dispatcher]`.
    pub fn new(settings: &[(&str, &str)]) -> Self {
        Self::start(chosen_database(), Clock::movable(), settings)
    }

    /// A second dispatcher on the same ledger.
    pub fn beside(first: &Self) -> Self {
        Self::start(Some(first.ledger_url.clone()), first.clock.clone(), &[])
    }

    fn start(ledger_url: Option<String>, clock: Clock, settings: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        let data = folder.path().join("data");
        std::fs::create_dir(&data).unwrap();
        let ledger_url = ledger_url.unwrap_or(format!("sqlite:{}", data.join("ledger.sqlite").display()));
        let mut config = Config::builder()
            .add_source(File::from_str(include_str!("../../config/default.toml"), FileFormat::Toml))
            .set_override("dispatcher.webhook_hosts", vec!["127.0.0.1"])
            .unwrap();
        for (key, value) in settings {
            config = config.set_override(format!("dispatcher.{key}"), *value).unwrap();
        }
        let config = config.build().unwrap();
        let queue = Arc::new(MemoryQueue::default());
        let blobs = Arc::new(FolderStore::new(data.join("blobs")));
        let worker = Arc::new(ScriptedWorker::new(queue.clone(), blobs.clone()));
        gradefleet_transport::install_crypto_provider();

        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
        let (address, router) = runtime.block_on(async {
            let ledger = Ledger::new(&ledger_url).unwrap().with_clock(clock.clone());
            ledger.migrate().await.unwrap();
            let parts = Parts {
                ledger,
                queue,
                queue_starts_empty: true,
                intake: None,
                blobs,
                admin_token: ADMIN.to_owned(),
                tuning: config.get("dispatcher").unwrap(),
                oidc: config.get("oidc").unwrap(),
                scaling: config.get("scaling").unwrap(),
                registry: prometheus::Registry::new(),
            };
            let dispatcher = Dispatcher::start(parts).await.unwrap();
            worker.start();
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let address = listener.local_addr().unwrap();
            let router = dispatcher.router();
            tokio::spawn(axum::serve(listener, router.clone()).into_future());
            (address, router)
        });
        let api = Api::new(&format!("http://{address}"));
        Self { api, clock, worker, ledger_url, router, runtime: Some(runtime), folder }
    }

    /// With that course published.
    #[track_caller]
    pub fn serve(course: &Path, settings: &[(&str, &str)]) -> Self {
        let server = Self::new(settings);
        let bundle = Bundle::load(course).unwrap();
        let files = bundle.files.iter().map(|(path, content)| (path.as_str(), &content[..]));
        server.api.upload(&bundle.course().id, files).expect(200, &["current"]);
        server
    }

    pub fn advance_hours(&self, hours: u64) {
        self.clock.advance(Duration::from_secs(hours * 3600));
    }

    /// Asks until there is an answer. Meanwhile the dispatcher's background tasks do not pause.
    #[track_caller]
    pub fn eventually<T>(&self, what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
        crate::support::eventually(what, || {
            self.clock.advance(Duration::ZERO);
            ask()
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.runtime.take().unwrap().shutdown_background();
    }
}
