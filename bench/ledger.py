"""Measures what holds up submissions in the ledger, for two binaries: ledger.py NEW OLD [SECTION...].

BENCH_FREEZES sets the number of freezes, and BENCH_SUBMISSIONS the size of the ledger that is regraded.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from comparison import Comparison, count_from_environment, read_command_line
from frozen import measure_freezes
from large_ledger import large_ledger
from regrade import measure_regrade
from services import exit_on_sigterm
from steady_load import describe_failures, describe_longest

FREEZES = count_from_environment("BENCH_FREEZES", 8)
SUBMISSIONS = count_from_environment("BENCH_SUBMISSIONS", 1_000_000)

Results = TypeVar("Results")


@dataclass(frozen=True)
class Rows(Generic[Results]):
    subject: str
    new: Results
    old: Results

    def print(self, figure: str, describe: Callable[[Results], str], target: str = "") -> None:
        print(f"| {self.subject}: {figure} | {describe(self.new)} | {describe(self.old)} | {target} |", flush=True)


def compare_frozen(comparison: Comparison) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = Rows(
            "A frozen dispatcher",
            new=measure_freezes(comparison.new_program, Path(scratch), FREEZES),
            old=measure_freezes(comparison.old_program, Path(scratch), FREEZES),
        )
    rows.print("the longest POST to the other", lambda results: describe_longest(results.posts_to_other), "under 2 s")
    rows.print(
        "the same, without those of 8 MiB",
        lambda results: describe_longest([post for post in results.posts_to_other if not post.submission.is_large]),
    )
    rows.print("non-2xx from the other", lambda results: describe_failures(results.posts_to_other))
    rows.print("non-2xx from the frozen one", lambda results: describe_failures(results.posts_to_frozen))
    rows.print("freezes inside a transaction", lambda results: f"{results.freezes_in_transaction} of {FREEZES}")


def compare_regrade_on(comparison: Comparison, on_postgres: bool) -> None:
    with large_ledger(comparison.old_program, SUBMISSIONS, on_postgres) as ledger:
        rows = Rows(
            f"{SUBMISSIONS:,} on {'PostgreSQL' if on_postgres else 'SQLite'}",
            new=measure_regrade(comparison.new_program, ledger),
            old=measure_regrade(comparison.old_program, ledger),
        )
    rows.print("from start to ready", lambda results: f"{results.ready_seconds:.1f} s", "under 2 min")
    rows.print("the gradebook", lambda results: f"{results.gradebook_seconds:.2f} s")
    rows.print("the reply to a regrade of all", lambda results: results.describe_regrade())
    rows.print("the longest POST meanwhile", lambda results: describe_longest(results.live_posts), "1 s at most")
    rows.print("non-2xx meanwhile", lambda results: describe_failures(results.live_posts))


def compare_regrade(comparison: Comparison) -> None:
    compare_regrade_on(comparison, on_postgres=False)
    compare_regrade_on(comparison, on_postgres=True)


SECTIONS = {"frozen": compare_frozen, "regrade": compare_regrade}


def main() -> None:
    exit_on_sigterm()
    comparison = read_command_line(SECTIONS)
    print("| Figure | Today | The release | Target |\n|---|---|---|---|")
    for name in comparison.sections:
        SECTIONS[name](comparison)


if __name__ == "__main__":
    main()
