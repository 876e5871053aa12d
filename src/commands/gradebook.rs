use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use reqwest::Method;

use crate::client::{Client, Remote};

#[derive(clap::Args)]
pub struct Arguments {
    /// The course's id
    course: String,
    /// Count each learner's latest score, whatever the course says
    #[arg(long)]
    latest: bool,
    /// Count late work in full
    #[arg(long)]
    late: bool,
    /// Have a column for each assignment, and not for each part
    #[arg(long)]
    by_assignment: bool,
    /// Give each score times its weight
    #[arg(long)]
    points: bool,
    /// Lay it out for that platform's import
    #[arg(long, value_parser = ["canvas", "moodle"])]
    layout: Option<String>,
    /// Write it here, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(
    Arguments { course, latest, late, by_assignment, points, layout, output, remote }: Arguments,
) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    let options = [
        ("score", if latest { "latest" } else { "course" }),
        ("late", if late { "true" } else { "false" }),
        ("by", if by_assignment { "assignment" } else { "part" }),
        ("points", if points { "true" } else { "false" }),
        ("layout", layout.as_deref().unwrap_or("plain")),
    ];
    let response = client.send(client.request(Method::GET, &[&course, "gradebook.csv"]).query(&options)).await?;
    // Whole or not at all, since a gradebook that is cut off looks complete.
    let table =
        response.bytes().await.map_err(reqwest::Error::without_url).context("the gradebook was cut off; try again")?;
    match output {
        Some(path) => std::fs::write(&path, table).with_context(|| format!("cannot write {}", path.display()))?,
        None => std::io::stdout()
            .write_all(&table)
            .or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })?,
    }
    Ok(ExitCode::SUCCESS)
}
