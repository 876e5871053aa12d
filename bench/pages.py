"""Measures the gradebook and the pages on a ledger that was filled through the API: pages.py PROGRAM [DATA_DIR].

A DATA_DIR is filled once, and kept for the next run, with the regrade that this one leaves running.
"""

import csv
import io
import json
import random
import statistics
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from answers import Answer
from load import submit_all
from services import TOKEN, Service, running

LEARNERS = 50_000
SUBMISSIONS = 650_000
VIEWS = 5
PAGES = "/courses/bench"
# Nearly all go to one part, which is the worst case for its page.
COURSE = """format = 1
id = "bench"
[[assignment]]
id = "a"
checker = "checker.mzn"
deadline = 2099-01-01T00:00:00Z
sense = "minimize"
objective = "x"
part = [
  { id = "busy", kind = "solution", leaderboard = true, instances = [{}] },
  { id = "quiet", kind = "solution", instances = [{}] },
]
"""
CHECKER = """int: x;
output [if forall(p in [2, 3, 5, 7, 11])(check(x mod p > 0, "\\(x) has " ++ concat(["one " | _ in 1..p]) ++ "in it"))
        then "CORRECT" else "INCORRECT" endif];
"""


def answers() -> list[Answer]:
    values = random.Random(1).choices(range(1, 3000), k=SUBMISSIONS)
    return [
        Answer("a/busy" if number > 9 else "a/quiet", f"x = {x};", all(x % p for p in (2, 3, 5, 7, 11)))
        for number, x in enumerate(values)
    ]


class Visitor:
    def __init__(self, service: Service, token: str) -> None:
        self.base = f"http://127.0.0.1:{service.port}"
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())
        self.opener.addheaders = [("Authorization", f"Bearer {token}")]
        self.fetch("/session", f"token={token}")

    def fetch(self, path: str, body: str | None = None) -> str:
        with self.opener.open(self.base + path, body.encode() if body else None, timeout=120) as reply:
            return str(reply.read().decode("utf-8-sig"))

    def time(self, name: str, path: str, expected: str) -> None:
        times = []
        for _ in range(VIEWS):
            started = time.perf_counter()
            if expected not in self.fetch(path):
                raise RuntimeError(f"{path} does not show {expected}")
            times.append((time.perf_counter() - started) * 1000)
        print(f"| {name} | {statistics.median(times):.0f} ms | {max(times):.0f} ms |", flush=True)


def measure_change_of_rules(admin: Visitor, learner: Visitor, api: str) -> None:
    """Moves the deadline, so that every mark is worked out again, and hands work in meanwhile."""
    changed = COURSE.replace("2099-01-01", "2099-01-02").encode()
    admin.opener.open(urllib.request.Request(f"{admin.base}{api}/files/course.toml?wait=60", changed, method="PUT"))
    times = []
    for _ in range(300):
        started = time.perf_counter()
        learner.fetch(f"{api}/submissions", '{"part": "a/quiet", "content": "x = 1;"}')
        times.append((time.perf_counter() - started) * 1000)
        time.sleep(0.1)
    print(f"| A submission after a change of rules | {statistics.median(times):.0f} ms | {max(times):.0f} ms |")


def measure(service: Service) -> None:
    admin, api = Visitor(service, TOKEN), "/v1/courses/bench"
    token = json.loads(admin.fetch(f"{api}/tokens", '{"role": "learner", "learner": "learner-7"}'))["token"]
    learner = Visitor(service, token)
    latest = json.loads(learner.fetch(f"{api}/submissions?limit=1"))["submissions"][0]["id"]
    print("| Page | Median | Slowest |\n|---|---|---|")
    learner.time("A learner's assignments", PAGES, "busy")
    learner.time("A learner's part, with the leaderboard", f"{PAGES}/parts/a/busy", "Your attempts")
    learner.time("A submission", f"{PAGES}/submissions/{latest}", "CORRECT")
    admin.time("The course", PAGES, f"{SUBMISSIONS - 10:,}")
    admin.time("The class on a part", f"{PAGES}/parts/a/busy", f"learners: {LEARNERS:,}")
    admin.time("Submissions", f"{PAGES}/submissions", "Older")
    admin.time("The same, of a rare part", f"{PAGES}/submissions?part=a/quiet", "learner-0")
    admin.time("The same, of a learner", f"{PAGES}/submissions?part=a/busy&learner=learner-7", latest)
    admin.time("The same, not graded", f"{PAGES}/submissions?part=a/busy&only=failed", "There are none")
    admin.time("People", f"{PAGES}/people", "Roster")
    admin.time("The gradebook's grid", f"{PAGES}/gradebook", "learner-0")
    admin.time("The same, searched", f"{PAGES}/gradebook?search=er-49999", "learner-49999")
    admin.time("The same, of who has not handed in", f"{PAGES}/gradebook?missing=a/busy", "There is no such learner")
    admin.time("One learner", f"{PAGES}/learner?id=learner-7", latest)
    admin.time("The audit log", f"{PAGES}/audit", "publish")
    admin.time("Regrades", f"{PAGES}/regrades", "Start")
    before = service.peak_megabytes()
    admin.time("The gradebook", f"{api}/gradebook.csv", "learner-49999")
    after = service.peak_megabytes()
    if len(list(csv.reader(io.StringIO(admin.fetch(f"{api}/gradebook.csv"))))) != 1 + LEARNERS:
        raise RuntimeError("the gradebook lacks rows")
    measure_change_of_rules(admin, learner, api)
    regrade = json.loads(admin.fetch(f"{api}/regrades", "{}"))["id"]
    admin.time("A regrade of them all, while it runs", f"{PAGES}/regrades/{regrade}", "Graded again")
    print(f"Peak memory: {before:.0f} MB before the gradebook, {after:.0f} MB after it")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        course, data = Path(scratch), Path(sys.argv[2] if len(sys.argv) > 2 else f"{scratch}/data")
        (course / "course.toml").write_text(COURSE)
        (course / "checker.mzn").write_text(CHECKER)
        command, quiet = [sys.argv[1], "serve", str(course)], {"GRADEFLEET_LOG_LEVEL": "warn"}
        if not data.exists():
            with running(command, data, quiet) as service:
                seconds = submit_all([service], answers(), learners=LEARNERS).total_seconds
                print(f"{SUBMISSIONS:,} submissions of {LEARNERS:,} learners were stored in {seconds:.0f} s")
        # A new process, so that no cache of its own helps, and its peak memory is that of the pages.
        with running(command, data, quiet) as service:
            measure(service)


if __name__ == "__main__":
    main()
