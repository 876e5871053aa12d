//! What is done to a whole course: pausing, archiving, copying and deleting it.

use axum::extract::{Request, State};
use gradefleet_api::{CopyRequest, Problem};
use maud::html;

use super::publishing::{self, INSPECTION_WAIT};
use crate::api::extract::Path;
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::{App, Page, go_to, link};
use crate::service::Permission;

pub(crate) async fn show(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    visitor.caller.require(&course, Permission::Publish)?;
    let view = services.catalog.view(&visitor.caller, &course).await?;
    let (is_paused, is_fleet_paused) = services.fleet.pauses(&visitor.caller, &course).await?;
    crate::pages::show(Frame::in_course(&visitor, &course, "Settings").around(html! {
        (publishing::file_form(&visitor, &view.revision))
        @if visitor.caller.require_admin().is_ok() {
            form.card method="post" {
                h2 { "Copy for another term" }
                p.hint { "The copy has the files and the rules, and no people or work." }
                (visitor.key_field())
                .fields {
                    label { "New id" input name="id" required; }
                    label { "Days to move the dates by" input type="number" name="days" value="364" required; }
                    button name="action" value="copy" { "Copy" }
                }
            }
        }
        form.card method="post" {
            h2 { "Pause" }
            p.hint { "A paused course takes work, and grades it once it is resumed. You can publish meanwhile." }
            @if is_fleet_paused { p.notice.warning { "The whole fleet is paused, which only the admin can end." } }
            (visitor.key_field())
            @if is_paused { button name="action" value="resume" { "Resume grading" } } @else { button name="action" value="pause" { "Pause grading" } }
        }
        form.card method="post" {
            h2 { "Archive" }
            p.hint { "An archived course takes no work. Everyone can still read it." }
            (visitor.key_field())
            @if view.is_archived() { button name="action" value="unarchive" { "Take work again" } } @else { button name="action" value="archive" { "Archive" } }
        }
        form.card method="post" {
            h2 { "Delete" }
            p.hint { "This deletes the course's files, work, marks and people for good. Export the marks first." }
            (visitor.key_field())
            .fields { label { span { "Type " code { (course) } " to confirm" } input name="confirm" required autocomplete="off"; } button.danger name="action" value="delete" { "Delete for good" } }
        }
    }))
}

pub(crate) async fn change(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    let caller = &visitor.caller;
    caller.require(&course, Permission::Publish)?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    match form.text("action").as_str() {
        action @ ("archive" | "unarchive") => {
            services.lifecycle.set_archived(caller, &course, action == "archive").await?;
            go_to(&link(&course, &[]))
        }
        action @ ("pause" | "resume") => {
            services.steering.pause_course(caller, &course, action == "pause").await?;
            go_to(&link(&course, &[]))
        }
        "copy" => {
            let days = form.text("days").trim().parse().map_err(|_| Problem::invalid("give a whole number of days"))?;
            let request = CopyRequest { id: form.given("id").unwrap_or_default(), days };
            publishing::go_to_revision(&services.lifecycle.copy(caller, &course, request, INSPECTION_WAIT).await?)
        }
        "delete" => {
            services.lifecycle.delete_course(caller, &course, form.text("confirm").trim()).await?;
            go_to("/")
        }
        _ => Err(Problem::invalid("`action` must be `pause`, `resume`, `archive`, `unarchive`, `copy` or `delete`")),
    }
}
