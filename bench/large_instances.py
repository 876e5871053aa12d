"""A course of large seeded instances in plain text, each with a right answer."""

import math
import random
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

CHECKERS = Path(__file__).parent / "large"


@dataclass(frozen=True)
class Problem:
    name: str
    title: str
    data_text: str
    rows: Sequence[Sequence[float]]
    objective: float
    values: list[int]

    def answer(self, remark: int) -> str:
        """The remark keeps it from being a repeat, whose grade would be remembered."""
        return f"{self.objective} 0\n{' '.join(map(str, self.values))}\n# {remark}\n"


def problems() -> Iterator[Problem]:
    seeded = random.Random(7)

    cities = [(seeded.randrange(600_000), seeded.randrange(600_000)) for _ in range(33_810)]
    tour = seeded.sample(range(len(cities)), len(cities))
    length = sum(math.dist(cities[tour[step - 1]], cities[tour[step]]) for step in range(len(tour)))
    yield Problem("tsp", "A tour of 33,810 cities", "n | n: px py", [[len(cities)], *cities], round(length, 2), tour)

    edges = sorted(seeded.sample([(a, b) for b in range(1000) for a in range(b)], 250_000), key=lambda edge: edge[1])
    colours = [0] * 1000
    neighbours: list[list[int]] = [[] for _ in colours]
    for a, b in edges:
        neighbours[b].append(a)
    for node, earlier in enumerate(neighbours):
        colours[node] = min(set(range(1000)) - {colours[other] for other in earlier})
    rows = [[len(colours), len(edges)], *edges]
    yield Problem("colour", "A colouring of 250,000 edges", "n m | m: a b", rows, max(colours) + 1, colours)

    items = [(seeded.randint(1000, 200_000), seeded.randint(1000, 200_000)) for _ in range(10_000)]
    taken = [int(seeded.random() < 0.01) for _ in items]
    value, weight = (sum(item[field] * flag for item, flag in zip(items, taken, strict=True)) for field in (0, 1))
    layout = "n capacity | n: value weight"
    yield Problem("knapsack", "A knapsack of 10,000 items", layout, [[len(items), weight], *items], value, taken)


def write_course(folder: Path, all_problems: Sequence[Problem]) -> None:
    folder.mkdir()
    definition = 'format = 1\nid = "bench"\n'
    for problem in all_problems:
        name = problem.name
        shutil.copy(CHECKERS / f"{name}.mzc.mzn", folder)
        (folder / f"{name}.txt").write_text("".join(" ".join(map(str, row)) + "\n" for row in problem.rows))
        definition += (
            f'[[assignment]]\nid = "{name}"\nchecker = "{name}.mzc.mzn"\ndata_text = "{problem.data_text}"\n'
            f'solution_text = "obj _ | x*"\n'
            f'part = [{{ id = "s", kind = "solution", instances = [{{ data = "{name}.txt" }}] }}]\n'
        )
    (folder / "course.toml").write_text(definition)
