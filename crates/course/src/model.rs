//! A learner's model as one text, whether it came as one file or as a zip of several.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use gradefleet_syntax::{Edits, ItemKind, decode, items, list_in_words, tokens};

use crate::diagnostic::{Diagnostic, DiagnosticKind};
use crate::model_zip::{check_count, includes, is_model_file};
use crate::source::{close, include_candidates};
use crate::{ModelZip, is_zip};

pub struct Model {
    /// The main file, followed by the files of the zip that it includes.
    pub text: String,
    pub layout: Layout,
}

/// Each file of a model, with the line of the whole text on which it starts. It is empty for a single file.
#[derive(Debug, Clone, Default)]
pub struct Layout(Vec<(usize, String)>);

impl Layout {
    /// Names a line of the whole text as the learner knows it: "line 3", or "rules.mzn, line 3".
    pub fn place(&self, line: usize) -> String {
        let (file, line) = self.file_and_line(line);
        file.map_or_else(|| format!("line {line}"), |file| format!("{file}, line {line}"))
    }

    pub fn diagnostic(&self, kind: DiagnosticKind, line: usize, text: impl Into<String>) -> Diagnostic {
        let (file, line) = self.file_and_line(line);
        Diagnostic { kind, text: text.into(), line: Some(line), file: file.map(str::to_owned) }
    }

    pub fn has_several_files(&self) -> bool {
        !self.0.is_empty()
    }

    fn file_and_line(&self, line: usize) -> (Option<&str>, usize) {
        self.0
            .iter()
            .rfind(|(start, _)| *start <= line)
            .map_or((None, line), |(start, file)| (Some(file), line - start + 1))
    }
}

impl Model {
    /// The text of a file, or that of all the files in a zip, each under a comment with its name.
    pub fn whole_text(submission: &[u8]) -> Result<String, String> {
        if !is_zip(submission) {
            return Ok(decode(submission));
        }
        let section = |(name, text): (&str, &str)| format!("% {}\n{text}\n;\n", name.replace('\n', " "));
        Ok(ModelZip::open(submission)?.files().map(section).collect())
    }

    /// Reads what was handed in. The error is a message for the learner.
    ///
    /// As in MiniZinc, a file of its library comes before one of the learner's that has the same name.
    pub fn read(submission: &[u8], is_library_file: &dyn Fn(&str) -> bool) -> Result<Self, Diagnostic> {
        if !is_zip(submission) {
            return Ok(Self { text: decode(submission), layout: Layout::default() });
        }
        let zip = ModelZip::open(submission)
            .map_err(|cause| Diagnostic::error(format!("The zip cannot be used: {cause}.")))?;
        let folding = Folding { zip: &zip, is_library_file };
        folding.fold(folding.main_file().map_err(Diagnostic::error)?)
    }
}

struct Folding<'a> {
    zip: &'a ModelZip,
    is_library_file: &'a dyn Fn(&str) -> bool,
}

impl<'a> Folding<'a> {
    fn own_file(&self, from: &str, written: &str) -> Option<&'a str> {
        self.zip.resolve(from, written).filter(|_| !(self.is_library_file)(written))
    }

    fn shown(&self, path: &'a str) -> &'a str {
        &path[self.zip.wrapping_folder().len()..]
    }

    /// The file that no other includes. Among several, it is the one that leads to a solve item.
    fn main_file(&self) -> Result<&'a str, String> {
        let texts = self.zip.texts();
        let mut inclusions = BTreeSet::new();
        for (path, text) in texts {
            // A file that a library file hides is no main file either.
            let included = includes(text).filter_map(|written| self.zip.resolve(path, &written));
            inclusions.extend(included.filter(|other| other != path).map(|other| (other, path.as_str())));
        }
        let includers = |path: &'a str| {
            let pairs = inclusions.range((path, "")..).take_while(move |(included, _)| *included == path);
            pairs.map(|(_, includer)| *includer)
        };
        let models = || texts.keys().map(String::as_str).filter(|path| is_model_file(path));
        let with_solve_item: Vec<&str> =
            models().filter(|path| tokens(&texts[*path]).any(|token| token.is("solve"))).collect();
        let mut solving = BTreeSet::new();
        let mut pending = with_solve_item.clone();
        while let Some(path) = pending.pop() {
            if solving.insert(path) {
                pending.extend(includers(path));
            }
        }
        let mut candidates: Vec<&str> = models().filter(|path| includers(path).next().is_none()).collect();
        if candidates.iter().any(|path| solving.contains(path)) {
            candidates.retain(|path| solving.contains(path));
        } else if !with_solve_item.is_empty() {
            // The files include each other in a circle, which MiniZinc allows.
            candidates = with_solve_item;
        }
        match candidates[..] {
            [main] => Ok(main),
            [] if texts.is_empty() => Err("The zip holds no model: no file's name ends in `.mzn`.".to_owned()),
            [] => Err("The model has no main file, since each of its files is included by another.".to_owned()),
            _ => Err(format!(
                "It is not clear which is the main file, since no other file includes {}. Hand in only one of them.",
                list_in_words(candidates.iter().take(MAX_NAMED).map(|path| self.shown(path)))
            )),
        }
    }

    /// Includes of other files than the zip's stay in the text.
    fn fold(&self, main: &'a str) -> Result<Model, Diagnostic> {
        let mut model = Model { text: String::new(), layout: Layout::default() };
        let mut paths = vec![main];
        let mut next_line = 1;
        while let Some(&path) = paths.get(model.layout.0.len()) {
            let mut text = self.zip.texts()[path].clone();
            let mut found =
                items(&text).map_err(|error| Diagnostic { file: Some(self.shown(path).to_owned()), ..error.into() })?;
            close(&mut text, &mut found);
            let mut edits = Edits::default();
            for item in &found {
                if let ItemKind::Include { path: written } = &item.kind
                    && let Some(own) = self.own_file(path, written)
                {
                    edits.remove(item.whole());
                    paths.extend((!paths.contains(&own)).then_some(own));
                }
            }
            model.layout.0.push((next_line, self.shown(path).to_owned()));
            model.text.push_str(&edits.apply(&text));
            model.text.push('\n');
            next_line += text.matches('\n').count() + 1;
        }
        Ok(model)
    }
}

/// How many files a message names.
const MAX_NAMED: usize = 10;

/// The paths of a model's file and of the files that it includes from `folder`, directly or not, all relative to it.
pub fn gather_model(folder: &Path, main: &Path) -> Result<Vec<PathBuf>, String> {
    let mut paths = vec![main.to_owned()];
    let mut done = 0;
    while let Some(path) = paths.get(done).cloned() {
        done += 1;
        // The caller reads each file again, and says why if it cannot.
        let text = decode(&std::fs::read(folder.join(&path)).unwrap_or_default());
        for written in includes(&text) {
            let candidates = include_candidates(&path.to_string_lossy(), &written);
            let own = candidates.into_iter().map(PathBuf::from).find(|candidate| folder.join(candidate).is_file());
            paths.extend(own.filter(|own| !paths.contains(own)));
            check_count(paths.len())?;
        }
    }
    Ok(paths)
}
