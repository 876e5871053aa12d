-- What staff and backends have changed. Each row is written in the transaction that makes its change.
CREATE TABLE audit (
    -- A UUID of version 7, which gives the time.
    id KEYTEXT PRIMARY KEY,
    course KEYTEXT NOT NULL,
    actor_role TEXT NOT NULL CHECK (actor_role IN ('admin', 'instructor', 'backend', 'assistant')),
    -- The id of the token that was used. The admin's has none.
    actor_token TEXT,
    action TEXT NOT NULL,
    -- What was changed, such as a revision or an assignment. It never names a learner.
    subject TEXT NOT NULL,
    -- Deleting the learner clears both of these.
    learner KEYTEXT,
    comment TEXT
);
CREATE INDEX audit_by_course ON audit (course, id);
CREATE INDEX audit_by_learner ON audit (course, learner) WHERE learner IS NOT NULL;
