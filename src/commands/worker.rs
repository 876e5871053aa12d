use std::process::ExitCode;

use axum::Router;
use axum::routing::get;
use gradefleet_dispatcher::metrics_reply;

use crate::health::Health;
use crate::server::{Server, in_time, readiness};
use crate::settings::Settings;
use crate::wiring;

const HEALTH_ADDRESS: &str = "127.0.0.1:9090";

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to serve metrics and health [default: 127.0.0.1:9090]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// How many models to run at once [default: the cores]
    #[arg(long)]
    slots: Option<u16>,
}

pub async fn run(arguments: Arguments, mut settings: Settings) -> anyhow::Result<ExitCode> {
    settings.slots = arguments.slots.unwrap_or(settings.slots);
    let (queue, blobs) = (wiring::broker(&settings)?, wiring::bucket(&settings)?);
    let mut server =
        Server::bind(arguments.listen.as_ref().unwrap_or(&settings.listen), HEALTH_ADDRESS, &mut settings.dispatcher)
            .await?;
    let registry = prometheus::Registry::new();
    let health = Health::new(&registry, "worker")?;
    health.watch_broker(queue.clone());
    health.watch_store(blobs.clone());
    let worker = wiring::worker(&settings, queue, blobs, &registry)?;
    let checked = worker.clone();
    let problems = move || {
        let worker = checked.clone();
        async move { in_time("the broker or the bucket", worker.problems()).await }
    };
    let first_look = problems();
    tokio::spawn(async { first_look.await.iter().for_each(|problem| tracing::warn!("not ready yet: {problem}")) });
    let metrics = Router::new().route("/metrics", get(async move || metrics_reply(&registry.gather())));
    server.start(readiness("/readyz", problems).merge(metrics));
    let ending = tokio::select! {
        () = server.asked_to_stop() => Ok(ExitCode::SUCCESS),
        reason = worker.outdated() => Err(anyhow::Error::msg(reason)),
    };
    worker.stop().await;
    server.stop().await;
    ending
}
