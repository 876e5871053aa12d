//! A learner's front page: their assignments and marks.

use axum::extract::{Request, State};
use maud::html;

use super::form::SMALL_FORM_BYTES;
use super::layout::Frame;
use super::session::Visitor;
use super::{App, Page, link, marks, part_link, show};
use crate::api::extract::Path;
use crate::service::Services;

pub(super) async fn home(services: &Services, visitor: &Visitor, course: &str) -> Page {
    let view = services.catalog.view(&visitor.caller, course).await?;
    let all = services.achievements.progress(&visitor.caller, &view, None).await?;
    let mut assignments = Vec::from_iter(all.chunk_by(|a, b| a.part.assignment.id == b.part.assignment.id));
    let now = view.now;
    // What is due next, then what has no date, and then what is over.
    assignments.sort_by_key(|parts| {
        let schedule = &parts[0].schedule;
        schedule.next_date(now).unwrap_or(if schedule.due().is_none() { i64::MAX - 1 } else { i64::MAX })
    });
    show(Frame::in_course(visitor, course, &view.revision.course.name).around(html! {
        p.lead {
            @if all.is_empty() { "No assignment has opened yet." } @else {
                "Your total is " strong { (marks::total(&all)) } " points"
                @if all.iter().any(|it| it.is_withheld) { ", without the results that are withheld" } "."
            }
            @if view.is_archived() { " This course is archived." }
        }
        @for parts in assignments {
            @let assignment = parts[0].part.assignment;
            section.card #(assignment.id.clone() + "-parts") {
                .spread {
                    h2 { (assignment.name) }
                    @if assignment.has_project() { a href=(link(course, &["projects", &assignment.id])) { "Download the project" } }
                }
                p.hint { (marks::own_dates(&parts[0], now)) @if parts.iter().any(|progress| progress.is_withheld) { " " (marks::withheld_until(&assignment.schedule)) } }
                @for progress in parts {
                    .row {
                        .spread {
                            div { a.part href=(part_link(course, &progress.part.name())) { (progress.part.part.name) } div { (marks::badges(progress)) } }
                            div { (marks::standing(progress)) }
                        }
                        @if progress.schedule != parts[0].schedule { p.hint { (marks::own_dates(progress, now)) } }
                        (marks::reasons(progress))
                    }
                }
            }
        }
        form.spread method="post" action=(link(course, &["token"])) {
            (visitor.key_field())
            span.hint { "To hand work in from the MiniZinc IDE or the command line, you need a token." }
            button.quiet { "Get a token" }
        }
    }))
}

pub(super) async fn make_token(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.form(request, SMALL_FORM_BYTES).await?;
    let token = services.tokens.make_own_token(&visitor.caller, &course).await?;
    let login = visitor.caller.learner().map(|learner| &**learner).unwrap_or_default();
    show(Frame::in_course(&visitor, &course, "Your token").around(html! {
        section.card {
            p.notice.warning { "It is shown only this once. Keep it secret. Any token that you got here before has ended." }
            dl { dt { "Login" } dd { code { bdi { (login) } } } dt { "Token" } dd { code.token { (token) } } }
        }
    }))
}
