//! Who changed what.

use axum::extract::State;
use gradefleet_api::AuditEntry;
use maud::html;
use serde::Deserialize;

use crate::api::extract::{Path, Query};
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{table, time};
use crate::pages::{App, Page, learner_link, with_query};

use super::people::MAX_STAFF;

const PAGE: usize = 100;

#[derive(Deserialize)]
pub(crate) struct Position {
    before: Option<String>,
}

pub(crate) async fn show(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Position { before }): Query<Position>,
) -> Page {
    let entries = services.audit.audit_log(&visitor.caller, &course, before.as_deref(), PAGE + 1).await?;
    let staff = services.tokens.staff(&visitor.caller, &course, MAX_STAFF).await?;
    let name = |entry: &AuditEntry| {
        let actor = staff.iter().find(|(person, _)| entry.person.as_ref() == Some(&person.id));
        actor.and_then(|(person, _)| person.name.as_ref())
    };
    crate::pages::show(Frame::in_course(&visitor, &course, "Audit log").around(html! {
        section.card {
            (table("Changes", &["When", "Who", "What", "Learner", "Comment"], html! {
                @for entry in entries.iter().take(PAGE) {
                    tr {
                        td { (time(entry.at)) }
                        td { (entry.role) @if let Some(name) = name(entry) { " " bdi { (name) } } }
                        td { (entry.action.replace('_', " ")) ": " bdi { (entry.subject) } }
                        td { @if let Some(learner) = &entry.learner { a href=(learner_link(&course, learner)) { bdi { (learner) } } } }
                        td.text { bdi { (entry.comment.as_deref().unwrap_or_default()) } }
                    }
                }
            }))
            @if entries.len() > PAGE { p { a href=(with_query("", &[("before", &entries[PAGE - 1].id)])) { "Older" } } }
        }
    }))
}
