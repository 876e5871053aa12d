//! The logical structure of a constraint: its connectives, quantifiers and comparisons. It knows no types.

use crate::{Token, TokenKind};

/// Anything deeper is left as [`Shape::Other`].
const MAX_DEPTH: usize = 24;
const COMPARISONS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];

type Tokens<'a> = &'a [Token<'a>];

pub struct Formula<'a> {
    /// Without the brackets around it, and without its annotations.
    pub tokens: Tokens<'a>,
    pub shape: Shape<'a>,
    /// From a string annotation.
    pub name: Option<String>,
}

pub enum Shape<'a> {
    And(Vec<Formula<'a>>),
    Or(Vec<Formula<'a>>),
    /// `a -> b`, `b <- a` or `if a then b endif`.
    Implies(Box<[Formula<'a>; 2]>),
    Equivalent(Box<[Formula<'a>; 2]>),
    Not(Box<Formula<'a>>),
    /// `forall`, `exists`, `sum` or the like, over generators. `head` is their text.
    Quantified {
        function: &'a str,
        head: Tokens<'a>,
        generators: Vec<Generator<'a>>,
        body: Box<Formula<'a>>,
    },
    /// `head` goes from `let` to `in`.
    Let {
        head: Tokens<'a>,
        body: Box<Formula<'a>>,
    },
    Call {
        function: &'a str,
        arguments: Vec<Tokens<'a>>,
    },
    /// The operator is one of `=`, `!=`, `<`, `<=`, `>` and `>=`, however it was written.
    Comparison {
        operator: &'a str,
        sides: [Tokens<'a>; 2],
    },
    Other,
}

#[derive(Clone, Copy)]
pub struct Generator<'a> {
    pub name: &'a str,
    pub domain: Tokens<'a>,
    /// Its `where`, which may be empty.
    pub condition: Tokens<'a>,
}

/// The text from the first of these tokens to the last.
pub fn source_of<'t>(text: &'t str, tokens: &[Token]) -> &'t str {
    tokens.first().zip(tokens.last()).map_or("", |(first, last)| &text[first.start..last.end()])
}

/// One spelling for each operator.
pub fn spelling<'a>(token: &Token<'a>) -> &'a str {
    match token.text {
        "==" => "=",
        "≠" => "!=",
        "≤" => "<=",
        "≥" => ">=",
        "∧" => "/\\",
        "∨" => "\\/",
        "→" => "->",
        "←" => "<-",
        "↔" | "⟷" => "<->",
        "¬" => "not",
        "∈" => "in",
        text => text,
    }
}

/// The positions of the tokens that lie in no bracket or `if`, with the outermost of those themselves.
fn outer(tokens: Tokens) -> impl Iterator<Item = usize> {
    let mut depth = 0usize;
    (0..tokens.len()).filter(move |position| {
        let token = &tokens[*position];
        depth = depth.saturating_sub(usize::from(token.closes() || token.is("endif")));
        let is_outside = depth == 0;
        depth += usize::from(token.opens() || token.is("if"));
        is_outside
    })
}

fn split_at<'a>(tokens: Tokens<'a>, cuts: impl Iterator<Item = usize>) -> Vec<Tokens<'a>> {
    let mut start = 0;
    cuts.chain([tokens.len()]).map(|cut| &tokens[std::mem::replace(&mut start, cut + 1)..cut]).collect()
}

pub fn split_outside_brackets<'a>(tokens: Tokens<'a>, separator: &str) -> Vec<Tokens<'a>> {
    split_at(tokens, outer(tokens).filter(|position| spelling(&tokens[*position]) == separator))
}

/// A `let` reaches as far to the right as it can, so no operator after one is outside it.
fn operands<'a>(tokens: Tokens<'a>, operator: &str) -> Vec<Tokens<'a>> {
    let before_let = outer(tokens).take_while(|position| !tokens[*position].is("let"));
    split_at(tokens, before_let.filter(|position| spelling(&tokens[*position]) == operator))
}

/// What is between the brackets, if the tokens are one pair of that kind.
pub(crate) fn inside<'a>(tokens: Tokens<'a>, opening: &str) -> Option<Tokens<'a>> {
    let is_one_pair = tokens.len() >= 2 && tokens[0].is(opening) && outer(tokens).nth(1) == Some(tokens.len() - 1);
    is_one_pair.then(|| &tokens[1..tokens.len() - 1])
}

pub(crate) fn generators(head: Tokens) -> Vec<Generator> {
    let mut found: Vec<Generator> = Vec::new();
    // Names with no `in` share the next domain.
    let mut waiting = Vec::new();
    for piece in split_outside_brackets(head, ",") {
        let pieces = split_outside_brackets(piece, "where");
        let condition = pieces.get(1).copied().unwrap_or_default();
        match pieces[0] {
            [name] => waiting.push(name.text),
            [name, keyword, domain @ ..] if spelling(keyword) == "in" => {
                found.extend(waiting.drain(..).chain([name.text]).map(|name| Generator { name, domain, condition }));
            }
            _ => found.iter_mut().last().into_iter().for_each(|last| last.condition = piece),
        }
    }
    found
}

impl<'a> Formula<'a> {
    pub fn parse(tokens: Tokens<'a>) -> Self {
        Self::within(tokens, MAX_DEPTH)
    }

    fn within(tokens: Tokens<'a>, depth: usize) -> Self {
        let Some(depth) = depth.checked_sub(1) else { return Self { tokens, shape: Shape::Other, name: None } };
        if let Some(inner) = inside(tokens, "(") {
            return Self::within(inner, depth);
        }
        let shape = Shape::of_operators(tokens, depth);
        if let (None, [annotated @ .., colons, annotation]) = (&shape, tokens)
            && colons.is("::")
        {
            let formula = Self::within(annotated, depth);
            return Self { name: formula.name.or(annotation.string()), ..formula };
        }
        Self { tokens, shape: shape.or_else(|| Shape::of_primary(tokens, depth)).unwrap_or(Shape::Other), name: None }
    }

    /// The formulas that it is the conjunction of. It may be just itself.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match &self.shape {
            Shape::And(all) => all.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self],
        }
    }
}

impl<'a> Shape<'a> {
    /// The weakest operator comes first.
    fn of_operators(tokens: Tokens<'a>, depth: usize) -> Option<Self> {
        let parse = |tokens| Formula::within(tokens, depth);
        for operator in ["<->", "->", "<-", "xor", "\\/", "/\\"].into_iter().chain(COMPARISONS) {
            return Some(match (operator, operands(tokens, operator).as_slice()) {
                (_, [_]) => continue,
                ("\\/", all) => Self::Or(all.iter().copied().map(parse).collect()),
                ("/\\", all) => Self::And(all.iter().copied().map(parse).collect()),
                ("<->", [a, b]) => Self::Equivalent(Box::new([parse(a), parse(b)])),
                ("->", [a, b]) | ("<-", [b, a]) if operands(tokens, "->").len() + operands(tokens, "<-").len() == 3 => {
                    Self::Implies(Box::new([parse(a), parse(b)]))
                }
                (_, [a, b]) if COMPARISONS.contains(&operator) => Self::Comparison { operator, sides: [a, b] },
                _ => Self::Other,
            });
        }
        None
    }

    fn of_primary(tokens: Tokens<'a>, depth: usize) -> Option<Self> {
        let parse = |tokens| Formula::within(tokens, depth);
        let (first, rest) = tokens.split_first()?;
        let end_of_group = outer(rest).nth(1).unwrap_or(0) + 1;
        match spelling(first) {
            "not" if outer(rest).count() <= 5 => Some(Self::Not(Box::new(parse(rest)))),
            "let" if rest.get(end_of_group)?.is("in") => {
                let (head, body) = tokens.split_at(end_of_group + 2);
                Some(Self::Let { head, body: Box::new(parse(body)) })
            }
            "if" => {
                let [condition, branches] = split_outside_brackets(inside(tokens, "if")?, "then")[..] else {
                    return None;
                };
                match split_outside_brackets(branches, "else")[..] {
                    [only] => Some(Self::Implies(Box::new([parse(condition), parse(only)]))),
                    [first, [second]] if second.is("true") => {
                        Some(Self::Implies(Box::new([parse(condition), parse(first)])))
                    }
                    _ => None,
                }
            }
            function if first.kind == TokenKind::Word => {
                let (group, after) = rest.split_at_checked(end_of_group)?;
                let arguments = inside(group, "(")?;
                let comprehension = inside(arguments, "[").map(|list| split_outside_brackets(list, "|"));
                let (head, body) = match (after, comprehension.as_deref()) {
                    ([], Some([body, head])) if ["forall", "exists", "sum", "count"].contains(&function) => {
                        (*head, *body)
                    }
                    ([], _) => return Some(Self::Call { function, arguments: split_outside_brackets(arguments, ",") }),
                    _ => (arguments, inside(after, "(")?),
                };
                Some(Self::Quantified { function, head, generators: generators(head), body: Box::new(parse(body)) })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(formula: &Formula) -> String {
        let all =
            |word: &str, parts: &[Formula]| format!("{word}({})", Vec::from_iter(parts.iter().map(show)).join(" "));
        let shown = match &formula.shape {
            Shape::And(parts) => all("and", parts),
            Shape::Or(parts) => all("or", parts),
            Shape::Implies(parts) => all("implies", &**parts),
            Shape::Equivalent(parts) => all("iff", &**parts),
            Shape::Not(inner) => format!("not({})", show(inner)),
            Shape::Quantified { function, generators, body, .. } => {
                format!(
                    "{function}:{}({})",
                    String::from_iter(generators.iter().map(|generator| generator.name)),
                    show(body)
                )
            }
            Shape::Let { body, .. } => format!("let({})", show(body)),
            Shape::Call { function, arguments } => format!("{function}/{}", arguments.len()),
            Shape::Comparison { operator, .. } => (*operator).to_owned(),
            Shape::Other => "_".to_owned(),
        };
        format!("{shown}{}", formula.name.as_deref().unwrap_or_default())
    }

    #[test]
    fn operators_bind_as_in_minizinc() {
        for (text, expected) in [
            ("a = 1 /\\ b ≠ 2 \\/ c", "or(and(= !=) _)"),
            ("a -> b /\\ c <-> d", "iff(implies(_ and(_ _)) _)"),
            ("a /\\ let { int: k = 1 } in b \\/ c", "and(_ let(or(_ _)))"),
            (
                "forall(i, j in S where i < j, k in T)(x[i] != x[j] /\\ f(a, [b, c]) :: domain)",
                "forall:ijk(and(!= f/2))",
            ),
            ("forall([(x[i] > 0) :: \"!\" | i in S])", "forall:i(>!)"),
            ("if a then b \\/ c else true endif /\\ not (d = e)", "and(implies(_ or(_ _)) not(=))"),
            ("if a then b else c endif", "_"),
            ("sum(i in S)(x[i]) + 1", "_"),
            ("a xor b \\/ c", "_"),
            ("", "_"),
        ] {
            assert_eq!(show(&Formula::parse(&Vec::from_iter(crate::tokens(text)))), expected, "{text}");
        }
    }
}
