"""Measures the server's CPU time for each job while one learner has many models waiting: backlog.py PROGRAM [SECTION...].

BENCH_JOBS sets how many jobs each figure is the mean of.
"""

import json
import os
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from command_line import count_from_environment, read_command_line
from databases import Database, postgres_database
from fleet import running_fleet
from services import COURSE_API, HANG_SECONDS, TOKEN, Service, exit_on_sigterm

JOBS = count_from_environment("BENCH_JOBS", 400)
INSTANCES = 200
FEW_MODELS = 40
MANY_MODELS = 990
MODEL_BYTES = 1000
SENDERS = 32


def publish_wide_course(program: str, dispatcher: Service, folder: Path) -> None:
    instances = ", ".join(["{}"] * INSTANCES)
    folder.mkdir()
    (folder / "any.mzc.mzn").write_text('int: x; output ["CORRECT"];')
    (folder / "course.toml").write_text(
        'format = 1\nid = "bench"\n[[assignment]]\nid = "wide"\nchecker = "any.mzc.mzn"\n'
        f'part = [{{ id = "m", kind = "model", instances = [{instances}] }}]\n'
    )
    url = f"http://127.0.0.1:{dispatcher.port}"
    subprocess.run(
        [program, "course", "publish", str(folder), "--url", url, "--token", TOKEN], capture_output=True, check=True
    )


def hand_in(dispatcher: Service, number: int) -> None:
    model = f"var 0..{number}: x; %".ljust(MODEL_BYTES, "-")
    body = json.dumps({"learner": "flood", "part": "wide/m", "content": model})
    reply = dispatcher.request("POST", f"{COURSE_API}/submissions", body.encode())
    if not reply.is_success:
        raise RuntimeError(f"a model was refused: {reply}")


def jobs_ended(worker: Service) -> int:
    series = [line for line in worker.get("/metrics").splitlines() if line.startswith("gradefleet_worker_jobs_total{")]
    return sum(int(line.split()[-1]) for line in series if 'lane="solve"' in line)


def wait_for_jobs(worker: Service, count: int) -> int:
    """Gives how many have ended meanwhile, which may be a few more."""
    before = jobs_ended(worker)
    deadline = time.monotonic() + HANG_SECONDS
    while (ended := jobs_ended(worker) - before) < count:
        if time.monotonic() > deadline:
            raise RuntimeError(f"only {ended} of {count} jobs ended")
        time.sleep(0.1)
    return ended


def cpu_seconds(pids: list[int]) -> float:
    fields = [Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split() for pid in pids]
    return sum(int(field[11]) + int(field[12]) for field in fields) / os.sysconf("SC_CLK_TCK")


def connection_pids(ledger: Database) -> list[int]:
    query = (
        "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name LIKE '%dispatcher%'"
    )
    return [int(pid) for pid in ledger.run(query).split()]


def cpu_milliseconds_for_each_job(program: str, models: int, on_postgres: bool) -> float:
    """That of the dispatcher, and of its connections' processes in PostgreSQL, with one worker of one slot."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ledger = stack.enter_context(postgres_database()) if on_postgres else None
        fleet = stack.enter_context(running_fleet(program, scratch, ledger, workers=1))
        dispatcher, worker = fleet.dispatchers[0], fleet.workers[0]
        publish_wide_course(program, dispatcher, scratch / "course")
        with ThreadPoolExecutor(SENDERS) as threads:
            list(threads.map(lambda number: hand_in(dispatcher, number), range(models)))
        if ledger:
            # Autovacuum would do it within a minute, in the middle of the measurement.
            ledger.run("ANALYZE")
        wait_for_jobs(worker, 10)
        pids = [dispatcher.pid, *(connection_pids(ledger) if ledger else [])]
        before = cpu_seconds(pids)
        jobs = wait_for_jobs(worker, JOBS)
        return (cpu_seconds(pids) - before) * 1000 / jobs


def main() -> None:
    exit_on_sigterm()
    command_line = read_command_line(["sqlite", "postgres"])
    print("| Figure | Measured |\n|---|---|")
    for section in command_line.sections:
        on_postgres = section == "postgres"
        for models in (FEW_MODELS, MANY_MODELS):
            milliseconds = cpu_milliseconds_for_each_job(command_line.program, models, on_postgres)
            figure = f"{'PostgreSQL' if on_postgres else 'SQLite'}, {models} models waiting: CPU time for each job"
            print(f"| {figure} | {milliseconds:.1f} ms |", flush=True)


if __name__ == "__main__":
    main()
