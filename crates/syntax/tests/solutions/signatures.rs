//! The variables of `logs/every_type.mzn`, and a few more. The fuzz target `literal` uses them too.

use std::collections::BTreeMap;

use gradefleet_syntax::{Base, Bounds, Dimension, Signature, Variable};

pub fn every_type() -> Signature {
    let enums = [
        ("Colour", vec!["Red", "Green", "'light blue'"]),
        ("Slot", vec!["Idle", "Paint(Red)", "Paint(Green)", "Paint('light blue')", "Job(2)", "Job(3)"]),
        ("Anon", vec!["to_enum(Anon,1)", "to_enum(Anon,2)", "to_enum(Anon,3)"]),
    ];
    let enums = enums.map(|(name, members)| (name.to_owned(), members.into_iter().map(str::to_owned).collect()));
    let of = |name: &str| Base::Enum(name.to_owned());
    let range = |low, high| Dimension { enum_name: None, declared: Some(Bounds(low, high)), expression: None };
    let colours = || Dimension { enum_name: Some("Colour".to_owned()), declared: Some(Bounds(1, 3)), expression: None };
    let array = |name, base, dimensions: &[Dimension]| Variable {
        dimensions: dimensions.to_vec(),
        ..Variable::new(name, base)
    };
    let set = |variable| Variable { is_set: true, ..variable };
    let optional = |variable| Variable { is_optional: true, ..variable };
    let variables = vec![
        Variable { domain: Some([Bounds(-9, 99)].into_iter().collect()), ..array("x", Base::Int, &[range(1, 3)]) },
        Variable::new("n", Base::Int),
        Variable::new("f", Base::Float),
        Variable::new("b", Base::Bool),
        Variable::new("t", Base::Text),
        Variable::new("c", of("Colour")),
        array("slots", of("Slot"), &[range(1, 3)]),
        array("anon", of("Anon"), &[range(1, 2)]),
        optional(array("o", Base::Int, &[range(1, 2)])),
        optional(Variable::new("oc", of("Colour"))),
        set(Variable::new("s", Base::Int)),
        set(Variable::new("cs", of("Colour"))),
        set(Variable::new("ss", of("Slot"))),
        set(Variable::new("fs", Base::Float)),
        set(array("sets", Base::Int, &[range(1, 3)])),
        array("z", Base::Int, &[range(0, 2)]),
        array("by", Base::Bool, &[colours()]),
        array("m", Base::Int, &[range(1, 2), range(1, 2)]),
        array("own", Base::Int, &[colours(), range(-1, 0)]),
        array("cube", Base::Int, &[range(1, 2), range(0, 1), range(1, 2)]),
        array("none", Base::Int, &[range(1, 2), range(1, 0)]),
        array("free", Base::Int, &[Dimension::default()]),
        array("grid", Base::Int, &[Dimension::default(), Dimension::default()]),
    ];
    Signature { variables, enums: BTreeMap::from(enums).into() }
}

pub fn only(names: &[&str]) -> Signature {
    let mut signature = every_type();
    signature.variables.retain(|variable| names.contains(&variable.name.as_str()));
    signature
}
