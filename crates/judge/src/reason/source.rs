//! Finds the messages in a checker's source: each run of strings and values that is joined into one text.

use gradefleet_syntax::{Item, ItemKind, Token, TokenKind, is_keyword};

/// How deep brackets, and calls of functions that make a piece of a message, are followed.
const MAX_DEPTH: usize = 100;
const MAX_CALL_DEPTH: usize = 4;
const MAX_PIECES: usize = 200;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Piece {
    Text(String),
    /// Something that is worked out.
    Value,
    /// A string parameter of the function that the message stands in.
    Parameter,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Argument,
    /// An entry of a list, which is as likely to be a label for a value as a message.
    Entry,
    Other,
}

pub(super) struct Message {
    pub pieces: Vec<Piece>,
    pub place: Place,
}

type Tokens<'a> = &'a [Token<'a>];
/// The string parameters in scope, each with what it stands for.
type Scope<'a> = [(&'a str, Vec<Piece>)];

/// A function of the checker's.
struct Function<'a> {
    name: &'a str,
    /// Each parameter's name, if it is a string.
    parameters: Vec<Option<&'a str>>,
    body: Tokens<'a>,
}

pub(super) fn messages(text: &str, items: &[Item]) -> Vec<Message> {
    let tokens = Vec::from_iter(items.iter().map(|item| Vec::from_iter(item.tokens(text))));
    let all = || items.iter().zip(&tokens);
    let functions = Vec::from_iter(all().filter_map(|(item, tokens)| Function::read(item, tokens)));
    let finder = Finder { functions: &functions };
    let mut found = Vec::new();
    for (item, tokens) in all().filter(|(item, _)| !matches!(item.kind, ItemKind::Include { .. })) {
        let parameters = Function::read(item, tokens).map(|function| function.parameters).unwrap_or_default();
        let scope = Vec::from_iter(parameters.into_iter().flatten().map(|name| (name, vec![Piece::Parameter])));
        finder.search(tokens, Place::Other, &scope, 0, &mut found);
    }
    found
}

impl<'a> Function<'a> {
    fn read(item: &'a Item, tokens: Tokens<'a>) -> Option<Self> {
        let ItemKind::Definition { name } = &item.kind else { return None };
        let after_name = &tokens[tokens.iter().position(|token| token.name() == Some(name))? + 1..];
        let head = *groups(after_name).first()?;
        let parameter = |tokens: Tokens<'a>| match tokens {
            [kind, _, name] if kind.is("string") => name.name(),
            _ => None,
        };
        let parameters = split(inside(head)?, |token| token.is(",")).into_iter().map(parameter).collect();
        let body = after_name[head.len()..].splitn(2, |token| token.is("=")).nth(1)?;
        Some(Self { name, parameters, body })
    }
}

/// Single tokens, and whole brackets, interpolated strings and conditionals.
fn groups<'a>(tokens: Tokens<'a>) -> Vec<Tokens<'a>> {
    let mut found = Vec::new();
    let mut start = 0;
    let mut depth = 0usize;
    for (position, token) in tokens.iter().enumerate() {
        depth += usize::from(token.opens() || token.is("if"));
        depth = depth.saturating_sub(usize::from(token.closes() || token.is("endif")));
        if depth == 0 {
            found.push(&tokens[start..=position]);
            start = position + 1;
        }
    }
    found
}

fn inside<'a>(group: Tokens<'a>) -> Option<Tokens<'a>> {
    group.get(1..group.len().checked_sub(1)?)
}

/// Splits at the separators that lie in no group.
fn split<'a>(tokens: Tokens<'a>, is_separator: impl Fn(&Token) -> bool) -> Vec<Tokens<'a>> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut end = 0;
    for group in groups(tokens) {
        end += group.len();
        if matches!(group, [only] if is_separator(only)) {
            parts.push(&tokens[start..end - 1]);
            start = end;
        }
    }
    parts.push(&tokens[start..]);
    parts
}

fn ends_an_expression(token: &Token) -> bool {
    match token.kind {
        TokenKind::Symbol => !token.is("++") && !token.is("."),
        TokenKind::Word => is_keyword(token.text),
        kind => kind == TokenKind::StringMiddle,
    }
}

fn has_text(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| matches!(piece, Piece::Text(_)))
}

struct Finder<'a> {
    functions: &'a [Function<'a>],
}

impl Finder<'_> {
    fn search(&self, tokens: Tokens, place: Place, scope: &Scope, depth: usize, found: &mut Vec<Message>) {
        let expressions =
            Vec::from_iter(split(tokens, ends_an_expression).into_iter().map(|tokens| self.join(tokens, scope, 0)));
        // An output item, or `concat`, joins the entries of a list.
        if place == Place::Entry && expressions.iter().flatten().any(|piece| *piece == Piece::Value) {
            found.push(Message { pieces: expressions.concat(), place: Place::Other });
        }
        found.extend(expressions.into_iter().filter(|pieces| has_text(pieces)).map(|pieces| Message { pieces, place }));
        for group in groups(tokens).into_iter().filter(|_| depth < MAX_DEPTH) {
            let place = match group[0].text {
                "(" => Place::Argument,
                "[" | "[|" => Place::Entry,
                _ => Place::Other,
            };
            if let Some(inner) = inside(group) {
                self.search(inner, place, scope, depth + 1, found);
            }
        }
    }

    /// The pieces of `a ++ b ++ c`.
    fn join(&self, tokens: Tokens, scope: &Scope, calls: usize) -> Vec<Piece> {
        let operands = split(tokens, |token| token.is("++"));
        operands.into_iter().flat_map(|operand| self.operand(operand, scope, calls)).take(MAX_PIECES).collect()
    }

    fn operand(&self, tokens: Tokens, scope: &Scope, calls: usize) -> Vec<Piece> {
        let pieces = match groups(tokens)[..] {
            [] => Some(Vec::new()),
            [[only]] if only.kind == TokenKind::String => only.string().map(|text| vec![Piece::Text(text)]),
            [[only]] => scope.iter().find(|(name, _)| only.name() == Some(name)).map(|(_, pieces)| pieces.clone()),
            [string] if string[0].kind == TokenKind::StringStart => Some(interpolated(string, scope)),
            [brackets] if brackets[0].is("(") && calls < MAX_DEPTH => inside(brackets)
                .filter(|inner| split(inner, ends_an_expression).len() == 1)
                .map(|inner| self.join(inner, scope, calls + 1)),
            [[show], [_, shown, _]] if matches!(show.text, "show" | "format") => {
                scope.iter().any(|(name, _)| shown.is(name)).then(|| vec![Piece::Parameter])
            }
            [[name], arguments] if arguments[0].is("(") => self.call(name, arguments, scope, calls),
            _ => None,
        };
        pieces.unwrap_or(vec![Piece::Value])
    }

    /// The pieces that a function of the checker's joins, if that is all that it does.
    fn call(&self, name: &Token, arguments: Tokens, scope: &Scope, calls: usize) -> Option<Vec<Piece>> {
        if calls >= MAX_CALL_DEPTH {
            return None;
        }
        let arguments = split(inside(arguments)?, |token| token.is(","));
        let is_called = |function: &&Function| name.is(function.name) && function.parameters.len() == arguments.len();
        let function = self.functions.iter().find(is_called)?;
        if split(function.body, ends_an_expression).len() > 1 {
            return None;
        }
        let bound = function
            .parameters
            .iter()
            .zip(arguments)
            .filter_map(|(parameter, argument)| Some(((*parameter)?, self.join(argument, scope, calls + 1))));
        Some(self.join(function.body, &Vec::from_iter(bound), calls + 1)).filter(|pieces| has_text(pieces))
    }
}

fn interpolated(string: Tokens, scope: &Scope) -> Vec<Piece> {
    let between = inside(string).unwrap_or_default();
    let text = |token: &Token| Piece::Text(token.string_piece());
    let mut pieces = vec![text(&string[0])];
    let mut end = 1;
    for value in split(between, |token| token.kind == TokenKind::StringMiddle) {
        let is_parameter = matches!(value, [only] if scope.iter().any(|(name, _)| only.is(name)));
        pieces.push(if is_parameter { Piece::Parameter } else { Piece::Value });
        end += value.len() + 1;
        pieces.push(text(&string[end - 1]));
    }
    pieces
}
