//! How many of a model's solutions are checked.
//!
//! The cost of a check is estimated from the checker's text and the size of a solution. It is never measured, since a grade
//! must not depend on the machine.

use gradefleet_syntax::{Item, ItemKind, Solution, Token};

use crate::fast::Way;
use crate::prepare::Prepared;

pub const MAX_CHECKED: usize = 2000;
pub const MIN_CHECKED: usize = 16;
/// All costs are in microseconds, as on a core of about 2.5 GHz.
const BUDGET: usize = 10_000_000;
const COST_OF_A_PAIR: usize = 3;

pub(super) fn for_checker(prepared: &Prepared, way: Way, solution: &Solution) -> usize {
    let (start, cost_of_a_value) = match way {
        Way::Resident => (200, 5),
        Way::Batch => (1000, 20),
        Way::Stock => (80_000 + prepared.checker_data.len() / 4, 20),
    };
    let axes = solution.0.iter().flatten().flat_map(|value| &value.bounds);
    let longest = axes.map(|axis| axis.len()).max().unwrap_or(0);
    let source = &prepared.checker.source;
    let compares_pairs = source.items().iter().any(|item| may_compare_pairs(&source.text, item, way));
    let pairs = if compares_pairs { longest.saturating_mul(longest) / 2 } else { 0 };
    let cost = (start + cost_of_a_value * solution.count_values()).saturating_add(pairs.saturating_mul(COST_OF_A_PAIR));
    (BUDGET / cost).clamp(MIN_CHECKED, MAX_CHECKED)
}

/// Whether it has generators such as `i, j in S` or `i in S, j in T`, or brings in a global constraint to decompose.
fn may_compare_pairs(text: &str, item: &Item, way: Way) -> bool {
    let all: Vec<Token> = item.tokens(text).collect();
    let is_later_generator = |three: &[Token]| three[0].is(",") && three[1].name().is_some() && three[2].is("in");
    all.windows(3).any(is_later_generator) || way != Way::Resident && matches!(item.kind, ItemKind::Include { .. })
}
