"""Starts dispatchers and workers on the RabbitMQ and S3 of scripts/with-services, and publishes the course."""

import os
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from answers import COURSE
from databases import Database
from services import TOKEN, Service, running


@dataclass(frozen=True)
class Fleet:
    dispatchers: list[Service]
    workers: list[Service]
    queue_prefix: str
    # What every member is started with, but for the ledger's URL.
    settings: dict[str, str]

    @contextmanager
    def workers_on_half_the_cores(self) -> Iterator[None]:
        """A real fleet's dispatcher and ledger do not wait for a core behind the workers' runs."""
        cores = sorted(os.sched_getaffinity(0))
        self.move_workers_to(cores[len(cores) // 2 :])
        try:
            yield
        finally:
            self.move_workers_to(cores)

    def move_workers_to(self, cores: list[int]) -> None:
        for worker in self.workers:
            command = ["taskset", "--all-tasks", "--cpu-list", "--pid", ",".join(map(str, cores)), str(worker.pid)]
            subprocess.run(command, capture_output=True, check=True)


def application_name(dispatcher_number: int) -> str:
    """The name under which PostgreSQL lists that dispatcher's connections."""
    return f"dispatcher-{dispatcher_number}"


@contextmanager
def running_fleet(
    program: str,
    scratch: Path,
    ledger: Database | None = None,
    dispatchers: int = 1,
    workers: int = 2,
    course: Path = COURSE,
    overrides: dict[str, str] | None = None,
) -> Iterator[Fleet]:
    """Each fleet has its own queues, bucket and folder. With no `ledger`, it uses SQLite in that folder."""
    name = f"bench-{uuid.uuid4().hex}"
    settings = {
        "GRADEFLEET_AMQP_URL": os.environ["GRADEFLEET_TEST_AMQP_URL"],
        "GRADEFLEET_AMQP_PREFIX": name,
        "GRADEFLEET_S3_ENDPOINT": os.environ["GRADEFLEET_TEST_S3_ENDPOINT"],
        "GRADEFLEET_S3_BUCKET": name,
        "AWS_ACCESS_KEY_ID": os.environ["GRADEFLEET_TEST_S3_ACCESS_KEY"],
        "AWS_SECRET_ACCESS_KEY": os.environ["GRADEFLEET_TEST_S3_SECRET_KEY"],
        "GRADEFLEET_SLOTS": "1",
    } | (overrides or {})
    with ExitStack() as stack:

        def start(role: str, database_url: str = "") -> Service:
            own = {"GRADEFLEET_DATABASE_URL": database_url}
            return stack.enter_context(running([program, role], scratch / name, settings | own))

        def start_dispatcher(number: int) -> Service:
            return start("dispatcher", f"{ledger.url}?application_name={application_name(number)}" if ledger else "")

        fleet = Fleet(
            dispatchers=[start_dispatcher(number) for number in range(dispatchers)],
            workers=[start("worker") for _ in range(workers)],
            queue_prefix=name,
            settings=settings,
        )
        publish_course(program, fleet.dispatchers[0], course)
        yield fleet


def publish_course(program: str, dispatcher: Service, course: Path = COURSE) -> None:
    url = f"http://127.0.0.1:{dispatcher.port}"
    command = [program, "course", "publish", str(course), "--url", url, "--token", TOKEN]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0 or "current" not in done.stdout:
        raise RuntimeError(f"the course was not published: {done.stdout}{done.stderr}")
