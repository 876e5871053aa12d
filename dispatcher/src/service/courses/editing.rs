//! Publishing a course from a zip, or from its current files with some replaced.

use std::sync::Arc;

use gradefleet_api::Publication;
use gradefleet_course::{Bundle, CourseZip, Files};
use gradefleet_syntax::{excerpt, nearest};
use gradefleet_transport::BlobStore;

use crate::service::courses::catalog::Catalog;
use crate::service::courses::files::fetch_all;
use crate::service::courses::publishing::{PublishOptions, Publishing};
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

pub(crate) struct Editing {
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) blobs: Arc<dyn BlobStore>,
    pub(in crate::service) publishing: Publishing,
}

impl Editing {
    async fn current_files(&self, caller: &Caller, course: &str) -> ServiceResult<Files> {
        fetch_all(&*self.blobs, &*self.catalog.current_revision(caller, course).await?).await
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
            Some(course) => Some(self.current_files(caller, course).await?),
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
        let mut files = self.current_files(caller, course).await?;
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
        self.publishing.publish(caller, bundle, options).await
    }
}
