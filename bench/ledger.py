"""Measures what holds up submissions in the ledger: ledger.py PROGRAM [SECTION...].

BENCH_FREEZES sets the number of freezes, and BENCH_SUBMISSIONS the size of the ledger that is regraded.
"""

import tempfile
from pathlib import Path

from command_line import count_from_environment, read_command_line
from frozen import measure_freezes
from large_ledger import large_ledger
from regrade import measure_regrade
from services import exit_on_sigterm
from steady_load import describe_failures, describe_longest

FREEZES = count_from_environment("BENCH_FREEZES", 8)
SUBMISSIONS = count_from_environment("BENCH_SUBMISSIONS", 1_000_000)


def row(figure: str, measured: str, target: str = "") -> None:
    print(f"| {figure} | {measured} | {target} |", flush=True)


def frozen(program: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        results = measure_freezes(program, Path(scratch), FREEZES)
    subject = "A frozen dispatcher"
    small_posts = [post for post in results.posts_to_other if not post.submission.is_large]
    row(f"{subject}: the longest POST to the other", describe_longest(results.posts_to_other), "under 2 s")
    row(f"{subject}: the same, without those of 8 MiB", describe_longest(small_posts))
    row(f"{subject}: non-2xx from the other", describe_failures(results.posts_to_other))
    row(f"{subject}: non-2xx from the frozen one", describe_failures(results.posts_to_frozen))
    row(f"{subject}: freezes inside a transaction", f"{results.freezes_in_transaction} of {FREEZES}")


def regrade_on(program: str, on_postgres: bool) -> None:
    with large_ledger(program, SUBMISSIONS, on_postgres) as ledger:
        results = measure_regrade(program, ledger)
    subject = f"{SUBMISSIONS:,} on {'PostgreSQL' if on_postgres else 'SQLite'}"
    row(f"{subject}: the gradebook", f"{results.gradebook_seconds:.2f} s")
    row(f"{subject}: the reply to a regrade of all", results.describe_regrade())
    row(f"{subject}: the longest POST meanwhile", describe_longest(results.live_posts), "1 s at most")
    row(f"{subject}: non-2xx meanwhile", describe_failures(results.live_posts))


def regrade(program: str) -> None:
    regrade_on(program, on_postgres=False)
    regrade_on(program, on_postgres=True)


SECTIONS = {"frozen": frozen, "regrade": regrade}


def main() -> None:
    exit_on_sigterm()
    command_line = read_command_line(SECTIONS)
    print("| Figure | Measured | Target |\n|---|---|---|")
    for name in command_line.sections:
        SECTIONS[name](command_line.program)


if __name__ == "__main__":
    main()
