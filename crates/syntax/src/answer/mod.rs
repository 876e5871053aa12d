//! Reads a solution file as people really save it, and picks the solution that counts.

mod scan;
mod stream;
mod values;

use scan::{Assignment, Ending, Statement, statements};
use stream::Message;
use values::{Given, Reader};

use crate::lexer::tokens_in;
use crate::literal::{object_members, parse_json_literal};
use crate::{
    Enums, Flaw, Signature, Solution, Span, SyntaxError, Value, Variable, excerpt, list_in_words, names, parse_literal,
    tokens,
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
    read(text, signature, Names::LookedUp)
}

/// Reads one variable alone. It gives nothing if the text holds no solution.
pub fn read_variable(text: &str, variable: &Variable, enums: &Enums) -> Result<Option<Value>, SyntaxError> {
    let variable = Variable { defaults_to_absent: false, ..variable.clone() };
    Ok(match read_answer(text, &Signature { variables: vec![variable], enums: enums.clone() })? {
        Answer::Solution(mut solution) => solution.0.pop().flatten(),
        _ => None,
    })
}

/// Why `text` cannot be read, if that is so whatever members the enums have and whatever sizes the arrays have.
pub fn error_without_data(text: &str, signature: &Signature) -> Option<SyntaxError> {
    read(text, signature, Names::PassedOver).err()
}

/// What becomes of a value that has a name in it, which only the data can explain.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Names {
    LookedUp,
    PassedOver,
}

fn read(text: &str, signature: &Signature, names: Names) -> Result<Answer, SyntaxError> {
    const DOCUMENT_STARTS: [&str; 3] = ["PK\u{3}\u{4}", "%PDF-", "{\\rtf"];
    if DOCUMENT_STARTS.iter().any(|start| text.starts_with(start)) {
        return Err(not_text(0).locate(text));
    }
    let answer = File { text, signature, names, may_be_stream: true }.answer().map_err(|flaw| flaw.locate(text))?;
    if answer == Answer::Nothing && tokens(text).ends_in_open_comment() {
        let start = text.len() - tokens(text).comments().last().map_or(0, str::len);
        return Err(Flaw::new(start, "this comment is never closed with `*/`").locate(text));
    }
    Ok(answer)
}

#[derive(Clone, Copy)]
struct File<'a> {
    text: &'a str,
    signature: &'a Signature,
    names: Names,
    /// False for the text inside a message, so that messages cannot nest.
    may_be_stream: bool,
}

/// One solution, not yet read.
enum Candidate<'a> {
    Dzn(Block<'a>),
    Json(Span),
    Printed { at: usize, text: String },
}

#[derive(Default)]
struct Block<'a> {
    assignments: Vec<Assignment<'a>>,
    /// The first line that names a solution variable and is no assignment.
    near_miss: Option<Span>,
}

#[derive(Default)]
struct Log<'a> {
    last_complete: Option<Candidate<'a>>,
    /// The assignments since the last separator.
    tail: Block<'a>,
    /// A JSON object since the last separator that is never closed.
    unclosed: Option<Span>,
    /// What names no solution variable, such as timings. It is read only to say why the file holds no solution.
    stray: Option<Candidate<'a>>,
    /// What the solver concluded, if it found no solution.
    status: Option<Answer>,
    first_prose: Option<Span>,
    model_line: Option<usize>,
}

impl<'a> Log<'a> {
    fn add(&mut self, statement: Statement<'a>, file: File<'a>) {
        match statement {
            Statement::Assignment(assignment) => self.tail.assignments.push(assignment),
            Statement::Separator => self.end_block(file),
            Statement::Status(word) => self.note_status(word),
            Statement::Object { span, closed } => self.add_object(span, closed, file),
            Statement::Prose(line) => {
                let words = &file.text[line.clone()];
                let first_word = names(words).next().filter(|word| words.starts_with(word));
                if matches!(first_word, Some("constraint" | "solve" | "var" | "include" | "predicate"))
                    && words.contains([';', '(', ':'])
                {
                    self.model_line.get_or_insert(line.start);
                }
                if self.tail.near_miss.is_none() && words.contains(['=', ':']) && file.mentions_variable(line.clone()) {
                    self.tail.near_miss = Some(line.clone());
                }
                self.first_prose.get_or_insert(line);
            }
        }
    }

    fn add_object(&mut self, span: Span, closed: bool, file: File<'a>) {
        let candidate = match file.may_be_stream.then(|| stream::message(file.text, span.clone())).flatten() {
            Some(Message::Json(object)) => Candidate::Json(object),
            Some(Message::Printed(text)) => Candidate::Printed { at: span.start, text },
            Some(Message::Status(word)) => return self.note_status(&word),
            Some(Message::Other) => return,
            None if !file.mentions_variable(span.clone()) => return self.stray = Some(Candidate::Json(span)),
            None if !closed => return self.unclosed = Some(span),
            None => Candidate::Json(span),
        };
        (self.last_complete, self.tail, self.unclosed) = (Some(candidate), Block::default(), None);
    }

    fn end_block(&mut self, file: File) {
        let (block, unclosed) = (std::mem::take(&mut self.tail), self.unclosed.take());
        if file.signature.required().any(|variable| block.assigns(&variable.name)) {
            self.last_complete = Some(Candidate::Dzn(block));
        } else if let Some(object) = unclosed {
            self.last_complete = Some(Candidate::Json(object));
        } else if !block.assignments.is_empty() {
            self.stray = Some(Candidate::Dzn(block));
        } else if let Some(line) = block.near_miss {
            self.first_prose = Some(line);
        }
    }

    fn note_status(&mut self, word: &str) {
        match word.to_uppercase().as_str() {
            "UNSAT" | "UNSATISFIABLE" | "UNSATORUNBOUNDED" | "UNSAT_OR_UNBOUNDED" => {
                self.status = Some(Answer::Unsatisfiable);
            }
            "UNKNOWN" | "UNBOUNDED" | "ERROR" => self.status = Some(Answer::Nothing),
            _ => {}
        }
    }

    fn answer(mut self, file: File) -> Result<Answer, Flaw> {
        if self.last_complete.as_ref().is_none_or(|earlier| self.tail.is_complete_after(earlier, file.signature)) {
            self.end_block(file);
        }
        match self {
            Self { last_complete: Some(solution), .. } => file.read(solution),
            Self { status: Some(status), .. } => Ok(status),
            Self { stray: Some(stray), .. } => file.read(stray),
            Self { first_prose: Some(line), .. } => Err(file.not_an_assignment(line)),
            _ => Ok(Answer::Nothing),
        }
    }
}

impl Block<'_> {
    fn assigns(&self, name: &str) -> bool {
        self.assignments.iter().any(|assignment| assignment.name == name)
    }

    /// How the last value that matters ends.
    fn ending(&self, signature: &Signature) -> Option<Ending> {
        let matters = |it: &&Assignment| signature.variables.iter().any(|variable| variable.name == it.name);
        self.assignments.iter().rfind(matters).map(|assignment| assignment.ending)
    }

    /// Whether this block, which no separator ends, is a whole solution and not the start of one.
    fn is_complete_after(&self, earlier: &Candidate, signature: &Signature) -> bool {
        let finished = match (self.ending(signature), earlier) {
            (Some(Ending::Unfinished) | None, _) => false,
            // `nc = 1` may be what is left of `nc = 12;`.
            (Some(Ending::Abrupt), Candidate::Dzn(earlier)) => earlier.ending(signature) != Some(Ending::Semicolon),
            _ => true,
        };
        finished && signature.required().all(|variable| self.assigns(&variable.name))
    }
}

impl File<'_> {
    fn answer(self) -> Result<Answer, Flaw> {
        let mut log = Log::default();
        statements(self.text).for_each(|statement| log.add(statement, self));
        let model_line = log.model_line;
        log.answer(self).map_err(|flaw| model_line.map_or(flaw, |at| self.looks_like_a_model(at)))
    }

    fn read(self, candidate: Candidate) -> Result<Answer, Flaw> {
        let Self { text, signature, names, .. } = self;
        let solution = match candidate {
            Candidate::Dzn(block) => {
                let given: Vec<Given> = block.assignments.into_iter().map(|it| (it.name, it.at, it.value)).collect();
                let start = given.first().map_or(0, |first| first.1);
                Reader { text, signature, names, parse: parse_literal, start }.solution(&given, block.near_miss)
            }
            Candidate::Json(object) => {
                let members = object_members(text, object.clone())
                    .map_err(|flaw| Flaw::new(flaw.at, format!("this is not valid JSON: {}", flaw.message)))?;
                let given: Vec<Given> =
                    members.iter().map(|(name, it)| (name.as_str(), it.start, it.clone())).collect();
                Reader { text, signature, names, parse: parse_json_literal, start: object.start }.solution(&given, None)
            }
            Candidate::Printed { at, text } => {
                let inner = File { text: &text, signature, names, may_be_stream: false };
                return inner.answer().map_err(|flaw| Flaw { at, ..flaw });
            }
        };
        solution.map(Answer::Solution)
    }

    /// Whether a required variable is named in `span`, bare or in quotes.
    fn mentions_variable(self, span: Span) -> bool {
        tokens_in(self.text, span).any(|token| {
            let word = token.text.trim_matches(['"', '\'']);
            self.signature.required().any(|variable| variable.name == word)
        })
    }

    fn looks_like_a_model(self, at: usize) -> Flaw {
        let wanted = list_in_words(self.signature.required().map(|variable| variable.name.as_str()));
        let advice = format!("run the model, and hand in the values of {wanted}");
        Flaw::new(at, format!("this looks like a model, but this part takes a solution: {advice}"))
    }

    fn not_an_assignment(self, line: Span) -> Flaw {
        let found = &self.text[line.clone()];
        if found.contains('\0') {
            return not_text(line.start);
        }
        let wanted: Vec<String> =
            self.signature.required().map(|variable| format!("{} = ...;", variable.name)).collect();
        Flaw::new(
            line.start,
            format!("`{}` is not an assignment; a solution reads `{}`", excerpt(found), wanted.join(" ")),
        )
    }
}

fn not_text(at: usize) -> Flaw {
    Flaw::new(at, "this is not a text file: save the solution as plain text, in dzn or JSON")
}
