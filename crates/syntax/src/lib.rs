//! MiniZinc as text: tokens, items, literals and solutions. Nothing here touches a file or starts a process.

mod answer;
mod arrays;
mod dependence;
mod edit;
mod formula;
mod items;
mod json;
mod layout;
mod lexer;
mod library;
mod literal;
mod mzc;
mod plain_text;
mod signature;
mod spelled_out;
mod text;
mod value;

pub use answer::{Answer, error_without_data, read_answer, read_variable};
pub use dependence::{dependent_names, mentions, needed_names};
pub use edit::Edits;
pub use formula::{Formula, Generator, Shape, source_of, spelling, split_outside_brackets};
pub use items::{Declaration, Goal, Item, ItemKind, items};
pub use json::json_members;
pub use layout::{one_token_per_line, source_lines};
pub use lexer::{Token, TokenKind, names, tokens};
pub use library::{CHECK_LIBRARY, CHECK_LIBRARY_NAME, check_library_for, wants_check_library};
pub use literal::{Literal, LiteralKind, MAX_NESTING, parse_literal};
pub use mzc::{deobfuscate, obfuscate};
pub use plain_text::{
    Column, Misfit, Nesting, Number, Reading, TextAnswerError, TextLayout, Word, lengths_name, read_text_answer,
};
pub use signature::{Base, Dimension, Enums, Signature, Variable};
pub use spelled_out::{Global, spelled_out_globals};
pub use text::{decode, excerpt, is_keyword, line_of, list_in_words, nearest, quote_name, quote_string};
pub use value::{Bounds, IntSet, Scalar, Solution, Value};

/// A byte range of a text.
pub type Span = std::ops::Range<usize>;

/// Why a text cannot be read, in words for the person who wrote it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct SyntaxError {
    pub line: usize,
    pub message: String,
}

/// A [`SyntaxError`] whose line has not been counted yet, which takes a pass over the text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Flaw {
    pub at: usize,
    pub message: String,
}

impl Flaw {
    pub(crate) fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, message: message.into() }
    }

    pub fn locate(self, text: &str) -> SyntaxError {
        SyntaxError { line: line_of(text, self.at), message: self.message }
    }
}
