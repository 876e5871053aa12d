//! What staff do to marks: overrides, extensions, and releasing results.

use std::process::ExitCode;

use anyhow::Context;
use jiff::Timestamp;
use reqwest::{Method, RequestBuilder};
use serde::Deserialize;
use serde_json::{Value, json};

use super::print;
use crate::client::{Client, Remote};

#[derive(clap::Args)]
pub struct Override {
    /// The course's id
    course: String,
    /// ASSIGNMENT/PART
    part: String,
    learner: String,
    /// From 0 to 1
    #[arg(required_unless_present = "delete")]
    score: Option<f64>,
    #[command(flatten)]
    change: Change,
}

#[derive(clap::Args)]
pub struct Extend {
    /// The course's id
    course: String,
    assignment: String,
    learner: String,
    /// Their own deadline, such as 2030-03-08T23:59:00+01:00
    #[arg(required_unless_present = "delete")]
    deadline: Option<Timestamp>,
    #[command(flatten)]
    change: Change,
}

#[derive(clap::Args)]
struct Change {
    /// Why, for the audit log. The learner sees an override's
    #[arg(long)]
    comment: Option<String>,
    /// Take it back
    #[arg(long, conflicts_with = "comment")]
    delete: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Release {
    /// The course's id
    course: String,
    assignment: String,
    #[command(flatten)]
    remote: Remote,
}

pub async fn set_override(Override { course, part, learner, score, change }: Override) -> anyhow::Result<ExitCode> {
    let (assignment, id) = part.split_once('/').context("write the part as ASSIGNMENT/PART")?;
    change.send(&[&course, "overrides", assignment, id, &learner], json!({"score": score})).await
}

pub async fn extend(Extend { course, assignment, learner, deadline, change }: Extend) -> anyhow::Result<ExitCode> {
    change.send(&[&course, "extensions", &assignment, &learner], json!({"deadline": deadline})).await
}

pub async fn release(Release { course, assignment, remote }: Release) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    send_and_warn(&client, client.request(Method::POST, &[&course, "results", &assignment])).await?;
    print("released").map(|()| ExitCode::SUCCESS)
}

impl Change {
    async fn send(self, steps: &[&str], mut body: Value) -> anyhow::Result<ExitCode> {
        let client = Client::new(self.remote)?;
        if self.delete {
            client.send(client.request(Method::DELETE, steps)).await?;
            return print("taken back").map(|()| ExitCode::SUCCESS);
        }
        body["comment"] = self.comment.into();
        send_and_warn(&client, client.request(Method::PUT, steps).json(&body)).await?;
        print("granted").map(|()| ExitCode::SUCCESS)
    }
}

async fn send_and_warn(client: &Client, request: RequestBuilder) -> anyhow::Result<()> {
    #[derive(Deserialize)]
    struct Reply {
        warnings: Vec<String>,
    }
    for warning in client.json::<Reply>(request).await?.warnings {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
