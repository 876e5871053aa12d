//! The enums that only the course's models have. A solution printed from one of them names their members, where the
//! checker may take plain numbers.

use std::collections::BTreeMap;

use gradefleet_course::{Data, Files, Source, Task};
use gradefleet_syntax::{Enums, Item, ItemKind, LiteralKind, Signature, parse_literal};

pub(super) fn add(signature: &mut Signature, task: &Task, files: &Files, data: &Data) {
    let mut enums: BTreeMap<String, Vec<String>> = std::mem::take(&mut signature.enums).into();
    let paths = task.starting_model.iter().chain(&task.reference);
    for model in paths.filter_map(|path| Source::fold(path, files).ok()) {
        let items = model.items();
        for declaration in items.iter().filter_map(Item::declaration).filter(|declared| declared.is_enum) {
            let assigned = items.iter().find_map(|item| match &item.kind {
                ItemKind::Assignment { name, value } if *name == declaration.name => Some(value.clone()),
                _ => None,
            });
            let own = declaration.value.clone().or(assigned).map(|span| &model.text[span]);
            // On a hidden instance, the members may be secret.
            let given = data.dzn_value(&declaration.name).filter(|_| !task.instance.hidden);
            let Some(members) = own.or(given).and_then(listed_members) else { continue };
            if enums.values().flatten().all(|known| !members.contains(known)) {
                enums.entry(declaration.name.clone()).or_insert(members);
            }
        }
    }
    signature.enums = enums.into();
}

/// The members of `{A, B} ++ {C}`. It gives nothing for an enum that has constructors.
fn listed_members(definition: &str) -> Option<Vec<String>> {
    let mut members = Vec::new();
    for list in definition.split("++") {
        let LiteralKind::Set(names) = parse_literal(list, 0..list.len()).ok()?.kind else { return None };
        members.extend(names.iter().map(Enums::spelling).collect::<Option<Vec<_>>>()?);
    }
    Some(members)
}
