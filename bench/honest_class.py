"""Learners who hand in ordinary work at random times, through a backend and from the IDE."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from answers import model, solutions
from classroom import Client, Work

SUBMISSIONS_PER_SECOND = 10
LEARNERS = 200
IDE_LEARNERS = 20
# The rest are solutions to a checker that stays resident.
SHARE_OF_MODELS = 0.03
SHARE_WITH_HIDDEN_VARIABLES = 0.07
SHARE_FROM_IDE = 0.1
THREADS = 400


@dataclass(frozen=True)
class Request:
    part: str
    # By the monotonic clock. The wait counts from when the request was due, so a client that lags hides nothing.
    due_at: float
    seconds: float
    status: int


class HonestClass:
    def __init__(self, client: Client, seed: int) -> None:
        self.client = client
        self.chance = random.Random(seed)
        self.backend_token = client.new_token()
        self.plain = [Work(answer.part, answer.text) for answer in solutions("colour", 60)]
        self.hidden = [Work(answer.part, answer.text) for answer in solutions("line", 20)]
        self.models = [Work("climb/m", model(improvements).text) for improvements in range(1, 6)]
        # Each of these always hands in the same work, by which its submissions are known afterwards.
        self.work_of_ide_learner = {f"ide-{number}": self.plain[number] for number in range(IDE_LEARNERS)}
        self.ide_tokens = {learner: client.new_token(learner) for learner in self.work_of_ide_learner}

    def warm_up(self) -> None:
        for work in self.plain[:20] + self.hidden[:8] + self.models[:2]:
            self.client.submit(self.backend_token, "first", work, wait=120)

    def run(self, seconds: float) -> list[Request]:
        due_at = time.monotonic()
        ends_at = due_at + seconds
        with ThreadPoolExecutor(THREADS) as pool:
            requests = []
            while (due_at := due_at + self.chance.expovariate(SUBMISSIONS_PER_SECOND)) < ends_at:
                time.sleep(max(0, due_at - time.monotonic()))
                requests.append(pool.submit(self.hand_in, *self.choose(), due_at))
            return [request.result() for request in requests]

    def choose(self) -> tuple[str, Work]:
        shares = [SHARE_FROM_IDE, SHARE_OF_MODELS, SHARE_WITH_HIDDEN_VARIABLES]
        kind = self.chance.choices([None, self.models, self.hidden, self.plain], [*shares, 1 - sum(shares)])[0]
        if kind is None:
            return self.chance.choice(list(self.work_of_ide_learner.items()))
        return f"honest-{self.chance.randrange(LEARNERS)}", self.chance.choice(kind)

    def hand_in(self, learner: str, work: Work, due_at: float) -> Request:
        if learner in self.ide_tokens:
            status = self.client.submit_from_ide(self.ide_tokens[learner], work)
        else:
            status = self.client.submit(self.backend_token, learner, work, wait=120)
        return Request(work.part, due_at, time.monotonic() - due_at, status)


def percentile(requests: list[Request], share: float) -> float:
    waits = sorted(request.seconds for request in requests)
    return waits[min(int(share * len(waits)), len(waits) - 1)]
