//! Has the same model run once in the whole fleet. A job carries the runs that were kept for its model, and waits while
//! another job is making them.

use std::collections::{BTreeSet, HashMap, HashSet};

use gradefleet_course::{ContentHash, Purpose, Revision};
use gradefleet_ledger::ids::SubmissionId;
use gradefleet_ledger::jobs::{self, Grading, JobRow};
use gradefleet_ledger::kept_runs::{self, Whose};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Result};
use gradefleet_transport::messages::{KeptRuns, Lane};

use super::finishing::part_of;

/// What a model's runs on one instance are stored under.
#[derive(Clone, Copy)]
struct Keys {
    this_instance: ContentHash,
    all_instances: ContentHash,
    /// An empty row under this says that a job like it has ended, so that no other need wait. It has the revision and the
    /// run's number in it, since what was kept before those may no longer serve.
    ended: ContentHash,
}

/// Gives nothing unless the job is a model's.
fn keys_of<'a>(job: &'a JobRow, revision: &Revision) -> Result<Option<(&'a Grading, Keys)>> {
    let Some(grading) = job.grading().filter(|_| job.lane == Lane::Solve) else { return Ok(None) };
    // Work that was handed in before its part took models has no hash, and shares its runs only with its own regrades.
    let model: &str = grading.model_hash.as_deref().unwrap_or(&grading.submission);
    let this_instance = ContentHash::of_json(&(model, part_of(revision, grading)?.part.run_hash(grading.instance)));
    let ended = ContentHash::of_json(&(this_instance, &job.revision, grading.run));
    Ok(Some((grading, Keys { this_instance, all_instances: ContentHash::of_json(&model), ended })))
}

pub(super) async fn keep(
    connection: &mut LockedLearners<'_>,
    job: &JobRow,
    revision: &Revision,
    runs: Option<KeptRuns>,
) -> Result<()> {
    let Some((grading, keys)) = keys_of(job, revision)? else { return Ok(()) };
    if let Some(KeptRuns { content, serves_all_instances }) = runs {
        let key = if serves_all_instances { keys.all_instances } else { keys.this_instance };
        kept_runs::insert(connection, grading, key, &content).await?;
    }
    if !kept_runs::exist(connection, keys.ended).await? {
        kept_runs::insert(connection, grading, keys.ended, &[]).await?;
    }
    Ok(())
}

/// The kept runs that a job carries.
#[derive(Default)]
pub(super) struct KeptContents {
    pub own: Option<Vec<u8>>,
    /// The newest of any submission, unless those are its own.
    pub shared: Option<Vec<u8>>,
}

pub(super) async fn find(connection: &mut Connection, job: &JobRow, revision: &Revision) -> Result<KeptContents> {
    let Some((grading, keys)) = keys_of(job, revision)? else { return Ok(KeptContents::default()) };
    let keys = [keys.this_instance, keys.all_instances];
    let own = match grading.purpose {
        Purpose::Live | Purpose::Screening => None,
        Purpose::Regrade => kept_runs::newest(connection, &job.course, grading, &keys, Whose::Own).await?,
    };
    let newest = kept_runs::newest(connection, &job.course, grading, &keys, Whose::Anyone).await?;
    Ok(KeptContents { shared: if newest == own { None } else { newest }, own })
}

/// The runs that workers have been asked for, as far as they concern some due jobs.
#[derive(Default)]
pub(super) struct RunsUnderWay {
    /// By [`Keys::ended`], whose they are.
    makers: HashMap<ContentHash, SubmissionId>,
    /// The keys that have turned out to have no row yet.
    awaited: HashSet<ContentHash>,
}

impl RunsUnderWay {
    pub async fn read(revisions: &Revisions, connection: &mut Connection, due: &[JobRow]) -> Result<Self> {
        let models = BTreeSet::from_iter(due.iter().filter_map(|job| job.grading()?.model_hash.as_ref()));
        let mut under_way = Self::default();
        for job in jobs::out_with_models(connection, &models).await? {
            under_way.add(&job, &*revisions.get(connection, &job.course, &job.revision).await?)?;
        }
        Ok(under_way)
    }

    pub fn add(&mut self, job: &JobRow, revision: &Revision) -> Result<()> {
        if let Some((grading, keys)) = keys_of(job, revision)? {
            self.makers.entry(keys.ended).or_insert_with(|| grading.submission.clone());
        }
        Ok(())
    }

    /// Whether another submission's job is making the runs that this one needs.
    pub async fn is_awaited_by(
        &mut self,
        connection: &mut Connection,
        job: &JobRow,
        revision: &Revision,
    ) -> Result<bool> {
        let Some((grading, keys)) = keys_of(job, revision)? else { return Ok(false) };
        if self.makers.get(&keys.ended).is_none_or(|maker| *maker == grading.submission) {
            return Ok(false);
        }
        let is_awaited = self.awaited.contains(&keys.ended) || !kept_runs::exist(connection, keys.ended).await?;
        self.awaited.extend(is_awaited.then_some(keys.ended));
        Ok(is_awaited)
    }
}
