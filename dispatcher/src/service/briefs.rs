//! What an assignment asks for: its statement, its handouts and its solution's variables.

use std::sync::Arc;

use gradefleet_course::{Assignment, Bundle, ContentHash, Revision};
use gradefleet_syntax::{decode, excerpt};
use moka::sync::Cache;

use super::catalog::CourseView;
use super::publishing::{Publishing, store_failed};
use super::{Caller, ServiceError, ServiceResult};

const CACHE_BYTES: u64 = 16 << 20;
/// A longer statement is only offered as a file.
const MOST_SHOWN_BYTES: usize = 1 << 20;

pub(crate) struct Brief {
    /// The statement, if it is in Markdown.
    pub markdown: Option<String>,
    /// Each as `TYPE: NAME`.
    pub variables: Vec<String>,
}

/// A whole class asks for the same brief at once, and making it takes the course's files.
pub(super) struct Briefs {
    made: Cache<(ContentHash, String), Arc<Brief>>,
    making: tokio::sync::Mutex<()>,
}

impl Default for Briefs {
    fn default() -> Self {
        let weight = |_: &_, brief: &Arc<Brief>| 1024 + brief.markdown.as_ref().map_or(0, String::len) as u32;
        Self { made: Cache::builder().max_capacity(CACHE_BYTES).weigher(weight).build(), making: Default::default() }
    }
}

impl Publishing {
    /// `assignment` must be one of `view.revision`.
    pub(crate) async fn brief(&self, view: &CourseView, assignment: &Assignment) -> ServiceResult<Arc<Brief>> {
        let key = (view.whole.id, assignment.id.clone());
        if let Some(brief) = self.briefs.made.get(&key) {
            return Ok(brief);
        }
        let _turn = self.briefs.making.lock().await;
        if let Some(brief) = self.briefs.made.get(&key) {
            return Ok(brief);
        }
        let bundle = Bundle { files: self.files_of(&view.whole).await?, revision: Revision::clone(&view.whole) };
        let statement = assignment.statement.as_ref().filter(|path| !path.to_lowercase().ends_with(".pdf"));
        let text = statement.map(|path| &bundle.files[path]).filter(|content| content.len() <= MOST_SHOWN_BYTES);
        let variables = tokio::task::block_in_place(|| bundle.solution_variables(assignment)).unwrap_or_default();
        let brief = Arc::new(Brief { markdown: text.map(|content| decode(content)), variables });
        self.briefs.made.insert(key, brief.clone());
        Ok(brief)
    }

    /// The statement or a handout, by its name.
    pub(crate) async fn handout(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        name: &str,
    ) -> ServiceResult<Arc<[u8]>> {
        let revision = self.catalog.current_revision(caller, course).await?;
        let assignment = revision.course.assignment(assignment).map_err(ServiceError::not_found)?;
        let (_, path) = assignment.files_for_learners().find(|(known, _)| *known == name).ok_or_else(|| {
            ServiceError::not_found(format!("`{}` has no handout `{}`", assignment.id, excerpt(name)))
        })?;
        self.blobs.get(revision.manifest.files[path]).await.map_err(store_failed)
    }
}
