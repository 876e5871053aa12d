//! Signing in to the pages. A browser keeps a secret of its own, never the token.

use std::time::Duration;

use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::PersonId;
use gradefleet_ledger::sessions::{self, Session};
use gradefleet_ledger::{Connection, people};

use crate::service::access::Access;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult, new_token};

pub(crate) const SESSION_LIFE: Duration = Duration::from_secs(14 * 86_400);

fn hash(text: &str) -> ContentHash {
    ContentHash::of(text.as_bytes())
}

/// What the sessions of someone from a platform have in place of a token. No token has this hash.
pub(in crate::service) fn platform_stand_in(person: &PersonId) -> ContentHash {
    hash(&format!(" platform {person}"))
}

/// Gives the session's secret. It ends early if the token with that hash does.
pub(in crate::service) async fn start_session(
    connection: &mut Connection,
    token: ContentHash,
    person: &PersonId,
    life: Duration,
) -> ServiceResult<String> {
    let secret = new_token();
    let expires_at = connection.now() + life.as_millis() as i64;
    sessions::insert(connection, Session { hash: hash(&secret), token, person: Some(person), expires_at }).await?;
    Ok(secret)
}

pub(crate) struct SignedIn {
    pub caller: Caller,
    /// Set for someone from a platform, whose id says nothing.
    pub name: Option<String>,
}

impl Access {
    /// It changes with the admin token, and is no help in guessing that.
    fn admin_stand_in(&self, secret: &str) -> ContentHash {
        hash(&format!("{secret}{}", self.admin_token))
    }

    /// Gives the session's secret.
    pub(crate) async fn sign_in(&self, token: &str) -> ServiceResult<String> {
        let secret = new_token();
        let (token, person) = match self.authenticate(token).await? {
            Caller::Admin => (self.admin_stand_in(&secret), None),
            ref caller @ Caller::Member { ref course, .. } if !caller.may(course, Permission::UsePages) => {
                return Err(ServiceError::new(
                    ErrorKind::Forbidden,
                    "this is a backend's token, which is only for the API",
                ));
            }
            Caller::Member { person, .. } => (hash(token.trim()), Some(person)),
        };
        let mut transaction = self.ledger.write().await?;
        let expires_at = self.ledger.now() + SESSION_LIFE.as_millis() as i64;
        sessions::insert(&mut transaction, Session { hash: hash(&secret), token, person: person.as_ref(), expires_at })
            .await?;
        transaction.commit().await?;
        Ok(secret)
    }

    pub(crate) async fn signed_in(&self, secret: &str) -> ServiceResult<Option<SignedIn>> {
        let found = sessions::find(&mut *self.ledger.read().await?, hash(secret)).await?;
        let caller = match found {
            Some((token, Some(person))) if token == platform_stand_in(&person) => {
                let found = people::find(&mut *self.ledger.read().await?, &person).await?;
                return Ok(found.map(|row| SignedIn { caller: Caller::of(row.member, None), name: row.details.name }));
            }
            Some((token, _)) if token == self.admin_stand_in(secret) => Some(Caller::Admin),
            Some((token, _)) => self.member(token).await?,
            None => None,
        };
        Ok(caller.map(|caller| SignedIn { caller, name: None }))
    }

    pub(crate) async fn sign_out(&self, secret: &str) -> ServiceResult<()> {
        let mut transaction = self.ledger.write().await?;
        sessions::delete(&mut transaction, hash(secret)).await?;
        Ok(transaction.commit().await?)
    }
}
