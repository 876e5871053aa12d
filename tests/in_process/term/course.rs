//! The course of a term, as its instructor edits it. Dates are whole hours from the start of the term.

use super::steps::Revision;

pub const ASSIGNMENTS: usize = 3;
pub const PARTS: usize = 6;
pub const ATTEMPTS: usize = 2;
/// Work earns half until this long after the deadline, and nothing from then until it closes.
pub const LATE_HOURS: i64 = 2;
pub const CLOSING_HOURS: i64 = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Results {
    AtOnce,
    AfterClose,
    ByHand,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feedback {
    Checker,
    Reason,
    Verdict,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub name: String,
    pub opens: i64,
    pub deadline: i64,
    pub results: Results,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    pub name: String,
    pub assignment: usize,
    pub is_manual: bool,
    /// It takes a program, on data in plain text, in place of a solution.
    pub takes_programs: bool,
    pub counts_latest: bool,
    pub has_attempt_limit: bool,
    pub feedback: Feedback,
    /// If it has left the course: the name that `dropped` lists, if any.
    pub dropped: Option<Option<String>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Course {
    pub assignments: Vec<Assignment>,
    pub parts: Vec<Part>,
    /// The checker adds it to every number.
    pub bonus: i64,
}

impl Course {
    pub fn first() -> Self {
        let assignment =
            |name: &str, opens, deadline, results| Assignment { name: name.to_owned(), opens, deadline, results };
        let part = |number: usize| Part {
            name: format!("p{number}"),
            assignment: number / 2,
            is_manual: number == 5,
            takes_programs: number.is_multiple_of(2) && number > 0,
            counts_latest: number % 2 == 1,
            has_attempt_limit: number.is_multiple_of(3),
            feedback: if number < 3 { Feedback::Checker } else { Feedback::Reason },
            dropped: None,
        };
        Self {
            assignments: vec![
                assignment("quiz", 0, 5, Results::AtOnce),
                assignment("test", 0, 3, Results::AfterClose),
                assignment("exam", 1, 4, Results::ByHand),
            ],
            parts: (0..PARTS).map(part).collect(),
            bonus: 0,
        }
    }

    pub fn name_of(&self, part: usize) -> String {
        format!("{}/{}", self.assignments[self.parts[part].assignment].name, self.parts[part].name)
    }

    pub fn has(&self, part: usize) -> bool {
        self.parts[part].dropped.is_none()
    }

    pub fn parts_of(&self, assignment: usize) -> impl Iterator<Item = usize> {
        (0..PARTS).filter(move |part| self.has(*part) && self.parts[*part].assignment == assignment)
    }

    /// `fresh` is a number that no name has yet. It leaves no assignment empty.
    pub fn revised(&self, revision: Revision, before: &Self, fresh: usize) -> Self {
        let mut next = self.clone();
        let can_leave = |part: usize| self.has(part) && self.parts_of(self.parts[part].assignment).count() > 1;
        match revision {
            Revision::RenamePart { part } if self.has(part) => next.parts[part].name = format!("p{part}-{fresh}"),
            Revision::RenameAssignment { assignment } => next.assignments[assignment].name = format!("a{fresh}"),
            Revision::MovePart { part, to } if can_leave(part) => next.parts[part].assignment = to,
            Revision::DropPart { part, on_purpose } if can_leave(part) => {
                next.parts[part].dropped = Some(on_purpose.then(|| self.name_of(part)));
            }
            Revision::RestoreParts => next.parts.iter_mut().for_each(|part| part.dropped = None),
            Revision::MoveDates { assignment, hours } => {
                let moved = &mut next.assignments[assignment];
                moved.deadline = (moved.deadline + hours).max(moved.opens + 1);
            }
            Revision::SetResults { assignment, results } => next.assignments[assignment].results = results,
            Revision::SetFeedback { part, feedback } if self.has(part) => next.parts[part].feedback = feedback,
            Revision::SwitchCounts { part } if self.has(part) => next.parts[part].counts_latest ^= true,
            Revision::MendChecker => next.bonus += 1,
            Revision::GoBack => return before.clone(),
            _ => {}
        }
        next
    }

    /// `was` gives a part's earlier name, and `date` writes an hour.
    pub fn files(
        &self,
        id: &str,
        was: impl Fn(usize) -> Option<String>,
        date: impl Fn(i64) -> String,
    ) -> [(&str, String); 4] {
        let dropped = Vec::from_iter(self.parts.iter().filter_map(|part| part.dropped.as_ref()?.as_ref()));
        let mut text = format!("format = 1\nid = '{id}'\ndropped = {dropped:?}\n");
        for (number, Assignment { name, opens, deadline, results }) in self.assignments.iter().enumerate() {
            let [opens, late, closes, deadline] =
                [*opens, deadline + LATE_HOURS, deadline + CLOSING_HOURS, *deadline].map(&date);
            let results = match results {
                Results::AtOnce => "at_once",
                Results::AfterClose => "after_close",
                Results::ByHand => "by_hand",
            };
            text += &format!(
                "[[assignment]]\nid = '{name}'\nchecker = 'c.mzn'\ndata_text = 'n'\nopens = {opens}\ndeadline = {deadline}\n\
                 late = [{{ until = {late}, credit = 0.5 }}]\ncloses = {closes}\nresults = '{results}'\n"
            );
            for part in self.parts_of(number) {
                text += &self.parts[part].definition(was(part));
            }
        }
        let checker = format!("int: n; int: x; output [\"CORRECT MARK=\\(x + {})\"];", self.bonus);
        [("course.toml", text), ("c.mzn", checker), ("d.dzn", "n = 1;".to_owned()), ("d.txt", "1".to_owned())]
    }
}

impl Part {
    fn definition(&self, was: Option<String>) -> String {
        let mut text = format!("[[assignment.part]]\nid = '{}'\nwas = {:?}\n", self.name, was.as_slice());
        if self.is_manual {
            return text + "kind = 'manual'\n";
        }
        if self.has_attempt_limit {
            text += &format!("attempts = {ATTEMPTS}\n");
        }
        let counts = if self.counts_latest { "latest" } else { "best" };
        let feedback = format!("{:?}", self.feedback).to_lowercase();
        let (kind, data) = if self.takes_programs { ("program", "d.txt") } else { ("solution", "d.dzn") };
        text + &format!(
            "kind = '{kind}'\ncounts = '{counts}'\nfeedback = '{feedback}'\n\
             instances = [{{ data = '{data}', hidden = true, marks = [10] }}]\n"
        )
    }
}
