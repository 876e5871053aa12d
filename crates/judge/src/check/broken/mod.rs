//! Says which constraints of a correct model a wrong solution breaks. The verdict stands whatever comes of this.
//!
//! `tester` evaluates the constraints that the solution alone decides, which is as fast as a check. If none of those
//! fails, `search` finds the guilty ones among the rest by leaving some out.

mod search;
mod tester;

use gradefleet_course::Source;
use gradefleet_syntax::{Formula, Item, ItemKind, Shape, Solution, TokenKind};
pub use tester::Testers;

use super::SolutionJudge;
use super::verdict::{Checked, Judgement, tidy};
use crate::report::BREAKS_A_CONSTRAINT;

const MAX_SHOWN: usize = 3;
const MAX_SOURCE_BYTES: usize = 500;

/// A constraint that does not hold.
#[derive(Clone, Default)]
struct Broken {
    name: Option<String>,
    /// For staff: its file, its line and its text.
    source: String,
    /// The values of its generators, as in "i = 3, j = 4".
    values: String,
    /// What `check.mzn` says of a global constraint.
    message: Option<String>,
    /// The names of the constraints without which it would hold.
    given: Vec<String>,
}

impl Broken {
    fn of(model: &Source, constraint: &Item) -> Self {
        let text = &model.text[constraint.span.clone()];
        let source =
            model.error_at(Some(constraint.line), &text[..text.floor_char_boundary(MAX_SOURCE_BYTES)]).to_string();
        Self { name: name_of(&model.text, constraint), source, ..Self::default() }
    }

    /// Values are shown only if the data is open. The names of generators are part of the source of an unnamed constraint.
    fn sentence(&self, shows_values: bool) -> String {
        let mut sentence = match &self.name {
            Some(name) if shows_values && !self.values.is_empty() => {
                format!("The solution breaks the constraint “{name}” for {}", self.values)
            }
            Some(name) => format!("The solution breaks the constraint “{name}”"),
            None => BREAKS_A_CONSTRAINT.trim_end_matches('.').to_owned(),
        };
        if !self.given.is_empty() {
            sentence.push_str(&format!(", given “{}”", self.given.join("” and “")));
        }
        sentence.extend(self.message.iter().filter(|_| shows_values).map(|message| format!(": {message}")));
        sentence + "."
    }
}

/// The string of `constraint :: "name" …`. What it interpolates may be data, and is left out.
fn name_of(text: &str, constraint: &Item) -> Option<String> {
    let ItemKind::Constraint { body } = &constraint.kind else { return None };
    let piece = |token: gradefleet_syntax::Token| match token.kind {
        TokenKind::String => token.string(),
        TokenKind::StringStart | TokenKind::StringMiddle => Some(format!("{}…", token.string_piece())),
        TokenKind::StringEnd => Some(token.string_piece()),
        _ => None,
    };
    let name: String = constraint.tokens(text).take_while(|token| token.start < body.start).filter_map(piece).collect();
    Some(name).filter(|name| !name.trim().is_empty())
}

/// Whether each part that the tester reports has a name, as in `(x < y) :: "name"`.
fn names_every_part(formula: &Formula) -> bool {
    formula.name.is_some()
        || match &formula.shape {
            Shape::And(parts) => parts.iter().all(names_every_part),
            Shape::Quantified { function: "forall", body, .. } | Shape::Let { body, .. } => names_every_part(body),
            Shape::Implies(parts) => names_every_part(&parts[1]),
            _ => false,
        }
}

/// The constraints of a correct model that would have no name in a learner's feedback.
pub fn unnamed_constraints(model: &Source) -> Vec<Item> {
    let is_unnamed = |item: &Item| {
        let tokens = Vec::from_iter(item.tokens(&model.text));
        let has_name = name_of(&model.text, item).is_some() || names_every_part(&Formula::parse(&tokens[1..]));
        let never_fails_alone = tokens.get(1).is_some_and(|first| {
            matches!(first.text, "symmetry_breaking_constraint" | "redundant_constraint" | "assert")
        });
        !has_name && !never_fails_alone
    };
    model
        .items()
        .into_iter()
        .filter(|item| matches!(item.kind, ItemKind::Constraint { .. }))
        .filter(is_unnamed)
        .collect()
}

impl SolutionJudge<'_> {
    /// Call it only for the solution that sets the mark.
    pub fn with_broken_constraints(&self, solution: &Solution, checked: Checked) -> Checked {
        let judgement = checked?;
        if !self.prepared.checker.is_correct_model() || !judgement.is_unsatisfiable {
            return Ok(judgement);
        }
        let mut broken = self.checker.testers.ask(self, solution).unwrap_or_default();
        if broken.is_empty() {
            broken.extend(search::find(self, solution));
        }
        broken.sort_by_key(|broken| (broken.name.is_none(), broken.message.is_none()));
        broken.truncate(MAX_SHOWN);
        let Some(first) = broken.first() else { return Ok(judgement) };
        let shows_values = !self.task.instance.hidden;
        let mut sentences = vec![first.sentence(shows_values)];
        for sentence in broken.iter().map(|broken| broken.sentence(shows_values)) {
            if sentence != BREAKS_A_CONSTRAINT && !sentences.contains(&sentence) {
                sentences.push(sentence);
            }
        }
        let for_staff =
            Vec::from_iter(broken.iter().map(|broken| format!("{}\n{}", broken.sentence(true), broken.source)));
        Ok(Judgement {
            feedback: tidy(&sentences.join("\n")),
            reason: Some(Broken { given: Vec::new(), ..first.clone() }.sentence(false)),
            open_feedback: Some(tidy(&for_staff.join("\n"))),
            ..judgement
        })
    }
}
