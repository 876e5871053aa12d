"""Starts and stops one of gradefleet's processes, and sends it single requests."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from answers import COURSE

TOKEN = "bench"
COURSE_API = "/v1/courses/bench"
# Slow starts and replies are figures to report, so this only ends a run that hangs.
HANG_SECONDS = 1800
STOP_SECONDS = 60


@dataclass(frozen=True)
class Reply:
    status: int
    text: str

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300


@dataclass(frozen=True)
class Service:
    port: int
    pid: int

    def peak_megabytes(self) -> float:
        return self.memory_bytes("VmHWM") / 1e6

    def memory_bytes(self, field: str) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024

    def request(self, method: str, path: str, body: bytes | None = None, idempotency_key: str | None = None) -> Reply:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        if idempotency_key:
            headers["Idempotency-Key"] = idempotency_key
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=HANG_SECONDS)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.read().decode("utf-8-sig"))

    def get(self, path: str) -> str:
        reply = self.request("GET", path)
        if not reply.is_success:
            raise RuntimeError(f"GET {path} gave {reply}")
        return reply.text


@contextmanager
def running(command: list[str], folder: Path, settings: dict[str, str]) -> Iterator[Service]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    own = {
        "GRADEFLEET_LISTEN": f"127.0.0.1:{port}",
        "GRADEFLEET_ADMIN_TOKEN": TOKEN,
        "GRADEFLEET_DATA_DIR": str(folder),
    }
    log_path = folder.parent / "log"
    with log_path.open("a") as log:
        # The kernel may share the CPU by session, and each sandboxed run has its own. So must a service, as in a pod.
        environment = os.environ | own | settings
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        service = Service(port, process.pid)
        deadline = time.monotonic() + HANG_SECONDS
        while not is_ready(service):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not become ready: {log_path.read_text()[-2000:]}")
            time.sleep(0.1)
        yield service
    finally:
        process.terminate()
        try:
            process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            print(f"{command} was killed, since it still ran {STOP_SECONDS} s after SIGTERM", file=sys.stderr)
            process.kill()
            process.wait()


def serving(
    program: str, folder: Path, database_url: str = "", course: Path = COURSE
) -> AbstractContextManager[Service]:
    """With no URL, the ledger is SQLite in the folder."""
    return running([program, "serve", str(course)], folder, {"GRADEFLEET_DATABASE_URL": database_url})


def is_ready(service: Service) -> bool:
    try:
        return service.request("GET", "/readyz").is_success
    except OSError:
        return False


def verify_nothing_was_cached(service: Service) -> None:
    if 'gradefleet_checks_total{way="cached"} 0' not in service.get("/metrics"):
        raise RuntimeError("a submission came twice")


def exit_on_sigterm() -> None:
    """By default Python would skip its `finally` blocks, and leave the services running or frozen."""
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
