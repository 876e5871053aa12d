//! Who is calling, and what they may do.

use gradefleet_course::ContentHash;
use gradefleet_ledger::{Ledger, tokens};
use gradefleet_syntax::{excerpt, list_in_words};
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

use super::{ErrorKind, ServiceError, ServiceResult};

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
        Err(ServiceError::new(ErrorKind::Forbidden, detail))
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
                Err(ServiceError::new(ErrorKind::Forbidden, format!("`learner`: this token is only for `{own}`")))
            }
            (own, named) => Ok(named.or(own.map(str::to_owned))),
        }
    }
}

/// 192 random bits. With so many, a plain hash is safe to store.
pub fn new_token() -> String {
    format!("gf_{}", hex::encode(rand::random::<[u8; 24]>()))
}

pub(crate) struct Access {
    pub(super) ledger: Ledger,
    pub(super) admin_token: ContentHash,
}

impl Access {
    pub(crate) async fn authenticate(&self, token: &str) -> ServiceResult<Caller> {
        let hash = ContentHash::of(token.trim().as_bytes());
        if bool::from(hash.to_string().as_bytes().ct_eq(self.admin_token.to_string().as_bytes())) {
            return Ok(Caller::Admin);
        }
        let member = self.member(hash.to_string()).await?;
        member.ok_or_else(|| {
            ServiceError::new(ErrorKind::Unauthenticated, "this token is not known, or has been revoked")
        })
    }

    pub(super) async fn member(&self, token_hash: String) -> ServiceResult<Option<Caller>> {
        let found = tokens::by_hash(&mut *self.ledger.read().await?, token_hash).await?;
        Ok(found.and_then(|row| {
            Some(Caller::Member {
                role: row.role.parse().ok()?,
                course: row.course,
                learner: row.learner,
                token_id: row.id,
            })
        }))
    }
}
