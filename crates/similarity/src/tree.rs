//! Reads an item as a tree in which nothing is left to its author's taste: the order of operands, spare brackets, and
//! where a constraint is split. It takes any tokens, whether or not MiniZinc would.

use crate::names::DEFINES;
use crate::{hash, hash_of_all};

/// Brackets that lie deeper are read as plain tokens.
const MAX_DEPTH: usize = 24;
/// The weakest come first. The first five only separate the pieces of an item, a list or an `if`.
const LEVELS: [&[&str]; 15] = [
    &[";", "|", "then", "else", "elseif", "minimize", "maximize"],
    &[","],
    &["where"],
    &[":"],
    &[DEFINES],
    &["<->"],
    &["->", "<-"],
    &["\\/", "xor"],
    &["/\\"],
    &["=", "!=", "<", "<=", ">", ">="],
    &["in", "subset", "superset"],
    &["union", "diff", "symdiff"],
    &[".."],
    &["+", "-"],
    &["*", "/", "div", "mod", "intersect"],
];
/// The rest of a longer list is left out, so that a table of numbers does not outweigh the model.
const MAX_LIST_LENGTH: usize = 16;
const EXPRESSION_LEVEL: usize = 5;
const COMMUTATIVE: [&str; 10] = ["<->", "\\/", "xor", "/\\", "=", "!=", "union", "intersect", "+", "*"];
const MIRRORED: [(&str, &str); 4] = [(">", "<"), (">=", "<="), ("<-", "->"), ("superset", "subset")];
/// Nodes that only hold their children in order.
const SEQUENCE: &str = "";

#[derive(Clone)]
pub(crate) struct Node<'a> {
    label: &'a str,
    /// The position of its token, if it has one.
    token: Option<usize>,
    children: Vec<Node<'a>>,
    /// The same for equal trees.
    hash: u32,
}

impl<'a> Node<'a> {
    fn new(label: &'a str, token: Option<usize>, children: Vec<Self>) -> Self {
        let hash = hash_of_all([hash(label.bytes())].into_iter().chain(children.iter().map(|child| child.hash)));
        Self { label, token, children, hash }
    }

    fn leaf(label: &'a str) -> Self {
        Self::new(label, None, Vec::new())
    }

    fn sequence(mut children: Vec<Self>) -> Self {
        if children.len() == 1 { children.remove(0) } else { Self::new(SEQUENCE, None, children) }
    }

    fn operation(mut operator: &'a str, mut operands: Vec<Self>) -> Self {
        if let Some((_, mirror)) = MIRRORED.iter().find(|(own, _)| *own == operator) {
            operator = mirror;
            operands.reverse();
        }
        if COMMUTATIVE.contains(&operator) {
            let is_associative = !["=", "!="].contains(&operator);
            let flatten = |operand: Self| {
                if is_associative && operand.label == operator { operand.children } else { vec![operand] }
            };
            operands = operands.into_iter().flat_map(flatten).collect();
            operands.sort_by_key(|operand| operand.hash);
        }
        Self::new(operator, None, operands)
    }

    /// Each conjunct becomes a tree of its own, under the `forall`s that it stands in.
    pub fn conjuncts(mut self) -> Vec<Self> {
        match (self.label, self.children.as_slice()) {
            ("/\\", _) => self.children.into_iter().flat_map(Self::conjuncts).collect(),
            (SEQUENCE, [function, _, body])
                if function.label == "forall" && body.label == "(" && body.children.len() == 1 =>
            {
                let body = self.children.remove(2).children.remove(0);
                let under = |conjunct| {
                    Self::sequence([self.children.clone(), vec![Self::new("(", None, vec![conjunct])]].concat())
                };
                let mut first = body.conjuncts();
                let rest = first.split_off(first.len().min(MAX_CONJUNCTS_UNDER_ONE_FORALL));
                first.into_iter().map(under).chain(rest).collect()
            }
            _ => vec![self],
        }
    }

    /// Writes each label with its token, in the usual order of reading.
    pub fn write(&self, out: &mut Vec<(u32, Option<usize>)>) {
        let own = (hash(self.label.bytes()), self.token);
        let is_bracket = opens(self.label);
        let is_list = self.label == ",";
        if is_bracket || self.children.is_empty() {
            out.push(own);
        }
        for (position, child) in
            self.children.iter().enumerate().take(if is_list { MAX_LIST_LENGTH } else { usize::MAX })
        {
            out.extend((position > 0 && self.label != SEQUENCE).then_some(own));
            child.write(out);
        }
        out.extend(is_bracket.then_some((hash(*b")"), None)));
    }
}

/// Each has a copy of the generators, so this bounds the size of the trees. Any more stand without them.
const MAX_CONJUNCTS_UNDER_ONE_FORALL: usize = 24;

fn opens(label: &str) -> bool {
    matches!(label, "(" | "[" | "[|" | "{" | "\"(" | "if")
}

fn closes(label: &str) -> bool {
    matches!(label, ")" | "]" | "|]" | "}" | "endif")
}

pub(crate) fn parse<'a>(labels: &[&'a str]) -> Node<'a> {
    let level_of = |label: &&str| LEVELS.iter().position(|operators| operators.contains(label));
    let mut parser = Parser { labels, levels: labels.iter().map(level_of).collect(), position: 0, depth: 0 };
    let mut pieces = vec![parser.level(0)];
    // Only a bracket that closes nothing ends a piece early.
    while parser.position < labels.len() {
        parser.position += 1;
        pieces.push(parser.level(0));
    }
    Node::sequence(pieces)
}

struct Parser<'l, 'a> {
    labels: &'l [&'a str],
    /// For each token that is an operator, its level.
    levels: Vec<Option<usize>>,
    position: usize,
    depth: usize,
}

impl<'a> Parser<'_, 'a> {
    fn take_if(&mut self, is_wanted: impl FnOnce(&str, Option<usize>) -> bool) -> Option<&'a str> {
        let label = *self.labels.get(self.position).filter(|label| is_wanted(label, self.levels[self.position]))?;
        self.position += 1;
        Some(label)
    }

    fn level(&mut self, level: usize) -> Node<'a> {
        if level == LEVELS.len() {
            return self.operand();
        }
        let first = self.level(level + 1);
        let mut rest = Vec::new();
        while let Some(operator) = self.take_if(|_, own| own == Some(level)) {
            let operand = self.level(level + 1);
            rest.push(if operator == "-" {
                ("+", Node::sequence(vec![Node::leaf("-"), operand]))
            } else {
                (operator, operand)
            });
        }
        match rest.first() {
            None => first,
            Some(&(operator, _)) if rest.iter().all(|(other, _)| *other == operator) => Node::operation(
                operator,
                [first].into_iter().chain(rest.into_iter().map(|(_, operand)| operand)).collect(),
            ),
            Some(_) => Node::sequence(
                [first]
                    .into_iter()
                    .chain(rest.into_iter().flat_map(|(operator, operand)| [Node::leaf(operator), operand]))
                    .collect(),
            ),
        }
    }

    /// The tokens and brackets up to the next operator, such as `not x[i]` or `forall(…)(…)`.
    fn operand(&mut self) -> Node<'a> {
        let mut pieces = Vec::new();
        while let Some(label) =
            self.take_if(|label, level| !closes(label) && (level.is_none() || label == "-" && pieces.is_empty()))
        {
            let token = Some(self.position - 1);
            if self.depth == MAX_DEPTH || !opens(label) {
                pieces.push(Node::new(label, token, Vec::new()));
                continue;
            }
            self.depth += 1;
            pieces.push(Node::new(label, token, vec![self.level(0)]));
            self.take_if(|label, _| closes(label));
            if label == "{"
                && self.take_if(|label, _| label == "in" && pieces.iter().any(|piece| piece.label == "let")).is_some()
            {
                pieces.push(self.level(EXPRESSION_LEVEL));
            }
            self.depth -= 1;
        }
        simplified(pieces)
    }
}

/// Drops spare brackets and `bool2int`, and writes `sum([e | g])` as `sum(g)(e)`.
fn simplified(mut pieces: Vec<Node>) -> Node {
    let holds = |node: &Node, label: &str| node.children.len() == 1 && node.children[0].label == label;
    let is_group = |node: &Node| node.label == "(" && node.children.len() == 1;
    match pieces.as_slice() {
        [group] if is_group(group) => pieces.remove(0).children.remove(0),
        [function, group] if function.label == "bool2int" && is_group(group) => pieces.remove(1).children.remove(0),
        [function, group] if ["not", "-"].contains(&function.label) && is_group(group) => {
            let inner = pieces.remove(1).children.remove(0);
            Node::sequence(vec![pieces.remove(0), inner])
        }
        [_, group] if is_group(group) && holds(group, "[") && holds(&group.children[0], "|") => {
            let comprehension = pieces.remove(1).children.remove(0).children.remove(0);
            pieces.extend(comprehension.children.into_iter().rev().map(|piece| Node::new("(", None, vec![piece])));
            Node::sequence(pieces)
        }
        _ => Node::sequence(pieces),
    }
}
