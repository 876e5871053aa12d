//! What surrounds every page.

use maud::{DOCTYPE, Markup, html};

use super::link;
use super::session::Visitor;
use crate::service::Caller;

pub(super) struct Frame<'a> {
    visitor: Option<&'a Visitor>,
    title: &'a str,
    course: Option<&'a str>,
    is_waiting: bool,
}

impl<'a> Frame<'a> {
    pub fn new(visitor: Option<&'a Visitor>, title: &'a str) -> Self {
        let course = visitor.and_then(|visitor| match &visitor.caller {
            Caller::Member { course, .. } => Some(&**course),
            Caller::Admin => None,
        });
        Self { visitor, title, course, is_waiting: false }
    }

    pub fn in_course(visitor: &'a Visitor, course: &'a str, title: &'a str) -> Self {
        Self { course: Some(course), ..Self::new(Some(visitor), title) }
    }

    /// While it waits, the page renews itself.
    pub fn waiting(self, is_waiting: bool) -> Self {
        Self { is_waiting, ..self }
    }

    pub fn around(self, content: Markup) -> Markup {
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · gradefleet" }
                    link rel="stylesheet" href="/assets/style.css";
                    link rel="icon" href="/assets/icon.svg";
                    script src="/assets/script.js" defer {}
                    @if self.is_waiting { noscript { meta http-equiv="refresh" content="3"; } }
                }
                body {
                    a.skip href="#main" { "Skip to the content" }
                    header {
                        a.brand href="/" { img src="/assets/icon.svg" alt="" width="22" height="22"; "gradefleet" }
                        @if let Some(visitor) = self.visitor { (self.navigation(visitor)) }
                    }
                    main #main data-waiting[self.is_waiting] aria-live=[self.is_waiting.then_some("polite")] {
                        h1 { (self.title) }
                        (content)
                    }
                }
            }
        }
    }

    fn navigation(&self, visitor: &Visitor) -> Markup {
        let (who, places): (&str, &[(&str, &[&str])]) = match &visitor.caller {
            Caller::Member { learner: Some(learner), .. } => (learner, &[("Assignments", &[])]),
            staff => (
                if *staff == Caller::Admin { "admin" } else { "instructor" },
                &[
                    ("Overview", &[]),
                    ("Submissions", &["submissions"]),
                    ("Regrades", &["regrades"]),
                    ("People", &["people"]),
                ],
            ),
        };
        html! {
            nav aria-label="Course" {
                @if let Some(course) = self.course {
                    @for (name, steps) in places { a href=(link(course, steps)) { (name) } }
                }
            }
            form method="post" action="/session/end" { (visitor.key_field()) bdi.who { (who) } button.quiet { "Sign out" } }
        }
    }
}
