//! A learner's page for one part: what it asks for, and the form to hand work in.

use std::time::Duration;

use axum::extract::{Request, State};
use axum::response::IntoResponse;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{MAX_SUBMISSION_BYTES, Problem, SubmissionRequest};
use gradefleet_course::{ContentHash, Part, Toolchain, pack_model};
use gradefleet_marking::Counts;
use maud::{Markup, html};

use super::form::SMALL_FORM_BYTES;
use super::layout::Frame;
use super::session::Visitor;
use super::widgets::{self, number};
use super::{App, Page, go_to, history, link, marks, show, statement};
use crate::api::extract::Path;
use crate::service::{Handling, Progress, Services, Statement};

/// Most solutions are graded by then, so their page need not wait.
const SHORT_WAIT: Duration = Duration::from_millis(300);

/// What the form starts with.
#[derive(Default)]
pub(super) struct Draft {
    pub text: String,
    pub language: Option<String>,
}

pub(super) async fn part(
    services: &Services,
    visitor: &Visitor,
    course: &str,
    name: &str,
    draft: &Draft,
    refusal: Option<&Problem>,
) -> Page {
    let view = services.catalog.view(&visitor.caller, course).await?;
    let part = view.find_part(name)?;
    let all = services.achievements.progress(&visitor.caller, &view, None).await?;
    let progress = all.iter().find(|it| it.part.name() == part.name()).expect("there is progress on each part");
    let leaders = services.achievements.leaderboard(&visitor.caller, &view, part).await?;
    let brief = services.materials.statement(&view, part.assignment).await?;
    let toolchain = services.materials.toolchain(&view).await?;
    let why_not = match () {
        () if view.is_archived() => Some("This course is archived, and takes no more work."),
        () if progress.schedule.has_closed(view.now) => Some("This assignment has closed."),
        () if progress.attempts_left == Some(0) => Some("You have used all your attempts."),
        () => None,
    };
    let frame = Frame::in_course(visitor, course, &part.part.name).under_assignment(part.assignment);
    show(frame.around(html! {
        p.lead { (marks::own_dates(progress, view.now)) @if progress.is_withheld { " " (marks::withheld_until(&progress.schedule)) } }
        (statement::show(course, part.assignment, &brief))
        (requirements(progress, &brief, &toolchain))
        @match why_not {
            // After a refusal the form stays, so that what was typed is not lost.
            Some(words) if refusal.is_none() => p.card { (words) },
            _ => (form(visitor, part.part, &toolchain, draft, refusal)),
        }
        (history::own(course, progress))
        (widgets::leaderboard(leaders.as_deref(), false))
    }))
}

fn requirements(progress: &Progress, brief: &Statement, toolchain: &Toolchain) -> Markup {
    let Part { kind, run, limits, weight, counts, .. } = progress.part.part;
    html! {
        section.card #requirements {
            h2 { "What to hand in" }
            dl {
                @if !brief.variables.is_empty() && !kind.is_marked_by_hand() {
                    dt { "Variables" } dd { @for variable in &brief.variables { div { code { (variable) } } } }
                }
                @if let Some(layout) = &progress.part.assignment.solution_text && !kind.uses_solver() && !kind.is_marked_by_hand() {
                    dt { "As plain text" }
                    dd {
                        @for (lines, line) in layout.explained() { div { (lines) ": " code { (line) } } }
                        p.hint { "Put spaces between the numbers. " code { "_" } " is any number, and " code { "*" } " marks a list." }
                    }
                }
                @if kind.uses_language() { (program_requirements(progress.part.part, toolchain)) }
                @if kind.uses_solver() {
                    dt { "Solver" } dd { (Vec::from_iter(run.solver_choices()).join(", ")) }
                    @if let Some(grader) = toolchain.minizinc_in_words() { dt { "The grader has" } dd { (grader) } }
                }
                @if kind.is_run() {
                    dt { "Limits" }
                    dd {
                        (run.time_limit_ms as f64 / 1000.0) " s" @if kind.uses_solver() && let Some(nodes) = run.node_limit { ", " (widgets::count(nodes.into())) " search nodes" }
                        " and " (run.memory_limit_bytes / 1_000_000) " MB on each instance"
                    }
                }
                dt { "Weight" } dd { (number(*weight)) }
                dt { "Attempts" }
                dd {
                    @match progress.attempts_left.zip(limits.attempts) { Some((left, all)) => { (left) " of " (all) " left" } None => "Any number" }
                    @if let Some(hourly) = limits.attempts_per_hour { ", and " (hourly) " an hour at most" } ". "
                    @match counts {
                        _ if kind.is_marked_by_hand() => "The staff mark it.",
                        Counts::Best => "The best one counts.",
                        Counts::Latest | Counts::LastSent => "The latest one counts.",
                    }
                }
            }
        }
    }
}

fn program_requirements(part: &Part, toolchain: &Toolchain) -> Markup {
    let has_text = part.instances.iter().all(|instance| instance.text_file().is_some());
    html! {
        dt { "Input" }
        dd {
            @if has_text { "The instance's text" } @else { "The instance as one JSON object" }
            ", on stdin and in the file that the first argument names."
        }
        dt { "Output" }
        dd {
            "A solution on stdout, with everything else on stderr. To keep a solution in case time runs out, print a line "
            code { "----------" } " after it, and flush. The last one counts."
        }
        @if !part.run.driver.is_empty() {
            dt { "Driver" }
            dd {
                "These files of the course are laid over yours: "
                (Vec::from_iter(part.run.driver.iter().filter_map(|path| path.rsplit('/').next())).join(", ")) ". "
                "One file of yours is saved as " code { "solver" } " with its ending, or in Java under its class's name."
            }
        }
        dt { "Languages" }
        dd {
            @for language in toolchain.languages_for(&part.run) {
                div { code { (language.name) } ": " (language.version) }
                @if !language.packages.is_empty() { details { summary { "Packages" } p.hint { (language.packages) } } }
            }
            @if toolchain.languages_for(&part.run).is_empty() { "None is installed yet." }
        }
    }
}

fn form(visitor: &Visitor, part: &Part, toolchain: &Toolchain, draft: &Draft, refusal: Option<&Problem>) -> Markup {
    let what = part.kind.noun();
    let hint = part.hint();
    let takes_several = part.kind.is_run();
    let languages = toolchain.languages_for(&part.run);
    let solvers = Vec::from_iter(part.run.solver_choices());
    let rows = draft.text.lines().count().clamp(7, 25);
    html! {
        form.card #hand-in method="post" enctype="multipart/form-data" {
            @if let Some(problem) = refusal { (widgets::problem(problem, false)) }
            (visitor.key_field())
            input type="hidden" name="once" value=(uuid::Uuid::now_v7());
            // A browser drops a first line break, which would shift every line's number.
            label { "Paste your " (what) textarea name="text" rows=(rows) spellcheck="false" autocapitalize="off" { "\n" (draft.text) } }
            p.hint { (hint) }
            .spread {
                label { "Or choose a file" @if takes_several { ", or several" } input type="file" name="file" multiple[takes_several]; }
                @if part.kind.uses_solver() && solvers.len() > 1 {
                    label {
                        "Solver"
                        select name="solver" {
                            option value="" { "As the model's comment says, or " (solvers[0]) }
                            @for solver in &solvers { option value=(solver) { (solver) } }
                        }
                    }
                }
                @if part.kind.uses_language() && languages.len() > 1 {
                    label {
                        "Language"
                        select name="language" {
                            option value="" { "By the file's ending" }
                            @for language in &languages {
                                option value=(language.name) selected[draft.language.as_ref() == Some(&language.name)] { (language.name) }
                            }
                        }
                    }
                }
                button { "Hand in" }
            }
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
    let name = format!("{assignment}/{id}");
    let draft = Draft { text: form.text("text"), language: form.given("language") };
    let submit = async {
        let Draft { text, language } = &draft;
        let file_name = if let [(name, _)] = &form.files[..] { Some(name.clone()) } else { None };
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
            .map(|once| ContentHash::of_json(&(once, &name, ContentHash::of(&content), &solver, language)).to_string());
        let request = SubmissionRequest {
            part: name.clone(),
            solver,
            language: language.clone(),
            file_name,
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
                    reservation: form.reservation.clone(),
                    ..Handling::default()
                },
            )
            .await?)
    };
    match submit.await {
        Ok(submission) => go_to(&link(&course, &["submissions", &submission.id])),
        Err(problem) => {
            Ok((problem.status_code(), part(&services, &visitor, &course, &name, &draft, Some(&problem)).await?)
                .into_response())
        }
    }
}
