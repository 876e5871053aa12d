//! Finds constraints that spell out a global one. It reads only the text, and names a global only where the form of the
//! constraint and the declared sets show that the global says the same.

mod sets;

use std::collections::{HashMap, HashSet};

use self::sets::{Set, Sets, written};
use crate::formula::{generators, inside, spelling};
use crate::{Formula, Generator, Item, ItemKind, Shape, Token, split_outside_brackets};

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
    let sets = Sets::new(text, items);
    let search = |item: &Item| {
        let tokens = item.body_tokens(text);
        let scope = Scope {
            sets: &sets,
            variables: &declared,
            locals: local_variables(&tokens),
            generators: Vec::new(),
            conditions: Vec::new(),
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

fn without_bool2int<'a>(tokens: Tokens<'a>) -> Formula<'a> {
    let formula = Formula::parse(tokens);
    match &formula.shape {
        Shape::Call { function: "bool2int", arguments } => Formula::parse(arguments[0]),
        _ => formula,
    }
}

/// The name and the index of `name[index]`.
fn access(tokens: Tokens<'_>) -> Option<(&str, Tokens<'_>)> {
    let (name, rest) = tokens.split_first()?;
    Some((name.name()?, inside(rest, "[")?))
}

/// The generators of each `sum` or `count` in the tokens, with what it adds up.
fn sums<'a>(tokens: Tokens<'a>) -> Vec<(Vec<Generator<'a>>, Tokens<'a>)> {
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
        Some((generators(head), body))
    };
    const MAX_SUMS: usize = 50;
    (0..tokens.len())
        .filter(|position| matches!(tokens[*position].text, "sum" | "count"))
        .take(MAX_SUMS)
        .filter_map(read)
        .collect()
}

#[derive(Clone)]
struct Scope<'a> {
    sets: &'a Sets<'a>,
    variables: &'a HashSet<&'a str>,
    locals: HashSet<&'a str>,
    /// Of the `forall`s around the formula.
    generators: Vec<Generator<'a>>,
    /// Their `where`s, and the fixed conditions that imply the formula, as conjuncts.
    conditions: Vec<Tokens<'a>>,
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

    /// The generators of a condition such as `i < j` or `i != j`.
    fn ordered_pair(&self, condition: Tokens<'a>) -> Option<[&'a str; 2]> {
        match Formula::parse(condition).shape {
            Shape::Comparison { operator: "<" | ">" | "!=", sides: [a, b] } => {
                Some([self.generator(a)?.name, self.generator(b)?.name])
            }
            _ => None,
        }
    }

    /// Whether some data chooses among the generators' values, as the edges of a graph do.
    fn is_filtered(&self) -> bool {
        self.conditions.iter().any(|condition| self.ordered_pair(condition).is_none())
    }

    /// Whether no condition, and no other generator's set, depends on that generator.
    fn is_free(&self, name: &str) -> bool {
        let sets = self.generators.iter().map(|generator| &generator.domain);
        !self.conditions.iter().chain(sets).any(|tokens| mentions(tokens, name))
    }

    /// Whether that generator takes every value of the variable's declared domain.
    fn covers(&self, (variable, name): (Tokens<'a>, &str)) -> bool {
        let generator = self.generators.iter().rfind(|generator| generator.name == name);
        let values = generator.map(|generator| self.sets.read(generator.domain));
        self.is_free(name) && values.is_some() && values == self.sets.domain_of(variable)
    }

    /// Whether that generator takes every index of the array.
    fn runs_over(&self, array: &str, name: &str) -> bool {
        let generator = self.generators.iter().rfind(|generator| generator.name == name);
        let values = generator.map(|generator| self.sets.read(generator.domain));
        self.is_free(name) && values.is_some() && values == self.sets.index_set_of(array)
    }

    fn with(&self, generators: &[Generator<'a>]) -> Self {
        let mut inner = self.clone();
        inner.generators.extend(generators);
        // `i, j in S where …` gives both generators the same condition.
        let mut conditions = Vec::from_iter(generators.iter().map(|generator| generator.condition));
        conditions.dedup_by_key(|condition| condition.as_ptr());
        for condition in conditions.into_iter().filter(|condition| !condition.is_empty()) {
            inner = inner.given(&Formula::parse(condition));
        }
        inner
    }

    fn given(mut self, condition: &Formula<'a>) -> Self {
        self.conditions.extend(condition.conjuncts().iter().map(|part| part.tokens));
        self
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
            Shape::Implies(parts) if !self.varies(parts[0].tokens) => self.clone().given(&parts[0]).search(&parts[1]),
            Shape::Implies(parts) => self.implication(&parts[0], &parts[1]),
            Shape::Equivalent(parts) => self.channelled_arrays(&parts[0], &parts[1]).map(|_| Global::Inverse),
            Shape::Or(cases) => self.disjunction(cases),
            Shape::Not(inner) => {
                let is_pairwise = sides(inner, "=").iter().any(|[a, b]| self.are_any_two_entries(a, b));
                is_pairwise.then_some(Global::AllDifferent).or_else(|| self.forbids_tuple(&inner.conjuncts(), "="))
            }
            Shape::Comparison { operator, sides: [a, b] } => self.comparison(formula, operator, a, b),
            _ => None,
        }
    }

    /// The two generators, if `b` is `a` with those exchanged and they go through all pairs of one set.
    fn exchanged_pair(&self, a: Tokens, b: Tokens) -> Option<[&'a str; 2]> {
        let [a, b] = [bare(a), bare(b)];
        let mut differing = a.iter().zip(b).filter(|(x, y)| x.text != y.text);
        let (x, y) = differing.next()?;
        let pair = [self.generator(&[*x])?, self.generator(&[*y])?];
        let is_exchange = differing.all(|(p, q)| [(x.text, y.text), (y.text, x.text)].contains(&(p.text, q.text)));
        let is_match = a.len() == b.len() && is_exchange && self.varies(a) && self.are_all_pairs(pair);
        is_match.then(|| pair.map(|generator| generator.name))
    }

    fn are_all_pairs(&self, pair: [&Generator<'a>; 2]) -> bool {
        let names = pair.map(|generator| generator.name);
        let is_about_pair = |tokens: Tokens| names.iter().any(|name| mentions(tokens, name));
        let only_orders = |condition: &Tokens<'a>| {
            !is_about_pair(condition)
                || self.ordered_pair(condition).is_some_and(|[i, j]| names == [i, j] || names == [j, i])
        };
        let mut others = self.generators.iter().filter(|other| !names.contains(&other.name));
        if self.is_filtered()
            || !self.conditions.iter().all(only_orders)
            || others.any(|other| is_about_pair(other.domain))
        {
            return false;
        }
        let [first, second] = pair.map(|generator| self.sets.read(generator.domain));
        let is_rest =
            |all: &Set, name: &str, rest: &Set| all.is_followed_by(name, rest) || all.is_preceded_by(name, rest);
        first == second || is_rest(&first, names[0], &second) || is_rest(&second, names[1], &first)
    }

    /// Whether they stand for every two entries of one list. `x[i, j]` and `x[j, i]` do not.
    fn are_any_two_entries(&self, a: Tokens, b: Tokens) -> bool {
        self.exchanged_pair(a, b).is_some_and(|[i, j]| !mentions(a, j) && !mentions(b, i))
    }

    /// The variable and the generator of `variable = generator`, or of the same with another operator.
    fn case(&self, formula: &Formula<'a>, operator: &str) -> Option<(Tokens<'a>, &'a str)> {
        let read = |[variable, value]: [Tokens<'a>; 2]| {
            let name = self.generator(value)?.name;
            (self.varies(variable) && !mentions(variable, name)).then_some((variable, name))
        };
        sides(formula, operator).into_iter().find_map(read)
    }

    /// If it equates a variable with an entry of an array, whose index has each of those generators: that entry.
    fn looked_up(&self, formula: &Formula<'a>, names: &[&str]) -> Option<Tokens<'a>> {
        sides(formula, "=").into_iter().find_map(|[result, entry]| {
            let is_indexed =
                |(_, index): (&str, Tokens)| names.iter().all(|name| mentions(index, name) && !mentions(result, name));
            (self.varies(result) && access(entry).is_some_and(is_indexed)).then_some(entry)
        })
    }

    fn is_fixed_value(&self, formula: &Formula<'a>) -> Option<Tokens<'a>> {
        sides(formula, "=")
            .into_iter()
            .find(|[variable, value]| self.varies(variable) && !self.varies(value))
            .map(|[variable, _]| variable)
    }

    /// `x = 1 -> y = 5 /\ x = 2 -> y = 7 /\ …`, for each value of `x`.
    fn lists_cases(&self, all: &[&Formula<'a>]) -> bool {
        let mut listed: HashMap<[String; 2], HashSet<String>> = HashMap::new();
        all.iter().any(|formula| {
            let Shape::Implies(parts) = &formula.shape else { return false };
            let [Some(index), Some(result)] = [&parts[0], &parts[1]].map(|part| self.is_fixed_value(part)) else {
                return false;
            };
            let cases = listed.entry([index, result].map(written)).or_default();
            cases.insert(written(parts[0].tokens));
            cases.len() >= LEAST_CASES && self.sets.domain_of(index).and_then(|set| set.size()) == Some(cases.len())
        })
    }

    /// The arrays of `x[i] = j` and `y[j] = i`, if `i` and `j` take all their indices.
    fn channelled_arrays(&self, left: &Formula<'a>, right: &Formula<'a>) -> Option<[&'a str; 2]> {
        let (there, j) = self.case(left, "=")?;
        let (back, i) = self.case(right, "=")?;
        let array_at = |variable: Tokens<'a>, name: &str| {
            let (array, index) = access(variable)?;
            (matches!(index, [only] if only.is(name)) && self.runs_over(array, name)).then_some(array)
        };
        Some([array_at(there, i)?, array_at(back, j)?])
    }

    /// One direction of a channel gives the other only between arrays of one size.
    fn have_same_indices(&self, arrays: [&str; 2]) -> bool {
        let [first, second] = arrays.map(|array| self.sets.index_set_of(array));
        first.is_some() && first == second
    }

    /// `x[i] = j -> y[j] = i`, `x = v -> y = a[v]`, or `x = a -> y != b` for pairs that the data forbids.
    fn implication(&self, left: &Formula<'a>, right: &Formula<'a>) -> Option<Global> {
        let cases: Vec<(Tokens, &str)> =
            left.conjuncts().iter().map(|part| self.case(part, "=")).collect::<Option<_>>()?;
        let has_every_case = cases.iter().all(|case| self.covers(*case));
        if has_every_case && self.channelled_arrays(left, right).is_some_and(|arrays| self.have_same_indices(arrays)) {
            return Some(Global::Inverse);
        }
        let names = Vec::from_iter(cases.iter().map(|(_, name)| *name));
        if has_every_case && right.conjuncts().iter().all(|part| self.looked_up(part, &names).is_some()) {
            return Some(Global::Element);
        }
        let forbids = right.tokens.len() == 1 && right.tokens[0].is("false") && cases.len() > 1
            || self.case(right, "!=").is_some_and(|(_, name)| !names.contains(&name));
        (self.is_filtered() && forbids).then_some(Global::Table)
    }

    /// `not (x = a /\ y = b)` or `x != a \/ y != b`, for the values that the data forbids.
    fn forbids_tuple(&self, parts: &[&Formula<'a>], operator: &str) -> Option<Global> {
        let names: HashSet<&str> =
            parts.iter().map(|part| Some(self.case(part, operator)?.1)).collect::<Option<_>>()?;
        (self.is_filtered() && names.len() > 1).then_some(Global::Table)
    }

    /// The body of an `exists` over `chosen`.
    fn choice(&self, chosen: &[Generator<'a>], body: &Formula<'a>) -> Option<Global> {
        let names = Vec::from_iter(chosen.iter().map(|generator| generator.name));
        let is_data = |entry: Tokens| !self.varies(entry);
        if let Shape::Quantified { function: "forall", body, .. } = &body.shape {
            return self.looked_up(body, &names).is_some_and(is_data).then_some(Global::Table);
        }
        let parts = body.conjuncts();
        let is_case = |(variable, name): (Tokens, &str)| {
            names.contains(&name) && !names.iter().any(|other| mentions(variable, other))
        };
        let cases = parts.iter().filter(|part| self.case(part, "=").is_some_and(is_case)).count();
        let entries = Vec::from_iter(parts.iter().filter_map(|part| self.looked_up(part, &names)));
        if cases + entries.len() < parts.len().max(2) || self.conditions.iter().any(|condition| self.varies(condition))
        {
            return None;
        }
        match (cases, entries.len()) {
            (0, _) => entries.into_iter().all(is_data).then_some(Global::Table),
            // `exists(v)(a = v /\ b = v)` says only that they are equal.
            (_, 0) => (names.len() > 1 && self.is_filtered()).then_some(Global::Table),
            _ => (cases == names.len()).then_some(Global::Element),
        }
    }

    fn disjunction(&self, cases: &[Formula<'a>]) -> Option<Global> {
        let orderings: Vec<[Tokens; 2]> =
            cases.iter().map(|case| self.ordering(case)).collect::<Option<_>>().unwrap_or_default();
        let has_mirror = |[end, start]: &[Tokens; 2]| {
            orderings.iter().any(|[other_end, other_start]| {
                self.are_any_two_entries(end, other_end) && self.are_any_two_entries(start, other_start)
            })
        };
        let variables_of = |case: &Formula<'a>| -> Option<Vec<String>> {
            let mut all: Vec<String> =
                case.conjuncts().iter().map(|part| self.is_fixed_value(part).map(written)).collect::<Option<_>>()?;
            all.sort();
            (all.len() > 1).then_some(all)
        };
        let rows: Option<HashSet<Vec<String>>> = cases.iter().map(variables_of).collect();
        match orderings.len() {
            2 if orderings.iter().all(has_mirror) => Some(Global::Disjunctive),
            4 if orderings.iter().all(has_mirror) => Some(Global::Diffn),
            _ if cases.len() >= LEAST_CASES && rows.is_some_and(|rows| rows.len() == 1) => Some(Global::Table),
            _ => self.forbids_tuple(&Vec::from_iter(cases), "!="),
        }
    }

    /// The sides of `s[i] + d[i] <= s[j]`.
    fn ordering(&self, formula: &Formula<'a>) -> Option<[Tokens<'a>; 2]> {
        let [end, start] = match formula.shape {
            Shape::Comparison { operator: "<=", sides: [a, b] }
            | Shape::Comparison { operator: ">=", sides: [b, a] } => [a, b],
            _ => return None,
        };
        let terms = split_outside_brackets(bare(end), "+");
        let has_own_start = terms.len() > 1 && terms.iter().any(|term| self.are_any_two_entries(term, start));
        has_own_start.then_some([end, start])
    }

    fn comparison(&self, formula: &Formula<'a>, operator: &str, left: Tokens<'a>, right: Tokens<'a>) -> Option<Global> {
        if operator == "!=" {
            return self.are_any_two_entries(left, right).then_some(Global::AllDifferent);
        }
        if sides(formula, "=").into_iter().any(|[nested, value]| self.undoes(nested, value)) {
            return Some(Global::Inverse);
        }
        let [total, bound] = if operator.starts_with('>') { [right, left] } else { [left, right] };
        let terms = split_outside_brackets(bare(total), "+");
        let (generators, body) = terms.iter().find_map(|term| match Formula::parse(term).shape {
            Shape::Quantified { function: "sum" | "count", generators, body, .. } => Some((generators, body)),
            _ => None,
        })?;
        if operator != "=" && self.is_use_at_a_time(&generators, &body, bound) {
            return Some(Global::Cumulative);
        }
        // Each value of the domain is taken at most once.
        let (variable, value) = self.case(&without_bool2int(body.tokens), "=")?;
        let is_once = terms.len() == 1 && written(bound) == "1" && matches!(operator, "<=" | ">=" | "=");
        let is_of_all = generators.iter().all(|generator| {
            generator.condition.is_empty() && mentions(variable, generator.name) && !mentions(generator.domain, value)
        });
        (is_once && is_of_all && self.covers((variable, value))).then_some(Global::AllDifferent)
    }

    /// `y[x[i]] = i`
    fn undoes(&self, nested: Tokens<'a>, value: Tokens<'a>) -> bool {
        let Some((outer, entry)) = access(nested) else { return false };
        let (Some((inner, index)), Some(generator)) = (access(entry), self.generator(value)) else { return false };
        self.is_variable(outer)
            && self.is_variable(inner)
            && are_same(index, value)
            && self.runs_over(inner, generator.name)
            && self.have_same_indices([outer, inner])
    }

    /// Whether a sum is over the tasks with `s[i] <= t /\ t < s[i] + d[i]`, and its bound is the same at each time.
    fn is_use_at_a_time(&self, tasks: &[Generator<'a>], body: &Formula<'a>, bound: Tokens) -> bool {
        let conditions = tasks.iter().map(|generator| generator.condition);
        let tests = Vec::from_iter(conditions.chain(split_outside_brackets(body.tokens, "*")).map(without_bool2int));
        let small_and_large = |test: &Formula<'a>| match test.shape {
            Shape::Comparison { operator: "<" | "<=", sides: [a, b] }
            | Shape::Comparison { operator: ">" | ">=", sides: [b, a] } => Some([a, b]),
            _ => None,
        };
        let orderings = Vec::from_iter(tests.iter().flat_map(Formula::conjuncts).filter_map(small_and_large));
        orderings.iter().any(|[start, time]| {
            let is_end = |[other_time, end]: &[Tokens; 2]| {
                let terms = split_outside_brackets(bare(end), "+");
                are_same(time, other_time) && terms.len() > 1 && terms.iter().any(|term| are_same(term, start))
            };
            let is_any_time = |generator: &Generator| {
                mentions(time, generator.name) && self.is_free(generator.name) && !mentions(bound, generator.name)
            };
            self.varies(start) && self.generators.iter().any(is_any_time) && orderings.iter().any(is_end)
        })
    }

    /// `sum(v in S)((x = v) * a[v])`
    fn sums_cases(&self, tokens: Tokens<'a>) -> bool {
        sums(tokens).iter().any(|(generators, body)| {
            let scope = self.with(generators);
            let factors = split_outside_brackets(bare(body), "*");
            let chosen = |factor: Tokens<'a>| -> Option<Vec<&str>> {
                let name_of = |part: &&Formula<'a>| {
                    scope.case(part, "=").filter(|case| scope.covers(*case)).map(|(_, name)| name)
                };
                without_bool2int(factor).conjuncts().iter().map(name_of).collect()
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

    const DECLARATIONS: &str = "set of int: S = 1..n; array[S] of var S: x; array[1..n] of var 1..n: y;
        var S: a; var S: b; var 1..3: c; array[S] of var 0..n: z; array[T] of var S: w; array[S, S] of var S: m;";

    fn found(item: &str) -> Option<Global> {
        let text = format!("{DECLARATIONS}\n{item};");
        spelled_out_globals(&text, &crate::items(&text).unwrap()).pop().map(|(_, global)| global)
    }

    #[test]
    fn each_usual_way_to_spell_a_global_out_is_found() {
        for (global, body) in [
            (AllDifferent, "forall(i, j in S where i < j)(x[i] != x[j])"),
            (AllDifferent, r"forall(i in 1..n - 1)(forall(j in i + 1..n)(a > 0 /\ x[i] + i != x[j] + j))"),
            (AllDifferent, "forall([not (x[i] == x[j]) | i in S, j in S where i != j])"),
            (AllDifferent, "forall(i, j in S)(i != j -> x[i] ≠ x[j])"),
            (AllDifferent, "forall(i in 2..n, j in 1..i - 1, k in S)(m[i, k] != m[j, k])"),
            (AllDifferent, "forall(i in index_set(x), j in i + 1..n)(x[i] != x[j])"),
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
            (Element, r"(c = 1 -> b = 5) /\ (c = 2 -> b = 7) /\ (c = 3 -> b = 2)"),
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
            "forall(i, j in S where i < j)(m[i, j] != m[j, i])",
            "forall(i, j in S where i < j)(x[i] + j != x[j] + i)",
            "forall(i in 1..n - 2, j in i + 1..i + 2)(x[i] != x[j])",
            "forall(i in S, j in i + 2..n)(x[i] != x[j])",
            "forall(i in 1..k, j in i + 1..n)(x[i] != x[j])",
            "forall(i, j, k in S where i < k /\\ k < j)(x[i] != x[j])",
            "forall(i, j in S where i < j, k in i..j)(m[i, k] != m[j, k])",
            "forall(v in S)(sum(i in S)(z[i] = v) = 1)",
            "forall(v in S)(2 * a - sum(i in S)(x[i] = v) <= 1)",
            "forall(t in T)(sum(i in S)(x[i] <= t /\\ t < x[i] + d[i]) <= most[t])",
            "forall(t in T)(sum(i in S)(x[i] <= t \\/ t + 3 < x[i]) <= most)",
            "forall(i, j in S where i < j)(x[i] + d[i] <= y[j] \\/ x[j] + d[j] <= y[i])",
            "forall(i in T)(x[w[i]] = i)",
            "forall(i in 2..n)(y[x[i]] = i)",
            "forall(i, j in S where likes[i, j])(x[i] = j <-> y[j] = i)",
            "forall(i, v in S)(z[i] = v -> y[i] = cost[v])",
            "forall(v in S)(a = v <-> b = cost[v])",
            "(a = 1 -> b = 5) /\\ (a = 2 -> b = 7) /\\ (a = 3 -> b = 2)",
            "b = sum(i, v in S)(cost[i, v] * (z[i] = v))",
            "exists(i in S)(a = x[i] /\\ b = y[i])",
            "exists(v in S)(a = v /\\ b = v)",
            "(a = 1 /\\ b = 2) \\/ (c = 2 /\\ x[1] = 4) \\/ (a = 3 /\\ y[1] = 1)",
        ] {
            assert_eq!(found(&format!("constraint {body}")), None, "{body}");
        }
    }
}
