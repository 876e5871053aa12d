//! Stores results, and makes a grade once a run has one for every instance.

use std::collections::{BTreeMap, BTreeSet};

use gradefleet_course::{COURSE_FILE, CourseError, InstanceResult, PartRef, Purpose, Revision, Sense, staff_detail};
use gradefleet_ledger::ids::{JobId, Owner, RevisionId, SubmissionId};
use gradefleet_ledger::jobs::{self, Grading, JobRow, JobState};
use gradefleet_ledger::locks::{LockedLearners, lock_course};
use gradefleet_ledger::revisions::{self, Findings};
use gradefleet_ledger::runs::{self, FIRST_RUN, Run};
use gradefleet_ledger::submissions::Summary;
use gradefleet_ledger::wakeups::{self, screening_key};
use gradefleet_ledger::{Connection, Result, from_json, loads, submissions, to_json};
use gradefleet_transport::messages::Outcome;

use super::reports::Changed;
use super::reuse;
use crate::Tuning;
use crate::records::edition::Editions;
use crate::records::{promotion, regrade_outcomes};

/// What to tell others of, once it is committed.
#[derive(Default)]
pub(super) struct Finished {
    /// The first grades.
    pub runs: Vec<Run>,
    pub screened: Vec<SubmissionId>,
    pub revisions: Vec<RevisionId>,
    /// Of the submissions that have got their first grade.
    pub summaries: Vec<Summary>,
}

/// A job that has just got its result.
struct Ended {
    job: JobRow,
    grading: Grading,
    result: InstanceResult,
}

/// What becomes of the jobs' rows.
#[derive(Default)]
struct Rows {
    kept: Vec<JobRow>,
    gone: Vec<JobId>,
    cancelled_and_ended: Vec<JobId>,
}

/// The caller must bring the marks and the tallies up to date with [`Finished::summaries`].
pub(super) async fn store(
    editions: &Editions,
    tuning: &Tuning,
    connection: &mut LockedLearners<'_>,
    changes: Vec<Changed>,
) -> Result<Finished> {
    let mut finished = Finished::default();
    let mut rows = Rows::default();
    let mut owners = BTreeSet::new();
    let mut by_run: BTreeMap<(SubmissionId, i64), Vec<Ended>> = BTreeMap::new();
    for Changed { job, outcome } in changes {
        match (outcome, job.grading().cloned()) {
            _ if job.cancelled && matches!(job.state, JobState::Ready | JobState::Done) => {
                owners.insert(job.owner);
                rows.cancelled_and_ended.push(job.id);
            }
            (None, _) => rows.kept.push(job),
            (Some(outcome), None) => {
                if let Outcome::Inspected { toolchain: Some(toolchain), .. } = &outcome {
                    let locked = &mut lock_course(connection, &job.course).await?;
                    revisions::record_toolchain(locked, &job.revision, toolchain).await?;
                }
                promotion::record_inspection(editions, connection, &job.course, &job.revision, findings(outcome))
                    .await?;
                finished.revisions.push(job.revision);
                rows.gone.push(job.id);
            }
            (Some(outcome), Some(grading)) if grading.purpose == Purpose::Screening => {
                // After a fault the runs find the error, if there is one.
                let error = if let Outcome::Screened { error } = outcome { error } else { None };
                submissions::record_screening(connection, &grading.submission, error.as_deref()).await?;
                finished.screened.push(grading.submission);
                owners.insert(job.owner);
                rows.gone.push(job.id);
            }
            (Some(outcome), Some(grading)) => {
                let revision = editions.revisions.get(connection, &job.course, &job.revision).await?;
                let instance = part_of(&revision, &grading)?.part.plan(grading.purpose)[grading.instance].instance;
                let result = match outcome {
                    Outcome::Graded { result, kept_runs } => {
                        reuse::keep(connection, &job, &revision, kept_runs).await?;
                        *result
                    }
                    Outcome::Fault { message } => InstanceResult::grader_error(instance, message),
                    Outcome::Screened { .. } | Outcome::Inspected { .. } => {
                        InstanceResult::grader_error(instance, "a worker answered with no grade")
                    }
                };
                // A regrade holds no jobs back.
                if grading.purpose == Purpose::Live {
                    owners.insert(job.owner.clone());
                }
                by_run.entry((grading.submission.clone(), grading.run)).or_default().push(Ended {
                    job,
                    grading,
                    result,
                });
            }
        }
    }
    for ended in by_run.into_values() {
        finished.runs.extend(complete_run(editions, connection, ended, &mut rows).await?);
    }
    jobs::save(connection, &rows.kept).await?;
    jobs::delete(connection, &rows.gone).await?;
    jobs::delete_cancelled(connection, &rows.cancelled_and_ended).await?;
    runs::insert(connection, &finished.runs).await?;
    // A regrade's runs wait until it is applied.
    let staged =
        Vec::from_iter(finished.runs.extract_if(.., |run| run.purpose == Purpose::Regrade).map(|run| run.submission));
    regrade_outcomes::update(connection, &staged).await?;
    let graded = finished.graded();
    let keys = finished.awaited_keys();
    wakeups::notify_dispatchers(
        connection,
        &Vec::from_iter(graded.iter().map(|id| &**id).chain(keys.iter().map(String::as_str))),
    )
    .await?;
    finished.summaries = runs::make_current(connection, &graded, FIRST_RUN).await?;
    release_held_jobs(tuning, connection, &owners).await?;
    Ok(finished)
}

async fn release_held_jobs(tuning: &Tuning, connection: &mut Connection, owners: &BTreeSet<Owner>) -> Result<()> {
    let owners = loads::with_held_jobs(connection, owners).await?;
    for ((owner, lane), load) in loads::of_owners(connection, &owners).await? {
        let room = (tuning.window(lane, &load) - load.active).min(load.held);
        if room > 0 {
            jobs::release_held(connection, &owner, lane, room).await?;
        }
    }
    Ok(())
}

fn findings(outcome: Outcome) -> Findings {
    let cause = match outcome {
        Outcome::Inspected { faults, warnings, .. } => return Findings { faults, warnings },
        Outcome::Fault { message } => message,
        Outcome::Graded { .. } | Outcome::Screened { .. } => "a worker answered with a grade".to_owned(),
    };
    let faults = vec![CourseError::new(
        COURSE_FILE,
        None,
        format!("no worker could inspect the course, so publish it again: {cause}"),
    )];
    Findings { faults, warnings: Vec::new() }
}

pub(super) fn part_of<'a>(revision: &'a Revision, grading: &Grading) -> Result<PartRef<'a>> {
    revision.course.part(&grading.part).map_err(|cause| gradefleet_ledger::Error::Decode(cause.into()))
}

/// The run, if these were its last jobs. Otherwise their results are kept in their rows.
async fn complete_run(
    editions: &Editions,
    connection: &mut Connection,
    ended: Vec<Ended>,
    rows: &mut Rows,
) -> Result<Option<Run>> {
    let Ended { job, grading, .. } = &ended[0];
    let revision = editions.revisions.get(connection, &job.course, &job.revision).await?;
    let part = part_of(&revision, grading)?;
    let instances = part.part.plan(grading.purpose).len();
    let mut results = BTreeMap::from_iter(ended.iter().map(|ended| (ended.grading.instance, ended.result.clone())));
    if results.len() < instances {
        for sibling in jobs::done_in_run(connection, grading, instances - results.len()).await? {
            if let (Some(grading), Some(result)) = (sibling.grading(), &sibling.result) {
                results.insert(grading.instance, from_json(result)?);
            }
        }
    }
    if results.len() < instances {
        let done = |ended: Ended| JobRow { state: JobState::Done, result: Some(to_json(&ended.result)), ..ended.job };
        rows.kept.extend(ended.into_iter().map(done));
        return Ok(None);
    }
    rows.gone.extend((0..instances).map(|instance| Grading { instance, ..grading.clone() }.job_id()));
    Ok(Some(run_of(job, grading, part, &Vec::from_iter(results.into_values()))))
}

fn run_of(job: &JobRow, grading: &Grading, part: PartRef, results: &[InstanceResult]) -> Run {
    let whole = part.combine(results);
    let satisfiable = part.part.instances.iter().zip(&whole.grade.instances).filter(|(instance, _)| !instance.unsat);
    let objectives: Option<Vec<f64>> = satisfiable.map(|(_, graded)| graded.objective).collect();
    let objective = objectives.filter(|all| !all.is_empty()).map(|all| all.iter().sum());
    Run {
        course: job.course.clone(),
        submission: grading.submission.clone(),
        number: grading.run,
        purpose: grading.purpose,
        revision: job.revision.clone(),
        objective,
        cost: match part.assignment.sense {
            Sense::Minimize => objective,
            Sense::Maximize => objective.map(|objective: f64| -objective),
            Sense::Satisfy => None,
        },
        mistake: results.iter().find_map(|result| result.mistake.clone()),
        checker_errored: results.iter().any(|result| result.checker_errored),
        fast_checker: results.iter().find_map(|result| result.fast_checker),
        seconds: results.iter().map(|result| result.seconds).sum(),
        staff_detail: staff_detail(results),
        whole,
    }
}

impl Finished {
    /// The submissions that have got their first grade.
    pub fn graded(&self) -> Vec<SubmissionId> {
        self.runs.iter().map(|run| run.submission.clone()).collect()
    }

    /// What requests may be waiting for, besides the grades.
    pub fn awaited_keys(&self) -> Vec<String> {
        let screenings = self.screened.iter().map(|id| screening_key(id));
        screenings.chain(self.revisions.iter().map(ToString::to_string)).collect()
    }
}
