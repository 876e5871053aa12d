"""Measures what one bad neighbour at a time does to a learner's solutions: neighbours.py PROGRAM [SECTION...]."""

import tempfile
import time
from pathlib import Path

from answers import solution
from bad_neighbours import NEIGHBOURS, Neighbour, acting_up
from classroom import Client, Work, make_course, make_rival
from command_line import count_from_environment, read_command_line
from databases import postgres_database
from fleet import publish_course, running_fleet
from services import TOKEN, exit_on_sigterm

SECONDS = count_from_environment("BENCH_SECONDS", 12)
PAUSE_SECONDS = 0.1
LONGEST_WAIT_SECONDS = 40
SETTINGS = {"GRADEFLEET_SLOTS": "2", "GRADEFLEET_WORKER_GRACE": "1s"}


def hand_in(client: Client) -> float:
    """Gives how long the grade took. A solution that got none counts as the longest wait."""
    answer = solution("colour")
    sent = time.monotonic()
    status = client.submit(TOKEN, "ada", Work(answer.part, answer.text), LONGEST_WAIT_SECONDS)
    return time.monotonic() - sent if status == 200 else LONGEST_WAIT_SECONDS


def measure(program: str, neighbour: Neighbour) -> str:
    with tempfile.TemporaryDirectory() as folder, postgres_database() as ledger:
        scratch = Path(folder)
        course = make_course(scratch / "course")
        with running_fleet(program, scratch, ledger, workers=1, course=course, overrides=SETTINGS) as fleet:
            publish_course(program, fleet.dispatchers[0], make_rival(course))
            client = Client(fleet.dispatchers[0])
            for _ in range(20):
                hand_in(client)
            waits = []
            with acting_up(fleet, [neighbour]):
                ends_at = time.monotonic() + SECONDS
                while time.monotonic() < ends_at:
                    waits.append(hand_in(client))
                    time.sleep(PAUSE_SECONDS)
            dispatcher, worker = (part.memory_bytes("VmHWM") >> 20 for part in fleet.dispatchers + fleet.workers)
    return f"{max(waits):.2f} s | {dispatcher} and {worker} MiB"


def main() -> None:
    exit_on_sigterm()
    command_line = read_command_line(NEIGHBOURS)
    print("| Neighbour | Longest wait | Dispatcher and worker |\n|---|---|---|")
    for name in command_line.sections:
        print(f"| {name} | {measure(command_line.program, NEIGHBOURS[name])} |", flush=True)


if __name__ == "__main__":
    main()
