//! Signing in to the pages. A browser keeps a secret of its own, never the token.

use std::time::Duration;

use gradefleet_api::Role;
use gradefleet_course::ContentHash;
use gradefleet_ledger::now;
use gradefleet_ledger::sessions::{self, Session};

use super::access::Access;
use super::{Caller, ErrorKind, ServiceError, ServiceResult, new_token};

pub(crate) const SESSION_LIFE: Duration = Duration::from_secs(14 * 86_400);

fn hash(text: &str) -> ContentHash {
    ContentHash::of(text.as_bytes())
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
            Caller::Member { role: Role::Backend, .. } => {
                return Err(ServiceError::new(
                    ErrorKind::Forbidden,
                    "this is a backend's token, which is only for the API",
                ));
            }
            Caller::Member { person, .. } => (hash(token.trim()), Some(person)),
        };
        let mut transaction = self.ledger.write().await?;
        let expires_at = now() + SESSION_LIFE.as_millis() as i64;
        sessions::insert(&mut transaction, Session { hash: hash(&secret), token, person: person.as_ref(), expires_at })
            .await?;
        transaction.commit().await?;
        Ok(secret)
    }

    pub(crate) async fn signed_in(&self, secret: &str) -> ServiceResult<Option<Caller>> {
        let found = sessions::token_of(&mut *self.ledger.read().await?, hash(secret)).await?;
        match found {
            Some(token) if token == self.admin_stand_in(secret) => Ok(Some(Caller::Admin)),
            Some(token) => self.member(token).await,
            None => Ok(None),
        }
    }

    pub(crate) async fn sign_out(&self, secret: &str) -> ServiceResult<()> {
        let mut transaction = self.ledger.write().await?;
        sessions::delete(&mut transaction, hash(secret)).await?;
        Ok(transaction.commit().await?)
    }
}
