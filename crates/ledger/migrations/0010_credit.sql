-- Adds what a course for credit needs. It only adds, so a dispatcher from before this migration goes on working, but that one
-- knows nothing of overrides.

-- postgres: LOCK TABLE members, people;
-- postgres: LOCK TABLE submissions, runs, revisions, courses, webhooks;

-- 1 if the work cannot be read, or has an error that is found without the data. Such work uses no attempt.
ALTER TABLE runs ADD COLUMN unreadable BIGINT NOT NULL DEFAULT 0;
ALTER TABLE submissions ADD COLUMN unreadable BIGINT NOT NULL DEFAULT 0;

-- 1 while it waits for an instructor to read its report and make it current.
ALTER TABLE revisions ADD COLUMN held BIGINT NOT NULL DEFAULT 0;
-- 1 if it takes no more work.
ALTER TABLE courses ADD COLUMN archived BIGINT NOT NULL DEFAULT 0;

-- The name in lower case, for searching. SQLite can lower only ASCII.
ALTER TABLE people ADD COLUMN lower_name TEXT;
UPDATE people SET lower_name = LOWER(name) WHERE name IS NOT NULL;
-- The institution's number for the learner, and Canvas's own.
ALTER TABLE members ADD COLUMN number TEXT;
ALTER TABLE members ADD COLUMN canvas_id TEXT;

CREATE TABLE overrides (
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    score DOUBLE PRECISION NOT NULL CHECK (score BETWEEN 0 AND 1),
    comment TEXT,
    PRIMARY KEY (course, learner, part),
    FOREIGN KEY (course, learner) REFERENCES members (course, learner) ON DELETE CASCADE
) CLUSTERED;
-- 1 if the score is an override's.
ALTER TABLE marks ADD COLUMN overridden BIGINT NOT NULL DEFAULT 0;

-- The assignments whose withheld results staff have released.
CREATE TABLE released_results (
    course KEYTEXT NOT NULL,
    assignment KEYTEXT NOT NULL,
    PRIMARY KEY (course, assignment)
);

ALTER TABLE webhooks ADD COLUMN wants_grades BIGINT NOT NULL DEFAULT 1;
ALTER TABLE webhooks ADD COLUMN wants_marks BIGINT NOT NULL DEFAULT 0;
-- The outbox of marks: a row for each webhook call that is still owed.
CREATE TABLE mark_notices (
    id KEYTEXT PRIMARY KEY,
    webhook KEYTEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    -- When it may be sent, or when its lease ends.
    due_at BIGINT NOT NULL,
    tries BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX mark_notices_due ON mark_notices (webhook, due_at);
