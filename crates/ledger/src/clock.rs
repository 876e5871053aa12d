//! The time, by which deadlines pass and leases end. It is in milliseconds since 1970.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Notify;
use uuid::{ContextV7, Timestamp, Uuid};

/// The default is the system's clock.
#[derive(Debug, Clone, Default)]
pub struct Clock(Option<Arc<Movable>>);

#[derive(Debug)]
struct Movable {
    ahead_ms: AtomicI64,
    moved: Notify,
    id_counter: Mutex<ContextV7>,
}

impl Clock {
    /// Makes a clock that runs with the system's, and that [`Self::advance`] can put forward.
    pub fn movable() -> Self {
        let id_counter = Mutex::new(ContextV7::new());
        Self(Some(Arc::new(Movable { ahead_ms: AtomicI64::new(0), moved: Notify::new(), id_counter })))
    }

    /// It also ends every [`Self::sleep`], even with a step of zero.
    pub fn advance(&self, step: Duration) {
        let movable = self.0.as_ref().expect("the system's clock cannot be moved");
        movable.ahead_ms.fetch_add(step.as_millis() as i64, SeqCst);
        movable.moved.notify_waiters();
    }

    pub fn now(&self) -> i64 {
        let ahead_ms = self.0.as_ref().map_or(0, |movable| movable.ahead_ms.load(SeqCst));
        jiff::Timestamp::now().as_millisecond() + ahead_ms
    }

    /// For a task that looks for due work from time to time.
    pub async fn sleep(&self, pause: Duration) {
        match &self.0 {
            None => tokio::time::sleep(pause).await,
            Some(movable) => drop(tokio::time::timeout(pause, movable.moved.notified()).await),
        }
    }

    /// An id as from [`crate::ids::new_id`], for something whose time of arrival is read from it.
    pub fn new_id<Id: From<String>>(&self) -> Id {
        let Some(movable) = &self.0 else { return crate::ids::new_id() };
        let now = Duration::from_millis(self.now() as u64);
        Uuid::new_v7(Timestamp::from_unix(&movable.id_counter, now.as_secs(), now.subsec_nanos())).to_string().into()
    }
}
