"""Runs an honest class on a fleet with PostgreSQL, without and then beside every bad neighbour: soak.py PROGRAM.

SOAK_SECONDS sets the length of the second run, and SOAK_SEED the class's choices. SOAK_DRAIN_SECONDS limits the wait
for the backlog afterwards. It fails if a promise is broken.
"""

import os
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bad_neighbours import NEIGHBOURS, acting_up
from classroom import RIVAL, Client, Work, make_course, make_rival
from command_line import count_from_environment
from databases import Database, postgres_database
from fleet import Fleet, publish_course, running_fleet
from hiccups import fail_over, receiving_webhook, stall_broker, starve_machine
from honest_class import HonestClass, Request, percentile
from services import exit_on_sigterm, running

SECONDS = count_from_environment("SOAK_SECONDS", 600)
SEED = count_from_environment("SOAK_SEED", 1)
DRAIN_SECONDS = count_from_environment("SOAK_DRAIN_SECONDS", 3600)
CALM_SECONDS = SECONDS / 4
# How long after a hiccup its effects still count as its own.
RECOVERY_SECONDS = 10
MOST_SLOWDOWN = 10
MOST_DISPATCHER_MIB = 400
MOST_MEMORY_GROWTH = 1.2
SETTINGS = {
    "GRADEFLEET_SLOTS": "2",
    "GRADEFLEET_DISPATCHER_WEBHOOK_HOSTS": "127.0.0.1",
    "GRADEFLEET_LOG_LEVEL": "warn",
}


@dataclass
class Soak:
    requests: list[Request] = field(default_factory=list)
    # By the hiccup's name, when it began and when it was over.
    hiccups: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Each second, the MiB of the dispatcher and of the largest worker.
    memory: list[tuple[float, float]] = field(default_factory=list)
    dispatcher_peak_mib: float = 0
    compared: int = 0
    # By the part.
    still_waiting: Counter[str] = field(default_factory=Counter)
    wrong_grades: list[str] = field(default_factory=list)
    missed_webhooks: int = 0
    retries: str = ""

    def outside(self, *hiccups: str) -> list[Request]:
        spans = [span for name, span in self.hiccups.items() if name in hiccups]
        return [
            request
            for request in self.requests
            if not any(request.due_at < end and start < request.due_at + request.seconds for start, end in spans)
        ]

    def solutions(self, part: str = "/s") -> list[Request]:
        """Those that no hiccup touched, since a wait during one is not the neighbours' doing."""
        return [request for request in self.outside(*self.hiccups) if request.part.endswith(part)]


def cause_hiccups(soak: Soak, fleet: Fleet, ledger: Database, seconds: float) -> None:
    schedule: list[tuple[float, str, Callable[[], None]]] = [
        (0.3, "failover", lambda: fail_over(ledger)),
        (0.55, "stall", lambda: stall_broker(fleet)),
        (0.75, "starvation", starve_machine),
    ]
    started = time.monotonic()
    for share, name, cause in schedule:
        time.sleep(max(0, started + share * seconds - time.monotonic()))
        began = time.monotonic()
        cause()
        soak.hiccups[name] = (began, time.monotonic() + RECOVERY_SECONDS)


def watch_memory(soak: Soak, fleet: Fleet, stop: threading.Event) -> None:
    while not stop.wait(1):
        workers = max(worker.memory_bytes("VmRSS") for worker in fleet.workers)
        soak.memory.append((fleet.dispatchers[0].memory_bytes("VmRSS") / 2**20, workers / 2**20))


def wait_until(is_done: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not is_done() and time.monotonic() < deadline:
        time.sleep(2)


def drain(program: str, scratch: Path, fleet: Fleet, ledger: Database) -> None:
    """Three at a time, one learner's 198,000 jobs would take an hour. So another dispatcher lets more of them through."""
    own = {"GRADEFLEET_DATABASE_URL": ledger.url, "GRADEFLEET_DISPATCHER_LEARNER_MODELS_AT_ONCE": "1000"}
    with running([program, "dispatcher"], scratch / f"{fleet.queue_prefix}-drain", fleet.settings | own):
        wait_until(lambda: ledger.run("SELECT EXISTS (SELECT FROM jobs)") == "f", DRAIN_SECONDS)


def essence(grade: dict[str, Any] | None) -> tuple[object, ...]:
    return tuple((grade or {}).get(name) for name in ["verdict", "score", "feedback"])


def find_wrong_grades(
    program: str, course: Path, accepted: dict[str, Work], stored: dict[str, dict[str, Any]]
) -> list[str]:
    distinct = list(set(accepted.values()))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        expected = dict(zip(distinct, pool.map(lambda work: essence(work.local_grade(program, course)), distinct)))
    return [
        f"{work.part} {submission}: {given} and not {expected[work]}"
        for submission, work in accepted.items()
        if (given := essence(stored.get(submission, {}).get("grade"))) != expected[work]
    ]


def run(program: str, scratch: Path, course: Path, is_calm: bool) -> Soak:
    soak = Soak()
    seconds = CALM_SECONDS if is_calm else SECONDS
    with (
        postgres_database() as ledger,
        running_fleet(program, scratch, ledger, course=course, overrides=SETTINGS) as fleet,
        receiving_webhook(fleet, hangs_every=None if is_calm else 50) as webhook,
    ):
        publish_course(program, fleet.dispatchers[0], make_rival(course))
        client = Client(fleet.dispatchers[0])
        honest = HonestClass(client, SEED)
        honest.warm_up()
        with ExitStack() as stack:
            stack.enter_context(fleet.workers_on_half_the_cores())
            from_neighbours = {} if is_calm else stack.enter_context(acting_up(fleet, list(NEIGHBOURS.values())))
            pool = stack.enter_context(ThreadPoolExecutor())
            stop = threading.Event()
            stack.callback(stop.set)
            pool.submit(watch_memory, soak, fleet, stop)
            hiccups = None if is_calm else pool.submit(cause_hiccups, soak, fleet, ledger, seconds)
            soak.requests = honest.run(seconds)
            if hiccups:
                hiccups.result()
        print(f"{len(soak.requests)} honest requests are done. Waiting for the backlog.", file=sys.stderr)
        # Read now, since listing every submission afterwards is no part of the load.
        soak.dispatcher_peak_mib = fleet.dispatchers[0].memory_bytes("VmHWM") / 2**20
        drain(program, scratch, fleet, ledger)
        stored = {submission["id"]: submission for submission in client.all_submissions()}
        graded = sum(fields["status"] != "queued" for fields in stored.values())
        rival = Client(client.dispatcher, f"/v1/courses/{RIVAL}")
        stored |= {submission["id"]: submission for submission in rival.all_submissions()}
        waiting = {submission for submission, fields in stored.items() if fields["status"] == "queued"}
        soak.still_waiting.update(stored[submission]["part"] for submission in waiting)
        wait_until(lambda: len(webhook.delivered) >= graded, 120)
        soak.missed_webhooks = max(0, graded - len(webhook.delivered))
        metrics = fleet.dispatchers[0].get("/metrics").splitlines()
        counts = [line for line in metrics if line.startswith(("gradefleet_job_retries", "gradefleet_refusals"))]
        soak.retries = "\n".join(counts)
    from_ide = {
        submission: honest.work_of_ide_learner[fields["learner"]]
        for submission, fields in stored.items()
        if fields["learner"] in honest.work_of_ide_learner
    }
    accepted = client.accepted | from_neighbours | from_ide
    accepted = {submission: work for submission, work in accepted.items() if submission not in waiting}
    soak.compared = len(accepted)
    soak.wrong_grades = find_wrong_grades(program, course, accepted, stored)
    return soak


def report(calm: Soak, soak: Soak) -> bool:
    """Prints the figures, and gives whether every promise was kept."""
    kept = []

    def promise(subject: str, figure: str, target: str, is_kept: bool) -> None:
        print(f"| {subject} | {figure} | {target} | {'yes' if is_kept else 'NO'} |")
        kept.append(is_kept)

    def waits(part: str, share: float) -> tuple[str, float]:
        beside, alone = percentile(soak.solutions(part), share), percentile(calm.solutions(part), share)
        return f"{beside * 1000:.0f} ms against {alone * 1000:.0f} ms, {beside / alone:.1f}×", beside / alone

    print("| Promise | Figure | Target | Kept |\n|---|---|---|---|")
    wrong = calm.wrong_grades + soak.wrong_grades
    promise("Grades that differ from `grade`'s", f"{len(wrong)} of {calm.compared + soak.compared}", "0", not wrong)
    waiting = calm.still_waiting + soak.still_waiting
    promise("Submissions still waiting at the end", str(dict(waiting) or 0), "0", not waiting)
    judged = calm.requests + soak.outside("failover")
    refused = [request for request in judged if request.status not in (200, 202)]
    promise("Honest requests refused outside the failover", f"{len(refused)} of {len(judged)}", "0", not refused)
    figure, slowdown = waits("/s", 0.99)
    promise("The 99th percentile of a solution's wait", figure, f"{MOST_SLOWDOWN}×", slowdown <= MOST_SLOWDOWN)
    promise("Webhook calls never delivered", str(soak.missed_webhooks), "0", soak.missed_webhooks == 0)
    peak = soak.dispatcher_peak_mib
    promise("The dispatcher's peak", f"{peak:.0f} MiB", f"{MOST_DISPATCHER_MIB} MiB", peak < MOST_DISPATCHER_MIB)
    half = len(soak.memory) // 2
    for column, name in enumerate(["The dispatcher's", "A worker's"]):
        first, second = (max(row[column] for row in rows) for rows in (soak.memory[:half], soak.memory[half:]))
        figure = f"{first:.0f} MiB, then {second:.0f} MiB"
        promise(f"{name} peak in each half", figure, f"{MOST_MEMORY_GROWTH}×", second <= MOST_MEMORY_GROWTH * first)
    print(f"\nThe median wait: {waits('/s', 0.5)[0]}.")
    print(f"The 99th percentile with a resident checker alone: {waits('colour/s', 0.99)[0]}.")
    every_solution = [request for request in soak.requests if request.part.endswith("/s")]
    print(f"The 99th percentile with the hiccups counted: {percentile(every_solution, 0.99) * 1000:.0f} ms.")
    print(soak.retries, *wrong[:10], *refused[:10], sep="\n")
    return all(kept)


def main() -> None:
    exit_on_sigterm()
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    program = os.path.abspath(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        course = make_course(Path(scratch) / "course")
        calm = run(program, Path(scratch), course, is_calm=True)
        soak = run(program, Path(scratch), course, is_calm=False)
    sys.exit(0 if report(calm, soak) else 1)


if __name__ == "__main__":
    main()
