//! Stores new submissions with their jobs, unless a limit or an idempotency key says otherwise.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_ledger::jobs::{self, JobRow, JobState, Load};
use gradefleet_ledger::submissions::{self, NewSubmission};
use gradefleet_ledger::{Connection, now};
use gradefleet_transport::ReplyAddress;
use gradefleet_transport::messages::Lane;

use super::Scheduler;
use crate::Tuning;

const LARGE_BACKLOG_BYTES: i64 = 1 << 20;
const RATE_WINDOW_MS: i64 = 60_000;

pub(crate) struct Application {
    pub submission: NewSubmission,
    pub revision: String,
    pub lane: Lane,
    pub instances: usize,
    pub reply: Option<ReplyAddress>,
}

pub(crate) enum Admitted {
    New,
    /// The id of the submission that the same key and body made before.
    Repeat(String),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Refusal {
    KeyReused,
    LearnerRate,
    LearnerBacklog,
    WholeBacklog,
}

impl Application {
    fn owner(&self) -> String {
        format!("{}/{}", self.submission.course, self.submission.learner)
    }
}

impl Tuning {
    /// How many jobs of one learner may be in the broker. The rest wait in the ledger, so that learners take turns.
    pub(crate) fn window(&self, lane: Lane, load: &Load) -> i64 {
        match lane {
            // Large files are slow to read, so they go one at a time.
            _ if load.bytes > LARGE_BACKLOG_BYTES => 1,
            Lane::Check => self.learner_checks_at_once.get().into(),
            Lane::Solve => self.learner_models_at_once.get().into(),
        }
    }
}

/// What the ledger holds for the learners of one batch, kept up to date as the batch is admitted.
#[derive(Default)]
struct Standing {
    /// By course and key.
    keys: HashMap<(String, String), (String, String)>,
    /// By owner.
    recent: HashMap<String, i64>,
    loads: HashMap<(String, Lane), Load>,
}

pub(super) async fn admit(
    scheduler: &Scheduler,
    connection: &mut Connection,
    applications: Vec<Application>,
) -> gradefleet_ledger::Result<Vec<Result<Admitted, Refusal>>> {
    let mut standing = Standing::read(connection, &applications).await?;
    let (mut answers, mut new_submissions, mut new_jobs) = (Vec::new(), Vec::new(), Vec::new());
    for application in applications {
        let answer = standing.decide(scheduler, &application);
        if let Ok(Admitted::New) = answer {
            new_jobs.extend(standing.take_in(&scheduler.tuning, &application));
            new_submissions.push(application.submission);
        }
        answers.push(answer);
    }
    submissions::insert(connection, new_submissions).await?;
    jobs::insert(connection, &new_jobs).await?;
    scheduler.conditions.backlog.fetch_add(new_jobs.len() as i64, Relaxed);
    Ok(answers)
}

impl Standing {
    async fn read(connection: &mut Connection, applications: &[Application]) -> gradefleet_ledger::Result<Self> {
        let owners: Vec<String> = applications.iter().map(Application::owner).collect();
        let mut standing = Self { loads: jobs::loads(connection, &owners).await?, ..Self::default() };
        for course in applications.iter().map(|it| &it.submission.course).collect::<BTreeSet<_>>() {
            let in_course = || applications.iter().map(|it| &it.submission).filter(|it| it.course == *course);
            let keys = in_course().filter_map(|it| Some(it.idempotency.as_ref()?.0.clone())).collect();
            let learners = in_course().map(|it| it.learner.clone()).collect();
            let used = submissions::by_keys(connection, course, &keys).await?;
            standing.keys.extend(used.into_iter().map(|(key, earlier)| ((course.clone(), key), earlier)));
            let recent = submissions::count_since(connection, course, &learners, now() - RATE_WINDOW_MS).await?;
            standing.recent.extend(recent.into_iter().map(|(learner, count)| (format!("{course}/{learner}"), count)));
        }
        Ok(standing)
    }

    fn decide(&self, scheduler: &Scheduler, application: &Application) -> Result<Admitted, Refusal> {
        let (submission, owner, tuning) = (&application.submission, application.owner(), &scheduler.tuning);
        if let Some((key, hash)) = &submission.idempotency
            && let Some((id, earlier_hash)) = self.keys.get(&(submission.course.clone(), key.clone()))
        {
            return if earlier_hash == hash { Ok(Admitted::Repeat(id.clone())) } else { Err(Refusal::KeyReused) };
        }
        let waiting = self.loads.get(&(owner.clone(), application.lane)).map_or(0, |load| load.submissions);
        if self.recent.get(&owner).is_some_and(|recent| *recent >= tuning.learner_per_minute.get().into()) {
            Err(Refusal::LearnerRate)
        } else if waiting >= i64::from(tuning.learner_backlog.get()) {
            Err(Refusal::LearnerBacklog)
        } else if scheduler.conditions.backlog.load(Relaxed) >= tuning.backlog.get().into() {
            Err(Refusal::WholeBacklog)
        } else {
            Ok(Admitted::New)
        }
    }

    fn take_in(&mut self, tuning: &Tuning, application: &Application) -> Vec<JobRow> {
        let (submission, owner) = (&application.submission, application.owner());
        if let Some((key, hash)) = submission.idempotency.clone() {
            self.keys.insert((submission.course.clone(), key), (submission.id.clone(), hash));
        }
        *self.recent.entry(owner.clone()).or_default() += 1;
        let load = self.loads.entry((owner.clone(), application.lane)).or_default();
        load.submissions += 1;
        let job = |instance| {
            load.bytes += submission.content.len() as i64;
            let is_turn = load.held == 0 && load.active < tuning.window(application.lane, load);
            *(if is_turn { &mut load.active } else { &mut load.held }) += 1;
            JobRow {
                id: JobRow::id_of(&submission.id, 1, instance),
                lane: application.lane.as_str().to_owned(),
                state: if is_turn { JobState::Ready } else { JobState::Held },
                owner: owner.clone(),
                course: submission.course.clone(),
                revision: application.revision.clone(),
                submission: submission.id.clone(),
                part: submission.part.clone(),
                run: 1,
                instance: instance as i64,
                bytes: submission.content.len() as i64,
                due_at: now(),
                ..JobRow::default()
            }
        };
        (0..application.instances).map(job).collect()
    }
}
