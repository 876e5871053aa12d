//! The admin's list of courses, and a course's front page.

use maud::{Markup, html};

use super::publishing::upload_form;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, deadline, percent, table};
use crate::pages::{Page, link, part_link, show, with_query};
use crate::service::{Counts, ErrorKind, Services};

pub(crate) async fn courses(services: &Services, visitor: &Visitor) -> Page {
    let ids = services.catalog.course_ids(&visitor.caller).await?;
    show(Frame::new(Some(visitor), "Courses").around(html! {
        @if !ids.is_empty() { section.card { @for id in &ids { .row { a.part href=(link(id, &[])) { (id) } } } } }
        (upload_form(visitor, None))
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
    let counts = services.insights.counts(&visitor.caller, course).await?;
    let revision = match services.catalog.current_revision(&visitor.caller, course).await {
        Err(error) if error.kind == ErrorKind::NotFound => {
            let content = html! { p.lead { "This course is not published yet." } (upload_form(visitor, Some(course))) };
            return show(Frame::in_course(visitor, course, course).around(content));
        }
        other => other?,
    };
    show(Frame::in_course(visitor, course, &revision.course.name).around(html! {
        p.lead { "Revision " code { (revision.id.short()) } }
        @for assignment in &revision.course.assignments {
            section.card {
                .spread { h2 { (assignment.name) } a href=(link(course, &["projects", &assignment.id])) { "The learners' project" } }
                p.hint { (deadline(assignment.deadline)) }
                (table(&assignment.name, &["Part", "#Graded", "#Correct"], html! {
                    @for part in assignment.parts() {
                        @let (name, counts) = (part.name(), counts.get(&part.name()).copied().unwrap_or_default());
                        tr {
                            td.wide { a href=(part_link(course, &name)) { (part.part.name) } " " (trouble(course, &name, counts)) }
                            td.number { (count(counts.all)) }
                            td.number { (percent((counts.all > 0).then(|| counts.solved as f64 / counts.all as f64))) }
                        }
                    }
                }))
            }
        }
        form.card action=(link(course, &["gradebook.csv"])) {
            h2 { "Gradebook" }
            .fields {
                label { "Score" select name="score" { option value="best" { "The best" } option value="latest" { "The latest" } } }
                label.tick { input type="checkbox" name="late" value="true"; "Count late work" }
                button { "Download CSV" }
            }
        }
        (upload_form(visitor, Some(course)))
    }))
}
