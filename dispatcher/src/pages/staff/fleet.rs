//! The admin's view of the workers and the queues.

use axum::extract::{Request, State};
use gradefleet_api::{Fleet, FleetCourse, FleetWorker, Problem, Share};
use maud::{Markup, html};

use crate::pages::form::SMALL_FORM_BYTES;
use crate::pages::layout::Frame;
use crate::pages::session::Visitor;
use crate::pages::widgets::{count, table, time};
use crate::pages::{App, Page, charts, go_to, link};

/// A worker may hold hundreds of solutions.
const JOBS_SHOWN: usize = 8;

pub(crate) async fn show(State(services): App, visitor: Visitor) -> Page {
    let Fleet { paused, workers, courses, plan, max_workers, reason } = services.fleet.fleet(&visitor.caller).await?;
    let most_needed = plan.iter().map(|hour| hour.needed).max().unwrap_or(0);
    crate::pages::show(Frame::new(Some(&visitor), "Fleet").around(html! {
        form.card.spread method="post" {
            (visitor.key_field())
            @if paused {
                span { span.tag.warning { "paused" } " All work is taken, and waits." }
                button name="action" value="resume" { "Resume the fleet" }
            } @else {
                span.hint { "A pause holds back the work of every course. Work is still taken, and jobs that were sent finish." }
                button.quiet name="action" value="pause" { "Pause the fleet" }
            }
        }
        section.card #courses {
            h2 { "Courses" }
            @for course in &courses { (course_row(&visitor, course)) }
            @if courses.is_empty() { p.hint { "No course takes work." } }
        }
        section.card #workers {
            h2 { "Workers" }
            @if workers.is_empty() { p.notice.warning { "No worker is sending heartbeats." } } @else {
                (table("Workers", &["Name", "#Slots", "Jobs"], html! { @for worker in &workers { (worker_row(worker)) } }))
            }
        }
        section.card #plan {
            h2 { "Workers for the next three days" }
            @if most_needed > max_workers {
                p.notice.warning { "Up to " (most_needed) " workers are needed, but " code { "scaling.max_workers" } " is " (max_workers) "." }
            }
            (charts::plan(&plan))
            p.hint { "Now: " (reason) "." }
        }
    }))
}

fn course_row(visitor: &Visitor, course: &FleetCourse) -> Markup {
    let id = &course.id;
    html! {
        form.row method="post" {
            h3 { a href=(link(id, &[])) { (id) } @if course.paused { " " span.tag.warning { "paused" } } }
            p {
                "Jobs: " (count(course.waiting)) " waiting, " (count(course.running)) " running"
                @if let Some(since) = course.waiting_since { ", the oldest from " (time(since)) }
                ". CPU time: " (count(course.cpu_seconds as i64)) " s."
                @if course.undelivered > 0 { " " span.tag.alarm { (count(course.undelivered)) " undelivered" } }
            }
            @for regrade in &course.regrades {
                p { a href=(link(id, &["regrades", &regrade.id])) { "Regrade" } ": " (count(regrade.finished)) " of " (count(regrade.total)) " graded." }
            }
            (visitor.key_field())
            input type="hidden" name="course" value=(id);
            .fields {
                label { "Weight" input type="number" name="weight" min="0.001" max="1000" step="any" value=(course.weight) required; }
                label { "Most slots" input type="number" name="max_slots" min="1" value=[course.max_slots] placeholder="No cap"; }
                button.quiet name="action" value="share" { "Set the share" }
                @if course.paused { button name="action" value="resume" { "Resume" } } @else { button.quiet name="action" value="pause" { "Pause" } }
            }
        }
    }
}

fn worker_row(worker: &FleetWorker) -> Markup {
    html! {
        tr {
            td { bdi { (worker.name) } }
            td.number { @if worker.slots == 0 { "stopping" } @else { (worker.slots) } }
            td {
                @for job in worker.jobs.iter().take(JOBS_SHOWN) {
                    div {
                        @match (&job.submission, &job.part) {
                            (Some(id), Some(part)) => a href=(link(&job.course, &["submissions", id])) { (job.course) ": " (part) },
                            _ => { (job.course) ": an inspection" },
                        }
                    }
                }
                @if worker.jobs.len() > JOBS_SHOWN { "and " (worker.jobs.len() - JOBS_SHOWN) " more" }
                @if worker.jobs.is_empty() { span.hint { "idle" } }
            }
        }
    }
}

pub(crate) async fn change(State(services): App, visitor: Visitor, request: Request) -> Page {
    let caller = &visitor.caller;
    caller.require_admin()?;
    let form = visitor.form(request, SMALL_FORM_BYTES).await?;
    match (form.text("action").as_str(), form.given("course")) {
        (action @ ("pause" | "resume"), None) => services.steering.pause_fleet(caller, action == "pause").await?,
        (action @ ("pause" | "resume"), Some(id)) => {
            services.steering.pause_course(caller, &id, action == "pause").await?
        }
        ("share", Some(id)) => {
            let weight =
                form.text("weight").trim().parse().map_err(|_| Problem::invalid("the weight must be a number"))?;
            let max_slots = form.given("max_slots").map(|slots| slots.parse()).transpose();
            let max_slots = max_slots.map_err(|_| Problem::invalid("the most slots must be a whole number"))?;
            services.steering.set_share(caller, &id, Share { weight, max_slots }).await?;
        }
        _ => return Err(Problem::invalid("`action` must be `pause`, `resume` or `share`")),
    }
    go_to("/fleet")
}
