//! Secrets that stand for a value, until they are used or expire.

use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_ledger::{Ledger, from_json, tickets, to_json};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::service::{ErrorKind, ServiceError, ServiceResult, new_token};

pub(super) trait Ticket: Serialize + DeserializeOwned {
    /// It goes into the hash, so that a ticket for one purpose is none for another.
    const PURPOSE: &str;
    const LIFE: Duration;
    /// What is said of one that is not known.
    const REFUSAL: &str;

    fn hash(secret: &str) -> ContentHash {
        ContentHash::of_json(&(Self::PURPOSE, secret))
    }

    fn refusal() -> ServiceError {
        ServiceError::new(ErrorKind::Forbidden, Self::REFUSAL)
    }
}

/// Gives the secret.
pub(super) async fn issue<T: Ticket>(ledger: &Ledger, value: &T) -> ServiceResult<String> {
    let secret = new_token();
    store(ledger, &secret, value, ledger.now() + T::LIFE.as_millis() as i64).await.map(|()| secret)
}

pub(super) async fn store<T: Ticket>(ledger: &Ledger, secret: &str, value: &T, expires_at: i64) -> ServiceResult<()> {
    let mut transaction = ledger.write().await?;
    tickets::insert(&mut transaction, T::hash(secret), &to_json(value), expires_at).await?;
    Ok(transaction.commit().await?)
}

/// Gives its value and its expiry. It stays good.
pub(super) async fn read<T: Ticket>(ledger: &Ledger, secret: &str) -> ServiceResult<(T, i64)> {
    let found = tickets::find(&mut *ledger.read().await?, T::hash(secret)).await?;
    let (content, expires_at) = found.ok_or_else(T::refusal)?;
    Ok((from_json(&content)?, expires_at))
}

/// Of two who try at once, one is refused.
pub(super) async fn use_up<T: Ticket>(ledger: &Ledger, secret: &str) -> ServiceResult<()> {
    let mut transaction = ledger.write().await?;
    tickets::delete(&mut transaction, T::hash(secret)).await?.then_some(()).ok_or_else(T::refusal)?;
    Ok(transaction.commit().await?)
}
