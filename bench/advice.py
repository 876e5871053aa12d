"""Measures how often advice names a slip that was put into a right model: advice.py PROGRAM FOLDER [SEED].

FOLDER holds a folder for each course, with:

- `course.toml`, whose assignment `a` has `variables` and two model parts on one small, open instance: `model`, and
  `starved` with `node_limit = 1`, on which every model meets its limit;
- `models/*.mzn`. One that does not earn top points as it stands is passed over;
- optionally `symmetry.mzn`: a constraint on the solution variables that rules out some best solutions, but not all.

Each slip whose advice is not right is written to stderr.
"""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any

SLIPS_PER_MODEL = 5
# Many changes are harmless, or give a wrong answer, which is the checker's to explain.
TRIES_PER_KIND = 3
TRIES_PER_MODEL = 12
TIGHTER = [("<=", "<"), (">=", ">"), ("!=", "<"), ("\\/", "/\\"), (" -> ", " <-> ")]
NOT_CODE = re.compile(r'%[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\])*"', re.DOTALL)
VARIABLE = re.compile(r"(?:array\s*\[[^\]]*\]\s*of\s+)?var\s+(?P<domain>[^:]+?)\s*:\s*(?P<name>\w+)")
ALL_DIFFERENT = re.compile(r"all_?different\s*\(\s*(\w+)\s*\)")


class Kind(Enum):
    TIGHTENED = "A tighter operator"
    OFF_BY_ONE = "A number that is off by one"
    DOMAIN = "A solution variable's domain"
    HELPER = "A helper variable's bound"
    OUTPUT_ONLY = "One of those four, with an `output_only` solution"
    PRINTED = "One of those four, with a printed solution"
    BESIDE_SYMMETRY = "One of those four, beside unmarked symmetry breaking"
    OBJECTIVE = "A wrong objective"
    OBJECTIVE_AND_SYMMETRY = "A wrong objective, beside unmarked symmetry breaking"
    SPELLED_OUT = "`all_different`, spelled out"
    LOOK_ALIKE = "A constraint that only looks like `all_different`"


class Outcome(Enum):
    RIGHT = "right"
    NONE = "none"
    MISLEADING = "misleading"


@dataclass(frozen=True)
class Course:
    path: Path
    variables: list[str]
    symmetry: str | None


@dataclass(frozen=True)
class Item:
    start: int
    # With comments and strings blanked.
    code: str
    line: int


@dataclass(frozen=True)
class Slip:
    kind: Kind
    model: str
    # Where the changed item starts.
    line: int


def blanked(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def items(model: str) -> Iterator[Item]:
    code = NOT_CODE.sub(lambda found: blanked(found[0]), model) + ";"
    start = 0
    depth = 0
    for position, character in enumerate(code):
        depth += (character in "([{") - (character in ")]}")
        if character == ";" and depth == 0:
            body = code[start:position].lstrip()
            first = position - len(body)
            yield Item(first, body, code.count("\n", 0, first) + 1)
            start = position + 1


def changed(kind: Kind, model: str, item: Item, span: tuple[int, int], text: str) -> Slip:
    return Slip(kind, model[: item.start + span[0]] + text + model[item.start + span[1] :], item.line)


def with_item(model: str, item: str) -> str:
    last = list(items(model))[-1]
    return f"{model}\n{';' if last.code else ''}{item}"


def narrower(domain: str, model: str) -> list[str]:
    if domain == "int":
        return ["0..3", "0..5", "0..9", "0..20"]
    if ".." in domain and not domain.startswith("set"):
        low, high = domain.split("..", 1)
        return [f"{low} + 1..{high}", f"{low}..{high} - 1"]
    if re.search(rf"set of int\s*:\s*{re.escape(domain)}\b", model):
        return [f"min({domain}) + 1..max({domain})", f"min({domain})..max({domain}) - 1"]
    return []


def line_slips(course: Course, model: str) -> Iterator[Slip]:
    for item in items(model):
        variable = VARIABLE.match(item.code)
        if variable:
            kind = Kind.DOMAIN if variable["name"] in course.variables else Kind.HELPER
            for domain in narrower(variable["domain"], model):
                yield changed(kind, model, item, variable.span("domain"), domain)
        elif not item.code.startswith(("constraint", "predicate")):
            continue
        start = variable.end() if variable else 0
        for loose, tight in TIGHTER:
            for found in re.compile(re.escape(loose)).finditer(item.code, start):
                yield changed(Kind.TIGHTENED, model, item, found.span(), tight)
        for found in re.compile(r"\b\d+\b").finditer(item.code, start):
            for step in (-1, 1):
                yield changed(Kind.OFF_BY_ONE, model, item, found.span(), str(abs(int(found[0]) + step)))


def with_own_names(course: Course, model: str) -> str:
    """Renames the solution variables, and takes the output items away. Every line stays where it is."""
    for item in items(model):
        if item.code.startswith("output"):
            end = item.start + len(item.code) + 1
            model = model[: item.start] + blanked(model[item.start : end]) + model[end:]
    return re.sub(rf"\b({'|'.join(course.variables)})\b", r"own_\1", model)


def restyled(course: Course, slip: Slip) -> Iterator[Slip]:
    declared = {found["name"] for item in items(slip.model) if (found := VARIABLE.match(item.code))}
    if not declared.issuperset(course.variables):
        return
    renamed = with_own_names(course, slip.model)
    derived = " ".join(f"any: {name} :: output_only = fix(own_{name});" for name in course.variables)
    yield Slip(Kind.OUTPUT_ONLY, with_item(renamed, derived), slip.line)
    printed = ", ".join(f'"{name} = ", showDzn(own_{name}), ";\\n"' for name in course.variables)
    yield Slip(Kind.PRINTED, with_item(renamed, f"output [{printed}];"), slip.line)
    if course.symmetry:
        yield Slip(Kind.BESIDE_SYMMETRY, with_item(slip.model, course.symmetry), slip.line)


def objective_slips(course: Course, model: str) -> Iterator[Slip]:
    declared = {found["name"] for item in items(model) if (found := VARIABLE.match(item.code))}
    for item in items(model):
        goal = re.search(r"\b(minimize|maximize)\b(.*)", item.code, re.DOTALL)
        if not goal:
            continue
        opposite = "maximize" if goal[1] == "minimize" else "minimize"
        for wrong in (f"{opposite} {goal[2]}", f"{goal[1]} ({goal[2]}) mod 3"):
            slip = changed(Kind.OBJECTIVE, model, item, goal.span(), wrong)
            yield slip
            if course.symmetry and declared.issuperset(course.variables):
                yield replace(slip, kind=Kind.OBJECTIVE_AND_SYMMETRY, model=with_item(slip.model, course.symmetry))


def global_slips(model: str) -> Iterator[Slip]:
    for item in items(model):
        for call in ALL_DIFFERENT.finditer(item.code):
            x = call[1]
            indices = f"index_set({x})"
            for pairs in (f"i, j in {indices} where i < j", f"i in {indices}, j in {indices} where i != j"):
                yield changed(Kind.SPELLED_OUT, model, item, call.span(), f"forall({pairs})({x}[i] != {x}[j])")
            # The global stays, so that the model is still right, and each of these says less than it.
            for weaker in (
                f"forall(i in {indices}, j in i + 1..min(i + 2, max({indices})))({x}[i] != {x}[j])",
                f"forall(v in 1..2)(sum(i in {indices})({x}[i] = v) <= 1)",
            ):
                yield changed(Kind.LOOK_ALIKE, model, item, call.span(), f"{call[0]} /\\ {weaker}")


def slips(course: Course, model: str) -> list[Slip]:
    on_lines = list(line_slips(course, model))
    in_other_styles = [other for slip in on_lines for other in restyled(course, slip)]
    return [*on_lines, *in_other_styles, *objective_slips(course, model), *global_slips(model)]


def lines_named(diagnostic: dict[str, Any]) -> set[int]:
    return {diagnostic["line"], *map(int, re.findall(r"line (\d+)", diagnostic["text"]))}


def outcome(slip: Slip, result: dict[str, Any]) -> Outcome | None:
    """Gives nothing for a slip that calls for no advice on a line."""
    diagnostics = result.get("diagnostics", [])
    if slip.kind in (Kind.SPELLED_OUT, Kind.LOOK_ALIKE):
        if result["score"] == 1 or result["verdict"] not in ("correct", "no_solution"):
            return None
        suggested = [found["line"] for found in diagnostics if found["kind"] == "missing_global"]
        if slip.kind == Kind.LOOK_ALIKE:
            return Outcome.MISLEADING if slip.line in suggested else Outcome.RIGHT
        return Outcome.RIGHT if slip.line in suggested else Outcome.NONE
    if result["score"] == 1 or result["verdict"] not in ("correct", "wrong_unsat"):
        return None
    blamed = [found for found in diagnostics if found["kind"] == "rejects_solution"]
    blames_objective = "Check that the model" in result["feedback"]
    if slip.kind in (Kind.OBJECTIVE, Kind.OBJECTIVE_AND_SYMMETRY):
        if blamed or "so the model is too tight" in result["feedback"]:
            return Outcome.MISLEADING
        return Outcome.RIGHT if blames_objective else Outcome.NONE
    if blames_objective:
        return Outcome.RIGHT if is_in_objective(slip) else Outcome.MISLEADING
    if any(slip.line not in lines_named(found) for found in blamed):
        return Outcome.MISLEADING
    return Outcome.RIGHT if blamed else Outcome.NONE


def is_in_objective(slip: Slip) -> bool:
    """Whether the changed item gives the objective's variable its value."""
    goal = re.search(r"\b(?:minimize|maximize)\W*(\w+)", NOT_CODE.sub("", slip.model))
    if not goal or slip.kind in (Kind.DOMAIN, Kind.HELPER):
        return False
    return any(re.search(rf"\b{goal[1]}\s*=", item.code) for item in items(slip.model) if item.line == slip.line)


class Bench:
    def __init__(self, program: str, cache: str, seed: str) -> None:
        self.program = program
        self.cache = cache
        self.seed = seed
        self.outcomes: Counter[tuple[Kind, Outcome]] = Counter()
        self.totals: Counter[str] = Counter()

    def grade(self, course: Course, part: str, model: str) -> dict[str, Any]:
        command = [self.program, "grade", str(course.path), f"a/{part}", "-", "--json"]
        environment = os.environ | {"GRADEFLEET_CACHE_DIR": self.cache}
        ran = subprocess.run(command, input=model, env=environment, capture_output=True, text=True, check=False)
        if not ran.stdout:
            sys.exit(f"{course.path}: {ran.stderr}")
        return dict(json.loads(ran.stdout)["instances"][0])

    def count(self, kind: Kind) -> int:
        return sum(self.outcomes[kind, end] for end in Outcome)

    def try_model(self, course: Course, path: Path) -> None:
        model = path.read_text(errors="replace")
        if self.grade(course, "model", model)["score"] != 1:
            self.totals["models passed over"] += 1
            return
        candidates = slips(course, model)
        random.Random(f"{self.seed} {course.path.name} {path.name}").shuffle(candidates)
        counted: set[Kind] = set()
        tries = 0
        # The kinds with the fewest slips so far come first.
        for kind in sorted(Kind, key=self.count):
            for slip in [slip for slip in candidates if slip.kind == kind][:TRIES_PER_KIND]:
                if kind in counted or len(counted) == SLIPS_PER_MODEL or tries == TRIES_PER_MODEL:
                    break
                tries += 1
                if self.try_slip(course, path, slip):
                    counted.add(kind)
        self.totals["models with a slip" if counted else "models with no slip that counts"] += 1

    def try_slip(self, course: Course, path: Path, slip: Slip) -> bool:
        part = "starved" if slip.kind in (Kind.SPELLED_OUT, Kind.LOOK_ALIKE) else "model"
        result = self.grade(course, part, slip.model)
        end = outcome(slip, result)
        if end is None:
            self.totals[f"changes not counted: {'harmless' if result['score'] == 1 else result['verdict']}"] += 1
            return False
        self.outcomes[slip.kind, end] += 1
        blamed = [found["line"] for found in result.get("diagnostics", []) if found["kind"] == "rejects_solution"]
        if blamed:
            self.totals[f"the first line blamed is {'the' if blamed[0] == slip.line else 'not the'} slip's"] += 1
        if end != Outcome.RIGHT:
            item = next(item for item in items(slip.model) if item.line == slip.line)
            heading = f"{end.value}: {path}, line {slip.line} ({slip.kind.value})"
            print(f"{heading}\n{' '.join(item.code.split())}\n{result['feedback']}\n", file=sys.stderr)
        return True

    def report(self) -> None:
        print("| Slip | Right | None | Misleading |\n|---|---|---|---|")
        for kind in Kind:
            print(f"| {kind.value} | {' | '.join(str(self.outcomes[kind, end]) for end in Outcome)} |")
        sums = [sum(self.outcomes[kind, end] for kind in Kind) for end in Outcome]
        print(f"| All {sum(sums)} | {' | '.join(f'{total} ({total / max(sum(sums), 1):.1%})' for total in sums)} |\n")
        for what, total in sorted(self.totals.items()):
            print(f"{what}: {total}")


def read_course(path: Path) -> Course:
    listed = re.findall(r"^variables *= *\[(.*?)\]", (path / "course.toml").read_text(), re.MULTILINE)
    variables = re.findall(r"\w+", listed[0])
    symmetry = path / "symmetry.mzn"
    return Course(path, variables, symmetry.read_text() if symmetry.exists() else None)


def main() -> None:
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as cache:
        bench = Bench(sys.argv[1], cache, seed=sys.argv[3] if sys.argv[3:] else "1")
        for manifest in sorted(Path(sys.argv[2]).glob("*/course.toml")):
            course = read_course(manifest.parent)
            for path in sorted(course.path.glob("models/*.mzn")):
                bench.try_model(course, path)
        bench.report()


if __name__ == "__main__":
    main()
