"""Grades one file with mzn-grader, and prints its score: peer.py EXERCISE FILE."""

import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import mzn_grader  # type: ignore[import-not-found]

# Debian 12 has MiniZinc warn about its own library on every run.
warnings.filterwarnings("ignore", "included file")


@cache
def exercise(name: str) -> Any:
    return mzn_grader.lookup_exercise(Path(__file__).resolve().parent / "course/assignments.yaml", name)


def score(name: str, file: Path) -> float:
    return float(exercise(name).grade(file).fractionalScore)


if __name__ == "__main__":
    print(score(sys.argv[1], Path(sys.argv[2])))
