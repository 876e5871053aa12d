//! Reads a solution file as people really save it, and picks the solution that counts.

mod scan;

use scan::{Assignment, Ending, Statement, statements};
use serde_json::Value as Json;

use crate::json::parse_json_literal;
use crate::{
    Flaw, Signature, Solution, Span, SyntaxError, excerpt, json_members, line_of, list_in_words, names, nearest,
    parse_literal,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Solution(Solution),
    Unsatisfiable,
    /// The file is empty, or says that nothing was found.
    Nothing,
}

/// The last complete solution in `text`.
pub fn read_answer(text: &str, signature: &Signature) -> Result<Answer, SyntaxError> {
    let mut log = Log::default();
    for statement in statements(text) {
        log.add(statement, text, signature);
    }
    let model_line = log.model_line.clone();
    log.answer(text, signature).map_err(|flaw| match model_line {
        Some(line) => Flaw::new(
            line.start,
            format!(
                "this looks like a model, but this part takes a solution: run the model, and hand in the values of {}",
                list_in_words(signature.required().map(|variable| variable.name.as_str()))
            ),
        ),
        None => flaw,
    }).map_err(|flaw| flaw.locate(text))
}

/// One solution, not yet read.
#[derive(Debug, Default)]
struct Block<'a> {
    assignments: Vec<Assignment<'a>>,
    object: Option<Span>,
    first_prose: Option<Span>,
}

#[derive(Default)]
struct Log<'a> {
    last_complete: Option<Block<'a>>,
    /// What has come since the last separator.
    tail: Block<'a>,
    status: Option<String>,
    model_line: Option<Span>,
}

impl<'a> Log<'a> {
    fn add(&mut self, statement: Statement<'a>, text: &str, signature: &Signature) {
        match statement {
            Statement::Assignment(assignment) => self.tail.assignments.push(assignment),
            Statement::Separator if self.tail.is_empty() => {}
            Statement::Separator => self.last_complete = Some(std::mem::take(&mut self.tail)),
            Statement::Status(word) => self.status = Some(word.to_uppercase()),
            Statement::Object { span, closed } => match stream_message(&text[span.clone()], signature) {
                Some(message) if message["type"] != "solution" => {
                    self.status = message["status"].as_str().map(str::to_owned).or(self.status.take());
                }
                _ if closed && self.tail.assignments.is_empty() => {
                    self.last_complete = Some(Block { object: Some(span), ..Block::default() });
                }
                _ => self.tail.object = Some(span),
            },
            Statement::Prose(line) => {
                let first_word = names(&text[line.clone()]).next().filter(|word| text[line.start..].starts_with(word));
                if matches!(first_word, Some("constraint" | "solve" | "var" | "include" | "predicate"))
                    && text[line.clone()].contains([';', '(', ':'])
                {
                    self.model_line.get_or_insert(line.clone());
                }
                self.tail.first_prose.get_or_insert(line);
            }
        }
    }

    fn answer(self, text: &str, signature: &Signature) -> Result<Answer, Flaw> {
        let tail_is_solution = self.tail.mentions_any(signature) || !self.tail.is_empty() && self.status.is_none();
        match &self.last_complete {
            Some(earlier) if !self.tail.is_complete_after(earlier, signature) => earlier.read(text, signature),
            _ if tail_is_solution => self.tail.read(text, signature),
            _ => match (self.status.as_deref(), &self.tail.first_prose) {
                (Some("UNSATISFIABLE" | "UNSATORUNBOUNDED" | "UNSAT_OR_UNBOUNDED"), _) => Ok(Answer::Unsatisfiable),
                (None | Some(""), Some(line)) => Err(not_an_assignment(text, line.clone(), signature)),
                _ => Ok(Answer::Nothing),
            },
        }
    }
}

/// One message of `minizinc --json-stream`.
fn stream_message(object: &str, signature: &Signature) -> Option<Json> {
    let starts_with_type = object.strip_prefix('{')?.trim_start().starts_with("\"type\"");
    if !starts_with_type || signature.variables.iter().any(|variable| variable.name == "type") {
        return None;
    }
    serde_json::from_str::<Json>(object).ok().filter(|message| message["type"].is_string())
}

fn not_an_assignment(text: &str, line: Span, signature: &Signature) -> Flaw {
    let found = &text[line.clone()];
    if text.starts_with("PK\u{3}\u{4}") || text.starts_with("%PDF") || found.contains('\0') {
        return Flaw::new(line.start, "this is not a text file: save the solution as plain text, in dzn or JSON");
    }
    if found.starts_with("/*") {
        return Flaw::new(line.start, "this comment is never closed with `*/`");
    }
    let wanted: Vec<String> = signature.required().map(|variable| format!("{} = ...;", variable.name)).collect();
    Flaw::new(line.start, format!("`{}` is not an assignment; a solution reads `{}`", excerpt(found), wanted.join(" ")))
}

impl Block<'_> {
    fn is_empty(&self) -> bool {
        self.assignments.is_empty() && self.object.is_none()
    }

    fn assigns(&self, name: &str) -> bool {
        self.assignments.iter().any(|assignment| assignment.name == name)
    }

    fn mentions_any(&self, signature: &Signature) -> bool {
        signature.required().any(|variable| self.assigns(&variable.name))
    }

    /// Whether this block, which no separator ends, is a whole solution and not the start of one.
    fn is_complete_after(&self, earlier: &Self, signature: &Signature) -> bool {
        let ending = |block: &Self| block.assignments.last().map(|assignment| assignment.ending);
        let finished = match ending(self) {
            Some(Ending::Semicolon | Ending::Whole) => true,
            // `nc = 1` may be what is left of `nc = 12;`.
            Some(Ending::Abrupt) => ending(earlier) != Some(Ending::Semicolon),
            Some(Ending::Unfinished) | None => false,
        };
        finished && signature.required().all(|variable| self.assigns(&variable.name))
    }

    fn read(&self, text: &str, signature: &Signature) -> Result<Answer, Flaw> {
        if let Some(object) = self.object.clone().filter(|_| self.assignments.is_empty()) {
            return read_object(text, object, signature);
        }
        let given: Vec<Given> = self.assignments.iter().map(|it| (it.name, it.at, it.value.clone())).collect();
        let reader = Reader { text, signature, parse: parse_literal, start: given.first().map_or(0, |first| first.1) };
        reader.solution(&given, self.first_prose.clone()).map(Answer::Solution)
    }
}

fn read_object(text: &str, object: Span, signature: &Signature) -> Result<Answer, Flaw> {
    if let Some(message) = stream_message(&text[object.clone()], signature) {
        let output = &message["output"];
        let printed = ["dzn", "raw", "default"].iter().find_map(|section| output[section].as_str());
        let inner =
            if output["json"].is_object() { output["json"].to_string() } else { printed.unwrap_or("").to_owned() };
        if inner.contains("\"type\"") {
            return Err(Flaw::new(object.start, "this message holds another message, not a solution"));
        }
        return read_answer(&inner, signature).map_err(|error| Flaw::new(object.start, error.message));
    }
    let members = json_members(text, object.clone())?;
    let given: Vec<Given> = members.iter().map(|(name, value)| (name.as_str(), value.start, value.clone())).collect();
    Reader { text, signature, parse: parse_json_literal, start: object.start }
        .solution(&given, None)
        .map(Answer::Solution)
}

/// A name, where it stands, and where its value does.
type Given<'a> = (&'a str, usize, Span);

struct Reader<'a> {
    text: &'a str,
    signature: &'a Signature,
    parse: fn(&str, Span) -> Result<crate::Literal, Flaw>,
    start: usize,
}

impl Reader<'_> {
    /// Names that the checker does not ask for are passed over unread, so that nothing can replace the data.
    fn solution(&self, given: &[Given], prose: Option<Span>) -> Result<Solution, Flaw> {
        let mut values = Vec::new();
        for variable in &self.signature.variables {
            let mut assignments = given.iter().filter(|(name, ..)| *name == variable.name);
            let first = assignments.next();
            let value =
                first.map(|(_, _, span)| self.signature.read(variable, &(self.parse)(self.text, span.clone())?));
            let in_variable = |flaw: Flaw| Flaw::new(flaw.at, format!("in `{}`: {}", variable.name, flaw.message));
            values.push(value.transpose().map_err(in_variable)?);
            if let (Some((name, first_at, _)), Some((_, again_at, _))) = (first, assignments.next()) {
                let first_line = line_of(self.text, *first_at);
                let advice = "put a line `----------` between two solutions";
                return Err(Flaw::new(*again_at, format!("`{name}` was already given on line {first_line}; {advice}")));
            }
        }
        let absent = self.signature.variables.iter().zip(&values).filter(|(it, value)| it.required && value.is_none());
        let missing: Vec<&str> = absent.map(|(variable, _)| variable.name.as_str()).collect();
        if missing.is_empty() { Ok(Solution(values)) } else { Err(self.missing(&missing, given, prose)) }
    }

    fn missing(&self, missing: &[&str], given: &[Given], prose: Option<Span>) -> Flaw {
        const NAMES_COMPARED: usize = 200;
        let message = format!("the solution gives no value for {}", list_in_words(missing.iter().copied()));
        let is_unknown = |name: &str| self.signature.variables.iter().all(|variable| variable.name != name);
        for (name, at, _) in given.iter().filter(|(name, ..)| is_unknown(name)).take(NAMES_COMPARED) {
            if let Some(meant) = nearest(name, missing.iter().copied()) {
                return Flaw::new(*at, format!("{message}; did you mean `{meant}` where you wrote `{name}`?"));
            }
        }
        match prose.filter(|line| names(&self.text[line.clone()]).any(|word| missing.contains(&word))) {
            Some(line) => {
                let found = excerpt(&self.text[line.clone()]);
                Flaw::new(line.start, format!("{message}; `{found}` is not of the form `name = value;`"))
            }
            None => Flaw::new(self.start, message),
        }
    }
}
