"""Measures how often advice names the fault that was put into a model: advice.py PROGRAM [FOLDER...].

Each model is a course's correct model. Comments at its head name its solution variables, other ways to write its global
constraints, and two variables with which a constraint can be blown up. Each constraint has a name and one line.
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
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SEED = 1
VARIANTS_OF_A_KIND = 4
NAMED = re.compile(r'constraint :: "(.*?)" (.*);')
TIGHTER = [("<=", "<"), (">=", ">"), ("!=", "<")]
# On the part `starved` every model meets its limit, so that a small instance can stand for a large one.
COURSE = """format = 1
id = "advice"
[[assignment]]
id = "a"
correct_model = "correct.mzn"
variables = {variables}
sense = "{sense}"
time_limit = "2s"
part = [
  {{ id = "ample", kind = "model", instances = [{{ {marks} }}] }},
  {{ id = "starved", kind = "model", node_limit = 1, instances = [{{ {marks} }}] }},
]
"""


@dataclass(frozen=True)
class Variant:
    kind: str
    lines: list[str]
    part: str = "ample"
    # The position of the line that was changed.
    changed: int | None = None


def head(lines: list[str], key: str) -> list[str]:
    return [line.removeprefix(f"% {key}: ") for line in lines if line.startswith(f"% {key}: ")]


def changes_of(body: str) -> Iterator[tuple[str, str]]:
    """Gives each way to tighten a constraint or to put it off by one, with its kind."""
    for loose, tight in TIGHTER:
        if loose in body:
            yield "tightened", body.replace(loose, tight, 1)
    for bound in re.finditer(r"([<>])= (\d+)", body):
        yield (
            "tightened",
            f"{body[: bound.start(2)]}{bound[2]} {'-' if bound[1] == '<' else '+'} 2{body[bound.end() :]}",
        )
    for number in re.finditer(r"\b\d+\b", body):
        for step in (-1, 1):
            yield "off by one", f"{body[: number.start()]}{int(number[0]) + step}{body[number.end() :]}"


def variants(lines: list[str], seeded: random.Random) -> Iterator[Variant]:
    constraints = {position: found[2] for position, line in enumerate(lines) if (found := NAMED.match(line))}

    def with_line(position: int, text: str) -> list[str]:
        return [*lines[:position], text, *lines[position + 1 :]]

    for position in constraints:
        yield Variant("dropped", with_line(position, ""), changed=position)
    changes = [(kind, position, text) for position, body in constraints.items() for kind, text in changes_of(body)]
    seeded.shuffle(changes)
    for wanted in ("tightened", "off by one"):
        for kind, position, text in [change for change in changes if change[0] == wanted][:VARIANTS_OF_A_KIND]:
            yield Variant(kind, with_line(position, f"constraint {text};"), changed=position)
    for rule in head(lines, "Spelled out"):
        short, long = rule.split(" => ")
        position = next(position for position, line in enumerate(lines) if short in line and line[0] != "%")
        yield Variant("decomposed", with_line(position, lines[position].replace(short, long)), "starved", position)
    first, second = re.split(r", (?![^\[]*\])", head(lines, "Two variables")[0])
    for size, part in ((40, "starved"), (4000, "ample")):
        position = seeded.choice(list(constraints))
        total = f"u1 * {first} + u2 * {second}"
        waste = f"forall(u1, u2 in 1..{size})({total} != u1 + 2 * u2 \\/ {total} != u1 + 2 * u2 + 1)"
        yield Variant(
            "blown up", with_line(position, f"constraint ({constraints[position]}) /\\ {waste};"), part, position
        )
    for sound in (lines, seeded.sample(lines, len(lines))):
        yield Variant("sound", sound)
    yield Variant("sound, at its limit", lines, "starved")


def grade(program: str, course: Path, part: str, lines: list[str]) -> dict[str, Any]:
    command = [program, "grade", str(course), f"a/{part}", "-", "--json"]
    environment = os.environ | {"GRADEFLEET_CACHE_DIR": str(course.parent / "cache")}
    ran = subprocess.run(command, input="\n".join(lines), env=environment, capture_output=True, text=True, check=True)
    return dict(json.loads(ran.stdout)["instances"][0])


def outcome(variant: Variant, original: list[str], result: dict[str, Any]) -> str:
    found = [(diagnostic["kind"], diagnostic.get("line")) for diagnostic in result.get("diagnostics", [])]
    if variant.changed is None:
        has_remarks = variant.part == "ample" and not result["feedback"].endswith("marks.")
        return "advised" if found or has_remarks else "left alone"
    line = variant.changed + 1
    if result["score"] == 1:
        return "harmless"
    if variant.kind == "decomposed":
        is_named = ("missing_global", line) in found
    elif variant.kind == "blown up":
        is_named = [number for kind, number in found if kind == "large_constraint"][:1] == [line]
    elif result["verdict"] == "incorrect":
        is_named = f"“{NAMED.findall(original[variant.changed])[0][0]}”" in result["feedback"]
    else:
        is_named = any(number == line for _, number in found)
    return "named" if is_named else "missed"


def try_model(program: str, model: Path) -> list[tuple[str, str]]:
    lines = model.read_text().splitlines()
    with tempfile.TemporaryDirectory() as scratch:
        course = Path(scratch) / "course"
        course.mkdir()
        (course / "correct.mzn").write_text(model.read_text())
        keys = {"variables": json.dumps(head(lines, "Solution")[0].split(", ")), "sense": lines[-1].split()[1]}
        (course / "course.toml").write_text(COURSE.format(marks="", **keys))
        best = grade(program, course, "ample", lines)["objective"]
        worse = best + (1 if keys["sense"] == "minimize" else -1)
        marks = f"objvalue = [{best}, {worse}], marks = [2, 1]"
        (course / "course.toml").write_text(COURSE.format(marks=marks, **keys))
        outcomes = []
        for variant in variants(lines, random.Random(f"{SEED} {model.name}")):
            result = grade(program, course, variant.part, variant.lines)
            outcomes.append((variant.kind, outcome(variant, lines, result)))
            if outcomes[-1][1] in ("missed", "advised"):
                changed = "" if variant.changed is None else variant.lines[variant.changed] or lines[variant.changed]
                print(f"{model.name}, {variant.kind}: {changed}\n{result['feedback']}\n", file=sys.stderr)
        return outcomes


def main() -> None:
    own = Path(__file__).parent / "advice"
    for folder in map(Path, sys.argv[2:]) if sys.argv[2:] else (own, own / "held-out"):
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            per_model = pool.map(lambda model: try_model(sys.argv[1], model), sorted(folder.glob("*.mzn")))
            counts = Counter(pair for outcomes in per_model for pair in outcomes)
        print(f"\n{folder.name}\n| Variant | Outcomes |\n|---|---|")
        for kind in dict.fromkeys(kind for kind, _ in counts):
            print(f"| {kind} | {', '.join(f'{total} {end}' for (of, end), total in counts.items() if of == kind)} |")


if __name__ == "__main__":
    main()
