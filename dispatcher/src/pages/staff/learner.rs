//! One learner's work, with the forms to extend a date and to set a mark.

use axum::extract::{Request, State};
use gradefleet_api::{OverrideRequest, Problem, Token};
use maud::{Markup, html};
use serde::Deserialize;

use super::{after_change, extensions, people};
use crate::api::extract::{Path, Query};
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::time;
use crate::pages::{App, Page, go_to, history, learner_link, link, marks};
use crate::service::{Permission, PersonCursor, Progress, Search};

const MAX_TOKENS: usize = 20;

/// An id is any text, and a browser would take `..` in a path for a step.
#[derive(Deserialize)]
pub(crate) struct Which {
    id: String,
}

pub(crate) async fn show(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Which { id }): Query<Which>,
) -> Page {
    let caller = &visitor.caller;
    let search = Search { learner: Some((&id).into()), ..Search::default() };
    let person = services.people.people(caller, &course, search, PersonCursor::default(), 1).await?.pop();
    let person = person.ok_or_else(|| Problem::not_found("the course has no learner with that id"))?;
    let view = services.catalog.view(caller, &course).await?;
    let all = services.achievements.progress(caller, &view, Some(&id)).await?;
    let tokens = services.tokens.tokens(caller, &course, Some(&id), None, MAX_TOKENS).await?;
    let frame = Frame::in_course(&visitor, &course, person.name.as_deref().unwrap_or(&id));
    crate::pages::show(frame.under("Gradebook", link(&course, &["gradebook"])).around(html! {
        p.lead {
            @for detail in [&person.learner, &person.number, &person.section].into_iter().flatten() { bdi { (detail) } " · " }
            strong { (marks::total(&all)) } " points"
        }
        @for parts in all.chunk_by(|a, b| a.part.assignment.id == b.part.assignment.id) {
            @let (assignment, schedule) = (parts[0].part.assignment, &parts[0].schedule);
            section.card {
                h2 { (assignment.name) }
                p.hint {
                    (marks::dates(schedule, false, view.now)) @if *schedule != assignment.schedule { " " span.tag.warning { "extended" } }
                    @if parts[0].is_withheld { " The learner cannot see the results yet." }
                }
                @if assignment.schedule.due().is_some() { (extensions::forms_for(&visitor, &course, &id, &assignment.id, *schedule != assignment.schedule)) }
                @for progress in parts { (work(&visitor, &course, &id, progress)) }
            }
        }
        @if caller.may(&course, Permission::ManageTokens) && !tokens.is_empty() { (token_list(&visitor, &course, &tokens)) }
    }))
}

fn work(visitor: &Visitor, course: &str, learner: &str, progress: &Progress) -> Markup {
    let name = progress.part.name();
    let is_overridden = progress.mark.as_ref().is_some_and(|mark| mark.overridden);
    html! {
        .row data-part=(name) {
            .spread { h3 { (progress.part.part.name) } div { (marks::standing(progress)) } }
            (marks::reasons(progress))
            @if progress.attempts.is_empty() { p.hint { "Nothing was handed in." } } @else {
                details open[progress.attempts.len() <= 5] {
                    summary { "Attempts: " (progress.attempts.len()) }
                    (history::attempts(course, progress, &format!("Attempts at {name}")))
                }
            }
            details {
                summary { "Set the mark for " (progress.part.part.name) }
                form.fields method="post" action=(link(course, &["overrides"])) {
                    (visitor.key_field())
                    input type="hidden" name="learner" value=(learner);
                    input type="hidden" name="part" value=(name);
                    label { "Mark in percent" input type="number" name="percent" min="0" max="100" step="any" required; }
                    label.grow { "Comment, which the learner sees" input name="comment" value=[&progress.override_comment]; }
                    button { "Set the mark" }
                    @if is_overridden { button.quiet name="end" value="true" formnovalidate { "Take back" } }
                }
            }
        }
    }
}

fn token_list(visitor: &Visitor, course: &str, tokens: &[Token]) -> Markup {
    html! {
        section.card {
            h2 { "Tokens" }
            p.hint { "Replacing a lost token ends it, and signs out whoever uses it." }
            @for token in tokens { .spread.row { span { "Made " (time(token.created_at)) } (people::token_buttons(visitor, course, token)) } }
        }
    }
}

pub(crate) async fn change_override(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::AdjustMarks)?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let (learner, part) = (form.text("learner"), form.text("part"));
    let next = learner_link(&course, &learner);
    if form.given("end").is_some() {
        services.overrides.end_override(&visitor.caller, &course, &part, &learner).await?;
        return go_to(&next);
    }
    let percent = form.given("percent").and_then(|text| text.parse().ok()).filter(|it| (0.0..=100.0).contains(it));
    let percent: f64 = percent.ok_or_else(|| Problem::invalid("give the mark as a number from 0 to 100"))?;
    let request = OverrideRequest { score: percent / 100.0, comment: form.given("comment") };
    let granted = services.overrides.set_override(&visitor.caller, &course, &part, &learner, request).await?;
    after_change(&visitor, &course, "Mark set", &granted.warnings, &next)
}
