use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use reqwest::Method;

use crate::client::{Client, Remote};

#[derive(clap::Args)]
pub struct Arguments {
    /// The course's id
    course: String,
    /// The zip to write
    file: PathBuf,
    /// Only this part's, as ASSIGNMENT/PART
    #[arg(long)]
    part: Option<String>,
    /// Every submission, and not only those that count
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(Arguments { course, file, part, all, remote }: Arguments) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    let options = [("part", part.as_deref()), ("which", all.then_some("all"))];
    let mut response = client.send(client.request(Method::GET, &[&course, "submissions.zip"]).query(&options)).await?;
    let unwritable = || format!("cannot write {}", file.display());
    let mut zip = std::fs::File::create(&file).with_context(unwritable)?;
    while let Some(piece) =
        response.chunk().await.map_err(reqwest::Error::without_url).context("the zip was cut off; try again")?
    {
        zip.write_all(&piece).with_context(unwritable)?;
    }
    Ok(ExitCode::SUCCESS)
}
