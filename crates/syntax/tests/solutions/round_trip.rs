//! Seeded property tests of printing and parsing.

use gradefleet_syntax::{
    Answer, Base, Bounds, Scalar, Signature, Solution, Value, Variable, quote_name, quote_string, read_answer, tokens,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::signatures::every_type;

fn scalar(variable: &Variable, signature: &Signature) -> BoxedStrategy<Scalar> {
    let number = match variable.enum_name() {
        Some(name) => (1..=signature.enums.bounds(name).unwrap().1).boxed(),
        None => prop_oneof![-99..99i64, -i64::MAX..=i64::MAX, Just(i64::MAX), Just(-i64::MAX)].boxed(),
    };
    let float = prop::num::f64::POSITIVE | prop::num::f64::NEGATIVE | prop::num::f64::NORMAL | prop::num::f64::ZERO;
    let present = match &variable.base {
        Base::Float if variable.is_set => vec((float, float), 0..4).prop_map(Scalar::FloatSet).boxed(),
        _ if variable.is_set => vec((number.clone(), number), 0..5)
            .prop_map(|ranges| Scalar::IntSet(ranges.into_iter().map(|(low, high)| Bounds(low, high)).collect()))
            .boxed(),
        Base::Int | Base::Enum(_) => number.prop_map(Scalar::Int).boxed(),
        Base::Float => float.prop_map(Scalar::Float).boxed(),
        Base::Bool => any::<bool>().prop_map(Scalar::Bool).boxed(),
        Base::Text => r#"[^"\\\pC]{0,12}"#.prop_map(|text| Scalar::Text(text.into())).boxed(),
        Base::Tuple(fields) | Base::Record(fields) => {
            let values: Vec<_> = fields.iter().map(|field| value(field, signature)).collect();
            values.prop_map(|values| Scalar::Fields(values.into_iter().flatten().collect())).boxed()
        }
    };
    if variable.is_optional { prop_oneof![Just(Scalar::Absent), present].boxed() } else { present }
}

fn value(variable: &Variable, signature: &Signature) -> BoxedStrategy<Option<Value>> {
    let any_bounds = || (-3..3i64, 1..4usize).prop_map(|(first, length)| Bounds::starting_at(first, length)).boxed();
    let bounds: Vec<_> =
        variable.dimensions.iter().map(|it| it.declared.map_or_else(any_bounds, |it| Just(it).boxed())).collect();
    let element = scalar(variable, signature);
    let filled = move |bounds: Vec<Bounds>| {
        let size: usize = bounds.iter().map(|bounds| bounds.len()).product();
        vec(element.clone(), size).prop_map(move |elements| Some(Value { bounds: bounds.clone(), elements }))
    };
    bounds.prop_flat_map(filled).boxed()
}

/// Adds tuples and records, which the recorded logs of MiniZinc 2.6 cannot have.
fn with_structures(mut signature: Signature) -> Signature {
    let named = |name: &str| signature.variables.iter().find(|variable| variable.name == name).unwrap().clone();
    let lone = Variable::new("lone", Base::Tuple(vec![Variable { name: "1".to_owned(), ..named("z") }]));
    let record = Base::Record(vec![named("cs"), lone, named("m"), named("oc")]);
    let records = Variable { name: "records".to_owned(), base: record, ..named("by") };
    signature.variables.push(records);
    signature
}

fn solution() -> impl Strategy<Value = Solution> {
    let signature = with_structures(every_type());
    signature.variables.iter().map(|variable| value(variable, &signature)).collect::<Vec<_>>().prop_map(Solution)
}

proptest! {
    #![proptest_config(Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_last_printed_solution_is_read_back(earlier in solution(), last in solution()) {
        let signature = with_structures(every_type());
        let log = format!("{}----------\n{}", signature.to_dzn(&earlier), signature.to_dzn(&last));
        prop_assert_eq!(read_answer(&log, &signature), Ok(Answer::Solution(last)));
    }

    #[test]
    fn spaces_and_comments_change_nothing(
        solution in solution(),
        gaps in vec(prop::sample::select(&[" ", "\n", "\u{a0}", " % n = 1;\n", " /* ;\n--- */ "][..]), 1..9),
    ) {
        let signature = with_structures(every_type());
        let printed = signature.to_dzn(&solution);
        let spaced: String = tokens(&printed).zip(gaps.iter().cycle()).flat_map(|(token, gap)| [token.text, gap]).collect();
        prop_assert_eq!(read_answer(&spaced, &signature), Ok(Answer::Solution(solution)));
    }

    #[test]
    fn quoted_text_is_one_token(text in r#"(\PC|["\\(\n])*"#, name in r"[^'\pC]+") {
        prop_assert_eq!(tokens(&quote_string(&text)).map(|token| token.string()).collect::<Vec<_>>(), [Some(text)]);
        let quoted = quote_name(&name);
        prop_assert_eq!(tokens(&quoted).map(|token| token.name()).collect::<Vec<_>>(), [Some(name.as_str())]);
    }
}

#[test]
fn an_empty_array_is_not_printed_with_indices_that_call_for_values() {
    let signature = crate::signatures::only(&["m"]);
    let Ok(Answer::Solution(solution)) = read_answer("m = [];", &signature) else { panic!("not read") };
    assert_eq!(signature.to_dzn(&solution), "m = array2d({}, {}, []);\n");
}
