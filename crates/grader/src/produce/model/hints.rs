//! Tells a learner how to supply a solution variable that the model lacks, or has in another type.

use gradefleet_course::{DEFAULT_OBJECTIVE, Diagnostic, Sense};
use gradefleet_syntax::{Base, Declaration, Item, Signature, TokenKind, Variable, nearest, tokens};

use super::program::Program;

const MAX_SUGGESTED: usize = 3;

impl Program<'_> {
    /// Says why the model's declarations do not give `variable`, and what would.
    pub(super) fn lacks(&self, variable: &Variable, signature: &Signature, sense: Sense) -> Diagnostic {
        let name = &variable.name;
        let wanted = variable.type_name();
        let printing = format!("print it from an output item as `{name} = ...;`");
        if name == DEFAULT_OBJECTIVE && !self.optimises() {
            let goal = if sense == Sense::Satisfy { "minimize ...` or `solve maximize" } else { sense.keyword() };
            return Diagnostic::error(format!(
                "This problem has an objective, so the model must end with `solve {goal} ...;`."
            ));
        }
        if self.declares(name) {
            let text = format!("`{name}` has the wrong type. The checker needs `{wanted}`. Change it, or {printing}.");
            return self.error(self.line_of(name), text);
        }
        let hint = self.suggestion(variable, signature);
        Diagnostic::error(format!(
            "The model declares no `{name}`. The checker needs it, as `{wanted}: {name}`.{hint} Declare it, or {printing}."
        ))
    }

    /// A question that names the model's own variables that could be meant. It is empty if there are none.
    fn suggestion(&self, variable: &Variable, signature: &Signature) -> String {
        let mut names = self.candidates(variable, signature);
        if let Some(near) = nearest(&variable.name, names.iter().copied()) {
            names = vec![near];
        }
        if names.is_empty() || names.len() > MAX_SUGGESTED {
            return String::new();
        }
        let with_place = |name: &&str| {
            let place = self.layout.place(self.line_of(name).unwrap_or(1));
            format!("`{name}` {} {place}", if self.layout.has_several_files() { "in" } else { "on" })
        };
        format!(" Is it {}?", names.iter().map(with_place).collect::<Vec<_>>().join(", or "))
    }

    /// Whether one of the model's own variables seems to be `variable` under a slightly different name.
    pub(super) fn misspells(&self, variable: &Variable, signature: &Signature) -> bool {
        nearest(&variable.name, self.candidates(variable, signature)).is_some()
    }

    /// The model's own variables that have the type of `variable`.
    fn candidates(&self, variable: &Variable, signature: &Signature) -> Vec<&str> {
        let could_be_meant = |declaration: &&Declaration| {
            declaration.var_keyword.is_some()
                && self.has_type_of(declaration, variable)
                && !self.given_names.contains(&declaration.name)
                && signature.required().all(|other| other.name != declaration.name)
        };
        let declarations = self.items.iter().filter_map(Item::declaration);
        declarations.filter(could_be_meant).map(|found| found.name.as_str()).collect()
    }

    /// Judges by the declaration's words, since a model that is refused is not compiled.
    pub(super) fn has_type_of(&self, declaration: &Declaration, variable: &Variable) -> bool {
        let type_text = &self.text[declaration.type_inst.clone()];
        let says = |keyword: &str| tokens(type_text).any(|token| token.is(keyword));
        let is_float = says("float") || declaration.domain.clone().is_some_and(|span| self.is_float(&self.text[span]));
        let base_fits = match variable.base {
            Base::Bool => says("bool"),
            Base::Float => is_float,
            Base::Text => says("string"),
            Base::Int | Base::Enum(_) => !is_float && !["bool", "string", "tuple", "record"].into_iter().any(says),
            Base::Tuple(_) => says("tuple"),
            Base::Record(_) => says("record"),
        };
        base_fits && says("set") == variable.is_set && declaration.index_sets.len() == variable.dimensions.len()
    }

    /// Whether a domain has a float in it, or the name of one.
    fn is_float(&self, domain: &str) -> bool {
        let is_declared_float = |name: &str| {
            self.declaration(name)
                .is_some_and(|found| tokens(&self.text[found.type_inst.clone()]).any(|word| word.is("float")))
        };
        tokens(domain).any(|token| token.kind == TokenKind::Float || token.name().is_some_and(is_declared_float))
    }
}
