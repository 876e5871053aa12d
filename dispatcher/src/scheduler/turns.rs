//! Decides which course's job is sent next, so that courses with waiting work share the fleet by CPU time.
//!
//! This is start-time fair queueing. Each course has a **position**: the time that its jobs have been charged, over its
//! weight. The course with the lowest goes next. None falls behind the last that was served, so a course that was idle
//! goes first, but has saved nothing up. The charges come from the ledger, so several dispatchers agree.

use std::collections::HashMap;

use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::shares::Usage;

/// What a job is expected to cost, until one of its course has ended.
const FIRST_GUESS_MICROS: f64 = 1e6;
/// How much the latest jobs count in that expectation.
const LATEST_SHARE: f64 = 0.25;

/// A course with jobs that may be sent now.
pub(super) struct Contender<'a> {
    pub course: &'a CourseId,
    pub weight: f64,
    pub usage: Usage,
    /// Its jobs that are in the broker or with workers.
    pub out: i64,
    pub due: i64,
}

struct Standing {
    position: f64,
    weight: f64,
    usage: Usage,
    job_micros: Option<f64>,
}

#[derive(Default)]
pub(super) struct Turns {
    standings: HashMap<CourseId, Standing>,
    front: f64,
}

impl Turns {
    /// Forgets the courses that have no unfinished work.
    pub fn keep(&mut self, is_active: impl Fn(&CourseId) -> bool) {
        self.standings.retain(|course, _| is_active(course));
    }

    /// Gives the course of each of the next `count` jobs, or of as many as are due.
    pub fn order<'a>(&mut self, mut contenders: Vec<Contender<'a>>, count: usize) -> Vec<&'a CourseId> {
        contenders.iter().for_each(|contender| self.charge(contender));
        let positions = contenders.iter().map(|contender| self.standings[contender.course].position);
        self.front = positions.reduce(f64::min).unwrap_or(self.front);
        // The jobs that are out have not been charged yet.
        let expected_position = |contender: &Contender| {
            let standing = &self.standings[contender.course];
            standing.position
                + contender.out as f64 * standing.job_micros.unwrap_or(FIRST_GUESS_MICROS) / contender.weight
        };
        let next = || {
            let waiting = contenders.iter_mut().filter(|contender| contender.due > 0);
            let first = waiting.min_by(|a, b| expected_position(a).total_cmp(&expected_position(b)))?;
            first.due -= 1;
            first.out += 1;
            Some(first.course)
        };
        std::iter::from_fn(next).take(count).collect()
    }

    fn charge(&mut self, Contender { course, weight, usage, .. }: &Contender) {
        let new = Standing { position: self.front, weight: *weight, usage: *usage, job_micros: None };
        let standing = self.standings.entry((*course).clone()).or_insert(new);
        // What it is ahead by counts at the weight that it has now.
        standing.position = self.front + (standing.position - self.front) * standing.weight / weight;
        standing.weight = *weight;
        let (jobs, micros) = (usage.jobs - standing.usage.jobs, usage.charged_micros - standing.usage.charged_micros);
        if jobs > 0 {
            let latest = micros as f64 / jobs as f64;
            standing.job_micros = Some(standing.job_micros.map_or(latest, |old| old + LATEST_SHARE * (latest - old)));
            standing.position += micros as f64 / weight;
        }
        standing.position = standing.position.max(self.front);
        standing.usage = *usage;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// One slot, with three jobs out. Each course has a weight and a job's cost in seconds.
    #[derive(Default)]
    struct Fleet {
        turns: Turns,
        broker: VecDeque<CourseId>,
        usage: HashMap<CourseId, Usage>,
    }

    impl Fleet {
        /// Gives the seconds that each course has had of those jobs.
        fn run<const N: usize>(&mut self, courses: [(&str, f64, i64); N], jobs: usize) -> [i64; N] {
            let ids = courses.map(|(name, ..)| CourseId::from(name));
            let mut seconds = [0; N];
            for _ in 0..jobs {
                let contenders = ids.iter().zip(courses).map(|(course, (_, weight, _))| Contender {
                    course,
                    weight,
                    usage: self.usage.get(course).copied().unwrap_or_default(),
                    out: self.broker.iter().filter(|other| *other == course).count() as i64,
                    due: 1000,
                });
                let next = self.turns.order(contenders.collect(), 3 - self.broker.len());
                self.broker.extend(next.into_iter().cloned());
                let ended = self.broker.pop_front().unwrap();
                let place = ids.iter().position(|id| *id == ended).unwrap();
                let usage = self.usage.entry(ended).or_default();
                usage.jobs += 1;
                usage.charged_micros += courses[place].2 * 1_000_000;
                seconds[place] += courses[place].2;
            }
            seconds
        }
    }

    #[test]
    fn courses_get_cpu_time_by_their_weights_whatever_their_jobs_cost() {
        for (weight, cost) in [(1.0, 1), (1.0, 15), (3.0, 15), (0.1, 2)] {
            let [first, second] = Fleet::default().run([("a", weight, cost), ("b", 1.0, 1)], 4000);
            let ratio = first as f64 / second as f64 / weight;
            assert!((0.95..1.05).contains(&ratio), "{weight}, {cost}: {first} and {second}");
        }
    }

    #[test]
    fn a_higher_weight_helps_at_once() {
        let mut fleet = Fleet::default();
        fleet.run([("a", 0.001, 15), ("b", 1.0, 1)], 20);
        assert!(fleet.run([("a", 1000.0, 15), ("b", 1.0, 1)], 10)[0] >= 5 * 15);
    }

    #[test]
    fn a_course_that_was_idle_goes_within_three_rounds_and_has_saved_nothing_up() {
        let mut fleet = Fleet::default();
        fleet.run([("a", 1000.0, 1)], 1000);
        assert_ne!(fleet.run([("a", 1000.0, 1), ("b", 0.001, 1)], 3)[1], 0);
        let mut fleet = Fleet::default();
        fleet.run([("a", 1.0, 1)], 1000);
        let [old, new] = fleet.run([("a", 1.0, 1), ("b", 1.0, 1)], 40);
        assert!((old - new).abs() <= 4, "{old} and {new}");
    }
}
