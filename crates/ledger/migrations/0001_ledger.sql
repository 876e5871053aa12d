-- One schema for SQLite and PostgreSQL. KEYTEXT is text that sorts by its bytes, and BYTES is binary data.
-- SQLite stores a CLUSTERED table in the order of its key.
-- Times are milliseconds since 1970.

CREATE TABLE revisions (
    course KEYTEXT NOT NULL,
    id KEYTEXT NOT NULL,
    manifest TEXT NOT NULL,
    -- inspecting, accepted or refused
    status TEXT NOT NULL,
    faults TEXT NOT NULL,
    published_at BIGINT NOT NULL,
    PRIMARY KEY (course, id)
);

CREATE TABLE courses (
    id KEYTEXT PRIMARY KEY,
    -- The accepted revision that was published last.
    revision KEYTEXT NOT NULL
);

CREATE TABLE submissions (
    -- A UUID of version 7, so that ids sort by the time of arrival.
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    submitted_at BIGINT NOT NULL,
    idempotency_key KEYTEXT,
    request_hash TEXT,
    -- queued, graded or failed
    status TEXT NOT NULL,
    -- The run whose grade stands. The columns below repeat it for listings.
    run BIGINT NOT NULL,
    verdict TEXT,
    score DOUBLE PRECISION,
    objective DOUBLE PRECISION,
    checker_errored BIGINT NOT NULL DEFAULT 0,
    cost DOUBLE PRECISION,
    mistake KEYTEXT
);
CREATE INDEX submissions_by_course ON submissions (course, id);
-- It has all that the gradebook reads.
CREATE INDEX submissions_by_learner ON submissions (course, learner, id, part, submitted_at, verdict, score);
CREATE INDEX submissions_by_part ON submissions (course, part, id);
CREATE INDEX submissions_by_mistake ON submissions (course, part, mistake, id) WHERE mistake IS NOT NULL;
CREATE INDEX submissions_in_trouble ON submissions (course, id) WHERE status = 'failed' OR checker_errored = 1;
CREATE UNIQUE INDEX submissions_by_key ON submissions (course, idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE contents (
    submission KEYTEXT PRIMARY KEY,
    content BYTES NOT NULL
);

-- Each finished grading of a submission. The first is run 1.
CREATE TABLE runs (
    submission KEYTEXT NOT NULL,
    run BIGINT NOT NULL,
    revision KEYTEXT NOT NULL,
    graded_at BIGINT NOT NULL,
    verdict TEXT NOT NULL,
    score DOUBLE PRECISION,
    objective DOUBLE PRECISION,
    checker_errored BIGINT NOT NULL,
    grade TEXT NOT NULL,
    staff_detail TEXT,
    -- The checker, if the grade rests on its fast way.
    fast_checker TEXT,
    -- Slot-seconds over all instances.
    seconds DOUBLE PRECISION,
    -- The objective, negated if it is maximised, so that lower is better.
    cost DOUBLE PRECISION,
    -- The first feedback on a wrong instance, without its values.
    mistake TEXT,
    PRIMARY KEY (submission, run)
);

-- The outbox: a row for each instance of each unfinished run, and for each revision under inspection.
CREATE TABLE jobs (
    id KEYTEXT PRIMARY KEY,
    lane KEYTEXT NOT NULL,
    -- held (its owner has enough in the broker), ready, sent or done (its siblings are not)
    state KEYTEXT NOT NULL,
    -- Whose turn it takes: `course/learner`.
    owner KEYTEXT NOT NULL,
    course KEYTEXT NOT NULL,
    revision KEYTEXT NOT NULL,
    -- Empty for an inspection.
    submission KEYTEXT NOT NULL,
    part TEXT NOT NULL,
    run BIGINT NOT NULL,
    instance BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    -- When it may be sent, or when it was.
    due_at BIGINT NOT NULL,
    heard_at BIGINT NOT NULL DEFAULT 0,
    attempt BIGINT NOT NULL DEFAULT 0,
    started BIGINT NOT NULL DEFAULT 0,
    tries BIGINT NOT NULL DEFAULT 0,
    result TEXT
);
CREATE INDEX jobs_by_state ON jobs (state, lane, due_at, id, bytes);
CREATE INDEX jobs_by_owner ON jobs (owner, lane, state, id);
CREATE INDEX jobs_by_submission ON jobs (submission);

CREATE TABLE tokens (
    id KEYTEXT PRIMARY KEY,
    -- SHA-256 of the secret.
    hash KEYTEXT NOT NULL UNIQUE,
    course KEYTEXT NOT NULL,
    role TEXT NOT NULL,
    learner KEYTEXT
);
CREATE INDEX tokens_by_learner ON tokens (course, learner);

CREATE TABLE regrades (
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    revision KEYTEXT NOT NULL,
    -- The number of its runs.
    run BIGINT NOT NULL,
    -- staged, applied or discarded
    status TEXT NOT NULL,
    -- 1 if it is applied as soon as it is finished.
    automatic BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE regrade_items (
    regrade KEYTEXT NOT NULL,
    submission KEYTEXT NOT NULL,
    lane KEYTEXT NOT NULL,
    -- 1 until its jobs are made.
    waiting BIGINT NOT NULL,
    -- The run that stood when the regrade was applied.
    replaced BIGINT,
    -- pending, or how its run compares with the one that it replaces: same, changed or failed
    outcome KEYTEXT NOT NULL DEFAULT 'pending',
    PRIMARY KEY (regrade, submission)
);
CREATE INDEX regrade_items_by_outcome ON regrade_items (regrade, outcome, submission);
CREATE INDEX regrade_items_waiting ON regrade_items (lane, regrade, submission) WHERE waiting = 1;
CREATE INDEX regrade_items_by_submission ON regrade_items (submission);

CREATE TABLE webhooks (
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    url TEXT NOT NULL,
    -- The key itself, since signing needs it.
    secret BYTES NOT NULL,
    disabled BIGINT NOT NULL DEFAULT 0,
    last_error TEXT
);
CREATE INDEX webhooks_by_course ON webhooks (course);

-- The outbox of grades: a row for each webhook call or AMQP reply that is still owed.
CREATE TABLE notices (
    id KEYTEXT PRIMARY KEY,
    submission KEYTEXT NOT NULL,
    -- Exactly one of these two is empty.
    webhook KEYTEXT NOT NULL,
    reply_to TEXT NOT NULL,
    correlation_id TEXT,
    -- When it may be sent, or when its lease ends. Null for a reply whose grade is not there yet.
    due_at BIGINT,
    attempts BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX notices_due ON notices (webhook, due_at);
CREATE INDEX notices_by_submission ON notices (submission);

-- Checkers whose fast way has disagreed with the stock way.
CREATE TABLE distrusted (checker KEYTEXT PRIMARY KEY);

-- How many workers were needed at each recent moment. The number wanted falls only once these allow it.
CREATE TABLE scaling (decided_at BIGINT PRIMARY KEY, needed BIGINT NOT NULL);

CREATE TABLE extensions (
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    assignment KEYTEXT NOT NULL,
    deadline BIGINT NOT NULL,
    PRIMARY KEY (course, learner, assignment)
);

-- Who is signed in to the pages.
CREATE TABLE sessions (
    -- SHA-256 of the cookie's secret.
    hash KEYTEXT PRIMARY KEY,
    -- The hash of the token that it stands for, so that it ends with that.
    token KEYTEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX sessions_by_token ON sessions (token, expires_at);
CREATE INDEX sessions_by_expiry ON sessions (expires_at);

-- These two sum up the grades that stand, and change in the same transactions, so that no page has to read them all.
CREATE TABLE standings (
    course KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    -- Those that have a score.
    attempts BIGINT NOT NULL,
    solved BIGINT NOT NULL,
    score DOUBLE PRECISION NOT NULL,
    cost DOUBLE PRECISION,
    -- The id of one of them. No other learner knows it, so the pseudonym comes from it.
    seed KEYTEXT NOT NULL,
    PRIMARY KEY (course, part, learner)
) CLUSTERED;
CREATE INDEX standings_by_cost ON standings (course, part, cost) WHERE cost IS NOT NULL;

CREATE TABLE tallies (
    course KEYTEXT NOT NULL,
    -- verdict, checker_error, mistake or hour
    facet KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    value KEYTEXT NOT NULL,
    total BIGINT NOT NULL,
    PRIMARY KEY (course, facet, part, value)
) CLUSTERED;
CREATE INDEX tallies_emptied ON tallies (total) WHERE total = 0;
