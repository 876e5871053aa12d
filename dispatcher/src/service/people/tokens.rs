//! Making, listing and revoking tokens.

use std::collections::{HashMap, HashSet};

use gradefleet_api::{Person, Role, RosterLine, RosterPreview, Token, TokenRequest};
use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::{CourseId, LearnerId, LearnerKey, new_id, time_of};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::people::{self, Details, Member, Search};
use gradefleet_ledger::tokens::{self, TokenRow};
use gradefleet_ledger::{Connection, Ledger};
use gradefleet_syntax::excerpt;

use crate::roster::{RosterEntry, read_roster, warn_of_look_alikes};
use crate::service::access::{role_of, stored_role};
use crate::service::courses::catalog::Catalog;
use crate::service::fields::{check_name, timestamp};
use crate::service::people::audit::Action;
use crate::service::people::directory::{MAX_COMPARED, person_of};
use crate::service::{Caller, Permission, ServiceError, ServiceResult, new_token};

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
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Tokens {
    /// Each token for staff or a backend makes a person of its own.
    pub(crate) async fn make_token(
        &self,
        caller: &Caller,
        course: &str,
        TokenRequest { role, learner, name, login }: TokenRequest,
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
        name.iter().try_for_each(|name| check_name("name", name))?;
        login.iter().try_for_each(|login| check_name("login", login))?;
        if login.is_some() && !matches!(role, Role::Instructor | Role::Assistant) {
            return Err(ServiceError::invalid("the field `login` is only for an instructor or an assistant"));
        }
        let mut transaction = self.ledger.write().await?;
        let holders = match learner {
            Some(learner) => add_learners(&mut transaction, &course, &[learner.into()]).await?,
            None => vec![people::add_staff(&mut transaction, &course, stored_role(role)).await?],
        };
        if let Some(login) = &login {
            people::set_login(&mut transaction, &holders[0].person, login).await?;
        }
        if name.is_some() {
            people::describe(
                &mut transaction,
                &course,
                &[(&holders[0].person, &Details { name, ..Details::default() })],
            )
            .await?;
        }
        let token = issue(&mut transaction, caller, &course, holders).await?.pop();
        transaction.commit().await?;
        Ok(token.expect("each holder gets a token"))
    }

    /// A token for each learner of a roster, all or none. `column` is its header, if that is not a usual one.
    /// With `only_new`, those who have a token get no other, and only their details change.
    pub(crate) async fn enrol(
        &self,
        caller: &Caller,
        course: &str,
        roster: &[u8],
        column: Option<&str>,
        only_new: bool,
    ) -> ServiceResult<Vec<Token>> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let entries = tokio::task::block_in_place(|| read_roster(roster, column)).map_err(ServiceError::invalid)?;
        self.catalog.current_revision(caller, &course).await?;
        let learners = Vec::from_iter(entries.iter().map(|entry| LearnerId::from(&entry.learner)));
        let details = Vec::from_iter(entries.into_iter().map(|entry| entry.details));
        let mut transaction = self.ledger.write().await?;
        let mut holders = add_learners(&mut transaction, &course, &learners).await?;
        let described = holders.iter().map(|holder| &holder.person).zip(&details);
        let described = Vec::from_iter(described.filter(|(_, details)| **details != Details::default()));
        people::describe(&mut transaction, &course, &described).await?;
        if only_new {
            let with_token: HashSet<_> = tokens::holders(&mut transaction, &course).await?.into_iter().collect();
            holders.retain(|holder| !with_token.contains(&holder.person));
        }
        let tokens = issue(&mut transaction, caller, &course, holders).await?;
        transaction.commit().await?;
        Ok(tokens)
    }

    /// Stores nothing.
    pub(crate) async fn preview_roster(
        &self,
        caller: &Caller,
        course: &str,
        roster: &[u8],
        column: Option<&str>,
    ) -> ServiceResult<RosterPreview> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let entries = tokio::task::block_in_place(|| read_roster(roster, column)).map_err(ServiceError::invalid)?;
        self.catalog.current_revision(caller, &course).await?;
        let known =
            people::learner_ids(&mut *self.ledger.read().await?, &course, &LearnerId::default(), MAX_COMPARED).await?;
        let known: HashSet<&str> = known.iter().map(AsRef::as_ref).collect();
        let warnings = tokio::task::block_in_place(|| warn_of_look_alikes(&entries, &known));
        let line = |RosterEntry { learner, details: Details { name, number, section, .. } }| RosterLine {
            new: !known.contains(&*learner),
            learner,
            name,
            number,
            section,
        };
        Ok(RosterPreview { learners: entries.into_iter().map(line).collect(), warnings })
    }

    /// The holder gets a new token, and the old one ends with its sessions.
    pub(crate) async fn replace_token(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Token> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let mut transaction = self.ledger.write().await?;
        let old = tokens::find(&mut transaction, &course, &id.into()).await?.ok_or_else(|| unknown_token(id))?;
        add_learners(&mut transaction, &course, old.holder.learner.as_slice()).await?;
        tokens::delete(&mut transaction, &old.id).await?;
        // Whoever found the old one could have made this with it.
        tokens::delete_self_made(&mut transaction, &old.holder.person).await?;
        caller
            .record(&mut transaction, &course, Action::ReplaceToken.on(id).for_learner(old.holder.learner.as_ref()))
            .await?;
        let token = issue(&mut transaction, caller, &course, vec![old.holder]).await?.pop();
        transaction.commit().await?;
        Ok(token.expect("each holder gets a token"))
    }

    /// A token for the IDE and `submit`, which a learner makes for themselves. It ends the last one that they made.
    pub(crate) async fn make_own_token(&self, caller: &Caller, course: &str) -> ServiceResult<String> {
        let course = caller.require(course, Permission::ReadOwnProgress)?;
        let learner = caller.learner().ok_or_else(|| ServiceError::invalid("only a learner makes their own token"))?;
        let mut transaction = self.ledger.write().await?;
        let holder = add_learners(&mut transaction, &course, std::slice::from_ref(learner)).await?.remove(0);
        tokens::delete_self_made(&mut transaction, &holder.person).await?;
        let (row, secret) = (TokenRow { id: new_id(), holder }, new_token());
        tokens::insert(&mut transaction, &[(&row, ContentHash::of(secret.as_bytes()))]).await?;
        tokens::mark_self_made(&mut transaction, &row.id).await?;
        transaction.commit().await?;
        Ok(secret)
    }

    /// Everyone who is not a learner, each with their token unless they come from a platform.
    pub(crate) async fn staff(
        &self,
        caller: &Caller,
        course: &str,
        limit: usize,
    ) -> ServiceResult<Vec<(Person, Option<Token>)>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let connection = &mut *self.ledger.read().await?;
        let rows = tokens::of_staff(connection, &course, limit).await?;
        let found = people::staff(connection, &course, &Search::default(), &Default::default(), limit).await?;
        let with_token = |person: people::PersonRow| {
            let token = rows.iter().find(|row| row.holder.person == person.member.person);
            (person_of(person), token.map(|row| reply_for(row.clone(), None)))
        };
        Ok(found.into_iter().map(with_token).collect())
    }

    pub(crate) async fn tokens(
        &self,
        caller: &Caller,
        course: &str,
        learner: Option<&str>,
        after: Option<&str>,
        limit: usize,
    ) -> ServiceResult<Vec<Token>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let mut connection = self.ledger.read().await?;
        let rows =
            tokens::list(&mut connection, &course, learner.map(Into::into), after.map(Into::into), limit).await?;
        if rows.is_empty() {
            self.catalog.view_on(&mut connection, caller, &course).await?;
        }
        Ok(rows.into_iter().map(|row| reply_for(row, None)).collect())
    }

    pub(crate) async fn revoke_token(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        let course = caller.require(course, Permission::ManageTokens)?;
        let mut transaction = self.ledger.write().await?;
        let token = tokens::find(&mut transaction, &course, &id.into()).await?.ok_or_else(|| unknown_token(id))?;
        match token.holder.learner {
            None => people::delete_staff(&mut transaction, &token.holder.person).await?,
            Some(learner) => {
                let key = LearnerKey { course: course.clone(), learner };
                let mut locked = lock_learners(&mut transaction, &[key.clone()].into()).await?;
                tokens::delete(&mut locked, &token.id).await?;
                tokens::delete_self_made(&mut locked, &token.holder.person).await?;
                locked.may_forget(&key);
                locked.finish().await?;
            }
        }
        caller.record(&mut transaction, &course, Action::RevokeToken.on(id)).await?;
        Ok(transaction.commit().await?)
    }
}

fn unknown_token(id: &str) -> ServiceError {
    ServiceError::not_found(format!("there is no token with the id `{}`", excerpt(id)))
}

/// Adds those who are new, and gives all in the same order.
pub(in crate::service) async fn add_learners(
    connection: &mut Connection,
    course: &CourseId,
    learners: &[LearnerId],
) -> ServiceResult<Vec<Member>> {
    let keys = learners.iter().map(|learner| LearnerKey { course: course.clone(), learner: learner.clone() }).collect();
    // Each is about to get something for which they are kept.
    let locked = &mut lock_learners(connection, &keys).await?;
    let found = people::find_learners(locked, course, learners).await?;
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
