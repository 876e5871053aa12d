-- What staff and the admin have set for a course's work. The row with no course is for the whole fleet.
CREATE TABLE shares (
    course KEYTEXT PRIMARY KEY,
    paused BIGINT NOT NULL DEFAULT 0,
    weight DOUBLE PRECISION NOT NULL DEFAULT 1,
    max_slots BIGINT
);

-- Totals that only rise.
CREATE TABLE course_usage (
    course KEYTEXT NOT NULL,
    lane KEYTEXT NOT NULL,
    jobs BIGINT NOT NULL,
    cpu_micros BIGINT NOT NULL,
    -- What counts against the course's share.
    charged_micros BIGINT NOT NULL,
    PRIMARY KEY (course, lane)
);

CREATE TABLE workers (
    name KEYTEXT PRIMARY KEY,
    slots BIGINT NOT NULL,
    heard_at BIGINT NOT NULL
);

-- The worker that last spoke of this delivery.
ALTER TABLE jobs ADD COLUMN worker KEYTEXT;
-- 1 if its submission was cancelled after it was sent. The row stays for as long as the job takes room in the broker or a slot.
ALTER TABLE jobs ADD COLUMN cancelled BIGINT NOT NULL DEFAULT 0;
DROP INDEX jobs_by_state;
CREATE INDEX jobs_by_state ON jobs (state, lane, course, due_at, id, bytes, bypasses_store);

-- 1 if staff ended it while it waited.
ALTER TABLE submissions ADD COLUMN cancelled BIGINT NOT NULL DEFAULT 0;

CREATE INDEX lti_scores_undelivered ON lti_scores (line_item) WHERE state = 'refused' OR state = 'waiting' AND tries > 1;
