//! Stores new submissions with their jobs, unless a limit or an idempotency key says otherwise.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::{ContentHash, Purpose};
use gradefleet_ledger::audit::{self, AuditRow};
use gradefleet_ledger::contents::{self, Content, Stored};
use gradefleet_ledger::ids::{CourseId, EditionId, LearnerKey, MarkKey, Owner, SubmissionId, time_of};
use gradefleet_ledger::jobs::{self, Grading, JobRow, JobState, Work};
use gradefleet_ledger::loads::{self, Load};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::runs::{FIRST_RUN, SCREENING_RUN};
use gradefleet_ledger::submissions::{self, Keyed, NewSubmission};
use gradefleet_ledger::{Connection, attempts};
use gradefleet_marking::{Limits, Used};
use gradefleet_transport::ReplyAddress;
use gradefleet_transport::messages::{Lane, MAX_CARRIED_BYTES};

use crate::Tuning;
use crate::budget::Reservation;
use crate::records::edition::{Edition, KnownPart};
use crate::records::extensions::Deadlines;
use crate::records::marks::outcome;

const LARGE_BACKLOG_BYTES: i64 = 1 << 20;
const MAX_ORDINARY_INSTANCES: usize = 32;
const RATE_WINDOW_MS: i64 = 60_000;

pub(crate) struct PendingSubmission {
    pub submission: NewSubmission,
    pub content: Content,
    /// The course as it stood when the request was checked.
    pub edition: Arc<Edition>,
    /// Set if an instructor hands it in.
    pub audit_entry: Option<AuditRow>,
    /// Where to publish the grade, for a request that came by AMQP.
    pub reply: Option<ReplyAddress>,
    /// It stays with the content, which waits for the writer even if its client has gone.
    pub _reservation: Arc<Reservation>,
}

/// The limits that do not come from a course.
#[derive(Clone, Copy)]
pub(super) struct Gate<'a> {
    pub tuning: &'a Tuning,
    /// Unfinished jobs, as last counted.
    pub backlog: &'a AtomicI64,
}

pub(crate) enum Admitted {
    New,
    /// The submission that the same key and body made before.
    Repeat(SubmissionId),
    /// Nothing is stored, since the course has changed and the request must be checked again.
    Outdated,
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

impl PendingSubmission {
    fn part(&self) -> KnownPart<'_> {
        self.edition.part(&self.submission.key.part).expect("the request was checked by this edition")
    }

    pub(super) fn cases(&self) -> usize {
        self.part().part.instances.len()
    }

    /// Screenings take turns among themselves, so that one never waits for a run, whose time would tell of its result.
    fn line(&self, purpose: Purpose) -> (Owner, Lane) {
        let MarkKey { course, learner, .. } = &self.submission.key;
        match purpose {
            Purpose::Screening => (format!("/screening/{course}/{learner}").into(), Lane::Check),
            Purpose::Live | Purpose::Regrade => (format!("{course}/{learner}").into(), Lane::of(self.part().part.kind)),
        }
    }

    fn purposes(&self) -> &'static [Purpose] {
        if self.submission.is_screened { &[Purpose::Screening, Purpose::Live] } else { &[Purpose::Live] }
    }

    pub(super) fn lanes(&self) -> impl Iterator<Item = Lane> {
        self.purposes().iter().map(|purpose| self.line(*purpose).1)
    }

    fn is_large(&self) -> bool {
        self.content.bytes().len() as i64 > MAX_CARRIED_BYTES
    }

    /// Whether storing it takes so long that others must not wait for that.
    pub(super) fn is_bulky(&self) -> bool {
        self.is_large() || self.cases() > MAX_ORDINARY_INSTANCES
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
    new: Vec<&'a PendingSubmission>,
    jobs: Vec<JobRow>,
}

async fn decide_all<'a>(
    gate: Gate<'_>,
    connection: &mut Connection,
    arrivals: &'a [PendingSubmission],
    is_outdated: impl Fn(&PendingSubmission) -> bool,
) -> gradefleet_ledger::Result<Decisions<'a>> {
    let mut usage = Usage::read(connection, arrivals).await?;
    let mut decisions = Decisions::default();
    for pending in arrivals {
        let answer = if is_outdated(pending) { Ok(Admitted::Outdated) } else { usage.decide(gate, pending) };
        if let Ok(Admitted::New) = answer {
            decisions.jobs.extend(usage.take_in(gate.tuning, pending));
            decisions.new.push(pending);
        }
        decisions.answers.push(answer);
    }
    Ok(decisions)
}

/// A large content must not travel while a lock is held. So this stores, before any is taken, those that would be
/// admitted as things stand.
pub(super) async fn store_large_contents(
    gate: Gate<'_>,
    connection: &mut Connection,
    arrivals: &[PendingSubmission],
) -> gradefleet_ledger::Result<HashMap<ContentHash, Stored>> {
    if !arrivals.iter().any(PendingSubmission::is_large) {
        return Ok(HashMap::new());
    }
    let likely = decide_all(gate, connection, arrivals, |_| false).await?.new;
    let large = likely.into_iter().filter(|pending| pending.is_large());
    contents::store(connection, Vec::from_iter(large.map(|pending| &pending.content))).await
}

/// `stored` is what [`store_large_contents`] gave.
pub(super) async fn admit(
    gate: Gate<'_>,
    connection: &mut LockedLearners<'_>,
    arrivals: &[PendingSubmission],
    editions: &HashMap<CourseId, EditionId>,
    mut stored: HashMap<ContentHash, Stored>,
) -> gradefleet_ledger::Result<Vec<Result<Admitted, Refusal>>> {
    let is_outdated = |pending: &PendingSubmission| editions.get(&pending.edition.course) != Some(&pending.edition.id);
    let Decisions { answers, new, jobs: new_jobs } = decide_all(gate, connection, arrivals, is_outdated).await?;
    let wanted: HashMap<ContentHash, &Content> =
        new.iter().map(|pending| (pending.content.hash(), &pending.content)).collect();
    // Another dispatcher has taken the last of their learner's room meanwhile.
    let unwanted = stored.iter().filter(|(hash, content)| content.is_new && !wanted.contains_key(hash));
    let unwanted = Vec::from_iter(unwanted.map(|(_, content)| content.id.clone()));
    contents::delete_unused(connection, &unwanted).await?;
    let missing = Vec::from_iter(wanted.into_values().filter(|content| !stored.contains_key(&content.hash())));
    stored.extend(contents::store(connection, missing).await?);

    let rows = new.iter().map(|pending| (&pending.submission, &stored[&pending.content.hash()].id));
    submissions::insert(connection, &Vec::from_iter(rows)).await?;
    jobs::insert(connection, &new_jobs).await?;
    for pending in &new {
        if let Some(entry) = &pending.audit_entry {
            audit::insert(connection, &pending.edition.course, entry.clone()).await?;
        }
    }
    gate.backlog.fetch_add(new_jobs.len() as i64, Relaxed);
    Ok(answers)
}

impl Usage {
    async fn read(connection: &mut Connection, arrivals: &[PendingSubmission]) -> gradefleet_ledger::Result<Self> {
        let owners = arrivals
            .iter()
            .flat_map(|pending| pending.purposes().iter().map(|purpose| pending.line(*purpose).0))
            .collect();
        let mut usage =
            Self { now: connection.now(), loads: loads::of_owners(connection, &owners).await?, ..Self::default() };
        let submissions: Vec<&NewSubmission> = arrivals.iter().map(|pending| &pending.submission).collect();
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
        for pending in arrivals {
            let NewSubmission { key, submitted_at, .. } = &pending.submission;
            let known = pending.part();
            let has_limits = known.part.limits != Limits::default();
            let mut extension = None;
            if known.assignment.schedule.has_closed(*submitted_at) || has_limits && known.may_withhold(usage.now) {
                let deadlines =
                    Deadlines::read(connection, &pending.edition, std::slice::from_ref(&key.learner)).await?;
                extension = deadlines.of(&key.learner, known.entry);
                usage.extensions.extend(extension.map(|deadline| (key.clone(), deadline)));
            }
            if has_limits && !usage.attempts.contains_key(key) {
                let endings = attempts::endings(connection, key).await?;
                let work = endings
                    .iter()
                    .map(|ending| (time_of(&ending.id), outcome(ending.status, ending.unreadable, ending.cancelled)));
                usage.attempts.insert(key.clone(), known.attempts_used(work, extension, usage.now));
            }
        }
        Ok(usage)
    }

    fn check_rules(&self, pending: &PendingSubmission) -> Result<(), gradefleet_marking::Refusal> {
        let NewSubmission { key, submitted_at, .. } = &pending.submission;
        let KnownPart { assignment, part, .. } = pending.part();
        let schedule = assignment.schedule.extended(self.extensions.get(key).copied());
        if let Some(since) = schedule.closes
            && schedule.has_closed(*submitted_at)
        {
            return Err(gradefleet_marking::Refusal::Closed { since });
        }
        self.attempts.get(key).map_or(Ok(()), |used| part.limits.check(used, self.now))
    }

    fn decide(&self, gate: Gate<'_>, pending: &PendingSubmission) -> Result<Admitted, Refusal> {
        let NewSubmission { key, idempotency, .. } = &pending.submission;
        if let Some(given) = idempotency
            && let Some(earlier) = self.keys.get(&(key.course.clone(), given.key.clone()))
        {
            let is_same = earlier.idempotency.request_hash == given.request_hash;
            return if is_same { Ok(Admitted::Repeat(earlier.id.clone())) } else { Err(Refusal::KeyReused) };
        }
        self.check_rules(pending).map_err(Refusal::ByCourse)?;
        let tuning = gate.tuning;
        let waiting = self.loads.get(&pending.line(Purpose::Live)).map_or(0, |load| load.submissions);
        let used = self.learners.get(&key.learner_key()).copied().unwrap_or_default();
        // This comes first, since the other refusals ask for a retry, which would be in vain.
        if used.stored_bytes + pending.counted_bytes() > tuning.learner_storage {
            Err(Refusal::LearnerStorage)
        } else if used.recent >= tuning.learner_per_minute.get().into() {
            Err(Refusal::LearnerRate)
        } else if waiting >= i64::from(tuning.learner_backlog.get()) {
            Err(Refusal::LearnerBacklog)
        } else if gate.backlog.load(Relaxed) >= tuning.backlog.get().into() {
            Err(Refusal::WholeBacklog)
        } else {
            Ok(Admitted::New)
        }
    }

    fn take_in(&mut self, tuning: &Tuning, pending: &PendingSubmission) -> Vec<JobRow> {
        let NewSubmission { id, key, idempotency, .. } = &pending.submission;
        if let Some(idempotency) = idempotency.clone() {
            self.keys.insert((key.course.clone(), idempotency.key.clone()), Keyed { id: id.clone(), idempotency });
        }
        let used = self.learners.entry(key.learner_key()).or_default();
        used.recent += 1;
        self.attempts.entry(key.clone()).and_modify(|used| used.0.push(self.now));
        used.stored_bytes += pending.counted_bytes();
        pending.purposes().iter().flat_map(|purpose| self.make_jobs(tuning, pending, *purpose)).collect()
    }

    fn make_jobs(&mut self, tuning: &Tuning, pending: &PendingSubmission, purpose: Purpose) -> Vec<JobRow> {
        let (owner, lane) = pending.line(purpose);
        let load = self.loads.entry((owner.clone(), lane)).or_default();
        load.submissions += 1;
        let bytes = pending.content.bytes().len() as i64;
        let is_screening = purpose == Purpose::Screening;
        let mut jobs = Vec::new();
        for case in pending.part().part.plan(purpose) {
            let work = Work::Grade(Grading {
                submission: pending.submission.id.clone(),
                part: pending.part().name().into(),
                run: if is_screening { SCREENING_RUN } else { FIRST_RUN },
                purpose,
                instance: case.number,
                bytes,
                model_hash: if is_screening { None } else { pending.submission.model_hash.clone() },
            });
            let edition = &pending.edition;
            let mut job =
                JobRow::new(lane, owner.clone(), edition.course.clone(), edition.state.revision.clone(), work);
            load.bytes += bytes;
            if load.held == 0 && load.active < tuning.window(lane, load) {
                load.active += 1;
            } else {
                load.held += 1;
                job.state = JobState::Held;
            }
            jobs.push(job);
        }
        jobs
    }
}
