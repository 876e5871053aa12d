"""Measures today's binary beside the release's, and prints a table: beside_release.py NEW OLD [SECTION...].

BENCH_ROUNDS sets the number of rounds. A ratio means little if it is nearer to 1 than the spreads are wide.
"""

import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from answers import model, solutions
from comparison import Comparison, count_from_environment, read_command_line
from databases import postgres_database
from fleet import running_fleet
from load import median_seconds, solutions_per_second
from services import exit_on_sigterm, serving, verify_nothing_was_cached

ROUNDS = count_from_environment("BENCH_ROUNDS", 3)
SERVE_SOLUTIONS = 10_000
FLEET_SOLUTIONS = 5_000
HIDDEN_VARIABLE_SOLUTIONS = 600
LONE_SOLUTIONS = 300
MODELS = 15


@dataclass(frozen=True)
class Row:
    work: str
    is_rate: bool

    def show(self, figure: float) -> str:
        return f"{figure:,.0f} a second" if self.is_rate else f"{figure * 1000:.1f} ms"


Figures = dict[Row, float]
# Takes a program and an empty folder, and measures one round.
Section = Callable[[str, Path], Figures]


def measure_serve(program: str, scratch: Path) -> Figures:
    with serving(program, scratch / "serve") as service:
        rate = solutions_per_second([service], "colour", SERVE_SOLUTIONS)
        solution_seconds = median_seconds(service, solutions("colour", LONE_SOLUTIONS))
        hidden_rate = solutions_per_second([service], "line", HIDDEN_VARIABLE_SOLUTIONS)
        # The first model also waits for its checker to start, which the median leaves out.
        model_seconds = median_seconds(service, [model(1) for _ in range(MODELS)])
        verify_nothing_was_cached(service)
    return {
        Row("Solutions through `serve`", is_rate=True): rate,
        Row("The same, hidden variables", is_rate=True): hidden_rate,
        Row("One solution, warm", is_rate=False): solution_seconds,
        Row("A model that solves at once", is_rate=False): model_seconds,
    }


def measure_fleet(program: str, scratch: Path) -> Figures:
    with running_fleet(program, scratch) as fleet:
        rate = solutions_per_second(fleet.dispatchers, "colour", FLEET_SOLUTIONS)
    return {Row("The fleet on SQLite", is_rate=True): rate}


def measure_postgres(program: str, scratch: Path) -> Figures:
    def rate(dispatchers: int) -> float:
        with postgres_database() as ledger, running_fleet(program, scratch, ledger, dispatchers) as fleet:
            return solutions_per_second(fleet.dispatchers, "colour", FLEET_SOLUTIONS)

    return {
        Row("The fleet on PostgreSQL, one dispatcher", is_rate=True): rate(dispatchers=1),
        Row("The fleet on PostgreSQL, two dispatchers", is_rate=True): rate(dispatchers=2),
    }


SECTIONS: dict[str, Section] = {"serve": measure_serve, "fleet": measure_fleet, "postgres": measure_postgres}


@dataclass
class Side:
    program: str
    figures: dict[Row, list[float]] = field(default_factory=dict)

    def measure_round(self, section: Section) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            for row, figure in section(self.program, Path(scratch)).items():
                self.figures.setdefault(row, []).append(figure)

    def median(self, row: Row) -> float:
        return statistics.median(self.figures[row])

    def spread(self, row: Row) -> float:
        """The range of the rounds, as a share of their median."""
        return (max(self.figures[row]) - min(self.figures[row])) / self.median(row)


def compare(comparison: Comparison, section: Section) -> None:
    new = Side(comparison.new_program)
    old = Side(comparison.old_program)
    for number in range(ROUNDS):
        # They take turns to go first, since a shared machine's speed drifts.
        for side in [new, old] if number % 2 == 0 else [old, new]:
            side.measure_round(section)
    for row in new.figures:
        ratio = f"{new.median(row) / old.median(row):.2f}× its {'rate' if row.is_rate else 'time'}"
        medians = f"{row.show(new.median(row))} | {row.show(old.median(row))}"
        print(f"| {row.work} | {medians} | {ratio} | {new.spread(row):.0%} | {old.spread(row):.0%} |", flush=True)


def main() -> None:
    exit_on_sigterm()
    comparison = read_command_line(SECTIONS)
    print("| Work | Today | The release | Ratio | Today's spread | The release's spread |\n|---|---|---|---|---|---|")
    for name in comparison.sections:
        compare(comparison, SECTIONS[name])


if __name__ == "__main__":
    main()
