"""Submits answers as fast as they are graded, and times that."""

import asyncio
import json
import statistics
import time
from dataclasses import dataclass

from answers import Answer, solutions
from services import COURSE_API, TOKEN, Service

CONNECTIONS = 256
LEARNERS = 10_000
WARM_UP_SOLUTIONS = 300


@dataclass(frozen=True)
class Timings:
    total_seconds: float
    seconds_for_each: list[float]


def submit_all(
    services: list[Service], answers: list[Answer], connections: int = CONNECTIONS, learners: int = LEARNERS
) -> Timings:
    """Waits for every grade and verifies it. The connections are split evenly over the services."""
    pending = enumerate(answers)
    times = []
    head = f"POST {COURSE_API}/submissions?wait=120 HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer {TOKEN}"

    # It speaks HTTP itself, since a library would take much of the CPU time that is being measured.
    async def client(service: Service) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
        for number, answer in pending:
            learner = f"learner-{number * 7919 % learners}"
            body = json.dumps({"learner": learner, "part": answer.part, "content": answer.text})
            sent = time.perf_counter()
            writer.write(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
            length = (await reader.readuntil(b"\r\n\r\n")).split(b"content-length: ")[1].split(b"\r")[0]
            reply = json.loads(await reader.readexactly(int(length)))
            times.append(time.perf_counter() - sent)
            answer.verify(reply)
        writer.close()

    async def clients() -> None:
        await asyncio.gather(*(client(services[number % len(services)]) for number in range(connections)))

    started = time.perf_counter()
    asyncio.run(clients())
    return Timings(time.perf_counter() - started, times)


def solutions_per_second(services: list[Service], assignment: str, count: int) -> float:
    submit_all(services, solutions(assignment, WARM_UP_SOLUTIONS))
    return count / submit_all(services, solutions(assignment, count)).total_seconds


def median_seconds(service: Service, answers: list[Answer]) -> float:
    """Sends one answer at a time, and gives the median time from request to grade."""
    return statistics.median(submit_all([service], answers, connections=1).seconds_for_each)
