"""Makes throwaway databases on the PostgreSQL server of scripts/with-services, and runs SQL in them."""

import os
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Database:
    url: str

    @property
    def name(self) -> str:
        return self.url.rsplit("/", 1)[1]

    def run(self, statements: str) -> str:
        """Gives what the statements select, with a line for each row."""
        command = ["psql", "--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "--set=ON_ERROR_STOP=1", self.url]
        return subprocess.run(command, input=statements, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


@contextmanager
def postgres_database() -> Iterator[Database]:
    server = Database(os.environ["GRADEFLEET_TEST_POSTGRES_URL"])
    name = f"bench_{uuid.uuid4().hex}"
    server.run(f"CREATE DATABASE {name}")
    try:
        # Otherwise earlier writes would reach the disk during the measurement.
        server.run("CHECKPOINT")
        yield Database(server.url.removesuffix(server.name) + name)
    finally:
        # Otherwise autovacuum would work on it during the next measurement.
        server.run(f"DROP DATABASE {name} WITH (FORCE)")
