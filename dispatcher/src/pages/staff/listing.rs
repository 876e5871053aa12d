//! Submissions, filtered and newest first.

use axum::extract::State;
use gradefleet_api::Status;
use maud::html;
use serde::Deserialize;

use crate::api::extract::{Path, Query};
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{late, part_choice, percent, table, time, verdict};
use crate::pages::{App, Page, learner_link, link, show, with_query};
use crate::service::{Filter, Listed, Permission};

const PAGE: usize = 50;
const TROUBLES: [(&str, &str); 3] = [("", "All"), ("failed", "Not graded"), ("checker_error", "Checker errors")];

/// A form sends what was left blank as empty.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Search {
    part: String,
    learner: String,
    only: String,
    mistake: String,
    before: String,
}

pub(crate) async fn submissions(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(search): Query<Search>,
) -> Page {
    visitor.caller.require(&course, Permission::ReadStaffRecords)?;
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    let Search { part, learner, only, mistake, before } = &search;
    let filter = Filter {
        part: given(part),
        learner: given(learner),
        mistake: given(mistake),
        status: (only == "failed").then_some(Status::Failed),
        checker_errored: (only == "checker_error").then_some(true),
        verdict: None,
        withheld: Default::default(),
    };
    let found =
        services.submissions.submissions(&visitor.caller, &course, filter, given(before).as_deref(), PAGE + 1).await?;
    let revision = services.catalog.current_revision(&visitor.caller, &course).await?;
    let here = link(&course, &["submissions"]);
    show(Frame::in_course(&visitor, &course, "Submissions").around(html! {
        form.card.fields action=(here) {
            (part_choice(&revision.course, part))
            label { "Learner" input name="learner" value=(learner); }
            label { "Show" select name="only" { @for (value, words) in TROUBLES { option value=(value) selected[only == value] { (words) } } } }
            button { "Filter" }
        }
        section.card {
            @if !mistake.is_empty() { p { "With the mistake " code { (mistake) } } }
            @if found.is_empty() { p.hint { "There are none." } } @else {
                (table("Submissions", &["Handed in", "Learner", "Part", "Verdict", "#Score"], html! {
                    @for Listed { submission, checker_errored } in found.iter().take(PAGE) {
                        tr.alarm[submission.status == Status::Failed || *checker_errored] {
                            td { a href=(link(&course, &["submissions", &submission.id])) { (time(submission.submitted_at)) } (late(submission.late)) }
                            td { a href=(learner_link(&course, &submission.learner)) { bdi { (submission.learner) } } }
                            td { (submission.part) }
                            td {
                                @if submission.status == Status::Received { span.tag.plain { "handed in" } } @else { (verdict(submission.grade.as_ref().map(|grade| grade.verdict.as_str()))) }
                                @if *checker_errored { " " span.tag.alarm { "checker error" } }
                            }
                            td.number { (percent(submission.grade.as_ref().and_then(|grade| grade.score))) }
                        }
                    }
                }))
            }
            @if found.len() > PAGE {
                @let older = [("part", part), ("learner", learner), ("only", only), ("mistake", mistake), ("before", &found[PAGE - 1].submission.id)];
                p { a href=(with_query(&here, &older.map(|(key, value)| (key, value.as_str())))) { "Older" } }
            }
        }
    }))
}
