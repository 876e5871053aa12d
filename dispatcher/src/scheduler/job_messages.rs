//! Makes the messages of claimed jobs. It reads their contents after the commit, so that no lock is held meanwhile.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{ContentHash, Purpose, Revision, WorkLabel};
use gradefleet_ledger::contents::{self, HandedIn};
use gradefleet_ledger::ids::ContentId;
use gradefleet_ledger::jobs::JobRow;
use gradefleet_ledger::{Connection, Error, Ledger, Result};
use gradefleet_transport::messages::{Job, Lane, MAX_CARRIED_BYTES, StoredContent, Ticket, Work, encode};

use super::finishing::part_of;
use super::reuse::{self, KeptContents};

/// A connection that the network dropped in silence would otherwise stop the lane.
const READING_TIMEOUT: Duration = Duration::from_secs(30);

/// It comes from the id, so bytes that are handed in again after their deletion get another name.
pub(crate) fn name_in_store(content: &ContentId) -> ContentHash {
    ContentHash::of(content.as_bytes())
}

pub(super) struct Claimed {
    pub job: JobRow,
    pub revision: Arc<Revision>,
    /// None until it is read, and for an inspection.
    pub payload: Option<Payload>,
    pub kept_runs: KeptContents,
}

/// What a job carries of its submission.
pub(super) struct Payload {
    pub content: Vec<u8>,
    pub stored_content: Option<StoredContent>,
    pub solver: Option<String>,
    pub label: WorkLabel,
}

impl Claimed {
    pub fn ticket(&self) -> Ticket {
        Ticket { job: self.job.id.to_string(), attempt: self.job.delivery }
    }

    /// Nothing if its submission has just been deleted.
    fn into_message(self, allowed_tries: i64, distrusted: &[ContentHash]) -> Result<Option<Job>> {
        let ticket = self.ticket();
        let Self { job, revision, payload, kept_runs } = self;
        let work = match (job.grading(), payload) {
            // An inspection is in the lane of models only if it is to run some.
            (None, _) => Work::Inspect { manifest: revision.manifest.clone(), verify: job.lane == Lane::Solve },
            (Some(_), None) => return Ok(None),
            (Some(grading), Some(Payload { content, stored_content, solver, label })) => {
                let part = part_of(&revision, grading)?;
                let mut task = Box::new(revision.task(part, part.part.plan(grading.purpose)[grading.instance]));
                task.run.requested_solver = if task.kind.uses_solver() { solver } else { None };
                task.label = label;
                Work::Grade {
                    submission: grading.submission.to_string(),
                    task,
                    content,
                    stored_content,
                    own_runs: kept_runs.own.unwrap_or_default(),
                    shared_runs: kept_runs.shared.unwrap_or_default(),
                    only_screen: grading.purpose == Purpose::Screening,
                }
            }
        };
        // A regrade's jobs have one owner, but need not take turns.
        let is_learners = job.grading().is_some_and(|grading| grading.purpose != Purpose::Regrade);
        Ok(Some(Job {
            ticket,
            course: job.course.to_string(),
            // Announcing would double the traffic of quick checks, so their first delivery is free.
            announce: job.lane == Lane::Solve || job.delivery > 0,
            alone: job.tries_used > 0 && job.tries_used + 1 >= allowed_tries,
            owner: is_learners.then(|| ContentHash::of(job.owner.as_bytes())),
            distrusted: distrusted.to_vec(),
            work,
        }))
    }
}

pub(super) async fn encode_all(
    ledger: &Ledger,
    mut jobs: Vec<Claimed>,
    allowed_tries: i64,
    distrusted: &[ContentHash],
) -> Result<Vec<Vec<u8>>> {
    let reading = tokio::time::timeout(READING_TIMEOUT, async {
        read_missing_payloads(ledger, &mut jobs).await?;
        read_kept_runs(ledger, &mut jobs).await
    });
    reading.await.unwrap_or(Err(Error::PoolTimedOut))?;
    let mut bodies = Vec::new();
    for claimed in jobs {
        bodies.extend(claimed.into_message(allowed_tries, distrusted)?.as_ref().map(encode));
    }
    Ok(bodies)
}

async fn read_kept_runs(ledger: &Ledger, jobs: &mut [Claimed]) -> Result<()> {
    if jobs.iter().any(|claimed| claimed.job.lane == Lane::Solve) {
        let connection = &mut *ledger.read().await?;
        for Claimed { job, revision, kept_runs, .. } in jobs {
            *kept_runs = reuse::find(connection, job, revision).await?;
        }
    }
    Ok(())
}

async fn read_missing_payloads(ledger: &Ledger, jobs: &mut [Claimed]) -> Result<()> {
    let missing = jobs.iter().filter(|claimed| claimed.payload.is_none());
    let ids = BTreeSet::from_iter(missing.filter_map(|claimed| Some(claimed.job.grading()?.submission.clone())));
    if ids.is_empty() {
        return Ok(());
    }
    let connection = &mut *ledger.read().await?;
    let found = contents::handed_in(connection, &Vec::from_iter(ids), MAX_CARRIED_BYTES).await?;
    let by_submission: HashMap<_, _> = found.iter().map(|handed_in| (&handed_in.submission, handed_in)).collect();
    for Claimed { job, payload, .. } in jobs {
        if let Some(grading) = job.grading()
            && let Some(handed_in) = by_submission.get(&grading.submission)
        {
            *payload = payload_of(connection, handed_in, grading.bytes as usize, job.bypasses_store).await?;
        }
    }
    Ok(())
}

async fn payload_of(
    connection: &mut Connection,
    handed_in: &HandedIn,
    bytes: usize,
    bypasses_store: bool,
) -> Result<Option<Payload>> {
    let carrying =
        |content| Payload { content, stored_content: None, solver: handed_in.solver.clone(), label: handed_in.label() };
    Ok(match &handed_in.bytes {
        Some(small) => Some(carrying(small.clone())),
        None if bypasses_store => contents::find(connection, &handed_in.content).await?.map(carrying),
        None => {
            let stored = StoredContent { name: name_in_store(&handed_in.content), hash: handed_in.hash, bytes };
            Some(Payload { stored_content: Some(stored), ..carrying(Vec::new()) })
        }
    })
}
