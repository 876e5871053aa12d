//! Pausing and resuming, cancelling waiting work, and setting a course's share of the fleet.

use std::process::ExitCode;

use gradefleet_api::{CourseList, Problem, SubmissionPage};
use reqwest::{Method, StatusCode};

use super::print;
use crate::client::{Client, Remote};

#[derive(clap::Args)]
pub struct Pause {
    /// The course's id
    #[arg(required_unless_present = "fleet")]
    course: Option<String>,
    /// All courses, with the admin token
    #[arg(long, conflicts_with = "course")]
    fleet: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Cancel {
    /// The course's id
    course: String,
    /// The ids of submissions
    #[arg(value_name = "ID", required_unless_present_any = ["learner", "part", "all"], conflicts_with_all = ["learner", "part", "all"])]
    ids: Vec<String>,
    /// All of this learner's that wait
    #[arg(long)]
    learner: Option<String>,
    /// All that wait for this part, as ASSIGNMENT/PART
    #[arg(long)]
    part: Option<String>,
    /// All that wait in the course
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args)]
pub struct Share {
    /// The course's id
    course: String,
    /// Courses with waiting work get CPU time in proportion to this
    #[arg(long, default_value_t = 1.0)]
    weight: f64,
    /// The most models and programs that it may run at once [default: no cap]
    #[arg(long, value_name = "COUNT")]
    max_slots: Option<u32>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn set_paused(Pause { course, remote, .. }: Pause, is_paused: bool) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    let (method, outcome) = if is_paused { (Method::PUT, "paused") } else { (Method::DELETE, "resumed") };
    let request = match &course {
        Some(course) => client.request(method, &[course, "paused"]),
        None => client.request_at_top(method, &["paused"]),
    };
    client.send(request).await?;
    if !is_paused {
        let listed: CourseList = client.json(client.request(Method::GET, &[])).await?;
        let concerned = listed.courses.iter().filter(|listed| course.as_ref().is_none_or(|id| *id == listed.id));
        for still in concerned.filter(|listed| listed.paused) {
            eprintln!(
                "warning: {} is still paused, {}",
                still.id,
                if course.is_some() { "with the fleet" } else { "by itself" }
            );
        }
    }
    print(outcome).map(|()| ExitCode::SUCCESS)
}

pub async fn set_share(Share { course, weight, max_slots, remote }: Share) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    let share = gradefleet_api::Share { weight, max_slots };
    client.send(client.request(Method::PUT, &[&course, "share"]).json(&share)).await?;
    let cap = max_slots.map_or("no cap".to_owned(), |slots| format!("a cap of {slots}"));
    print(format!("{course} has the weight {weight} and {cap}")).map(|()| ExitCode::SUCCESS)
}

pub async fn cancel(Cancel { course, mut ids, learner, part, remote, .. }: Cancel) -> anyhow::Result<ExitCode> {
    let client = Client::new(remote)?;
    let mut cursor = None;
    let mut has_more = ids.is_empty();
    while has_more {
        let filter = [("learner", &learner), ("part", &part), ("cursor", &cursor)];
        let request = client.request(Method::GET, &[&course, "submissions"]).query(&filter);
        let page: SubmissionPage = client.json(request.query(&[("status", "queued"), ("limit", "1000")])).await?;
        ids.extend(page.submissions.into_iter().map(|submission| submission.id));
        cursor = page.next;
        has_more = cursor.is_some();
    }
    // The newest go first, so that none is sent in the place of one that has just been cancelled.
    ids.sort_by(|a, b| b.cmp(a));
    let mut cancelled = 0;
    for id in &ids {
        match client.send(client.request(Method::POST, &[&course, "submissions", id, "cancel"])).await {
            Ok(_) => cancelled += 1,
            Err(error) if error.downcast_ref().is_some_and(|it: &Problem| it.status_code() == StatusCode::CONFLICT) => {
                eprintln!("{id} is no longer waiting");
            }
            Err(error) => return Err(error.context(format!("cancelled {cancelled} of {}", ids.len()))),
        }
    }
    print(format!("cancelled {cancelled}"))?;
    Ok(ExitCode::SUCCESS)
}
