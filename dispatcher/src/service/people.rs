//! The people of a course.

use gradefleet_ledger::{Ledger, people};
use gradefleet_syntax::nearest;
use serde::Serialize;

use super::catalog::Catalog;
use super::{Caller, Role, ServiceResult};

/// A cursor starts with one of these, since staff are listed before learners.
const STAFF_CURSOR: &str = "staff ";
const LEARNER_CURSOR: &str = "learner ";
/// How many learners' ids are compared with one that is not known.
const MOST_COMPARED: usize = 200_000;

#[derive(Debug, Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct Person {
    /// A learner's id, or for anyone else the id of their token.
    pub id: String,
    pub role: Role,
    /// Set for a learner.
    pub learner: Option<String>,
    #[serde(skip)]
    pub cursor: String,
}

#[derive(Clone)]
pub(crate) struct People {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl People {
    /// Staff first, and then learners by id, starting after `cursor`.
    pub(crate) async fn people(
        &self,
        caller: &Caller,
        course: &str,
        cursor: &str,
        limit: usize,
    ) -> ServiceResult<Vec<Person>> {
        caller.require(course, &[Role::Instructor])?;
        self.catalog.current_revision(caller, course).await?;
        let connection = &mut *self.ledger.read().await?;
        let after_learner = cursor.strip_prefix(LEARNER_CURSOR);
        let mut found = Vec::new();
        if after_learner.is_none() {
            let after = cursor.strip_prefix(STAFF_CURSOR).unwrap_or_default();
            for row in people::staff(connection, course, after, limit).await? {
                let Ok(role) = row.role.parse() else { continue };
                found.push(Person { cursor: format!("{STAFF_CURSOR}{}", row.id), id: row.id, role, learner: None });
            }
        }
        for id in people::learners(connection, course, after_learner.unwrap_or_default(), limit - found.len()).await? {
            found.push(Person {
                cursor: format!("{LEARNER_CURSOR}{id}"),
                learner: Some(id.clone()),
                id,
                role: Role::Learner,
            });
        }
        Ok(found)
    }

    /// Ids are exact strings, so one that differs by a capital letter is somebody else's.
    pub(super) async fn warning_if_unknown(&self, course: &str, learner: &str) -> ServiceResult<Option<String>> {
        let mut connection = self.ledger.read().await?;
        if people::has_learner(&mut connection, course, learner).await? {
            return Ok(None);
        }
        let known = people::learners(&mut connection, course, "", MOST_COMPARED).await?;
        drop(connection);
        let meant = tokio::task::block_in_place(|| nearest(learner, known.iter().map(String::as_str)));
        let hint = meant.map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default();
        Ok(Some(format!("The course has no learner `{learner}`: nobody of that id has a token or a submission.{hint}")))
    }
}
