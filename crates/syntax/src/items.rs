//! Splits a model or a data file into its items, and reads the head of each.

use std::collections::{HashMap, HashSet};

use crate::lexer::tokens_in;
use crate::{Flaw, Span, SyntaxError, Token, TokenKind, tokens};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    pub kind: ItemKind,
    /// From the first token to the last, without the semicolon.
    pub span: Span,
    /// Just past the semicolon. The last item of a file may have none.
    pub end: usize,
    pub line: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ItemKind {
    Include {
        path: String,
    },
    Declaration(Declaration),
    Assignment {
        name: String,
        value: Span,
    },
    Constraint {
        body: Span,
    },
    Solve {
        goal: Goal,
        annotated: bool,
    },
    Output {
        body: Span,
        in_section: bool,
    },
    /// A function, predicate, test, annotation or type alias.
    Definition {
        name: String,
    },
    /// Not an item that MiniZinc will accept.
    Other,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Goal {
    Satisfy,
    Minimize(Span),
    Maximize(Span),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Declaration {
    pub name: String,
    pub name_span: Span,
    pub is_enum: bool,
    /// Where the type says `var`, or names a type alias that does.
    pub var_keyword: Option<Span>,
    /// All that stands before the colon.
    pub type_inst: Span,
    /// For each dimension of an array, its index set, or none for `int`.
    pub index_sets: Vec<Option<Span>>,
    /// The names that its index sets bind for the domain to use, as in `array[i in 1..n] of 1..i`.
    pub index_names: Vec<String>,
    /// The set that the values come from, or none for a bare `int`, `float`, `bool` or `string`.
    pub domain: Option<Span>,
    /// The first word of each annotation.
    pub annotations: Vec<String>,
    pub value: Option<Span>,
}

impl Declaration {
    /// For a variable that has both a value and a domain: what to replace, and by what, to take the domain away.
    pub fn widening(&self, text: &str) -> Option<(Span, &'static str)> {
        let domain = self.domain.clone().filter(|_| self.var_keyword.is_some() && self.value.is_some())?;
        if self.index_sets.is_empty() {
            return Some((self.type_inst.clone(), "any"));
        }
        // An array keeps its index sets, so the type of its entries must be plain to see.
        let is_of_integers =
            text[domain.clone()].split_once("..").is_some_and(|(low, _)| low.trim().parse::<i64>().is_ok());
        is_of_integers.then_some((domain, "int"))
    }
}

impl Item {
    /// Of a constraint, the tokens of its expression. Of any other item, all of them.
    pub fn body_tokens<'a>(&self, text: &'a str) -> Vec<Token<'a>> {
        let start = if let ItemKind::Constraint { body } = &self.kind { body.start } else { 0 };
        self.tokens(text).filter(|token| token.start >= start).collect()
    }

    /// The item with its semicolon.
    pub fn whole(&self) -> Span {
        self.span.start..self.end
    }

    pub fn tokens<'a>(&self, text: &'a str) -> impl Iterator<Item = Token<'a>> + use<'a> {
        tokens_in(text, self.span.clone())
    }

    /// Whether a model's search takes it in even if nothing names it: a constraint, the solve item or a variable.
    pub fn is_searched(&self) -> bool {
        match &self.kind {
            ItemKind::Constraint { .. } | ItemKind::Solve { .. } | ItemKind::Other => true,
            ItemKind::Declaration(declaration) => declaration.var_keyword.is_some(),
            _ => false,
        }
    }

    pub fn is_output(&self) -> bool {
        matches!(self.kind, ItemKind::Output { .. })
    }

    pub fn declaration(&self) -> Option<&Declaration> {
        match &self.kind {
            ItemKind::Declaration(declaration) => Some(declaration),
            _ => None,
        }
    }

    /// The type that this item gives a name, if it is a type alias.
    pub fn aliased_type(&self, text: &str) -> Option<Span> {
        let mut tokens = self.tokens(text);
        tokens.next().filter(|first| first.is("type"))?;
        Some(tokens.find(|token| token.is("="))?.end()..self.span.end)
    }

    /// The name that this item declares, defines or assigns.
    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            ItemKind::Declaration(Declaration { name, .. })
            | ItemKind::Assignment { name, .. }
            | ItemKind::Definition { name } => Some(name),
            _ => None,
        }
    }
}

impl Goal {
    pub fn objective(&self) -> Option<Span> {
        match self {
            Self::Satisfy => None,
            Self::Minimize(objective) | Self::Maximize(objective) => Some(objective.clone()),
        }
    }
}

/// An item takes some 200 bytes however short it is, so 8 MiB of `a;` would take most of a gigabyte.
const MAX_ITEMS: usize = 1_000_000;

/// The items of `text`. It fails only past a million, or where they cannot be told apart: an open bracket, string or
/// comment.
pub fn items(text: &str) -> Result<Vec<Item>, SyntaxError> {
    split(text).map_err(|flaw| flaw.locate(text))
}

fn split(text: &str) -> Result<Vec<Item>, Flaw> {
    let mut found = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    let mut current: Option<Span> = None;
    let (mut line, mut counted) = (1, 0);
    let mut finish = |span: Span, end: usize| {
        line += text[counted..span.start].matches('\n').count();
        counted = span.start;
        if found.len() == MAX_ITEMS {
            return Err(Flaw::new(span.start, format!("a file may hold at most {MAX_ITEMS} items")));
        }
        found.push(Item { kind: classify(text, span.clone()).unwrap_or(ItemKind::Other), span, end, line });
        Ok(())
    };
    for token in tokens(text) {
        if token.kind == TokenKind::Invalid {
            return Err(Flaw::new(token.start, token.complaint()));
        } else if token.opens() {
            open.push(token.start);
        } else if token.closes() && open.pop().is_none() {
            return Err(Flaw::new(token.start, format!("this `{}` closes nothing", token.text)));
        } else if token.is(";") && open.is_empty() {
            if let Some(span) = current.take() {
                finish(span, token.end())?;
            }
            continue;
        }
        current.get_or_insert(token.span()).end = token.end();
    }
    if let Some(&start) = open.first() {
        return Err(Flaw::new(start, format!("this `{}` is never closed", &text[start..=start])));
    }
    if let Some(span) = current {
        finish(span.clone(), span.end)?;
    }
    mark_variables_of_aliased_types(text, &mut found);
    Ok(found)
}

fn mark_variables_of_aliased_types(text: &str, items: &mut [Item]) {
    let is_definition = |item: &&Item| matches!(item.kind, ItemKind::Definition { .. });
    let mut aliases_by_word: HashMap<&str, Vec<String>> = HashMap::new();
    for item in items.iter().filter(is_definition) {
        for token in item.aliased_type(text).into_iter().flat_map(|span| tokens_in(text, span)) {
            aliases_by_word
                .entry(token.name().unwrap_or(token.text))
                .or_default()
                .extend(item.name().map(str::to_owned));
        }
    }
    let mut var_aliases = HashSet::new();
    let mut pending = aliases_by_word.remove("var").unwrap_or_default();
    while let Some(alias) = pending.pop() {
        pending.extend(aliases_by_word.remove(alias.as_str()).unwrap_or_default());
        var_aliases.insert(alias);
    }
    for item in items.iter_mut().filter(|_| !var_aliases.is_empty()) {
        if let ItemKind::Declaration(declaration @ Declaration { var_keyword: None, .. }) = &mut item.kind {
            let type_tokens = tokens_in(text, declaration.type_inst.clone()).take_while(|token| !token.is("par"));
            let mut aliases = type_tokens.filter(|token| token.name().is_some_and(|name| var_aliases.contains(name)));
            declaration.var_keyword = aliases.next().map(|alias| alias.span());
        }
    }
}

/// The tokens of `span` that are outside all brackets, and the outermost brackets themselves.
fn outer_tokens(text: &str, span: Span) -> impl Iterator<Item = Token<'_>> {
    let mut depth = 0usize;
    tokens_in(text, span).filter(move |token| {
        depth = depth.saturating_sub(usize::from(token.closes()));
        let outside = depth == 0;
        depth += usize::from(token.opens());
        outside
    })
}

fn classify(text: &str, span: Span) -> Option<ItemKind> {
    let mut outer = outer_tokens(text, span.clone());
    let (first, second) = (outer.next()?, outer.next()?);
    Some(match first.text {
        "include" if second.end() == span.end => ItemKind::Include { path: second.string()? },
        "constraint" => {
            // A constraint may carry a name: `constraint :: "name" body`.
            let name_end =
                second.is("::").then(|| outer.find(|t| matches!(t.kind, TokenKind::String | TokenKind::StringEnd)));
            ItemKind::Constraint { body: name_end.flatten().map_or(second.start, |name| name.end())..span.end }
        }
        "output" => ItemKind::Output { body: second.start..span.end, in_section: second.is("::") },
        "solve" => {
            let keyword =
                [second].into_iter().chain(outer).find(|t| matches!(t.text, "satisfy" | "minimize" | "maximize"))?;
            let goal = match keyword.text {
                "minimize" => Goal::Minimize(keyword.end()..span.end),
                "maximize" => Goal::Maximize(keyword.end()..span.end),
                _ => Goal::Satisfy,
            };
            ItemKind::Solve { goal, annotated: second.is("::") }
        }
        "predicate" | "test" | "annotation" | "type" => ItemKind::Definition { name: second.name()?.to_owned() },
        "enum" => {
            ItemKind::Declaration(Declaration { is_enum: true, ..declared(second, first.span(), outer, span.end)? })
        }
        _ if second.is("=") => ItemKind::Assignment { name: first.name()?.to_owned(), value: second.end()..span.end },
        _ => declaration_or_function(text, span)?,
    })
}

fn declaration_or_function(text: &str, span: Span) -> Option<ItemKind> {
    let mut outer = outer_tokens(text, span.clone()).peekable();
    let is_function = outer.peek()?.is("function");
    let mut type_tokens = Vec::new();
    while let Some(token) = outer.next_if(|token| !token.is(":")) {
        type_tokens.push(token);
    }
    let name = outer.nth(1)?;
    if is_function || outer.peek().is_some_and(|next| next.is("(")) {
        return Some(ItemKind::Definition { name: name.name()?.to_owned() });
    }
    let type_inst = span.start..type_tokens.last()?.end();
    let mut declaration = declared(name, type_inst.clone(), outer, span.end)?;
    declaration.var_keyword =
        tokens_in(text, type_inst.clone()).find(|token| token.is("var")).map(|token| token.span());
    let element = match type_tokens.as_slice() {
        [array, open, close, _of, element @ ..] if array.is("array") => {
            read_index_sets(text, open.end()..close.start, &mut declaration);
            element
        }
        [list, _of, element @ ..] if list.is("list") => {
            declaration.index_sets = vec![None];
            element
        }
        element => element,
    };
    let domain = element.iter().find(|token| !matches!(token.text, "var" | "par" | "opt" | "set" | "of"))?;
    if !matches!(domain.text, "int" | "float" | "bool" | "string" | "ann" | "any" | "tuple" | "record") {
        declaration.domain = Some(domain.start..type_inst.end);
    }
    Some(ItemKind::Declaration(declaration))
}

fn declared<'a>(
    name: Token,
    type_inst: Span,
    rest: impl Iterator<Item = Token<'a>>,
    end: usize,
) -> Option<Declaration> {
    let (mut annotations, mut value) = (Vec::new(), None);
    let mut after_colons = false;
    for token in rest {
        if token.is("=") {
            value = Some(token.end()..end);
            break;
        }
        if after_colons {
            annotations.extend(token.name().map(str::to_owned));
        }
        after_colons = token.is("::");
    }
    Some(Declaration {
        name: name.name()?.to_owned(),
        name_span: name.span(),
        is_enum: false,
        var_keyword: None,
        type_inst,
        index_sets: Vec::new(),
        index_names: Vec::new(),
        domain: None,
        annotations,
        value,
    })
}

fn read_index_sets(text: &str, inside: Span, declaration: &mut Declaration) {
    let outer: Vec<Token> = outer_tokens(text, inside).collect();
    for mut index_set in outer.split(|token| token.is(",")) {
        if let [name, keyword, rest @ ..] = index_set
            && keyword.is("in")
        {
            declaration.index_names.extend(name.name().map(str::to_owned));
            index_set = rest;
        }
        match index_set {
            [] => {}
            [only] if only.is("int") || only.is("_") => declaration.index_sets.push(None),
            [first, ..] => declaration.index_sets.push(index_set.last().map(|last| first.start..last.end())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_outer_semicolon_ends_an_item() {
        let text = "include /* ; */ \"a\\x2fb\";\nconstraint let { int: a = 1; } in a > 0; % ;\n\noutput [\";\\(1)\"]";
        let found = items(text).unwrap();
        assert_eq!(found.iter().map(|item| item.line).collect::<Vec<_>>(), [1, 2, 4]);
        assert_eq!(found[0].kind, ItemKind::Include { path: "a/b".to_owned() });
    }

    #[test]
    fn a_declaration_is_taken_apart() {
        let text = "array[int, 0..f(a, b)] of var opt 1..k: 'my x' :: check_output :: foo(1) = [1]";
        let found = items(text).unwrap();
        let declaration = found[0].declaration().unwrap();
        let shown = |span: &Option<Span>| span.clone().map(|span| text[span].trim());
        assert_eq!(declaration.name, "my x");
        assert_eq!(declaration.index_sets.iter().map(shown).collect::<Vec<_>>(), [None, Some("0..f(a, b)")]);
        assert_eq!((shown(&declaration.domain), shown(&declaration.value)), (Some("1..k"), Some("[1]")));
        assert_eq!(declaration.annotations, ["check_output", "foo"]);
        assert!(declaration.var_keyword.is_some());
    }

    #[test]
    fn an_index_set_may_bind_a_name() {
        let text = "array[i in 1..n] of 1..i: x";
        let found = items(text).unwrap();
        let declaration = found[0].declaration().unwrap();
        assert_eq!(&text[declaration.index_sets[0].clone().unwrap()], "1..n");
        assert_eq!(declaration.index_names, ["i"]);
    }

    #[test]
    fn a_type_alias_can_make_a_variable() {
        let found =
            items("type Row = array[1..2] of Cell; type Cell = var Digit; type Digit = 1..9; Row: a; Digit: b;");
        let found = found.unwrap();
        let are_variables = found.iter().filter_map(Item::declaration).map(|declared| declared.var_keyword.is_some());
        assert_eq!(are_variables.collect::<Vec<_>>(), [true, false]);
    }

    #[test]
    fn functions_are_not_declarations() {
        for text in ["function int: f = 1", "int: f(int: a) = a", "test f(bool: b) = b", "predicate f()"] {
            assert_eq!(items(text).unwrap()[0].kind, ItemKind::Definition { name: "f".to_owned() }, "{text}");
        }
    }

    #[test]
    fn the_first_item_past_the_limit_is_located() {
        assert_eq!(items(&"1;\n".repeat(MAX_ITEMS + 2)).unwrap_err().line, MAX_ITEMS + 1);
    }

    #[test]
    fn an_open_bracket_is_located() {
        assert_eq!(items("int: a;\nconstraint f(a;\nsolve satisfy;").unwrap_err().line, 2);
    }
}
