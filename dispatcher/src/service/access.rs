//! Who is calling, and what they may do.

use axum::http::StatusCode;
use gradefleet_course::ContentHash;
use gradefleet_syntax::{excerpt, list_in_words};
use serde::{Deserialize, Serialize};

use super::ServiceResult;
use crate::ledger::tokens;
use crate::{Problem, Shared};

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema, strum::EnumString, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Role {
    Instructor,
    Backend,
    Learner,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Instructor, Self::Backend, Self::Learner];

    pub fn as_str(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Caller {
    Admin,
    /// Only a learner has a name.
    Member {
        course: String,
        role: Role,
        learner: Option<String>,
        token_id: String,
    },
}

impl Caller {
    /// The admin may do everything.
    pub fn require(&self, course: &str, roles: &[Role]) -> ServiceResult<()> {
        let detail = match self {
            Self::Member { course: own, .. } if own != course => {
                format!("this token is for the course `{own}`, not for `{}`", excerpt(course))
            }
            Self::Member { role, .. } if !roles.contains(role) => {
                let allowed = list_in_words(["admin"].into_iter().chain(roles.iter().map(|role| role.as_str())));
                format!("this token has the role `{}`, but only {allowed} may do this", role.as_str())
            }
            _ => return Ok(()),
        };
        Err(Problem::new(StatusCode::FORBIDDEN, detail))
    }

    /// The one learner whose work this caller is confined to.
    pub fn learner(&self) -> Option<&str> {
        match self {
            Self::Admin => None,
            Self::Member { learner, .. } => learner.as_deref(),
        }
    }

    /// The learner that a request is about: the one that it names, who for a learner's token can only be its own.
    pub fn acting_for(&self, named: Option<String>) -> ServiceResult<Option<String>> {
        match (self.learner(), named) {
            (Some(own), Some(named)) if own != named => {
                Err(Problem::new(StatusCode::FORBIDDEN, format!("`learner`: this token is only for `{own}`")))
            }
            (own, named) => Ok(named.or(own.map(str::to_owned))),
        }
    }
}

/// 192 random bits. With so many, a plain hash is safe to store.
pub fn new_token() -> String {
    format!("gf_{}", hex::encode(rand::random::<[u8; 24]>()))
}

impl Shared {
    pub(crate) async fn authenticate(&self, token: &str) -> ServiceResult<Caller> {
        // Hashes are compared, so the time that this takes says nothing about the token.
        let hash = ContentHash::of(token.trim().as_bytes());
        if hash == self.admin_token {
            return Ok(Caller::Admin);
        }
        let member = self.member(hash.to_string()).await?;
        member.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "this token is not known, or has been revoked"))
    }

    pub(super) async fn member(&self, token_hash: String) -> ServiceResult<Option<Caller>> {
        let found = tokens::by_hash(&mut *self.ledger.read().await?, token_hash).await?;
        Ok(found.and_then(|row| {
            Some(Caller::Member { role: row.role()?, course: row.course, learner: row.learner, token_id: row.id })
        }))
    }
}
