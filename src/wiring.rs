//! Makes the parts that commands share, from the settings.

use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use gradefleet_course::{Bundle, CourseError, show_size};
use gradefleet_dispatcher::{Ledger, NewerLedger};
use gradefleet_grader::{Fault, Grader};
use gradefleet_sandbox::{Sandbox, SandboxError};
use gradefleet_transport::{AmqpIntake, AmqpQueue, Backoff, BlobStore, Queue, certificate_advice, redact_url};
#[cfg(feature = "cloud")]
use gradefleet_transport::{S3Keys, S3Settings, S3Store};
use gradefleet_worker::Worker;

use crate::settings::Settings;

pub fn course(folder: &Path) -> anyhow::Result<Bundle> {
    Bundle::load(folder).map_err(|faults| refused(folder, &faults))
}

pub fn refused(folder: &Path, faults: &[CourseError]) -> anyhow::Error {
    let lines: String = faults.iter().map(|fault| format!("\n  {fault}")).collect();
    anyhow!("the course in {} is refused:{lines}", folder.display())
}

pub fn sandbox(settings: &Settings) -> Result<Sandbox, SandboxError> {
    let mut sandbox = gradefleet_sandbox::Settings::default();
    if !settings.sandbox.work_dir.as_os_str().is_empty() {
        sandbox.work_dir.clone_from(&settings.sandbox.work_dir);
    }
    sandbox.layers.retain(|layer| !settings.sandbox.disable.contains(layer));
    sandbox.memory_bytes = settings.memory().for_runs();
    Sandbox::new(sandbox)
}

/// The layers that the sandbox needs and lacks, each with the reason.
fn missing_layers<'a>(settings: &'a Settings, grader: &'a Grader) -> impl Iterator<Item = (&'static str, &'a String)> {
    let needed = grader.minizinc().sandbox().layers().iter().filter(|status| settings.sandbox.needs(status.layer));
    needed.filter_map(|status| Some((status.layer.as_str(), status.state.as_ref().err()?)))
}

/// For commands that grade the caller's own files, and so only warn of a missing layer.
pub fn local_grader(settings: &Settings) -> Result<Grader, Fault> {
    let grader = one_shot_grader(settings)?;
    for (layer, why) in missing_layers(settings, &grader) {
        eprintln!("warning: models and programs run without {layer}, so grade only files that you trust: {why}");
    }
    Ok(grader.trusting_programs())
}

/// For grading one file of a stranger's.
pub fn confined_grader(settings: &Settings) -> Result<Grader, Fault> {
    let grader = one_shot_grader(settings)?;
    require_layers(settings, &grader).map_err(Fault::new).map(|()| grader)
}

pub fn one_shot_grader(settings: &Settings) -> Result<Grader, Fault> {
    let once = gradefleet_grader::Settings { one_shot: true, cache_dir: settings.cache_dir(), ..grading(settings) };
    grader_with(once, settings)
}

fn require_layers(settings: &Settings, grader: &Grader) -> Result<(), String> {
    missing_layers(settings, grader).next().map_or(Ok(()), |(layer, why)| {
        Err(format!("a worker needs {layer}, but {why}. To run learners' models without it, set GRADEFLEET_SANDBOX_ALLOW_MISSING={layer}"))
    })
}

pub fn grader(settings: &Settings) -> Result<Grader, Fault> {
    grader_with(grading(settings), settings)
}

fn grader_with(grading: gradefleet_grader::Settings, settings: &Settings) -> Result<Grader, Fault> {
    Ok(Grader::new(grading, sandbox(settings)?)?.with_languages(settings.languages.clone()))
}

fn grading(settings: &Settings) -> gradefleet_grader::Settings {
    gradefleet_grader::Settings {
        minizinc: settings.minizinc.clone(),
        checker_time: settings.checker.time_limit,
        checker_memory_bytes: settings.checker.memory_limit,
        checks_at_once: settings.slots().into(),
        fast: settings.checker.fast,
        audit_every: settings.checker.audit_every,
        one_shot: false,
        cache_dir: None,
        grade_cache_bytes: settings.checker.grade_cache,
        prepared_cache_bytes: settings.checker.prepared_cache,
        resident_memory_bytes: settings.memory().resident_bytes,
    }
}

pub fn worker(
    settings: &Settings,
    queue: Arc<dyn Queue>,
    blobs: Arc<dyn BlobStore>,
    registry: &prometheus::Registry,
) -> anyhow::Result<Worker> {
    let (grader, slots, tuning) = (grader(settings)?, settings.slots(), settings.worker.clone());
    require_layers(settings, &grader).map_err(anyhow::Error::msg)?;
    let memory = settings.memory();
    tracing::info!(
        minizinc = grader.minizinc().version(),
        slots,
        memory = show_size(memory.total_bytes),
        "starting a worker"
    );
    Worker::start(gradefleet_worker::Parts { queue, blobs, grader, slots, memory, tuning, registry: registry.clone() })
}

pub fn broker(settings: &Settings) -> anyhow::Result<Arc<dyn Queue>> {
    let amqp = &settings.amqp;
    ensure!(
        !amqp.url.is_empty(),
        "no broker is set: give RabbitMQ's URL in GRADEFLEET_AMQP_URL, or use `gradefleet serve`, which needs none"
    );
    Ok(Arc::new(AmqpQueue::new(&amqp.url, &amqp.prefix, amqp.heartbeat)?))
}

pub fn intake(settings: &Settings) -> anyhow::Result<Arc<AmqpIntake>> {
    Ok(Arc::new(AmqpIntake::new(&settings.amqp.url, &settings.amqp.prefix, settings.amqp.heartbeat)?))
}

#[cfg(not(feature = "cloud"))]
pub fn bucket(_: &Settings) -> anyhow::Result<Arc<dyn BlobStore>> {
    anyhow::bail!("this gradefleet was built without S3; build it with its default features, or use `gradefleet serve`")
}

#[cfg(feature = "cloud")]
pub fn bucket(settings: &Settings) -> anyhow::Result<Arc<dyn BlobStore>> {
    let s3 = &settings.s3;
    Ok(Arc::new(S3Store::new(S3Settings {
        endpoint: Some(s3.endpoint.clone()).filter(|endpoint| !endpoint.is_empty()),
        path_style: s3.path_style,
        bucket: s3.bucket.clone(),
        region: s3.region.clone(),
        keys: if s3.credential_chain { S3Keys::Chain } else { keys_from_environment(&s3.bucket)? },
    })?))
}

#[cfg(feature = "cloud")]
fn keys_from_environment(bucket: &str) -> anyhow::Result<S3Keys> {
    let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    let advice = "To use a role, set GRADEFLEET_S3_CREDENTIAL_CHAIN=true";
    let key = |name: &str| {
        variable(name).with_context(|| format!("{name} is not set: the bucket `{bucket}` needs a key. {advice}"))
    };
    Ok(S3Keys::Given {
        access_key_id: key("AWS_ACCESS_KEY_ID")?,
        secret_access_key: key("AWS_SECRET_ACCESS_KEY")?,
        session_token: variable("AWS_SESSION_TOKEN"),
    })
}

/// Only its owner may enter it: it holds hidden data.
pub fn make_data_dir(settings: &Settings) -> anyhow::Result<()> {
    let made = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&settings.data_dir);
    made.with_context(|| {
        format!("cannot make the data folder {}; set GRADEFLEET_DATA_DIR", settings.data_dir.display())
    })
}

pub fn database_url(settings: &Settings) -> String {
    let file = settings.data_dir.join("ledger.sqlite").to_string_lossy().replace('%', "%25").replace('?', "%3F");
    Some(settings.database_url.clone())
        .filter(|url| !url.is_empty())
        .unwrap_or(format!("sqlite:{}", file.replace('#', "%23")))
}

pub fn database_failed(url: &str, error: anyhow::Error) -> anyhow::Error {
    let advice = certificate_advice(&format!("{error:#}")).unwrap_or("check GRADEFLEET_DATABASE_URL");
    error.context(format!("the database at {} cannot be used; {advice}", redact_url(url)))
}

/// Waits for a database server that is not up yet.
pub async fn ledger(settings: &Settings) -> anyhow::Result<Ledger> {
    if settings.database_url.is_empty() {
        make_data_dir(settings)?;
    }
    let url = database_url(settings);
    let ledger = Ledger::new(&url)?;
    let mut backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(5));
    while let Err(error) = ledger.migrate().await {
        if error.is::<NewerLedger>() {
            return Err(error);
        }
        let error = database_failed(&url, error);
        if url.starts_with("sqlite:") {
            return Err(error);
        }
        tracing::warn!("{error:#}; trying again");
        backoff.wait().await;
    }
    Ok(ledger)
}
