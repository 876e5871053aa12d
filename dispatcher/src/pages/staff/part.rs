//! The class on one part.

use gradefleet_api::Problem;
use gradefleet_course::Verdict;
use maud::{Markup, html};

use super::overview::trouble;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, leaderboard, table};
use crate::pages::{Page, charts, link, show, with_query};
use crate::service::{Mistake, STUCK_AFTER, Services};

const EXAMPLE_BYTES: usize = 400;
const EXAMPLE_LINES: usize = 2;

pub(crate) async fn statistics(services: &Services, visitor: &Visitor, course: &str, name: &str) -> Page {
    let caller = &visitor.caller;
    let revision = services.catalog.current_revision(caller, course).await?;
    let part = revision.course.part(name).map_err(Problem::not_found)?;
    let counts = services.insights.counts(caller, course).await?.remove(name).unwrap_or_default();
    let (insight, leaders) = (
        services.insights.insight(caller, course, name).await?,
        services.achievements.leaderboard(caller, course, part).await?,
    );
    let listing = |key: &str, value: &str| with_query(&link(course, &["submissions"]), &[("part", name), (key, value)]);
    let learners: i64 = insight.spread.iter().map(|(_, learners)| learners).sum();
    show(Frame::in_course(visitor, course, &part.part.name).around(html! {
        p.lead { (part.assignment.name) " · learners: " (count(learners)) " · " a href=(listing("", "")) { "submissions: " (count(counts.all)) } " " (trouble(course, name, counts)) }
        @if counts.all == 0 { p.card { "Nothing has been graded yet." } } @else {
            .columns {
                section.card #spread { h2 { "Scores" } (charts::spread(&insight.spread)) p.hint { "Learners by their best score in percent, with late work." } }
                section.card #activity { h2 { "Attempts over time" } (charts::activity(&insight.hours)) }
            }
            section.card #mistakes {
                h2 { "Commonest mistakes" }
                @if insight.mistakes.is_empty() { p.hint { "None so far." } }
                @for (position, it) in insight.mistakes.iter().enumerate() {
                    (mistake(course, it, counts.all - counts.correct, position == 0, &listing("mistake", &it.pattern)))
                }
            }
            section.card #stuck {
                h2 { "Who is stuck" }
                p.hint { @if insight.stuck.is_empty() { "Nobody has made " } @else { "They have made " } (STUCK_AFTER) " attempts or more without a correct one." }
                @if !insight.stuck.is_empty() {
                    (table("Who is stuck", &["Learner", "#Attempts"], html! {
                        @for (learner, attempts) in &insight.stuck { tr { td { a href=(listing("learner", learner)) { bdi { (learner) } } } td.number { (attempts) } } }
                    }))
                }
            }
        }
        (leaderboard(leaders.as_deref(), true))
    }))
}

fn mistake(course: &str, mistake: &Mistake, wrong: i64, is_open: bool, listing: &str) -> Markup {
    html! {
        details.row open[is_open] {
            summary { span.share { progress value=(mistake.submissions) max=(wrong) {} strong { (count(mistake.submissions)) } } code { (mistake.pattern) } }
            @for example in &mistake.examples {
                @let instances = example.grade.iter().flat_map(|grade| &grade.instances);
                @let feedback = instances.filter(|it| it.verdict != Verdict::Correct).map(|it| it.feedback.as_str()).next().unwrap_or_default();
                .example {
                    a href=(link(course, &["submissions", &example.id])) { bdi { (example.learner) } }
                    pre { (feedback[..feedback.floor_char_boundary(EXAMPLE_BYTES)].lines().take(EXAMPLE_LINES).collect::<Vec<_>>().join("\n")) }
                }
            }
            p { a href=(listing) { "All with this mistake" } }
        }
    }
}
