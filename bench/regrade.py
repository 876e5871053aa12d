"""Starts `serve` on a large ledger, and measures its gradebook and the start of a regrade."""

import json
import random
import time
from dataclasses import dataclass

from answers import solutions
from large_ledger import LargeLedger
from load import submit_all
from services import COURSE_API, Reply, serving
from steady_load import Post, steady_load, verify_grades


@dataclass(frozen=True)
class RegradeResults:
    gradebook_seconds: float
    regrade_seconds: float
    regrade_reply: Reply
    live_posts: list[Post]

    def describe_regrade(self) -> str:
        """The count shows whether the reply came before all were selected, which would flatter the live POSTs."""
        if not self.regrade_reply.is_success:
            return f"{self.regrade_seconds:.1f} s, refused with {self.regrade_reply.status}"
        return f"{self.regrade_seconds:.1f} s, {json.loads(self.regrade_reply.text)['total']:,} selected"


def measure_regrade(program: str, ledger: LargeLedger) -> RegradeResults:
    with serving(program, ledger.folder, ledger.database_url) as service:
        started = time.perf_counter()
        gradebook = service.get(f"{COURSE_API}/gradebook.csv")
        gradebook_seconds = time.perf_counter() - started
        ledger.verify_gradebook(gradebook)

        # The first submissions load the course, which is no cost of the regrade's.
        submit_all([service], solutions("colour", 20), connections=4)
        with steady_load(service, random.Random(1)) as live_posts:
            started = time.perf_counter()
            regrade_reply = service.request("POST", f"{COURSE_API}/regrades", b"{}")
            regrade_seconds = time.perf_counter() - started
        verify_grades(service, live_posts)
    return RegradeResults(gradebook_seconds, regrade_seconds, regrade_reply, live_posts)
