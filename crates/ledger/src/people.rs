//! People, and their roles in courses. A person is kept only while they have a token, a submission, an override or
//! a place in a platform's course.

use std::collections::BTreeSet;

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{at_most, stored_as_text, without_nul};
use crate::ids::{CourseId, LearnerId, LearnerKey, PartId, PersonId, new_id};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::AsRefStr)]
#[strum(serialize_all = "snake_case")]
pub enum Role {
    Instructor,
    Assistant,
    Backend,
    Learner,
}

stored_as_text!(Role);

#[derive(Debug, Clone, PartialEq, Eq, sqlx::FromRow)]
pub struct Member {
    pub person: PersonId,
    pub course: CourseId,
    pub role: Role,
    /// Set for a learner.
    pub learner: Option<LearnerId>,
}

/// What a roster says of a learner.
#[derive(Debug, Clone, Default, PartialEq, Eq, sqlx::FromRow)]
pub struct Details {
    pub name: Option<String>,
    pub section: Option<String>,
    pub number: Option<String>,
    pub canvas_id: Option<String>,
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct PersonRow {
    #[sqlx(flatten)]
    pub member: Member,
    #[sqlx(flatten)]
    pub details: Details,
}

/// Gives those who are new.
pub(crate) async fn lock_or_add(
    connection: &mut Connection,
    learners: &BTreeSet<LearnerKey>,
) -> Result<Vec<LearnerKey>> {
    let mut new_learners = Vec::new();
    for chunk in Vec::from_iter(learners).chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO members (person, course, role, learner) ");
        insert.push_values(chunk, |mut row, key| {
            row.push_bind(new_id::<PersonId>()).push_bind(&key.course).push("'learner'").push_bind(&key.learner);
        });
        // The update that never happens locks a row that is there, without writing it.
        insert.push(" ON CONFLICT (course, learner) DO UPDATE SET role = members.role WHERE 1 = 0");
        let added: Vec<Member> = insert.push(" RETURNING person, course, role, learner").fetch_all(connection).await?;
        if !added.is_empty() {
            let mut insert = Builder::new("INSERT INTO people (id) ");
            insert.push_values(&added, |mut row, member| _ = row.push_bind(&member.person)).execute(connection).await?;
        }
        let key = |member: Member| Some(LearnerKey { learner: member.learner?, course: member.course });
        new_learners.extend(added.into_iter().filter_map(key));
    }
    Ok(new_learners)
}

/// Deletes those of these learners who have nothing for which they are kept.
pub(crate) async fn forget_unused(connection: &mut Connection, learners: &BTreeSet<LearnerKey>) -> Result<()> {
    for chunk in Vec::from_iter(learners).chunks(ROWS_PER_STATEMENT) {
        let mut delete = Builder::new("DELETE FROM people WHERE id IN (SELECT m.person FROM (");
        delete.push_values(chunk, |mut row, key| _ = row.push_bind(&key.course).push_bind(&key.learner));
        delete.push(
            ") AS v JOIN members m ON m.course = v.column1 AND m.learner = v.column2
             WHERE NOT EXISTS (SELECT 1 FROM access_tokens t WHERE t.person = m.person)
                 AND NOT EXISTS (SELECT 1 FROM lti_users u WHERE u.person = m.person)
                 AND NOT EXISTS (SELECT 1 FROM overrides o WHERE o.course = m.course AND o.learner = m.learner)
                 AND NOT EXISTS (SELECT 1 FROM submissions s WHERE s.course = m.course AND s.learner = m.learner))",
        );
        delete.execute(connection).await?;
    }
    Ok(())
}

pub async fn add_staff(connection: &mut Connection, course: &CourseId, role: Role) -> Result<Member> {
    let person: PersonId = new_id();
    sqlx::query("INSERT INTO people (id) VALUES ($1)").bind(&person).execute(&mut *connection).await?;
    let insert = sqlx::query("INSERT INTO members (person, course, role) VALUES ($1, $2, $3)");
    insert.bind(&person).bind(course).bind(role).execute(connection).await?;
    Ok(Member { person, course: course.clone(), role, learner: None })
}

pub async fn set_role(connection: &mut Connection, person: &PersonId, role: Role) -> Result<()> {
    let update = sqlx::query("UPDATE members SET role = $1 WHERE person = $2 AND role <> $1");
    update.bind(role).bind(person).execute(connection).await.map(drop)
}

/// Sets the id by which an OIDC provider knows a member of staff.
pub async fn set_login(connection: &mut Connection, person: &PersonId, login: &str) -> Result<()> {
    sqlx::query("UPDATE members SET login = $1 WHERE person = $2")
        .bind(login)
        .bind(person)
        .execute(connection)
        .await
        .map(drop)
}

pub async fn find(connection: &mut Connection, person: &PersonId) -> Result<Option<PersonRow>> {
    Ok(Builder::new(SELECT_PEOPLE).push("m.person = ").push_bind(person).fetch_all(connection).await?.pop())
}

/// Up to two learners whose id is `id`, or whose number is `number`. It leaves out those that a platform has made.
pub async fn learners_known_as(
    connection: &mut Connection,
    course: &CourseId,
    id: &str,
    number: Option<&str>,
) -> Result<Vec<LearnerId>> {
    let select = sqlx::query_scalar(
        "SELECT learner FROM members WHERE course = $1 AND learner = $2 AND learner NOT LIKE 'lti-%'
         UNION SELECT learner FROM members WHERE course = $1 AND number = $3 AND learner NOT LIKE 'lti-%' LIMIT 2",
    );
    select.bind(course).bind(id).bind(number).fetch_all(connection).await
}

/// Their tokens and sessions go with them.
pub async fn delete_staff(connection: &mut Connection, person: &PersonId) -> Result<()> {
    sqlx::query("DELETE FROM people WHERE id = $1").bind(person).execute(connection).await.map(drop)
}

/// Those of these learners whom the course has.
pub async fn find_learners(connection: &mut Connection, course: &CourseId, ids: &[LearnerId]) -> Result<Vec<Member>> {
    let mut found = Vec::new();
    for chunk in ids.chunks(ROWS_PER_STATEMENT) {
        let mut select = Builder::new("SELECT person, course, role, learner FROM members WHERE course = ");
        found.extend(select.push_bind(course).push(" AND learner IN ").push_list(chunk).fetch_all(connection).await?);
    }
    Ok(found)
}

/// A detail that is not given stays as it was.
pub async fn describe(connection: &mut Connection, course: &CourseId, people: &[(&PersonId, &Details)]) -> Result<()> {
    for chunk in people.chunks(ROWS_PER_STATEMENT) {
        let mut names = Builder::new("UPDATE people SET name = v.column2, lower_name = v.column3 FROM (");
        names.push_values(chunk, |mut row, (person, details)| {
            let name = details.name.as_ref().map(without_nul);
            row.push_bind(person).push_bind(&name).push_bind(name.as_deref().map(str::to_lowercase));
        });
        names.push(") AS v WHERE id = v.column1 AND v.column2 IS NOT NULL").execute(connection).await?;
        let mut rest = Builder::new(
            "UPDATE members SET section = COALESCE(v.column2, section), number = COALESCE(v.column3, number),
                 canvas_id = COALESCE(v.column4, canvas_id) FROM (",
        );
        rest.push_values(chunk, |mut row, (person, details)| {
            row.push_bind(person);
            for detail in [&details.section, &details.number, &details.canvas_id] {
                row.push_bind(detail.as_ref().map(without_nul));
            }
        });
        rest.push(") AS v WHERE person = v.column1 AND course || '' = ").push_bind(course).execute(connection).await?;
    }
    Ok(())
}

/// The first `limit` learners whose ids come after `after`.
pub async fn learner_ids(
    connection: &mut Connection,
    course: &CourseId,
    after: &LearnerId,
    limit: usize,
) -> Result<Vec<LearnerId>> {
    let select =
        sqlx::query_scalar("SELECT learner FROM members WHERE course = $1 AND learner > $2 ORDER BY learner LIMIT $3");
    select.bind(course).bind(after).bind(at_most(limit)).fetch_all(connection).await
}

pub async fn count_learners(connection: &mut Connection, course: &CourseId) -> Result<i64> {
    sqlx::query_scalar("SELECT COUNT(learner) FROM members WHERE course = $1").bind(course).fetch_one(connection).await
}

/// Where a listing goes on from. It has the staff first, by their ids, and then the learners by theirs.
#[derive(Debug, Clone)]
pub enum After {
    Staff(PersonId),
    Learner(LearnerId),
}

/// Every condition that is given must hold.
#[derive(Debug, Clone, Default)]
pub struct Search {
    /// Each word is in the name, the id or the number, in either case.
    pub words: Option<String>,
    pub learner: Option<LearnerId>,
    pub section: Option<String>,
    /// Learners who have handed nothing in for this part.
    pub missing: Option<PartId>,
}

const MAX_SEARCH_WORDS: usize = 8;

const SELECT_PEOPLE: &str = "SELECT m.person, m.course, m.role, m.learner, p.name, m.section, m.number, m.canvas_id
    FROM members m JOIN people p ON p.id = m.person WHERE ";

fn select_people(course: &CourseId, search: &Search) -> Builder {
    let mut select = Builder::new(SELECT_PEOPLE);
    select.push("m.course = ");
    select.push_bind(course).push_if(" AND m.learner = ", search.learner.as_ref());
    select.push_if(" AND m.section = ", search.section.as_ref().map(without_nul));
    for word in search.words.iter().flat_map(|words| words.split_whitespace()).take(MAX_SEARCH_WORDS) {
        let escaped = without_nul(word.to_lowercase()).replace('!', "!!").replace('%', "!%").replace('_', "!_");
        let pattern = format!("%{escaped}%");
        // One pass over the names is five times faster than looking up each member's.
        select.push(" AND (LOWER(COALESCE(m.learner, '') || ' ' || COALESCE(m.number, '')) LIKE ").push_bind(&pattern);
        select.push(" ESCAPE '!' OR m.person IN (SELECT id FROM people WHERE lower_name LIKE ").push_bind(&pattern);
        select.push(" ESCAPE '!'))");
    }
    if let Some(part) = &search.missing {
        select.push(
            " AND m.learner IS NOT NULL AND NOT EXISTS (SELECT 1 FROM marks k WHERE k.course = m.course
                  AND k.learner = m.learner AND (k.overridden = 0 OR k.submission IS NOT NULL) AND k.part_id = ",
        );
        select.push_bind(part).push(")");
    }
    select
}

pub async fn staff(
    connection: &mut Connection,
    course: &CourseId,
    search: &Search,
    after: &PersonId,
    limit: usize,
) -> Result<Vec<PersonRow>> {
    let mut select = select_people(course, search);
    select.push(" AND m.learner IS NULL AND m.person > ").push_bind(after);
    select.push(" ORDER BY m.person LIMIT ").push_bind(at_most(limit)).fetch_all(connection).await
}

pub async fn list(
    connection: &mut Connection,
    course: &CourseId,
    search: &Search,
    after: &After,
    limit: usize,
) -> Result<Vec<PersonRow>> {
    let mut found = Vec::new();
    let after_learner = match after {
        After::Learner(learner) => learner,
        After::Staff(person) => {
            found = staff(connection, course, search, person, limit).await?;
            &LearnerId::default()
        }
    };
    let mut learners = select_people(course, search);
    learners.push(" AND m.learner > ").push_bind(after_learner);
    learners.push(" ORDER BY m.learner LIMIT ").push_bind(at_most(limit - found.len()));
    found.extend(learners.fetch_all(connection).await?);
    Ok(found)
}

pub async fn sections(connection: &mut Connection, course: &CourseId, limit: usize) -> Result<Vec<String>> {
    let select = sqlx::query_scalar(
        "SELECT DISTINCT section FROM members WHERE course = $1 AND section IS NOT NULL ORDER BY section LIMIT $2",
    );
    select.bind(course).bind(at_most(limit)).fetch_all(connection).await
}
