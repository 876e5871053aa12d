//! The life of a job, as one pure function from a state and an event to the next state and what to do.
//!
//! A **delivery** is one sending of a job. A **try** is used when a worker reports a fault, or starts the job and then
//! falls silent. A worker that outlives an outage is heard again and delivers its result, so an outage uses none.
//! Nor does a starved machine, whose worker hands the job back.

use gradefleet_transport::messages::Release;

const NOT_NOW_DELAY_MS: i64 = 2000;
const FIRST_FAULT_DELAY_MS: i64 = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// It waits in the ledger, for its learner's turn or until it is due.
    Waiting,
    /// A dispatcher has taken it to publish.
    Sending,
    /// The broker has confirmed it.
    Sent,
    /// A worker has said that it is at work on it.
    Started,
    Done,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Life {
    pub state: State,
    /// The number of its latest delivery, from 0.
    pub delivery: i64,
    /// The tries that it has used, not counting one that is under way.
    pub tries_used: i64,
}

/// What happened. A worker's report names the delivery that it is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    BrokerConfirmed {
        delivery: i64,
    },
    BrokerFailed {
        delivery: i64,
    },
    Started {
        delivery: i64,
    },
    Released {
        delivery: i64,
        reason: Release,
    },
    Faulted {
        delivery: i64,
    },
    /// The result rests on a fast path that has since been found to be wrong.
    FinishedUnsoundly {
        delivery: i64,
    },
    /// A result is good from whichever delivery it comes.
    Finished,
    /// Nobody has spoken of it for too long. A broker that failed since it was sent may have lost its result.
    FellSilent {
        broker_failed: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Nothing,
    SendAgain { cause: Cause, delay_ms: i64 },
    StoreResult,
    GiveUp { cause: Cause },
}

/// Why a delivery came to nothing. The names are the labels of a metric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(super) enum Cause {
    Distrusted,
    Released,
    Fault,
    Lost,
    WorkerDied,
}

impl Life {
    /// `allowed_tries` is how many tries a job has before it is given up.
    pub fn after(self, event: Event, allowed_tries: i64) -> (Self, Action) {
        match (self.state, event) {
            (State::Done, _) => (self, Action::Nothing),
            (_, Event::Finished) => (Self { state: State::Done, ..self }, Action::StoreResult),
            _ if !self.is_out_on(event.delivery().unwrap_or(self.delivery)) => (self, Action::Nothing),
            (State::Sending, Event::BrokerConfirmed { .. }) => (Self { state: State::Sent, ..self }, Action::Nothing),
            (State::Sending, Event::BrokerFailed { .. }) => (Self { state: State::Waiting, ..self }, Action::Nothing),
            (_, Event::BrokerConfirmed { .. } | Event::BrokerFailed { .. }) => (self, Action::Nothing),
            (_, Event::Started { .. }) => (Self { state: State::Started, ..self }, Action::Nothing),
            // Whether the worker that started it is dead, or only cut off, its heartbeats will show.
            (State::Started, Event::Released { reason: Release::Redelivered, .. }) => (self, Action::Nothing),
            (_, Event::Released { reason: Release::NotNow, .. }) => self.send_again(Cause::Released, NOT_NOW_DELAY_MS),
            (_, Event::Released { .. }) => self.send_again(Cause::Released, 0),
            (_, Event::FinishedUnsoundly { .. }) => self.send_again(Cause::Distrusted, 0),
            (_, Event::Faulted { .. }) => {
                self.use_try(Cause::Fault, FIRST_FAULT_DELAY_MS << self.tries_used.clamp(0, 6), allowed_tries)
            }
            (State::Started, Event::FellSilent { broker_failed: false }) => {
                self.use_try(Cause::WorkerDied, 0, allowed_tries)
            }
            (_, Event::FellSilent { .. }) => self.send_again(Cause::Lost, 0),
        }
    }

    /// Whether that delivery is the latest, and has not ended.
    pub fn is_out_on(self, delivery: i64) -> bool {
        matches!(self.state, State::Sending | State::Sent | State::Started) && delivery == self.delivery
    }

    fn use_try(self, cause: Cause, delay_ms: i64, allowed_tries: i64) -> (Self, Action) {
        let used = Self { tries_used: self.tries_used + 1, ..self };
        if used.tries_used < allowed_tries {
            return used.send_again(cause, delay_ms);
        }
        (Self { state: State::Done, ..used }, Action::GiveUp { cause })
    }

    fn send_again(self, cause: Cause, delay_ms: i64) -> (Self, Action) {
        (Self { state: State::Waiting, delivery: self.delivery + 1, ..self }, Action::SendAgain { cause, delay_ms })
    }
}

impl Event {
    fn delivery(self) -> Option<i64> {
        match self {
            Self::BrokerConfirmed { delivery }
            | Self::BrokerFailed { delivery }
            | Self::Started { delivery }
            | Self::Released { delivery, .. }
            | Self::Faulted { delivery }
            | Self::FinishedUnsoundly { delivery } => Some(delivery),
            Self::Finished | Self::FellSilent { .. } => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const SENDING: Life = Life { state: State::Sending, delivery: 0, tries_used: 0 };
    const STARTED: Life = Life { state: State::Started, ..SENDING };

    #[test]
    fn a_job_counts_as_sent_only_once_the_broker_has_confirmed_it() {
        assert_eq!(SENDING.after(Event::BrokerConfirmed { delivery: 0 }, 3).0.state, State::Sent);
        assert_eq!(SENDING.after(Event::BrokerFailed { delivery: 0 }, 3).0.state, State::Waiting);
        assert_eq!(STARTED.after(Event::BrokerFailed { delivery: 0 }, 3).0, STARTED);
    }

    #[test]
    fn silence_uses_a_try_only_if_a_worker_had_started_and_the_broker_was_up() {
        let tries_after = |life: Life, broker_failed| life.after(Event::FellSilent { broker_failed }, 3).0.tries_used;
        assert_eq!([tries_after(STARTED, false), tries_after(STARTED, true), tries_after(SENDING, false)], [1, 0, 0]);
    }

    #[test]
    fn faults_are_tried_again_ever_later_until_the_tries_are_used() {
        let fault = |tries_used| Life { tries_used, ..STARTED }.after(Event::Faulted { delivery: 0 }, 3).1;
        let later = |delay_ms| Action::SendAgain { cause: Cause::Fault, delay_ms };
        assert_eq!([0, 1, 2].map(fault), [later(500), later(1000), Action::GiveUp { cause: Cause::Fault }]);
    }

    #[test]
    fn a_report_about_an_earlier_delivery_counts_only_if_it_has_a_result() {
        let resent = Life { delivery: 1, ..STARTED };
        assert_eq!(resent.after(Event::Faulted { delivery: 0 }, 3), (resent, Action::Nothing));
        assert_eq!(resent.after(Event::Finished, 3).1, Action::StoreResult);
    }

    fn outage() -> impl Strategy<Value = Event> {
        let reasons = prop::sample::select(&[Release::Redelivered, Release::ShuttingDown, Release::NotNow][..]);
        (0..6i64, reasons).prop_flat_map(|(delivery, reason)| {
            prop::sample::select(vec![
                Event::BrokerConfirmed { delivery },
                Event::BrokerFailed { delivery },
                Event::Started { delivery },
                Event::Released { delivery, reason },
                Event::FinishedUnsoundly { delivery },
                Event::FellSilent { broker_failed: true },
            ])
        })
    }

    fn any_event() -> impl Strategy<Value = Event> {
        prop_oneof![
            12 => outage(),
            4 => (0..6i64).prop_map(|delivery| Event::Faulted { delivery }),
            2 => Just(Event::FellSilent { broker_failed: false }),
            1 => Just(Event::Finished),
        ]
    }

    /// A job that waits is sent before the next event, as the outbox would.
    fn live(events: &[Event], allowed_tries: i64) -> (Life, Vec<Action>) {
        let mut life = SENDING;
        let mut actions = Vec::new();
        for event in events {
            let (next, action) = life.after(*event, allowed_tries);
            life = if next.state == State::Waiting { Life { state: State::Sending, ..next } } else { next };
            actions.push(action);
        }
        (life, actions)
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_job_ends_at_most_once_and_within_its_tries(events in prop::collection::vec(any_event(), 0..60), allowed in 1..4i64) {
            let (life, actions) = live(&events, allowed);
            let ends = actions.iter().filter(|action| matches!(action, Action::StoreResult | Action::GiveUp { .. }));
            prop_assert_eq!(ends.count(), usize::from(life.state == State::Done));
            prop_assert!(life.tries_used <= allowed);
            prop_assert!(life.state == State::Done || !events.contains(&Event::Finished));
        }

        #[test]
        fn outages_use_no_try_and_end_no_job(events in prop::collection::vec(outage(), 0..60)) {
            let (life, _) = live(&events, 1);
            prop_assert_eq!((life.tries_used, life.state == State::Done), (0, false));
        }

        #[test]
        fn a_repeated_report_changes_nothing(events in prop::collection::vec(any_event(), 0..20), repeated in any_event()) {
            let (once, _) = live(&events, 3).0.after(repeated, 3);
            prop_assert_eq!(once.after(repeated, 3), (once, Action::Nothing));
        }
    }
}
