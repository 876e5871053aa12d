//! Memory that the bodies of many requests share.

use std::collections::BTreeMap;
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
    /// When the pool is full, an upload that has been arriving for longer than this is cut off.
    grace: Duration,
    /// The uploads that hold room and are still arriving, oldest first.
    arriving: Mutex<BTreeMap<u64, (Instant, CancellationToken)>>,
    next_number: AtomicU64,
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

    /// Waits in line for room, and meanwhile cuts off the oldest uploads. Nothing takes more than the whole pool.
    pub async fn take(&self, bytes: usize) -> OwnedSemaphorePermit {
        let cut_off_uploads = async {
            loop {
                self.cut_off_oldest();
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
        self.arriving.lock().insert(number, (Instant::now(), cut_off));
        Arrival { pool: self.clone(), number }
    }

    /// It stays the oldest until it has given its room back, so many waiters at once cut off only one.
    fn cut_off_oldest(&self) {
        if let Some((since, cut_off)) = self.arriving.lock().values().next()
            && since.elapsed() >= self.grace
        {
            cut_off.cancel();
        }
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        self.pool.arriving.lock().remove(&self.number);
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
    async fn a_full_pool_cuts_off_its_oldest_upload_and_only_past_the_grace() {
        for (grace, expected) in [(Duration::ZERO, [true, false]), (Duration::MAX, [false, false])] {
            let pool = Pool::new(10, grace);
            let tokens = [CancellationToken::new(), CancellationToken::new()];
            let _arrivals = tokens.clone().map(|token| pool.expect(token));
            let _held = (pool.take(5).await, pool.take(5).await);
            assert!(!tokens[0].is_cancelled());
            assert!(tokio::time::timeout(3 * LOOKING_INTERVAL, pool.take(1)).await.is_err());
            assert_eq!(tokens.map(|token| token.is_cancelled()), expected);
        }
    }
}
