//! The class on one part.

use gradefleet_course::Verdict;
use maud::{Markup, html};

use super::overview::trouble;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, leaderboard, percent, table};
use crate::pages::{Page, charts, learner_link, link, show, statement, with_query};
use crate::service::{Mistake, STUCK_AFTER, SUBMISSIONS_BY_INSTANCE, Services};

const EXAMPLE_BYTES: usize = 400;
const EXAMPLE_LINES: usize = 2;

pub(crate) async fn statistics(services: &Services, visitor: &Visitor, course: &str, name: &str) -> Page {
    let caller = &visitor.caller;
    let view = services.catalog.view(caller, course).await?;
    let part = view.find_part(name)?;
    let name = &part.name();
    let brief = services.materials.statement(&view, part.assignment).await?;
    let counts = services.insights.counts(caller, &view).await?.remove(name).unwrap_or_default();
    let insight = services.insights.insight(caller, &view, part).await?;
    let leaders = services.achievements.leaderboard(caller, &view, part).await?;
    let listing = |key: &str, value: &str| with_query(&link(course, &["submissions"]), &[("part", name), (key, value)]);
    let is_manual = part.part.kind.is_marked_by_hand();
    let learners: i64 = insight.spread.iter().map(|(_, learners)| learners).sum();
    show(Frame::in_course(visitor, course, &part.part.name).under_assignment(part.assignment).around(html! {
        p.lead {
            @if is_manual { a href=(listing("", "")) { "The work" } } @else { "learners: " (count(learners)) " · " a href=(listing("", "")) { "submissions: " (count(counts.all)) } }
            " · " a href=(with_query(&link(course, &["gradebook"]), &[("missing", name)])) { "who has not handed in" }
            @if part.part.kind.is_compared() { " · " a href=(with_query(&link(course, &["similarity"]), &[("part", name)])) { "similar models" } }
            " " (trouble(course, name, counts))
        }
        @if is_manual { p.card { "The staff mark this part, on each learner's page." } } @else if counts.all == 0 { p.card { "Nothing has been graded yet." } } @else {
            .columns {
                section.card #spread { h2 { "Scores" } (charts::spread(&insight.spread)) p.hint { "Learners by their best score in percent, with late work." } }
                section.card #activity { h2 { "Attempts over time" } (charts::activity(&insight.hours)) }
            }
            @if insight.by_instance.len() > 1 && insight.by_instance.iter().any(Option::is_some) {
                section.card #instances {
                    h2 { "By instance" }
                    (table("By instance", &["Instance", "#Mean score"], html! {
                        @for (instance, mean) in part.part.instances.iter().zip(&insight.by_instance) { tr { td { (instance.name) } td.number { (percent(*mean)) } } }
                    }))
                    p.hint { "Of the latest " (count(SUBMISSIONS_BY_INSTANCE as i64)) " submissions, those that this revision has graded." }
                }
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
                        @for (learner, attempts) in &insight.stuck { tr { td { a href=(learner_link(course, learner)) { bdi { (learner) } } } td.number { (attempts) } } }
                    }))
                }
            }
        }
        (leaderboard(leaders.as_deref(), true))
        (statement::show(course, part.assignment, &brief))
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
