//! Staged regrades.

use axum::extract::{Request, State};
use gradefleet_api::{Problem, RegradeRequest, RegradeStatus};
use maud::{Markup, html};
use serde::Deserialize;

use crate::api::extract::{Path, Query};
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, part_choice, percent, table, time, verdict};
use crate::pages::{App, Page, go_to, link, with_query};
use crate::service::{Permission, start_of_regrade};

const PAGE: usize = 100;

fn started(id: &str) -> Markup {
    time(start_of_regrade(id))
}

pub(crate) async fn list(State(services): App, visitor: Visitor, Path(course): Path<String>) -> Page {
    let regrades = services.regrades.regrade_headings(&visitor.caller, &course).await?;
    let revision = services.catalog.current_revision(&visitor.caller, &course).await?;
    crate::pages::show(Frame::in_course(&visitor, &course, "Regrades").around(html! {
        @if visitor.caller.may(&course, Permission::Regrade) {
            form.card method="post" {
                h2 { "Grade again with the current revision" }
                p.hint { "You see what would change first. Learners see nothing until you apply it." }
                (visitor.key_field())
                .fields {
                    (part_choice(&revision.course, ""))
                    label { "Learner" input name="learner" placeholder="Everyone"; }
                    label.tick { input type="checkbox" name="trouble"; "Only those not graded, or with a checker error" }
                    label.tick { input type="checkbox" name="rerun"; "Solve models again" }
                    button { "Start" }
                }
            }
        } @else if regrades.is_empty() { p.card { "There has been no regrade." } }
        @if !regrades.is_empty() {
            section.card {
                (table("Regrades", &["Started", "Revision", "Status"], html! {
                    @for it in &regrades {
                        tr { td { a href=(link(&course, &["regrades", &it.id])) { (started(&it.id)) } } td { code { (format!("{:.12}", it.revision)) } } td { (it.stage) } }
                    }
                }))
            }
        }
    }))
}

pub(crate) async fn start(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let trouble = form.given("trouble").is_some();
    let request = RegradeRequest {
        part: form.given("part"),
        learner: form.given("learner"),
        revision: None,
        rerun: form.given("rerun").is_some(),
        failed: trouble,
        checker_error: trouble,
    };
    let regrade = services.regrades.start_regrade(&visitor.caller, &course, request).await?;
    go_to(&link(&course, &["regrades", &regrade.id]))
}

#[derive(Deserialize)]
pub(crate) struct Position {
    after: Option<String>,
}

pub(crate) async fn show(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    Query(Position { after }): Query<Position>,
) -> Page {
    let regrade = services.regrades.regrade(&visitor.caller, &course, &id).await?;
    let changes = match regrade.changed {
        0 => Vec::new(),
        _ => services.regrades.regrade_changes(&visitor.caller, &course, &id, after.as_deref(), PAGE + 1).await?,
    };
    let may_decide = visitor.caller.may(&course, Permission::Regrade);
    let is_running = regrade.status == RegradeStatus::Running;
    crate::pages::show(Frame::in_course(&visitor, &course, "Regrade").under("Regrades", link(&course, &["regrades"])).waiting(is_running).around(html! {
        p.lead { "Started " (started(&id)) ", with revision " code { (format!("{:.12}", regrade.revision)) } }
        form.card method="post" {
            (visitor.key_field())
            p {
                @match regrade.status {
                    RegradeStatus::Running => progress value=(regrade.finished) max=(regrade.total) {},
                    RegradeStatus::Ready => span.tag.warning { "not applied yet" },
                    RegradeStatus::Applied => span.tag.good { "applied" },
                    RegradeStatus::Discarded => span.tag.plain { "discarded" },
                }
                " Graded again: " (count(regrade.finished)) " of " (count(regrade.total)) ". Changes: " (count(regrade.changed)) "."
                @if regrade.failed > 0 { " " span.tag.alarm { (count(regrade.failed)) " got no score, and keep their grade" } }
            }
            @if may_decide && regrade.status == RegradeStatus::Ready { button name="decision" value="apply" { "Apply" } " " }
            @if may_decide && (is_running || regrade.status == RegradeStatus::Ready) { button.quiet name="decision" value="discard" { "Discard" } }
        }
        @if !changes.is_empty() {
            section.card #changes {
                (table("Changes", &["Learner", "Part", "Before", "After"], html! {
                    @for it in changes.iter().take(PAGE) {
                        tr {
                            td { a href=(link(&course, &["submissions", &it.submission])) { bdi { (it.learner) } } }
                            td { (it.part) }
                            td data-label="before" { (verdict(Some(&it.old_verdict))) " " (percent(it.old_score)) }
                            td data-label="after" { (verdict(Some(&it.new_verdict))) " " (percent(it.new_score)) }
                        }
                    }
                }))
                @if changes.len() > PAGE { p { a href=(with_query("", &[("after", &changes[PAGE - 1].submission)])) { "More" } } }
            }
        }
    }))
}

pub(crate) async fn decide(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    request: Request,
) -> Page {
    let apply = match visitor.form(request, SMALL_FORM_BYTES).await?.text("decision").as_str() {
        "apply" => true,
        "discard" => false,
        _ => return Err(Problem::invalid("`decision` must be `apply` or `discard`")),
    };
    services.regrades.decide_regrade(&visitor.caller, &course, &id, apply).await?;
    go_to(&link(&course, &["regrades", &id]))
}
