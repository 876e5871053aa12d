//! The checker that goes with a project: the real one with all that it needs folded in, or a stand-in.

use std::collections::BTreeSet;

use gradefleet_syntax::names;

use super::declarations::Declarations;
use super::instances::INSTANCE_NUMBER;
use super::{ExportOptions, Material};
use crate::{CheckerForm, Judge, MARKING_NAMES, Marking};

const STAND_IN_HEAD: &str =
    "% This checks nothing. It names the solution variables, so that MiniZinc prints them for submitting.\n";
const STAND_IN_OUTPUT: &str =
    "output [\"This project's checker checks nothing: submit to have the solution checked.\"];\n";

pub(super) struct LocalChecker {
    pub text: String,
    pub is_real: bool,
    pub withheld: Option<&'static str>,
    /// Its marks differ between instances, so each data file must say which it is.
    pub needs_instance_numbers: bool,
}

pub(super) fn local(material: &Material, options: &ExportOptions) -> LocalChecker {
    let own = Declarations::of(&material.checker.source);
    let marks: Vec<&str> = MARKING_NAMES.into_iter().filter(|name| own.get(name).is_some()).collect();
    let open_marks = || marks.iter().filter(|name| own.value(name).is_none());
    let withheld = match &material.assignment.judge {
        _ if options.checker == CheckerForm::None => None,
        Some(Judge::CorrectModel { .. }) => Some("a correct model would give the answer away"),
        _ if material.secret_in(&material.checker.source).is_some() => {
            Some("it includes a reference model or hidden data")
        }
        _ if !marks.is_empty() && !options.with_marks => Some("it needs the marks, which only --with-marks gives out"),
        _ if open_marks().count() > 0 && material.instances.is_empty() => {
            Some("it needs marks, and no instance is public")
        }
        _ => None,
    };
    if withheld.is_some() || options.checker == CheckerForm::None {
        let mut declared = BTreeSet::new();
        let start = material.start.as_ref().map(Declarations::of);
        let mut declare = |name: &String| {
            [&own].into_iter().chain(&start).find_map(|source| source.declare_without_value(name, &mut declared))
        };
        let variables: String = material.checker.variables.iter().filter_map(&mut declare).collect();
        let text = [STAND_IN_HEAD, &variables, &material.declare_data(&mut declared), STAND_IN_OUTPUT].concat();
        return LocalChecker { text, is_real: false, withheld, needs_instance_numbers: false };
    }

    let mut text = material.checker.source.text.clone() + &material.declare_data(&mut own.names());
    let mut needs_instance_numbers = false;
    for name in open_marks() {
        let list =
            |marking: &Marking| marking.given().find(|(given, _)| given == name).map(|(_, it)| Marking::show(it));
        let lists: Vec<String> = material.instances.iter().filter_map(|it| list(&it.data.marking)).collect();
        let Some(first) = lists.first() else { continue };
        let others = lists.iter().zip(1..).filter(|(list, _)| *list != first);
        let value = others.fold(first.clone(), |rest, (list, number)| {
            needs_instance_numbers = true;
            format!(
                "if occurs({INSTANCE_NUMBER}) /\\ deopt({INSTANCE_NUMBER}) = {number} then {list} else {rest} endif"
            )
        });
        text.push_str(&format!("{name} = {value};\n"));
    }
    if !own.has_output() {
        text.push_str("output [\"CORRECT\"];\n");
    }
    LocalChecker { text, is_real: true, withheld, needs_instance_numbers }
}

impl Material<'_> {
    /// Stock MiniZinc gives all the data to both model and checker, and refuses what either does not declare.
    pub(super) fn declare_data(&self, declared: &mut BTreeSet<String>) -> String {
        let sources = self.declaring_sources();
        let values = self.instances.iter().flat_map(|it| it.data.dzn_entries(|_| true));
        // A value can name what the data does not give, as `array1d(ROW, [1, 2])` does.
        let needed: BTreeSet<&str> = values.flat_map(|(_, value)| names(value)).collect();
        let mut text = String::new();
        for name in self.data_names.iter().map(String::as_str).chain(needed) {
            text.extend(sources.iter().map(|it| it.declare(it.enum_of(name).unwrap_or(name), declared)));
            text.extend(self.inferred.get(name).filter(|_| declared.insert(name.to_owned())).cloned());
        }
        text
    }

    pub(super) fn declaring_sources(&self) -> Vec<Declarations<'_>> {
        self.start.iter().chain([&self.checker.source]).map(Declarations::of).collect()
    }
}
