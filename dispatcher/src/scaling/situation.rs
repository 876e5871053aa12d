//! Gathers the inputs of the scaling function from the ledger, so that every dispatcher has the same ones.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use gradefleet_course::{Assignment, Handling, PartRef};
use gradefleet_ledger::courses::{self, CourseRow};
use gradefleet_ledger::demand::Asked;
use gradefleet_ledger::failure::Failure;
use gradefleet_ledger::ids::{CourseId, Owner, PartId};
use gradefleet_ledger::loads::Load;
use gradefleet_ledger::shares::Shares;
use gradefleet_ledger::{Connection, demand, people};
use gradefleet_scaling::{Deadline, LearnerDemand, Profile, RATE_SECONDS, Situation, rate_variance};
use gradefleet_transport::messages::Lane;
use moka::sync::Cache;

use super::Scaler;
use super::plan::PLAN_SECONDS;
use crate::Tuning;
use crate::records::edition::Edition;

/// Until a part has grades: a solution's CPU seconds, and the share of its time limit that a model uses.
const ASSUMED_CHECK_SECONDS: f64 = 0.005;
const ASSUMED_SHARE_OF_LIMIT: f64 = 0.2;
const MINUTE_MS: i64 = RATE_SECONDS as i64 * 1000;
/// How many of one learner's submissions in five minutes say which parts the class is working on.
const MAX_WEIGHT_OF_LEARNER: i64 = 5;

/// All that one learner asks for in one lane.
#[derive(Default)]
struct Share {
    demand: LearnerDemand,
    recent_jobs: i64,
    earlier_jobs: i64,
    unfinished_jobs: i64,
    bytes: i64,
}

impl Share {
    /// `cost` is that of one submission, which has a job for each of `instances`.
    fn add(&mut self, asked: &Asked, cost: f64, instances: i64) {
        self.demand.rate += asked.recent as f64 * cost / RATE_SECONDS;
        self.demand.earlier_rate += asked.earlier as f64 * cost / (4.0 * RATE_SECONDS);
        self.demand.variance += rate_variance((asked.recent + asked.earlier) as f64, cost);
        self.demand.backlog += asked.waiting as f64 * cost / instances as f64;
        self.demand.running += asked.running as f64;
        self.recent_jobs += asked.recent * instances;
        self.earlier_jobs += asked.earlier * instances;
        self.unfinished_jobs += asked.waiting + asked.running;
        self.bytes += asked.bytes;
    }

    /// A job keeps one slot busy, however long it is.
    fn most_slots(&self, lane: Lane, tuning: &Tuning) -> f64 {
        let window = match lane {
            // A worker checks a learner's solutions one at a time.
            Lane::Check => 1,
            Lane::Solve => {
                tuning.window(lane, &Load { bytes: self.bytes, active: self.unfinished_jobs, ..Load::default() })
            }
        };
        window.min(self.unfinished_jobs.max(self.recent_jobs).max(self.earlier_jobs)) as f64
    }
}

/// By revision: the number of learners, and how earlier deadlines went. These take long to count, and change slowly.
pub(crate) struct Histories(Cache<String, (f64, Profile)>);

impl Default for Histories {
    fn default() -> Self {
        Self(Cache::builder().max_capacity(1000).time_to_live(Duration::from_secs(300)).build())
    }
}

/// By the part's id, what each learner of one course asks for.
type AskedByPart = HashMap<PartId, Vec<Asked>>;

impl Scaler {
    /// It has the deadlines of the plan's span, and nothing of a course that is paused.
    pub(super) async fn situation(&self) -> gradefleet_ledger::Result<Situation> {
        let connection = &mut *self.ledger.read().await?;
        let now = self.ledger.now();
        let held = demand::held(connection).await?;
        let mut by_course: HashMap<CourseId, AskedByPart> = HashMap::new();
        for asked in demand::asked(connection, now - 5 * MINUTE_MS, now - MINUTE_MS).await? {
            by_course.entry(asked.course.clone()).or_default().entry(asked.part.clone()).or_default().push(asked);
        }
        let needed = demand::needed_since(connection, now - self.scaling.hold.as_millis() as i64).await?;
        let recently_needed =
            needed.into_iter().map(|need| ((now - need.decided_at) as f64 / 1000.0, need.needed)).collect();
        let has_work = demand::has_work(connection).await?;
        let mut situation = Situation { recently_needed, has_work, ..Situation::default() };
        let shares = Shares::read(connection).await?;
        let mut dates = Vec::new();
        for CourseRow { id: course, archived, .. } in courses::all(connection).await? {
            let edition = match self.editions.current(connection, &course).await {
                Ok(Some(edition)) => edition,
                Ok(None) => continue,
                // One damaged course must not stop the scaling for all others.
                Err(error) if Failure::of(&error) == Failure::Unreadable => {
                    tracing::error!("a course is left out of the scaling: {error}");
                    continue;
                }
                Err(error) => return Err(error),
            };
            for Assignment { id, schedule, .. } in edition.revision.course.assignments.iter().filter(|_| !archived) {
                dates.extend(schedule.next_date(now).or(schedule.due()).map(|date| (course.clone(), id.clone(), date)));
            }
            if shares.is_paused(&course) {
                continue;
            }
            let mut by_part = by_course.remove(&course).unwrap_or_default();
            for row in held.iter().filter(|row| row.course == course) {
                let Some(part) = edition.part_named(&row.part) else { continue };
                let asked = Asked { owner: row.owner.clone(), waiting: row.jobs, bytes: row.bytes, ..Asked::default() };
                by_part.entry(part.id().clone()).or_default().push(asked);
            }
            let horizon = if archived { 0.0 } else { PLAN_SECONDS + Profile::EDGES[10] };
            let most_slots = most_slots(&shares, &course);
            let own = self.situation_of(connection, &edition, by_part, horizon, most_slots).await?;
            situation.add_course(own, most_slots);
        }
        self.metrics.deadlines.reset();
        for (course, assignment, date) in dates {
            self.metrics.deadlines.with_label_values(&[&*course, &assignment]).set((date - now) / 1000);
        }
        Ok(situation)
    }

    /// One course's, with the deadlines that are less than `horizon` seconds away.
    pub(super) async fn situation_of(
        &self,
        connection: &mut Connection,
        edition: &Edition,
        mut by_part: AskedByPart,
        horizon: f64,
        most_slots: f64,
    ) -> gradefleet_ledger::Result<Situation> {
        let (course, now) = (&edition.course, self.ledger.now());
        let mut situation = Situation::default();
        let mut shares: BTreeMap<(Owner, Lane), Share> = BTreeMap::new();
        for assignment in &edition.revision.course.assignments {
            let in_seconds = assignment.schedule.next_date(now).map(|date| (date - now) as f64 / 1000.0);
            let in_seconds = in_seconds.filter(|seconds| (0.0..horizon).contains(seconds));
            // The parts' costs, each weighted by its share of the submissions.
            let (mut costs, mut weights, mut rate) = (0.0, 0.0, 0.0);
            let parts = edition.parts().filter(|part| part.assignment.id == assignment.id);
            for part in Vec::from_iter(parts.filter(|part| !part.part.kind.is_marked_by_hand())) {
                let rows = by_part.remove(part.id()).unwrap_or_default();
                if rows.is_empty() && in_seconds.is_none() {
                    continue;
                }
                let cost = demand::cost(connection, course, part.id()).await?;
                let cost = cost.unwrap_or_else(|| assumed_cost(part.definition()));
                let mut weight = 1.0;
                for asked in rows {
                    let share = shares.entry((asked.owner.clone(), Lane::of(part.part.kind))).or_default();
                    share.add(&asked, cost, part.part.instances.len() as i64);
                    weight += (asked.recent + asked.earlier).min(MAX_WEIGHT_OF_LEARNER) as f64;
                    rate += asked.recent as f64 * cost / RATE_SECONDS;
                }
                (costs, weights) = (costs + weight * cost, weights + weight);
            }
            if let Some(in_seconds) = in_seconds.filter(|_| weights > 0.0) {
                let (learners, profile) = self.history(connection, edition).await?;
                let (name, cost) = (format!("{course}/{}", assignment.id), costs / weights);
                situation.deadlines.push(Deadline { name, in_seconds, learners, cost, profile, rate, most_slots });
            }
        }
        let whole_rate: f64 = shares.values().map(|share| share.demand.rate).sum();
        for ((_, lane), share) in shares {
            situation.add_learner(share.demand, share.most_slots(lane, &self.tuning));
        }
        // Only the work that may run counts for a deadline too.
        let allowed = if whole_rate > 0.0 { situation.rate.min(most_slots) / whole_rate } else { 0.0 };
        situation.deadlines.iter_mut().for_each(|deadline| deadline.rate *= allowed);
        Ok(situation)
    }

    async fn history(
        &self,
        connection: &mut Connection,
        edition: &Edition,
    ) -> gradefleet_ledger::Result<(f64, Profile)> {
        let revision = &edition.revision;
        if let Some(known) = self.histories.0.get(&revision.id.to_string()) {
            return Ok(known);
        }
        let id = &edition.course;
        let seen = people::count_learners(connection, id).await? as f64;
        let (mut counts, mut deadlines) = ([0.0; 10], 0.0);
        for assignment in &revision.course.assignments {
            let Some(past) = assignment.schedule.due().filter(|deadline| *deadline < self.ledger.now()) else {
                continue;
            };
            let parts = Vec::from_iter(
                edition.parts().filter(|part| part.assignment.id == assignment.id).map(|part| part.id()),
            );
            let spans = demand::before_deadline(connection, id, &parts, past).await?;
            counts.iter_mut().zip(spans).for_each(|(sum, count)| *sum += count);
            deadlines += f64::from(spans.iter().any(|count| *count > 0.0));
        }
        let history =
            (seen.max(revision.course.learners.unwrap_or(0).into()), Profile::measured(counts, seen * deadlines));
        self.histories.0.insert(revision.id.to_string(), history);
        Ok(history)
    }
}

pub(super) fn most_slots(shares: &Shares, course: &CourseId) -> f64 {
    shares.of(course).max_slots.map_or(f64::INFINITY, |slots| slots as f64)
}

fn assumed_cost(PartRef { part, .. }: PartRef) -> f64 {
    match part.kind.handling() {
        Handling::MarkedByHand => 0.0,
        Handling::Checked => ASSUMED_CHECK_SECONDS,
        Handling::Run => part.instances.len() as f64 * part.run.time_limit_ms as f64 / 1000.0 * ASSUMED_SHARE_OF_LIMIT,
    }
}
