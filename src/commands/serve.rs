use std::fs::{File, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use gradefleet_api::PublicationStatus;
use gradefleet_dispatcher::{Dispatcher, Parts};
use gradefleet_transport::{FolderStore, MemoryQueue};

use super::print;
use crate::health::Health;
use crate::server::{API_ADDRESS, Server, in_time, readiness};
use crate::settings::Settings;
use crate::wiring;

#[derive(clap::Args)]
pub struct Arguments {
    /// Courses to publish before it is ready. One that has not changed gives way to what was published since
    #[arg(value_name = "COURSE_DIR")]
    courses: Vec<PathBuf>,
    #[command(flatten)]
    dispatcher: super::dispatcher::Arguments,
    /// How many models to run at once [default: the cores]
    #[arg(long)]
    slots: Option<u16>,
}

pub async fn run(arguments: Arguments, mut settings: Settings) -> anyhow::Result<ExitCode> {
    arguments.dispatcher.lay_over(&mut settings);
    settings.slots = arguments.slots.unwrap_or(settings.slots);
    let bundles = arguments.courses.iter().map(|folder| wiring::course(folder)).collect::<anyhow::Result<Vec<_>>>()?;
    let mut server = Server::bind(&settings.listen, API_ADDRESS, &mut settings.dispatcher).await?;
    wiring::make_data_dir(&settings)?;
    let _lock = lock_data_dir(&settings)?;

    let registry = prometheus::Registry::new();
    let (queue, blobs) =
        (Arc::new(MemoryQueue::default()), Arc::new(FolderStore::new(settings.data_dir.join("blobs"))));
    let worker = wiring::worker(&settings, queue.clone(), blobs.clone(), &registry)?;
    let ledger = tokio::select! {
        ledger = wiring::ledger(&settings) => ledger?,
        () = server.asked_to_stop() => return Ok(ExitCode::SUCCESS),
    };
    let health = Health::new(&registry, "serve")?;
    health.watch_store(blobs.clone());
    let dispatcher = Dispatcher::start(Parts {
        ledger,
        queue,
        queue_starts_empty: true,
        intake: None,
        blobs,
        admin_token: admin_token(&settings)?,
        tuning: settings.dispatcher.clone(),
        oidc: settings.oidc.clone(),
        scaling: settings.scaling.clone(),
        registry,
    })
    .await?;
    health.watch_database(dispatcher.clone());
    for (folder, bundle) in arguments.courses.iter().zip(bundles) {
        // An instructor's later revision stands, unless the folder has changed since it was last served.
        let record = settings.data_dir.join("served").join(&bundle.course().id);
        let revision = bundle.revision.id.to_string();
        let is_as_served = std::fs::read_to_string(&record).ok().map(|served| served == revision);
        let is_published = dispatcher.earlier_publication(&bundle).await?.is_some_and(|earlier| match earlier.status {
            // With no record its files may not be in this data folder, and a warning may no longer hold.
            PublicationStatus::Current => is_as_served == Some(true) && earlier.warnings.is_empty(),
            PublicationStatus::Superseded => is_as_served != Some(false),
            PublicationStatus::Inspecting | PublicationStatus::Held | PublicationStatus::Refused => false,
        });
        if is_published {
            tracing::info!(
                "{} has not changed, so the revision that was published last stays current",
                folder.display()
            );
            note_served(&record, &revision)?;
            continue;
        }
        let published = tokio::select! {
            published = dispatcher.publish(bundle) => published,
            () = server.asked_to_stop() => return Ok(ExitCode::SUCCESS),
        };
        let publication = published.map_err(|problem| {
            if problem.faults.is_empty() { problem.into() } else { wiring::refused(folder, &problem.faults) }
        })?;
        note_served(&record, &revision)?;
        for warning in publication.warnings {
            tracing::warn!(course = publication.course, "{warning}");
        }
    }

    let parts = (dispatcher.clone(), worker.clone());
    let problems = move || {
        let (dispatcher, worker) = parts.clone();
        async move { [in_time("the ledger", dispatcher.ledger_problem()).await, worker.problems().await].concat() }
    };
    server.start(dispatcher.router().merge(readiness("/readyz", problems)));
    print(format!("gradefleet is ready at http://{}", server.address))?;
    server.run_with(&dispatcher).await?;
    dispatcher.drain();
    tokio::join!(server.stop(), worker.stop());
    dispatcher.flush().await;
    Ok(ExitCode::SUCCESS)
}

/// Keeps the revision that a course's folder had, in a file that is named after the course.
fn note_served(record: &Path, revision: &str) -> anyhow::Result<()> {
    let written =
        record.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(record, revision));
    written.with_context(|| format!("cannot write {}", record.display()))
}

/// Two processes on one ledger would each wait for the other's jobs.
pub(super) fn lock_data_dir(settings: &Settings) -> anyhow::Result<File> {
    let folder = settings.data_dir.display();
    let lock = File::create(settings.data_dir.join("lock")).with_context(|| format!("cannot write in {folder}"))?;
    lock.try_lock()
        .map_err(|_| anyhow!("another `gradefleet serve` uses {folder}; stop it, or set GRADEFLEET_DATA_DIR"))?;
    Ok(lock)
}

fn admin_token(settings: &Settings) -> anyhow::Result<String> {
    if !settings.admin_token.trim().is_empty() {
        return Ok(settings.admin_token.trim().to_owned());
    }
    let path = settings.data_dir.join("admin-token");
    let mut token = std::fs::read_to_string(&path).unwrap_or_default().trim().to_owned();
    if token.is_empty() {
        token = gradefleet_dispatcher::new_token();
        let file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&path);
        let kept = file.and_then(|mut file| writeln!(file, "{token}").and_then(|()| file.sync_all()));
        kept.with_context(|| format!("cannot keep the admin token in {}", path.display()))?;
    }
    print(format!("admin token: {token}"))?;
    Ok(token)
}
