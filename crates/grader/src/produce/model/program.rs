//! A learner's model as it is run: its own tokens, and a second file of ours that collects the solution variables.

use gradefleet_course::{ContentHash, DEFAULT_OBJECTIVE, Diagnostic, DiagnosticKind, Layout, clean_path};
use gradefleet_syntax::{
    Declaration, Edits, Item, ItemKind, Token, dependent_names, excerpt, items, line_of, mentions, names, needed_names,
    one_token_per_line, source_lines, tokens,
};

use gradefleet_judge::inputs::{check_output_definition, open_names};
use gradefleet_minizinc::MiniZinc;
use gradefleet_minizinc::Solver;

/// From MiniZinc 2.10 on, these let a model start programs and load libraries. It may also declare them itself.
const BLACKBOX_NAMES: [&str; 5] =
    ["blackbox_exec", "blackbox_dll", "fzn_blackbox", "gecode_blackbox", "mzn_resolve_blackbox_source"];
const BLACKBOX_FILES: &str = "experimental/blackbox";

pub(crate) struct Program<'a> {
    pub text: &'a str,
    /// Empty if the text cannot be split.
    pub items: Vec<Item>,
    /// Starts each name of ours. It comes from the hash of the tokens, so the text cannot hold it, or forge a place with it.
    pub prefix: String,
    /// Which of the learner's files each line of the text is from.
    pub layout: Layout,
    /// The names in the model that the data gives a value.
    pub given_names: Vec<String>,
    /// The parameters that the model declares and the data does not give it. It is run without their declarations.
    pub withheld_names: Vec<String>,
}

impl<'a> Program<'a> {
    pub fn new(text: &'a str, layout: Layout) -> Self {
        let prefix = format!("gf{}", &ContentHash::of(one_token_per_line(text).as_bytes()).to_string()[..24]);
        Self {
            text,
            items: items(text).unwrap_or_default(),
            prefix,
            layout,
            given_names: Vec::new(),
            withheld_names: Vec::new(),
        }
    }

    /// Stock MiniZinc makes a model declare all of the data. A name that it only declares must not stop it here.
    pub fn withhold_parameters(&mut self, is_given: &dyn Fn(&str) -> bool) {
        let open = open_names(self.items.iter());
        let needs_value = |declaration: &&Declaration| {
            let first_word = names(&self.text[declaration.type_inst.clone()]).find(|word| *word != "par");
            declaration.var_keyword.is_none() && !matches!(first_word, Some("opt" | "ann"))
        };
        let parameters = self.items.iter().filter_map(Item::declaration).filter(needs_value).map(|found| &found.name);
        self.withheld_names =
            parameters.filter(|name| open.contains(name.as_str()) && !is_given(name)).cloned().collect();
    }

    /// Whether it takes an enum's members from the data, so that a name that it lacks may be one of them.
    pub fn takes_an_enum(&self) -> bool {
        self.given_names.iter().any(|name| self.declaration(name).is_some_and(|declaration| declaration.is_enum))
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
        self.items
            .iter()
            .find(|item| item.declaration().is_some_and(|declared| declared.name == name))
            .map(|item| item.line)
    }

    pub fn declaration(&self, name: &str) -> Option<&Declaration> {
        self.items.iter().filter_map(Item::declaration).find(|declaration| declaration.name == name)
    }

    /// Whether the model has that name. A solve item with an objective declares `_objective`.
    pub fn declares(&self, name: &str) -> bool {
        self.declaration(name).is_some() || name == DEFAULT_OBJECTIVE && self.optimises()
    }

    pub fn has_output(&self) -> bool {
        self.items.iter().any(Item::is_output)
    }

    /// Whether the model has an output item, and `name` in one of its strings.
    pub fn may_print(&self, name: &str) -> bool {
        self.has_output() && tokens(self.text).filter(Token::is_in_string).any(|token| token.text.contains(name))
    }

    /// Whether the output item may print something other than the model's own `name` under that name.
    pub fn may_print_another(&self, name: &str) -> bool {
        let all = Vec::from_iter(tokens(self.text));
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let is_label = |token: &Token| {
            let text = token.text.replace("\\n", " ");
            token.is_in_string() && text.split(|letter| !is_word(letter)).any(|word| word == name)
        };
        let shows_own = |after: &[Token]| {
            let mut rest = after.iter().skip_while(|token| matches!(token.text, "," | "++" | "show" | "fix" | "("));
            rest.next().is_some_and(|value| value.name() == Some(name))
                && rest.next().is_some_and(|end| end.is(")") || end.is_in_string())
        };
        self.has_output() && (0..all.len()).any(|at| is_label(&all[at]) && !shows_own(&all[at + 1..]))
    }

    /// An error on that line of the text, or with no place.
    pub fn error(&self, line: impl Into<Option<usize>>, text: impl Into<String>) -> Diagnostic {
        match line.into() {
            Some(line) => self.layout.diagnostic(DiagnosticKind::Error, line, text),
            None => Diagnostic::error(text),
        }
    }

    /// The first use of MiniZinc's black-box propagators, in words.
    pub fn blackbox_use(&self) -> Option<Diagnostic> {
        let mut follows_include = false;
        let culprit = tokens(self.text).find(|token| {
            let is_path = std::mem::replace(&mut follows_include, token.is("include"));
            is_path && token.string().is_some_and(|path| path.contains(BLACKBOX_FILES))
                || token.name().is_some_and(|name| BLACKBOX_NAMES.iter().any(|banned| name.contains(banned)))
        })?;
        let text = "a model cannot use `blackbox` propagators here, since they run other programs.";
        Some(self.error(line_of(self.text, culprit.start), text))
    }

    /// The first include of a file that is in neither the standard library nor the solver's, in words.
    /// This reads tokens and not items, so that it holds for a model that does not parse.
    pub fn foreign_include(&self, minizinc: &MiniZinc, solver: &Solver) -> Option<Diagnostic> {
        let mut all = tokens(self.text);
        loop {
            let keyword = all.find(|token| token.is("include"))?;
            let written = all.next().and_then(|token| token.string()).unwrap_or_default();
            let is_plain = clean_path(&written).is_ok_and(|cleaned| cleaned == written.trim_start_matches("./"));
            let is_solvers = || solver.library.as_ref().is_some_and(|folder| folder.join(&written).is_file());
            if !is_plain || !minizinc.is_standard_file(&written) && !is_solvers() {
                let text = format!(
                    "`include \"{}\"` names no file of MiniZinc's standard library, and none that was handed in. \
                     Hand in all of a model's files together.",
                    excerpt(&written)
                );
                return Some(self.error(line_of(self.text, keyword.start), text));
            }
        }
    }

    /// What is plainly wrong with the text, or with how it treats the data, before anything is run.
    pub fn complaint(&self, is_data: &dyn Fn(&str) -> bool) -> Option<Diagnostic> {
        if let Err(error) = items(self.text) {
            return Some(self.error(error.line, error.message));
        }
        let open = open_names(self.items.iter());
        for item in &self.items {
            let gives_value = match &item.kind {
                ItemKind::Declaration(declaration) => declaration.value.is_some(),
                kind => matches!(kind, ItemKind::Assignment { .. }),
            };
            if let Some(name) = item.name().filter(|name| gives_value && !open.contains(name) && is_data(name)) {
                let advice = "Declare it with no value: the grader supplies the data.";
                let text = format!("`{name}` is part of the data, but the model gives it a value. {advice}");
                return Some(self.error(item.line, text));
            }
        }
        None
    }

    /// The names and the texts of the model after `edits`, and of our file with `added` in it.
    ///
    /// The model has one token on each line. So its comments and layout can change nothing, and an error's line names a token.
    pub fn files(&self, mut edits: Edits, added: &str, needs_output: bool) -> [(String, String); 2] {
        for item in self.items_to_withhold(added, needs_output) {
            edits.remove(item.whole());
        }
        // Only our own declarations are printed. A learner's could be endless to evaluate.
        for token in tokens(self.text).filter(|token| token.name() == Some("add_to_output")) {
            edits.replace(token.span(), "empty_annotation");
        }
        [
            (self.model_file(), one_token_per_line(&edits.apply(self.text))),
            (self.added_file(), format!("{added}{}", check_output_definition(self.text, &self.items))),
        ]
    }

    /// The withheld parameters, and whatever is worked out from them and has no part in the solution.
    fn items_to_withhold(&self, added: &str, needs_output: bool) -> Vec<&Item> {
        if self.withheld_names.is_empty() {
            return Vec::new();
        }
        let deciding = self.items.iter().filter(|item| item.is_searched() || needs_output && item.is_output());
        let named = deciding.flat_map(|item| mentions(self.text, item));
        let needed = needed_names(self.text, &self.items, named.chain(names(added)));
        let withheld = || self.withheld_names.iter().map(String::as_str);
        let lacking = dependent_names(self.text, &self.items, withheld());
        let is_dropped = |item: &&Item| match item.name() {
            Some(name) => withheld().any(|other| other == name) || lacking.contains(name) && !needed.contains(name),
            None => item.is_output() && !needs_output && !mentions(self.text, item).is_disjoint(&lacking),
        };
        self.items.iter().filter(is_dropped).collect()
    }

    /// Wherever MiniZinc names a place in the unedited model's file, this puts the line of the learner's own text.
    pub fn with_own_lines(&self, stderr: &str) -> String {
        let start = format!("{}:", self.model_file());
        let lines = if stderr.contains(&start) { source_lines(self.text) } else { Vec::new() };
        let mut pieces = stderr.split(&start);
        let mut translated = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let rest = piece.trim_start_matches(|character: char| matches!(character, '0'..='9' | '.' | '-'));
            let token =
                piece[..piece.len() - rest.len()].split(['.', '-']).next().and_then(|line| line.parse::<usize>().ok());
            let line = token.and_then(|token| lines.get(token.checked_sub(1)?).or(lines.last()));
            translated.push_str(&start);
            translated.extend(line.map(usize::to_string));
            translated.push_str(rest);
        }
        translated
    }
}
