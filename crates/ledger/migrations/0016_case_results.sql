DROP TABLE releases_to_migrate;

-- What each run found on each of its cases, so that a table by instance reads no JSON.
CREATE TABLE case_results (
    submission KEYTEXT NOT NULL,
    run BIGINT NOT NULL,
    -- Its place in the part's plan, from 0.
    number BIGINT NOT NULL,
    verdict TEXT NOT NULL,
    score DOUBLE PRECISION,
    objective DOUBLE PRECISION,
    PRIMARY KEY (submission, run, number)
    -- sqlite: , FOREIGN KEY (submission, run) REFERENCES runs ON DELETE CASCADE
) CLUSTERED;

-- sqlite: INSERT INTO case_results
-- sqlite: SELECT r.submission, r.run, i.key, i.value ->> 'verdict', i.value ->> 'score', i.value ->> 'objective'
-- sqlite: FROM runs r, json_each(r.grade, '$.instances') i;

-- PostgreSQL cannot read a NUL in JSON, and a checker may have printed one.
-- postgres: INSERT INTO case_results
-- postgres: SELECT r.submission, r.run, i.number - 1, i.verdict, i.score, i.objective FROM runs r, ROWS FROM (
-- postgres:     json_to_recordset(CAST(replace(r.grade, '\u0000', '\ufffd') AS json) -> 'instances')
-- postgres:         AS (verdict TEXT, score DOUBLE PRECISION, objective DOUBLE PRECISION)
-- postgres: ) WITH ORDINALITY AS i (verdict, score, objective, number);
-- postgres: ALTER TABLE case_results ADD FOREIGN KEY (submission, run) REFERENCES runs ON DELETE CASCADE;

-- Files of deleted courses. Each is deleted once it is due, unless a revision has it by then.
CREATE TABLE unused_files (
    hash KEYTEXT PRIMARY KEY,
    due_at BIGINT NOT NULL,
    -- Until then a dispatcher may be deleting it, so it must not be published.
    leased_until BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX unused_files_due ON unused_files (due_at);

UPDATE audit SET actor_person = (SELECT person FROM access_tokens WHERE id = audit.actor_token) WHERE actor_person IS NULL;

-- Work with no score no longer empties a `latest` mark. A mark with no rules is worked out again.
UPDATE marks SET rules = '' WHERE unsettled IS NOT NULL;
