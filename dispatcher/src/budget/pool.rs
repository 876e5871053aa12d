//! Memory that the bodies of many requests share.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

/// How often a request that waits for room looks for an upload to cut off.
const LOOKING_INTERVAL: Duration = Duration::from_millis(50);

pub(super) struct Pool {
    pub bytes: usize,
    /// A permit for each byte.
    room: Arc<Semaphore>,
    /// When the pool is full, an upload that has been arriving for longer than this may be cut off.
    grace: Duration,
    /// The uploads that hold room and are still arriving.
    arriving: Mutex<Arriving>,
    next_number: AtomicU64,
}

#[derive(Default)]
struct Arriving {
    uploads: HashMap<u64, Holder>,
    /// The upload that was cut off last.
    leaving: Option<u64>,
}

struct Holder {
    since: Instant,
    bytes: usize,
    cut_off: CancellationToken,
}

/// An upload that is still arriving. Dropping it says that it has arrived, or never will.
pub(super) struct Arrival {
    pool: Arc<Pool>,
    number: u64,
}

impl Pool {
    pub fn new(bytes: usize, grace: Duration) -> Arc<Self> {
        let room = Arc::new(Semaphore::new(bytes));
        Arc::new(Self { bytes, room, grace, arriving: Mutex::default(), next_number: AtomicU64::new(0) })
    }

    pub fn taken(&self) -> usize {
        self.bytes - self.room.available_permits()
    }

    /// Waits in line for room, and meanwhile cuts off uploads. Nothing takes more than the whole pool.
    pub async fn take(&self, bytes: usize) -> OwnedSemaphorePermit {
        let cut_off_uploads = async {
            loop {
                self.cut_off_one();
                tokio::time::sleep(LOOKING_INTERVAL).await;
            }
        };
        // Unconstrained, since a task that has merely used up its turn must not take the pool for full.
        let room = tokio::task::coop::unconstrained(take_permits(&self.room, bytes.min(self.bytes)));
        tokio::select! {
            biased;
            permit = room => permit,
            never = cut_off_uploads => never,
        }
    }

    /// `cut_off` is cancelled if the upload must make room for another.
    pub fn expect(self: &Arc<Self>, cut_off: CancellationToken) -> Arrival {
        let number = self.next_number.fetch_add(1, Relaxed);
        self.arriving.lock().uploads.insert(number, Holder { since: Instant::now(), bytes: 0, cut_off });
        Arrival { pool: self.clone(), number }
    }

    /// Cuts off the oldest upload, but spares those that hold under half the average, whose room would not help.
    fn cut_off_one(&self) {
        let Arriving { uploads, leaving } = &mut *self.arriving.lock();
        // Many waiters at once cut off only one, whose room may be enough for all.
        if leaving.is_some_and(|number| uploads.contains_key(&number)) {
            return;
        }
        let past_grace = Vec::from_iter(uploads.iter().filter(|(_, holder)| holder.since.elapsed() >= self.grace));
        let total_bytes: usize = past_grace.iter().map(|(_, holder)| holder.bytes).sum();
        let large_enough = past_grace.iter().filter(|(_, holder)| 2 * holder.bytes * past_grace.len() >= total_bytes);
        if let Some(&(number, holder)) = large_enough.min_by_key(|(_, holder)| holder.since) {
            holder.cut_off.cancel();
            *leaving = Some(*number);
        }
    }
}

impl Arrival {
    pub fn holds(&self, bytes: usize) {
        self.pool.arriving.lock().uploads.entry(self.number).and_modify(|holder| holder.bytes = bytes);
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        self.pool.arriving.lock().uploads.remove(&self.number);
    }
}

pub(super) async fn take_permits(semaphore: &Arc<Semaphore>, count: usize) -> OwnedSemaphorePermit {
    let permits = semaphore.clone().acquire_many_owned(u32::try_from(count).unwrap_or(u32::MAX));
    permits.await.expect("the semaphore is never closed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_full_pool_spares_a_small_upload_and_cuts_off_a_large_one_only_past_the_grace() {
        for (grace, expected) in [(Duration::ZERO, [false, true]), (Duration::MAX, [false, false])] {
            let pool = Pool::new(1_000_001, grace);
            let tokens = [CancellationToken::new(), CancellationToken::new()];
            let arrivals = tokens.clone().map(|token| pool.expect(token));
            let _held = (pool.take(1).await, pool.take(1_000_000).await);
            arrivals[0].holds(1);
            arrivals[1].holds(1_000_000);
            assert!(!tokens[1].is_cancelled());
            assert!(tokio::time::timeout(3 * LOOKING_INTERVAL, pool.take(1)).await.is_err());
            assert_eq!(tokens.map(|token| token.is_cancelled()), expected);
        }
    }
}
