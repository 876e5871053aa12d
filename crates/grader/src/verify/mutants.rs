//! Small changes to a solution. The same seed gives the same ones.

use gradefleet_syntax::{Base, Bounds, Scalar, Signature, Solution, Value, Variable};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

#[derive(Debug, Clone)]
pub struct Mutant {
    pub solution: Solution,
    /// How it differs, such as `x[2] = 3`.
    pub change: String,
}

pub(crate) struct Mutator<'a> {
    pub signature: &'a Signature,
    pub original: &'a Solution,
    /// The variable to leave alone.
    pub objective: &'a str,
}

impl Mutator<'_> {
    fn targets(&self) -> Vec<(usize, &Variable, &Value)> {
        let all = self.signature.variables.iter().zip(&self.original.0).enumerate();
        let given = all.filter_map(|(position, (variable, value))| Some((position, variable, value.as_ref()?)));
        given.filter(|(_, variable, value)| variable.name != self.objective && !value.elements.is_empty()).collect()
    }

    /// The original with those elements of one variable replaced.
    pub fn with(&self, variable: usize, changes: &[(usize, Scalar)]) -> Mutant {
        let (mut solution, typed) = (self.original.clone(), &self.signature.variables[variable]);
        let mut words = Vec::new();
        if let Some(value) = &mut solution.0[variable] {
            for (position, element) in changes {
                value.elements[*position] = element.clone();
                words.push(format!(
                    "{} = {}",
                    self.signature.place(typed, value, *position),
                    self.signature.show_scalar(typed, element)
                ));
            }
        }
        Mutant { solution, change: words.join(" and ") }
    }

    /// Up to `count` different ones of the right shape, with values like those that the solution has.
    pub fn plausible(&self, count: usize, seed: u64) -> Vec<Mutant> {
        let (mut random, targets, mut found) = (StdRng::seed_from_u64(seed), self.targets(), Vec::<Mutant>::new());
        for _ in 0..count * 20 {
            let Some(&(index, variable, value)) = targets.choose(&mut random).filter(|_| found.len() < count) else {
                break;
            };
            let [first, second] = [(); 2].map(|()| random.random_range(0..value.elements.len()));
            let [here, there] = [first, second].map(|position| value.elements[position].clone());
            let mutant = match random.random_range(0..3) {
                0 => self.with(index, &[(first, there), (second, here)]),
                1 => self.with(index, &[(first, there)]),
                _ => self.with(index, &[(first, self.neighbour(variable, &here, &mut random))]),
            };
            if mutant.solution != *self.original && found.iter().all(|earlier| earlier.solution != mutant.solution) {
                found.push(mutant);
            }
        }
        found
    }

    fn neighbour(&self, variable: &Variable, element: &Scalar, random: &mut StdRng) -> Scalar {
        let members =
            variable.enum_name().and_then(|name| self.signature.enums.bounds(name)).filter(|all| !all.is_empty());
        let mut near = |number: i64| match members {
            Some(all) => random.random_range(all.0..=all.1),
            None => number.saturating_add(random.random_range(-3..=3)),
        };
        match element {
            Scalar::Int(number) => Scalar::Int(near(*number)),
            Scalar::Bool(value) => Scalar::Bool(!value),
            Scalar::Float(number) => {
                Scalar::Float(number + (number.abs() / 2.0).max(0.5) * f64::from(random.random_range(-2..=2)))
            }
            Scalar::IntSet(set) if set.ranges().iter().all(|range| range.len() < 1 << 20) => {
                let flipped = near(set.ranges().last().map_or(1, |range| range.1));
                let others = set.members().filter(|member| *member != flipped);
                let added = set.first_missing(Bounds(flipped, flipped));
                Scalar::IntSet(others.chain(added).map(|member| Bounds(member, member)).collect())
            }
            Scalar::Fields(fields) => {
                let mut fields = fields.clone();
                let chosen = random.random_range(0..fields.len());
                if let Some(first) = fields[chosen].elements.first_mut() {
                    *first = self.neighbour(&variable.fields()[chosen], first, random);
                }
                Scalar::Fields(fields)
            }
            other => other.clone(),
        }
    }

    /// What a careless learner hands in: short and empty arrays, and numbers far out of range.
    pub fn malformed(&self) -> Vec<Mutant> {
        let mut found = Vec::new();
        for (index, variable, value) in self.targets() {
            if variable.base == Base::Int && !variable.is_set {
                found.extend([-1, 1_000_003].map(|number| self.with(index, &[(0, Scalar::Int(number))])));
            }
            let [bounds] = value.bounds[..] else { continue };
            for (length, what) in [(value.elements.len() - 1, "without its last entry"), (0, "empty")] {
                let mut solution = self.original.clone();
                let elements = value.elements[..length].to_vec();
                solution.0[index] = Some(Value { bounds: vec![Bounds::starting_at(bounds.0, length)], elements });
                found.push(Mutant { solution, change: format!("{} {what}", variable.name) });
            }
        }
        found
    }
}

/// A solution of the declared shape with the lowest values, for a checker that no model comes with.
pub(crate) fn arbitrary(signature: &Signature) -> Solution {
    Solution(signature.variables.iter().map(|variable| variable.required.then(|| lowest_value(variable))).collect())
}

fn lowest_value(variable: &Variable) -> Value {
    let lowest = variable.domain.as_ref().and_then(|domain| domain.members().next()).unwrap_or(1);
    let element = match &variable.base {
        Base::Float if variable.is_set => Scalar::FloatSet(Vec::new()),
        _ if variable.is_set => Scalar::IntSet(Default::default()),
        Base::Int | Base::Enum(_) => Scalar::Int(lowest),
        Base::Float => Scalar::Float(1.0),
        Base::Bool => Scalar::Bool(false),
        Base::Text => Scalar::Text("a".into()),
        Base::Tuple(fields) | Base::Record(fields) => Scalar::Fields(fields.iter().map(lowest_value).collect()),
    };
    let bounds: Vec<Bounds> =
        variable.dimensions.iter().map(|dimension| dimension.declared.unwrap_or(Bounds(1, 1))).collect();
    Value { elements: vec![element; bounds.iter().map(|bounds| bounds.len()).product()], bounds }
}
