//! Our signing keys. A new one is published for a while before it signs, and an old one for as long after it has stopped.

use std::time::Duration;

use gradefleet_ledger::Ledger;
use gradefleet_ledger::signing_keys::{self, KeyRow};
use serde_json::{Value as Json, json};
use tokio::sync::Mutex;

use crate::remote::jwt::{SigningKey, new_private_key};
use crate::service::{Caller, ErrorKind, ServiceError, ServiceResult};

pub(crate) struct SigningKeys {
    ledger: Ledger,
    notice_ms: i64,
    making: Mutex<()>,
}

fn read(row: &KeyRow) -> ServiceResult<SigningKey> {
    SigningKey::new(&row.private_key)
        .ok_or_else(|| ServiceError::new(ErrorKind::Internal, "a stored signing key cannot be read"))
}

/// The position of the key that signs at that time.
fn signing_at(rows: &[KeyRow], time: i64) -> usize {
    rows.iter().rposition(|row| row.signs_from <= time).unwrap_or(0)
}

impl SigningKeys {
    pub fn new(ledger: Ledger, notice: Duration) -> Self {
        Self { ledger, notice_ms: notice.as_millis() as i64, making: Mutex::default() }
    }

    async fn stored(&self) -> ServiceResult<Vec<KeyRow>> {
        Ok(signing_keys::all(&mut *self.ledger.read().await?).await?)
    }

    /// Those that are published, oldest first. The first key is made when it is first needed.
    async fn live(&self) -> ServiceResult<Vec<KeyRow>> {
        let mut rows = self.stored().await?;
        if rows.is_empty() {
            let _turn = self.making.lock().await;
            if self.stored().await?.is_empty() {
                self.add(1, 0, 1).await?;
            }
            rows = self.stored().await?;
        }
        Ok(rows.split_off(signing_at(&rows, self.ledger.now() - self.notice_ms)))
    }

    async fn add(&self, generation: i64, delay_ms: i64, oldest_kept: i64) -> ServiceResult<()> {
        let private_key = tokio::task::block_in_place(new_private_key);
        let mut transaction = self.ledger.write().await?;
        signing_keys::delete_older(&mut transaction, oldest_kept).await?;
        signing_keys::insert(
            &mut transaction,
            KeyRow { generation, private_key, signs_from: self.ledger.now() + delay_ms },
        )
        .await?;
        Ok(transaction.commit().await?)
    }

    pub async fn current(&self) -> ServiceResult<SigningKey> {
        let rows = self.live().await?;
        read(&rows[signing_at(&rows, self.ledger.now())])
    }

    pub async fn key_set(&self) -> ServiceResult<Json> {
        let keys: ServiceResult<Vec<Json>> = self.live().await?.iter().map(|row| Ok(read(row)?.public)).collect();
        Ok(json!({"keys": keys?}))
    }

    /// When the newest key signs from, if there is one.
    pub async fn newest_signs_from(&self) -> ServiceResult<Option<i64>> {
        Ok(self.stored().await?.last().map(|row| row.signs_from))
    }

    pub async fn rotate(&self, caller: &Caller) -> ServiceResult<()> {
        caller.require_admin()?;
        let rows = self.live().await?;
        let newest = &rows[rows.len() - 1];
        if newest.signs_from > self.ledger.now() {
            return Err(ServiceError::new(ErrorKind::Conflict, "a new key is already waiting for its turn"));
        }
        tracing::info!("rotating the LTI signing key");
        self.add(newest.generation + 1, self.notice_ms, rows[0].generation).await
    }
}
