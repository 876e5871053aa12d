use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::bail;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{Publication, PublicationStatus};
use gradefleet_course::Bundle;
use reqwest::Method;

use crate::client::{Client, Remote};
use crate::commands::print;
use crate::settings::Settings;
use crate::{block_on, wiring};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    dir: PathBuf,
    /// Run `course verify` first, and publish only if it finds no fault
    #[arg(long)]
    verify: bool,
    /// How many seconds to wait for a worker to inspect it
    #[arg(long, default_value_t = 300, value_name = "SECONDS")]
    wait: u32,
    #[command(flatten)]
    remote: Remote,
}

pub fn run(arguments: Arguments, settings: &Settings) -> anyhow::Result<ExitCode> {
    let client = Client::new(arguments.remote)?;
    if arguments.verify && super::verify::run(&arguments.dir, settings)? != ExitCode::SUCCESS {
        eprintln!("nothing was published");
        return Ok(ExitCode::FAILURE);
    }
    let bundle = wiring::course(&arguments.dir)?;
    let publication = block_on(upload(&client, &bundle, Duration::from_secs(arguments.wait.into())))?;
    let (course, revision) = (&publication.course, bundle.revision.id.short());
    for warning in &publication.warnings {
        eprintln!("warning: {warning}");
    }
    match publication.status {
        PublicationStatus::Current => print(format!("{course}: revision {revision} is current"))?,
        PublicationStatus::Superseded => {
            print(format!("{course}: revision {revision} is accepted, but a later one is current"))?
        }
        PublicationStatus::Held => bail!("revision {revision} is accepted, but somebody has just put it on hold"),
        PublicationStatus::Refused => return Err(wiring::refused(&arguments.dir, &publication.faults)),
        PublicationStatus::Inspecting => {
            bail!(
                "revision {revision} is stored, but no worker has inspected it yet; start one, and it will become current"
            )
        }
    }
    Ok(ExitCode::SUCCESS)
}

async fn upload(client: &Client, bundle: &Bundle, patience: Duration) -> anyhow::Result<Publication> {
    let course = &bundle.course().id;
    let files: BTreeMap<&String, String> =
        bundle.files.iter().map(|(path, content)| (path, STANDARD.encode(content))).collect();
    let request =
        client.request(Method::PUT, &[course]).query(&[("wait", 0)]).json(&serde_json::json!({ "files": files }));
    let mut publication: Publication = client.json(request).await?;
    let started = Instant::now();
    while publication.status == PublicationStatus::Inspecting && started.elapsed() < patience {
        eprintln!("waiting for a worker to inspect the course");
        let wait = patience.saturating_sub(started.elapsed()).as_secs_f64().min(30.0);
        let request =
            client.request(Method::GET, &[course, "revisions", &publication.revision]).query(&[("wait", wait)]);
        publication = client.json(request).await?;
    }
    Ok(publication)
}
