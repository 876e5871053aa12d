//! What surrounds every page.

use gradefleet_course::Assignment;
use maud::{DOCTYPE, Markup, html};

use super::link;
use super::session::Visitor;
use crate::service::{Caller, Permission};

/// Each with its step under the course, and what it takes to open it.
const STAFF_PLACES: [(&str, &[&str], Permission); 8] = [
    ("Overview", &[], Permission::ReadStaffRecords),
    ("Gradebook", &["gradebook"], Permission::ReadStaffRecords),
    ("Submissions", &["submissions"], Permission::ReadStaffRecords),
    ("Regrades", &["regrades"], Permission::ReadStaffRecords),
    ("People", &["people"], Permission::ReadStaffRecords),
    ("Platforms", &["platforms"], Permission::ReadStaffRecords),
    ("Audit log", &["audit"], Permission::ReadStaffRecords),
    ("Settings", &["settings"], Permission::Publish),
];

pub(super) struct Frame<'a> {
    visitor: Option<&'a Visitor>,
    title: &'a str,
    course: Option<&'a str>,
    /// The pages between the course and this one, each with its path.
    trail: Vec<(&'a str, String)>,
    is_waiting: bool,
}

impl<'a> Frame<'a> {
    pub fn new(visitor: Option<&'a Visitor>, title: &'a str) -> Self {
        let course = visitor.and_then(|visitor| match &visitor.caller {
            Caller::Member { course, .. } => Some(&**course),
            Caller::Admin => None,
        });
        Self { visitor, title, course, trail: Vec::new(), is_waiting: false }
    }

    pub fn in_course(visitor: &'a Visitor, course: &'a str, title: &'a str) -> Self {
        Self { course: Some(course), ..Self::new(Some(visitor), title) }
    }

    pub fn under(mut self, name: &'a str, path: String) -> Self {
        self.trail.push((name, path));
        self
    }

    pub fn under_assignment(self, assignment: &'a Assignment) -> Self {
        let path = format!("{}#{}-parts", link(self.course.unwrap_or_default(), &[]), assignment.id);
        self.under(&assignment.name, path)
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
                    title { (self.title) @for name in self.trail.iter().rev().map(|(name, _)| *name).chain(self.course) { " · " (name) } " · gradefleet" }
                    link rel="stylesheet" href="/assets/style.css";
                    link rel="icon" href="/assets/icon.svg";
                    script src="/assets/script.js" defer {}
                    @if self.is_waiting { noscript { meta http-equiv="refresh" content="3"; } }
                }
                body {
                    a.skip href="#main" { "Skip to the content" }
                    header {
                        a.brand href="/" target=[self.visitor.is_none().then_some("_top")] { img src="/assets/icon.svg" alt="" width="22" height="22"; "gradefleet" }
                        @if let Some(visitor) = self.visitor { (self.navigation(visitor)) }
                    }
                    @if let Some(course) = self.course {
                        nav.trail aria-label="Breadcrumbs" {
                            a href=(link(course, &[])) { (course) }
                            @for (name, path) in &self.trail { a href=(path) { bdi { (name) } } }
                            span aria-current="page" { bdi { (self.title) } }
                        }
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
        let who: &str = match &visitor.caller {
            Caller::Member { learner: Some(learner), .. } => learner,
            Caller::Member { role, .. } => role.as_str(),
            Caller::Admin => "admin",
        };
        html! {
            nav aria-label="Course" {
                @if let Some(course) = self.course {
                    @if visitor.caller.learner().is_some() { a href=(link(course, &[])) { "Assignments" } }
                    @for (name, steps, permission) in STAFF_PLACES {
                        @if visitor.caller.may(course, permission) { a href=(link(course, steps)) { (name) } }
                    }
                }
            }
            form method="post" action="/session/end" { (visitor.key_field()) bdi.who { (visitor.name.as_deref().unwrap_or(who)) } button.quiet { "Sign out" } }
        }
    }
}
