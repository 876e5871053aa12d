//! Picks one lane's next jobs from the ledger: as many as the fleet can start soon, with the courses taking turns.

use std::collections::HashMap;

use gradefleet_ledger::jobs::{self, JobRow};
use gradefleet_ledger::loads::{self, InBroker};
use gradefleet_ledger::shares::{self, Waiting};
use gradefleet_ledger::workers::WorkerRow;
use gradefleet_ledger::{Connection, Result};
use gradefleet_transport::messages::{CHECK_PREFETCH, Lane};
use parking_lot::Mutex;

use super::turns::{Contender, Turns};

/// Each slot has a job to run, one to take next, and one whose result is on its way back.
const JOBS_FOR_EACH_SLOT: i64 = 3;
/// Some that are picked may have to stand aside, so a few more are picked than there is room for.
const SPARE_JOBS: usize = 13;

/// How many jobs of a lane may be in the broker or with workers. With no worker, it is what the first one needs.
pub(super) fn room_in_broker(lane: Lane, workers: &[WorkerRow]) -> i64 {
    let slots = workers.iter().map(|worker| worker.slots).filter(|slots| *slots > 0);
    match lane {
        Lane::Solve => slots.sum::<i64>().max(1) * JOBS_FOR_EACH_SLOT,
        Lane::Check => slots.count().max(1) as i64 * i64::from(CHECK_PREFETCH) * 3 / 2,
    }
}

pub(super) struct Line {
    lane: Lane,
    turns: Mutex<Turns>,
}

#[derive(Default)]
pub(super) struct Picked {
    /// Locked, and in the order in which to send them.
    pub jobs: Vec<JobRow>,
    /// How many of them may be sent.
    pub room: usize,
    /// Whether more may be due behind them.
    pub has_more: bool,
    pub in_broker: Vec<InBroker>,
}

impl Line {
    pub fn new(lane: Lane) -> Self {
        Self { lane, turns: Mutex::default() }
    }

    pub async fn pick(&self, connection: &mut Connection, room_in_broker: i64, most: usize) -> Result<Picked> {
        let waiting = shares::waiting_courses(connection, self.lane, most).await?;
        if waiting.iter().all(|course| course.due == 0) {
            self.turns.lock().keep(|_| false);
            return Ok(Picked::default());
        }
        let in_broker = loads::in_broker(connection, self.lane).await?;
        let room = (room_in_broker - in_broker.iter().map(|used| used.jobs).sum::<i64>()).max(0) as usize;
        if room == 0 {
            return Ok(Picked::default());
        }
        let contenders = Vec::from_iter(waiting.iter().filter_map(|course| self.contender(course, &in_broker)));
        let is_any_barred = waiting.iter().filter(|course| course.due > 0).count() > contenders.len();
        let count = most.min(room + SPARE_JOBS);
        let order = {
            let mut turns = self.turns.lock();
            let is_waiting = |course: &_| waiting.iter().any(|other| other.course == *course && !other.share.paused);
            turns.keep(|course| is_waiting(course) || in_broker.iter().any(|used| used.course == *course));
            turns.order(contenders, count)
        };

        let mut by_course = HashMap::new();
        for course in &order {
            if !by_course.contains_key(course) {
                let count = order.iter().filter(|other| *other == course).count();
                by_course.insert(*course, jobs::lock_due(connection, self.lane, course, count).await?.into_iter());
            }
        }
        let mut picked = Vec::from_iter(order.iter().filter_map(|course| by_course.get_mut(course)?.next()));
        // A course is often paused so that it can be mended, which takes an inspection.
        if is_any_barred {
            let mut inspections = jobs::lock_due_inspections(connection, self.lane).await?;
            inspections.retain(|job| !by_course.contains_key(&job.course));
            picked.splice(..0, inspections);
        }
        Ok(Picked { jobs: picked, room, has_more: order.len() == count, in_broker })
    }

    /// It gives nothing for a course that may send no job now.
    fn contender<'a>(&self, waiting: &'a Waiting, in_broker: &[InBroker]) -> Option<Contender<'a>> {
        let Waiting { course, due, share, usage } = waiting;
        let out = in_broker.iter().find(|used| used.course == *course).map_or(0, |used| used.jobs);
        let cap = share.max_slots.filter(|_| self.lane == Lane::Solve);
        let due = cap.map_or(*due, |cap| (cap - out).min(*due));
        (due > 0 && !share.paused).then_some(Contender { course, weight: share.weight, usage: *usage, out, due })
    }
}
