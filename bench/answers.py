"""Makes answers to the benchmark's course, each with the grade that it must get."""

import itertools
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

COURSE = Path(__file__).resolve().parent / "course"
NODES = 30
RANDOM = random.Random(1)
SERIAL = itertools.count()


@dataclass(frozen=True)
class Answer:
    part: str
    text: str
    is_right: bool

    def verify(self, submission: dict[str, Any]) -> None:
        """Raises an error unless the API's submission has the grade that this answer must get."""
        grade = submission.get("grade") or {}
        verdict = "correct" if self.is_right else "incorrect"
        if grade.get("verdict") != verdict or grade.get("score") != int(self.is_right):
            raise RuntimeError(f"{self.text[:300]!r} is {verdict} for {self.part}, but the reply was {submission}")


def solution(assignment: str) -> Answer:
    """Half are wrong. There are so many that none comes twice, which `serve` confirms from the metrics."""
    is_right = RANDOM.random() < 0.5
    if assignment == "colour":
        values = [1 + step % 9 for step in itertools.accumulate(RANDOM.choices(range(1, 9), k=NODES))]
        values[7] = values[7] if is_right else values[6]
    else:
        values = RANDOM.sample(range(2, NODES + 1), NODES - 1)
        values.insert(RANDOM.randrange(1, NODES) if is_right else 0, 1)
    return Answer(f"{assignment}/s", f"x = {values};\n----------\n", is_right)


def solutions(assignment: str, count: int) -> list[Answer]:
    return [solution(assignment) for _ in range(count)]


def model(improvements: int, proofs: int = 0) -> Answer:
    """After those solutions it proves, that many times, that ten pigeons do not fit nine holes. No two are the same."""
    holes = 9 if proofs else 0
    text = f"""int: serial = {next(SERIAL)};
        array[1..2] of var 0..9999: x; array[0..{holes}] of var 1..{holes + 1}: hole;
        constraint x[2] = x[1] + 1 /\\ x[1] in 1..{improvements + proofs};
        constraint forall(a, b in 0..{holes} where a < b)(hole[a] != hole[b]);
        constraint x[1] > {improvements} -> forall(h in hole)(h <= {holes});
        solve :: int_search([x[1]] ++ array1d(hole), input_order, indomain_min) maximize x[1];"""
    return Answer("climb/m", text, True)
