"""Submits at a steady pace without waiting for grades, and records how long each POST takes."""

import json
import random
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPException

from answers import Answer, solution
from services import COURSE_API, Reply, Service

# So few that they meet in the ledger, and enough that none passes the limit of 1,000 submissions a minute.
LEARNERS = 20
SENDERS = 4
MEAN_PAUSE_SECONDS = 0.05
MEAN_LARGE_PAUSE_SECONDS = 2.0
LARGE_BYTES = 8 << 20


@dataclass(frozen=True)
class Submission:
    learner: str
    answer: Answer
    idempotency_key: str
    is_large: bool

    def body(self) -> bytes:
        content = pad_to_limit(self.answer.text, self.idempotency_key) if self.is_large else self.answer.text
        return json.dumps({"learner": self.learner, "part": self.answer.part, "content": content}).encode()


@dataclass(frozen=True)
class Post:
    submission: Submission
    seconds: float
    # None if the connection failed.
    reply: Reply | None


def pad_to_limit(text: str, seed: str) -> str:
    """The comment is random, since PostgreSQL would compress a repetitive one to almost nothing."""
    comment = random.Random(seed).randbytes(LARGE_BYTES // 2).hex()
    return f"% {comment}"[: LARGE_BYTES - len(text) - 1] + f"\n{text}"


def post(service: Service, submission: Submission, wait_seconds: int) -> Post:
    path = f"{COURSE_API}/submissions?wait={wait_seconds}"
    body = submission.body()
    started = time.perf_counter()
    try:
        reply = service.request("POST", path, body, submission.idempotency_key)
    except (OSError, HTTPException):
        reply = None
    return Post(submission, time.perf_counter() - started, reply)


@contextmanager
def steady_load(service: Service, seeds: random.Random, with_large: bool = False) -> Iterator[list[Post]]:
    """The list is complete once the block has ended, which waits for the POSTs that are under way."""
    posts: list[Post] = []
    stop = threading.Event()

    def send(chance: random.Random, is_large: bool) -> None:
        mean_pause = MEAN_LARGE_PAUSE_SECONDS if is_large else MEAN_PAUSE_SECONDS
        while True:
            learner = f"live-{chance.randrange(LEARNERS)}"
            submission = Submission(learner, solution("colour"), uuid.uuid4().hex, is_large)
            posts.append(post(service, submission, wait_seconds=0))
            if stop.wait(chance.uniform(0, 2 * mean_pause)):
                return

    with ThreadPoolExecutor(SENDERS + 1) as threads:
        try:
            senders = [threads.submit(send, random.Random(seeds.random()), is_large=False) for _ in range(SENDERS)]
            if with_large:
                senders.append(threads.submit(send, random.Random(seeds.random()), is_large=True))
            yield posts
        finally:
            stop.set()
    for sender in senders:
        sender.result()


def verify_grades(service: Service, posts: list[Post]) -> None:
    """Waits for every grade. What was refused is sent again with its key, as a client would."""
    for sent in posts:
        reply = sent.reply
        if reply is None or not reply.is_success:
            reply = post(service, sent.submission, wait_seconds=0).reply
        if reply is None or not reply.is_success:
            raise RuntimeError(f"a submission was refused again, after the load had ended: {reply}")
        graded = service.get(f"{COURSE_API}/submissions/{json.loads(reply.text)['id']}?wait=120")
        sent.submission.answer.verify(json.loads(graded))


def describe_longest(posts: list[Post]) -> str:
    return f"{max(sent.seconds for sent in posts):.2f} s, of {len(posts):,} sent"


def describe_failures(posts: list[Post]) -> str:
    failures = Counter(
        str(sent.reply.status) if sent.reply else "no reply"
        for sent in posts
        if sent.reply is None or not sent.reply.is_success
    )
    return ", ".join(f"{count:,} × {status}" for status, count in sorted(failures.items())) or "none"
