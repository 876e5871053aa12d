//! Which solver runs a learner's model.

use gradefleet_syntax::{excerpt, list_in_words, tokens};

use crate::{Model, RunSettings};

impl RunSettings {
    /// The solvers that a learner may choose from, the default first.
    pub fn solver_choices(&self) -> impl Iterator<Item = &str> {
        let others = self.solvers.iter().filter(|name| !name.eq_ignore_ascii_case(&self.solver));
        [&self.solver].into_iter().chain(others).map(String::as_str)
    }

    /// The course's own spelling of a solver that a learner may choose. The error lists the choices.
    pub fn allowed_solver(&self, name: &str) -> Result<&str, String> {
        self.solver_choices().find(|choice| choice.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let choices = list_in_words(self.solver_choices());
            format!("this part does not offer the solver `{}`; it offers {choices}", excerpt(name))
        })
    }

    /// The solver that the request named, or else the one in a comment `% solver: NAME`, or else the default.
    pub fn solver_for(&self, model: &Model) -> Result<&str, String> {
        // A request was checked when it came. If the course has dropped that solver since, the learner is not to blame.
        if let Some(requested) = &self.requested_solver {
            return Ok(self.allowed_solver(requested).unwrap_or(&self.solver));
        }
        if self.solvers.is_empty() {
            return Ok(&self.solver);
        }
        for mut words in tokens(&model.text).comments().filter_map(words_after_solver) {
            let Some(name) = words.next() else { continue };
            let choice = self.allowed_solver(name.trim_end_matches([';', '.', ',']));
            // Several words that start with no solver's name are a remark, and not a choice.
            if choice.is_ok() || words.next().is_none() {
                return choice;
            }
        }
        Ok(&self.solver)
    }
}

fn words_after_solver(comment: &str) -> Option<std::str::SplitWhitespace<'_>> {
    let (key, value) = comment.strip_prefix('%')?.trim_start_matches('%').split_once(':')?;
    key.trim().eq_ignore_ascii_case("solver").then(|| value.split_whitespace())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(solvers: &[&str], requested: Option<&str>, text: &str) -> Result<String, String> {
        let settings = RunSettings {
            solvers: solvers.iter().map(|name| (*name).to_owned()).collect(),
            requested_solver: requested.map(str::to_owned),
            ..RunSettings::default()
        };
        settings.solver_for(&Model::read(text.as_bytes(), &|_| false).unwrap()).map(str::to_owned)
    }

    #[test]
    fn only_a_real_comment_chooses() {
        for text in
            ["% solver: chuffed", "int: n; %%Solver :  Chuffed 0.13\r\n", "% solver: not sure\n%solver:chuffed;"]
        {
            assert_eq!(chosen(&["chuffed"], None, text).unwrap(), "chuffed", "{text}");
        }
        for text in
            ["output [\"% solver: chuffed\"];", "/*\n% solver: chuffed\n*/", "% my solver: chuffed", "% solver:"]
        {
            assert_eq!(chosen(&["chuffed"], None, text).unwrap(), "gecode", "{text}");
        }
    }

    #[test]
    fn a_request_comes_before_a_comment_and_both_need_the_list() {
        assert_eq!(chosen(&["chuffed", "cbc"], Some("cbc"), "% solver: chuffed").unwrap(), "cbc");
        assert_eq!(chosen(&["chuffed"], Some("dropped"), "").unwrap(), "gecode");
        assert_eq!(chosen(&[], None, "% solver: chuffed").unwrap(), "gecode");
        assert!(chosen(&["chuffed"], None, "% solver: cbc").unwrap_err().ends_with("`gecode` and `chuffed`"));
    }
}
