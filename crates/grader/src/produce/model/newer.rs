//! Recognises what a newer MiniZinc than the grader's would have accepted.

use gradefleet_syntax::{Token, tokens};

/// The search takes time in the square of this.
const MAX_TOKENS: usize = 200;

struct Feature {
    name: &'static str,
    since: &'static str,
    is_in: fn(&[Token]) -> bool,
}

const FEATURES: [Feature; 4] = [
    Feature { name: "Tuples, records and type aliases", since: "2.7", is_in: has_structured_type },
    Feature { name: "Calls of `zip`", since: "2.9.5", is_in: |line| calls(line, "zip").next().is_some() },
    Feature {
        name: "Calls of `all_different` with exceptions",
        since: "2.10",
        is_in: has_all_different_with_exceptions,
    },
    Feature { name: "Named arguments", since: "2.10", is_in: has_named_argument },
];

/// A sentence for an error on this line, if the line has something that `version` lacks.
pub(super) fn missing_feature(line: &str, version: &str) -> Option<String> {
    let numbers = |version: &str| Vec::from_iter(version.split('.').map_while(|number| number.parse::<u32>().ok()));
    let line = Vec::from_iter(tokens(line).take(MAX_TOKENS));
    let feature =
        FEATURES.iter().find(|feature| numbers(version) < numbers(feature.since) && (feature.is_in)(&line))?;
    Some(format!("{} need MiniZinc {}, but the grader has {version}.", feature.name, feature.since))
}

fn has_structured_type(line: &[Token]) -> bool {
    line.windows(2).any(|pair| (pair[0].is("tuple") || pair[0].is("record")) && pair[1].is("("))
        || matches!(line, [first, _, third, ..] if first.is("type") && third.is("="))
}

fn has_all_different_with_exceptions(line: &[Token]) -> bool {
    ["all_different", "alldifferent"].iter().flat_map(|name| calls(line, name)).any(|arguments| {
        // The arguments of `all_different(i in S, j in T)(…)` are generators.
        arguments.len() > 1
            && !arguments.iter().any(|argument| argument.iter().any(|token| token.is("in")) && !argument[0].opens())
    })
}

fn has_named_argument(line: &[Token]) -> bool {
    let is_definition = line.iter().any(|token| ["predicate", "function", "test", "annotation"].contains(&token.text));
    let is_named =
        |argument: &&[Token]| matches!(argument, [name, colon, ..] if name.name().is_some() && colon.is(":"));
    let mut all_calls = line.iter().filter_map(Token::name).flat_map(|name| calls(line, name));
    !is_definition && all_calls.any(|arguments| arguments.iter().any(is_named))
}

/// The arguments of each call of that function, as far as the line has them.
fn calls<'l, 't>(line: &'l [Token<'t>], name: &'l str) -> impl Iterator<Item = Vec<&'l [Token<'t>]>> {
    let starts = (2..=line.len()).filter(move |start| line[start - 2].name() == Some(name) && line[start - 1].is("("));
    starts.map(|mut start| {
        let mut arguments = Vec::new();
        let mut depth = 0;
        for (position, token) in line.iter().enumerate().skip(start) {
            if depth == 0 && (token.is(",") || token.closes()) {
                arguments.push(&line[start..position]);
                start = position + 1;
            }
            depth += i32::from(token.opens()) - i32::from(token.closes());
            if depth < 0 {
                break;
            }
        }
        arguments
    })
}

#[cfg(test)]
mod tests {
    use super::missing_feature;

    #[test]
    fn only_a_line_with_a_newer_feature_is_told_so() {
        for (line, since) in [
            ("constraint all_different(x, {0});", "2.10"),
            ("constraint cumulative(s: start, d: span, r: use, b: 3);", "2.10"),
            ("constraint forall(p in zip(a, b))(p.1 < p.2);", "2.9.5"),
            ("tuple(int, int): pair;", "2.7"),
        ] {
            assert!(missing_feature(line, "2.6.4").unwrap().contains(since), "{line}");
            assert_eq!(missing_feature(line, "2.10.0"), None);
        }
        for line in [
            "constraint all_different([x[i, j] | i in S, j in T]) /\\ all_different(i in S, j in T)(x[i, j]);",
            "predicate near(Node: a, Node: b) = f([1: a], let { int: c = 1 } in c);",
            "constraint f([a: 1, b: 2], let { Node: c = 1 } in c); % zip(a, b)",
        ] {
            assert_eq!(missing_feature(line, "2.6.4"), None, "{line}");
        }
    }
}
