//! The grid of marks, and the downloads.

use axum::extract::State;
use gradefleet_api::Person;
use maud::{Markup, html};
use serde::Deserialize;

use crate::api::extract::{Path, Query};
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{number, part_choice};
use crate::pages::{App, Page, learner_link, link, marks, with_query};
use crate::service::Search;

const PAGE: usize = 100;

/// A form sends what was left blank as empty.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Filter {
    search: String,
    section: String,
    missing: String,
    after: String,
}

pub(crate) async fn show(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Filter { search: words, section, missing, after }): Query<Filter>,
) -> Page {
    let sections = services.people.sections(&visitor.caller, &course).await?;
    let view = services.catalog.view(&visitor.caller, &course).await?;
    let revision = &view.revision;
    let given = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    let search = Search { words: given(&words), learner: None, section: given(&section), missing: given(&missing) };
    let rows = services.gradebook.grid(&visitor.caller, &view, search, &after, PAGE + 1).await?;
    let most = revision.course.parts().fold(0.0, |sum, part| sum + part.part.weight);
    crate::pages::show(Frame::in_course(&visitor, &course, "Gradebook").around(html! {
        form.card.fields {
            label { "Name, id or number" input type="search" name="search" value=(words); }
            @if !sections.is_empty() {
                label { "Section" select name="section" { option value="" { "All" } @for it in &sections { option value=(it) selected[*it == section] { (it) } } } }
            }
            label { "Has not handed in"
                select name="missing" {
                    option value="" { "Show everyone" }
                    @for name in revision.course.parts().map(|part| part.name()) { option selected[name == missing] { (name) } }
                }
            }
            button { "Find" }
        }
        section.card {
            @if rows.is_empty() { p.hint { "There is no such learner." } } @else {
                .scroll role="region" aria-label="Marks" tabindex="0" {
                    table.grid {
                        thead { tr {
                            th scope="col" { "Learner" }
                            @for part in revision.course.parts() { th.number scope="col" title=(part.part.name) { (part.assignment.id) "/" wbr; (part.part.id) } }
                            th.number scope="col" { "Points of " (number(most)) }
                        } }
                        tbody { @for row in rows.iter().take(PAGE) { tr {
                            th scope="row" { (learner(&course, &row.person)) }
                            @for (part, mark) in revision.course.parts().zip(&row.marks) {
                                td.number {
                                    @match mark {
                                        Some(mark) if mark.overridden => { (marks::mark(Some(mark))) "*" }
                                        Some(_) if part.part.kind.is_marked_by_hand() => span.tag.plain { "not marked yet" },
                                        mark => (marks::mark(mark.as_ref())),
                                    }
                                }
                            }
                            td.number { strong { (row.points.map_or("–".to_owned(), |points| number(gradefleet_marking::rounded_within(points, most, 2)))) } }
                        } } }
                    }
                }
                p.hint { "The staff set the marks that have a *." }
            }
            @if rows.len() > PAGE {
                @let last = rows[PAGE - 1].person.learner.as_deref().unwrap_or_default();
                p { a href=(with_query("", &[("search", &words), ("section", &section), ("missing", &missing), ("after", last)])) { "More" } }
            }
        }
        (export_form(&course))
        form.card action=(link(&course, &["submissions.zip"])) {
            h2 { "Download the work" }
            .fields {
                (part_choice(&revision.course, ""))
                label { "Attempts" select name="which" { option value="counting" { "The one that counts" } option value="all" { "All" } } }
                button { "Download zip" }
            }
        }
    }))
}

pub(super) fn learner(course: &str, person: &Person) -> Markup {
    let id = person.learner.as_deref().unwrap_or_default();
    html! { a href=(learner_link(course, id)) { bdi { (person.name.as_deref().unwrap_or(id)) } } }
}

fn export_form(course: &str) -> Markup {
    html! {
        form.card action=(link(course, &["gradebook.csv"])) {
            h2 { "Export the marks" }
            .fields {
                label { "Layout" select name="layout" { option value="plain" { "Plain" } option value="canvas" { "For Canvas" } option value="moodle" { "For Moodle" } } }
                label { "Columns" select name="by" { option value="part" { "By part" } option value="assignment" { "By assignment" } } }
                label { "Score" select name="score" { option value="course" { "As the course says" } option value="best" { "The best" } option value="latest" { "The latest" } } }
                label.tick { input type="checkbox" name="points" value="true"; "In points" }
                label.tick { input type="checkbox" name="late" value="true"; "Count late work in full" }
                button { "Download CSV" }
            }
        }
    }
}
