//! Making, listing and revoking tokens.

use std::collections::HashMap;

use gradefleet_api::{Role, Token};
use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::{CourseId, LearnerId, LearnerKey, new_id, time_of};
use gradefleet_ledger::people::{self, Details, Member};
use gradefleet_ledger::tokens::{self, TokenRow};
use gradefleet_ledger::{Connection, Ledger};
use gradefleet_syntax::excerpt;

use super::access::{role_of, stored_role};
use super::audit::Action;
use super::catalog::Catalog;
use super::fields::{check_name, timestamp};
use super::{Caller, Permission, ServiceError, ServiceResult, new_token};
use crate::roster::{RosterEntry, read_roster};

fn reply_for(TokenRow { id, holder }: TokenRow, secret: Option<String>) -> Token {
    Token {
        created_at: timestamp(time_of(&id)),
        id: id.into(),
        role: role_of(&holder),
        learner: holder.learner.map(Into::into),
        token: secret,
    }
}

pub(crate) struct Tokens {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl Tokens {
    /// Each token for staff or a backend makes a person of its own.
    pub(crate) async fn make_token(
        &self,
        caller: &Caller,
        course: &str,
        role: Role,
        learner: Option<String>,
    ) -> ServiceResult<Token> {
        let course = caller.require(course, Permission::ManageTokens)?;
        check_name("course", &course)?;
        // An instructor needs a token to publish the course for the first time.
        if role != Role::Instructor {
            self.catalog.current_revision(caller, &course).await?;
        }
        if learner.is_some() != (role == Role::Learner) {
            return Err(ServiceError::invalid(
                "the field `learner` is needed for the role `learner`, and for no other",
            ));
        }
        learner.iter().try_for_each(|learner| check_name("learner", learner))?;
        let mut transaction = self.ledger.write().await?;
        let holders = match learner {
            Some(learner) => add_learners(&mut transaction, &course, &[learner.into()]).await?,
            None => vec![people::add_staff(&mut transaction, &course, stored_role(role)).await?],
        };
        let token = issue(&mut transaction, caller, &course, holders).await?.pop();
        transaction.commit().await?;
        Ok(token.expect("each holder gets a token"))
    }

    /// A token for each learner of a roster, all or none. `column` is its header, if that is not a usual one.
    pub(crate) async fn enrol(
        &self,
        caller: &Caller,
        course: &str,
        roster: &[u8],
        column: Option<&str>,
    ) -> ServiceResult<Vec<Token>> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let entries = tokio::task::block_in_place(|| read_roster(roster, column)).map_err(ServiceError::invalid)?;
        self.catalog.current_revision(caller, &course).await?;
        let learners = Vec::from_iter(entries.iter().map(|entry| LearnerId::from(&entry.learner)));
        let details =
            Vec::from_iter(entries.into_iter().map(|RosterEntry { name, section, .. }| Details { name, section }));
        let mut transaction = self.ledger.write().await?;
        let holders = add_learners(&mut transaction, &course, &learners).await?;
        let described = holders.iter().map(|holder| &holder.person).zip(&details);
        let described = Vec::from_iter(described.filter(|(_, details)| **details != Details::default()));
        people::describe(&mut transaction, &course, &described).await?;
        let tokens = issue(&mut transaction, caller, &course, holders).await?;
        transaction.commit().await?;
        Ok(tokens)
    }

    pub(crate) async fn tokens(
        &self,
        caller: &Caller,
        course: &str,
        learner: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Token>> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let mut connection = self.ledger.read().await?;
        let rows =
            tokens::list(&mut connection, &course, learner.map(Into::into), after.map(Into::into), limit).await?;
        if rows.is_empty() {
            self.catalog.course(&mut connection, caller, &course).await?;
        }
        Ok(rows.into_iter().map(|row| reply_for(row, None)).collect())
    }

    pub(crate) async fn revoke_token(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let mut transaction = self.ledger.write().await?;
        let Some(token) = tokens::find(&mut transaction, &course, &id.into()).await? else {
            return Err(ServiceError::not_found(format!("there is no token with the id `{}`", excerpt(id))));
        };
        match token.holder.learner {
            None => people::delete_staff(&mut transaction, &token.holder.person).await?,
            Some(learner) => {
                let key = LearnerKey { course: course.clone(), learner };
                people::lock_learners(&mut transaction, &[key.clone()].into()).await?;
                tokens::delete(&mut transaction, &token.id).await?;
                people::forget_unused(&mut transaction, [&key]).await?;
            }
        }
        caller.record(&mut transaction, &course, Action::RevokeToken.on(id)).await?;
        Ok(transaction.commit().await?)
    }
}

/// Adds those who are new, and gives all in the same order.
async fn add_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> ServiceResult<Vec<Member>> {
    let keys = learners.iter().map(|learner| LearnerKey { course: course.clone(), learner: learner.clone() }).collect();
    people::lock_learners(connection, &keys).await?;
    let found = people::find_learners(connection, course, learners).await?;
    let by_id: HashMap<_, _> = found.iter().map(|member| (member.learner.as_ref(), member)).collect();
    Ok(learners.iter().map(|learner| by_id[&Some(learner)].clone()).collect())
}

/// Stores a token for each holder, and the audit entry.
async fn issue(
    connection: &mut Connection,
    caller: &Caller,
    course: &CourseId,
    holders: Vec<Member>,
) -> ServiceResult<Vec<Token>> {
    let rows = Vec::from_iter(holders.into_iter().map(|holder| TokenRow { id: new_id(), holder }));
    let secrets = Vec::from_iter(rows.iter().map(|_| new_token()));
    let hashes = secrets.iter().map(|secret| ContentHash::of(secret.as_bytes()));
    tokens::insert(connection, &Vec::from_iter(rows.iter().zip(hashes))).await?;
    let (subject, learner) = match rows.as_slice() {
        [only] => (format!("{} token {}", only.holder.role.as_ref(), only.id), only.holder.learner.as_ref()),
        several => (format!("{} learner tokens", several.len()), None),
    };
    caller.record(connection, course, Action::MakeTokens.on(&subject).for_learner(learner)).await?;
    Ok(rows.into_iter().zip(secrets).map(|(row, secret)| reply_for(row, Some(secret))).collect())
}
