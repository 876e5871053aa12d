//! What an assignment gives its learners: its statement, its handouts, its solution's variables and its project.

use std::sync::Arc;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use gradefleet_course::{
    Assignment, Bundle, CheckerForm, ContentHash, ExportOptions, MAX_COURSE_BYTES, Revision, Toolchain,
};
use gradefleet_ledger::{Ledger, revisions};
use gradefleet_syntax::{decode, excerpt};
use gradefleet_transport::{BlobStore, Pieces};
use moka::future::Cache;
use tokio::sync::Semaphore;

use crate::records::edition::Edition;
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::courses::files::{fetch_all, store_failed};
use crate::service::courses::project_zip::Project;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

const STATEMENT_CACHE_BYTES: u64 = 16 << 20;
/// The largest project fits, so that all who download it share one copy.
const PROJECT_CACHE_BYTES: u64 = MAX_COURSE_BYTES;
const PROJECT_KEPT_FOR: Duration = Duration::from_secs(600);
/// A longer statement is only offered as a file.
const MAX_SHOWN_BYTES: usize = 1 << 20;

pub(crate) struct Statement {
    /// Its text, if it is in Markdown.
    pub markdown: Option<String>,
    /// Each as `TYPE: NAME`.
    pub variables: Vec<String>,
}

#[derive(PartialEq, Eq, Hash)]
struct StatementKey {
    revision: ContentHash,
    assignment: String,
}

#[derive(PartialEq, Eq, Hash)]
struct ProjectKey {
    revision: ContentHash,
    assignment: String,
    url: String,
    toolchain: Toolchain,
}

/// A whole class asks for the same statement or project at once, and making either takes all of the course's files.
pub(crate) struct Materials {
    ledger: Ledger,
    catalog: Catalog,
    blobs: Arc<dyn BlobStore>,
    statements: Cache<StatementKey, Arc<Statement>>,
    projects: Cache<ProjectKey, Arc<Project>>,
    /// It bounds how many courses are in memory at once.
    turns: Semaphore,
}

impl Materials {
    pub(in crate::service) fn new(ledger: Ledger, catalog: Catalog, blobs: Arc<dyn BlobStore>) -> Self {
        let statement_bytes =
            |_: &_, statement: &Arc<Statement>| 1024 + statement.markdown.as_ref().map_or(0, String::len) as u32;
        let project_bytes =
            |_: &_, project: &Arc<Project>| u32::try_from(project.bytes_in_memory()).unwrap_or(u32::MAX);
        Self {
            ledger,
            catalog,
            blobs,
            statements: Cache::builder().max_capacity(STATEMENT_CACHE_BYTES).weigher(statement_bytes).build(),
            projects: Cache::builder()
                .max_capacity(PROJECT_CACHE_BYTES)
                .time_to_idle(PROJECT_KEPT_FOR)
                .weigher(project_bytes)
                .build(),
            turns: Semaphore::new(2),
        }
    }

    /// It has the whole revision, which says which files are secret.
    async fn with_bundle<T>(&self, view: &CourseView, make: impl FnOnce(&Bundle) -> T) -> ServiceResult<T> {
        let _turn = self.turns.acquire().await;
        let revision = Revision::clone(&view.edition.revision);
        let bundle = Bundle { files: fetch_all(&*self.blobs, &revision).await?, revision };
        Ok(tokio::task::block_in_place(|| make(&bundle)))
    }

    /// `assignment` must be one of `view.revision`.
    pub(crate) async fn statement(&self, view: &CourseView, assignment: &Assignment) -> ServiceResult<Arc<Statement>> {
        let make = self.with_bundle(view, |bundle| {
            let path = assignment.statement.as_ref().filter(|path| !path.to_lowercase().ends_with(".pdf"));
            let text = path.map(|path| &bundle.files[path]).filter(|content| content.len() <= MAX_SHOWN_BYTES);
            let variables = bundle.solution_variables(assignment).unwrap_or_default();
            Arc::new(Statement { markdown: text.map(|content| decode(content)), variables })
        });
        let key = StatementKey { revision: view.revision.id, assignment: assignment.id.clone() };
        self.statements.try_get_with(key, make).await.map_err(Arc::unwrap_or_clone)
    }

    /// What the workers had when they last inspected the current revision.
    pub(crate) async fn toolchain(&self, view: &CourseView) -> ServiceResult<Toolchain> {
        let Edition { course, state, .. } = &*view.edition;
        Ok(revisions::toolchain(&mut *self.ledger.read().await?, course, &state.revision).await?)
    }

    /// The statement or a handout, by its name.
    pub(crate) async fn handout(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        name: &str,
    ) -> ServiceResult<Pieces> {
        let view = self.catalog.view(caller, course).await?;
        let (_, assignment) = view.assignment_named(assignment)?;
        let (_, path) = assignment.files_for_learners().find(|(known, _)| *known == name).ok_or_else(|| {
            ServiceError::not_found(format!("`{}` has no handout `{}`", assignment.id, excerpt(name)))
        })?;
        let mut pieces = self.blobs.stream(view.revision.manifest.files[path]).await.map_err(store_failed)?;
        // A fault in a small file can then still be answered with its cause.
        let first = pieces.try_next().await.map_err(store_failed)?;
        Ok(stream::iter(first.map(Ok)).chain(pieces).boxed())
    }

    /// The checker goes out only if the course says so.
    pub(crate) async fn project(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        url: &str,
    ) -> ServiceResult<Pieces> {
        let view = self.catalog.view(caller, course).await?;
        let (_, assignment) = view.assignment_named(assignment)?;
        let toolchain = self.toolchain(&view).await?;
        let checker = assignment.export_checker.unwrap_or(CheckerForm::None);
        let options = ExportOptions { url, checker, with_marks: false, toolchain: &toolchain };
        let make = async {
            let export = |bundle: &Bundle| {
                bundle
                    .export(assignment, &options)
                    .map(|project| Project::new(&assignment.id, project.files, &bundle.revision.manifest))
            };
            let made = self.with_bundle(&view, export).await?;
            made.map(Arc::new).map_err(|fault| ServiceError::new(ErrorKind::Conflict, fault.to_string()))
        };
        let key = ProjectKey {
            revision: view.revision.id,
            assignment: assignment.id.clone(),
            url: url.to_owned(),
            toolchain: toolchain.clone(),
        };
        self.projects.try_get_with(key, make).await.map(|project| project.zipped(self.blobs.clone())).map_err(|error| {
            if error.kind != ErrorKind::Conflict {
                return Arc::unwrap_or_clone(error);
            }
            let is_staff = caller.may(course, Permission::SeeBehindTheScenes);
            let cause = if is_staff { &error.detail } else { "tell the course's staff" };
            ServiceError::new(ErrorKind::Conflict, format!("this project cannot be made: {cause}"))
        })
    }
}
