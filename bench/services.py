"""Starts gradefleet's services, and puts load on them."""

import asyncio
import json
import os
import socket
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

TOKEN = "bench"
CONNECTIONS = 256
LEARNERS = 10_000


@dataclass(frozen=True)
class Answer:
    part: str
    text: str
    is_right: bool


@dataclass(frozen=True)
class Service:
    port: int
    pid: int

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6

    def get(self, path: str) -> str:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.port}{path}", timeout=10) as reply:
            return str(reply.read().decode())


@contextmanager
def running(command: list[str], folder: Path, settings: dict[str, str]) -> Iterator[Service]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    own = {
        "GRADEFLEET_LISTEN": f"127.0.0.1:{port}",
        "GRADEFLEET_ADMIN_TOKEN": TOKEN,
        "GRADEFLEET_DATA_DIR": str(folder),
    }
    with (folder.parent / "log").open("a") as log:
        process = subprocess.Popen(command, env=os.environ | own | settings, stdout=log, stderr=log)
    try:
        service = Service(port, process.pid)
        while not is_ready(service):
            if process.poll() is not None:
                raise RuntimeError(f"{command} ended: {(folder.parent / 'log').read_text()[-2000:]}")
            time.sleep(0.1)
        yield service
    finally:
        process.terminate()
        process.wait()


def is_ready(service: Service) -> bool:
    try:
        return bool(service.get("/readyz"))
    except OSError:
        return False


def submit_all(
    service: Service, answers: list[Answer], connections: int = CONNECTIONS, learners: int = LEARNERS
) -> tuple[float, list[float]]:
    """Waits for every grade and verifies it. Gives the seconds for all, and for each."""
    pending, times = enumerate(answers), []

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
        for number, answer in pending:
            learner = f"learner-{number * 7919 % learners}"
            body = json.dumps({"learner": learner, "part": answer.part, "content": answer.text})
            head = (
                f"POST /v1/courses/bench/submissions?wait=120 HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer {TOKEN}"
            )
            sent = time.perf_counter()
            writer.write(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
            length = (await reader.readuntil(b"\r\n\r\n")).split(b"content-length: ")[1].split(b"\r")[0]
            reply = json.loads(await reader.readexactly(int(length)))
            times.append(time.perf_counter() - sent)
            grade = reply.get("grade") or {}
            if (grade.get("verdict"), grade.get("score")) != (("correct", 1) if answer.is_right else ("incorrect", 0)):
                raise RuntimeError(f"wrong grade for {answer}: {reply}")
        writer.close()

    async def clients() -> None:
        await asyncio.gather(*(client() for _ in range(connections)))

    started = time.perf_counter()
    asyncio.run(clients())
    return time.perf_counter() - started, times
