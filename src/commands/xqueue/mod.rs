//! Carries work from Open edX's XQueue, or its successor edx-submissions, to a dispatcher, and grades back. It stores
//! nothing: an item is offered until it has an answer, and the idempotency key turns each offer into the same submission.

mod item;
mod session;

use std::collections::{HashMap, HashSet};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{MarkPage, Problem, Status, Submission};
use gradefleet_course::{ContentHash, Grade};
use gradefleet_marking::percent;
use gradefleet_transport::Backoff;
use item::{Item, Upload, Work, answer};
use parking_lot::Mutex;
use reqwest::Method;
use session::{Session, Wrong};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Semaphore;

use crate::client::{Client, HandIn, Remote, web_address};

const ITEMS_AT_ONCE: usize = 256;
const PAUSE_WHEN_EMPTY: Duration = Duration::from_secs(1);
/// Short, because new items may wait behind one that is offered again.
const PAUSE_AFTER_REPEAT: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Arguments {
    /// The course's id
    course: String,
    /// The address under which XQueue has /xqueue/
    #[arg(long, env = "GRADEFLEET_XQUEUE_URL", hide_env_values = true, value_name = "URL")]
    xqueue_url: String,
    /// The queue's name
    #[arg(long, env = "GRADEFLEET_XQUEUE_QUEUE")]
    queue: String,
    #[arg(long, env = "GRADEFLEET_XQUEUE_USERNAME")]
    username: String,
    #[arg(long, env = "GRADEFLEET_XQUEUE_PASSWORD", hide_env_values = true)]
    password: String,
    /// Answer in whole points, as edx-submissions 4.0.1 and earlier require
    #[arg(long, env = "GRADEFLEET_XQUEUE_WHOLE_POINTS")]
    whole_points: bool,
    #[command(flatten)]
    remote: Remote,
}

struct Bridge {
    xqueue: Session,
    dispatcher: Client,
    course: String,
    whole_points: bool,
    /// The newest header of each item in hand. Each offer voids the key in the one before.
    headers: Mutex<HashMap<String, String>>,
    /// The headers of the items from edx-submissions that have been left without an answer.
    unanswered: Mutex<HashSet<String>>,
}

pub async fn run(
    Arguments { course, xqueue_url, queue, username, password, whole_points, remote }: Arguments,
) -> anyhow::Result<ExitCode> {
    let xqueue = Session::new(web_address(&xqueue_url)?, queue, username, password)?;
    let bridge = Arc::new(Bridge {
        xqueue,
        dispatcher: Client::new(remote)?,
        course,
        whole_points,
        headers: Mutex::default(),
        unanswered: Mutex::default(),
    });
    // A wrong token or course should show now, and not with the first learner.
    let listing =
        || bridge.dispatcher.request(reqwest::Method::GET, &[&bridge.course, "submissions"]).query(&[("limit", 1)]);
    bridge.dispatcher.insist::<serde_json::Value>(listing).await?;
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    tokio::select! {
        wrong = pull_all(bridge.clone()) => Err(wrong),
        _ = terminate.recv() => Ok(ExitCode::SUCCESS),
        _ = interrupt.recv() => Ok(ExitCode::SUCCESS),
    }
}

/// Ends only if XQueue refuses the login or the queue's name.
async fn pull_all(bridge: Arc<Bridge>) -> anyhow::Error {
    let room = Arc::new(Semaphore::new(ITEMS_AT_ONCE));
    let mut backoff = Backoff::new(Duration::from_millis(500), Duration::from_secs(30));
    tracing::info!(course = bridge.course, "pulling from XQueue");
    loop {
        let place = room.clone().acquire_owned().await;
        match bridge.xqueue.pull().await.and_then(|content| content.as_deref().map(Item::read).transpose()) {
            Ok(item) => {
                backoff.reset();
                let is_new = |item: &Item| bridge.headers.lock().insert(item.id.clone(), item.header.clone()).is_none();
                match item {
                    Some(item) if is_new(&item) => drop(tokio::spawn(bridge.clone().see_through(item, place))),
                    Some(_) => tokio::time::sleep(PAUSE_AFTER_REPEAT).await,
                    None => tokio::time::sleep(PAUSE_WHEN_EMPTY).await,
                }
            }
            Err(error) if error.is::<Wrong>() => return error,
            Err(error) => {
                tracing::warn!("{error:#}; trying again");
                backoff.wait().await;
            }
        }
    }
}

impl Bridge {
    async fn see_through(self: Arc<Self>, item: Item, _place: impl Send) {
        let is_overdue = self.unanswered.lock().remove(&item.header);
        match self.grade_and_answer(&item).await {
            Ok(()) => tracing::info!(item = item.id, "answered"),
            // Once an item is overdue, edx-submissions offers it at every pull, and nothing that came after it.
            Err(error)
                if is_overdue
                    && self
                        .xqueue
                        .put(&item.header, &answer(false, None, "This could not be graded."))
                        .await
                        .is_ok() =>
            {
                tracing::error!(item = item.id, "handed back with no score: {error:#}");
            }
            Err(error) => {
                if item.is_from_edx_submissions() {
                    self.unanswered.lock().insert(item.header.clone());
                }
                tracing::error!(item = item.id, "not answered, so XQueue will offer it again: {error:#}");
                tokio::time::sleep(PAUSE_WHEN_EMPTY).await;
            }
        }
        self.headers.lock().remove(&item.id);
    }

    async fn answer_with_grade(&self, work: &Work, submission: Submission) -> anyhow::Result<String> {
        let submission = self.dispatcher.graded(&self.course, submission).await?;
        // A fault of ours is never a zero.
        if submission.status == Status::Failed {
            anyhow::bail!("the submission {} has no score; mend the cause and regrade it", submission.id);
        }
        match &submission.grade {
            Some(grade) if !submission.withheld => self.answer_with_mark(work, Some(grade), &grade.feedback).await,
            _ => self.answer_with_mark(work, None, &submission.receipt()).await,
        }
    }

    /// Each answer replaces the learner's score in Open edX, so it carries their mark, and not this work's score.
    async fn answer_with_mark(&self, work: &Work, grade: Option<&Grade>, message: &str) -> anyhow::Result<String> {
        let filter = [("learner", &work.learner), ("part", &work.part)];
        let request = || self.dispatcher.request(Method::GET, &[&self.course, "marks"]).query(&filter);
        let MarkPage { marks, withheld, .. } = self.dispatcher.insist(request).await?;
        if !withheld.is_empty() {
            return Ok(answer(false, None, message));
        }
        let mark = marks.first().map_or(0.0, |mark| mark.score);
        let mut message = message.to_owned();
        if grade.and_then(|grade| grade.score) != Some(mark) {
            message.push_str(&format!("\nThe score here is your mark for this part, {}.", percent(mark)));
        }
        let is_correct = grade.map_or(mark >= 1.0, Grade::is_solved);
        Ok(answer(is_correct, Some(work.points_for(mark, self.whole_points)), &message))
    }

    async fn grade_and_answer(&self, item: &Item) -> anyhow::Result<()> {
        let work = item.work()?;
        let body = match work.upload(&self.xqueue).await? {
            Upload::Refused(reason) => self.answer_with_mark(&work, None, reason).await?,
            Upload::Content(content) => {
                let hand_in = HandIn {
                    learner: Some(&work.learner),
                    part: &work.part,
                    content: &content,
                    solver: None,
                    language: None,
                    file_name: work.file_name(),
                    submitted_at: work.submitted_at,
                };
                // XQueue's ids start again if its database does.
                let key = ContentHash::of_json(&(
                    &item.id,
                    &work.learner,
                    &work.part,
                    work.submitted_at,
                    ContentHash::of(&content),
                ));
                match self.dispatcher.hand_in(&self.course, &hand_in, &format!("xqueue-{key}")).await {
                    Ok(submission) => self.answer_with_grade(&work, submission).await?,
                    Err(error) => match error.downcast_ref::<Problem>().filter(|problem| problem.rule.is_some()) {
                        Some(refusal) => {
                            self.answer_with_mark(&work, None, &format!("Not handed in: {}.", refusal.detail)).await?
                        }
                        None => return Err(error),
                    },
                }
            }
        };
        loop {
            let header = self.headers.lock()[&item.id].clone();
            let outcome = self.xqueue.put(&header, &body).await;
            if outcome.is_ok() || self.headers.lock()[&item.id] == header {
                return outcome;
            }
        }
    }
}
