//! The pages of instructors and assistants.

pub(super) mod audit;
pub(super) mod extensions;
pub(super) mod fleet;
pub(super) mod gradebook;
pub(super) mod learner;
pub(super) mod listing;
pub(super) mod overview;
pub(super) mod part;
pub(super) mod people;
pub(super) mod publishing;
pub(super) mod regrades;
pub(super) mod roster;
pub(super) mod settings;
pub(super) mod similarity;

use maud::html;

use super::layout::Frame;
use super::session::Visitor;
use super::{Page, go_to, show};

/// Goes on to `next` after a change, by way of a page with its warnings if it has some.
fn after_change(visitor: &Visitor, course: &str, title: &str, warnings: &[String], next: &str) -> Page {
    if warnings.is_empty() {
        return go_to(next);
    }
    show(Frame::in_course(visitor, course, title).around(html! {
        section.card {
            @for warning in warnings { p.notice.warning { (warning) } }
            p { a href=(next) { "Go back" } }
        }
    }))
}
