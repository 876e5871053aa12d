//! The checker that goes with a project, if it is asked for, with all that it needs folded in.

use super::declarations::Declarations;
use super::instances::INSTANCE_NUMBER;
use super::{ExportOptions, Material};
use crate::{Judge, MARKING_NAMES, Marking};

pub(super) struct LocalChecker {
    pub text: String,
    /// Its marks differ between instances, so each data file must say which it is.
    pub needs_instance_numbers: bool,
}

/// Why the checker cannot go out, even though it is asked for.
pub(super) fn reason_to_withhold(material: &Material, options: &ExportOptions) -> Option<&'static str> {
    let own = Declarations::of(&material.checker.source);
    if matches!(material.assignment.judge, Some(Judge::CorrectModel { .. })) {
        Some("a correct model would give the answer away")
    } else if material.secret_in(&material.checker.source).is_some() {
        Some("it includes a reference model or hidden data")
    } else if !options.with_marks && MARKING_NAMES.iter().any(|name| own.get(name).is_some()) {
        Some("it needs the marks, which only --with-marks gives out")
    } else if material.instances.is_empty() && open_marks(&own).next().is_some() {
        Some("it needs marks, and no instance is public")
    } else {
        None
    }
}

fn open_marks(checker: &Declarations) -> impl Iterator<Item = &'static str> {
    MARKING_NAMES.into_iter().filter(|name| checker.get(name).is_some() && checker.value(name).is_none())
}

pub(super) fn local(material: &Material) -> LocalChecker {
    let own = Declarations::of(&material.checker.source);
    let mut text = material.checker.source.text.clone() + &material.declare_data(&mut own.names());
    let mut needs_instance_numbers = false;
    for name in open_marks(&own) {
        let list = |marking: &Marking| {
            marking.given().find(|(given, _)| *given == name).map(|(_, numbers)| Marking::show(numbers))
        };
        let lists: Vec<String> =
            material.instances.iter().filter_map(|instance| list(&instance.data.marking)).collect();
        let Some(first) = lists.first() else { continue };
        let mut value = first.clone();
        for (list, number) in lists.iter().zip(1..).filter(|(list, _)| *list != first) {
            needs_instance_numbers = true;
            value = format!(
                "if occurs({INSTANCE_NUMBER}) /\\ deopt({INSTANCE_NUMBER}) = {number} then {list} else {value} endif"
            );
        }
        text.push_str(&format!("{name} = {value};\n"));
    }
    if !own.has_output() {
        text.push_str("output [\"CORRECT\"];\n");
    }
    LocalChecker { text, needs_instance_numbers }
}
