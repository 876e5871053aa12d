//! Uploading a course or some of its files, and what a worker finds in them.

use std::time::Duration;

use axum::extract::{Request, State};
use gradefleet_api::{Publication, PublicationStatus};
use gradefleet_course::{MAX_COURSE_BYTES, Revision};
use maud::{Markup, html};

use crate::api::extract::Path;
use crate::pages::form::{Form, SMALL_FORM_BYTES};
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::{App, Page, go_to, link, show};
use crate::service::{Permission, PublishOptions, ServiceError, Services};

pub(super) const INSPECTION_WAIT: Duration = Duration::from_secs(5);
const LARGE_FORM_BYTES: usize = MAX_COURSE_BYTES as usize + SMALL_FORM_BYTES;

fn verify_choice() -> Markup {
    html! { label.tick { input type="checkbox" name="verify"; "Verify it, and show me the report first" } }
}

fn options(form: &Form) -> PublishOptions {
    PublishOptions { wait: INSPECTION_WAIT, verify: form.given("verify").is_some() }
}

pub(super) fn go_to_revision(publication: &Publication) -> Page {
    go_to(&link(&publication.course, &["revisions", &publication.revision]))
}

pub(super) fn file_form(visitor: &Visitor, revision: &Revision) -> Markup {
    html! {
        form.card method="post" enctype="multipart/form-data" action=(link(&revision.course.id, &["files"])) {
            h2 { "Replace one file" }
            p.hint { "This publishes the current revision with that one change, so first make any verified revision current. Grades stay as they are until you regrade." }
            (visitor.key_field())
            .fields {
                label { "File of the course" select name="path" required { option value="" { "Choose one" } @for path in revision.manifest.files.keys() { option value=(path) { (path) } } } }
                label { "New file" input type="file" name="file" required; }
                (verify_choice())
                button { "Replace" }
            }
        }
    }
}

pub(crate) async fn replace_file(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::Publish)?;
    let mut form = visitor.form(request, LARGE_FORM_BYTES).await?;
    let (path, content) = (form.text("path"), form.file()?);
    go_to_revision(&services.editing.replace_file(&visitor.caller, &course, (&path, content), options(&form)).await?)
}

pub(crate) async fn make_current(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    request: Request,
) -> Page {
    visitor.form(request, SMALL_FORM_BYTES).await?;
    go_to_revision(&services.publishing.make_current(&visitor.caller, &course, &id).await?)
}

pub(super) fn upload_form(visitor: &Visitor, course: Option<&str>) -> Markup {
    html! {
        form.card #upload method="post" enctype="multipart/form-data" action=(course.map_or("/courses".to_owned(), |it| link(it, &[]))) {
            h2 { @if course.is_some() { "Publish a revision" } @else { "Register a course" } }
            p.hint {
                "A zip of the folder with " code { "course.toml" }
                @if course.is_some() { ", or of just the files to replace, such as a checker. Grades stay as they are until you regrade" } "."
            }
            (visitor.key_field())
            .spread { label { "Zip file" input type="file" name="file" accept=".zip" required; } (verify_choice()) button { "Upload" } }
        }
    }
}

async fn upload(services: &Services, visitor: &Visitor, course: Option<&str>, request: Request) -> Page {
    // Before the body, which may be large, is read.
    visitor.caller.require(course.unwrap_or_default(), Permission::Publish)?;
    let mut form = visitor.form(request, LARGE_FORM_BYTES).await?;
    let zip = form.file()?;
    go_to_revision(&services.editing.publish_zip(&visitor.caller, course, zip, options(&form)).await?)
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
        PublicationStatus::Held => "is verified, and not current yet. This is the report.",
        PublicationStatus::Superseded => "was accepted, but a later one is current.",
        PublicationStatus::Current => "is current: new submissions are graded with it.",
    };
    let frame =
        Frame::in_course(&visitor, &course, "Revision").waiting(publication.status == PublicationStatus::Inspecting);
    show(frame.around(html! {
        section.card {
            p { "Revision " code { (format!("{id:.12}")) } " " (words) }
            @for warning in &publication.warnings { p.notice.warning.text { (warning) } }
            @if publication.status == PublicationStatus::Held && visitor.caller.may(&course, Permission::Publish) {
                form method="post" { (visitor.key_field()) button { "Make it current" } }
            }
            p { a href=(link(&course, &[])) { "Go to the course" } " · " a href=(link(&course, &["regrades"])) { "Regrade earlier work" } }
        }
    }))
}
