//! What staff see of their course on learning platforms: its rosters, and the marks that were sent or refused.

use axum::extract::{Request, State};
use gradefleet_api::Problem;
use gradefleet_course::Course;
use gradefleet_ledger::lti::scores::State as ScoreState;
use maud::{Markup, html};
use serde::Deserialize;

use super::{chosen_link_rule, link_rule_choice};
use crate::api::extract::{Path, Query};
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, number, table, time};
use crate::pages::{App, Page, go_to, learner_link, link, with_query};
use crate::service::platforms::lti::Connection;
use crate::service::{Permission, timestamp};

const PAGE: usize = 100;
const STATES: [(ScoreState, &str); 4] = [
    (ScoreState::Sent, "Sent"),
    (ScoreState::Waiting, "Waiting"),
    (ScoreState::Held, "Held back"),
    (ScoreState::Refused, "Refused"),
];

pub(super) async fn show(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    let connections = services.lti_connections.connections(&visitor.caller, &course).await?;
    let revision = services.catalog.current_revision(&visitor.caller, &course).await?;
    crate::pages::show(Frame::in_course(&visitor, &course, "Platforms").around(html! {
        @if connections.is_empty() {
            p.card { "No learning platform is connected. Once the admin has registered yours, add gradefleet as an external tool in your course there." }
        }
        @for connection in &connections { (card(&visitor, &revision.course, connection)) }
    }))
}

fn card(visitor: &Visitor, course: &Course, connection: &Connection) -> Markup {
    let context = &connection.context;
    let has_column = |id: &str| connection.line_items.iter().any(|(_, assignment)| assignment == id);
    let without_column = Vec::from_iter(
        course
            .assignments
            .iter()
            .filter(|assignment| !has_column(&assignment.id))
            .map(|assignment| assignment.name.as_str()),
    );
    html! {
        section.card {
            h2 { bdi { (context.title) } " on " bdi { (connection.platform_name) } }
            p.hint {
                "Learners: " (count(connection.learners)) ". "
                @match (&context.roster_url, context.roster_read_at) {
                    (None, _) => "The platform offers no roster, so learners are added when they first come.",
                    (_, None) => "The roster has not been read yet.",
                    (_, Some(at)) => { "The roster was read " (time(timestamp(at))) "." }
                }
            }
            @if let Some(error) = &context.roster_error { p.notice.warning { "The roster cannot be read: " bdi { (error) } } }
            @if !connection.line_items.is_empty() { (marks_table(course, connection)) }
            @if !without_column.is_empty() {
                p.hint { "No marks are sent for " (without_column.join(", ")) ". For each, add a graded link on the platform and open it once." }
            }
            @if visitor.caller.may(&course.id, Permission::ManagePlatforms) {
                form.fields method="post" {
                    (visitor.key_field())
                    input type="hidden" name="id" value=(context.id);
                    (link_rule_choice(context.link_rule))
                    button name="action" value="read" { "Save, and read the roster" }
                    button.quiet name="action" value="send" { "Send all marks again" }
                    button.quiet name="action" value="disconnect" { "Disconnect" }
                }
            }
        }
    }
}

fn marks_table(course: &Course, connection: &Connection) -> Markup {
    let rows = html! {
        @for (item, id) in &connection.line_items {
            tr {
                td.wide { @match course.assignment(id) {
                    Ok(assignment) => (assignment.name),
                    Err(_) => { bdi { (id) } " " span.tag.warning { "not in the course" } }
                } }
                @for (state, words) in STATES {
                    td.number data-label=(words) data-state=(state.as_ref()) {
                        @match connection.counts.iter().find(|(id, found, _)| *id == item.id && *found == state) {
                            Some((.., total)) => a href=(with_query(&link(&course.id, &["platforms", "scores"]), &[("item", &item.id), ("state", state.as_ref())])) { (count(*total)) },
                            None => "0",
                        }
                    }
                }
            }
        }
    };
    table(
        &format!("Marks for {}", connection.context.title),
        &["Assignment", "#Sent", "#Waiting", "#Held back", "#Refused"],
        rows,
    )
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Selection {
    item: String,
    state: String,
    after: String,
}

pub(super) async fn scores(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(selection): Query<Selection>,
) -> Page {
    let chosen = STATES.into_iter().find(|(state, _)| state.as_ref() == selection.state);
    let (state, title) =
        chosen.ok_or_else(|| Problem::invalid("`state` must be `sent`, `waiting`, `held` or `refused`"))?;
    let rows = services
        .lti_connections
        .scores(&visitor.caller, &course, &selection.item, state, &selection.after, PAGE + 1)
        .await?;
    let frame = Frame::in_course(&visitor, &course, title).under("Platforms", link(&course, &["platforms"]));
    crate::pages::show(frame.around(html! {
        section.card {
            @if state == ScoreState::Held { p.hint { "A mark is held back while its result is withheld, or some of its work has no score yet." } }
            (table("Marks", &["Learner", "#Last sent", "When", "Problem"], html! {
                @for row in rows.iter().take(PAGE) {
                    tr {
                        td { a href=(learner_link(&course, &row.learner)) { bdi { (row.name.as_deref().unwrap_or(&row.learner)) } } }
                        td.number { @if let Some((points, maximum)) = row.sent_points.zip(row.sent_maximum) { (number(points)) " of " (number(maximum)) } }
                        td { @if let Some(at) = row.sent_at { (time(timestamp(at))) } }
                        td { bdi { (row.error.as_deref().unwrap_or_default()) } }
                    }
                }
            }))
            @if rows.len() > PAGE {
                p { a href=(with_query("", &[("item", &selection.item), ("state", &selection.state), ("after", &rows[PAGE - 1].lti_user)])) { "More" } }
            }
        }
    }))
}

pub(super) async fn change(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    let (caller, connections) = (&visitor.caller, &services.lti_connections);
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let id = form.text("id");
    match form.text("action").as_str() {
        "read" => connections.set_link_rule(caller, &course, &id, chosen_link_rule(&form)?).await?,
        "send" => connections.send_all_again(caller, &course, &id).await?,
        "disconnect" => connections.disconnect(caller, &course, &id).await?,
        _ => return Err(Problem::invalid("`action` must be `read`, `send` or `disconnect`")),
    }
    go_to(&link(&course, &["platforms"]))
}
