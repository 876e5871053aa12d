//! How many workers are wanted. [`decide`] is pure: the dispatcher and the simulation both call it.
//!
//! Times are in seconds. Work is in slot-seconds, so a rate of work is a number of busy slots.

use strum::{IntoStaticStr, VariantArray};

mod learner;
mod plan;
mod profile;
pub mod simulate;

pub use learner::LearnerDemand;
pub use plan::most_needed;
pub use profile::Profile;

/// Room above the expected work for its chance ups and downs: a share, and a multiple of its square root.
const HEADROOM_SHARE: f64 = 0.08;
const HEADROOM_ROOTS: f64 = 1.2;
/// A backlog should be gone in about this long, once the new workers are up.
const DRAIN_SECONDS: f64 = 120.0;
/// A worker that is asked for now must also cover the time until the next decision has effect.
const DECISION_SLACK_SECONDS: f64 = 45.0;
/// How much of a deadline's forecast is provided for when the submissions so far do not bear it out.
const UNCONFIRMED_SHARE: f64 = 0.5;
/// A rise within this many standard deviations is taken for chance, and one beyond the second for the start of a surge.
const CHANCE_DEVIATIONS: f64 = 2.0;
const SURGE_DEVIATIONS: f64 = 4.0;
/// In a large fleet a few percent are beyond chance, and the room to spare takes those. So a surge must grow this much too.
const SURGE_GROWTH: f64 = 1.2;
/// A surge's height is not known at its start, and its backlog grows until new workers are up. So it gets this many
/// times the earlier rate, for the length of the hold.
const SURGE_FACTOR: f64 = 7.0;
/// A surge has been provided for once the slots that are held are this many times the rate.
const SURGE_COVERED: f64 = 1.5;
/// Where deadlines explain this share of the work, a rise is theirs and no surge.
const ANNOUNCED_SHARE: f64 = 0.1;
/// The span of [`Situation::rate`], and the distance from its middle to that of [`Situation::earlier_rate`].
pub const RATE_SECONDS: f64 = 60.0;
pub const TREND_SECONDS: f64 = 150.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Policy {
    pub min_workers: u32,
    pub max_workers: u32,
    pub slots_per_worker: u32,
    pub start_seconds: f64,
    /// The number falls only once it has been too high for this long.
    pub hold_seconds: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Deadline {
    pub name: String,
    pub in_seconds: f64,
    pub learners: f64,
    /// The measured work of one of its submissions.
    pub cost: f64,
    /// How its course's earlier deadlines went.
    pub profile: Profile,
    /// The part of [`Situation::rate`] that is its own.
    pub rate: f64,
    /// Its course's cap.
    pub most_slots: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Situation {
    /// The work that waits, and may run.
    pub backlog: f64,
    /// Work that arrived each second over the last minute, and over the four minutes before that.
    pub rate: f64,
    pub earlier_rate: f64,
    /// How much [`Self::rate`] varies by chance, as [`rate_variance`] gives it.
    pub variance: f64,
    /// Whether anything waits for a worker. A publishing or a regrade asks for one worker, and no more.
    pub has_work: bool,
    /// Slots that have a job now.
    pub running: f64,
    pub deadlines: Vec<Deadline>,
    /// Recent [`Decision::needed`], each with its age.
    pub recently_needed: Vec<(f64, u32)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Decision {
    pub workers: u32,
    /// What would do now, before the number is held up or bounded.
    pub needed: u32,
    pub cause: Cause,
    pub reason: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Cause {
    Arrivals,
    Surge,
    Deadline,
    Backlog,
    Holding,
    Minimum,
    Maximum,
}

impl Cause {
    pub const ALL: [Self; 7] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

/// The variance of a minute's rate, if so many submissions of that cost came at random in the last five minutes.
pub fn rate_variance(submissions: f64, cost: f64) -> f64 {
    submissions / 5.0 * (cost / RATE_SECONDS).powi(2)
}

pub fn decide(situation: &Situation, policy: &Policy) -> Decision {
    let lead = policy.start_seconds + DECISION_SLACK_SECONDS;
    let slots_per_worker = f64::from(policy.slots_per_worker.max(1));
    let recent = situation.recently_needed.iter().filter(|(age, _)| *age < policy.hold_seconds);
    let recently_needed = recent.map(|(_, needed)| *needed).max().unwrap_or(0);
    let (mut cause, mut reason, mut rate) = expected_rate(situation, lead);
    let is_covered = f64::from(recently_needed) * slots_per_worker >= SURGE_COVERED * situation.rate;
    if is_surging(situation) && !is_covered && SURGE_FACTOR * situation.earlier_rate > rate {
        let (from, to) = (situation.earlier_rate, situation.rate);
        cause = Cause::Surge;
        reason = format!("submissions have jumped from {from:.1} to {to:.1} busy slots, with no deadline near");
        rate = SURGE_FACTOR * from;
    }
    let draining = situation.backlog / DRAIN_SECONDS;
    if draining > rate {
        (cause, reason) = (Cause::Backlog, format!("{:.0} s of work is waiting", situation.backlog));
    }
    let slots = with_headroom(rate) + draining;
    if slots == 0.0 && situation.has_work {
        (cause, reason) = (Cause::Backlog, "a publishing, a regrade or a submission is waiting".to_owned());
    }
    let needed = ((slots / slots_per_worker).ceil() as u32).max(situation.has_work.into());
    let held = needed.max(recently_needed);
    let workers = held.max(policy.min_workers).min(policy.max_workers);
    if held > policy.max_workers {
        (cause, reason) = (Cause::Maximum, format!("{held} are needed, but {workers} is the maximum; {reason}"));
    } else if held < workers {
        (cause, reason) = (Cause::Minimum, format!("this is the minimum; {reason}"));
    } else if held > needed {
        (cause, reason) = (
            Cause::Holding,
            format!("{needed} would do now, but {held} were needed within the last {:.0} s", policy.hold_seconds),
        );
    }
    Decision { workers, needed, cause, reason }
}

fn with_headroom(rate: f64) -> f64 {
    rate * (1.0 + HEADROOM_SHARE) + HEADROOM_ROOTS * rate.sqrt()
}

impl Deadline {
    /// The rate of work that it should bring, `ahead` seconds from now.
    fn forecast(&self, ahead: f64) -> f64 {
        (self.learners * self.cost * self.profile.rate_at((self.in_seconds - ahead).max(0.0))).min(self.most_slots)
    }

    /// The rate of work to be ready for. The forecast gives its shape, and what is arriving gives its size.
    fn expected(&self, lead: f64) -> f64 {
        let (now, soon) = (self.forecast(-RATE_SECONDS / 2.0), self.forecast(0.0).max(self.forecast(lead)));
        // Work beyond twice the forecast is something else.
        let explained = self.rate.min(2.0 * now);
        let scaled = if now > 0.0 { explained * soon / now + self.rate - explained } else { self.rate };
        scaled.max(UNCONFIRMED_SHARE * soon)
    }
}

impl Situation {
    fn coming_deadlines(&self) -> impl Iterator<Item = &Deadline> {
        self.deadlines.iter().filter(|deadline| deadline.in_seconds > 0.0)
    }

    /// What the deadlines should have brought in the last minute.
    fn forecast_rate(&self) -> f64 {
        self.coming_deadlines().map(|deadline| deadline.forecast(-RATE_SECONDS / 2.0)).sum()
    }

    /// How far the rate has risen, beyond so many standard deviations.
    fn rise_beyond(&self, deviations: f64) -> f64 {
        self.rate - self.earlier_rate - deviations * self.variance.sqrt()
    }
}

fn is_surging(situation: &Situation) -> bool {
    situation.rise_beyond(SURGE_DEVIATIONS) > 0.0
        && situation.rate > SURGE_GROWTH * situation.earlier_rate
        && situation.forecast_rate() < ANNOUNCED_SHARE * situation.earlier_rate
}

/// The rate of work to be ready for, `lead` seconds from now: the highest of the trend's and the deadlines'.
fn expected_rate(situation: &Situation, lead: f64) -> (Cause, String, f64) {
    let Situation { rate, running, .. } = *situation;
    // The last minute's rate is that of half a minute ago. A step looks like a steep trend, so the trend is bounded.
    let lead_from_measurement = lead + RATE_SECONDS / 2.0;
    let slope = situation.rise_beyond(CHANCE_DEVIATIONS) / TREND_SECONDS;
    let by_trend = rate + (slope * lead_from_measurement).clamp(0.0, rate);

    let others = (rate - situation.coming_deadlines().map(|deadline| deadline.rate).sum::<f64>()).max(0.0);
    let expected = || situation.coming_deadlines().map(|deadline| (deadline, deadline.expected(lead)));
    let by_deadlines = others + expected().map(|(_, own)| own).sum::<f64>();

    match expected().max_by(|(_, a), (_, b)| a.total_cmp(b)) {
        Some((Deadline { name, in_seconds, learners, .. }, own)) if by_deadlines > by_trend.max(running) => {
            if own < others {
                return (Cause::Arrivals, format!("submissions keep {rate:.1} slots busy"), by_deadlines);
            }
            let minutes = (in_seconds / 60.0).ceil();
            let reason = format!(
                "{name} is due in {minutes} min for {learners:.0} learners, which should soon keep {own:.1} slots busy"
            );
            (Cause::Deadline, reason, by_deadlines)
        }
        // A job that runs for longer than a minute is still there when its arrival no longer counts.
        _ if running > by_trend => (Cause::Arrivals, format!("submissions keep {running:.1} slots busy"), running),
        _ if by_trend > 1.1 * rate => (
            Cause::Arrivals,
            format!("submissions keep {rate:.1} slots busy, and are rising towards {by_trend:.1}"),
            by_trend,
        ),
        _ => (Cause::Arrivals, format!("submissions keep {rate:.1} slots busy"), by_trend),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    pub const POLICY: Policy =
        Policy { min_workers: 1, max_workers: 100, slots_per_worker: 2, start_seconds: 120.0, hold_seconds: 300.0 };

    pub fn before_deadline(in_seconds: f64) -> Situation {
        let deadline = Deadline {
            name: "c/a".to_owned(),
            in_seconds,
            learners: 10_000.0,
            cost: 1.0,
            profile: Profile::assumed(),
            rate: 0.0,
            most_slots: f64::INFINITY,
        };
        Situation { deadlines: vec![deadline], ..Situation::default() }
    }

    #[test]
    fn it_rises_before_a_deadline_with_nothing_queued_and_not_after_it() {
        let [far, hour, near, past] =
            [9e6, 3600.0, 300.0, -1.0].map(|seconds| decide(&before_deadline(seconds), &POLICY));
        assert!(far.workers == 1 && far.workers < hour.workers && hour.workers < near.workers && past.workers == 1);
        assert!(
            near.cause == Cause::Deadline && near.reason.contains("c/a is due in 5 min for 10000 learners"),
            "{near:?}"
        );
    }

    #[test]
    fn the_reason_names_a_deadline_only_if_the_work_is_its_own() {
        let idle = before_deadline(20_000.0).deadlines.remove(0);
        let busy =
            Deadline { name: "small/a".to_owned(), in_seconds: 600.0, learners: 10.0, rate: 50.0, ..idle.clone() };
        let reason = |deadlines| {
            decide(&Situation { rate: 50.0, earlier_rate: 50.0, deadlines, ..Situation::default() }, &POLICY).reason
        };
        assert_eq!(reason(vec![idle.clone()]), "submissions keep 50.0 slots busy");
        assert!(reason(vec![idle, busy]).starts_with("small/a is due"));
    }

    #[test]
    fn it_falls_only_after_the_hold_and_keeps_within_its_bounds() {
        let after = |age| decide(&Situation { recently_needed: vec![(age, 40)], ..Situation::default() }, &POLICY);
        assert_eq!(
            [after(299.0), after(301.0)].map(|it| (it.workers, it.cause)),
            [(40, Cause::Holding), (1, Cause::Minimum)]
        );
        let flooded = decide(&Situation { backlog: 1e9, ..Situation::default() }, &POLICY);
        assert_eq!((flooded.workers, flooded.cause), (100, Cause::Maximum));
    }

    #[test]
    fn a_jump_is_a_surge_only_beyond_chance_only_once_and_only_far_from_a_deadline() {
        let jump = Situation { rate: 15.0, earlier_rate: 10.0, variance: 1.0, ..Situation::default() };
        let surge = decide(&jump, &POLICY);
        assert!(surge.cause == Cause::Surge && surge.workers > 35, "{surge:?}");
        for calm in [
            Situation { rate: 11.5, variance: 0.01, ..jump.clone() },
            Situation { variance: 4.0, ..jump.clone() },
            Situation { recently_needed: vec![(15.0, surge.needed)], ..jump.clone() },
            Situation { deadlines: before_deadline(3600.0).deadlines, ..jump.clone() },
        ] {
            assert!(decide(&calm, &POLICY).needed < 20, "{calm:?}");
        }
    }

    #[test]
    fn any_work_wakes_one_worker_and_none_wakes_none() {
        let policy = Policy { min_workers: 0, ..POLICY };
        let workers = |has_work| decide(&Situation { has_work, ..Situation::default() }, &policy).workers;
        assert_eq!([workers(false), workers(true)], [0, 1]);
    }

    #[test]
    fn a_rising_rate_gets_more_than_a_steady_one() {
        let at = |earlier_rate| {
            decide(&Situation { rate: 40.0, earlier_rate, variance: 36.0, ..Situation::default() }, &POLICY).workers
        };
        assert!(at(20.0) > at(40.0) && at(40.0) > 20 && at(60.0) == at(40.0) && at(30.0) == at(40.0));
    }
}
