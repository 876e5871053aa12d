//! Who is calling, and what they may do.

use gradefleet_api::{Role, Withheld};
use gradefleet_course::ContentHash;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::{CourseId, LearnerId, PersonId, TokenId};
use gradefleet_ledger::people::{self, Member};
use gradefleet_ledger::tokens::{self, TokenRow};
use gradefleet_syntax::{excerpt, list_in_words};
use subtle::ConstantTimeEq;

use super::{ErrorKind, ServiceError, ServiceResult};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Permission {
    /// To read the course, its submissions and its marks. A learner is confined to their own.
    TakePart,
    /// A learner does so only for themselves.
    HandIn,
    /// To hand work in for a learner, and to say when it was handed in.
    HandInForOthers,
    HandInFromIde,
    UsePages,
    /// To know of an assignment before it opens, and of the causes of faults, which can name hidden files.
    SeeBehindTheScenes,
    SeeWithheldResults,
    /// To get them by asking with `withheld=show`.
    AskForWithheldResults,
    HandInByAmqp,
    ReadOwnProgress,
    ReadLeaderboard,
    ReadGradebook,
    /// To read the people, the statistics, the regrades, the audit log, and what a grade says to staff alone.
    ReadStaffRecords,
    ReadWebhooks,
    /// To hand work in before its assignment opens.
    TryAssignments,
    /// Also to archive or delete the course.
    Publish,
    ReleaseResults,
    Regrade,
    /// To pause and resume the course's grading.
    Pause,
    CancelWork,
    /// To grant extensions and overrides.
    AdjustMarks,
    ManageTokens,
    ManageWebhooks,
    /// To connect a platform's course, and to have its roster read or its marks sent again.
    ManagePlatforms,
    DeleteLearner,
}

impl Permission {
    /// Those who have it, beside the admin, who has all.
    fn roles(self) -> &'static [Role] {
        match self {
            Self::TakePart => &Role::ALL,
            Self::HandIn => &[Role::Instructor, Role::Backend, Role::Learner],
            Self::HandInByAmqp => &[Role::Backend],
            Self::ReadOwnProgress | Self::HandInFromIde => &[Role::Learner],
            Self::ReadLeaderboard | Self::UsePages => &[Role::Instructor, Role::Assistant, Role::Learner],
            Self::ReadGradebook | Self::ReadWebhooks | Self::SeeBehindTheScenes | Self::AskForWithheldResults => {
                &[Role::Instructor, Role::Assistant, Role::Backend]
            }
            Self::ManageWebhooks | Self::DeleteLearner | Self::HandInForOthers => &[Role::Instructor, Role::Backend],
            Self::ReadStaffRecords | Self::SeeWithheldResults | Self::AdjustMarks | Self::CancelWork => {
                &[Role::Instructor, Role::Assistant]
            }
            Self::TryAssignments
            | Self::Publish
            | Self::ReleaseResults
            | Self::Regrade
            | Self::Pause
            | Self::ManageTokens
            | Self::ManagePlatforms => &[Role::Instructor],
        }
    }
}

pub(super) fn stored_role(role: Role) -> people::Role {
    match role {
        Role::Instructor => people::Role::Instructor,
        Role::Assistant => people::Role::Assistant,
        Role::Backend => people::Role::Backend,
        Role::Learner => people::Role::Learner,
    }
}

pub(super) fn role_of(member: &Member) -> Role {
    match member.role {
        people::Role::Instructor => Role::Instructor,
        people::Role::Assistant => Role::Assistant,
        people::Role::Backend => Role::Backend,
        people::Role::Learner => Role::Learner,
    }
}

/// Whether a reply may hold results that learners may not see yet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Audience {
    #[default]
    Learner,
    Staff,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Caller {
    Admin,
    Member {
        person: PersonId,
        course: CourseId,
        role: Role,
        /// Set for a learner.
        learner: Option<LearnerId>,
        /// Someone who came from a learning platform has none.
        token: Option<TokenId>,
    },
}

impl Caller {
    pub(super) fn of(member: Member, token: Option<TokenId>) -> Self {
        Self::Member {
            role: role_of(&member),
            person: member.person,
            course: member.course,
            learner: member.learner,
            token,
        }
    }

    /// For what concerns no one course.
    pub fn require_admin(&self) -> ServiceResult<()> {
        (*self == Self::Admin)
            .then_some(())
            .ok_or_else(|| ServiceError::new(ErrorKind::Forbidden, "only the admin may do this"))
    }

    /// Decides whether this caller may do that in that course. It gives the course's id, as the ledger needs it.
    pub fn require(&self, course: &str, permission: Permission) -> ServiceResult<CourseId> {
        let roles = permission.roles();
        let detail = match self {
            Self::Member { course: own, .. } if **own != *course => {
                format!("this token is for the course `{own}`, not for `{}`", excerpt(course))
            }
            Self::Member { role, .. } if !roles.contains(role) => {
                let allowed = list_in_words(["admin"].into_iter().chain(roles.iter().map(|role| role.as_str())));
                format!("this token has the role `{}`, but only {allowed} may do this", role.as_str())
            }
            _ => return Ok(course.into()),
        };
        Err(ServiceError::new(ErrorKind::Forbidden, detail))
    }

    pub fn may(&self, course: &str, permission: Permission) -> bool {
        self.require(course, permission).is_ok()
    }

    /// A backend may pass on what it gets, so it gets the learner's view unless it asks for more.
    pub fn audience(&self, course: &str, asked: Withheld) -> Audience {
        let permission = match asked {
            Withheld::Hide => Permission::SeeWithheldResults,
            Withheld::Show => Permission::AskForWithheldResults,
        };
        if self.may(course, permission) { Audience::Staff } else { Audience::Learner }
    }

    /// The admin is no person of a course.
    pub fn person(&self) -> Option<&PersonId> {
        match self {
            Self::Admin => None,
            Self::Member { person, .. } => Some(person),
        }
    }

    /// The one learner whose work this caller is confined to.
    pub fn learner(&self) -> Option<&LearnerId> {
        match self {
            Self::Admin => None,
            Self::Member { learner, .. } => learner.as_ref(),
        }
    }

    /// The learner that a request is about: the one that it names, who for a learner's token can only be its own.
    pub fn acting_for(&self, named: Option<String>) -> ServiceResult<Option<LearnerId>> {
        match (self.learner(), named.map(LearnerId::from)) {
            (Some(own), Some(named)) if *own != named => {
                Err(ServiceError::new(ErrorKind::Forbidden, format!("`learner`: this token is only for `{own}`")))
            }
            (own, named) => Ok(named.or(own.cloned())),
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
    pub(crate) fn is_admin(&self, token: &str) -> bool {
        ContentHash::of(token.trim().as_bytes()).to_bytes().ct_eq(&self.admin_token.to_bytes()).into()
    }

    pub(crate) async fn authenticate(&self, token: &str) -> ServiceResult<Caller> {
        if self.is_admin(token) {
            return Ok(Caller::Admin);
        }
        self.member(ContentHash::of(token.trim().as_bytes())).await?.ok_or_else(|| {
            ServiceError::new(ErrorKind::Unauthenticated, "this token is not known, or has been revoked")
        })
    }

    pub(super) async fn member(&self, token_hash: ContentHash) -> ServiceResult<Option<Caller>> {
        let found = tokens::by_hash(&mut *self.ledger.read().await?, token_hash).await?;
        Ok(found.map(|TokenRow { id, holder }| Caller::of(holder, Some(id))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ada() -> Caller {
        let learner = Some("ada".into());
        Caller::Member { person: "p".into(), course: "c".into(), role: Role::Learner, learner, token: None }
    }

    #[test]
    fn a_refusal_says_whether_the_course_or_the_role_is_wrong() {
        let refusal = |course, permission| ada().require(course, permission).unwrap_err().detail;
        assert_eq!(ada().require("c", Permission::TakePart).unwrap(), "c".into());
        assert!(refusal("other", Permission::TakePart).contains("for the course `c`"));
        assert!(refusal("c", Permission::Publish).contains("the role `learner`"));
        assert!(Caller::Admin.require("other", Permission::Publish).is_ok());
    }

    #[test]
    fn a_learner_acts_only_for_their_own_exact_id() {
        assert_eq!(ada().acting_for(None).unwrap(), Some("ada".into()));
        assert_eq!(ada().acting_for(Some("Ada".to_owned())).unwrap_err().kind, ErrorKind::Forbidden);
        assert_eq!(Caller::Admin.acting_for(None).unwrap(), None);
    }
}
