"""Measures how well copies are found, beside copydetect, and how fast: similarity.py PROGRAM FOLDER.

FOLDER has a folder for each assignment, with learners' models and perhaps a `starter.mzn`.
"""

import itertools
import json
import logging
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import copydetect  # type: ignore[import-not-found]
from disguise import disguised, items_of

SEED = 1
LARGE_CLASS = 10_000

Scores = dict[frozenset[int], float]


def similar_command(models: list[str], starter: str, folder: Path) -> list[str]:
    for name, text in [("starter", starter), *enumerate(models)]:
        (folder / str(name)).write_text(text)
    return [os.path.abspath(sys.argv[1]), "similar", "--json", "--starter", "starter", *map(str, range(len(models)))]


def by_gradefleet(models: list[str], starter: str, folder: Path) -> Scores:
    found = json.loads(subprocess.check_output(similar_command(models, starter, folder), cwd=folder))
    return {frozenset([int(pair["a"]), int(pair["b"])]): pair["score"] for pair in found["pairs"]}


def by_copydetect(models: list[str], starter: str, folder: Path) -> Scores:
    """With its defaults, and the starter as boilerplate. It has no lexer for MiniZinc, so it compares characters."""
    similar_command(models, starter, folder)
    boilerplate = list(copydetect.CodeFingerprint(str(folder / "starter"), 25, 1).hashes) if starter else []
    prints = [copydetect.CodeFingerprint(str(folder / str(name)), 25, 1, boilerplate) for name in range(len(models))]
    pairs = itertools.combinations(range(len(models)), 2)
    return {frozenset([a, b]): max(copydetect.compare_files(prints[a], prints[b])[1]) for a, b in pairs}


def count_found(tool: Callable[[list[str], str, Path], Scores], models: list[str], starter: str, is_mixed: bool) -> int:
    """Plants a copy of each model in turn. Gives how many score above the 99th percentile of the pairs of other models."""
    seeded, found = random.Random(SEED), 0
    for position, model in enumerate(models):
        copy = disguised(model, starter, seeded, models[position - 1] if is_mixed else "")
        with tempfile.TemporaryDirectory() as folder:
            scores = tool([*models, copy], starter, Path(folder))
        others = [scores.get(frozenset(pair), 0) for pair in itertools.combinations(range(len(models)), 2)]
        percentile = statistics.quantiles(others, n=100, method="inclusive")[-1]
        found += bool(scores.get(frozenset([position, len(models)]), 0) > percentile)
    return found


def measure_speed(models: list[str], starter: str) -> None:
    seeded = random.Random(SEED)
    large = [disguised(seeded.choice(models), starter, seeded, seeded.choice(models)) for _ in range(LARGE_CLASS)]
    with tempfile.TemporaryDirectory() as folder:
        command = similar_command(large, starter, Path(folder))
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - started
    if status:
        raise RuntimeError("`similar` failed")
    size = statistics.mean(map(len, large)) / 1000
    print(f"\n{LARGE_CLASS:,} models of {size:.1f} kB took {seconds:.1f} s and at most {usage.ru_maxrss // 1024} MiB.")


def main() -> None:
    logging.disable(logging.WARNING)
    totals: Counter[str] = Counter()
    classes = []
    for folder in sorted(path for path in Path(sys.argv[2]).iterdir() if path.is_dir()):
        texts = {path.name: path.read_text(errors="replace") for path in sorted(folder.glob("*.mzn"))}
        starter = texts.pop("starter.mzn", "")
        # Files with the very same tokens are plainly not independent, so only one of them stays.
        models = list({str(items_of(text)): text for text in texts.values()}.values())
        classes.append((models, starter))
        counts = Counter(files=len(texts), models=len(models))
        for tool, is_mixed in itertools.product((by_gradefleet, by_copydetect), (False, True)):
            counts[f"{'mixed' if is_mixed else 'whole'} {tool.__name__}"] = count_found(tool, models, starter, is_mixed)
        print(f"{folder.name}: {dict(counts)}", flush=True)
        totals.update(counts)
    print(f"all: {dict(totals)}")
    measure_speed(*max(classes, key=lambda found: statistics.mean(len(str(items_of(text))) for text in found[0])))


if __name__ == "__main__":
    main()
