//! The admin's list of courses, and a course's front page.

use axum::extract::{Request, State};
use maud::{Markup, html};

use super::after_change;
use super::publishing::upload_form;
use crate::api::extract::Path;
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, table};
use crate::pages::{App, Page, link, marks, part_link, show, with_query};
use crate::service::{Counts, ErrorKind, Permission, Services};

pub(crate) async fn courses(services: &Services, visitor: &Visitor) -> Page {
    let ids = services.catalog.course_ids(&visitor.caller).await?;
    show(Frame::new(Some(visitor), "Courses").around(html! {
        @if !ids.is_empty() { section.card { @for id in &ids { .row { a.part href=(link(id, &[])) { (id) } } } } }
        (upload_form(visitor, None))
        p { a href="/fleet" { "Fleet" } " · " a href="/platforms" { "Learning platforms" } }
    }))
}

/// What needs the instructor, with links to those submissions.
pub(super) fn trouble(course: &str, part: &str, counts: Counts) -> Markup {
    let listing = |only| with_query(&link(course, &["submissions"]), &[("part", part), ("only", only)]);
    html! {
        @if counts.failed > 0 { a.tag.alarm href=(listing("failed")) { (count(counts.failed)) " not graded" } " " }
        @if counts.checker_errors > 0 { a.tag.alarm href=(listing("checker_error")) { (count(counts.checker_errors)) " with a checker error" } }
    }
}

pub(crate) async fn course(services: &Services, visitor: &Visitor, course: &str) -> Page {
    visitor.caller.require(course, Permission::ReadStaffRecords)?;
    let view = match services.catalog.view(&visitor.caller, course).await {
        Err(error) if error.kind == ErrorKind::NotFound => {
            let content = html! { p.lead { "This course is not published yet." } (upload_form(visitor, Some(course))) };
            return show(Frame::in_course(visitor, course, course).around(content));
        }
        other => other?,
    };
    let revision = &view.revision;
    let may = |permission| visitor.caller.may(course, permission);
    let counts = services.insights.counts(&visitor.caller, &view).await?;
    let reach = services.insights.reach(&visitor.caller, &view).await?;
    let (is_paused, is_fleet_paused) = services.fleet.pauses(&visitor.caller, course).await?;
    show(Frame::in_course(visitor, course, &revision.course.name).around(html! {
        p.lead { "Revision " code { (revision.id.short()) } @if view.is_archived() { " " span.tag.warning { "archived" } } }
        @if is_paused || is_fleet_paused { p.notice.warning { "Grading is paused" @if is_fleet_paused { " for the whole fleet" } ". Work is taken, and waits." } }
        @for assignment in &revision.course.assignments {
            section.card #(assignment.id.clone() + "-parts") {
                .spread { h2 { (assignment.name) } @if assignment.judge.is_some() { a href=(link(course, &["projects", &assignment.id])) { "The learners' project" } } }
                p.hint { (marks::dates(&assignment.schedule, false, view.now)) }
                @if view.withholds(assignment) {
                    form.spread method="post" action=(link(course, &["results", &assignment.id])) {
                        (visitor.key_field())
                        span.hint { (marks::withheld_until(&assignment.schedule)) }
                        @if may(Permission::ReleaseResults) {
                            .fields { label.tick { input type="checkbox" name="sure" required; "I know that it cannot be undone" } button.quiet { "Release the results" } }
                        }
                    }
                }
                (table(&assignment.name, &["Part", "#Learners", "#Solved by", "#Graded attempts"], html! {
                    @for part in assignment.parts() {
                        @let (name, counts) = (part.name(), counts.get(&part.name()).copied().unwrap_or_default());
                        @let (learners, solvers) = reach.get(&name).copied().unwrap_or_default();
                        tr {
                            td.wide { a href=(part_link(course, &name)) { (part.part.name) } " " (trouble(course, &name, counts)) }
                            td.number data-label="learners" { (count(learners)) }
                            @if part.part.kind.is_marked_by_hand() { td.number colspan="2" { "marked by the staff" } } @else {
                                td.number data-label="solved by" { (count(solvers)) }
                                td.number data-label="attempts" { (count(counts.all)) }
                            }
                        }
                    }
                }))
            }
        }
        @if may(Permission::Publish) { (upload_form(visitor, Some(course))) }
    }))
}

pub(crate) async fn release_results(
    State(services): App,
    visitor: Visitor,
    Path((course, assignment)): Path<(String, String)>,
    request: Request,
) -> Page {
    visitor.form(request, SMALL_FORM_BYTES).await?;
    let released = services.releases.release(&visitor.caller, &course, &assignment).await?;
    after_change(&visitor, &course, "Results released", &released.warnings, &link(&course, &[]))
}
