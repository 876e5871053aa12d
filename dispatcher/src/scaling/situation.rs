//! Gathers the inputs of the scaling function from the ledger, so that every dispatcher has the same ones.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_course::{Course, PartKind, PartRef, Revision};
use gradefleet_ledger::ids::{CourseId, PartName};
use gradefleet_ledger::revisions::CourseRow;
use gradefleet_ledger::{Connection, demand, now, people, revisions};
use gradefleet_scaling::{Deadline, Profile, RATE_SECONDS, Situation};
use moka::sync::Cache;

use super::Scaler;

/// Until a part has grades: a solution's slot-seconds, and the share of its time limit that a model uses.
const ASSUMED_CHECK_SECONDS: f64 = 0.005;
const ASSUMED_SHARE_OF_LIMIT: f64 = 0.2;
const MINUTE_MS: i64 = RATE_SECONDS as i64 * 1000;

/// By revision: the number of learners, and how earlier deadlines went. These take long to count, and change slowly.
pub(crate) struct Histories(Cache<String, (f64, Profile)>);

impl Default for Histories {
    fn default() -> Self {
        Self(Cache::builder().max_capacity(1000).time_to_live(Duration::from_secs(300)).build())
    }
}

impl Scaler {
    pub(super) async fn situation(&self) -> gradefleet_ledger::Result<Situation> {
        let (connection, now) = (&mut *self.ledger.read().await?, now());
        let arrivals = demand::arrivals(connection, now - 5 * MINUTE_MS, now - MINUTE_MS).await?;
        let waiting = demand::waiting_jobs(connection).await?;
        let needed = demand::needed_since(connection, now - self.scaling.hold.as_millis() as i64).await?;
        let recently_needed =
            needed.into_iter().map(|need| ((now - need.decided_at) as f64 / 1000.0, need.needed)).collect();
        let mut situation = Situation { recently_needed, ..Situation::default() };
        for CourseRow { id: course, revision } in revisions::courses(connection).await? {
            // A course that only a newer dispatcher can read must not stop the scaling for all others.
            let Some(revision) = self.revisions.get_if_readable(connection, &course, &revision).await? else {
                continue;
            };
            for assignment in &revision.course.assignments {
                let in_seconds = assignment.deadline.map(|deadline| (deadline.as_millisecond() - now) as f64 / 1000.0);
                if let Some(seconds) = in_seconds {
                    self.metrics.deadlines.with_label_values(&[&*course, &assignment.id]).set(seconds as i64);
                }
                let in_seconds = in_seconds.filter(|seconds| (0.0..Profile::EDGES[10]).contains(seconds));
                // The parts' costs, each weighted by its share of the submissions.
                let (mut costs, mut weights) = (0.0, 0.0);
                for part in assignment.parts() {
                    let name = PartName::from(part.name());
                    let arrived = arrivals.iter().find(|row| row.course == course && row.part == name);
                    let (recent, earlier) = arrived.map_or((0, 0), |row| (row.recent, row.earlier));
                    let jobs =
                        waiting.iter().find(|row| row.course == course && row.part == name).map_or(0, |row| row.jobs);
                    if recent + earlier + jobs == 0 && in_seconds.is_none() {
                        continue;
                    }
                    let cost = demand::cost(connection, &course, &name).await?.unwrap_or_else(|| assumed_cost(part));
                    situation.rate += recent as f64 * cost / RATE_SECONDS;
                    situation.earlier_rate += earlier as f64 * cost / (4.0 * RATE_SECONDS);
                    situation.backlog += jobs as f64 * cost / part.part.instances.len() as f64;
                    let weight = (1 + recent + earlier) as f64;
                    (costs, weights) = (costs + weight * cost, weights + weight);
                }
                if let Some(in_seconds) = in_seconds {
                    let (learners, profile) = self.history(connection, &revision).await?;
                    let name = format!("{course}/{}", assignment.id);
                    situation.deadlines.push(Deadline { name, in_seconds, learners, cost: costs / weights, profile });
                }
            }
        }
        Ok(situation)
    }

    async fn history(
        &self,
        connection: &mut Connection,
        revision: &Arc<Revision>,
    ) -> gradefleet_ledger::Result<(f64, Profile)> {
        if let Some(known) = self.histories.0.get(&revision.id.to_string()) {
            return Ok(known);
        }
        let Course { id, assignments, learners: announced, .. } = &revision.course;
        let id = &CourseId::from(id);
        let seen = people::count_learners(connection, id).await? as f64;
        let (mut counts, mut deadlines) = ([0.0; 10], 0.0);
        for assignment in assignments {
            let Some(past) = assignment.deadline.map(|it| it.as_millisecond()).filter(|deadline| *deadline < now())
            else {
                continue;
            };
            let parts: Vec<PartName> = assignment.parts().map(|part| part.name().into()).collect();
            let spans = demand::before_deadline(connection, id, &parts, past).await?;
            counts.iter_mut().zip(spans).for_each(|(sum, count)| *sum += count);
            deadlines += f64::from(spans.iter().any(|count| *count > 0.0));
        }
        let history = (seen.max(announced.unwrap_or(0).into()), Profile::measured(counts, seen * deadlines));
        self.histories.0.insert(revision.id.to_string(), history);
        Ok(history)
    }
}

fn assumed_cost(PartRef { part, .. }: PartRef) -> f64 {
    match part.kind {
        PartKind::Solution => ASSUMED_CHECK_SECONDS,
        PartKind::Model => {
            part.instances.len() as f64 * part.run.time_limit_ms as f64 / 1000.0 * ASSUMED_SHARE_OF_LIMIT
        }
    }
}
