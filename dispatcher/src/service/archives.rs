//! Zips: a course that comes in, and a learner's project that goes out.

use std::sync::Arc;

use axum::body::Bytes;
use futures::{StreamExt, TryStreamExt};
use gradefleet_api::Publication;
use gradefleet_course::{Bundle, CheckerForm, CourseZip, ExportOptions, Files, Revision, zip};
use gradefleet_syntax::{excerpt, nearest};
use moka::sync::Cache;

use super::catalog::CourseView;
use super::publishing::{PublishOptions, Publishing, store_failed};
use super::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

const FETCHES_AT_ONCE: usize = 8;
const PROJECT_CACHE_BYTES: u64 = 32 << 20;

/// A whole class asks for the same project at once, and making it takes all of the course's files.
pub(super) struct Projects {
    made: Cache<String, Bytes>,
    making: tokio::sync::Mutex<()>,
}

impl Default for Projects {
    fn default() -> Self {
        let weight = |_: &String, zip: &Bytes| u32::try_from(zip.len()).unwrap_or(u32::MAX);
        Self {
            made: Cache::builder().max_capacity(PROJECT_CACHE_BYTES).weigher(weight).build(),
            making: Default::default(),
        }
    }
}

impl Publishing {
    pub(super) async fn files_of(&self, revision: &Revision) -> ServiceResult<Files> {
        let fetches = futures::stream::iter(revision.manifest.files.clone())
            .map(|(path, hash)| async move { self.blobs.get(hash).await.map(|content| (path, content)) });
        fetches.boxed().buffer_unordered(FETCHES_AT_ONCE).try_collect().await.map_err(store_failed)
    }

    /// A zip with no `course.toml` replaces some files of `course`. With no `course`, the admin may publish any.
    pub(crate) async fn publish_zip(
        &self,
        caller: &Caller,
        course: Option<&str>,
        bytes: Vec<u8>,
        options: PublishOptions,
    ) -> ServiceResult<Publication> {
        caller.require(course.unwrap_or_default(), Permission::Publish)?;
        let archive = tokio::task::block_in_place(|| CourseZip::open(bytes)).map_err(ServiceError::refused_course)?;
        let current = match course.filter(|_| !archive.is_whole_course()) {
            Some(course) => Some(self.files_of(&*self.catalog.current_revision(caller, course).await?).await?),
            None => None,
        };
        let bundle = tokio::task::block_in_place(move || {
            current.map_or_else(|| archive.course(), |files| archive.laid_over(&files))
        });
        let bundle = bundle.map_err(ServiceError::refused_course)?;
        self.publish_as(caller, course, bundle, options).await
    }

    /// Publishes the current revision with one of its files replaced.
    pub(crate) async fn replace_file(
        &self,
        caller: &Caller,
        course: &str,
        (path, content): (&str, Vec<u8>),
        options: PublishOptions,
    ) -> ServiceResult<Publication> {
        caller.require(course, Permission::Publish)?;
        let mut files = self.files_of(&*self.catalog.current_revision(caller, course).await?).await?;
        let Some(file) = files.get_mut(path) else {
            let hint =
                nearest(path, files.keys().map(String::as_str)).map(|meant| format!("; did you mean `{meant}`?"));
            return Err(ServiceError::not_found(format!(
                "the course has no file `{}`{}",
                excerpt(path),
                hint.unwrap_or_default()
            )));
        };
        *file = content.into();
        let bundle = tokio::task::block_in_place(|| Bundle::from_files(files)).map_err(ServiceError::refused_course)?;
        self.publish_as(caller, Some(course), bundle, options).await
    }

    async fn publish_as(
        &self,
        caller: &Caller,
        course: Option<&str>,
        bundle: Bundle,
        options: PublishOptions,
    ) -> ServiceResult<Publication> {
        if let Some(course) = course.filter(|course| *course != bundle.course().id) {
            return Err(ServiceError::invalid(format!(
                "`course.toml` has the id `{}`, but this course is `{course}`",
                bundle.course().id
            )));
        }
        self.publish(caller, bundle, options).await
    }

    /// The checker goes out only if the course says so.
    pub(crate) async fn project(
        &self,
        caller: &Caller,
        course: &str,
        assignment: &str,
        url: &str,
    ) -> ServiceResult<Bytes> {
        // The whole revision says which files are secret.
        let CourseView { revision: shown, whole: revision, .. } = self.catalog.view(caller, course).await?;
        let assignment = shown.course.assignment(assignment).map_err(ServiceError::not_found)?;
        let key = format!("{} {} {url}", revision.id, assignment.id);
        let _turn = self.projects.making.lock().await;
        if let Some(made) = self.projects.made.get(&key) {
            return Ok(made);
        }
        let bundle =
            Bundle { files: self.files_of(&revision).await?, revision: Arc::unwrap_or_clone(revision.clone()) };
        let options =
            ExportOptions { url, checker: assignment.export_checker.unwrap_or(CheckerForm::None), with_marks: false };
        let made = tokio::task::block_in_place(|| {
            bundle.export(assignment, &options).map(|it| zip(&assignment.id, &it.files))
        });
        let made = Bytes::from(made.map_err(|fault| {
            // The cause can name hidden files.
            let cause =
                if caller.learner().is_some() { "tell the course's staff".to_owned() } else { fault.to_string() };
            ServiceError::new(ErrorKind::Conflict, format!("this project cannot be made: {cause}"))
        })?);
        self.projects.made.insert(key, made.clone());
        Ok(made)
    }
}
