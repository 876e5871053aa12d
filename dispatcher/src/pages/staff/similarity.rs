//! The pairs of models that are alike, two of them side by side, and the outside models to compare with.

use std::collections::BTreeMap;

use axum::extract::{Request, State};
use gradefleet_api::{Problem, SimilarPair, Submission};
use gradefleet_course::PartRef;
use maud::{Markup, html};
use serde::Deserialize;

use crate::api::extract::{Path, Query};
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, table, time};
use crate::pages::{App, Page, go_to, learner_link, link, part_link, show, source, with_query};
use crate::problem::ApiResult;
use crate::service::{MAX_UPLOAD_BYTES, Permission, PersonCursor, Report, Search, Services, Side};

const PAGE: usize = 50;
const MAX_LISTED: usize = 200;
const CAUTION: &str = "This is evidence for a person to weigh, and no finding. Honest models can be alike, above all short ones \
    and those that follow a lecture. It changes no mark, and learners never see it.";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Selection {
    part: String,
    from: usize,
    /// For a pair: the first submission, or else the name of an outside model, and the second submission.
    a: String,
    outside: String,
    b: String,
}

fn list_link(course: &str, part: &str) -> String {
    with_query(&link(course, &["similarity"]), &[("part", part)])
}

fn frame<'a>(visitor: &'a Visitor, course: &'a str, part: PartRef<'a>, title: &'a str) -> Frame<'a> {
    Frame::in_course(visitor, course, title)
        .under_assignment(part.assignment)
        .under(&part.part.name, part_link(course, &part.name()))
}

/// A learner's name if the roster has one, and else their id, with a link to their page.
async fn learner(services: &Services, visitor: &Visitor, course: &str, id: &str) -> ApiResult<Markup> {
    let search = Search { learner: Some(id.into()), ..Search::default() };
    let after = PersonCursor { id: String::new(), learner: Some(String::new()) };
    let name =
        services.people.people(&visitor.caller, course, search, after, 1).await?.pop().and_then(|person| person.name);
    Ok(html! { a href=(learner_link(course, id)) { bdi { (name.as_deref().unwrap_or(id)) } } })
}

fn outside_model(name: &str) -> Markup {
    html! { bdi { (name) } " " span.tag.plain { "outside" } }
}

async fn row(
    services: &Services,
    visitor: &Visitor,
    course: &str,
    part: &str,
    pair: &SimilarPair,
) -> ApiResult<Markup> {
    let (first, key) = match &pair.a_submission {
        Some(id) => (learner(services, visitor, course, &pair.a).await?, ("a", id.as_str())),
        None => (outside_model(&pair.a), ("outside", pair.a.as_str())),
    };
    let second = learner(services, visitor, course, &pair.b).await?;
    let path = with_query(&link(course, &["similarity", "pair"]), &[("part", part), key, ("b", &pair.b_submission)]);
    Ok(
        html! { tr { td { (first) } td { (second) } td.number data-label="score" { (format!("{:.2}", pair.score)) } td { a href=(path) { "Compare" } } } },
    )
}

pub(crate) async fn list(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Selection { part, from, .. }): Query<Selection>,
) -> Page {
    let report = services.similarity.report(&visitor.caller, &course, &part).await?;
    let view = services.catalog.view(&visitor.caller, &course).await?;
    let found = view.find_part(&part)?;
    let outside = services.outside_models.names(&visitor.caller, &course, &found.assignment.id).await?;
    let mut rows = Vec::new();
    for pair in report.pairs.iter().skip(from).take(PAGE) {
        rows.push(row(&services, &visitor, &course, &part, pair).await?);
    }
    show(frame(&visitor, &course, found, "Similar models").around(html! {
        p.lead { (CAUTION) }
        section.card {
            p.hint { "Models compared: " (count(report.models as i64)) ". A score near 1 means that two share nearly all that is rare in the class." }
            @if rows.is_empty() { p { "Of the models that are long enough to tell, no two are alike." } } @else {
                (table("Pairs", &["Handed in first", "Handed in later", "#Score", "Models"], html! { @for row in &rows { (row) } }))
            }
            @if report.pairs.len().saturating_sub(from) > PAGE { p { a href=(with_query("", &[("part", &part), ("from", &(from + PAGE).to_string())])) { "More" } } }
            (left_out(&report))
        }
        (outside_models(&visitor, &course, found, &outside))
    }))
}

fn left_out(report: &Report) -> Markup {
    html! {
        @for (title, lines) in [("Too short to tell", &report.too_short), ("Cut or skipped", &report.notes)] {
            @if !lines.is_empty() {
                details { summary { (title) ": " (count(lines.len() as i64)) } ul { @for line in lines.iter().take(MAX_LISTED) { li { bdi { (line) } } } } }
            }
        }
    }
}

fn outside_models(visitor: &Visitor, course: &str, part: PartRef, names: &[String]) -> Markup {
    let mut uploads = BTreeMap::new();
    names.iter().filter_map(|name| name.split('/').next()).for_each(|upload| *uploads.entry(upload).or_insert(0) += 1);
    let may_change = visitor.caller.may(course, Permission::Publish);
    html! {
        form.card method="post" action=(link(course, &["outside-models"])) enctype="multipart/form-data" {
            h2 { "Outside models" }
            p.hint { "The class is also compared with these, such as last year's models or public ones. Each .mzn file in a zip counts as one." }
            (visitor.key_field())
            input type="hidden" name="part" value=(part.name());
            @if may_change { .fields.spaced { label { "Models or zips" input type="file" name="file" multiple required; } button { "Add" } } }
            @for (upload, models) in uploads.iter().take(MAX_LISTED) {
                .spread.row {
                    span { bdi { (upload) } @if *models > 1 { " " span.hint { (count(*models)) " models" } } }
                    @if may_change { button.quiet name="delete" value=(upload) formnovalidate { "Delete" } }
                }
            }
        }
    }
}

pub(crate) async fn change_outside_models(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::Publish)?;
    let mut form = visitor.form(request, MAX_UPLOAD_BYTES + SMALL_FORM_BYTES).await?;
    let (part, files) = (form.text("part"), std::mem::take(&mut form.files));
    let assignment = part.split('/').next().unwrap_or_default();
    match form.text("delete").as_str() {
        "" if files.is_empty() => return Err(Problem::invalid("choose a file")),
        "" => services.outside_models.add(&visitor.caller, &course, assignment, files).await?,
        name => services.outside_models.delete(&visitor.caller, &course, assignment, name).await?,
    }
    go_to(&list_link(&course, &part))
}

pub(crate) async fn pair(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Selection { part, a, outside, b, .. }): Query<Selection>,
) -> Page {
    let (caller, is_outside) = (&visitor.caller, !outside.is_empty());
    let sides = services
        .similarity
        .side_by_side(caller, &course, &part, [if is_outside { &outside } else { &a }, &b], is_outside)
        .await?;
    let view = services.catalog.view(caller, &course).await?;
    let found = view.find_part(&part)?;
    let mut authors = Vec::new();
    for id in [&a, &b].into_iter().skip(is_outside.into()) {
        let submission = services.submissions.submission(caller, &course, id).await?;
        authors.push((learner(&services, &visitor, &course, &submission.learner).await?, submission));
    }
    let is_first = |own: &Submission| authors.iter().any(|(_, other)| own.submitted_at < other.submitted_at);
    let heading = |(name, submission): &(Markup, Submission)| {
        html! {
            h2 { (name) @if is_first(submission) { " " span.tag.plain { "handed in first" } } }
            p.hint { a href=(link(&course, &["submissions", &submission.id])) { (time(submission.submitted_at)) } }
        }
    };
    let headings = is_outside
        .then(|| html! { h2 { (outside_model(&outside)) } p.hint { "Added by the staff" } })
        .into_iter()
        .chain(authors.iter().map(heading));
    show(frame(&visitor, &course, found, "Two models").under("Similar models", list_link(&course, &part)).around(html! {
        p.lead { (CAUTION) " A marked line has something that the other model has too, in whatever disguise. Look at both learners' earlier attempts as well." }
        .columns {
            @for (heading, Side { text, shared_lines }) in headings.zip(&sides) {
                section.card { (heading) (source::with_shared_lines(text.trim_end(), shared_lines)) }
            }
        }
    }))
}
