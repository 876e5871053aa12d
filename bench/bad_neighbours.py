"""Clients that each take all that the documented limits allow. Each function is one of them."""

import json
import os
import resource
import signal
import socket
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing import Event, Pipe, Process
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event as StopSignal
from pathlib import Path

from answers import model
from classroom import RIVAL, Client, Work
from fleet import Fleet
from services import COURSE_API, TOKEN

LARGEST = Work("colour/s", "x = [1];\n%" + "-" * ((8 << 20) - 100))
# It finds its solution at once, and then runs until its limit.
ENDLESS_MODEL = Work("brief/m", model(1, proofs=200).text)


@dataclass
class Scene:
    fleet: Fleet
    client: Client
    stop: StopSignal
    # By learner, made before the load starts.
    tokens: dict[str, str] = field(default_factory=dict)

    def rounds(self, pause_seconds: float) -> Iterator[None]:
        yield
        while not self.stop.wait(pause_seconds):
            yield

    def submit(self, learner: str, work: Work, wait: int = 0, content: str | None = None) -> int:
        return self.client.submit(self.tokens[learner], learner, work, wait, content)

    def connect(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.client.dispatcher.port), timeout=20)

    def stall_uploads(self, count: int, length: int, sent: int) -> None:
        """Keeps that many uploads with no token unfinished, and starts them anew twice a minute."""
        start = f"POST {COURSE_API}/mooc HTTP/1.1\r\nHost: soak\r\nContent-Length: {length}\r\n\r\n".encode()
        start += b" " * sent
        while not self.stop.is_set():
            with ExitStack() as uploads:
                for _ in range(count):
                    with suppress(OSError):
                        uploads.enter_context(self.connect()).sendall(start)
                self.stop.wait(30)


def bursts_of_the_largest(scene: Scene) -> None:
    """100 at once from a backend and 150 from a learner, every two minutes."""
    content = LARGEST.copy()
    senders = [("backend", "class")] * 100 + [("burst", "burst")] * 150
    bodies = {
        learner: json.dumps({"learner": learner, "part": LARGEST.part, "content": content}).encode()
        for _, learner in set(senders)
    }
    for _ in scene.rounds(120):
        with ThreadPoolExecutor(len(senders)) as pool:
            for holder, learner in senders:
                pool.submit(scene.client.submit_body, scene.tokens[holder], LARGEST, bodies[learner])


def slow_uploads(scene: Scene) -> None:
    scene.stall_uploads(900, length=1_000_000, sent=999_999)


def stalled_uploads(scene: Scene) -> None:
    scene.stall_uploads(8, length=20 << 20, sent=2 << 20)


def millions_of_keys(scene: Scene) -> None:
    parts = ",".join(f'"{number:x}":{{}}' for number in range(2_000_000))
    body = f'{{"assignmentKey": "colour", "parts": {{{parts}}}, "secret": ""}}'.encode()
    for _ in scene.rounds(5):
        scene.client.post("/mooc", body, {})


def idle_connections(scene: Scene) -> None:
    while not scene.stop.is_set():
        with ExitStack() as connections:
            for _ in range(1100):
                with suppress(OSError):
                    connections.enter_context(scene.connect())
            scene.stop.wait(60)


def storing_without_end(scene: Scene) -> None:
    for _ in scene.rounds(1):
        scene.submit("hoarder", LARGEST)


def slow_checks(scene: Scene) -> None:
    """16 files of 46 kB for a quadratic checker, and 16 more once they are graded."""
    work = Work("pairs/s", f"x = [1{',1' * 23_000}];")
    for _ in scene.rounds(5):
        waiting = scene.client.dispatcher.request("GET", f"{COURSE_API}/submissions?learner=slow&status=queued")
        if waiting.is_success and not json.loads(waiting.text)["submissions"]:
            for _ in range(16):
                scene.submit("slow", work)


def huge_solutions(scene: Scene) -> None:
    work = Work("colour/s", f"x = [1{',1' * 4_000_000}];")
    for _ in scene.rounds(10):
        scene.submit("huge", work, wait=120)


def many_models(scene: Scene) -> None:
    for _ in range(300):
        scene.submit("many", ENDLESS_MODEL)


def many_wide_models(scene: Scene) -> None:
    """They are all the same, so that their 198,000 jobs cost the dispatcher more than the workers."""
    work = Work("brief/wide", model(1).text)
    content = work.copy()
    for _ in range(990):
        scene.submit("wide", work, content=content)


def another_courses_flood(scene: Scene) -> None:
    """200 learners of a second course each hand in a slow model, and then five solutions a minute."""
    rival = Client(scene.client.dispatcher, f"/v1/courses/{RIVAL}", scene.client.accepted)
    learners = [f"rival-{number}" for number in range(200)]
    for learner in learners:
        rival.submit(TOKEN, learner, ENDLESS_MODEL)
    for _ in scene.rounds(60):
        for learner in learners * 5:
            rival.submit(TOKEN, learner, Work("colour/s", "x = [1];"))


def last_tries(scene: Scene) -> None:
    """Has a model's runs killed three times, so that it gets its last try, once a minute."""
    for _ in scene.rounds(60):
        # Each has its own name, so that an earlier one that is still waiting for its last try is left alone.
        name = f"doomed_{uuid.uuid4().hex}"
        scene.submit("doomed", Work(ENDLESS_MODEL.part, f"int: {name} = 0;\n{ENDLESS_MODEL.text}"))
        killed: set[int] = set()
        while len(killed) < 3 and not scene.stop.wait(0.1):
            for pid in set(runs_that_declare(name, scene.fleet)) - killed:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
                    killed.add(pid)


def children(pid: int) -> Iterator[int]:
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            yield from map(int, (thread / "children").read_text().split())


def runs_that_declare(name: str, fleet: Fleet) -> Iterator[int]:
    """A worker's children are supervisors, and theirs are MiniZinc."""
    for run in (run for worker in fleet.workers for child in children(worker.pid) for run in children(child)):
        with suppress(OSError):
            if any(name in file.read_text() for file in Path(f"/proc/{run}/cwd").rglob("*.mzn")):
                yield run


Neighbour = Callable[[Scene], None]
NEIGHBOURS: dict[str, Neighbour] = {
    neighbour.__name__: neighbour
    for neighbour in [
        bursts_of_the_largest,
        slow_uploads,
        stalled_uploads,
        millions_of_keys,
        idle_connections,
        storing_without_end,
        slow_checks,
        huge_solutions,
        many_models,
        many_wide_models,
        another_courses_flood,
        last_tries,
    ]
}
LEARNERS = ["burst", "hoarder", "slow", "huge", "many", "wide", "doomed"]


def act(scene: Scene, neighbours: list[Neighbour], results: Connection) -> None:
    # Real clients have machines of their own, so these should take as little as they can from the fleet's.
    os.nice(19)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536), most_files))
    with ThreadPoolExecutor(len(neighbours)) as pool:
        for acting in [pool.submit(neighbour, scene) for neighbour in neighbours]:
            acting.result()
    results.send(scene.client.accepted)


@contextmanager
def acting_up(fleet: Fleet, neighbours: list[Neighbour]) -> Iterator[dict[str, Work]]:
    """Runs them in a process of their own. At the end, the dictionary has all that was accepted from them."""
    client = Client(fleet.dispatchers[0])
    tokens = {learner: client.new_token(learner) for learner in LEARNERS} | {"backend": client.new_token()}
    scene = Scene(fleet, client, Event(), tokens)
    receiver, sender = Pipe(duplex=False)
    process = Process(target=act, args=(scene, neighbours, sender), daemon=True)
    process.start()
    sender.close()
    try:
        yield client.accepted
        scene.stop.set()
        client.accepted.update(receiver.recv())
    finally:
        process.kill()
        process.join()
