//! Takes a variable's declared domain away, so that a run can show whether that domain is what rejects a solution.

use gradefleet_syntax::{Declaration, Item, ItemKind, Span, Token, TokenKind, names, tokens};

use crate::produce::model::program::Program;

/// How far [`Width::Margin`] goes beyond each end of a domain.
const MARGIN: u32 = 100;

#[derive(Clone, Copy)]
pub(super) enum Width {
    Unbounded,
    /// For a model that does not compile, or whose search does not end, with no bounds.
    Margin,
}

/// What a domain is a set of.
enum Members<'a> {
    Integers,
    Floats,
    /// Some or all of that enum.
    Enum(&'a str),
}

/// What to replace, and by what. It gives nothing for a parameter, or if the domain is the whole of its type.
pub(super) fn widened(program: &Program, declaration: &Declaration, width: Width) -> Option<(Span, String)> {
    declaration.var_keyword.as_ref()?;
    let span = declaration.domain.clone()?;
    let domain = Vec::from_iter(tokens(&program.text[span.clone()]));
    let is_set = tokens(&program.text[declaration.type_inst.start..span.start]).any(|token| token.is("set"));
    let wider = match (members(program, &domain)?, width) {
        (Members::Enum(name), _) if matches!(domain[..], [only] if only.is(name)) => return None,
        (Members::Enum(name), _) => name.to_owned(),
        (Members::Floats, _) => "float".to_owned(),
        (Members::Integers, Width::Unbounded) if !is_set => "int".to_owned(),
        (Members::Integers, _) => {
            let written = Vec::from_iter(domain.iter().map(|token| token.text)).join(" ");
            // An empty set has no least member.
            let set = format!("({written}) union {{0}}");
            format!("(min({set}) - {MARGIN})..(max({set}) + {MARGIN})")
        }
    };
    Some((span, wider))
}

/// It gives nothing for a type alias.
fn members<'a>(program: &'a Program, domain: &[Token]) -> Option<Members<'a>> {
    let is_alias = |item: &Item| item.name() == domain[0].name() && item.aliased_type(program.text).is_some();
    if domain.is_empty() || program.items.iter().any(is_alias) {
        return None;
    }
    let is_float = |token: &Token| token.kind == TokenKind::Float || type_of(program, token) == Some("float");
    let is_rounded = domain.iter().any(|token| matches!(token.text, "ceil" | "floor" | "round"));
    if domain.iter().any(is_float) && !is_rounded {
        return Some(Members::Floats);
    }
    let first = domain.iter().find(|token| !token.opens())?;
    let enum_name = type_of(program, first).filter(|name| program.declaration(name).is_some_and(|found| found.is_enum));
    Some(enum_name.map_or(Members::Integers, Members::Enum))
}

/// The last word of a name's type. For an enum or a member of one, that is the enum.
fn type_of<'a>(program: &'a Program, token: &Token) -> Option<&'a str> {
    let name = token.name()?;
    if let Some(declaration) = program.declaration(name) {
        if declaration.is_enum {
            return Some(&declaration.name);
        }
        return names(&program.text[declaration.type_inst.clone()]).last();
    }
    program.items.iter().find_map(|item| match &item.kind {
        ItemKind::Declaration(Declaration { is_enum: true, name: enum_name, value: Some(value), .. }) => {
            names(&program.text[value.clone()]).any(|member| member == name).then_some(enum_name.as_str())
        }
        _ => None,
    })
}
