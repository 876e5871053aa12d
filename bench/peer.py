"""Grades files with mzn-grader, and prints their scores: peer.py [--course FOLDER] EXERCISE FILE..."""

import argparse
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import mzn_grader  # type: ignore[import-not-found]

# Debian 12 has MiniZinc warn about its own library on every run.
warnings.filterwarnings("ignore", "included file")


COURSE = Path(__file__).resolve().parent / "course"


@cache
def exercise(name: str, course: Path) -> Any:
    return mzn_grader.lookup_exercise(course / "assignments.yaml", name)


def score(name: str, file: Path, course: Path = COURSE) -> float:
    return float(exercise(name, course).grade(file).fractionalScore)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--course", type=Path, default=COURSE)
    parser.add_argument("exercise")
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()
    for path in arguments.files:
        print(score(arguments.exercise, path, arguments.course))
