//! Finds constraints that spell out a global one. It goes by their form, and says nothing where it is in doubt.

use std::collections::{HashMap, HashSet};

use crate::formula::{generators, inside, spelling};
use crate::{Formula, Generator, Item, ItemKind, Shape, Token, TokenKind, split_outside_brackets};

/// Fewer cases than this that are written out one by one are no burden.
const LEAST_CASES: usize = 3;

type Tokens<'a> = &'a [Token<'a>];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Global {
    AllDifferent,
    Cumulative,
    Disjunctive,
    Diffn,
    Element,
    Inverse,
    Table,
}

/// The line of each item that spells one out, in order.
pub fn spelled_out_globals(text: &str, items: &[Item]) -> Vec<(usize, Global)> {
    let declared = items.iter().filter_map(Item::declaration).filter(|declaration| declaration.var_keyword.is_some());
    let declared: HashSet<&str> = declared.map(|declaration| declaration.name.as_str()).collect();
    let search = |item: &Item| {
        let tokens = item.body_tokens(text);
        let scope = Scope {
            variables: &declared,
            locals: local_variables(&tokens),
            generators: Vec::new(),
            is_filtered: false,
        };
        let body = match &item.kind {
            ItemKind::Constraint { .. } => Some(&tokens[..]),
            ItemKind::Definition { .. } if tokens[0].is("predicate") => {
                tokens.get(split_outside_brackets(&tokens, "=")[0].len() + 1..)
            }
            ItemKind::Output { .. } => return None,
            _ => None,
        };
        let found = body.and_then(|body| scope.search(&Formula::parse(body)));
        Some((item.line, found.or_else(|| scope.sums_cases(&tokens).then_some(Global::Element))?))
    };
    items.iter().filter_map(search).collect()
}

/// The names that follow `var …:` inside an item.
fn local_variables<'a>(tokens: Tokens<'a>) -> HashSet<&'a str> {
    let mut is_variable = false;
    let declared = |pair: &[Token<'a>]| {
        is_variable |= pair[0].is("var");
        (pair[0].is(":") && std::mem::take(&mut is_variable)).then_some(pair[1].text)
    };
    tokens.windows(2).filter_map(declared).collect()
}

fn bare(mut tokens: Tokens) -> Tokens {
    while let Some(inner) = inside(tokens, "(") {
        tokens = inner;
    }
    tokens
}

fn mentions(tokens: Tokens, name: &str) -> bool {
    tokens.iter().any(|token| token.is(name))
}

fn are_same(a: Tokens, b: Tokens) -> bool {
    bare(a).iter().map(spelling).eq(bare(b).iter().map(spelling))
}

/// Both orders of the sides of a comparison with that operator.
fn sides<'a>(formula: &Formula<'a>, wanted: &str) -> Vec<[Tokens<'a>; 2]> {
    match formula.shape {
        Shape::Comparison { operator, sides: [a, b] } if operator == wanted => {
            vec![[bare(a), bare(b)], [bare(b), bare(a)]]
        }
        _ => Vec::new(),
    }
}

/// The name and the index of `name[index]`.
fn access(tokens: Tokens<'_>) -> Option<(&str, Tokens<'_>)> {
    let (name, rest) = tokens.split_first()?;
    Some((name.name()?, inside(rest, "[")?))
}

/// The generators of each `sum` or `count` in the tokens, with what it adds up.
fn sums<'a>(tokens: Tokens<'a>) -> Vec<(Vec<Generator<'a>>, Tokens<'a>, Tokens<'a>)> {
    let end_of_group = |start: usize| {
        let mut depth = 0;
        let closes_all = |position: &usize| {
            depth += i32::from(tokens[*position].opens()) - i32::from(tokens[*position].closes());
            depth <= 0
        };
        Some((start..tokens.len()).find(closes_all).filter(|end| *end > start)? + 1)
    };
    let read = |start: usize| {
        let end = end_of_group(start + 1)?;
        let first = inside(&tokens[start + 1..end], "(")?;
        let (head, body) = match inside(first, "[").map(|list| split_outside_brackets(list, "|")).as_deref() {
            Some([body, head]) => (*head, *body),
            _ => (first, inside(&tokens[end..end_of_group(end)?], "(")?),
        };
        Some((generators(head), head, body))
    };
    const MOST_SUMS: usize = 50;
    (0..tokens.len())
        .filter(|position| matches!(tokens[*position].text, "sum" | "count"))
        .take(MOST_SUMS)
        .filter_map(read)
        .collect()
}

#[derive(Clone)]
struct Scope<'a> {
    variables: &'a HashSet<&'a str>,
    locals: HashSet<&'a str>,
    /// Of the `forall`s around the formula.
    generators: Vec<Generator<'a>>,
    /// Some data chooses among them, as the edges of a graph do.
    is_filtered: bool,
}

impl<'a> Scope<'a> {
    fn is_variable(&self, name: &str) -> bool {
        self.variables.contains(name) || self.locals.contains(name)
    }

    fn varies(&self, tokens: Tokens) -> bool {
        tokens.iter().any(|token| self.is_variable(token.text))
    }

    fn generator(&self, tokens: Tokens) -> Option<&Generator<'a>> {
        self.generators.iter().find(|generator| matches!(tokens, [only] if only.is(generator.name)))
    }

    /// Whether a condition says more than how generators compare with each other.
    fn filters(&self, condition: Tokens) -> bool {
        let is_plain =
            |token: &Token| token.kind == TokenKind::Symbol && !token.is("[") || self.generator(&[*token]).is_some();
        !condition.iter().all(is_plain)
    }

    fn with(&self, generators: &[Generator<'a>]) -> Self {
        let mut inner = self.clone();
        inner.generators.extend(generators);
        inner.is_filtered |= generators.iter().any(|generator| inner.filters(generator.condition));
        inner
    }

    fn search(&self, formula: &Formula<'a>) -> Option<Global> {
        match &formula.shape {
            Shape::And(_) => {
                let all = formula.conjuncts();
                self.lists_cases(&all)
                    .then_some(Global::Element)
                    .or_else(|| all.iter().find_map(|part| self.search(part)))
            }
            Shape::Let { body, .. } => self.search(body),
            Shape::Quantified { function: "forall", generators, body, .. } => self.with(generators).search(body),
            Shape::Quantified { function: "exists", generators, body, .. } => {
                self.with(generators).choice(generators, body)
            }
            Shape::Implies(parts) if !self.varies(parts[0].tokens) => {
                Self { is_filtered: self.is_filtered || self.filters(parts[0].tokens), ..self.clone() }
                    .search(&parts[1])
            }
            Shape::Implies(parts) | Shape::Equivalent(parts) => self.channel(&parts[0], &parts[1]),
            Shape::Or(cases) => self.disjunction(cases),
            Shape::Not(inner) => {
                let is_pairwise = sides(inner, "=").iter().any(|[a, b]| self.is_over_all_pairs(a, b));
                is_pairwise.then_some(Global::AllDifferent).or_else(|| self.forbids_tuple(&inner.conjuncts(), "="))
            }
            Shape::Comparison { operator, sides: [a, b] } => self.comparison(formula, operator, a, b),
            _ => None,
        }
    }

    /// Whether `b` is `a` with two generators exchanged, which go through all pairs of one set.
    fn is_over_all_pairs(&self, a: Tokens, b: Tokens) -> bool {
        let mut differing = bare(a).iter().zip(bare(b)).filter(|(x, y)| x.text != y.text);
        let Some((x, y)) = differing.next().filter(|_| bare(a).len() == bare(b).len()) else { return false };
        let (Some(first), Some(second)) = (self.generator(&[*x]), self.generator(&[*y])) else { return false };
        let starts_at = |one: &Generator, other: &Generator| {
            mentions(one.domain, other.name) && mentions(one.domain, "..") && !mentions(one.domain, "[")
        };
        let is_one_set = are_same(first.domain, second.domain) || starts_at(first, second) || starts_at(second, first);
        let is_exchange = differing.all(|(p, q)| [(x.text, y.text), (y.text, x.text)].contains(&(p.text, q.text)));
        is_one_set && is_exchange && self.varies(a) && !self.is_filtered
    }

    /// The variable and the generator of `variable = generator`, or of the same with another operator.
    fn case(&self, formula: &Formula<'a>, operator: &str) -> Option<(Tokens<'a>, &'a str)> {
        let read = |[variable, value]: [Tokens<'a>; 2]| {
            let name = self.generator(value)?.name;
            (self.varies(variable) && !mentions(variable, name)).then_some((variable, name))
        };
        sides(formula, operator).into_iter().find_map(read)
    }

    /// Whether it equates a variable with an entry of an array, whose index has each of those generators.
    fn looks_up(&self, formula: &Formula<'a>, names: &[&str]) -> bool {
        sides(formula, "=").iter().any(|[result, entry]| {
            let is_indexed =
                |(_, index): (&str, Tokens)| names.iter().all(|name| mentions(index, name) && !mentions(result, name));
            self.varies(result) && access(entry).is_some_and(is_indexed)
        })
    }

    fn is_fixed_value(&self, formula: &Formula<'a>) -> Option<Tokens<'a>> {
        sides(formula, "=")
            .into_iter()
            .find(|[variable, value]| self.varies(variable) && !self.varies(value))
            .map(|[variable, _]| variable)
    }

    /// `x = 1 -> y = 5 /\ x = 2 -> y = 7 /\ …`
    fn lists_cases(&self, all: &[&Formula<'a>]) -> bool {
        let mut counts: HashMap<[String; 2], usize> = HashMap::new();
        for formula in all {
            if let Shape::Implies(parts) = &formula.shape
                && let [Some(index), Some(result)] = [&parts[0], &parts[1]].map(|part| self.is_fixed_value(part))
            {
                *counts.entry([index, result].map(|side| side.iter().map(spelling).collect())).or_default() += 1;
            }
        }
        counts.values().any(|count| *count >= LEAST_CASES)
    }

    /// `x[i] = j <-> y[j] = i`, `x = v -> y = a[v]`, or `x = a -> y != b` for pairs that the data forbids.
    fn channel(&self, left: &Formula<'a>, right: &Formula<'a>) -> Option<Global> {
        let cases: Vec<(Tokens, &str)> =
            left.conjuncts().iter().map(|part| self.case(part, "=")).collect::<Option<_>>()?;
        let is_at = |variable: Tokens, name: &str| {
            access(variable).is_some_and(|(_, index)| matches!(index, [only] if only.is(name)))
        };
        if let ([(there, j)], Some((back, i))) = (cases.as_slice(), self.case(right, "="))
            && is_at(there, i)
            && is_at(back, j)
        {
            return Some(Global::Inverse);
        }
        let names = Vec::from_iter(cases.iter().map(|(_, name)| *name));
        if right.conjuncts().iter().all(|part| self.looks_up(part, &names)) {
            return Some(Global::Element);
        }
        let forbids = right.tokens.len() == 1 && right.tokens[0].is("false") && cases.len() > 1
            || self.case(right, "!=").is_some();
        (self.is_filtered && forbids).then_some(Global::Table)
    }

    /// `not (x = a /\ y = b)` or `x != a \/ y != b`, for the values that the data forbids.
    fn forbids_tuple(&self, parts: &[&Formula<'a>], operator: &str) -> Option<Global> {
        let names: HashSet<&str> =
            parts.iter().map(|part| Some(self.case(part, operator)?.1)).collect::<Option<_>>()?;
        (self.is_filtered && names.len() > 1).then_some(Global::Table)
    }

    /// The body of an `exists` over `chosen`.
    fn choice(&self, chosen: &[Generator<'a>], body: &Formula<'a>) -> Option<Global> {
        let names = Vec::from_iter(chosen.iter().map(|generator| generator.name));
        let is_row = |formula: &Formula<'a>| self.looks_up(formula, &names);
        if let Shape::Quantified { function: "forall", body, .. } = &body.shape {
            return is_row(body).then_some(Global::Table);
        }
        let parts = body.conjuncts();
        let cases =
            parts.iter().filter(|part| self.case(part, "=").is_some_and(|(_, name)| names.contains(&name))).count();
        let entries = parts.iter().filter(|part| is_row(part)).count();
        match (cases, entries) {
            _ if cases + entries < parts.len().max(2) => None,
            (0, _) | (_, 0) => Some(Global::Table),
            _ => Some(Global::Element),
        }
    }

    fn disjunction(&self, cases: &[Formula<'a>]) -> Option<Global> {
        // A time to change from one task to the other depends on both, which the globals cannot say.
        let is_of_another_task = |end: Tokens, start: Tokens| {
            self.generators.iter().any(|generator| mentions(start, generator.name) && !mentions(end, generator.name))
        };
        // `a + d <= b`, as one list of tokens for each side.
        let ordered = |formula: &Formula<'a>| match formula.shape {
            Shape::Comparison { operator: "<=", sides: [a, b] }
            | Shape::Comparison { operator: ">=", sides: [b, a] }
                if mentions(a, "+") && is_of_another_task(a, b) =>
            {
                Some([a, b].concat())
            }
            _ => None,
        };
        let orderings: Vec<Vec<Token>> = cases.iter().map(ordered).collect::<Option<_>>().unwrap_or_default();
        let has_mirror = |one: &Vec<Token>| orderings.iter().any(|other| self.is_over_all_pairs(one, other));
        let is_tuple = |case: &Formula<'a>| {
            case.conjuncts().len() > 1 && case.conjuncts().iter().all(|part| self.is_fixed_value(part).is_some())
        };
        match orderings.len() {
            2 if orderings.iter().all(has_mirror) => Some(Global::Disjunctive),
            4 if orderings.iter().all(has_mirror) => Some(Global::Diffn),
            _ if cases.len() >= LEAST_CASES && cases.iter().all(is_tuple) => Some(Global::Table),
            _ => self.forbids_tuple(&Vec::from_iter(cases), "!="),
        }
    }

    fn comparison(&self, formula: &Formula<'a>, operator: &str, left: Tokens<'a>, right: Tokens<'a>) -> Option<Global> {
        // `y[x[i]] = i`
        let undoes = |[nested, value]: &[Tokens; 2]| {
            let inner = access(nested).filter(|(name, _)| self.is_variable(name)).and_then(|(_, index)| access(index));
            self.generator(value).is_some()
                && inner.is_some_and(|(name, index)| self.is_variable(name) && are_same(index, value))
        };
        if operator == "!=" {
            return self.is_over_all_pairs(left, right).then_some(Global::AllDifferent);
        } else if sides(formula, "=").iter().any(undoes) {
            return Some(Global::Inverse);
        }
        let (total, bound) = if operator.starts_with('>') { (right, left) } else { (left, right) };
        let (_, head, body) = sums(total).into_iter().next().filter(|_| !self.generators.is_empty())?;
        let terms = [head, body].concat();
        let count = |is_wanted: &dyn Fn(&Token) -> bool| terms.iter().filter(|token| is_wanted(token)).count();
        let orderings = count(&|token| matches!(spelling(token), "<" | "<=" | ">" | ">="));
        let compares_start_twice =
            terms.iter().any(|start| self.is_variable(start.text) && count(&|token| token.is(start.text)) >= 2);
        if operator != "=" && orderings >= 2 && compares_start_twice && mentions(&terms, "+") {
            return Some(Global::Cumulative);
        }
        // Each value is taken at most once.
        let counted = Formula::parse(body);
        let counted = match &counted.shape {
            Shape::Call { function: "bool2int", arguments } => self.case(&Formula::parse(arguments[0]), "="),
            _ => self.case(&counted, "="),
        };
        let is_once = matches!(bare(bound), [one] if one.is("1")) && matches!(operator, "<=" | ">=" | "=");
        (is_once && counted.is_some() && !self.is_filtered && !mentions(head, "where")).then_some(Global::AllDifferent)
    }

    /// `sum(v in S)((x = v) * a[v])`
    fn sums_cases(&self, tokens: Tokens<'a>) -> bool {
        sums(tokens).iter().any(|(generators, _, body)| {
            let scope = self.with(generators);
            let factors = split_outside_brackets(bare(body), "*");
            let chosen = |factor: Tokens<'a>| -> Option<Vec<&str>> {
                let formula = Formula::parse(if factor.first()?.is("bool2int") { &factor[1..] } else { factor });
                formula.conjuncts().iter().map(|part| Some(scope.case(part, "=")?.1)).collect()
            };
            let is_lookup = |case: Tokens<'a>, entry: Tokens<'a>| {
                let found = chosen(case).zip(access(bare(entry)));
                found.is_some_and(|(names, (_, index))| names.iter().all(|name| mentions(index, name)))
            };
            matches!(factors[..], [a, b] if is_lookup(a, b) || is_lookup(b, a))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Global::*;
    use super::*;

    fn found(item: &str) -> Option<Global> {
        let text = format!("array[S] of var S: x; array[S] of var S: y; var S: a; var S: b;\n{item};");
        spelled_out_globals(&text, &crate::items(&text).unwrap()).pop().map(|(_, global)| global)
    }

    #[test]
    fn each_usual_way_to_spell_a_global_out_is_found() {
        for (global, body) in [
            (AllDifferent, "forall(i, j in S where i < j)(x[i] != x[j])"),
            (AllDifferent, r"forall(i in 1..n - 1)(forall(j in i + 1..n)(a > 0 /\ x[i] + i != x[j] + j))"),
            (AllDifferent, "forall([not (x[i] == x[j]) | i in S, j in S where i != j])"),
            (AllDifferent, "forall(i, j in S)(i != j -> x[i] ≠ x[j])"),
            (AllDifferent, "forall(v in S)(sum(i in S)(bool2int(x[i] = v)) <= 1)"),
            (Cumulative, r"forall(t in T)(sum(i in S)((x[i] <= t /\ t < x[i] + d[i]) * r[i]) <= most)"),
            (
                Cumulative,
                r"forall(j in S)(most >= r[j] + sum([r[i] | i in S where x[i] <= x[j] /\ x[j] < x[i] + d[i]]))",
            ),
            (Disjunctive, r"forall(i, j in S where i < j)(x[i] + d[i] <= x[j] \/ x[j] + d[j] <= x[i])"),
            (
                Diffn,
                r"forall(i, j in S where i < j)(x[i] + w[i] <= x[j] \/ x[j] + w[j] <= x[i] \/ y[i] + h[i] <= y[j] \/ y[j] + h[j] <= y[i])",
            ),
            (Inverse, "forall(i, j in S)(x[i] = j <-> y[j] = i)"),
            (Inverse, "forall(i in S)(y[x[i]] = i)"),
            (Element, "forall(i in S, v in S)(x[i] = v -> y[i] = cost[i, v])"),
            (Element, r"forall(u, v in S)(a = u /\ b = v -> x[1] = distance[u, v])"),
            (Element, r"exists(v in S)(a = v /\ b = cost[v])"),
            (Element, r"(a = 1 -> b = 5) /\ (a = 2 -> b = 7) /\ (a = 3 -> b = 2)"),
            (Element, "b = sum(i, v in S)(cost[i, v] * bool2int(x[i] = v))"),
            (Table, r"exists(r in R)(a = t[r, 1] /\ b = t[r, 2])"),
            (Table, "exists(r in R)(forall(i in S)(x[i] = t[r, i]))"),
            (Table, r"(a = 1 /\ b = 2) \/ (a = 2 /\ b = 4) \/ (a = 3 /\ b = 1)"),
            (Table, r"forall(u, v in S where not allowed[u, v])(a != u \/ b != v)"),
        ] {
            assert_eq!(found(&format!("constraint {body}")), Some(global), "{body}");
        }
        assert_eq!(
            found("predicate apart(array[int] of var int: z) = forall(i, j in S where i < j)(z[i] != z[j])"),
            Some(AllDifferent)
        );
    }

    #[test]
    fn what_only_looks_like_one_is_left_alone() {
        for body in [
            "forall(i, j in S where i < j /\\ edge[i, j])(x[i] != x[j])",
            "forall(i in S, j in neighbours[i])(x[i] != x[j])",
            "forall(i in A, j in B)(x[i] != x[j])",
            "forall(e in E)(x[from[e]] != x[to[e]])",
            "forall(i, j in S where i < j)(x[i] != y[j])",
            "forall(i, j in S where i < j)(d[i] != d[j])",
            "forall(i, j in S where i < j)(y[i] = y[j] -> x[i] != x[j])",
            "forall(k in S)(sum(i in S)((x[i] = k) * weight[i]) <= most)",
            "forall(k in S)(sum(i in S)(x[i] = k) <= 2)",
            "forall(i in S)(x[i] = i -> y[i] = cost[i])",
            "exists(i in S)(x[i] = 3)",
            "forall(i, j in S where i < j)(x[i] + d[i] + move[i, j] <= x[j] \\/ x[j] + d[j] + move[j, i] <= x[i])",
            "forall(i in S)(y[i] = cost[x[i]])",
        ] {
            assert_eq!(found(&format!("constraint {body}")), None, "{body}");
        }
    }
}
