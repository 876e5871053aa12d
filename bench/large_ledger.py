"""Makes a large ledger: `serve` stores two submissions, and SQL copies their rows."""

import csv
import hashlib
import io
import os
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
                connection.create_function("sha256", 1, lambda content: hashlib.sha256(content).digest())
                connection.executescript(statements)

    def verify_gradebook(self, text: str) -> None:
        marks = {line["learner"]: line["colour/s"] for line in csv.DictReader(io.StringIO(text))}
        for number in range(self.learners):
            mark = marks.get(f"bulk-{number}")
            if mark != ("1" if number % 2 == 0 else "0"):
                raise RuntimeError(f"the gradebook has the wrong mark for bulk-{number}: {mark}")


@contextmanager
def large_ledger(program: str, submissions: int, on_postgres: bool) -> Iterator[LargeLedger]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "data"
        postgres = stack.enter_context(postgres_database()) if on_postgres else None
        ledger = LargeLedger(folder, postgres, submissions)
        right = find_solution(is_right=True)
        wrong = find_solution(is_right=False)
        with serving(program, folder, ledger.database_url) as service:
            submit_all([service], [right, wrong], connections=1)
        multiply(ledger, right, wrong)
        # Otherwise the first commit would wait for all of it to reach the disk.
        os.sync()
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
    # A vacuum or a checkpoint that is still owed would run during the measurement.
    tidy_up = "VACUUM ANALYZE; CHECKPOINT;" if ledger.postgres else ""
    # Parts' ids and marks' rules are the dispatcher's to choose, so they come from the two originals.
    ledger.run(
        f"""BEGIN;
        CREATE TEMPORARY TABLE copies AS
        WITH RECURSIVE numbers (n) AS (
            SELECT CAST(0 AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {ledger.submissions}
        )
        SELECT n, '018dc000-0000-7000-8000-' || (100000000000 + n) AS id, 'bulk-' || (n % {ledger.learners}) AS learner,
            id AS original, course, verdict
        FROM numbers CROSS JOIN submissions WHERE (verdict = 'correct') = (n % {ledger.learners} % 2 = 0);

        INSERT INTO people (id) SELECT id FROM copies WHERE n < {ledger.learners};
        INSERT INTO members (person, course, role, learner)
        SELECT id, course, 'learner', learner FROM copies WHERE n < {ledger.learners};

        INSERT INTO contents (id, hash, content) SELECT id, sha256({content}), {content} FROM copies;

        INSERT INTO submissions (id, course, learner, part_id, submitted_at, content, idempotency_key, request_hash,
            status, run, verdict, score, mistake)
        SELECT c.id, s.course, c.learner, s.part_id, s.submitted_at - {ledger.submissions} + c.n, c.id, 'bulk-' || c.n,
            s.request_hash, s.status, s.run, s.verdict, s.score, s.mistake
        FROM copies c JOIN submissions s ON s.id = c.original ORDER BY c.n;

        INSERT INTO runs (submission, run, revision, graded_at, verdict, score, checker_errored, grade, fast_checker,
            seconds, mistake)
        SELECT c.id, r.run, r.revision, r.graded_at, r.verdict, r.score, r.checker_errored, r.grade, r.fast_checker,
            r.seconds, r.mistake
        FROM copies c JOIN runs r ON r.submission = c.original ORDER BY c.n;

        INSERT INTO case_results (submission, run, number, verdict, score, objective)
        SELECT c.id, r.run, r.number, r.verdict, r.score, r.objective
        FROM copies c JOIN case_results r ON r.submission = c.original ORDER BY c.n;

        INSERT INTO marks (course, learner, part_id, rules, score, submission, latest_at)
        SELECT s.course, s.learner, s.part_id, m.rules, m.score, MIN(s.id), MAX(s.submitted_at)
        FROM copies c JOIN submissions s ON s.id = c.id JOIN marks m ON m.submission = c.original
        GROUP BY s.course, s.learner, s.part_id, m.rules, m.score;

        INSERT INTO standings (course, part_id, learner, attempts, solved, score, seed)
        SELECT course, part_id, learner, COUNT(*), CAST(MAX(score) AS BIGINT), MAX(score), MIN(id)
        FROM submissions WHERE learner LIKE 'bulk-%' GROUP BY course, part_id, learner;

        DELETE FROM tallies;
        INSERT INTO tallies (course, facet, part_id, value, total)
        SELECT course, facet, part_id, value, COUNT(*) FROM (
            SELECT course, 'verdict' AS facet, part_id, verdict AS value FROM submissions
            UNION ALL SELECT course, 'mistake', part_id, mistake FROM submissions
            UNION ALL SELECT course, 'hour', part_id, CAST(submitted_at / 3600000 AS TEXT) FROM submissions
        ) AS facets WHERE value IS NOT NULL GROUP BY course, facet, part_id, value;
        COMMIT;
        {tidy_up}"""
    )
