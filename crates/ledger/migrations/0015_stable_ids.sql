-- Gives parts and assignments ids of their own. One that exists keeps its present name as its id, so no row changes.
--
-- Every transaction of an earlier dispatcher that touches a course names a column that is renamed here, so it fails.
-- postgres: LOCK TABLE members;
-- postgres: LOCK TABLE submissions, marks, overrides, standings, tallies, courses, revisions, released_results, webhooks,
-- postgres:     notices, mark_notices;

ALTER TABLE courses RENAME COLUMN revision TO current_revision;
-- A new id whenever the revision, the outline or `archived` changes.
ALTER TABLE courses ADD COLUMN edition KEYTEXT NOT NULL DEFAULT '';
-- Its parts and assignments, past and present, as JSON. The dispatcher fills it in after this migration.
ALTER TABLE courses ADD COLUMN outline TEXT;
ALTER TABLE released_results RENAME TO releases_to_migrate;

-- The id of each of its parts, as JSON, once it has been current.
ALTER TABLE revisions ADD COLUMN part_ids TEXT NOT NULL DEFAULT '{}';
-- What its inspection warned of, and what making it current did. The dispatcher moves the first out of `faults`.
ALTER TABLE revisions ADD COLUMN warnings TEXT NOT NULL DEFAULT '[]';
ALTER TABLE revisions ADD COLUMN succession_warnings TEXT NOT NULL DEFAULT '[]';

ALTER TABLE submissions RENAME COLUMN part TO part_id;
ALTER TABLE marks RENAME COLUMN part TO part_id;
ALTER TABLE overrides RENAME COLUMN part TO part_id;
ALTER TABLE standings RENAME COLUMN part TO part_id;
ALTER TABLE tallies RENAME COLUMN part TO part_id;

-- 'pending' or 'done', if the checks that need no data are done apart from the runs, and the error that they found.
ALTER TABLE submissions ADD COLUMN screening TEXT;
ALTER TABLE submissions ADD COLUMN screening_error TEXT;

ALTER TABLE overrides ADD COLUMN set_at BIGINT NOT NULL DEFAULT 0;
-- When the newest work or override came that it rests on. A release may not cover that.
ALTER TABLE marks ADD COLUMN latest_at BIGINT NOT NULL DEFAULT 0;

-- The extensions that a part has brought along from an assignment that it has left.
CREATE TABLE carried_extensions (
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    part_id KEYTEXT NOT NULL,
    deadline BIGINT NOT NULL,
    PRIMARY KEY (course, learner, part_id)
);

-- The number of its latest call for a mark.
ALTER TABLE webhooks ADD COLUMN sequence BIGINT NOT NULL DEFAULT 0;
-- 1 while it waits until the learner may see the result.
ALTER TABLE notices ADD COLUMN parked BIGINT NOT NULL DEFAULT 0;
ALTER TABLE mark_notices ADD COLUMN parked BIGINT NOT NULL DEFAULT 0;
-- 1 if a withheld result must first be announced as that.
ALTER TABLE notices ADD COLUMN owes_receipt BIGINT NOT NULL DEFAULT 1;
CREATE INDEX notices_parked ON notices (submission) WHERE parked = 1;
CREATE INDEX mark_notices_parked ON mark_notices (course, learner) WHERE parked = 1;

-- A renaming could take a submission out of a regrade's line without making its jobs.
UPDATE regrade_items SET waiting = 1
WHERE regrade IN (SELECT id FROM regrades WHERE stage = 'staged') AND outcome = 'pending' AND waiting = 0
    AND NOT EXISTS (SELECT 1 FROM jobs j JOIN regrades g ON g.run = j.run
        WHERE j.submission = regrade_items.submission AND g.id = regrade_items.regrade);
