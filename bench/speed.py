"""Measures gradefleet beside mzn-grader and stock MiniZinc, and prints a table: speed.py PROGRAM [SECTION...]."""

import itertools
import multiprocessing
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import peer
from services import TOKEN, Answer, Service, running, submit_all

COURSE = Path(__file__).resolve().parent / "course"
STOCK = ["minizinc", "--solver", "gecode", "-G", "std"]
NODES = 30
RANDOM = random.Random(1)
SERIAL = itertools.count()


def solution(assignment: str) -> Answer:
    """Half are wrong. There are so many that none comes twice, which `serve` confirms from the metrics."""
    is_right = RANDOM.random() < 0.5
    if assignment == "colour":
        values = [1 + step % 9 for step in itertools.accumulate(RANDOM.choices(range(1, 9), k=NODES))]
        values[7] = values[7] if is_right else values[6]
    else:
        values = RANDOM.sample(range(2, NODES + 1), NODES - 1)
        values.insert(RANDOM.randrange(1, NODES) if is_right else 0, 1)
    return Answer(f"{assignment}/s", f"x = {values};\n----------\n", is_right)


def solutions(assignment: str, count: int) -> list[Answer]:
    return [solution(assignment) for _ in range(count)]


def model(improvements: int, proofs: int = 0) -> Answer:
    """After those solutions it proves, that many times, that ten pigeons do not fit nine holes."""
    holes = 9 if proofs else 0
    text = f"""% {next(SERIAL)}
        array[1..2] of var 0..9999: x; array[0..{holes}] of var 1..{holes + 1}: hole;
        constraint x[2] = x[1] + 1 /\\ x[1] in 1..{improvements + proofs};
        constraint forall(a, b in 0..{holes} where a < b)(hole[a] != hole[b]);
        constraint x[1] > {improvements} -> forall(h in hole)(h <= {holes});
        solve :: int_search([x[1]] ++ array1d(hole), input_order, indomain_min) maximize x[1];"""
    return Answer("climb/m", text, True)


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

    def rate(self, work: str, service: Service, assignment: str, count: int) -> float:
        submit_all(service, solutions(assignment, 300))
        ours, theirs = count / submit_all(service, solutions(assignment, count))[0], self.peer_rates[assignment]
        row(work, f"{ours:,.0f} a second", f"mzn-grader: {theirs:.1f} a second", f"{ours / theirs:.0f}×")
        return ours

    def serving(self, stack: ExitStack) -> Service:
        return stack.enter_context(running([self.program, "serve", str(COURSE)], self.scratch / "serve", {}))

    def serve(self) -> None:
        with ExitStack() as stack:
            service = self.serving(stack)
            self.rate("Solutions through `serve`", service, "colour", 10_000)
            self.rate("The same, hidden variables", service, "line", 1_000)
            for work, assignment, count in [
                ("One solution, warm", "colour", 500),
                ("The same, hidden variables", "line", 11),
            ]:
                ours = statistics.median(submit_all(service, solutions(assignment, count), 1)[1])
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
            if 'gradefleet_checks_total{way="cached"} 0' not in service.get("/metrics"):
                raise RuntimeError("a submission came twice")

    def fleet(self) -> None:
        names = {"GRADEFLEET_AMQP_URL": "AMQP_URL", "GRADEFLEET_S3_ENDPOINT": "S3_ENDPOINT"}
        names |= {"AWS_ACCESS_KEY_ID": "S3_ACCESS_KEY", "AWS_SECRET_ACCESS_KEY": "S3_SECRET_KEY"}
        settings = {name: os.environ[f"GRADEFLEET_TEST_{source}"] for name, source in names.items()} | {
            "GRADEFLEET_SLOTS": "1"
        }
        with ExitStack() as stack:
            roles = ["dispatcher", "worker", "worker"]
            services = [
                stack.enter_context(running([self.program, it], self.scratch / "fleet", settings)) for it in roles
            ]
            url = f"http://127.0.0.1:{services[0].port}"
            self.seconds([self.program, "course", "publish", COURSE, "--url", url, "--token", TOKEN], "current")
            self.rate("Solutions through RabbitMQ and two workers", services[0], "colour", 65_000)
            self.rate("The same, hidden variables", services[0], "line", 1_000)
            peaks = ", ".join(f"{role} {it.peak_megabytes():.0f} MB" for role, it in zip(roles, services, strict=True))
            row("Peak memory under that load", peaks, "", "")

    def deadline(self) -> None:
        with ExitStack() as stack:
            service = self.serving(stack)
            seconds = submit_all(service, solutions("colour", 65_000))[0]
            row("65,000 solutions through `serve`", f"{seconds:.0f} s, in {service.peak_megabytes():.0f} MB", "", "")
            before = self.rate("Solutions, with those in the ledger", service, "colour", 30_000)
        multiply_ledger(self.scratch / "serve/ledger.sqlite")
        os.sync()
        with ExitStack() as stack:
            after = self.rate("Solutions, with ten times that ledger", self.serving(stack), "colour", 30_000)
        row("Throughput kept", f"{after / before:.0%}", "", "")

    def models(self) -> None:
        def stock(answer: Answer, *checker: Path) -> float:
            return self.seconds([*STOCK, "-a", self.file(answer), *checker], "CORRECT" if checker else "==========")

        checker = COURSE / "climb.mzc.mzn"
        with ExitStack() as stack:
            service = self.serving(stack)

            def ours(improvements: int, proofs: int = 0) -> float:
                return submit_all(service, [model(improvements, proofs)], 1)[0]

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
    """Adds nine copies of every submission, with ids from the distant past."""
    with closing(sqlite3.connect(path)) as ledger, ledger:
        for table, key in [("submissions", "id"), ("contents", "submission"), ("runs", "submission")]:
            names = [column[1] for column in ledger.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join(f"'00' || ? || substr({key}, 4)" if name == key else name for name in names)
            for copy in range(9):
                ledger.execute(f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE {key} >= '01'", [copy])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print("| Work | gradefleet | Beside | Ratio |\n|---|---|---|---|")
        bench = Bench(sys.argv[1], Path(scratch))
        for section in sys.argv[2:] or ["serve", "fleet", "models", "grade", "deadline"]:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
