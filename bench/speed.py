"""Measures gradefleet beside mzn-grader and stock MiniZinc, and prints a table: speed.py PROGRAM [SECTION...]."""

import multiprocessing
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import corners
import peer
from answers import COURSE, SERIAL, Answer, model, solutions
from cpu import STOCK
from databases import postgres_database
from fleet import running_fleet
from load import median_seconds, solutions_per_second, submit_all
from services import Service, exit_on_sigterm, serving, verify_nothing_was_cached

POSTGRES_SOLUTIONS = 15_000


def in_turn(rounds: int, ours: Callable[[], float], theirs: Callable[[], float]) -> tuple[float, float]:
    """The median of each. They alternate, since a shared machine's speed drifts."""
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    return statistics.median(it[0] for it in pairs), statistics.median(it[1] for it in pairs)


def row(work: str, ours: str, theirs: str, ratio: str) -> None:
    print(f"| {work} | {ours} | {theirs} | {ratio} |", flush=True)


def time_row(work: str, ours: float, theirs: float, peer_name: str) -> None:
    ratio = f"{theirs / ours:.1f}× faster" if theirs > 1.5 * ours else f"{ours / theirs:.2f}× its time"
    row(work, f"{ours * 1000:.1f} ms", f"{peer_name}: {theirs * 1000:.0f} ms", ratio)


class Bench:
    def __init__(self, program: str, scratch: Path) -> None:
        self.program, self.scratch = program, scratch
        self.peer_rates = {assignment: self.peer_rate(assignment) for assignment in ("colour", "line")}

    def file(self, answer: Answer) -> Path:
        path = self.scratch / f"{next(SERIAL)}.{'mzn' if answer.part.endswith('m') else 'dzn'}"
        path.write_text(answer.text)
        return path

    def seconds(self, command: list[str | Path], expected: str) -> float:
        started = time.perf_counter()
        environment = os.environ | {"GRADEFLEET_CACHE_DIR": str(self.scratch / "cache")}
        done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
        if expected not in done.stdout:
            raise RuntimeError(f"{command} printed {done.stdout[-500:]}")
        return time.perf_counter() - started

    def peer_rate(self, assignment: str) -> float:
        answers = solutions(assignment, 64)
        jobs = [(assignment, self.file(answer)) for answer in answers]
        with multiprocessing.Pool(len(os.sched_getaffinity(0))) as pool:
            pool.starmap(peer.score, jobs[:4], 1)
            started = time.perf_counter()
            if pool.starmap(peer.score, jobs, 1) != [float(answer.is_right) for answer in answers]:
                raise RuntimeError("mzn-grader gave a wrong score")
            return len(jobs) / (time.perf_counter() - started)

    def rate(self, work: str, services: list[Service], assignment: str, count: int) -> float:
        ours = solutions_per_second(services, assignment, count)
        self.rate_row(work, ours, assignment)
        return ours

    def rate_row(self, work: str, ours: float, assignment: str) -> None:
        theirs = self.peer_rates[assignment]
        row(work, f"{ours:,.0f} a second", f"mzn-grader: {theirs:.1f} a second", f"{ours / theirs:.0f}×")

    def serving(self, stack: ExitStack) -> Service:
        return stack.enter_context(serving(self.program, self.scratch / "serve"))

    def serve(self) -> None:
        with ExitStack() as stack:
            service = self.serving(stack)
            self.rate("Solutions through `serve`", [service], "colour", 10_000)
            self.rate("The same, hidden variables", [service], "line", 5_000)
            for work, assignment, count in [
                ("One solution, warm", "colour", 500),
                ("The same, hidden variables", "line", 11),
            ]:
                ours = median_seconds(service, solutions(assignment, count))
                check: list[str | Path] = [
                    *STOCK,
                    COURSE / f"{assignment}.mzc.mzn",
                    COURSE / "ring.dzn",
                    "-D",
                    "thresholds = []",
                ]
                files = [self.file(Answer("s", it.text.split("--")[0], True)) for it in solutions(assignment, 11)]
                time_row(
                    work,
                    ours,
                    statistics.median(self.seconds([*check, it], "correct") for it in files),
                    "a stock check",
                )
            verify_nothing_was_cached(service)

    def correct_models(self) -> None:
        """mzn-grader takes no correct model, so its rate is that with the checker that has hidden variables."""
        for name in ["named_objective", "searched_objective"]:
            corner = corners.Corner(f"{name}.mzn")
            course = corners.write_course(self.scratch / name, corner)
            answers = [corners.permutation(corner, 0, number % 2 == 0) for number in range(5_300)]
            with serving(self.program, self.scratch / f"serve-{name}", course=course) as service:
                submit_all([service], answers[:300])
                self.rate_row(
                    f"Solutions to `{name}.mzn`", 5_000 / submit_all([service], answers[300:]).total_seconds, "line"
                )

    def corners(self) -> None:
        corners.print_rows(self.program, list(corners.CORNERS))

    def fleet(self) -> None:
        with running_fleet(self.program, self.scratch) as fleet:
            self.rate("Solutions through RabbitMQ and two workers", fleet.dispatchers, "colour", 65_000)
            self.rate("The same, hidden variables", fleet.dispatchers, "line", 5_000)
            peaks = [f"dispatcher {dispatcher.peak_megabytes():.0f} MB" for dispatcher in fleet.dispatchers]
            peaks += [f"worker {worker.peak_megabytes():.0f} MB" for worker in fleet.workers]
            row("Peak memory under that load", ", ".join(peaks), "", "")

    def postgres(self) -> None:
        def measure(work: str, dispatchers: int) -> None:
            with postgres_database() as ledger, running_fleet(self.program, self.scratch, ledger, dispatchers) as fleet:
                self.rate(work, fleet.dispatchers, "colour", POSTGRES_SOLUTIONS)

        measure("The fleet on PostgreSQL, one dispatcher", dispatchers=1)
        measure("The fleet on PostgreSQL, two dispatchers", dispatchers=2)

    def large_ledger(self) -> None:
        with ExitStack() as stack:
            service = self.serving(stack)
            seconds = submit_all([service], solutions("colour", 65_000)).total_seconds
            row("65,000 solutions through `serve`", f"{seconds:.0f} s, in {service.peak_megabytes():.0f} MB", "", "")
            before = self.rate("Solutions, with those in the ledger", [service], "colour", 30_000)
        multiply_ledger(self.scratch / "serve/ledger.sqlite")
        os.sync()
        with ExitStack() as stack:
            after = self.rate("Solutions, with ten times that ledger", [self.serving(stack)], "colour", 30_000)
        row("Throughput kept", f"{after / before:.0%}", "", "")

    def models(self) -> None:
        def stock(answer: Answer, *checker: Path) -> float:
            return self.seconds([*STOCK, "-a", self.file(answer), *checker], "CORRECT" if checker else "==========")

        checker = COURSE / "climb.mzc.mzn"
        with ExitStack() as stack:
            service = self.serving(stack)

            def ours(improvements: int, proofs: int = 0) -> float:
                return submit_all([service], [model(improvements, proofs)], connections=1).total_seconds

            ours(1)
            quick, at_once = in_turn(7, lambda: ours(1), lambda: stock(model(1), checker))
            time_row("A model that solves at once", quick, at_once, "stock with the checker")
            # Stock MiniZinc compiles the checker for each solution, so its time is linear, and minutes for all.
            many, hundred = in_turn(1, lambda: ours(2000), lambda: stock(model(101), checker))
            scaled = at_once + (hundred - at_once) * 1999 / 100
            time_row("A model with 2,000 solutions", many, scaled, "stock with the checker, scaled from 101")
            proofs = round(5 / (stock(model(1, 10)) / 10))
            slow, bare = in_turn(5, lambda: ours(1, proofs), lambda: stock(model(1, proofs)))
            time_row("A model that takes about 5 s", slow, bare, "bare MiniZinc")

    def grade(self) -> None:
        answers = [(self.file(it), it.is_right) for it in solutions("colour", 8)]
        ours = [
            self.seconds([self.program, "grade", COURSE, "colour/s", file], f"score {right:d}")
            for file, right in answers
        ]
        theirs = [
            self.seconds([sys.executable, peer.__file__, "colour", file], f"{right:d}.0") for file, right in answers
        ]
        time_row(
            "A second `grade`", statistics.median(ours[1:]), statistics.median(theirs[1:]), "mzn-grader, as a command"
        )


def multiply_ledger(path: Path) -> None:
    """Adds nine copies of every submission, with ids from the distant past. They share the contents."""
    with closing(sqlite3.connect(path)) as ledger, ledger:
        for table, key in [("submissions", "id"), ("runs", "submission"), ("case_results", "submission")]:
            names = [column[1] for column in ledger.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join(f"'00' || ? || substr({key}, 4)" if name == key else name for name in names)
            for copy in range(9):
                ledger.execute(f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE {key} >= '01'", [copy])


def main() -> None:
    exit_on_sigterm()
    with tempfile.TemporaryDirectory() as scratch:
        print("| Work | gradefleet | Beside | Ratio |\n|---|---|---|---|")
        bench = Bench(sys.argv[1], Path(scratch))
        for section in sys.argv[2:] or [
            "serve",
            "correct_models",
            "corners",
            "fleet",
            "postgres",
            "models",
            "grade",
            "large_ledger",
        ]:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
