//! The pages and endpoints of LTI. Those under `/lti/` may be framed by a registered platform, and use no session.

mod connections;
mod launch;
mod platforms;

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{get, post};
use axum::{Json, Router};
use gradefleet_api::Problem;
use gradefleet_ledger::lti::contexts::LinkRule;
use maud::{Markup, html};

use super::App;
use super::form::Form;
use crate::problem::ApiResult;
use crate::remote::registration::{KEYS_PATH, LAUNCH_PATH, LOGIN_PATH};
use crate::service::Services;

const LINK_RULES: [(LinkRule, &str); 4] = [
    (LinkRule::Never, "Never"),
    (LinkRule::StudentNumber, "By student number"),
    (LinkRule::Username, "By username"),
    (LinkRule::VerifiedEmail, "By verified address"),
];

pub(super) fn router() -> Router<Arc<Services>> {
    Router::new()
        .route(KEYS_PATH, get(key_set))
        .route(LOGIN_PATH, get(launch::login_by_link).post(launch::login_by_form))
        .route("/lti/login/continue", get(launch::continue_login))
        .route(LAUNCH_PATH, post(launch::launch))
        .route("/lti/connect", post(launch::connect))
        .route("/lti/pick", post(launch::pick))
        .route("/lti/register", get(platforms::register))
        .route("/platforms", get(platforms::show).post(platforms::change))
        .route("/courses/{course}/assignments/{assignment}", get(launch::assignment))
        .route("/courses/{course}/platforms", get(connections::show).post(connections::change))
        .route("/courses/{course}/platforms/scores", get(connections::scores))
}

async fn key_set(State(services): App) -> ApiResult<Json<serde_json::Value>> {
    Ok(Json(services.lti_keys.key_set().await?))
}

fn link_rule_choice(chosen: LinkRule) -> Markup {
    html! {
        label { "Link to learners on the roster"
            select name="link_rule" { @for (rule, words) in LINK_RULES { option value=(rule.as_ref()) selected[rule == chosen] { (words) } } }
        }
    }
}

fn chosen_link_rule(form: &Form) -> ApiResult<LinkRule> {
    form.given("link_rule")
        .map_or(Ok(LinkRule::Never), |name| name.parse().map_err(|_| Problem::invalid("there is no such `link_rule`")))
}
