//! Uploading a roster: first its preview, and then the tokens.

use axum::extract::{Request, State};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gradefleet_api::{Problem, Token};
use maud::{Markup, html};

use crate::api::extract::Path;
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, table};
use crate::pages::{App, Page, link, show};
use crate::roster::MAX_ROSTER_BYTES;
use crate::service::Permission;
use crate::spreadsheet::tokens_csv;

const ROWS_SHOWN: usize = 500;

pub(super) fn form(visitor: &Visitor, course: &str) -> Markup {
    html! {
        form.card #roster method="post" enctype="multipart/form-data" action=(link(course, &["roster", "preview"])) {
            h2 { "Roster" }
            p.hint { "A CSV file with a row for each learner, such as Canvas or Moodle exports. You see what was read before it is stored." }
            (visitor.key_field())
            .fields {
                label { "CSV file" input type="file" name="file" required; }
                label { "Column of the ids" input name="column" placeholder="learner, email or id"; }
                button { "Preview" }
            }
        }
    }
}

pub(crate) async fn preview(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let mut form = visitor.form(request, MAX_ROSTER_BYTES + SMALL_FORM_BYTES).await?;
    let (roster, column) = (form.file()?, form.given("column"));
    let found = services.tokens.preview_roster(&visitor.caller, &course, &roster, column.as_deref()).await?;
    let new = found.learners.iter().filter(|line| line.new).count();
    show(Frame::in_course(&visitor, &course, "Roster").under("People", link(&course, &["people"])).around(html! {
        p.lead { "Learners in the file: " (count(found.learners.len() as i64)) ". New to the course: " (count(new as i64)) ". Nothing is stored yet." }
        form.card method="post" enctype="multipart/form-data" action=(link(&course, &["roster"])) {
            @for warning in &found.warnings { p.notice.warning.text { (warning) } }
            (visitor.key_field())
            input type="hidden" name="roster" value=(STANDARD.encode(&roster));
            input type="hidden" name="column" value=[column];
            .fields {
                label.tick { input type="checkbox" name="only_new" checked; "Only for learners who have no token" }
                button { "Make tokens" }
            }
            (table("Roster", &["Id", "Name", "Number", "Section"], html! {
                @for line in found.learners.iter().take(ROWS_SHOWN) {
                    tr {
                        td { bdi { (line.learner) } @if line.new { " " span.tag.plain { "new" } } }
                        @for detail in [&line.name, &line.number, &line.section] { td { bdi { (detail.as_deref().unwrap_or_default()) } } }
                    }
                }
            }))
            @if found.learners.len() > ROWS_SHOWN { p.hint { "These are the first " (ROWS_SHOWN) "." } }
        }
    }))
}

/// The roster is a file, or else the preview's copy of it in base64.
pub(crate) async fn store(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let mut form = visitor.form(request, MAX_ROSTER_BYTES / 3 * 4 + SMALL_FORM_BYTES).await?;
    let roster = match form.given("roster") {
        Some(copy) => STANDARD.decode(copy).map_err(|_| Problem::invalid("upload the roster again"))?,
        None => form.file()?,
    };
    let (column, only_new) = (form.given("column"), form.given("only_new").is_some());
    let tokens = services.tokens.enrol(&visitor.caller, &course, &roster, column.as_deref(), only_new).await?;
    new_tokens(&visitor, &course, &tokens)
}

pub(super) fn new_tokens(visitor: &Visitor, course: &str, tokens: &[Token]) -> Page {
    let file = format!("data:text/csv;base64,{}", STANDARD.encode(format!("\u{feff}{}", tokens_csv(tokens))));
    show(Frame::in_course(visitor, course, "New tokens").under("People", link(course, &["people"])).around(html! {
        section.card {
            @if tokens.is_empty() { p { "The roster is stored. Everyone in it already has a token." } } @else {
                .notice.warning { p { "They are shown only this once. " a href=(file) download=(format!("{course}-tokens.csv")) { "Save all " (count(tokens.len() as i64)) " as CSV" } "." } }
                (table("Tokens", &["For", "Token"], html! {
                    @for it in tokens.iter().take(ROWS_SHOWN) {
                        tr { td { bdi { (it.learner.as_deref().unwrap_or(it.role.as_str())) } } td { code.token { (it.token.as_deref().unwrap_or_default()) } } }
                    }
                }))
            }
        }
    }))
}
