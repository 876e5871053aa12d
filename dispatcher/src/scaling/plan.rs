//! Looks ahead: the workers for the coming hours, and whether a course's deadlines fit under the ceiling.

use gradefleet_api::PlannedHour;
use gradefleet_ledger::shares::Shares;
use gradefleet_ledger::{Connection, Result};
use gradefleet_scaling::{Decision, Situation, most_needed};

use super::Scaler;
use super::situation::most_slots;
use crate::records::edition::Edition;
use crate::service::timestamp;

const PLAN_HOURS: i64 = 72;
const HOUR_SECONDS: i64 = 3600;
pub(super) const PLAN_SECONDS: f64 = (PLAN_HOURS * HOUR_SECONDS) as f64;

impl Scaler {
    pub(super) fn plan_from(&self, situation: &Situation, decision: &Decision) -> Vec<PlannedHour> {
        let (policy, now) = (self.scaling.policy(), self.ledger.now());
        let planned = |hour: i64| {
            let [start, end] = [hour, hour + 1].map(|hour| hour * HOUR_SECONDS);
            let forecast = most_needed(&situation.deadlines, &policy, start as f64..end as f64);
            let (needed, least) = if hour == 0 {
                (forecast.max(decision.needed), decision.workers)
            } else {
                (forecast, policy.min_workers)
            };
            PlannedHour { at: timestamp(now + start * 1000), needed, workers: needed.clamp(least, policy.max_workers) }
        };
        (0..PLAN_HOURS).map(planned).collect()
    }

    /// A warning, if the course alone should need more workers than the fleet may have.
    pub(crate) async fn shortfall(&self, connection: &mut Connection, edition: &Edition) -> Result<Option<String>> {
        let most_slots = most_slots(&Shares::read(connection).await?, &edition.course);
        let deadlines =
            self.situation_of(connection, edition, Default::default(), f64::MAX, most_slots).await?.deadlines;
        let policy = self.scaling.policy();
        let needs = deadlines.iter().map(|it| (it, most_needed(&deadlines, &policy, it.in_seconds..it.in_seconds)));
        let worst = needs.max_by_key(|(_, needed)| *needed).filter(|(_, needed)| *needed > policy.max_workers);
        Ok(worst.map(|(deadline, needed)| {
            format!(
                "At the deadline of `{}`, {:.0} learners should need about {needed} workers, but the fleet may have only {}, \
                 so grades would be late. Ask its operator to raise `scaling.max_workers`, or lower `time_limit`.",
                deadline.name, deadline.learners, policy.max_workers
            )
        }))
    }
}
