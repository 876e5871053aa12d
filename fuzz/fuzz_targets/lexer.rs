//! Tokens, items and edits of any bytes.
#![no_main]

use gradefleet_syntax::{Edits, ItemKind, Span, TokenKind, decode, items, line_of, tokens};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = decode(bytes);
    check_tokens(&text);
    check_items(&text);
});

fn check_tokens(text: &str) {
    let (mut end, mut edits) = (0, Edits::default());
    for token in tokens(text) {
        assert!(token.start >= end && !token.text.is_empty(), "tokens must advance");
        assert_eq!(&text[token.span()], token.text);
        assert_eq!(token.string().is_some(), token.kind == TokenKind::String);
        assert!(token.kind != TokenKind::Invalid || !token.complaint().is_empty());
        edits.replace(token.span(), token.name().unwrap_or("é"));
        end = token.end();
    }
    assert_eq!(line_of(&edits.apply(text), usize::MAX), line_of(text, usize::MAX));
}

fn check_items(text: &str) {
    let found = match items(text) {
        Ok(found) => found,
        Err(error) => return assert!(error.line <= line_of(text, usize::MAX)),
    };
    let (mut removal, mut nested) = (Edits::default(), Edits::default());
    for item in &found {
        assert_eq!(item.line, line_of(text, item.span.start));
        removal.remove(item.whole());
        nested.insert(item.span.start, "% ");
        for part in parts(&item.kind) {
            assert!(item.span.start <= part.start && part.start <= part.end && part.end <= item.span.end);
            nested.replace(part, "x");
        }
    }
    assert_eq!(items(&removal.apply(text)), Ok(Vec::new()), "something lay outside every item");
    assert_eq!(line_of(&nested.apply(text), usize::MAX), line_of(text, usize::MAX));
}

fn parts(kind: &ItemKind) -> Vec<Span> {
    match kind.clone() {
        ItemKind::Declaration(it) => {
            let always = [it.name_span, it.type_inst].map(Some);
            always.into_iter().chain([it.var_keyword, it.domain, it.value]).chain(it.index_sets).flatten().collect()
        }
        ItemKind::Assignment { value: body, .. } | ItemKind::Constraint { body } | ItemKind::Output { body, .. } => {
            vec![body]
        }
        ItemKind::Solve { goal, .. } => goal.objective().into_iter().collect(),
        ItemKind::Include { .. } | ItemKind::Definition { .. } | ItemKind::Other => Vec::new(),
    }
}
