"""Measures the CPU time of one solution, on checkers that are hard to make fast: corners.py PROGRAM [CORNER...]."""

import random
import shutil
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from answers import Answer
from cpu import seconds_during, stock_seconds
from load import submit_all
from services import exit_on_sigterm, serving

CHECKERS = Path(__file__).resolve().parent / "checkers"
CHECK_LIBRARY = CHECKERS.parent.parent / "crates/syntax"
RANDOM = random.Random(1)
LEAST_SOLUTIONS = 10


@dataclass(frozen=True)
class Corner:
    checker: str
    values: int = 30
    # How many are used in turn.
    instances: int = 1
    # They take turns in this order.
    are_right: tuple[bool, ...] = (True, False)
    wrong_ones_first: int = 0


CORNERS = {
    "plain": Corner("plain.mzc.mzn"),
    "100-instances": Corner("plain.mzc.mzn", instances=100),
    "assert-with-value": Corner("assert3.mzc.mzn", are_right=(False,)),
    "enum": Corner("enum.mzc.mzn"),
    "defined-variable": Corner("defined.mzc.mzn"),
    "right-after-errors": Corner("index.mzc.mzn", are_right=(True,), wrong_ones_first=17),
    "named-objective": Corner("named_objective.mzn"),
    "global": Corner("global.mzn"),
    "table-of-a-million": Corner("tour.mzc.mzn", values=1000),
    "10000-values": Corner("library.mzc.mzn", values=10_000),
    "600-values-in-pairs": Corner("pairs.mzc.mzn", values=600),
    "evaluation-error": Corner("index.mzc.mzn", are_right=(False,)),
    "broken-domain": Corner("domain.mzc.mzn", are_right=(False,)),
    "searched-objective": Corner("searched_objective.mzn"),
}


def write_course(folder: Path, corner: Corner, kind: str = "solution", keys: str = "") -> Path:
    """It has a part `a/pN` for each instance, or for models one part `a/p0` with all."""
    folder.mkdir()
    shutil.copy(CHECKERS / corner.checker, folder)
    size = corner.values
    table = ""
    if corner.checker == "tour.mzc.mzn":
        table = f"d = array2d(1..{size}, 1..{size}, {RANDOM.choices(range(999), k=size * size)});"
    for number in range(corner.instances):
        (folder / f"{number}.dzn").write_text(f"n = {size}; {table} % {number}\n")
    instances = [f'{{ data = "{number}.dzn" }}' for number in range(corner.instances)]
    parts = instances if kind == "solution" else [", ".join(instances)]
    judge = f'checker = "{corner.checker}"'
    if not corner.checker.endswith(".mzc.mzn"):
        judge = f'correct_model = "{corner.checker}"\nvariables = ["x"]\nsense = "maximize"'
    text = f'format = 1\nid = "bench"\n[[assignment]]\nid = "a"\n{judge}\n{keys}\n'
    for number, listed in enumerate(parts):
        text += f'[[assignment.part]]\nid = "p{number}"\nkind = "{kind}"\ninstances = [{listed}]\n'
    (folder / "course.toml").write_text(text)
    return folder


def permutation(corner: Corner, instance: int, is_right: bool) -> Answer:
    values = RANDOM.sample(range(2, corner.values + 1), corner.values - 1)
    values.insert(RANDOM.randrange(1, corner.values) if is_right else 0, 1)
    return Answer(f"a/p{instance}", f"x = {values};\n", is_right)


def measure(program: str, corner: Corner, scratch: Path) -> tuple[float, float]:
    """The seconds for one solution through `serve` once it is warm, and those of a stock check."""
    course = write_course(scratch / "course", corner)
    warm_up = [permutation(corner, 0, False) for _ in range(corner.wrong_ones_first)]
    warm_up += [
        permutation(corner, number, is_right) for is_right in (True, False) for number in range(corner.instances)
    ]
    answers = [
        permutation(corner, turn % corner.instances, corner.are_right[turn % len(corner.are_right)])
        for turn in range(max(LEAST_SOLUTIONS, corner.instances))
    ]
    with serving(program, scratch / "serve", course=course) as service:
        submit_all([service], warm_up, connections=1)
        ours = seconds_during(service.pid, lambda: submit_all([service], answers, connections=1))
    theirs = []
    for answer in answers[:6]:
        (scratch / "s.dzn").write_text(answer.text)
        theirs.append(stock_seconds("-I", CHECK_LIBRARY, course / corner.checker, course / "0.dzn", scratch / "s.dzn"))
    return ours / len(answers), statistics.mean(theirs)


def print_rows(program: str, names: list[str]) -> None:
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            ours, theirs = measure(program, CORNERS[name], Path(scratch))
        print(
            f"| {name} | {ours * 1000:.1f} ms | a stock check: {theirs * 1000:.0f} ms | {ours / theirs:.2f}× |",
            flush=True,
        )


if __name__ == "__main__":
    exit_on_sigterm()
    print_rows(sys.argv[1], sys.argv[2:] or list(CORNERS))
