//! Runs [`decide`] and three other ways of sizing a fleet against one simulated class.

mod class;
mod cluster;
mod picture;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use class::{AFTERMATH, DEADLINE, INSTANCES};
pub use class::{Class, Shape};
pub use cluster::Cluster;
use cluster::Pods;
pub use picture::picture;

use crate::{Deadline, Policy, Profile, RATE_SECONDS, Situation, decide, rate_variance};

/// Seconds between two decisions.
const STEP: f64 = 15.0;
const STEPS: usize = ((DEADLINE + AFTERMATH) / STEP) as usize;
/// The queue-length scaler wants a worker for each so many jobs, waiting or running, per slot.
const JOBS_PER_SLOT: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scaler {
    /// With what it knows of earlier deadlines.
    Gradefleet(Profile),
    QueueLength,
    /// Enough for the busiest minute, all day.
    Fixed,
    /// Knows the future, and has just the slots that each minute's work fills.
    Oracle,
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub name: &'static str,
    /// Of jobs that arrived in the last hour, until they started.
    pub median_wait: f64,
    pub p95_wait: f64,
    pub longest_wait: f64,
    /// Pods count from when they are asked for until their last job ends. Placeholders count too.
    pub pod_hours: f64,
    /// At each step.
    pub pods: Vec<u32>,
    pub waits: Vec<f64>,
}

impl Scaler {
    fn name(self) -> &'static str {
        match self {
            Self::Gradefleet(profile) if profile == Profile::assumed() => "gradefleet, first deadline",
            Self::Gradefleet(_) => "gradefleet, later deadline",
            Self::QueueLength => "queue length",
            Self::Fixed => "fixed",
            Self::Oracle => "oracle",
        }
    }
}

struct Simulation<'a> {
    class: &'a Class,
    policy: &'a Policy,
    /// The work of all jobs before each.
    work_before: Vec<f64>,
    /// The first job that has not started.
    next: usize,
    /// When each running job ends, in milliseconds.
    running: BinaryHeap<Reverse<u64>>,
    needed: VecDeque<(f64, u32)>,
}

pub fn simulate(class: &Class, scaler: Scaler, policy: &Policy, cluster: Cluster) -> Outcome {
    let work_before = [0.0]
        .into_iter()
        .chain(class.jobs.iter().scan(0.0, |sum, (_, work)| Some(*sum + work).inspect(|new| *sum = *new)))
        .collect();
    let mut simulation =
        Simulation { class, policy, work_before, next: 0, running: BinaryHeap::new(), needed: VecDeque::new() };
    let placeholders = if matches!(scaler, Scaler::Gradefleet(_)) { cluster.placeholders } else { 0 };
    let mut pods = None;
    let mut last_hour: Vec<f64> = Vec::new();
    let mut outcome = Outcome {
        name: scaler.name(),
        median_wait: 0.0,
        p95_wait: 0.0,
        longest_wait: 0.0,
        pod_hours: 0.0,
        pods: Vec::new(),
        waits: Vec::new(),
    };
    for step in 0..STEPS {
        let now = step as f64 * STEP;
        let wanted = simulation.wanted(scaler, now) as usize;
        let pods = pods.get_or_insert_with(|| Pods::new(Cluster { placeholders, ..cluster }, wanted));
        pods.scale_to(wanted, now);
        let finishing = simulation.running.len().div_ceil(policy.slots_per_worker as usize);
        outcome.pod_hours += (wanted.max(finishing) + placeholders) as f64 * STEP / 3600.0;
        let slots = pods.ready(now) * policy.slots_per_worker as usize;
        let started = simulation.run_step(now, slots);
        last_hour.extend(started.iter().filter(|(arrived, _)| *arrived >= DEADLINE - 3600.0).map(|(_, wait)| wait));
        outcome.waits.push(started.iter().map(|(_, wait)| *wait).fold(0.0, f64::max));
        outcome.pods.push(wanted as u32);
    }
    last_hour.extend(class.jobs[simulation.next..].iter().map(|(arrived, _)| DEADLINE + AFTERMATH - arrived));
    last_hour.sort_by(f64::total_cmp);
    let quantile =
        |share: f64| last_hour.get((last_hour.len().saturating_sub(1) as f64 * share) as usize).copied().unwrap_or(0.0);
    Outcome { median_wait: quantile(0.5), p95_wait: quantile(0.95), longest_wait: quantile(1.0), ..outcome }
}

impl Simulation<'_> {
    fn jobs_before(&self, time: f64) -> usize {
        self.class.jobs.partition_point(|(arrived, _)| *arrived < time)
    }

    fn true_rate(&self, from: f64, to: f64) -> f64 {
        (self.work_before[self.jobs_before(to)] - self.work_before[self.jobs_before(from)]) / (to - from)
    }

    fn wanted(&mut self, scaler: Scaler, now: f64) -> u32 {
        let policy = self.policy;
        let workers_for = |slots: f64| (slots / f64::from(policy.slots_per_worker)).ceil() as u32;
        let busiest_minute = |from: f64, to: f64| {
            let minutes = (from / 60.0) as u32..=(to / 60.0) as u32;
            minutes
                .map(|minute| f64::from(minute) * 60.0)
                .map(|start| self.true_rate(start, start + 60.0))
                .fold(0.0, f64::max)
        };
        let (needed, wanted) = match scaler {
            Scaler::Fixed => {
                [self.needed.back().map_or_else(|| workers_for(busiest_minute(0.0, DEADLINE)), |last| last.1); 2].into()
            }
            Scaler::Oracle => (0, workers_for(busiest_minute(now, now + policy.start_seconds))),
            Scaler::QueueLength => {
                let needed =
                    workers_for((self.jobs_before(now) - self.next + self.running.len()) as f64 / JOBS_PER_SLOT);
                (needed, self.needed.iter().map(|(_, earlier)| *earlier).fold(needed, u32::max))
            }
            Scaler::Gradefleet(profile) => {
                let decision = decide(&self.situation(now, profile), policy);
                (decision.needed, decision.workers)
            }
        };
        self.needed.push_back((now, needed));
        while self.needed.pop_front_if(|(at, _)| now + STEP - *at >= policy.hold_seconds.max(2.0 * STEP)).is_some() {}
        wanted.max(policy.min_workers).min(policy.max_workers)
    }

    /// Only what a dispatcher could know: counts, and the mean cost of the jobs that have started.
    fn situation(&self, now: f64, profile: Profile) -> Situation {
        let (class, arrived) = (self.class, self.jobs_before(now));
        let job_cost = if self.next == 0 { 1.0 } else { self.work_before[self.next] / self.next as f64 };
        let rate = |from: f64, to: f64| (self.jobs_before(to) - self.jobs_before(from)) as f64 * job_cost / (to - from);
        let cost = job_cost * arrived as f64 / class.submissions.partition_point(|at| *at < now).max(1) as f64;
        let deadline = Deadline {
            name: "the assignment".to_owned(),
            in_seconds: DEADLINE - now,
            learners: class.learners.into(),
            cost,
            profile,
            rate: rate(now - RATE_SECONDS, now),
            most_slots: f64::INFINITY,
        };
        Situation {
            backlog: (arrived - self.next) as f64 * job_cost,
            rate: rate(now - RATE_SECONDS, now),
            earlier_rate: rate(now - 5.0 * RATE_SECONDS, now - RATE_SECONDS),
            variance: rate_variance(
                ((arrived - self.jobs_before(now - 5.0 * RATE_SECONDS)) / INSTANCES) as f64,
                job_cost * INSTANCES as f64,
            ),
            has_work: arrived > self.next,
            // Its jobs are short, so the arrivals cover those that run.
            running: 0.0,
            deadlines: class.shape.has_deadline().then_some(deadline).into_iter().collect(),
            recently_needed: self.needed.iter().map(|(at, needed)| (now - at, *needed)).collect(),
        }
    }

    /// Starts jobs in their order while there is a slot, and gives each one's arrival and wait.
    fn run_step(&mut self, start: f64, slots: usize) -> Vec<(f64, f64)> {
        let (mut now, mut started) = (start, Vec::new());
        while let Some(&(arrived, work)) = self.class.jobs.get(self.next).filter(|_| slots > 0) {
            now = now.max(arrived);
            while self.running.len() >= slots && now < start + STEP {
                now = now.max(self.running.peek().map_or(now, |end| end.0 as f64 / 1000.0));
                self.end_jobs(now.min(start + STEP));
            }
            if now >= start + STEP {
                break;
            }
            self.running.push(Reverse(((now + work) * 1000.0) as u64));
            started.push((arrived, now - arrived));
            self.next += 1;
        }
        self.end_jobs(start + STEP);
        started
    }

    fn end_jobs(&mut self, now: f64) {
        while self.running.peek().is_some_and(|end| end.0 as f64 / 1000.0 <= now) {
            self.running.pop();
        }
    }
}

/// Every scaler on one class, with the oracle last. "Later deadline" has seen the same shape with other learners.
pub fn compare(shape: Shape, learners: u32, seed: u64, policy: &Policy, cluster: Cluster) -> Vec<Outcome> {
    let class = Class::new(shape, learners, seed);
    let learned = shape.has_deadline().then(|| Scaler::Gradefleet(Class::new(shape, learners, !seed).profile()));
    let scalers = [Scaler::Gradefleet(Profile::assumed())].into_iter().chain(learned).chain([
        Scaler::QueueLength,
        Scaler::Fixed,
        Scaler::Oracle,
    ]);
    scalers.map(|scaler| simulate(&class, scaler, policy, cluster)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLICY: Policy =
        Policy { min_workers: 1, max_workers: 1000, slots_per_worker: 2, start_seconds: 120.0, hold_seconds: 300.0 };
    const CLUSTER: Cluster = Cluster { node_start_seconds: 105.0, pod_start_seconds: 15.0, placeholders: 0 };

    #[test]
    fn waits_follow_from_the_slots() {
        let class =
            Class { shape: Shape::Ramp, learners: 1, submissions: vec![], jobs: vec![(DEADLINE - 100.0, 20.0); 5] };
        let outcome = simulate(&class, Scaler::Fixed, &Policy { max_workers: 1, ..POLICY }, CLUSTER);
        assert_eq!(
            (outcome.median_wait, outcome.longest_wait, (outcome.pod_hours * 10.0).round()),
            (20.0, 40.0, 125.0)
        );
    }

    #[test]
    fn these_surges_are_met_in_time_on_little_more_than_the_oracles_pods() {
        for shape in [Shape::Exponential, Shape::Ramp, Shape::TwoWaves, Shape::Unannounced] {
            let outcomes = compare(shape, 10_000, 7, &POLICY, CLUSTER);
            for ours in outcomes.iter().filter(|outcome| outcome.name.starts_with("gradefleet")) {
                let ratio = ours.pod_hours / outcomes.last().unwrap().pod_hours;
                assert!(
                    ours.p95_wait <= 10.0 && ratio <= 1.5,
                    "{shape:?}, {}: {} s, {ratio}",
                    ours.name,
                    ours.p95_wait
                );
            }
        }
    }
}
