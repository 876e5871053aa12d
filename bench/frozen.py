"""Freezes one of two dispatchers on PostgreSQL, and measures what that does to submissions on the other."""

import os
import random
import signal
import time
from dataclasses import dataclass, field
from pathlib import Path

from answers import solutions
from databases import Database, postgres_database
from fleet import application_name, running_fleet
from load import submit_all
from services import Service
from steady_load import Post, steady_load, verify_grades

TRIES_TO_CATCH_A_TRANSACTION = 30
# It covers what the frozen dispatcher does with its backlog.
SECONDS_AFTER_THAW = 1.0


@dataclass
class FreezeResults:
    freezes_in_transaction: int = 0
    posts_to_frozen: list[Post] = field(default_factory=list)
    posts_to_other: list[Post] = field(default_factory=list)


def is_in_transaction(ledger: Database, application: str) -> bool:
    answer = ledger.run(
        f"""SELECT bool_or(xact_start IS NOT NULL) FROM pg_stat_activity
            WHERE datname = current_database() AND application_name LIKE '%{application}'"""
    )
    if not answer:
        raise RuntimeError(f"PostgreSQL lists no connection of {application}")
    return answer == "t"


def freeze(dispatcher: Service, ledger: Database, application: str, seconds: float, chance: random.Random) -> bool:
    """Freezes the dispatcher for that long, inside a transaction if it can. Gives whether it was inside one."""
    try:
        # A transaction is over sooner than psql can report it, so the signal comes first and the question after it.
        for tries_left in reversed(range(TRIES_TO_CATCH_A_TRANSACTION)):
            os.kill(dispatcher.pid, signal.SIGSTOP)
            was_caught = is_in_transaction(ledger, application)
            if was_caught or tries_left == 0:
                break
            os.kill(dispatcher.pid, signal.SIGCONT)
            time.sleep(chance.uniform(0, 0.05))
        time.sleep(seconds)
        return was_caught
    finally:
        os.kill(dispatcher.pid, signal.SIGCONT)


def measure_freezes(program: str, scratch: Path, freezes: int) -> FreezeResults:
    results = FreezeResults()
    with postgres_database() as ledger, running_fleet(program, scratch, ledger, dispatchers=2, workers=1) as fleet:
        submit_all(fleet.dispatchers, solutions("colour", 20), connections=4)
        for number in range(freezes):
            # A seed for each freeze, so that every run gets the same schedule however many tries one takes.
            chance = random.Random(number)
            # They take turns, in case the one that started first has duties of its own.
            frozen_number = number % 2
            frozen = fleet.dispatchers[frozen_number]
            other = fleet.dispatchers[1 - frozen_number]
            # The load ends with each freeze, so that no POST is blamed on the wrong one.
            with (
                steady_load(frozen, chance, with_large=True) as posts_to_frozen,
                steady_load(other, chance, with_large=True) as posts_to_other,
            ):
                time.sleep(chance.uniform(0, 2))
                seconds = chance.uniform(3, 6)
                if freeze(frozen, ledger, application_name(frozen_number), seconds, chance):
                    results.freezes_in_transaction += 1
                time.sleep(SECONDS_AFTER_THAW)
            verify_grades(other, posts_to_frozen + posts_to_other)
            results.posts_to_frozen += posts_to_frozen
            results.posts_to_other += posts_to_other
    return results
