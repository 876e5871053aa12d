use std::process::ExitCode;
use std::time::Duration;

use gradefleet_api::{ChangePage, Regrade, RegradeRequest, RegradeStatus};
use indicatif::ProgressBar;
use reqwest::Method;

use super::print;
use crate::client::{Client, Remote};

#[derive(clap::Args)]
pub struct Arguments {
    /// The course's id
    course: String,
    /// Only this part, as ASSIGNMENT/PART
    #[arg(long)]
    part: Option<String>,
    /// Only this learner's submissions
    #[arg(long)]
    learner: Option<String>,
    /// Only grades that this revision gave
    #[arg(long)]
    revision: Option<String>,
    /// Only submissions that have no score
    #[arg(long)]
    failed: bool,
    /// Only submissions on which the checker stopped with an error; with --failed, either
    #[arg(long)]
    checker_errors: bool,
    /// Solve each model again. Without this, the solutions that it found before are judged
    #[arg(long)]
    rerun: bool,
    /// Go on with a regrade that was started before
    #[arg(long, conflicts_with_all = ["part", "learner", "revision", "failed", "checker_errors", "rerun"])]
    id: Option<String>,
    /// Make the new grades stand. Without this they are only shown
    #[arg(long)]
    apply: bool,
    /// Stop that regrade, and never apply it
    #[arg(long, requires = "id", conflicts_with = "apply")]
    discard: bool,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let Arguments { course, part, learner, revision, failed, checker_errors, rerun, id, apply, discard, remote } =
        arguments;
    let client = Client::new(remote)?;
    let mut regrade: Regrade = client
        .json(match &id {
            Some(id) if discard => client.request(Method::POST, &[&course, "regrades", id, "discard"]),
            Some(id) => client.request(Method::GET, &[&course, "regrades", id]),
            None => {
                let request = RegradeRequest { part, learner, revision, failed, checker_error: checker_errors, rerun };
                client.request(Method::POST, &[&course, "regrades"]).json(&request)
            }
        })
        .await?;
    let id = regrade.id.clone();
    print(format!("regrade {id}: {} submissions", regrade.total))?;
    let bar = ProgressBar::new(regrade.total as u64);
    while regrade.status == RegradeStatus::Running {
        bar.set_position(regrade.finished as u64);
        // Counting takes longer the more there are.
        tokio::time::sleep(Duration::from_millis(200 + regrade.total as u64 / 500)).await;
        regrade = client.json(client.request(Method::GET, &[&course, "regrades", &id])).await?;
    }
    bar.finish_and_clear();
    if !discard {
        print_changes(&client, &course, &id).await?;
    }
    if apply {
        regrade = client.json(client.request(Method::POST, &[&course, "regrades", &id, "apply"])).await?;
    }
    let Regrade { changed, failed, status, .. } = regrade;
    print(match status {
        RegradeStatus::Applied => format!("applied: {changed} changed; {failed} got no score and keep their grade"),
        RegradeStatus::Discarded => "discarded".to_owned(),
        _ => format!(
            "{changed} would change; {failed} got no score. To apply it: gradefleet regrade {course} --id {id} --apply"
        ),
    })?;
    Ok(ExitCode::SUCCESS)
}

async fn print_changes(client: &Client, course: &str, id: &str) -> anyhow::Result<()> {
    let show =
        |verdict: &str, score: Option<f64>| score.map_or(verdict.to_owned(), |score| format!("{verdict} {score:.2}"));
    let mut cursor = Some(String::new());
    while let Some(after) = cursor {
        let request = client
            .request(Method::GET, &[course, "regrades", id, "changes"])
            .query(&[("cursor", &*after), ("limit", "1000")]);
        let page: ChangePage = client.json(request).await?;
        for it in &page.changes {
            let (old, new) = (show(&it.old_verdict, it.old_score), show(&it.new_verdict, it.new_score));
            print(format!("{}  {}  {}: {old} -> {new}", it.submission, it.part, it.learner))?;
        }
        cursor = page.next;
    }
    Ok(())
}
