//! A model or a checker of the course, read for the data that it takes.

use gradefleet_syntax::{Declaration, Item, ItemKind, mentions};

use crate::{Files, Source};

pub(super) fn is_variable(declaration: &Declaration) -> bool {
    declaration.var_keyword.is_some()
}

pub(crate) struct Program {
    pub source: Source,
    pub items: Vec<Item>,
}

impl Program {
    /// A file that cannot be read tells nothing here. It is reported when the course is validated.
    pub fn read(path: &str, files: &Files) -> Option<Self> {
        Source::fold(path, files).ok().map(|source| Self { items: source.items(), source })
    }

    pub fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.items.iter().filter_map(Item::declaration)
    }

    pub fn declaration(&self, name: &str) -> Option<&Declaration> {
        self.declarations().find(|declaration| declaration.name == name)
    }

    /// Whether it declares `name` as a parameter for the data to give.
    pub fn takes(&self, name: &str) -> bool {
        let is_assigned = |item: &Item| matches!(&item.kind, ItemKind::Assignment { name: own, .. } if own == name);
        let is_open = |declaration: &Declaration| !is_variable(declaration) && declaration.value.is_none();
        self.declaration(name).is_some_and(is_open) && !self.items.iter().any(is_assigned)
    }

    /// Stock MiniZinc refuses data that is not declared, so a declaration alone does not show that a name is needed.
    /// A model that only prints the name does not need it either.
    pub fn uses(&self, name: &str) -> bool {
        let is_model = self.declarations().any(is_variable);
        let others = self.items.iter().filter(|item| item.name() != Some(name));
        let mut deciding = others.filter(|item| !(is_model && item.is_output()));
        deciding.any(|item| mentions(&self.source.text, item).contains(name))
    }

    pub fn gives_own_score(&self) -> bool {
        ["MARK=", "fractionalScore"].iter().any(|word| self.source.text.contains(word))
    }
}
