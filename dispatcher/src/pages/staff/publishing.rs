//! Uploading a course, or some of its files, as a zip.

use std::time::Duration;

use axum::extract::{Request, State};
use gradefleet_api::PublicationStatus;
use gradefleet_course::MAX_COURSE_BYTES;
use maud::{Markup, html};

use crate::api::extract::Path;
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::{App, Page, go_to, link, show};
use crate::service::{Permission, ServiceError, Services};

const INSPECTION_WAIT: Duration = Duration::from_secs(5);

pub(super) fn upload_form(visitor: &Visitor, course: Option<&str>) -> Markup {
    html! {
        form.card #upload method="post" enctype="multipart/form-data" action=(course.map_or("/courses".to_owned(), |it| link(it, &[]))) {
            h2 { @if course.is_some() { "Publish a revision" } @else { "Register a course" } }
            p.hint {
                "A zip of the folder with " code { "course.toml" }
                @if course.is_some() { ", or of just the files to replace, such as a checker. Grades stay as they are until you regrade" } "."
            }
            (visitor.key_field())
            .spread { label { "Zip file" input type="file" name="file" accept=".zip" required; } button { "Upload" } }
        }
    }
}

async fn upload(services: &Services, visitor: &Visitor, course: Option<&str>, request: Request) -> Page {
    // Before the body, which may be large, is read.
    visitor.caller.require(course.unwrap_or_default(), Permission::Publish)?;
    let mut form = visitor.form(request, MAX_COURSE_BYTES as usize + SMALL_FORM_BYTES).await?;
    let zip = form.file()?;
    let publication = services.publishing.publish_zip(&visitor.caller, course, zip, INSPECTION_WAIT).await?;
    go_to(&link(&publication.course, &["revisions", &publication.revision]))
}

pub(crate) async fn register(State(services): App, visitor: Visitor, request: Request) -> Page {
    upload(&services, &visitor, None, request).await
}

pub(crate) async fn replace(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    upload(&services, &visitor, Some(&course), request).await
}

pub(crate) async fn revision(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
) -> Page {
    let publication = services.publishing.publication(&visitor.caller, &course, &id, Duration::ZERO).await?;
    let words = match publication.status {
        PublicationStatus::Refused => return Err(ServiceError::refused_course(publication.faults).into()),
        PublicationStatus::Inspecting => "is stored, and a worker is checking it.",
        PublicationStatus::Superseded => "was accepted, but a later one is current.",
        PublicationStatus::Current => "is current: new submissions are graded with it.",
    };
    let frame =
        Frame::in_course(&visitor, &course, &course).waiting(publication.status == PublicationStatus::Inspecting);
    show(frame.around(html! {
        section.card {
            p { "Revision " code { (format!("{id:.12}")) } " " (words) }
            @for warning in &publication.warnings { p.notice.warning { (warning) } }
            p { a href=(link(&course, &[])) { "Go to the course" } " · " a href=(link(&course, &["regrades"])) { "Regrade earlier work" } }
        }
    }))
}
