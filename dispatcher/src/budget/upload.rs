//! Counts one body against the budget while it arrives.
//!
//! A body with a token has all its room before it is read, so that many large ones take turns and each finishes. One
//! with no token is counted as it comes, so that nobody can claim room with a mere header.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;

use super::pool::{Arrival, take_permits};
use super::{Allowance, ORDINARY_BODY_BYTES, Reservation, Shares, Shortage, Size};

/// How long a request waits for room before it is refused.
const WAITING_TIMEOUT: Duration = Duration::from_secs(15);
/// A body of unknown length counts as this large, and once it passes that, as the largest allowed.
const FIRST_GUESS_BYTES: usize = 64 << 10;

pub(crate) struct Upload<'a> {
    allowance: &'a Allowance,
    /// The most that the body can be.
    pub limit: usize,
    reserved_bytes: usize,
    reservation: Reservation,
    arrival: Option<Arrival>,
    cut_off: CancellationToken,
}

impl<'a> Upload<'a> {
    pub fn new(allowance: &'a Allowance, limit: usize) -> Self {
        let shares = allowance.shares().cloned();
        Self {
            allowance,
            limit: if shares.is_some() { limit } else { limit.min(allowance.budget.tokenless.bytes) },
            reserved_bytes: 0,
            reservation: Reservation { permits: Vec::new(), _shares: shares },
            arrival: None,
            cut_off: CancellationToken::new(),
        }
    }

    /// Takes the length that the request states for its body.
    pub async fn expect(&mut self, length: usize) -> Result<(), Shortage> {
        self.limit = length;
        match self.allowance.shares() {
            Some(_) => self.grow_to(length).await,
            None => Ok(()),
        }
    }

    /// Returns once there is room for that many bytes in all.
    pub async fn grow_to(&mut self, bytes: usize) -> Result<(), Shortage> {
        if bytes <= self.reserved_bytes {
            return Ok(());
        }
        let allowance = self.allowance;
        let deadline = Instant::now() + WAITING_TIMEOUT;
        let cut_off = self.cut_off.clone();
        let grow = async {
            match allowance.shares() {
                Some(shares) => self.reserve_whole(shares, bytes, deadline).await,
                None => self.reserve_more(bytes, deadline).await,
            }
        };
        let grown = cut_off.run_until_cancelled(grow).await.unwrap_or(Err(Shortage::SlowUpload));
        grown.map_err(|shortage| allowance.budget.refuse(shortage))
    }

    /// Returns if the upload must make room for another.
    pub async fn cut_off(&self) -> Shortage {
        self.cut_off.cancelled().await;
        self.allowance.budget.refuse(Shortage::SlowUpload)
    }

    /// The body has arrived, and was that long.
    pub fn finish(mut self, length: usize) -> Reservation {
        for permit in &mut self.reservation.permits {
            drop(permit.split(permit.num_permits().saturating_sub(length)));
        }
        self.reservation
    }

    async fn reserve_whole(&mut self, shares: &Shares, bytes: usize, deadline: Instant) -> Result<(), Shortage> {
        let whole = if bytes <= FIRST_GUESS_BYTES { self.limit.min(FIRST_GUESS_BYTES) } else { self.limit };
        let size = if whole <= ORDINARY_BODY_BYTES { Size::Ordinary } else { Size::Large };
        let pool = &shares.budget.pools[size as usize];
        // A body that is larger than the caller's share takes all of it.
        let counted = whole.min(shares.budget.share_bytes(size));
        let share = timeout_at(deadline, take_permits(&shares.bodies[size as usize], counted)).await;
        let share = share.map_err(|_| Shortage::CallerBodies)?;
        let room = timeout_at(deadline, pool.take(counted)).await.map_err(|_| Shortage::BodyMemory)?;
        self.reservation.permits = vec![share, room];
        self.arrival.insert(pool.expect(self.cut_off.clone())).holds(counted);
        self.reserved_bytes = whole;
        Ok(())
    }

    async fn reserve_more(&mut self, bytes: usize, deadline: Instant) -> Result<(), Shortage> {
        let pool = &self.allowance.budget.tokenless;
        let more = timeout_at(deadline, pool.take(bytes - self.reserved_bytes)).await;
        let more = more.map_err(|_| Shortage::BodyMemory)?;
        match self.reservation.permits.first_mut() {
            Some(held) => held.merge(more),
            None => self.reservation.permits.push(more),
        }
        self.arrival.get_or_insert_with(|| pool.expect(self.cut_off.clone())).holds(bytes);
        self.reserved_bytes = bytes;
        Ok(())
    }
}
