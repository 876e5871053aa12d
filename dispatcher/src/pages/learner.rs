//! A learner's pages: their assignments, and one part with its form and history.

use std::time::Duration;

use axum::extract::{Request, State};
use axum::response::IntoResponse;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{MAX_SUBMISSION_BYTES, Problem, SubmissionRequest};
use gradefleet_course::{ContentHash, PartKind, Sense, Verdict, pack_model};
use maud::{Markup, html};

use super::form::SMALL_FORM_BYTES;
use super::layout::Frame;
use super::session::Visitor;
use super::widgets::{self, deadline, late, number, percent, table, time, verdict};
use super::{App, Page, charts, go_to, link, part_link, show};
use crate::api::extract::Path;
use crate::service::{Handling, Progress, Services, Unsettled, timestamp};

/// Most solutions are graded by then, so their page need not wait.
const SHORT_WAIT: Duration = Duration::from_millis(300);
const HISTORY_SHOWN: usize = 500;

fn badges(progress: &Progress) -> Markup {
    html! { @for badge in &progress.badges { span.tag.badge { (badge) } " " } }
}

fn best(progress: &Progress) -> Markup {
    html! {
        strong.score { (percent(progress.score)) }
        @if let Some(state) = progress.unsettled { " " (verdict((state == Unsettled::Failed).then_some("grader_error"))) }
    }
}

pub(super) async fn home(services: &Services, visitor: &Visitor, course: &str) -> Page {
    let revision = services.catalog.current_revision(&visitor.caller, course).await?;
    let all = services.achievements.progress(&visitor.caller, &revision).await?;
    show(Frame::in_course(visitor, course, &revision.course.name).around(html! {
        p.lead { "Your best score before the deadline counts." }
        @for parts in all.chunk_by(|a, b| a.part.assignment.id == b.part.assignment.id) {
            @let assignment = parts[0].part.assignment;
            section.card {
                .spread {
                    h2 { (assignment.name) }
                    a href=(link(course, &["projects", &assignment.id])) { "Download the project" }
                }
                p.hint { (deadline(parts[0].deadline)) @if parts[0].deadline != assignment.deadline { ", with your extension" } }
                @for progress in parts {
                    .spread.row {
                        div { a.part href=(part_link(course, &progress.part.name())) { (progress.part.part.name) } div { (badges(progress)) } }
                        div { (best(progress)) }
                    }
                }
            }
        }
    }))
}

/// After a refusal it has that, and the text that was typed.
pub(super) async fn part(
    services: &Services,
    visitor: &Visitor,
    course: &str,
    name: &str,
    refused: Option<(&Problem, &str)>,
) -> Page {
    let revision = services.catalog.current_revision(&visitor.caller, course).await?;
    let part = revision.course.part(name).map_err(Problem::not_found)?;
    let all = services.achievements.progress(&visitor.caller, &revision).await?;
    let progress = all.iter().find(|it| it.part.name() == name).expect("there is progress on each part");
    let leaders = services.achievements.leaderboard(&visitor.caller, course, part).await?;
    let (what, hint) = match part.part.kind {
        PartKind::Solution => (
            "solution",
            format!("Values for {}, as dzn or JSON, or all that MiniZinc printed.", part.part.instances[0].name),
        ),
        PartKind::Model => (
            "model",
            format!(
                "Leave the data out. If it has several files, choose them all, or a zip of them. It gets {} s on each instance.",
                part.part.run.time_limit_ms as f64 / 1000.0
            ),
        ),
    };
    let takes_model = part.part.kind == PartKind::Model;
    let solvers: Vec<&str> = part.part.run.solver_choices().collect();
    show(Frame::in_course(visitor, course, &part.part.name).around(html! {
        p.lead { (part.assignment.name) " · " (deadline(progress.deadline)) }
        form.card method="post" enctype="multipart/form-data" {
            @if let Some((problem, _)) = refused { (widgets::problem(problem, false)) }
            (visitor.key_field())
            input type="hidden" name="once" value=(uuid::Uuid::now_v7());
            // A browser drops a first line break, which would shift every line's number.
            label { "Paste your " (what) textarea name="text" rows="7" spellcheck="false" autocapitalize="off" { "\n" (refused.map_or("", |it| it.1)) } }
            p.hint { (hint) }
            .spread {
                label { "Or choose a file" @if takes_model { ", or several" } input type="file" name="file" multiple[takes_model]; }
                @if takes_model && solvers.len() > 1 {
                    label {
                        "Solver"
                        select name="solver" {
                            option value="" { "As the model's comment says, or " (solvers[0]) }
                            @for solver in &solvers { option value=(solver) { (solver) } }
                        }
                    }
                }
                button { "Hand in" }
            }
        }
        @if !progress.attempts.is_empty() { (history(course, progress)) }
        (widgets::leaderboard(leaders.as_deref(), false))
    }))
}

fn history(course: &str, progress: &Progress) -> Markup {
    let numbered = || {
        progress
            .attempts
            .iter()
            .enumerate()
            .map(|(position, attempt)| (position + 1, attempt))
            .rev()
            .take(HISTORY_SHOWN)
    };
    let points: Vec<(usize, f64)> = numbered().filter_map(|(position, it)| Some((position, it.objective?))).collect();
    let headings = ["Attempt", "Verdict", "#Score", "#Objective"];
    html! {
        section.card #history {
            .spread { h2 { "Your attempts" } div { "Best " (best(progress)) } }
            p { (badges(progress)) }
            @if !points.is_empty() {
                (charts::objectives(&points, progress.attempts.len()))
                p.hint {
                    "The objective of each correct attempt" @if progress.part.part.instances.len() > 1 { ", summed over the instances" } "."
                    @match progress.part.assignment.sense { Sense::Minimize => " Lower is better.", Sense::Maximize => " Higher is better.", Sense::Satisfy => {} }
                }
            }
            (table("Your attempts", &headings[..if points.is_empty() { 3 } else { 4 }], html! {
                @for (position, attempt) in numbered() {
                    @let at = timestamp(attempt.submitted_at);
                    tr {
                        td { a href=(link(course, &["submissions", &attempt.id])) { (position) ". " (time(at)) } (late(progress.deadline.is_some_and(|it| at > it))) }
                        td { (verdict(attempt.verdict.map(Verdict::as_str))) }
                        td.number { (percent(attempt.score)) }
                        @if !points.is_empty() { td.number data-label=[attempt.objective.map(|_| "objective")] { (attempt.objective.map(number).unwrap_or_default()) } }
                    }
                }
            }))
        }
    }
}

pub(super) async fn hand_in(
    State(services): App,
    visitor: Visitor,
    Path((course, assignment, id)): Path<(String, String, String)>,
    request: Request,
) -> Page {
    let mut form = visitor.form(request, MAX_SUBMISSION_BYTES + SMALL_FORM_BYTES).await?;
    let (name, text) = (format!("{assignment}/{id}"), form.text("text"));
    let submit = async {
        let content = match (form.files.len(), text.trim().is_empty()) {
            (0, true) => return Err(Problem::invalid("paste your work, or choose a file")),
            (0, false) => text.clone().into_bytes(),
            (_, false) => return Err(Problem::invalid("there is both a text and a file; hand in one of them")),
            (1, true) => form.file()?,
            (_, true) => pack_model(&form.files).map_err(Problem::invalid)?,
        };
        let solver = form.given("solver");
        // A second click is the same submission. Going back and changing the text is another.
        let key = form
            .given("once")
            .map(|once| ContentHash::of_json(&(once, &name, ContentHash::of(&content), &solver)).to_string());
        let request = SubmissionRequest {
            part: name.clone(),
            solver,
            content_base64: Some(STANDARD.encode(content)),
            ..SubmissionRequest::default()
        };
        Ok(services
            .intake
            .submit(
                &visitor.caller,
                &course,
                request,
                Handling {
                    idempotency_key: key.as_deref(),
                    wait: SHORT_WAIT,
                    reply: None,
                    reservation: form.reservation.clone(),
                },
            )
            .await?)
    };
    match submit.await {
        Ok(submission) => go_to(&link(&course, &["submissions", &submission.id])),
        Err(problem) => {
            Ok((problem.status_code(), part(&services, &visitor, &course, &name, Some((&problem, &text))).await?)
                .into_response())
        }
    }
}
