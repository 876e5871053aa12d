//! The calls to one destination that are under way, and how many there may be.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;

/// For one destination.
const AT_ONCE: usize = 32;
/// Each destination has so many places of its own, so that others that hang cannot leave it with none.
const OWN_PLACES: usize = 4;
/// It takes the rest from these, which bounds the connections.
const SHARED_PLACES: usize = 256;
/// Calls that end within this time of each other are settled in one transaction.
const GATHERING_TIME: Duration = Duration::from_millis(20);

pub(super) fn shared_room() -> Arc<Semaphore> {
    Arc::new(Semaphore::new(SHARED_PLACES))
}

/// Dropping it ends the calls.
pub(super) struct Calls<Outcome> {
    running: JoinSet<Outcome>,
    own_room: Arc<Semaphore>,
    shared_room: Arc<Semaphore>,
}

impl<Outcome: Send + 'static> Calls<Outcome> {
    pub fn new(shared_room: Arc<Semaphore>) -> Self {
        Self { running: JoinSet::new(), own_room: Arc::new(Semaphore::new(OWN_PLACES)), shared_room }
    }

    pub fn is_empty(&self) -> bool {
        self.running.is_empty()
    }

    /// A place for each call that may start now.
    pub fn take_room(&self) -> Vec<OwnedSemaphorePermit> {
        let take = |room: &Arc<Semaphore>| room.clone().try_acquire_owned().ok();
        let places = std::iter::from_fn(|| take(&self.own_room).or_else(|| take(&self.shared_room)));
        places.take(AT_ONCE - self.running.len()).collect()
    }

    fn has_room(&self) -> bool {
        self.running.len() < AT_ONCE && self.own_room.available_permits() + self.shared_room.available_permits() > 0
    }

    pub fn start(&mut self, place: OwnedSemaphorePermit, call: impl Future<Output = Outcome> + Send + 'static) {
        self.running.spawn(async move {
            let _place = place;
            call.await
        });
    }

    pub fn abandon(&mut self) {
        self.running = JoinSet::new();
    }

    /// Waits until a call ends, or more are due and there is room for one. Gives the outcomes of those that have ended.
    pub async fn next_ended(&mut self, more_due: &Notify) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        loop {
            tokio::select! {
                ended = self.running.join_next() => break outcomes.extend(ended.and_then(Result::ok)),
                () = more_due.notified() => if self.has_room() {
                    break;
                },
            }
        }
        let gather = async {
            while let Some(ended) = self.running.join_next().await {
                outcomes.extend(ended.ok());
            }
        };
        let _ = tokio::time::timeout(GATHERING_TIME, gather).await;
        outcomes
    }
}
