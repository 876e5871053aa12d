//! Makes people of a platform's users, and lets them go when they leave its course.

use std::collections::BTreeSet;

use gradefleet_api::Role;
use gradefleet_course::ContentHash;
use gradefleet_ledger::ids::{LearnerId, LearnerKey, PersonId};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::lti::contexts::{self, ContextRow, LinkRule};
use gradefleet_ledger::lti::scores;
use gradefleet_ledger::lti::users::{self, UserRow};
use gradefleet_ledger::people::{self, Details};
use gradefleet_ledger::{Connection, Ledger, marks, sessions, tokens};

use super::launches::SESSION_LIFE;
use crate::remote::launch::User;
use crate::service::ServiceResult;
use crate::service::access::stored_role;
use crate::service::people::sessions::platform_stand_in;
use crate::service::people::tokens::add_learners;

const USERS_AT_ONCE: usize = 200;

/// A subject such as Moodle's `5` could be another learner's id, so it is never used as one.
fn own_id(issuer: &str, subject: &str) -> LearnerId {
    format!("lti-{}", &ContentHash::of_json(&(issuer, subject)).to_string()[..16]).into()
}

/// What the context's rule compares with the learners whom the course knows.
fn link_value(rule: LinkRule, user: &User) -> Option<&str> {
    match rule {
        LinkRule::Never => None,
        LinkRule::StudentNumber => user.student_number.as_deref(),
        LinkRule::Username => user.username.as_deref(),
        LinkRule::VerifiedEmail => user.verified_email.as_deref(),
    }
}

/// The one learner whom the rule finds, unless another of the platform's users is that learner already.
async fn linked_learner(
    connection: &mut Connection,
    context: &ContextRow,
    issuer: &str,
    user: &User,
) -> ServiceResult<Option<LearnerId>> {
    let Some(value) = link_value(context.link_rule, user) else { return Ok(None) };
    let number = (context.link_rule == LinkRule::StudentNumber).then_some(value);
    let found = people::learners_known_as(connection, &context.course, value, number).await?;
    let [learner] = found.as_slice() else { return Ok(None) };
    let key = LearnerKey { course: context.course.clone(), learner: learner.clone() };
    Ok((!users::is_taken(connection, &key, issuer, &user.subject).await?).then_some(key.learner))
}

/// A user keeps the learner that they are, unless that is one of their own with no marks and the rule now finds another.
async fn choose_learner(
    connection: &mut Connection,
    context: &ContextRow,
    issuer: &str,
    user: &User,
    known: Option<&UserRow>,
) -> ServiceResult<LearnerId> {
    let own = own_id(issuer, &user.subject);
    let current = match known {
        Some(row) => row.learner.clone(),
        None => users::known_learner(connection, &context.course, issuer, &user.subject).await?,
    };
    if let Some(linked) = current.filter(|learner| *learner != own) {
        return Ok(linked);
    }
    match linked_learner(connection, context, issuer, user).await? {
        Some(linked)
            if marks::of_learners(connection, &context.course, std::slice::from_ref(&own)).await?.is_empty() =>
        {
            Ok(linked)
        }
        _ => Ok(own),
    }
}

/// Gives the person that the user is, in the role that they have now.
pub(super) async fn enrol(
    connection: &mut Connection,
    context: &ContextRow,
    issuer: &str,
    user: &User,
) -> ServiceResult<PersonId> {
    let rows = users::find(connection, &context.id, &[&user.subject]).await?;
    let is_staff = user.role != Role::Learner;
    let row = |is_staff: bool| rows.iter().find(|row| row.is_staff == is_staff);
    let known = row(is_staff);
    let mut is_named_by_roster = false;
    let person = if is_staff {
        let person = match known {
            Some(row) => row.person.clone(),
            None => people::add_staff(connection, &context.course, stored_role(user.role)).await?.person,
        };
        people::set_role(connection, &person, stored_role(user.role)).await?;
        person
    } else {
        if let Some(demoted) = row(true) {
            remove(connection, context, demoted).await?;
        }
        let learner = choose_learner(connection, context, issuer, user, known).await?;
        is_named_by_roster = learner != own_id(issuer, &user.subject);
        add_learners(connection, &context.course, &[learner]).await?.remove(0).person
    };
    if let Some(replaced) = known.filter(|row| row.person != person) {
        remove(connection, context, replaced).await?;
    }
    let id = users::save(connection, &context.id, &user.subject, is_staff, &person).await?;
    if !is_staff && known.is_none_or(|row| row.person != person) {
        scores::queue_user(connection, &id).await?;
    }
    if !is_named_by_roster {
        let details = Details {
            name: user.name.clone(),
            number: user.student_number.clone().filter(|_| !is_staff),
            ..Details::default()
        };
        people::describe(connection, &context.course, &[(&person, &details)]).await?;
    }
    Ok(person)
}

/// Adds the learners of one page of a roster. Staff are added when they first come.
///
/// Each change has a transaction of its own, since the roster's order is not the one in which learners must be locked.
pub(crate) async fn enrol_roster(
    ledger: &Ledger,
    context: &ContextRow,
    issuer: &str,
    roster: &[User],
) -> ServiceResult<()> {
    for chunk in roster.chunks(USERS_AT_ONCE) {
        let subjects = Vec::from_iter(chunk.iter().map(|user| user.subject.as_str()));
        let rows = users::find(&mut *ledger.read().await?, &context.id, &subjects).await?;
        for user in chunk.iter().filter(|user| may_change(context.link_rule, issuer, user, &rows)) {
            let mut transaction = ledger.write().await?;
            enrol(&mut transaction, context, issuer, user).await?;
            transaction.commit().await?;
        }
        let mut transaction = ledger.write().await?;
        for is_staff in [false, true] {
            let listed = chunk.iter().filter(|user| (user.role != Role::Learner) == is_staff);
            let subjects = Vec::from_iter(listed.map(|user| user.subject.as_str()));
            if !subjects.is_empty() {
                users::mark_listed(&mut transaction, &context.id, &subjects, is_staff).await?;
            }
        }
        transaction.commit().await?;
    }
    Ok(())
}

fn may_change(rule: LinkRule, issuer: &str, user: &User, rows: &[UserRow]) -> bool {
    let row = |is_staff: bool| rows.iter().find(|row| row.subject == user.subject && row.is_staff == is_staff);
    let can_link = link_value(rule, user).is_some();
    match row(false) {
        _ if row(true).is_some() => true,
        _ if user.role != Role::Learner => false,
        Some(known) => can_link && known.learner == Some(own_id(issuer, &user.subject)),
        // A roster may lack what the rule needs. The user's launch has it, and links them then.
        None => can_link || rule == LinkRule::Never,
    }
}

/// Signs the user out, and ends the token that they made. A learner's work stays.
async fn remove(connection: &mut Connection, context: &ContextRow, row: &UserRow) -> ServiceResult<()> {
    let Some(learner) = row.learner.clone() else { return Ok(people::delete_staff(connection, &row.person).await?) };
    let key = LearnerKey { course: context.course.clone(), learner };
    let mut locked = lock_learners(connection, &BTreeSet::from([key.clone()])).await?;
    let connection: &mut Connection = &mut locked;
    users::delete(connection, &row.id).await?;
    if !users::is_in_any_context(connection, &row.person).await? {
        sessions::delete_of_token(connection, platform_stand_in(&row.person)).await?;
        tokens::delete_self_made(connection, &row.person).await?;
    }
    locked.may_forget(&key);
    locked.finish().await?;
    Ok(())
}

/// Removes those whom no roster or launch has had since then.
pub(crate) async fn remove_unseen(ledger: &Ledger, context: &ContextRow, since: i64) -> ServiceResult<()> {
    loop {
        let grace_ms = SESSION_LIFE.as_millis() as i64;
        let gone =
            users::not_seen_since(&mut *ledger.read().await?, &context.id, since, grace_ms, USERS_AT_ONCE).await?;
        if gone.is_empty() {
            return Ok(());
        }
        for row in &gone {
            let mut transaction = ledger.write().await?;
            remove(&mut transaction, context, row).await?;
            transaction.commit().await?;
        }
    }
}

pub(super) async fn disconnect(ledger: &Ledger, context: &ContextRow) -> ServiceResult<()> {
    remove_unseen(ledger, context, i64::MAX).await?;
    let mut transaction = ledger.write().await?;
    contexts::delete(&mut transaction, &context.id).await?;
    Ok(transaction.commit().await?)
}
