//! What an instructor should know of a course that can be published as it is. None of it needs MiniZinc.

use gradefleet_syntax::{Goal, ItemKind, list_in_words};

use crate::data::Program;
use crate::{Assignment, Bundle, Data, Instance, Sense};

impl Bundle {
    /// Each is a sentence with no capital at its start.
    pub fn warnings(&self, assignment: &Assignment) -> Vec<String> {
        let checks = [Self::unrewarded_sense, Self::contradicted_sense, Self::unused_by_reference];
        checks.iter().filter_map(|check| check(self, assignment)).collect()
    }

    /// Says which of the data learners do not get, if there is any.
    pub fn checker_data_notice(&self, assignment: &Assignment) -> Option<String> {
        let names = self.left_to_checker(assignment).ok().filter(|names| !names.is_empty())?;
        Some(format!(
            "only the checker gets {}, and no learner's model or project does. To change that, set `problem_data`.",
            list_in_words(names.iter().map(String::as_str))
        ))
    }

    /// Such a name may be a known answer, or a part of the problem that only this model can do without.
    fn unused_by_reference(&self, assignment: &Assignment) -> Option<String> {
        let is_settled = assignment.problem_data.is_some() || assignment.model.is_some();
        if is_settled || !assignment.parts.iter().any(|part| part.kind.is_run()) {
            return None;
        }
        let path = assignment.answers().next()?;
        let model = Program::read(path, &self.files)?;
        let left_out = self.left_to_checker(assignment).ok()?;
        let declared = Vec::from_iter(left_out.iter().map(String::as_str).filter(|name| model.takes(name)));
        (!declared.is_empty()).then(|| {
            format!(
                "{path} declares {} but does not use it, so a learner's model that uses it gets a `model_error`. List \
                 the names that learners may use in `problem_data`.",
                list_in_words(declared)
            )
        })
    }

    fn unrewarded_sense(&self, assignment: &Assignment) -> Option<String> {
        let judge = assignment.judge.as_ref()?;
        if assignment.sense == Sense::Satisfy || assignment.parts.iter().any(|part| part.leaderboard) {
            return None;
        }
        let has_targets =
            |instance: &Instance| Data::read(instance, &self.files).is_ok_and(|data| data.marking.objvalue.is_some());
        let is_rewarded = assignment.parts.iter().flat_map(|part| &part.instances).any(has_targets)
            || Program::read(judge.path(), &self.files)?.gives_own_score();
        (!is_rewarded).then(|| {
            format!(
                "`sense` is \"{}\", but no instance has `objvalue`, so every valid solution earns a score of 1 however \
                 poor its objective is.",
                assignment.sense.keyword()
            )
        })
    }

    fn contradicted_sense(&self, assignment: &Assignment) -> Option<String> {
        let opposes = |path: &&str| {
            let Some(model) = Program::read(path, &self.files) else { return false };
            model.items.iter().any(|item| {
                let ItemKind::Solve { goal, .. } = &item.kind else { return false };
                let expression = match (goal, assignment.sense) {
                    (Goal::Minimize(span), Sense::Maximize) | (Goal::Maximize(span), Sense::Minimize) => span,
                    _ => return false,
                };
                // To maximise `profit`, a model may well minimise `-profit`.
                model.declaration(&assignment.objective).is_none()
                    || model.source.text[expression.clone()].trim() == assignment.objective
            })
        };
        let path = assignment.answers().find(opposes)?;
        Some(format!(
            "`sense` is \"{}\", but the solve item of {path} says the opposite, so worse solutions would earn more.",
            assignment.sense.keyword()
        ))
    }
}
