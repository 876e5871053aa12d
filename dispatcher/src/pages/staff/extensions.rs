//! The forms that grant an extension and take it back.

use axum::extract::{Request, State};
use gradefleet_api::{Extension, Problem};
use gradefleet_course::Course;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use maud::{Markup, html};

use super::after_change;
use crate::api::extract::Path;
use crate::pages::form::{Form, SMALL_FORM_BYTES};
use crate::pages::session::Visitor;
use crate::pages::widgets::{table, time};
use crate::pages::{App, Page, go_to, learner_link, link};
use crate::problem::ApiResult;
use crate::service::Permission;

const ROWS_SHOWN: usize = 500;

fn date_and_reason() -> Markup {
    html! {
        label { span { "Until (" span data-zone { "UTC" } ")" } input type="datetime-local" name="until" required; }
        label { "Reason" input name="comment"; }
        button { "Extend" }
    }
}

fn hidden_fields(visitor: &Visitor, learner: &str, assignment: &str) -> Markup {
    html! {
        (visitor.key_field())
        input type="hidden" name="learner" value=(learner);
        input type="hidden" name="assignment" value=(assignment);
    }
}

/// For the page of that learner, to which they lead back.
pub(super) fn forms_for(visitor: &Visitor, course: &str, learner: &str, assignment: &str, is_extended: bool) -> Markup {
    html! {
        details.spaced {
            summary { "Extension" }
            form.fields method="post" action=(link(course, &["extensions"])) {
                (hidden_fields(visitor, learner, assignment))
                input type="hidden" name="from" value="learner";
                (date_and_reason())
                @if is_extended { button.quiet name="end" value="true" formnovalidate { "Take back" } }
            }
        }
    }
}

pub(super) fn list(visitor: &Visitor, course: &Course, extensions: &[Extension]) -> Markup {
    let action = link(&course.id, &["extensions"]);
    let dated = Vec::from_iter(course.assignments.iter().filter(|it| it.schedule.due().is_some()));
    html! {
        section.card #extensions {
            h2 { "Extensions" }
            @if dated.is_empty() { p.hint { "No assignment has a deadline." } } @else {
                form.fields method="post" action=(action) {
                    (visitor.key_field())
                    label { "Learner" input name="learner" required; }
                    label { "Assignment" select name="assignment" { @for it in &dated { option value=(it.id) { (it.name) } } } }
                    (date_and_reason())
                }
            }
            @if !extensions.is_empty() {
                (table("Extensions", &["Learner", "Assignment", "Until", "#Action"], html! {
                    @for it in extensions.iter().take(ROWS_SHOWN) {
                        tr {
                            td { bdi { (it.learner) } } td { (it.part.as_ref().unwrap_or(&it.assignment)) } td { (time(it.deadline)) }
                            td.number {
                                form method="post" action=(action) {
                                    (hidden_fields(visitor, &it.learner, &it.assignment))
                                    button.quiet name="end" value="true" { "Take back" }
                                }
                            }
                        }
                    }
                }))
                @if extensions.len() > ROWS_SHOWN { p.hint { "These are the first " (ROWS_SHOWN) ". The API lists them all." } }
            }
        }
    }
}

/// The script adds the moment that the local time stands for. Without it, the form asks for UTC.
fn until(form: &Form) -> ApiResult<Timestamp> {
    let in_utc = || form.text("until").parse::<DateTime>().and_then(|it| TimeZone::UTC.to_timestamp(it));
    form.given("moment")
        .map_or_else(in_utc, |it| it.parse())
        .map_err(|_| Problem::invalid("give a date and a time, such as 2030-03-08T23:59"))
}

pub(crate) async fn change(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::AdjustMarks)?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let (learner, assignment) = (form.text("learner"), form.text("assignment"));
    let is_typed = form.given("from").is_none();
    let next = if is_typed { link(&course, &["people"]) } else { learner_link(&course, &learner) };
    if form.given("end").is_some() {
        services.extensions.end_extension(&visitor.caller, &course, &learner, &assignment).await?;
        return go_to(&next);
    }
    let learner = if is_typed { learner.trim().to_owned() } else { learner };
    let extension = Extension { learner, assignment, part: None, deadline: until(&form)? };
    let granted = services.extensions.extend(&visitor.caller, &course, extension, form.given("comment")).await?;
    after_change(&visitor, &course, "Extension granted", &granted.warnings, &next)
}
