//! The roster, and extensions.

use axum::extract::{Request, State};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{Extension, Problem};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use maud::html;

use crate::api::extract::Path;
use crate::pages::form::{Form, SMALL_FORM_BYTES};
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, table, time};
use crate::pages::{App, Page, go_to, link};
use crate::problem::ApiResult;
use crate::roster::MAX_ROSTER_BYTES;
use crate::service::Permission;
use crate::spreadsheet::tokens_csv;

const ROWS_SHOWN: usize = 500;

pub(crate) async fn show(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let revision = services.catalog.current_revision(&visitor.caller, &course).await?;
    let extensions = services.extensions.extensions(&visitor.caller, &course).await?;
    let (action, dated) =
        (link(&course, &["extensions"]), || revision.course.assignments.iter().filter(|it| it.deadline.is_some()));
    crate::pages::show(Frame::in_course(&visitor, &course, "People").around(html! {
        form.card #roster method="post" enctype="multipart/form-data" action=(link(&course, &["roster"])) {
            h2 { "Roster" }
            p.hint { "Each learner in the file gets a new token. Tokens that they already have keep working." }
            (visitor.key_field())
            .fields {
                label { "CSV file" input type="file" name="file" required; }
                label { "Column" input name="column" placeholder="learner, email or id"; }
                button { "Make tokens" }
            }
        }
        section.card #extensions {
            h2 { "Extensions" }
            @if dated().next().is_none() { p.hint { "No assignment has a deadline." } } @else {
                form.fields method="post" action=(action) {
                    (visitor.key_field())
                    label { "Learner" input name="learner" required; }
                    label { "Assignment" select name="assignment" { @for it in dated() { option value=(it.id) { (it.name) } } } }
                    label { span { "Until (" span data-zone { "UTC" } ")" } input type="datetime-local" name="until" required; }
                    button { "Extend" }
                }
            }
            @if !extensions.is_empty() {
                (table("Extensions", &["Learner", "Assignment", "Until", "#Action"], html! {
                    @for it in extensions.iter().take(ROWS_SHOWN) {
                        tr {
                            td { bdi { (it.learner) } } td { (it.assignment) } td { (time(it.deadline)) }
                            td.number {
                                form method="post" action=(action) {
                                    (visitor.key_field())
                                    input type="hidden" name="learner" value=(it.learner);
                                    input type="hidden" name="assignment" value=(it.assignment);
                                    button.quiet name="end" value="true" { "Take back" }
                                }
                            }
                        }
                    }
                }))
                @if extensions.len() > ROWS_SHOWN { p.hint { "These are the first " (ROWS_SHOWN) ". The API lists them all." } }
            }
        }
    }))
}

pub(crate) async fn upload_roster(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let mut form = visitor.form(request, MAX_ROSTER_BYTES + SMALL_FORM_BYTES).await?;
    let tokens =
        services.tokens.enrol(&visitor.caller, &course, &form.file()?, form.given("column").as_deref()).await?;
    let file = format!("data:text/csv;base64,{}", STANDARD.encode(format!("\u{feff}{}", tokens_csv(&tokens))));
    crate::pages::show(Frame::in_course(&visitor, &course, "New tokens").around(html! {
        section.card {
            .notice.warning { p { "They are shown only this once. " a href=(file) download=(format!("{course}-tokens.csv")) { "Save all " (count(tokens.len() as i64)) " as CSV" } "." } }
            (table("Tokens", &["Learner", "Token"], html! {
                @for it in tokens.iter().take(ROWS_SHOWN) {
                    tr { td { bdi { (it.learner.as_deref().unwrap_or_default()) } } td { code.token { (it.token.as_deref().unwrap_or_default()) } } }
                }
            }))
        }
    }))
}

/// The script adds the moment that the local time stands for. Without it, the form asks for UTC.
fn until(form: &Form) -> ApiResult<Timestamp> {
    let in_utc = || form.text("until").parse::<DateTime>().and_then(|it| TimeZone::UTC.to_timestamp(it));
    form.given("moment")
        .map_or_else(in_utc, |it| it.parse())
        .map_err(|_| Problem::invalid("give a date and a time, such as 2030-03-08T23:59"))
}

pub(crate) async fn change_extension(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let (learner, assignment) = (form.text("learner"), form.text("assignment"));
    if form.given("end").is_some() {
        services.extensions.end_extension(&visitor.caller, &course, &learner, &assignment).await?;
    } else {
        let extension = Extension { learner: learner.trim().to_owned(), assignment, deadline: until(&form)? };
        let granted = services.extensions.extend(&visitor.caller, &course, extension, None).await?;
        if !granted.warnings.is_empty() {
            return crate::pages::show(Frame::in_course(&visitor, &course, "Extension granted").around(html! {
                section.card {
                    @for warning in &granted.warnings { p.notice.warning { (warning) } }
                    p { a href=(link(&course, &["people"])) { "Back to the extensions" } }
                }
            }));
        }
    }
    go_to(&link(&course, &["people"]))
}
