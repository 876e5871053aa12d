use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;
use gradefleet_dispatcher::{Dispatcher, Parts};

use crate::health::Health;
use crate::server::{API_ADDRESS, Server, in_time, readiness};
use crate::settings::Settings;
use crate::wiring;

#[derive(clap::Args)]
#[group(id = "dispatcher")]
pub struct Arguments {
    /// Where to listen [default: 127.0.0.1:8080]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// The folder for what is stored here [default: gradefleet-data]
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

impl Arguments {
    pub fn lay_over(&self, settings: &mut Settings) {
        settings.listen = self.listen.clone().unwrap_or(settings.listen.clone());
        settings.data_dir = self.data_dir.clone().unwrap_or(settings.data_dir.clone());
    }
}

pub async fn run(arguments: Arguments, mut settings: Settings) -> anyhow::Result<ExitCode> {
    arguments.lay_over(&mut settings);
    let admin_token = settings.admin_token.trim().to_owned();
    ensure!(!admin_token.is_empty(), "no admin token is set: put a long random secret in GRADEFLEET_ADMIN_TOKEN");
    let (queue, blobs) = (wiring::broker(&settings)?, wiring::bucket(&settings)?);
    let intake = Some(wiring::intake(&settings)?);
    let ledger = wiring::ledger(&settings).await?;
    let mut server = Server::bind(&settings.listen, API_ADDRESS, &mut settings.dispatcher).await?;
    let registry = prometheus::Registry::new();
    let health = Health::new(&registry, "dispatcher")?;
    health.watch_broker(queue.clone());
    health.watch_store(blobs.clone());
    let tuning = settings.dispatcher.clone();
    let parts = Parts {
        ledger,
        queue,
        queue_starts_empty: false,
        intake,
        blobs,
        admin_token,
        tuning,
        oidc: settings.oidc.clone(),
        scaling: settings.scaling.clone(),
        registry,
    };
    let dispatcher = Dispatcher::start(parts).await?;
    health.watch_database(dispatcher.clone());

    // A load balancer should ask `/readyz/intake`: submissions are still taken while the broker or the bucket is down.
    let checks = [("/readyz", true), ("/readyz/intake", false)].map(|(path, whole)| {
        let dispatcher = dispatcher.clone();
        readiness(path, move || problems(dispatcher.clone(), whole))
    });
    server.start(checks.into_iter().fold(dispatcher.router(), axum::Router::merge));
    server.run_with(&dispatcher).await?;
    dispatcher.drain();
    server.stop().await;
    dispatcher.flush().await;
    Ok(ExitCode::SUCCESS)
}

async fn problems(dispatcher: Dispatcher, whole: bool) -> Vec<String> {
    let services = async { if whole { dispatcher.service_problems().await } else { Vec::new() } };
    let (ledger, services) =
        tokio::join!(in_time("the ledger", dispatcher.ledger_problem()), in_time("the broker or the bucket", services));
    [ledger, services].concat()
}
