//! Stores results, and makes a grade once a run has one for every instance.

use std::collections::BTreeMap;

use gradefleet_course::{COURSE_FILE, CourseError, InstanceResult, PartRef, Revision, Sense};
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::revisions::Findings;
use gradefleet_ledger::runs::{self, Run};
use gradefleet_ledger::{Connection, from_json, now, regrades, revisions, submissions, summaries, to_json, wakeups};
use gradefleet_transport::messages::Outcome;

use super::Scheduler;
use super::reports::Changed;

/// What to tell others of, once it is committed.
#[derive(Default)]
pub(super) struct Finished {
    runs: Vec<Run>,
    revisions: Vec<String>,
}

/// The jobs of one run that have just ended, each with its result.
type Ended = Vec<(JobRow, InstanceResult)>;

pub(super) async fn store(
    scheduler: &Scheduler,
    connection: &mut Connection,
    changes: Vec<Changed>,
) -> gradefleet_ledger::Result<Finished> {
    let mut finished = Finished::default();
    let (mut kept, mut gone, mut owners) = (Vec::new(), Vec::new(), Vec::new());
    let mut by_run: BTreeMap<(String, i64), Ended> = BTreeMap::new();
    for Changed { job, outcome } in changes {
        match outcome {
            None => kept.push(job),
            Some(outcome) if job.is_inspection() => {
                revisions::record_inspection(connection, &job.course, &job.revision, findings(outcome)).await?;
                finished.revisions.push(job.revision);
                gone.push(job.id);
            }
            Some(outcome) => {
                let revision = scheduler.revisions.get(connection, &job.course, &job.revision).await?;
                let instance = &part_of(&revision, &job)?.part.instances[job.instance as usize];
                let result = match outcome {
                    Outcome::Graded { result } => *result,
                    Outcome::Fault { message } => InstanceResult::grader_error(instance, message),
                    Outcome::Inspected { .. } => {
                        InstanceResult::grader_error(instance, "a worker answered with an inspection")
                    }
                };
                owners.push(job.owner.clone());
                by_run.entry((job.submission.clone(), job.run)).or_default().push((job, result));
            }
        }
    }
    for ended in by_run.into_values() {
        finished.runs.extend(complete_run(scheduler, connection, ended, &mut kept, &mut gone).await?);
    }
    jobs::save(connection, &kept.iter().collect::<Vec<_>>()).await?;
    jobs::delete(connection, &gone).await?;
    runs::insert(connection, &finished.runs).await?;
    // A regrade's runs wait until it is applied.
    let staged = finished.runs.extract_if(.., |run| run.number > 1).map(|run| run.submission).collect();
    regrades::note_outcomes(connection, &staged).await?;
    let keys: Vec<&str> =
        finished.runs.iter().map(|run| &run.submission).chain(&finished.revisions).map(String::as_str).collect();
    wakeups::notify_dispatchers(connection, &keys).await?;
    runs::make_current(connection, finished.runs.iter().map(|run| (&run.submission, run.number))).await?;
    summaries::add(connection, &finished.graded()).await?;
    for ((owner, lane), load) in jobs::loads(connection, &owners).await? {
        let room = (scheduler.tuning.window(lane, &load) - load.active).min(load.held);
        if room > 0 {
            jobs::release_held(connection, &owner, lane, room).await?;
        }
    }
    Ok(finished)
}

fn findings(outcome: Outcome) -> Findings {
    let cause = match outcome {
        Outcome::Inspected { faults, warnings } => return Findings { faults, warnings },
        Outcome::Fault { message } => message,
        Outcome::Graded { .. } => "a worker answered with a grade".to_owned(),
    };
    let faults = vec![CourseError::new(
        COURSE_FILE,
        None,
        format!("no worker could inspect the course, so publish it again: {cause}"),
    )];
    Findings { faults, warnings: Vec::new() }
}

pub(super) fn part_of<'a>(revision: &'a Revision, job: &JobRow) -> gradefleet_ledger::Result<PartRef<'a>> {
    revision.course.part(&job.part).map_err(|cause| gradefleet_ledger::Error::Decode(cause.into()))
}

/// The run, if these were its last jobs. Otherwise their results are kept in their rows.
async fn complete_run(
    scheduler: &Scheduler,
    connection: &mut Connection,
    ended: Ended,
    kept: &mut Vec<JobRow>,
    gone: &mut Vec<String>,
) -> gradefleet_ledger::Result<Option<Run>> {
    let first = ended[0].0.clone();
    let revision = scheduler.revisions.get(connection, &first.course, &first.revision).await?;
    let part = part_of(&revision, &first)?;
    let ids: Vec<String> =
        (0..part.part.instances.len()).map(|it| JobRow::id_of(&first.submission, first.run, it)).collect();
    let mut results: BTreeMap<i64, InstanceResult> =
        ended.iter().map(|(job, result)| (job.instance, result.clone())).collect();
    if results.len() < ids.len() {
        for sibling in jobs::by_ids(connection, &ids).await? {
            results
                .extend(sibling.result.as_deref().map(from_json).transpose()?.map(|result| (sibling.instance, result)));
        }
    }
    if results.len() < ids.len() {
        kept.extend(ended.into_iter().map(|(job, result)| JobRow {
            state: JobState::Done,
            result: Some(to_json(&result)),
            ..job
        }));
        return Ok(None);
    }
    gone.extend(ids);
    Ok(Some(run_of(first, part, &results.into_values().collect::<Vec<_>>())))
}

fn run_of(job: JobRow, part: PartRef, results: &[InstanceResult]) -> Run {
    let grade = part.combine(results);
    let detail = |result: &InstanceResult| Some(format!("{}: {}", result.grade.name, result.staff_detail.as_ref()?));
    let details: Vec<String> = results.iter().filter_map(detail).collect();
    let satisfiable = part.part.instances.iter().zip(&grade.instances).filter(|(instance, _)| !instance.unsat);
    let objectives: Option<Vec<f64>> = satisfiable.map(|(_, graded)| graded.objective).collect();
    let objective = objectives.filter(|all| !all.is_empty()).map(|all| all.iter().sum());
    Run {
        course: job.course,
        submission: job.submission,
        number: job.run,
        revision: job.revision,
        objective,
        cost: match part.assignment.sense {
            Sense::Minimize => objective,
            Sense::Maximize => objective.map(|objective: f64| -objective),
            Sense::Satisfy => None,
        },
        mistake: results.iter().find_map(|result| result.mistake.clone()),
        checker_errored: results.iter().any(|result| result.checker_errored),
        fast_checker: results.iter().find_map(|result| result.fast_checker).map(String::from),
        seconds: results.iter().map(|result| result.seconds).sum(),
        staff_detail: (!details.is_empty()).then(|| details.join("\n\n")),
        grade,
    }
}

impl Finished {
    /// The submissions that have got their first grade.
    pub fn graded(&self) -> Vec<String> {
        self.runs.iter().map(|run| run.submission.clone()).collect()
    }

    pub fn announce(self, scheduler: &Scheduler) {
        for run in &self.runs {
            let (submission, verdict) = (&run.submission, run.grade.verdict.as_str());
            tracing::info!(submission, part = run.grade.part, verdict, score = run.grade.score, "graded");
            scheduler.metrics.graded(run, (now() - submissions::arrival_of(submission)) as f64 / 1000.0);
            scheduler.waiters.wake(submission);
        }
        self.revisions.iter().for_each(|revision| scheduler.waiters.wake(revision));
    }
}
