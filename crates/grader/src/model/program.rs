//! A learner's model as it is run: its own text, and a second file of ours that collects the solution variables.

use gradefleet_course::{ContentHash, DEFAULT_OBJECTIVE, Sense, clean_path};
use gradefleet_sandbox::RunFolder;
use gradefleet_syntax::{Edits, Item, ItemKind, Signature, excerpt, items, line_of, nearest, tokens};

use crate::inputs::{check_output_definition, open_names};
use crate::{Fault, MiniZinc, Solver};

pub(crate) struct Program<'a> {
    pub text: &'a str,
    /// Empty if the text cannot be split.
    pub items: Vec<Item>,
    /// Starts each name of ours. It comes from the text's hash, so the text cannot hold it, or forge a place with it.
    pub prefix: String,
}

impl<'a> Program<'a> {
    pub fn new(text: &'a str) -> Self {
        let prefix = format!("gf{}", &ContentHash::of(text.as_bytes()).to_string()[..24]);
        Self { text, items: items(text).unwrap_or_default(), prefix }
    }

    pub fn model_file(&self) -> String {
        format!("{}-model.mzn", self.prefix)
    }

    pub fn added_file(&self) -> String {
        format!("{}-added.mzn", self.prefix)
    }

    pub fn optimises(&self) -> bool {
        self.items.iter().any(|item| matches!(&item.kind, ItemKind::Solve { goal, .. } if goal.objective().is_some()))
    }

    /// The line on which `name` is declared.
    pub fn line_of(&self, name: &str) -> Option<usize> {
        self.items.iter().find(|item| item.declaration().is_some_and(|it| it.name == name)).map(|item| item.line)
    }

    /// The first include of a file that is in neither the standard library nor the solver's, in words.
    /// This reads tokens and not items, so that it holds for a model that does not parse.
    pub fn foreign_include(&self, minizinc: &MiniZinc, solver: &Solver) -> Option<String> {
        let mut all = tokens(self.text);
        loop {
            let keyword = all.find(|token| token.is("include"))?;
            let written = all.next().and_then(|token| token.string()).unwrap_or_default();
            let is_plain = clean_path(&written).is_ok_and(|cleaned| cleaned == written.trim_start_matches("./"));
            let is_solvers = || solver.library.as_ref().is_some_and(|folder| folder.join(&written).is_file());
            if !is_plain || !minizinc.is_standard_file(&written) && !is_solvers() {
                return Some(format!(
                    "line {}: `include \"{}\"` names no file of MiniZinc's standard library. A model is handed in as one file.",
                    line_of(self.text, keyword.start),
                    excerpt(&written)
                ));
            }
        }
    }

    /// What is plainly wrong for this assignment, before anything is run.
    pub fn complaint(&self, signature: &Signature, is_data: &dyn Fn(&str) -> bool, sense: Sense) -> Option<String> {
        if let Err(error) = items(self.text) {
            return Some(error.to_string());
        }
        let open = open_names(self.items.iter());
        for item in &self.items {
            let gives_value = match &item.kind {
                ItemKind::Declaration(declaration) => declaration.value.is_some(),
                kind => matches!(kind, ItemKind::Assignment { .. }),
            };
            if let Some(name) = item.name().filter(|name| gives_value && !open.contains(name) && is_data(name)) {
                let advice = "Declare it with no value: the grader supplies the data.";
                return Some(format!(
                    "line {}: `{name}` is part of the data, but the model gives it a value. {advice}",
                    item.line
                ));
            }
        }
        let missing = signature.required().find(|variable| {
            self.line_of(&variable.name).is_none() && !(variable.name == DEFAULT_OBJECTIVE && self.optimises())
        })?;
        if missing.name == DEFAULT_OBJECTIVE {
            let goal = if sense == Sense::Satisfy { "minimize ...` or `solve maximize" } else { sense.keyword() };
            return Some(format!("This problem has an objective, so the model must end with `solve {goal} ...;`."));
        }
        let declared = self.items.iter().filter_map(Item::declaration).map(|declaration| declaration.name.as_str());
        let hint = nearest(&missing.name, declared.filter(|name| !is_data(name)))
            .and_then(|near| Some(format!(" Is it `{near}` on line {}?", self.line_of(near)?)));
        let (name, hint) = (&missing.name, hint.unwrap_or_default());
        Some(format!(
            "The model declares no `{name}`. The checker needs it, as `{}: {name}`.{hint}",
            missing.type_name()
        ))
    }

    /// Writes the model after `edits`, and our file with `added` in it. Gives both names.
    pub fn write(&self, folder: &RunFolder, mut edits: Edits, added: &str) -> Result<Vec<String>, Fault> {
        // Only our own declarations are printed. A learner's could be endless to evaluate.
        for token in tokens(self.text).filter(|token| token.name() == Some("add_to_output")) {
            edits.replace(token.span(), "empty_annotation");
        }
        folder.write(&self.model_file(), edits.apply(self.text))?;
        folder.write(&self.added_file(), format!("{added}{}", check_output_definition(self.text, &self.items)))?;
        Ok(vec![self.model_file(), self.added_file()])
    }
}
