//! The rules of `docs/credit.md`, as plainly as they can be written. It shares no code with the product.
//!
//! It is always half past `hour`, so that nothing happens at a date itself. `tick` counts the steps.

use std::collections::BTreeMap;

use super::course::{ATTEMPTS, Assignment, CLOSING_HOURS, Course, LATE_HOURS, PARTS, Results};
use crate::worker::FAULTY_POINTS;

#[derive(Debug, Clone)]
pub struct Work {
    pub id: String,
    pub learner: usize,
    pub part: usize,
    pub hour: i64,
    pub tick: usize,
    pub number: Option<i64>,
    /// While it is held: the bonus of the checker that it was queued for.
    pub held: Option<i64>,
    pub score: Option<f64>,
    pub was_cancelled: bool,
}

#[derive(Debug, Clone, Copy)]
struct Release {
    /// The deadline, if the assignment had closed.
    closed_deadline: Option<i64>,
    /// The tick at which the part got other dates.
    ended: Option<usize>,
}

#[derive(Debug, Clone)]
struct Dropped {
    name: String,
    hour: i64,
    assignment: Assignment,
}

#[derive(Debug, Clone)]
pub struct Model {
    pub course: Course,
    pub hour: i64,
    pub tick: usize,
    pub is_archived: bool,
    pub work: Vec<Work>,
    /// By learner and part, with the tick at which it was set.
    pub overrides: BTreeMap<(usize, usize), (f64, usize)>,
    /// By learner and assignment.
    extensions: BTreeMap<(usize, usize), i64>,
    /// By learner and part: those that a part has brought along from another assignment.
    carried: BTreeMap<(usize, usize), i64>,
    releases: BTreeMap<usize, Release>,
    dropped: BTreeMap<usize, Dropped>,
}

pub fn score(number: Option<i64>, bonus: i64) -> Option<f64> {
    match number.map(|number| number + bonus) {
        Some(FAULTY_POINTS) => None,
        points => Some(points.unwrap_or(0).clamp(0, 10) as f64 / 10.0),
    }
}

impl Model {
    pub fn new() -> Self {
        Self {
            course: Course::first(),
            hour: 0,
            tick: 0,
            is_archived: false,
            work: Vec::new(),
            overrides: BTreeMap::new(),
            extensions: BTreeMap::new(),
            carried: BTreeMap::new(),
            releases: BTreeMap::new(),
            dropped: BTreeMap::new(),
        }
    }

    /// A dropped part keeps its last name.
    pub fn name_of(&self, part: usize) -> String {
        self.dropped.get(&part).map_or_else(|| self.course.name_of(part), |dropped| dropped.name.clone())
    }

    /// The dates that hold for a part, and the hour by which they are read. Both stop when it is dropped.
    fn dates(&self, part: usize) -> (&Assignment, i64) {
        match self.dropped.get(&part) {
            Some(dropped) => (&dropped.assignment, dropped.hour),
            None => (&self.course.assignments[self.course.parts[part].assignment], self.hour),
        }
    }

    fn extension(&self, learner: usize, part: usize) -> Option<i64> {
        let of_assignment = self.extensions.get(&(learner, self.course.parts[part].assignment));
        of_assignment.max(self.carried.get(&(learner, part))).copied()
    }

    pub fn deadline(&self, learner: usize, part: usize) -> i64 {
        self.dates(part).0.deadline.max(self.extension(learner, part).unwrap_or(i64::MIN))
    }

    pub fn has_opened(&self, part: usize) -> bool {
        let (assignment, hour) = self.dates(part);
        hour >= assignment.opens
    }

    /// Whether the learner may see the result of work that came at that tick.
    pub fn shows(&self, learner: usize, part: usize, tick: usize) -> bool {
        let (assignment, hour) = self.dates(part);
        let has_closed =
            |deadline: i64| hour >= deadline.max(self.extension(learner, part).unwrap_or(i64::MIN)) + CLOSING_HOURS;
        let is_released = self.releases.get(&part).is_some_and(|release| {
            release.ended.is_none_or(|ended| tick < ended) && release.closed_deadline.is_none_or(has_closed)
        });
        let by_dates = match assignment.results {
            Results::AtOnce => true,
            Results::AfterClose => has_closed(assignment.deadline),
            Results::ByHand => false,
        };
        self.has_opened(part) && (by_dates || is_released)
    }

    pub fn work_of(&self, learner: usize, part: usize) -> impl DoubleEndedIterator<Item = &Work> + Clone {
        self.work.iter().filter(move |work| work.learner == learner && work.part == part)
    }

    pub fn has_work(&self, part: usize) -> bool {
        self.work.iter().any(|work| work.part == part) || self.overrides.keys().any(|(_, other)| *other == part)
    }

    pub fn attempts_left(&self, learner: usize, part: usize) -> Option<usize> {
        let readable = self
            .work_of(learner, part)
            .filter(|work| work.number.is_some() && !(work.was_cancelled && work.score.is_none()));
        let is_known_to_fail =
            |work: &&Work| work.score.is_none() && work.held.is_none() && self.shows(learner, part, work.tick);
        let failed = readable.clone().filter(is_known_to_fail).count();
        let used = readable.count() - failed.min(ATTEMPTS);
        self.course.parts[part].has_attempt_limit.then(|| ATTEMPTS.saturating_sub(used))
    }

    pub fn takes_work(&self, learner: usize, part: usize) -> bool {
        self.course.has(part)
            && !self.is_archived
            && self.has_opened(part)
            && self.hour < self.deadline(learner, part) + CLOSING_HOURS
            && self.attempts_left(learner, part) != Some(0)
    }

    pub fn mark(&self, learner: usize, part: usize) -> Option<f64> {
        if let Some((score, _)) = self.overrides.get(&(learner, part)) {
            return Some(*score);
        }
        let by = |hour: i64| {
            let mut scored = self.work_of(learner, part).filter(|work| work.hour < hour && work.score.is_some());
            if self.course.parts[part].counts_latest {
                scored.clone().rfind(|work| work.number.is_some()).or(scored.next_back())?.score
            } else {
                scored.filter_map(|work| work.score).reduce(f64::max)
            }
        };
        let deadline = self.deadline(learner, part);
        let on_time = by(deadline).unwrap_or(0.0);
        by(deadline + LATE_HOURS).map(|with_late| on_time + 0.5 * (with_late - on_time))
    }

    /// A mark is withheld for as long as any of what it may rest on is.
    pub fn shows_mark(&self, learner: usize, part: usize) -> bool {
        let overridden = self.overrides.get(&(learner, part)).map(|(_, tick)| *tick);
        let latest = self.work_of(learner, part).map(|work| work.tick).chain(overridden).max();
        self.shows(learner, part, latest.unwrap_or(0))
    }

    pub fn finish_held(&mut self) {
        for work in &mut self.work {
            if let Some(bonus) = work.held.take() {
                work.score = score(work.number, bonus);
            }
        }
    }

    /// Work that gets no score keeps the one that it has.
    pub fn regrade(&mut self, part: usize) {
        for work in self.work.iter_mut().filter(|work| work.part == part && !self.course.parts[part].is_manual) {
            work.score = score(work.number, self.course.bonus).or(work.score);
        }
    }

    /// Gives whether the learner had one on any of the assignment's parts.
    pub fn set_extension(&mut self, learner: usize, assignment: usize, deadline: Option<i64>) -> bool {
        let mut had_one = self.extensions.remove(&(learner, assignment)).is_some();
        for part in (0..PARTS).filter(|part| self.course.parts[*part].assignment == assignment) {
            had_one |= self.carried.remove(&(learner, part)).is_some();
        }
        self.extensions.extend(deadline.map(|deadline| ((learner, assignment), deadline)));
        had_one
    }

    pub fn release(&mut self, assignment: usize) {
        let deadline = self.course.assignments[assignment].deadline;
        let closed_deadline = (self.hour >= deadline + CLOSING_HOURS).then_some(deadline);
        for part in self.course.parts_of(assignment) {
            if self.releases.get(&part).is_none_or(|release| release.ended.is_some()) {
                self.releases.insert(part, Release { closed_deadline, ended: None });
            }
        }
    }

    pub fn revised(&self, course: Course) -> Self {
        let mut next = Self { course, ..self.clone() };
        for part in 0..PARTS {
            let (before, _) = self.dates(part);
            if !next.course.has(part) {
                let dropped = Dropped { name: self.name_of(part), hour: self.hour, assignment: before.clone() };
                next.dropped.entry(part).or_insert(dropped);
                continue;
            }
            next.dropped.remove(&part);
            let (from, to) = (self.course.parts[part].assignment, next.course.parts[part].assignment);
            if from != to {
                for learner in 0..super::steps::LEARNERS.len() {
                    next.carried.extend(self.extension(learner, part).map(|deadline| ((learner, part), deadline)));
                }
            }
            let deadline = next.course.assignments[to].deadline;
            let is_resit = before.deadline != deadline && self.hour < deadline + CLOSING_HOURS;
            if let Some(release) = next.releases.get_mut(&part)
                && (from != to || is_resit)
            {
                release.ended.get_or_insert(self.tick);
            }
        }
        next
    }
}
