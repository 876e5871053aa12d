"""Disguises a MiniZinc model as someone who copies it would. It shares no code with what is to see through it."""

import itertools
import random
import re

TOKEN = re.compile(
    r"""%[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\])*"|\w+(?:\.\d+)?|<->|->|<-|/\\|\\/|[<>=!]=|\.\.|::|\+\+|\S""", re.DOTALL
)
INTERPOLATION = re.compile(r"\\\(.*?\)(?=[^()]*(?:\\\(|$))")
OPENING, CLOSING = ("(", "[", "{", "if"), (")", "]", "}", "endif")
MIRRORS = {"=": "=", "==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}
CONNECTIVES = ("<->", "->", "<-", "\\/", "xor")
# What may stand beside a comparison without being part of it.
BOUNDARIES = (*CONNECTIVES, "/\\", ",", "where", "|", "then", "else", "elseif", ";")

Item = list[str]


def outside_brackets(tokens: list[str], wanted: tuple[str, ...]) -> list[int]:
    depth, found = 0, []
    for position, token in enumerate(tokens):
        depth += (token in OPENING) - (token in CLOSING)
        if depth == 0 and token in wanted:
            found.append(position)
    return found


def split(tokens: list[str], separator: str) -> list[list[str]]:
    cuts = [-1, *outside_brackets(tokens, (separator,)), len(tokens)]
    return [tokens[start + 1 : end] for start, end in itertools.pairwise(cuts) if end > start + 1]


def items_of(text: str) -> list[Item]:
    return split([token for token in TOKEN.findall(text) if not token.startswith(("%", "/*"))], ";")


def own_names(items: list[Item]) -> set[str]:
    tokens = [token for item in items for token in item]
    triples = zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False)
    named = {name for before, name, after in triples if before in (":", "predicate", "test") or after == "in"}
    return {name for name in named if name.isidentifier()}


def with_swapped_sides(tokens: list[str], seeded: random.Random) -> list[str]:
    """Turns about half of the comparisons round, at any depth."""
    cuts = outside_brackets(tokens, BOUNDARIES)
    if cuts:
        first, rest = tokens[: cuts[0]], tokens[cuts[0] + 1 :]
        return [*with_swapped_sides(first, seeded), tokens[cuts[0]], *with_swapped_sides(rest, seeded)]
    comparisons = outside_brackets(tokens, tuple(MIRRORS))
    if len(comparisons) == 1 and not outside_brackets(tokens, (":", "in", "not", "let")) and seeded.random() < 0.5:
        return [*tokens[comparisons[0] + 1 :], MIRRORS[tokens[comparisons[0]]], *tokens[: comparisons[0]]]
    changed, start = [], 0
    for end in outside_brackets(tokens, CLOSING):
        opening = next((position for position in range(start, end) if tokens[position] in OPENING), end)
        changed += [*tokens[start : opening + 1], *with_swapped_sides(tokens[opening + 1 : end], seeded)]
        changed += tokens[end : end + 1] if opening < end else []
        start = end + 1
    return changed + tokens[start:]


def regrouped(bodies: list[list[str]], seeded: random.Random) -> list[Item]:
    """Splits constraints at each top `/\\`, and joins some others."""
    parts = []
    for body in bodies:
        parts += [body] if outside_brackets(body, (*CONNECTIVES, "let")) else split(body, "/\\")
    seeded.shuffle(parts)
    constraints = []
    while parts:
        body = parts.pop()
        if parts and seeded.random() < 0.3:
            body = ["(", *body, ")", "/\\", "(", *parts.pop(), ")"]
        constraints.append(["constraint", *body])
    return constraints


def renamed(token: str, names: dict[str, str]) -> str:
    def words(text: str) -> str:
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)

    return INTERPOLATION.sub(lambda inner: words(inner[0]), token) if token[0] == '"' else names.get(token, token)


def disguised(text: str, starter: str, seeded: random.Random, borrowed: str = "") -> str:
    """With `borrowed`, about a quarter of the constraints give way to constraints of that other model."""
    items = items_of(text)
    bodies = [item[1:] for item in items if item[0] == "constraint"]
    others = [item[1:] for item in items_of(borrowed) if item[0] == "constraint"]
    if others:
        bodies = [seeded.choice(others) if seeded.random() < 0.25 else body for body in bodies]
    items = [item for item in items if item[0] != "constraint"]
    items += regrouped([with_swapped_sides(body, seeded) for body in bodies], seeded)
    items += [f"int : spare{number} = {seeded.randrange(99)} * {number}".split() for number in range(3)]
    seeded.shuffle(items)
    # The names that the data and the checker use must stay.
    names = {name: f"v{seeded.randrange(10**6)}" for name in sorted(own_names(items) - own_names(items_of(starter)))}
    lines = ["".join(renamed(token, names) + seeded.choice(" " * 9 + "\n") for token in item) for item in items]
    return "".join(f"% Step {number}\n{line};\n" for number, line in enumerate(lines))
