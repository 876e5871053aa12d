//! The learners and the staff of a course, and their tokens.

use axum::extract::{Request, State};
use gradefleet_api::{Person, Problem, Role, Token, TokenRequest};
use maud::{Markup, html};
use serde::Deserialize;

use super::{extensions, gradebook, roster};
use crate::api::extract::{Path, Query};
use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{table, time};
use crate::pages::{App, Page, go_to, link, with_query};
use crate::service::{Permission, PersonCursor, Search};

pub(super) const MAX_STAFF: usize = 500;
const PAGE: usize = 100;
const STAFF_ROLES: [Role; 3] = [Role::Assistant, Role::Instructor, Role::Backend];

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Filter {
    search: String,
    after: String,
}

pub(crate) async fn show(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    Query(Filter { search: words, after }): Query<Filter>,
) -> Page {
    let caller = &visitor.caller;
    let search = Search { words: Some(words.clone()), ..Search::default() };
    let cursor = PersonCursor { id: String::new(), learner: Some(after) };
    let learners = services.people.people(caller, &course, search, cursor, PAGE + 1).await?;
    let staff = services.tokens.staff(caller, &course, MAX_STAFF).await?;
    let revision = services.catalog.current_revision(caller, &course).await?;
    let extensions = services.extensions.extensions(caller, &course).await?;
    crate::pages::show(Frame::in_course(&visitor, &course, "People").around(html! {
        @if caller.may(&course, Permission::ManageTokens) { (roster::form(&visitor, &course)) }
        (staff_list(&visitor, &course, &staff, services.oidc.is_some()))
        (extensions::list(&visitor, &revision.course, &extensions))
        section.card #learners {
            h2 { "Learners" }
            form.fields action="#learners" { label { "Name, id or number" input type="search" name="search" value=(words); } button { "Find" } }
            @if learners.is_empty() { p.hint { "There are none." } } @else {
                (table("Learners", &["Name", "Id", "Number", "Section"], html! {
                    @for person in learners.iter().take(PAGE) {
                        tr {
                            td { (gradebook::learner(&course, person)) }
                            @for detail in [&person.learner, &person.number, &person.section] { td { bdi { (detail.as_deref().unwrap_or_default()) } } }
                        }
                    }
                }))
            }
            @if learners.len() > PAGE {
                @let last = learners[PAGE - 1].learner.as_deref().unwrap_or_default();
                p { a href={ (with_query("", &[("search", &words), ("after", last)])) "#learners" } { "More" } }
            }
        }
    }))
}

fn staff_list(visitor: &Visitor, course: &str, staff: &[(Person, Option<Token>)], has_oidc: bool) -> Markup {
    let may_manage = visitor.caller.may(course, Permission::ManageTokens);
    html! {
        section.card #staff {
            h2 { "Staff" }
            @for (person, token) in staff {
                .spread.row {
                    span {
                        @if let Some(name) = &person.name { bdi { (name) } ", " } (person.role.as_str()) " "
                        span.hint { @if let Some(token) = token { "since " (time(token.created_at)) } @else { "from a learning platform" } }
                    }
                    @if let Some(token) = token.as_ref().filter(|_| may_manage) { (token_buttons(visitor, course, token)) }
                }
            }
            @if may_manage {
                form.fields method="post" action=(link(course, &["tokens"])) {
                    (visitor.key_field())
                    label { "Their name" input name="name" required; }
                    @if has_oidc { label { "Sign-in id" input name="login"; } }
                    label { "Role" select name="role" { @for role in STAFF_ROLES { option { (role.as_str()) } } } }
                    button { "Add" }
                }
            }
        }
    }
}

pub(super) fn token_buttons(visitor: &Visitor, course: &str, token: &Token) -> Markup {
    html! {
        form method="post" action=(link(course, &["tokens", &token.id])) {
            (visitor.key_field())
            button.quiet { "Replace the token" } " " button.quiet name="revoke" value="true" { "Revoke" }
        }
    }
}

pub(crate) async fn add_staff(
    State(services): App,
    visitor: Visitor,
    Path(course): Path<String>,
    request: Request,
) -> Page {
    visitor.caller.require(&course, Permission::ManageTokens)?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    let role = STAFF_ROLES.into_iter().find(|role| role.as_str() == form.text("role"));
    let role = role.ok_or_else(|| Problem::invalid("`role` must be `assistant`, `instructor` or `backend`"))?;
    let request = TokenRequest { role, learner: None, name: form.given("name"), login: form.given("login") };
    roster::new_tokens(&visitor, &course, &[services.tokens.make_token(&visitor.caller, &course, request).await?])
}

pub(crate) async fn change_token(
    State(services): App,
    visitor: Visitor,
    Path((course, id)): Path<(String, String)>,
    request: Request,
) -> Page {
    if visitor.form(request, SMALL_FORM_BYTES).await?.given("revoke").is_some() {
        services.tokens.revoke_token(&visitor.caller, &course, &id).await?;
        return go_to(&link(&course, &["people"]));
    }
    roster::new_tokens(&visitor, &course, &[services.tokens.replace_token(&visitor.caller, &course, &id).await?])
}
