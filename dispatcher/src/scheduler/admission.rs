//! Stores new submissions with their jobs, unless a limit or an idempotency key says otherwise.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_course::Purpose;
use gradefleet_ledger::contents::{self, Content, Stored};
use gradefleet_ledger::ids::{CourseId, LearnerKey, MarkKey, Owner, PartName, RevisionId, SubmissionId};
use gradefleet_ledger::jobs::{self, Grading, JobRow, JobState, Work};
use gradefleet_ledger::loads::{self, Load};
use gradefleet_ledger::runs::FIRST_RUN;
use gradefleet_ledger::submissions::{self, Keyed, NewSubmission};
use gradefleet_ledger::{Connection, attempts, extensions};
use gradefleet_marking::{Limits, Schedule, Used};
use gradefleet_transport::ReplyAddress;
use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};

use super::Scheduler;
use crate::Tuning;
use crate::budget::Reservation;

const LARGE_BACKLOG_BYTES: i64 = 1 << 20;
const MOST_ORDINARY_INSTANCES: usize = 32;
const RATE_WINDOW_MS: i64 = 60_000;

pub(crate) struct Application {
    pub submission: NewSubmission,
    pub content: Content,
    pub revision: RevisionId,
    pub lane: Lane,
    pub cases: usize,
    pub rules: PartRules,
    /// Where to publish the grade, for a request that came by AMQP.
    pub reply: Option<ReplyAddress>,
    /// It stays with the content, which waits for the writer even if its client has gone.
    pub _reservation: Arc<Reservation>,
}

/// What the course says of handing work in for the part.
pub(crate) struct PartRules {
    pub assignment: String,
    pub schedule: Schedule,
    pub limits: Limits,
    pub has_hidden_data: bool,
    /// Its name, and those that it had.
    pub names: Vec<PartName>,
}

pub(crate) enum Admitted {
    New,
    /// The submission that the same key and body made before.
    Repeat(SubmissionId),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Refusal {
    KeyReused,
    ByCourse(gradefleet_marking::Refusal),
    LearnerStorage,
    LearnerRate,
    LearnerBacklog,
    WholeBacklog,
}

impl Application {
    fn owner(&self) -> Owner {
        format!("{}/{}", self.submission.key.course, self.submission.key.learner).into()
    }

    fn is_large(&self) -> bool {
        self.content.bytes().len() as i64 > MAX_CARRIED_BYTES
    }

    /// Whether storing it takes so long that others must not wait for that.
    pub(super) fn is_bulky(&self) -> bool {
        self.is_large() || self.cases > MOST_ORDINARY_INSTANCES
    }

    fn counted_bytes(&self) -> u64 {
        submissions::counted_bytes(self.content.bytes().len())
    }
}

impl Tuning {
    /// How many jobs of one learner may be in the broker. The rest wait in the ledger, so that learners take turns.
    pub(crate) fn window(&self, lane: Lane, load: &Load) -> i64 {
        let has_large_files = load.bytes > LARGE_BACKLOG_BYTES.max((load.held + load.active) * MAX_CARRIED_BYTES);
        match lane {
            // Large files are slow to read, so they go one at a time.
            _ if has_large_files => 1,
            Lane::Check => self.learner_checks_at_once.get().into(),
            Lane::Solve => self.learner_models_at_once.get().into(),
        }
    }
}

/// What the learners of one batch have used of their limits, kept up to date as the batch is admitted.
#[derive(Default)]
struct Usage {
    now: i64,
    keys: HashMap<(CourseId, String), Keyed>,
    learners: HashMap<LearnerKey, submissions::Usage>,
    loads: HashMap<(Owner, Lane), Load>,
    /// Only for parts that limit them.
    attempts: HashMap<MarkKey, Used>,
    /// Only for work that comes after its assignment has closed for others.
    extensions: HashMap<MarkKey, i64>,
}

/// What becomes of a batch.
#[derive(Default)]
struct Decisions<'a> {
    answers: Vec<Result<Admitted, Refusal>>,
    new: Vec<&'a Application>,
    jobs: Vec<JobRow>,
}

async fn decide_all<'a>(
    scheduler: &Scheduler,
    connection: &mut Connection,
    applications: &'a [Application],
) -> gradefleet_ledger::Result<Decisions<'a>> {
    let mut usage = Usage::read(connection, applications).await?;
    let mut decisions = Decisions::default();
    for application in applications {
        let answer = usage.decide(scheduler, application);
        if let Ok(Admitted::New) = answer {
            decisions.jobs.extend(usage.take_in(&scheduler.tuning, application));
            decisions.new.push(application);
        }
        decisions.answers.push(answer);
    }
    Ok(decisions)
}

/// A large content must not travel while a lock is held. So this stores, before any is taken, those that would be
/// admitted as things stand.
pub(super) async fn store_large_contents(
    scheduler: &Scheduler,
    connection: &mut Connection,
    applications: &[Application],
) -> gradefleet_ledger::Result<HashMap<ContentHash, Stored>> {
    if !applications.iter().any(Application::is_large) {
        return Ok(HashMap::new());
    }
    let likely = decide_all(scheduler, connection, applications).await?.new;
    let large = likely.into_iter().filter(|application| application.is_large());
    contents::store(connection, Vec::from_iter(large.map(|application| &application.content))).await
}

/// Their learners must be locked. `stored` is what [`store_large_contents`] gave.
pub(super) async fn admit(
    scheduler: &Scheduler,
    connection: &mut Connection,
    applications: &[Application],
    mut stored: HashMap<ContentHash, Stored>,
) -> gradefleet_ledger::Result<Vec<Result<Admitted, Refusal>>> {
    let Decisions { answers, new, jobs: new_jobs } = decide_all(scheduler, connection, applications).await?;
    let wanted: HashMap<ContentHash, &Content> =
        new.iter().map(|application| (application.content.hash(), &application.content)).collect();
    // Another dispatcher has taken the last of their learner's room meanwhile.
    let unwanted = stored.iter().filter(|(hash, content)| content.is_new && !wanted.contains_key(hash));
    let unwanted = Vec::from_iter(unwanted.map(|(_, content)| content.id.clone()));
    contents::delete_unused(connection, &unwanted).await?;
    let missing = Vec::from_iter(wanted.into_values().filter(|content| !stored.contains_key(&content.hash())));
    stored.extend(contents::store(connection, missing).await?);

    let rows = new.iter().map(|application| (&application.submission, &stored[&application.content.hash()].id));
    submissions::insert(connection, &Vec::from_iter(rows)).await?;
    jobs::insert(connection, &new_jobs).await?;
    scheduler.conditions.backlog.fetch_add(new_jobs.len() as i64, Relaxed);
    Ok(answers)
}

impl Usage {
    async fn read(connection: &mut Connection, applications: &[Application]) -> gradefleet_ledger::Result<Self> {
        let owners = applications.iter().map(Application::owner).collect();
        let mut usage =
            Self { now: connection.now(), loads: loads::of_owners(connection, &owners).await?, ..Self::default() };
        let submissions: Vec<&NewSubmission> = applications.iter().map(|application| &application.submission).collect();
        for course in BTreeSet::from_iter(submissions.iter().map(|new| &new.key.course)) {
            let in_course = || submissions.iter().filter(|new| new.key.course == *course);
            let keys = Vec::from_iter(in_course().filter_map(|new| Some(new.idempotency.as_ref()?.key.as_str())));
            for earlier in submissions::by_keys(connection, course, &keys).await? {
                usage.keys.insert((course.clone(), earlier.idempotency.key.clone()), earlier);
            }
            let learners = Vec::from_iter(in_course().map(|new| &new.key.learner));
            for (learner, used) in
                submissions::usage(connection, course, &learners, connection.now() - RATE_WINDOW_MS).await?
            {
                usage.learners.insert(LearnerKey { course: course.clone(), learner }, used);
            }
        }
        for Application { submission: NewSubmission { key, submitted_at, .. }, rules, .. } in applications {
            if rules.limits != Limits::default() && !usage.attempts.contains_key(key) {
                let work = attempts::outcomes(connection, &key.learner_key(), &rules.names).await?;
                usage.attempts.insert(key.clone(), rules.limits.used(rules.has_hidden_data, work));
            }
            if rules.schedule.has_closed(*submitted_at) {
                let extension = extensions::find(connection, &key.learner_key(), &rules.assignment).await?;
                usage.extensions.extend(extension.map(|deadline| (key.clone(), deadline)));
            }
        }
        Ok(usage)
    }

    fn check_rules(&self, application: &Application) -> Result<(), gradefleet_marking::Refusal> {
        let Application { submission: NewSubmission { key, submitted_at, .. }, rules, .. } = application;
        let schedule = rules.schedule.extended(self.extensions.get(key).copied());
        if let Some(since) = schedule.closes.filter(|_| schedule.has_closed(*submitted_at)) {
            return Err(gradefleet_marking::Refusal::Closed { since });
        }
        self.attempts.get(key).map_or(Ok(()), |used| rules.limits.check(used, self.now))
    }

    fn decide(&self, scheduler: &Scheduler, application: &Application) -> Result<Admitted, Refusal> {
        let NewSubmission { key, idempotency, .. } = &application.submission;
        if let Some(given) = idempotency
            && let Some(earlier) = self.keys.get(&(key.course.clone(), given.key.clone()))
        {
            let is_same = earlier.idempotency.request_hash == given.request_hash;
            return if is_same { Ok(Admitted::Repeat(earlier.id.clone())) } else { Err(Refusal::KeyReused) };
        }
        self.check_rules(application).map_err(Refusal::ByCourse)?;
        let tuning = &scheduler.tuning;
        let waiting = self.loads.get(&(application.owner(), application.lane)).map_or(0, |load| load.submissions);
        let used = self.learners.get(&key.learner_key()).copied().unwrap_or_default();
        // This comes first, since the other refusals ask for a retry, which would be in vain.
        if used.stored_bytes + application.counted_bytes() > tuning.learner_storage {
            Err(Refusal::LearnerStorage)
        } else if used.recent >= tuning.learner_per_minute.get().into() {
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
        let NewSubmission { id, key, idempotency, .. } = &application.submission;
        if let Some(idempotency) = idempotency.clone() {
            self.keys.insert((key.course.clone(), idempotency.key.clone()), Keyed { id: id.clone(), idempotency });
        }
        let used = self.learners.entry(key.learner_key()).or_default();
        used.recent += 1;
        self.attempts.entry(key.clone()).and_modify(|used| used.0.push(self.now));
        used.stored_bytes += application.counted_bytes();
        let load = self.loads.entry((application.owner(), application.lane)).or_default();
        load.submissions += 1;
        let bytes = application.content.bytes().len() as i64;
        let job = |instance| {
            load.bytes += bytes;
            let is_turn = load.held == 0 && load.active < tuning.window(application.lane, load);
            *(if is_turn { &mut load.active } else { &mut load.held }) += 1;
            let work = Work::Grade(Grading {
                submission: id.clone(),
                part: key.part.clone(),
                run: FIRST_RUN,
                purpose: Purpose::Live,
                instance,
                bytes,
                model_hash: application.submission.model_hash.clone(),
            });
            let job = JobRow::new(
                application.lane,
                application.owner(),
                key.course.clone(),
                application.revision.clone(),
                work,
            );
            JobRow { state: if is_turn { JobState::Ready } else { JobState::Held }, ..job }
        };
        (0..application.cases).map(job).collect()
    }
}
