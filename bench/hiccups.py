"""Trouble with the services around a fleet: a failover, a stalled broker, a starved machine and a slow webhook."""

import itertools
import json
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlparse

from databases import Database
from fleet import Fleet
from services import COURSE_API

READ_ONLY_SECONDS = 4
STALL_MILLISECONDS = 1000
BUSY_PROCESSES_PER_CORE = 20
STARVATION_SECONDS = 20
HANG_SECONDS = 20


def fail_over(ledger: Database) -> None:
    """New sessions can only read for a while, as on a demoted primary. Nothing ends those sessions afterwards."""
    server = Database(os.environ["GRADEFLEET_TEST_POSTGRES_URL"])
    server.run(
        f"""ALTER DATABASE {ledger.name} SET default_transaction_read_only = on;
            SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{ledger.name}';
            SELECT pg_sleep({READ_ONLY_SECONDS});
            ALTER DATABASE {ledger.name} RESET default_transaction_read_only;"""
    )


def stall_broker(fleet: Fleet) -> None:
    """Suspends the leaders of the fleet's queues, during which RabbitMQ reports that they are empty."""
    folder = os.environ.get("GRADEFLEET_TEST_RABBITMQ_BIN", "/usr/lib/rabbitmq/bin")
    environment = os.environ | {
        "PATH": f"{folder}:{os.environ['PATH']}",
        "HOME": f"{os.environ['GRADEFLEET_TEST_SERVERS']}/rabbitmq",
        "ERL_EPMD_PORT": str((urlparse(os.environ["GRADEFLEET_TEST_AMQP_URL"]).port or 0) + 1),
        "RABBITMQ_CTL_ERL_ARGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
    }
    leaders = ", ".join(f"'%2F_{fleet.queue_prefix}.{queue}'" for queue in ["check", "solve", "results"])
    expression = f"""[sys:suspend(Leader) || Leader <- [{leaders}]], timer:sleep({STALL_MILLISECONDS}),
        [sys:resume(Leader) || Leader <- [{leaders}]]."""
    command = [f"{folder}/rabbitmqctl", "-n", "test@localhost", "eval", expression]
    subprocess.run(command, env=environment, capture_output=True, check=True, timeout=300)


def starve_machine() -> None:
    busy = ["timeout", str(STARVATION_SECONDS), "sh", "-c", "while :; do :; done"]
    for process in [subprocess.Popen(busy) for _ in range(BUSY_PROCESSES_PER_CORE * (os.cpu_count() or 1))]:
        process.wait()


@dataclass
class Webhook:
    # The ids of the calls that it has answered.
    delivered: set[str] = field(default_factory=set)


@contextmanager
def receiving_webhook(fleet: Fleet, hangs_every: int | None) -> Iterator[Webhook]:
    webhook = Webhook()
    calls = itertools.count(1)

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            if hangs_every and next(calls) % hangs_every == 0:
                time.sleep(HANG_SECONDS)
                return
            webhook.delivered.add(self.headers["webhook-id"])
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 1024

    with Server(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        request = json.dumps({"url": f"http://127.0.0.1:{server.server_port}/"}).encode()
        reply = fleet.dispatchers[0].request("POST", f"{COURSE_API}/webhooks", request)
        if not reply.is_success:
            raise RuntimeError(f"the webhook was refused: {reply}")
        try:
            yield webhook
        finally:
            server.shutdown()
