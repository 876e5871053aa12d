"""Grades one file with mzn-grader, and prints its score: peer.py EXERCISE FILE."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import mzn_grader  # type: ignore[import-not-found]


@cache
def exercise(name: str) -> Any:
    return mzn_grader.lookup_exercise(Path(__file__).resolve().parent / "course/assignments.yaml", name)


def score(name: str, file: Path) -> float:
    return float(exercise(name).grade(file).fractionalScore)


if __name__ == "__main__":
    print(score(sys.argv[1], Path(sys.argv[2])))
