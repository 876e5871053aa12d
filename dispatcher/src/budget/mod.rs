//! What requests may hold at once: memory for bodies and replies, and a number of open requests.
//!
//! Each caller has a share, so that none can take all. Requests with no token have a small pool of their own.

mod pool;
mod upload;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use gradefleet_ledger::ids::PersonId;
use parking_lot::Mutex;
use pool::Pool;
use prometheus::{IntCounterVec, PullingGauge, Registry};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
pub(crate) use upload::Upload;

use crate::Tuning;

/// Bodies of up to this size have a pool of their own, so that they never wait behind large ones.
pub(crate) const ORDINARY_BODY_BYTES: usize = 1 << 20;
const LEARNER_REQUESTS_AT_ONCE: usize = 64;
/// How long an upload with a token may take before it must make room in a full pool.
const UPLOAD_GRACE: Duration = Duration::from_secs(10);
/// The replies that a caller has not read yet.
const UNREAD_REPLY_BYTES: usize = 32 << 20;

/// Decodes or hashes a large body, one at a time. A dozen at once would leave the writer a twelfth of the CPU.
pub(crate) fn decode_in_turn<T>(work: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    tokio::task::block_in_place(|| {
        let _turn = TURN.lock();
        work()
    })
}

/// What a request could not have. The names are the labels of a metric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Shortage {
    OpenRequests,
    CallerRequests,
    CallerBodies,
    CallerReplies,
    BodyMemory,
    /// It had room, and was too slow to keep it.
    SlowUpload,
}

/// The sizes of bodies that have a token. Each has a pool.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Size {
    Ordinary,
    Large,
}

pub(crate) struct Budget {
    /// By size.
    pools: [Arc<Pool>; 2],
    tokenless: Arc<Pool>,
    /// Some connections are left over, so that a refusal and `/healthz` can always be answered.
    requests: Arc<Semaphore>,
    staff_requests_at_once: usize,
    /// Of the callers who hold anything. The admin is nobody.
    shares: Mutex<HashMap<Option<PersonId>, Weak<Shares>>>,
    refusals: IntCounterVec,
}

/// What one caller may still take.
struct Shares {
    budget: Arc<Budget>,
    person: Option<PersonId>,
    requests: Arc<Semaphore>,
    /// By size, a permit for each byte.
    bodies: [Arc<Semaphore>; 2],
    replies: Arc<Semaphore>,
}

/// Memory that is counted as in use until this is dropped.
#[derive(Default)]
pub(crate) struct Reservation {
    permits: Vec<OwnedSemaphorePermit>,
    _shares: Option<Arc<Shares>>,
}

/// One request's claim on the budget. It counts as having no token until it is given its caller.
#[derive(Clone)]
pub(crate) struct Allowance {
    budget: Arc<Budget>,
    caller: Arc<OnceLock<(Arc<Shares>, [OwnedSemaphorePermit; 2])>>,
}

impl Budget {
    pub fn new(tuning: &Tuning, refusals: IntCounterVec) -> Arc<Self> {
        let third = tuning.body_memory as usize / 3;
        Arc::new(Self {
            pools: [third, 2 * third].map(|bytes| Pool::new(bytes, UPLOAD_GRACE)),
            tokenless: Pool::new(tuning.tokenless_body_memory as usize, Duration::ZERO),
            requests: Arc::new(Semaphore::new(tuning.connections.get() - tuning.connections.get() / 8)),
            staff_requests_at_once: tuning.connections.get().div_ceil(2),
            shares: Mutex::default(),
            refusals,
        })
    }

    pub fn register_metric(self: &Arc<Self>, registry: &Registry) -> prometheus::Result<()> {
        let budget = self.clone();
        let admitted = move || budget.pools.iter().chain([&budget.tokenless]).map(|pool| pool.taken() as f64).sum();
        let help = "The memory that requests' bodies hold now.";
        registry.register(Box::new(PullingGauge::new("gradefleet_admitted_body_bytes", help, Box::new(admitted))?))
    }

    pub fn allowance(self: &Arc<Self>) -> Allowance {
        Allowance { budget: self.clone(), caller: Arc::default() }
    }

    fn shares_of(self: &Arc<Self>, person: Option<&PersonId>, is_learner: bool) -> Arc<Shares> {
        let mut all = self.shares.lock();
        let known = all.entry(person.cloned()).or_default();
        known.upgrade().unwrap_or_else(|| {
            let semaphore = |permits| Arc::new(Semaphore::new(permits));
            let staff_requests = self.staff_requests_at_once;
            let shares = Arc::new(Shares {
                budget: self.clone(),
                person: person.cloned(),
                requests: semaphore(if is_learner {
                    staff_requests.min(LEARNER_REQUESTS_AT_ONCE)
                } else {
                    staff_requests
                }),
                bodies: [Size::Ordinary, Size::Large].map(|size| semaphore(self.share_bytes(size))),
                replies: semaphore(UNREAD_REPLY_BYTES),
            });
            *known = Arc::downgrade(&shares);
            shares
        })
    }

    fn share_bytes(&self, size: Size) -> usize {
        self.pools[size as usize].bytes / 2
    }

    fn refuse(&self, shortage: Shortage) -> Shortage {
        self.refusals.with_label_values(&[<&str>::from(shortage)]).inc();
        shortage
    }
}

impl Drop for Shares {
    fn drop(&mut self) {
        let mut all = self.budget.shares.lock();
        // The caller's next request may have put new shares there already.
        if all.get(&self.person).is_some_and(|shares| shares.strong_count() == 0) {
            all.remove(&self.person);
        }
    }
}

impl Allowance {
    /// From now on the request counts against that caller's shares. The admin is no person.
    pub fn assign_to(&self, person: Option<&PersonId>, is_learner: bool) -> Result<(), Shortage> {
        if self.caller.get().is_none() {
            let shares = self.budget.shares_of(person, is_learner);
            let take = |requests: &Arc<Semaphore>, shortage| {
                requests.clone().try_acquire_owned().map_err(|_| self.budget.refuse(shortage))
            };
            let of_caller = take(&shares.requests, Shortage::CallerRequests)?;
            let of_all = take(&self.budget.requests, Shortage::OpenRequests)?;
            let _ = self.caller.set((shares, [of_caller, of_all]));
        }
        Ok(())
    }

    /// Counts a reply until the caller has read it. It does not wait, since the reply is in memory already.
    pub fn reserve_reply(&self, bytes: usize) -> Result<Reservation, Shortage> {
        let Some(shares) = self.shares() else { return Ok(Reservation::default()) };
        let permit = shares.replies.clone().try_acquire_many_owned(bytes.min(UNREAD_REPLY_BYTES) as u32);
        let permit = permit.map_err(|_| self.budget.refuse(Shortage::CallerReplies))?;
        Ok(Reservation { permits: vec![permit], _shares: Some(shares.clone()) })
    }

    fn shares(&self) -> Option<&Arc<Shares>> {
        self.caller.get().map(|(shares, _)| shares)
    }
}
