//! Declarations cut down to their types. They give no bound away, check nothing, and need only their enums.

use std::collections::BTreeSet;

use gradefleet_syntax::{Declaration, Item, ItemKind, Token, TokenKind, items, mentions, names, quote_name, tokens};

use crate::Source;

/// Declarations that name each other in a circle are for MiniZinc to report.
const MAX_INDIRECTIONS: usize = 16;

pub(super) struct Declarations<'a> {
    text: &'a str,
    items: Vec<Item>,
}

impl<'a> Declarations<'a> {
    pub fn of(source: &'a Source) -> Self {
        Self { text: &source.text, items: source.items() }
    }

    /// As if it had neither these names, nor the values that are worked out from them. Their enums become `int`.
    pub fn without(source: &'a Source, withheld: &BTreeSet<String>) -> Self {
        let Self { text, mut items } = Self::of(source);
        let mut gone = withheld.clone();
        loop {
            let is_derived = |item: &&Item| {
                let has_value = item.declaration().is_none_or(|declaration| declaration.value.is_some());
                let is_variable = item.declaration().is_some_and(|declaration| declaration.var_keyword.is_some());
                let is_definition = matches!(item.kind, ItemKind::Definition { .. });
                has_value
                    && !is_variable
                    && !is_definition
                    && mentions(text, item).iter().any(|name| gone.contains(*name))
            };
            let derived: Vec<String> =
                items.iter().filter(is_derived).filter_map(Item::name).map(str::to_owned).collect();
            let is_settled = derived.is_empty();
            gone.extend(derived);
            items.retain(|item| item.name().is_none_or(|name| !gone.contains(name)));
            if is_settled {
                return Self { text, items };
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&Declaration> {
        self.items.iter().filter_map(Item::declaration).find(|it| it.name == name)
    }

    /// What it is given here, in its declaration or in an item of its own.
    pub fn value(&self, name: &str) -> Option<&'a str> {
        let span = self.items.iter().filter(|item| item.name() == Some(name)).find_map(|item| match &item.kind {
            ItemKind::Assignment { value, .. } => Some(value.clone()),
            _ => item.declaration()?.value.clone(),
        });
        span.map(|span| self.text[span].trim_start())
    }

    pub fn has_output(&self) -> bool {
        self.items.iter().any(Item::is_output)
    }

    /// Such as `array[int, DAY] of set of int`.
    pub fn plain_type(&self, declaration: &Declaration) -> String {
        self.plain_type_in(self.text, declaration, 0)
    }

    /// `text` is what the declaration's spans point into.
    fn plain_type_in(&self, text: &str, declaration: &Declaration, depth: usize) -> String {
        let axis = |index_set: &Option<_>| self.base_of(index_set.clone().map_or("", |span| &text[span]), depth);
        let axes: Vec<String> = declaration.index_sets.iter().map(axis).collect();
        let array = if axes.is_empty() { String::new() } else { format!("array[{}] of ", axes.join(", ")) };
        let type_text = &text[declaration.type_inst.clone()];
        if let Some(structure) = self.structure(type_text, depth) {
            return array + &structure;
        }
        let has = |word| tokens(type_text).any(|token| token.is(word));
        let [optional, set] =
            [("opt", "opt "), ("set", "set of ")].map(|(word, text)| if has(word) { text } else { "" });
        let alias = declaration.domain.clone().and_then(|span| self.aliased(&text[span], depth));
        format!("{array}{optional}{set}{}", alias.unwrap_or_else(|| self.base(text, declaration, depth)))
    }

    /// The plain form of the tuple or record in a type, if it has one.
    fn structure(&self, type_text: &str, depth: usize) -> Option<String> {
        let mut rest = tokens(type_text).skip_while(|token| !token.is("tuple") && !token.is("record"));
        let keyword = rest.next()?.text;
        let mut start = rest.next()?.end();
        let mut nesting = 0;
        let mut fields = Vec::new();
        for token in rest {
            if nesting == 0 && (token.is(",") || token.closes()) {
                let field = &type_text[start..token.start];
                fields.extend(match keyword {
                    "tuple" => self.plain_field(&format!("{field}: field"), depth).map(|(plain, _)| plain),
                    _ => self.plain_field(field, depth).map(|(plain, name)| format!("{plain}: {}", quote_name(&name))),
                });
                start = token.end();
            }
            nesting += i32::from(token.opens()) - i32::from(token.closes());
        }
        Some(format!("{keyword}({})", fields.join(", ")))
    }

    /// The plain form of the type that an alias stands for.
    fn aliased(&self, name: &str, depth: usize) -> Option<String> {
        let aliased =
            self.items.iter().filter(|item| item.name() == Some(name)).find_map(|item| item.aliased_type(self.text))?;
        self.plain_field(&format!("{}: field", &self.text[aliased]), depth).map(|(plain, _)| plain)
    }

    /// The plain type and the name of a declaration that is given as text.
    fn plain_field(&self, text: &str, depth: usize) -> Option<(String, String)> {
        let parsed = items(text).ok().filter(|_| depth < MAX_INDIRECTIONS)?;
        let declaration = parsed.first()?.declaration()?;
        Some((self.plain_type_in(text, declaration, depth + 1), declaration.name.clone()))
    }

    fn base(&self, text: &str, declaration: &Declaration, depth: usize) -> String {
        match &declaration.domain {
            _ if declaration.is_enum => quote_name(&declaration.name),
            Some(domain) => self.base_of(&text[domain.clone()], depth),
            None => {
                let last = tokens(&text[declaration.type_inst.clone()]).last().map(|token| token.text);
                last.filter(|word| ["float", "bool", "string"].contains(word)).unwrap_or("int").to_owned()
            }
        }
    }

    /// The type of a set's members, from its floats and the names in it. A call's arguments say nothing about that.
    fn base_of(&self, set: &str, depth: usize) -> String {
        let (all, mut in_call): (Vec<Token>, _) = (tokens(set).collect(), 0);
        for (position, token) in all.iter().enumerate().filter(|_| depth < MAX_INDIRECTIONS) {
            let follows_name = position > 0 && all[position - 1].name().is_some();
            if token.opens() && (in_call > 0 || follows_name) {
                in_call += 1;
            } else if in_call > 0 {
                in_call -= i32::from(token.closes());
            } else if token.kind == TokenKind::Float {
                return "float".to_owned();
            } else if let Some(base) =
                token.name().and_then(|name| self.name_base(name, depth)).filter(|it| it != "int")
            {
                return base;
            }
        }
        "int".to_owned()
    }

    fn name_base(&self, name: &str, depth: usize) -> Option<String> {
        let declaration = self.get(name).or_else(|| self.get(self.enum_of(name)?))?;
        Some(self.base(self.text, declaration, depth + 1))
    }

    /// The enum defined here that has `name` as a member.
    pub fn enum_of(&self, name: &str) -> Option<&str> {
        let is_owner = |it: &&Declaration| {
            it.is_enum
                && self
                    .value(&it.name)
                    .is_some_and(|members| members.starts_with('{') && names(members).any(|it| it == name))
        };
        self.items.iter().filter_map(Item::declaration).find(is_owner).map(|it| it.name.as_str())
    }

    /// Declares `name` as a parameter, after what it needs. It passes over the names in `declared`, and adds its own.
    pub fn declare(&self, name: &str, declared: &mut BTreeSet<String>) -> String {
        let Some(declaration) = self.get(name) else { return String::new() };
        if !declared.insert(name.to_owned()) {
            return String::new();
        }
        let quoted = quote_name(name);
        let line = match self.value(name) {
            Some(members) if declaration.is_enum => format!("enum {quoted} = {members};\n"),
            None if declaration.is_enum => format!("enum {quoted};\n"),
            // Only an enum's definition, or a value in the data, leads to a name that has a value.
            Some(value) => format!("{}: {quoted} = {value};\n", self.plain_type(declaration)),
            None => format!("{}: {quoted};\n", self.plain_type(declaration)),
        };
        let needed: String = names(&line).map(|other| self.declare(other, declared)).collect();
        needed + &line
    }

    /// Declares a solution variable by its type alone, since its definition in a correct model is part of the answer.
    /// It gives nothing for one that is declared with `any`, whose type only MiniZinc knows.
    pub fn declare_without_value(&self, name: &str, declared: &mut BTreeSet<String>) -> Option<String> {
        let declaration = self.get(name).filter(|declaration| &self.text[declaration.type_inst.clone()] != "any")?;
        declared.insert(name.to_owned());
        let plain = self.plain_type(declaration);
        let is_enum = |name: &&str| self.get(name).is_some_and(|declaration| declaration.is_enum);
        let enums: String = names(&plain).filter(is_enum).map(|name| self.declare(name, declared)).collect();
        Some(format!("{enums}{plain}: {};\n", quote_name(name)))
    }

    pub fn names(&self) -> BTreeSet<String> {
        self.items.iter().filter_map(Item::name).map(str::to_owned).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declaration_keeps_its_type_and_enums_and_loses_its_bounds() {
        let text = "enum E = {A, B}; enum F; set of E: S = {A}; float: top = 7351.0; int: n;
            array[S, 0..card(F)] of opt A..B: a; set of 1..card(E): s; 0..top: f; array[1..n] of bool: b;";
        let source = Source::fold("c.mzn", &[("c.mzn".to_owned(), text.as_bytes().into())].into()).unwrap();
        let (declarations, mut declared) = (Declarations::of(&source), BTreeSet::new());
        assert_eq!(
            ["a", "s", "f", "b", "E"].map(|name| declarations.declare(name, &mut declared)).concat(),
            "enum E = {A, B};\narray[E, int] of opt E: a;\nset of int: s;\nfloat: f;\narray[int] of bool: b;\n"
        );
    }

    #[test]
    fn a_solution_variable_loses_its_definition_and_the_bounds_of_its_fields() {
        let text = "enum E = {A}; int: n = 7351; type Job = record(1..n: n, tuple(E, set of 1..n): pair);
            array[1..n] of var Job: jobs; var 0..n: total = sum(job in jobs)(job.n); any: twice = 2 * total;";
        let source = Source::fold("c.mzn", &[("c.mzn".to_owned(), text.as_bytes().into())].into()).unwrap();
        let declarations = Declarations::of(&source);
        let declare = |name| declarations.declare_without_value(name, &mut BTreeSet::new());
        let jobs = "enum E = {A};\narray[int] of record(int: n, tuple(E, set of int): pair): jobs;\n";
        assert_eq!(
            ["jobs", "total", "twice"].map(declare),
            [Some(jobs.to_owned()), Some("int: total;\n".to_owned()), None]
        );
    }
}
