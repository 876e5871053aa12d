"""Prints mzn-grader's score for each pair of arguments, or null where it crashes: peer.py EXERCISE FILE..."""

import json
import sys
from pathlib import Path

import mzn_grader


def score(exercise, file):
    try:
        return (
            mzn_grader.lookup_exercise(Path("assignments.yaml").absolute(), exercise).grade(Path(file)).fractionalScore
        )
    except Exception:
        return None


print(json.dumps([score(*pair) for pair in zip(sys.argv[1::2], sys.argv[2::2])]))
