//! One submission, for its learner or for staff.

use axum::extract::{Request, State};
use gradefleet_api::{Grading, QueuedJob, Status, Submission, Withheld};
use gradefleet_course::{Grade, InstanceGrade};
use maud::{Markup, html};

use super::form::SMALL_FORM_BYTES;
use super::layout::Frame;
use super::session::Visitor;
use super::widgets::{late, number, percent, table, time, verdict};
use super::{App, Page, charts, go_to, learner_link, link, part_link, source, with_query};
use crate::api::extract::{Path, Query, Wait};
use crate::api::gradebook::attachment;
use crate::service::{Permission, file_ending};

/// Longer work is only offered as a file, since a form or a page would be slow with it.
const MAX_TEXT_BYTES: usize = 1 << 20;

pub(super) async fn show(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    Query(wait): Query<Wait>,
) -> Page {
    let caller = &visitor.caller;
    let is_staff = caller.may(&course, Permission::ReadStaffRecords);
    let submission = services.submissions.await_submission(caller, &course, &id, Withheld::Hide, wait.or(0.0)?).await?;
    let submission = services.places.with_place(caller, &course, submission).await;
    let content = services.submissions.submitted_file(caller, &course, &id).await?;
    let gradings = if is_staff { services.submissions.gradings(caller, &course, &id).await? } else { Vec::new() };
    let revision = services.catalog.current_revision(caller, &course).await?;
    let part = revision.course.part(&submission.part).ok();
    let whole = gradings.iter().find(|grading| grading.current).map(|grading| &grading.grade);
    let grade = whole.or(submission.grade.as_ref());
    let (title, is_queued) = (
        part.map(|part| format!("Attempt at {}", part.part.name)).unwrap_or_default(),
        submission.status == Status::Queued,
    );
    let is_manual = submission.status == Status::Received;
    let is_program = part.is_some_and(|part| part.part.kind.uses_language());
    let is_text = content.len() <= MAX_TEXT_BYTES && file_ending(None, &content) == "txt";
    let frame = match part {
        Some(part) => Frame::in_course(&visitor, &course, &title)
            .under_assignment(part.assignment)
            .under(&part.part.name, part_link(&course, &part.name())),
        None => Frame::in_course(&visitor, &course, &submission.part),
    };
    super::show(frame.waiting(is_queued).around(html! {
        p.lead {
            "Handed in " (time(submission.submitted_at))
            @if is_staff {
                " by " a href=(learner_link(&course, &submission.learner)) { bdi { (submission.learner) } }
            }
            @if let Some(solver) = &submission.solver { " for " (solver) }
            @if let Some(name) = &submission.file_name { " as " bdi { (name) } }
            @if let Some(language) = &submission.language { " in " (language) }
            (late(submission.late))
            @if is_staff && submission.withheld { " " span.tag.plain { "withheld from the learner" } }
            @if part.is_some() { " · " a href=(part_link(&course, &submission.part)) { @if is_staff { "The class on this part" } @else { "Try again" } } }
        }
        section.card #grade {
            @match grade {
                _ if submission.cancelled => p.text { (submission.receipt()) },
                Some(grade) => (show_grade(grade)),
                None if is_queued => p.result {
                    "It is stored. " @if let Some(place) = &submission.queue { (place.sentence()) " " }
                    "The grade will appear here."
                },
                None => p.text { (submission.receipt()) },
            }
        }
        @if let Some(told) = &submission.grade { @if told.instances != grade.map_or(&[][..], |grade| &grade.instances) {
            details.card #told { summary { "What the learner is told" } pre { (told.feedback) } }
        } }
        @if let Some(place) = submission.queue.as_ref().filter(|_| is_staff) { (jobs(&visitor, &place.jobs)) }
        @if !gradings.is_empty() { (staff_detail(&gradings)) }
        section.card {
            .spread {
                h2 { "What was handed in" }
                span {
                    @if is_text && !is_staff && part.is_some() {
                        a href={ (with_query(&part_link(&course, &submission.part), &[("from", &id)])) "#hand-in" } { "Edit and hand in again" } " · "
                    }
                    a href=(link(&course, &["submissions", &id, "file"])) { "Download" }
                }
            }
            @if is_program { (source::program(&content, grade)) } @else if !is_manual { (source::files(&content, grade)) } @else if is_text { pre { (gradefleet_syntax::decode(&content)) } }
        }
    }))
}

pub(super) async fn cancel(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    request: Request,
) -> Page {
    visitor.form(request, SMALL_FORM_BYTES).await?;
    services.steering.cancel(&visitor.caller, &course, &id).await?;
    go_to(&link(&course, &["submissions", &id]))
}

fn jobs(visitor: &Visitor, jobs: &[QueuedJob]) -> Markup {
    html! {
        form.card #jobs method="post" {
            h2 { "Its jobs" }
            (table("Jobs", &["Instance", "State", "#Failed tries", "Worker"], html! {
                @for job in jobs {
                    tr {
                        td { (job.instance.map_or("The checks without data".to_owned(), |number| number.to_string())) }
                        td { (job.state) }
                        td.number data-label="failed tries" { (job.tries) }
                        td { bdi { (job.worker.as_deref().unwrap_or_default()) } }
                    }
                }
            }))
            (visitor.key_field())
            .spread { span.hint { "Cancelled work gets no score, uses no attempt, and can be regraded." } button.quiet { "Cancel it" } }
        }
    }
}

pub(super) async fn file(State(services): App, visitor: Visitor, Path((course, id)): Path<(String, String)>) -> Page {
    let Submission { id, file_name, .. } = services.submissions.submission(&visitor.caller, &course, &id).await?;
    let content = services.submissions.submitted_file(&visitor.caller, &course, &id).await?;
    let own_ending = file_name.as_deref().and_then(|name| name.rsplit_once('.')).map(|(_, ending)| ending);
    let ending = own_ending
        .filter(|ending| ending.bytes().all(|byte| byte.is_ascii_alphanumeric()))
        .unwrap_or(file_ending(None, &content));
    Ok(attachment(&format!("{id}.{ending}"), "application/octet-stream", content))
}

fn show_grade(grade: &Grade) -> Markup {
    html! {
        p.result { strong.score { (percent(grade.score)) } (verdict(Some(grade.verdict.as_str()))) }
        @for instance in &grade.instances {
            .instance {
                .spread {
                    h2.minor { (instance.name) @if grade.instances.len() > 1 { " " (verdict(Some(instance.verdict.as_str()))) " " (percent(instance.score)) } }
                    span.hint { (measurements(instance)) }
                }
                pre { (instance.feedback) }
                @if let Some(curves) = &instance.curves { (charts::curves(curves)) }
            }
        }
    }
}

fn measurements(instance: &InstanceGrade) -> String {
    let objective = instance.objective.map(|objective| format!("objective {}", number(objective)));
    let solutions = instance.solutions.filter(|count| *count > 1).map(|count| format!("{count} solutions"));
    let usage = instance.usage.map(|it| format!("{:.2} s, {} MB", it.cpu_seconds, it.memory_bytes / 1_000_000));
    [objective, solutions, usage].into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

fn staff_detail(gradings: &[Grading]) -> Markup {
    html! {
        section.card #staff {
            h2 { "For staff only" }
            @for grading in gradings {
                .notice.alarm[grading.current && (grading.checker_error || grading.beats_optimum || grading.grade.score.is_none())] {
                    p {
                        (verdict(Some(grading.grade.verdict.as_str()))) " " (percent(grading.grade.score)) ", " (time(grading.graded_at))
                        ", by revision " code { (format!("{:.12}", grading.revision)) } @if grading.current { ". This grade stands." }
                    }
                    @if grading.checker_error { p { strong { "The checker stopped with an error, which counts as incorrect." } } }
                    @if grading.beats_optimum { p { strong { "Its objective is better than the optimum that the reference proved." } } }
                    @if let Some(detail) = &grading.staff_detail { pre { (detail) } }
                }
            }
        }
    }
}
