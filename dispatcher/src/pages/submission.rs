//! One submission, for its learner or for staff.

use std::time::Duration;

use axum::extract::State;
use gradefleet_api::Grading;
use gradefleet_course::{Grade, InstanceGrade, is_zip};
use maud::{Markup, html};

use super::layout::Frame;
use super::session::Visitor;
use super::widgets::{late, number, percent, time, verdict};
use super::{App, Page, link, part_link, source, with_query};
use crate::api::extract::{Path, Query, Wait};
use crate::api::gradebook::attachment;

pub(super) async fn show(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    Query(wait): Query<Wait>,
) -> Page {
    let (caller, is_staff) = (&visitor.caller, visitor.caller.learner().is_none());
    let submission = services.submissions.submission(caller, &course, &id, wait.or(0.0)?).await?;
    let content = services.submissions.submitted_file(caller, &course, &id).await?;
    let gradings = if is_staff { services.submissions.gradings(caller, &course, &id).await? } else { Vec::new() };
    let revision = services.catalog.current_revision(caller, &course).await?;
    let (part, grade) = (revision.course.part(&submission.part).ok(), submission.grade.as_ref());
    let title = part.map_or(&submission.part, |part| &part.part.name);
    super::show(Frame::in_course(&visitor, &course, title).waiting(grade.is_none()).around(html! {
        p.lead {
            "Handed in " (time(submission.submitted_at))
            @if is_staff {
                " by " a href=(with_query(&link(&course, &["submissions"]), &[("learner", &submission.learner)])) { bdi { (submission.learner) } }
            }
            @if let Some(solver) = &submission.solver { " for " (solver) }
            (late(submission.late))
            @if part.is_some() { " · " a href=(part_link(&course, &submission.part)) { @if is_staff { "The class on this part" } @else { "Try again" } } }
        }
        section.card #grade {
            @match grade {
                Some(grade) => (show_grade(grade)),
                None => p.result { (verdict(None)) " It is stored. The grade will appear here." },
            }
        }
        @if !gradings.is_empty() { (staff_detail(&gradings)) }
        section.card {
            .spread { h2 { "What was handed in" } a href=(link(&course, &["submissions", &id, "file"])) { "Download" } }
            (source::files(&content, grade))
        }
    }))
}

pub(super) async fn file(State(services): App, visitor: Visitor, Path((course, id)): Path<(String, String)>) -> Page {
    let id = services.submissions.submission(&visitor.caller, &course, &id, Duration::ZERO).await?.id;
    let content = services.submissions.submitted_file(&visitor.caller, &course, &id).await?;
    let ending = if is_zip(&content) { "zip" } else { "txt" };
    Ok(attachment(&format!("{id}.{ending}"), "application/octet-stream", content))
}

fn show_grade(grade: &Grade) -> Markup {
    html! {
        p.result { strong.score { (percent(grade.score)) } (verdict(Some(grade.verdict.as_str()))) }
        @for instance in &grade.instances {
            .instance {
                .spread {
                    h3 { (instance.name) @if grade.instances.len() > 1 { " " (verdict(Some(instance.verdict.as_str()))) " " (percent(instance.score)) } }
                    span.hint { (measurements(instance)) }
                }
                pre { (instance.feedback) }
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
                .notice.alarm[grading.current && (grading.checker_error || grading.grade.score.is_none())] {
                    p {
                        (verdict(Some(grading.grade.verdict.as_str()))) " " (percent(grading.grade.score)) ", " (time(grading.graded_at))
                        ", by revision " code { (format!("{:.12}", grading.revision)) } @if grading.current { ". This grade stands." }
                    }
                    @if grading.checker_error { p { strong { "The checker stopped with an error, which counts as incorrect." } } }
                    @if let Some(detail) = &grading.staff_detail { pre { (detail) } }
                }
            }
        }
    }
}
