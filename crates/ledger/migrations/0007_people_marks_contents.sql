-- Adds people and marks, stores each content once, and gives the tables their foreign keys and checks. SQLite cannot
-- add a constraint to a table, so the tables are made again.
--
-- A dispatcher from before this migration knows nothing of marks, and must not change what they rest on. Each of its
-- transactions that could do so names a table or a column that is renamed here, so it fails and answers 503.

-- postgres: SELECT pg_advisory_xact_lock(7454962117);
-- postgres: LOCK TABLE submissions, runs, contents, jobs, tokens, sessions, regrades, regrade_items, notices, courses,
-- postgres:     revisions, extensions, distrusted, webhooks;

-- SQLite has no SHA-256, so there the dispatcher has filled this table.
-- postgres: CREATE TEMPORARY TABLE content_hashes AS SELECT s.id AS submission, sha256(COALESCE(c.content, '')) AS hash
-- postgres:     FROM submissions s LEFT JOIN contents c ON c.submission = s.id;
-- postgres: ANALYZE content_hashes;

ALTER TABLE distrusted RENAME TO distrusted_checkers;
ALTER TABLE extensions RENAME TO deadline_extensions;
ALTER TABLE revisions RENAME TO old_revisions;
ALTER TABLE courses RENAME TO old_courses;
ALTER TABLE tokens RENAME TO old_tokens;
ALTER TABLE sessions RENAME TO old_sessions;
ALTER TABLE contents RENAME TO old_contents;
ALTER TABLE submissions RENAME TO old_submissions;
ALTER TABLE runs RENAME TO old_runs;
ALTER TABLE jobs RENAME TO old_jobs;
ALTER TABLE regrades RENAME TO old_regrades;
ALTER TABLE regrade_items RENAME TO old_regrade_items;
ALTER TABLE notices RENAME TO old_notices;

CREATE TABLE revisions (
    course KEYTEXT NOT NULL,
    id KEYTEXT NOT NULL,
    manifest TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('inspecting', 'accepted', 'refused')),
    -- The faults of a refused revision, or the warnings of an accepted one.
    faults TEXT NOT NULL,
    published_at BIGINT NOT NULL,
    PRIMARY KEY (course, id)
);
INSERT INTO revisions SELECT * FROM old_revisions;
DROP TABLE old_revisions;

CREATE TABLE courses (
    id KEYTEXT PRIMARY KEY,
    -- The accepted revision that was published last.
    revision KEYTEXT NOT NULL,
    FOREIGN KEY (id, revision) REFERENCES revisions
);
INSERT INTO courses SELECT * FROM old_courses;
DROP TABLE old_courses;

CREATE TABLE people (
    id KEYTEXT PRIMARY KEY,
    name TEXT
);

-- A person's role in a course. The course may not be published yet.
CREATE TABLE members (
    person KEYTEXT NOT NULL REFERENCES people ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
    course KEYTEXT NOT NULL,
    role TEXT NOT NULL CHECK (role IN ('instructor', 'assistant', 'backend', 'learner')),
    -- The id by which the course knows a learner.
    learner KEYTEXT,
    section TEXT,
    PRIMARY KEY (person, course),
    UNIQUE (course, learner),
    CHECK (role <> 'learner' OR learner IS NOT NULL)
);
CREATE TEMPORARY TABLE found_members AS
SELECT MIN(id) AS person, course, 'learner' AS role, learner FROM (
    SELECT MIN(id) AS id, course, learner FROM old_submissions GROUP BY course, learner
    UNION ALL SELECT id, course, learner FROM old_tokens WHERE learner IS NOT NULL
) AS known GROUP BY course, learner
UNION ALL SELECT id, course, role, learner FROM old_tokens WHERE learner IS NULL;
INSERT INTO people (id) SELECT person FROM found_members;
INSERT INTO members (person, course, role, learner) SELECT * FROM found_members;
DROP TABLE found_members;

CREATE TABLE access_tokens (
    id KEYTEXT PRIMARY KEY,
    -- SHA-256 of the secret.
    hash KEYTEXT NOT NULL UNIQUE,
    course KEYTEXT NOT NULL,
    person KEYTEXT NOT NULL,
    FOREIGN KEY (person, course) REFERENCES members ON DELETE CASCADE
);
INSERT INTO access_tokens SELECT t.id, t.hash, t.course, COALESCE(m.person, t.id)
FROM old_tokens t LEFT JOIN members m ON m.course = t.course AND m.learner = t.learner;
DROP TABLE old_tokens;
CREATE INDEX tokens_by_course ON access_tokens (course, id);
CREATE INDEX tokens_by_person ON access_tokens (person, course, id);

-- Who is signed in to the pages.
CREATE TABLE sessions (
    -- SHA-256 of the cookie's secret.
    hash KEYTEXT PRIMARY KEY,
    -- The hash of the token that it stands for, so that it ends with that.
    token KEYTEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    -- Null for the admin.
    person KEYTEXT REFERENCES people ON DELETE CASCADE
);
INSERT INTO sessions SELECT s.hash, s.token, s.expires_at, t.person FROM old_sessions s LEFT JOIN access_tokens t ON t.hash = s.token;
DROP TABLE old_sessions;
CREATE INDEX sessions_by_token ON sessions (token, expires_at);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);
CREATE INDEX sessions_by_person ON sessions (person);

CREATE TABLE contents (
    -- Submissions name it by this UUID of version 7. Unlike a hash it goes at the end of an index, which is far cheaper.
    id KEYTEXT PRIMARY KEY,
    -- SHA-256.
    hash BYTES NOT NULL,
    content BYTES NOT NULL
);
INSERT INTO contents SELECT h.submission, h.hash, COALESCE(c.content, CAST('' AS BYTES))
FROM (SELECT MIN(submission) AS submission, hash FROM content_hashes GROUP BY hash) AS h
LEFT JOIN old_contents c ON c.submission = h.submission ORDER BY h.submission;
DROP TABLE old_contents;
CREATE UNIQUE INDEX contents_by_hash ON contents (hash);

-- The copies of large contents in the blob store. A row outlives its content until the copy is deleted.
CREATE TABLE uploads (
    content KEYTEXT PRIMARY KEY,
    state TEXT NOT NULL CHECK (state IN ('wanted', 'stored', 'failed', 'unwanted')),
    -- When a dispatcher may next act on it.
    due_at BIGINT NOT NULL
);
CREATE INDEX uploads_due ON uploads (due_at) WHERE state IN ('wanted', 'unwanted');

-- PostgreSQL gets the foreign keys of the large tables once they are filled, since it then checks them in one pass.
CREATE TABLE submissions (
    -- A UUID of version 7, so that ids sort by the time of arrival.
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    submitted_at BIGINT NOT NULL,
    content KEYTEXT NOT NULL,
    -- The solver that the request named, if it named one. A regrade uses it again.
    solver TEXT,
    idempotency_key KEYTEXT,
    request_hash TEXT,
    status TEXT NOT NULL CHECK (status IN ('queued', 'graded', 'failed')),
    -- The run whose grade stands. The columns below repeat it for listings.
    run BIGINT NOT NULL CHECK (run >= 1),
    verdict TEXT,
    score DOUBLE PRECISION,
    objective DOUBLE PRECISION,
    checker_errored BIGINT NOT NULL DEFAULT 0 CHECK (checker_errored IN (0, 1)),
    rejected_by_score BIGINT NOT NULL DEFAULT 0 CHECK (rejected_by_score IN (0, 1)),
    cost DOUBLE PRECISION,
    mistake KEYTEXT
    -- sqlite: , FOREIGN KEY (course, learner) REFERENCES members (course, learner)
    -- sqlite: , FOREIGN KEY (content) REFERENCES contents
);
INSERT INTO submissions
SELECT s.id, s.course, s.learner, s.part, s.submitted_at, c.id, s.solver, s.idempotency_key, s.request_hash, s.status,
    s.run, s.verdict, s.score, s.objective, s.checker_errored, s.rejected_by_score, s.cost, s.mistake
FROM old_submissions s LEFT JOIN content_hashes h ON h.submission = s.id LEFT JOIN contents c ON c.hash = h.hash
ORDER BY s.id;
DROP TABLE old_submissions;
DROP TABLE content_hashes;
CREATE INDEX submissions_by_course ON submissions (course, id);
-- It has all that a mark is worked out from.
CREATE INDEX submissions_by_learner ON submissions (course, learner, id, part, submitted_at, status, score);
CREATE INDEX submissions_by_part ON submissions (course, part, id);
CREATE INDEX submissions_by_content ON submissions (content);
CREATE INDEX submissions_by_mistake ON submissions (course, part, mistake, id) WHERE mistake IS NOT NULL;
CREATE INDEX submissions_in_trouble ON submissions (course, id) WHERE status = 'failed' OR checker_errored = 1;
CREATE UNIQUE INDEX submissions_by_key ON submissions (course, idempotency_key) WHERE idempotency_key IS NOT NULL;
-- postgres: ALTER TABLE submissions ADD FOREIGN KEY (course, learner) REFERENCES members (course, learner),
-- postgres:     ADD FOREIGN KEY (content) REFERENCES contents;

-- What counts for each learner on each part for which they have a submission.
CREATE TABLE marks (
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    -- The rules that it was worked out by. If they are not the part's current ones, the mark is out of date.
    rules KEYTEXT NOT NULL,
    score DOUBLE PRECISION,
    -- The submission that gave the score.
    submission KEYTEXT,
    -- Set if a submission that has no score could still change it.
    unsettled TEXT CHECK (unsettled IN ('pending', 'failed')),
    PRIMARY KEY (course, learner, part),
    FOREIGN KEY (course, learner) REFERENCES members (course, learner) ON DELETE CASCADE
) CLUSTERED;
INSERT INTO marks (course, learner, part, rules)
SELECT course, learner, part, '' FROM submissions GROUP BY course, learner, part;

-- Each finished grading of a submission. The first is run 1.
CREATE TABLE runs (
    submission KEYTEXT NOT NULL,
    run BIGINT NOT NULL CHECK (run >= 1),
    revision KEYTEXT NOT NULL,
    graded_at BIGINT NOT NULL,
    verdict TEXT NOT NULL,
    score DOUBLE PRECISION,
    objective DOUBLE PRECISION,
    checker_errored BIGINT NOT NULL CHECK (checker_errored IN (0, 1)),
    grade TEXT NOT NULL,
    staff_detail TEXT,
    -- The checker, if the grade rests on its fast path.
    fast_checker TEXT,
    -- Slot-seconds over all instances.
    seconds DOUBLE PRECISION,
    -- The objective, negated if it is maximised, so that lower is better.
    cost DOUBLE PRECISION,
    -- The first feedback on a wrong instance, without its values.
    mistake TEXT,
    -- 1 if the checker gave a `fractionalScore` of 0 on an instance whose verdict is `correct`.
    rejected_by_score BIGINT NOT NULL DEFAULT 0 CHECK (rejected_by_score IN (0, 1)),
    PRIMARY KEY (submission, run)
    -- sqlite: , FOREIGN KEY (submission) REFERENCES submissions ON DELETE CASCADE
);
INSERT INTO runs SELECT * FROM old_runs;
DROP TABLE old_runs;
-- postgres: ALTER TABLE runs ADD FOREIGN KEY (submission) REFERENCES submissions ON DELETE CASCADE;

-- A row for each instance of each unfinished run, and for each revision under inspection.
CREATE TABLE jobs (
    id KEYTEXT PRIMARY KEY,
    lane KEYTEXT NOT NULL CHECK (lane IN ('check', 'solve')),
    state KEYTEXT NOT NULL CHECK (state IN ('held', 'ready', 'sending', 'sent', 'started', 'done')),
    -- Whose turn it takes: `course/learner`.
    owner KEYTEXT NOT NULL,
    course KEYTEXT NOT NULL,
    revision KEYTEXT NOT NULL,
    -- An inspection has neither of these, and 0 for the next three.
    submission KEYTEXT REFERENCES submissions ON DELETE CASCADE,
    part TEXT,
    run BIGINT NOT NULL,
    instance BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    -- 1 if its content is large, and must go through the broker all the same.
    bypasses_store BIGINT NOT NULL DEFAULT 0 CHECK (bypasses_store IN (0, 1)),
    -- When it may be sent, or when it was.
    due_at BIGINT NOT NULL,
    heard_at BIGINT NOT NULL DEFAULT 0,
    delivery BIGINT NOT NULL DEFAULT 0,
    tries_used BIGINT NOT NULL DEFAULT 0,
    result TEXT,
    FOREIGN KEY (course, revision) REFERENCES revisions,
    CHECK (submission IS NULL OR part IS NOT NULL)
);
INSERT INTO jobs
SELECT id, lane,
    CASE WHEN state <> 'sent' THEN state WHEN started = 1 THEN 'started' WHEN unconfirmed = 1 THEN 'sending' ELSE 'sent' END,
    owner, course, revision, NULLIF(submission, ''), NULLIF(part, ''), run, instance, bytes, 0, due_at, heard_at, attempt,
    tries - started, result
FROM old_jobs;
DROP TABLE old_jobs;
CREATE INDEX jobs_by_state ON jobs (state, lane, due_at, id, bytes, bypasses_store);
CREATE INDEX jobs_by_owner ON jobs (owner, lane, state, id);
CREATE INDEX jobs_by_submission ON jobs (submission);

CREATE TABLE regrades (
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    revision KEYTEXT NOT NULL,
    -- The number of its runs.
    run BIGINT NOT NULL,
    stage TEXT NOT NULL CHECK (stage IN ('selecting', 'staged', 'applying', 'applied', 'discarded')),
    -- 1 if it is applied as soon as it is finished.
    automatic BIGINT NOT NULL DEFAULT 0 CHECK (automatic IN (0, 1)),
    -- Which submissions it takes, as JSON.
    selection TEXT,
    -- The id of the course's newest submission when it was started. It takes no later one.
    newest_submission KEYTEXT,
    -- The id of the last submission that selecting or applying has reached.
    progress KEYTEXT NOT NULL DEFAULT '',
    UNIQUE (course, run),
    FOREIGN KEY (course, revision) REFERENCES revisions
);
INSERT INTO regrades SELECT * FROM old_regrades;
DROP TABLE old_regrades;

CREATE TABLE regrade_items (
    regrade KEYTEXT NOT NULL,
    submission KEYTEXT NOT NULL,
    lane KEYTEXT NOT NULL CHECK (lane IN ('check', 'solve')),
    -- 1 until its jobs are made.
    waiting BIGINT NOT NULL CHECK (waiting IN (0, 1)),
    -- The run that stood when the regrade was applied.
    replaced BIGINT,
    -- How its run compares with the one that it replaces.
    outcome KEYTEXT NOT NULL DEFAULT 'pending' CHECK (outcome IN ('pending', 'same', 'changed', 'failed')),
    PRIMARY KEY (regrade, submission)
    -- sqlite: , FOREIGN KEY (regrade) REFERENCES regrades
    -- sqlite: , FOREIGN KEY (submission) REFERENCES submissions ON DELETE CASCADE
);
INSERT INTO regrade_items SELECT * FROM old_regrade_items;
DROP TABLE old_regrade_items;
CREATE INDEX regrade_items_by_outcome ON regrade_items (regrade, outcome, submission);
CREATE INDEX regrade_items_waiting ON regrade_items (lane, regrade, submission) WHERE waiting = 1;
CREATE INDEX regrade_items_by_submission ON regrade_items (submission);
-- postgres: ALTER TABLE regrade_items ADD FOREIGN KEY (regrade) REFERENCES regrades,
-- postgres:     ADD FOREIGN KEY (submission) REFERENCES submissions ON DELETE CASCADE;

-- The outbox of grades: a row for each webhook call or AMQP reply that is still owed.
CREATE TABLE notices (
    id KEYTEXT PRIMARY KEY,
    submission KEYTEXT NOT NULL REFERENCES submissions ON DELETE CASCADE,
    webhook KEYTEXT REFERENCES webhooks ON DELETE CASCADE,
    reply_to TEXT,
    correlation_id TEXT,
    -- When it may be sent, or when its lease ends. Null for a reply whose grade is not there yet.
    due_at BIGINT,
    tries BIGINT NOT NULL DEFAULT 0,
    CHECK ((webhook IS NULL) <> (reply_to IS NULL))
);
INSERT INTO notices
SELECT id, submission, NULLIF(webhook, ''), CASE WHEN webhook = '' THEN reply_to END, correlation_id, due_at, attempts
FROM old_notices;
DROP TABLE old_notices;
CREATE INDEX notices_by_webhook ON notices (webhook, due_at) WHERE webhook IS NOT NULL;
CREATE INDEX replies_due ON notices (due_at) WHERE webhook IS NULL;
CREATE INDEX notices_by_submission ON notices (submission);

-- Statistics of empty tables would mislead the planner while they grow.
-- postgres: DO $$ BEGIN IF (SELECT COUNT(*) FROM submissions) > 10000 THEN
-- postgres:     ANALYZE submissions, runs, contents, members, marks, regrade_items;
-- postgres: END IF; END $$;
