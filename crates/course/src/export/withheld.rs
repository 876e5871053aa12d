//! Writes a value of the problem's data without the data that is left to the checker, which it may name.

use std::collections::BTreeSet;

use gradefleet_syntax::{Literal, LiteralKind, Token, TokenKind, parse_literal, tokens};

use crate::Data;

/// Values that name each other in a circle would never be worked out.
const MAX_DEPTH: usize = 32;

/// The name of withheld data that a value cannot do without, and that would show more than the value does.
#[derive(Debug, PartialEq)]
pub(super) struct Needed(pub String);

#[derive(Clone, Copy)]
pub(super) struct Rewriter<'a> {
    data: &'a Data,
    withheld: &'a BTreeSet<String>,
    depth: usize,
}

impl<'a> Rewriter<'a> {
    pub fn new(data: &'a Data, withheld: &'a BTreeSet<String>) -> Self {
        Self { data, withheld, depth: 0 }
    }

    /// The same value with no comment and no withheld name. Integers are worked out, so that `p * q` shows no factor.
    pub fn rewrite(self, value: &str) -> Result<String, Needed> {
        let all: Vec<Token> = tokens(value).collect();
        let is_withheld = |token: &Token| self.withheld_value(token).is_some();
        let mut text = String::new();
        let mut position = 0;
        while let Some(token) = all.get(position) {
            if position > 0 {
                text.push_str(without_comments(&value[all[position - 1].end()..token.start]));
            }
            let whole_integer = self.integer_at(&all, position);
            if let Some((number, end)) = whole_integer.filter(|(_, end)| all[position..*end].iter().any(is_withheld)) {
                text.push_str(&number.to_string());
                position = end;
                continue;
            }
            match self.withheld_value(token) {
                Some((name, own)) => text.push_str(&self.in_place_of(name, own, &all, position)?),
                None => text.push_str(token.text),
            }
            position += 1;
        }
        Ok(text)
    }

    fn withheld_value<'t>(self, token: &Token<'t>) -> Option<(&'t str, &'a str)> {
        let name = token.name().filter(|name| self.withheld.contains(*name))?;
        Some((name, self.data.dzn_value(name)?))
    }

    fn deeper(self) -> Option<Self> {
        (self.depth < MAX_DEPTH).then_some(Self { depth: self.depth + 1, ..self })
    }

    /// A number or a range may stand anywhere. Anything larger may stand only where all of it is part of the value.
    fn in_place_of(self, name: &str, value: &str, all: &[Token], position: usize) -> Result<String, Needed> {
        let needed = || Needed(name.to_owned());
        let text = self.deeper().ok_or_else(needed)?.rewrite(value)?;
        let is_name = |literal: &Literal| matches!(literal.kind, LiteralKind::Name(_));
        let may_stand = match parse_literal(&text, 0..text.len()).map(|literal| literal.kind) {
            Ok(LiteralKind::Int(_) | LiteralKind::Float(_) | LiteralKind::Bool(_) | LiteralKind::Range(_)) => {
                !all.get(position + 1).is_some_and(|next| next.is("in"))
            }
            // The members of an enum exist only where the enum does.
            Ok(LiteralKind::Set(members)) if members.iter().any(is_name) => false,
            Ok(LiteralKind::Call(call)) if call.0 == "anon_enum" => false,
            _ => is_taken_whole(all, position),
        };
        if !may_stand {
            return Err(needed());
        }
        Ok(if all.len() == 1 || tokens(&text).count() == 1 { text } else { format!("({text})") })
    }

    /// The integer that starts at `start` and is no part of a larger formula, and the position after it.
    fn integer_at(self, all: &[Token], start: usize) -> Option<(i64, usize)> {
        let is_between = |token: &Token| matches!(token.text, "," | "|" | ".." | ":");
        if start > 0 && !all[start - 1].opens() && !is_between(&all[start - 1]) {
            return None;
        }
        let mut formula = Formula { rewriter: self, rest: &all[start..] };
        let number = formula.sum()?;
        let is_whole = formula.rest.first().is_none_or(|next| next.closes() || is_between(next));
        is_whole.then_some((number, all.len() - formula.rest.len()))
    }
}

fn without_comments(gap: &str) -> &str {
    if gap.trim().is_empty() {
        gap
    } else if gap.contains('\n') {
        "\n"
    } else {
        " "
    }
}

/// As in `x`, `x ++ y` and `array2d(1..2, 1..2, x)`.
fn is_taken_whole(all: &[Token], position: usize) -> bool {
    let is_shaping = all[0].text.starts_with("array") && all.get(1).is_some_and(|next| next.is("("));
    let depth: i32 = all[..position].iter().map(|token| i32::from(token.opens()) - i32::from(token.closes())).sum();
    let is_edge = |token: Option<&Token>| token.is_none_or(|token| matches!(token.text, "++" | "," | "(" | ")"));
    depth == i32::from(is_shaping) && is_edge(all[..position].last()) && is_edge(all.get(position + 1))
}

/// Integer arithmetic over the data. Whatever else it meets, it gives nothing.
struct Formula<'a, 't> {
    rewriter: Rewriter<'a>,
    rest: &'t [Token<'t>],
}

impl<'t> Formula<'_, 't> {
    fn take(&mut self, wanted: &[&str]) -> Option<&'t str> {
        let first = self.rest.first().filter(|first| wanted.contains(&first.text))?;
        self.rest = &self.rest[1..];
        Some(first.text)
    }

    fn sum(&mut self) -> Option<i64> {
        let mut sum = self.product()?;
        while let Some(operator) = self.take(&["+", "-"]) {
            let term = self.product()?;
            sum = if operator == "+" { sum.checked_add(term) } else { sum.checked_sub(term) }?;
        }
        Some(sum)
    }

    fn product(&mut self) -> Option<i64> {
        let mut product = self.power()?;
        while let Some(operator) = self.take(&["*", "div", "mod"]) {
            let factor = self.power()?;
            product = match operator {
                "*" => product.checked_mul(factor),
                "div" => product.checked_div(factor),
                _ => product.checked_rem(factor),
            }?;
        }
        Some(product)
    }

    fn power(&mut self) -> Option<i64> {
        let mut power = self.operand()?;
        while self.take(&["^"]).is_some() {
            power = power.checked_pow(self.operand()?.try_into().ok()?)?;
        }
        Some(power)
    }

    fn operand(&mut self) -> Option<i64> {
        let sign = if self.take(&["-"]).is_some() { -1 } else { 1 };
        let (first, rest) = self.rest.split_first()?;
        self.rest = rest;
        let number = if first.kind == TokenKind::Int {
            first.text.parse().ok()?
        } else if first.is("(") {
            self.sum_up_to(")")?
        } else if self.take(&["("]).is_some() {
            self.call(first.name()?)?
        } else if self.take(&["["]).is_some() {
            let position = usize::try_from(self.sum_up_to("]")?).ok()?.checked_sub(1)?;
            let LiteralKind::List(elements) = self.literal(first.name()?)? else { return None };
            integer(elements.get(position)?)?
        } else {
            let value: Vec<Token> = tokens(self.rewriter.data.dzn_value(first.name()?)?).collect();
            let (number, end) = self.rewriter.deeper()?.integer_at(&value, 0)?;
            (end == value.len()).then_some(number)?
        };
        number.checked_mul(sign)
    }

    fn sum_up_to(&mut self, bracket: &str) -> Option<i64> {
        let mut inner = Formula { rewriter: self.rewriter.deeper()?, rest: self.rest };
        let sum = inner.sum()?;
        inner.take(&[bracket])?;
        self.rest = inner.rest;
        Some(sum)
    }

    /// A function of one list or set of the data.
    fn call(&mut self, function: &str) -> Option<i64> {
        let (argument, rest) = self.rest.split_first()?;
        self.rest = rest;
        self.take(&[")"])?;
        let numbers: Vec<i64> = match self.literal(argument.name()?)? {
            LiteralKind::List(elements) if function == "length" => return elements.len().try_into().ok(),
            LiteralKind::List(elements) => elements.iter().map(integer).collect::<Option<_>>()?,
            LiteralKind::Set(members) => Vec::from_iter(members.iter().map(integer).collect::<Option<BTreeSet<_>>>()?),
            _ => return None,
        };
        match function {
            "card" | "length" => numbers.len().try_into().ok(),
            "sum" => numbers.into_iter().try_fold(0, i64::checked_add),
            "product" => numbers.into_iter().try_fold(1, i64::checked_mul),
            "min" => numbers.into_iter().min(),
            "max" => numbers.into_iter().max(),
            _ => None,
        }
    }

    fn literal(&self, name: &str) -> Option<LiteralKind> {
        let value = self.rewriter.deeper()?.rewrite(self.rewriter.data.dzn_value(name)?).ok()?;
        parse_literal(&value, 0..value.len()).ok().map(|literal| literal.kind)
    }
}

fn integer(literal: &Literal) -> Option<i64> {
    if let LiteralKind::Int(number) = literal.kind { Some(number) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Bundle;

    fn rewritten(value: &str) -> Result<String, Needed> {
        let definition = r#"format = 1
            id = "c"
            [[assignment]]
            id = "a"
            checker = "c.mzn"
            part = [{ id = "s", kind = "solution", instances = [{ data = "d.dzn" }] }]"#;
        let data = "n = 2; p = 7; q = p + 4; rate = 0.5; list = [3, p]; TEAM = {red}; ROW = 1..p; loop = loop;";
        let files = [("course.toml", definition), ("c.mzn", "int: x; constraint x > 0;"), ("d.dzn", data)];
        let bundle = Bundle::from_files(files.map(|(path, text)| (path.to_owned(), text.as_bytes().into())).into());
        let bundle = bundle.unwrap();
        let data = Data::read(&bundle.course().assignments[0].parts[0].instances[0], &bundle.files).unwrap();
        let withheld = data.names().filter(|name| *name != "n").map(str::to_owned).collect();
        Rewriter::new(&data, &withheld).rewrite(value)
    }

    #[test]
    fn a_value_keeps_its_meaning_and_loses_the_withheld_names() {
        for (value, expected) in [
            ("p * q", "77"),
            ("-(p - n) ^ 2 div 4", "6"),
            ("[n + 1, sum(list), /* p */ list[2] mod 4, length(list)]", "[n + 1, 10, 3, 2]"),
            ("[| p + 1, 1 | 2, q |]", "[| 8, 1 | 2, 11 |]"),
            ("[i * q | i in ROW]", "[i * 11 | i in (1..7)]"),
            ("array2d(1..1, 1..n, list)", "array2d(1..1, 1..n, ([3, 7]))"),
            ("list ++ [1]", "([3, 7]) ++ [1]"),
            ("rate", "0.5"),
        ] {
            assert_eq!(rewritten(value).as_deref(), Ok(expected), "{value}");
        }
    }

    #[test]
    fn a_value_is_refused_if_it_would_show_more_than_itself() {
        for (value, name) in [
            ("[list[i] mod 2 | i in 1..2]", "list"),
            ("sort(list)", "list"),
            ("array1d(TEAM, [1])", "TEAM"),
            ("[p | p in 1..2]", "p"),
            ("loop", "loop"),
        ] {
            assert_eq!(rewritten(value), Err(Needed(name.to_owned())), "{value}");
        }
    }
}
