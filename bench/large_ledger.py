"""Makes a large ledger in the release's schema, and copies of it. It knows nothing of any later schema."""

import csv
import io
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from answers import Answer, solution
from databases import Database, postgres_database
from load import submit_all
from services import serving

SUBMISSIONS_PER_LEARNER = 50


@dataclass(frozen=True)
class LargeLedger:
    # The data folder of `serve`, which has the course's files whichever database is used.
    folder: Path
    # None for SQLite, which is in the folder.
    postgres: Database | None
    submissions: int

    @property
    def database_url(self) -> str:
        return self.postgres.url if self.postgres else ""

    @property
    def learners(self) -> int:
        return max(1, self.submissions // SUBMISSIONS_PER_LEARNER)

    def run(self, statements: str) -> None:
        if self.postgres:
            self.postgres.run(statements)
        else:
            with closing(sqlite3.connect(self.folder / "ledger.sqlite")) as connection:
                connection.executescript(statements)

    @contextmanager
    def copy(self) -> Iterator["LargeLedger"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
            shutil.copytree(self.folder, folder)
            postgres = stack.enter_context(postgres_database(copy_of=self.postgres)) if self.postgres else None
            # Otherwise the first commit would wait for the whole copy to reach the disk.
            os.sync()
            yield LargeLedger(folder, postgres, self.submissions)

    def verify_gradebook(self, text: str) -> None:
        marks = {line["learner"]: line["colour/s"] for line in csv.DictReader(io.StringIO(text))}
        for number in range(self.learners):
            mark = marks.get(f"bulk-{number}")
            if mark != ("1" if number % 2 == 0 else "0"):
                raise RuntimeError(f"the gradebook has the wrong mark for bulk-{number}: {mark}")


@contextmanager
def large_ledger(old_program: str, submissions: int, on_postgres: bool) -> Iterator[LargeLedger]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        postgres = stack.enter_context(postgres_database()) if on_postgres else None
        ledger = LargeLedger(folder, postgres, submissions)
        right = find_solution(is_right=True)
        wrong = find_solution(is_right=False)
        with serving(old_program, folder, ledger.database_url) as service:
            submit_all([service], [right, wrong], connections=1)
        multiply(ledger, right, wrong)
        yield ledger


def find_solution(is_right: bool) -> Answer:
    while (answer := solution("colour")).is_right != is_right:
        pass
    return answer


def multiply(ledger: LargeLedger, right: Answer, wrong: Answer) -> None:
    """Copies the right submission for the learners with even numbers, and the wrong one for the others."""
    # The comment gives each its own content, and leaves the grade that a regrade gives it as it is.
    text = f"'% ' || id || '\n' || CASE verdict WHEN 'correct' THEN '{right.text}' ELSE '{wrong.text}' END"
    content = f"convert_to({text}, 'UTF8')" if ledger.postgres else f"CAST({text} AS BLOB)"
    # A vacuum that is still owed would run during the measurement.
    tidy_up = "VACUUM ANALYZE;" if ledger.postgres else ""
    ledger.run(
        f"""BEGIN;
        CREATE TEMPORARY TABLE originals AS SELECT * FROM submissions;
        CREATE TEMPORARY TABLE original_runs AS SELECT * FROM runs;

        WITH RECURSIVE numbers (n) AS (
            SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {ledger.submissions}
        )
        INSERT INTO submissions (id, course, learner, part, submitted_at, idempotency_key, request_hash, status, run,
            verdict, score, mistake)
        SELECT '018dc000-0000-7000-8000-' || (100000000000 + n), course, 'bulk-' || (n % {ledger.learners}), part,
            submitted_at - {ledger.submissions} + n, 'bulk-' || n, request_hash, status, run, verdict, score, mistake
        FROM numbers CROSS JOIN originals WHERE (verdict = 'correct') = (n % {ledger.learners} % 2 = 0) ORDER BY n;

        INSERT INTO contents (submission, content) SELECT id, {content} FROM submissions WHERE learner LIKE 'bulk-%';

        INSERT INTO runs (submission, run, revision, graded_at, verdict, score, checker_errored, grade, fast_checker,
            seconds, mistake)
        SELECT s.id, r.run, r.revision, r.graded_at, r.verdict, r.score, r.checker_errored, r.grade, r.fast_checker,
            r.seconds, r.mistake
        FROM submissions s CROSS JOIN original_runs r WHERE s.learner LIKE 'bulk-%' AND r.verdict = s.verdict;

        INSERT INTO standings (course, part, learner, attempts, solved, score, seed)
        SELECT course, part, learner, COUNT(*), CAST(MAX(score) AS BIGINT), MAX(score), MIN(id)
        FROM submissions WHERE learner LIKE 'bulk-%' GROUP BY course, part, learner;

        DELETE FROM tallies;
        INSERT INTO tallies (course, facet, part, value, total)
        SELECT course, facet, part, value, COUNT(*) FROM (
            SELECT course, 'verdict' AS facet, part, verdict AS value FROM submissions
            UNION ALL SELECT course, 'mistake', part, mistake FROM submissions
            UNION ALL SELECT course, 'hour', part, CAST(submitted_at / 3600000 AS TEXT) FROM submissions
        ) AS facets WHERE value IS NOT NULL GROUP BY course, facet, part, value;
        COMMIT;
        {tidy_up}"""
    )
