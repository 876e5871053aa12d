//! Making, listing and revoking tokens, and deleting a learner.

use gradefleet_course::ContentHash;
use gradefleet_ledger::submissions::arrival_of;
use gradefleet_ledger::tokens::{self, TokenRow};
use gradefleet_ledger::{Ledger, erasure};
use gradefleet_syntax::excerpt;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::audit::Action;
use super::catalog::Catalog;
use super::intake::check_name;
use super::submissions::timestamp;
use super::{Caller, Role, ServiceError, ServiceResult, new_token};
use crate::spreadsheet::read_roster;

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Token {
    /// Names it for revoking. It is no secret.
    pub id: String,
    pub role: Role,
    pub learner: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub created_at: Timestamp,
    /// The secret. It is given only once, when it is made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

impl Token {
    /// It gives nothing for a role that only a newer dispatcher knows.
    fn from_row(row: TokenRow, token: Option<String>) -> Option<Self> {
        let created_at = timestamp(arrival_of(&row.id));
        Some(Self { role: row.role.parse().ok()?, created_at, id: row.id, learner: row.learner, token })
    }
}

pub(crate) struct Tokens {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl Tokens {
    /// One token for each entry of `learners`, all or none.
    pub(crate) async fn make_tokens(
        &self,
        caller: &Caller,
        course: &str,
        role: Role,
        learners: Vec<Option<String>>,
    ) -> ServiceResult<Vec<Token>> {
        caller.require(course, &[Role::Instructor])?;
        check_name("course", course)?;
        // An instructor needs a token to publish the course for the first time.
        if role != Role::Instructor {
            self.catalog.course(&mut *self.ledger.read().await?, caller, course).await?;
        }
        let (mut rows, mut secrets) = (Vec::new(), Vec::new());
        for learner in learners {
            if learner.is_some() != (role == Role::Learner) {
                return Err(ServiceError::invalid(
                    "the field `learner` is needed for the role `learner`, and for no other",
                ));
            }
            learner.iter().try_for_each(|learner| check_name("learner", learner))?;
            let (id, secret) = (uuid::Uuid::now_v7().to_string(), new_token());
            let hash = ContentHash::of(secret.as_bytes()).to_string();
            rows.push(TokenRow { id, hash, course: course.to_owned(), role: role.as_str().to_owned(), learner });
            secrets.push(secret);
        }
        let mut transaction = self.ledger.write().await?;
        tokens::insert(&mut transaction, &rows).await?;
        let (subject, learner) = match rows.as_slice() {
            [only] => (format!("{} token {}", role.as_str(), only.id), only.learner.as_deref()),
            several => (format!("{} {} tokens", several.len(), role.as_str()), None),
        };
        caller.record(&mut transaction, course, Action::MakeTokens.on(&subject).for_learner(learner)).await?;
        transaction.commit().await?;
        Ok(rows.into_iter().zip(secrets).filter_map(|(row, secret)| Token::from_row(row, Some(secret))).collect())
    }

    /// A token for each learner of a roster. `column` is its header, if that is not a usual one.
    pub(crate) async fn enrol(
        &self,
        caller: &Caller,
        course: &str,
        roster: &[u8],
        column: Option<&str>,
    ) -> ServiceResult<Vec<Token>> {
        let learners = tokio::task::block_in_place(|| read_roster(roster, column)).map_err(ServiceError::invalid)?;
        self.make_tokens(caller, course, Role::Learner, learners.into_iter().map(Some).collect()).await
    }

    pub(crate) async fn tokens(
        &self,
        caller: &Caller,
        course: &str,
        learner: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Token>> {
        caller.require(course, &[Role::Instructor])?;
        let mut connection = self.ledger.read().await?;
        let rows = tokens::list(&mut connection, course, learner, after, limit).await?;
        if rows.is_empty() {
            self.catalog.course(&mut connection, caller, course).await?;
        }
        Ok(rows.into_iter().filter_map(|row| Token::from_row(row, None)).collect())
    }

    pub(crate) async fn revoke_token(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        caller.require(course, &[Role::Instructor])?;
        let mut transaction = self.ledger.write().await?;
        if !tokens::delete(&mut transaction, course, id).await? {
            return Err(ServiceError::not_found(format!("there is no token with the id `{}`", excerpt(id))));
        }
        caller.record(&mut transaction, course, Action::RevokeToken.on(id)).await?;
        Ok(transaction.commit().await?)
    }

    /// Gives the number of submissions deleted.
    pub(crate) async fn delete_learner(&self, caller: &Caller, course: &str, learner: &str) -> ServiceResult<u64> {
        caller.require(course, &[Role::Instructor, Role::Backend])?;
        self.catalog.course(&mut *self.ledger.read().await?, caller, course).await?;
        let mut total = 0;
        let mut change = Some(Action::DeleteLearner.on("a learner"));
        loop {
            let mut transaction = self.ledger.write().await?;
            if let Some(change) = change.take() {
                caller.record(&mut transaction, course, change).await?;
            }
            let deleted = erasure::of_learner(&mut transaction, course, learner).await?;
            transaction.commit().await?;
            total += deleted;
            if deleted == 0 {
                return Ok(total);
            }
        }
    }
}
