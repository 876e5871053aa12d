-- Adds two totals, so that no transaction has to count all that a learner has stored or has waiting.
--
-- Triggers keep them, so they stay right under a dispatcher from before this migration, and when a deletion cascades.
-- PostgreSQL's take a whole statement's rows, since changing one row many times in a transaction takes quadratic time.

-- postgres: LOCK TABLE members;
-- postgres: LOCK TABLE submissions, jobs IN SHARE ROW EXCLUSIVE MODE;

-- The size of a learner's submissions. Each counts as at least 4 KiB, which stands for its rows and its grade.
ALTER TABLE members ADD COLUMN stored_bytes BIGINT NOT NULL DEFAULT 0;
-- In two steps, so that only the few large contents are joined with their submissions.
UPDATE members SET stored_bytes = 4096 * counted.submissions
FROM (SELECT course, learner, COUNT(*) AS submissions FROM submissions GROUP BY course, learner) AS counted
WHERE members.course = counted.course AND members.learner = counted.learner;
UPDATE members SET stored_bytes = stored_bytes + large.bytes
FROM (
    SELECT s.course, s.learner, SUM(LENGTH(c.content) - 4096) AS bytes FROM contents c CROSS JOIN submissions s
    WHERE LENGTH(c.content) > 4096 AND s.content = c.id GROUP BY s.course, s.learner
) AS large
WHERE members.course = large.course AND members.learner = large.learner;

-- sqlite: CREATE TRIGGER count_added_submission AFTER INSERT ON submissions BEGIN
-- sqlite:     UPDATE members SET stored_bytes = stored_bytes
-- sqlite:         + COALESCE((SELECT MAX(LENGTH(content), 4096) FROM contents WHERE id = NEW.content), 0)
-- sqlite:     WHERE course = NEW.course AND learner = NEW.learner;
-- sqlite: END;
-- sqlite: CREATE TRIGGER count_deleted_submission AFTER DELETE ON submissions BEGIN
-- sqlite:     UPDATE members SET stored_bytes = stored_bytes
-- sqlite:         - COALESCE((SELECT MAX(LENGTH(content), 4096) FROM contents WHERE id = OLD.content), 0)
-- sqlite:     WHERE course = OLD.course AND learner = OLD.learner;
-- sqlite: END;

-- A function keeps its plans, which may date from when a table was small. These find each row by its key.
-- postgres: CREATE FUNCTION count_stored_bytes() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
-- postgres: DECLARE change RECORD;
-- postgres: BEGIN
-- postgres:     FOR change IN
-- postgres:         SELECT course, learner, CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END
-- postgres:             * SUM((SELECT GREATEST(LENGTH(c.content), 4096) FROM contents c WHERE c.id = s.content)) AS bytes
-- postgres:         FROM changed s GROUP BY course, learner
-- postgres:     LOOP
-- postgres:         UPDATE members SET stored_bytes = stored_bytes + COALESCE(change.bytes, 0)
-- postgres:         WHERE course = change.course AND learner = change.learner;
-- postgres:     END LOOP;
-- postgres:     RETURN NULL;
-- postgres: END $$;
-- postgres: CREATE TRIGGER count_added_submissions AFTER INSERT ON submissions
-- postgres:     REFERENCING NEW TABLE AS changed EXECUTE FUNCTION count_stored_bytes();
-- postgres: CREATE TRIGGER count_deleted_submissions AFTER DELETE ON submissions
-- postgres:     REFERENCING OLD TABLE AS changed EXECUTE FUNCTION count_stored_bytes();

-- The jobs that wait for their learner's turn. A job is held only from its start, and a row goes with its last job.
CREATE TABLE held_jobs (
    owner KEYTEXT NOT NULL,
    lane KEYTEXT NOT NULL,
    part KEYTEXT NOT NULL,
    course KEYTEXT NOT NULL,
    jobs BIGINT NOT NULL,
    -- Those whose first job is held, and so all the others too.
    submissions BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    PRIMARY KEY (owner, lane, part)
) CLUSTERED;
INSERT INTO held_jobs
SELECT owner, lane, part, course, COUNT(*), COUNT(CASE WHEN instance = 0 THEN 1 END), SUM(bytes)
FROM jobs WHERE state = 'held' GROUP BY owner, lane, part, course;

-- sqlite: CREATE TRIGGER count_added_job AFTER INSERT ON jobs WHEN NEW.state = 'held' BEGIN
-- sqlite:     INSERT INTO held_jobs VALUES (NEW.owner, NEW.lane, NEW.part, NEW.course, 1, NEW.instance = 0, NEW.bytes)
-- sqlite:     ON CONFLICT DO UPDATE
-- sqlite:     SET jobs = jobs + 1, submissions = submissions + excluded.submissions, bytes = bytes + excluded.bytes;
-- sqlite: END;
-- sqlite: CREATE TRIGGER count_released_job AFTER UPDATE OF state ON jobs
-- sqlite: WHEN OLD.state = 'held' AND NEW.state <> 'held' BEGIN
-- sqlite:     UPDATE held_jobs SET jobs = jobs - 1, submissions = submissions - (OLD.instance = 0), bytes = bytes - OLD.bytes
-- sqlite:     WHERE owner = OLD.owner AND lane = OLD.lane AND part = OLD.part;
-- sqlite:     DELETE FROM held_jobs WHERE owner = OLD.owner AND lane = OLD.lane AND part = OLD.part AND jobs = 0;
-- sqlite: END;
-- sqlite: CREATE TRIGGER count_deleted_job AFTER DELETE ON jobs WHEN OLD.state = 'held' BEGIN
-- sqlite:     UPDATE held_jobs SET jobs = jobs - 1, submissions = submissions - (OLD.instance = 0), bytes = bytes - OLD.bytes
-- sqlite:     WHERE owner = OLD.owner AND lane = OLD.lane AND part = OLD.part;
-- sqlite:     DELETE FROM held_jobs WHERE owner = OLD.owner AND lane = OLD.lane AND part = OLD.part AND jobs = 0;
-- sqlite: END;

-- postgres: CREATE FUNCTION count_held_jobs() RETURNS trigger LANGUAGE plpgsql AS $$
-- postgres: DECLARE change RECORD; sign BIGINT := TG_ARGV[0];
-- postgres: BEGIN
-- postgres:     FOR change IN
-- postgres:         SELECT owner, lane, part, course, COUNT(*) AS jobs, COUNT(*) FILTER (WHERE instance = 0) AS submissions,
-- postgres:             SUM(bytes) AS bytes
-- postgres:         FROM changed WHERE state = 'held' GROUP BY owner, lane, part, course
-- postgres:     LOOP
-- postgres:         INSERT INTO held_jobs AS held VALUES (change.owner, change.lane, change.part, change.course,
-- postgres:             sign * change.jobs, sign * change.submissions, sign * change.bytes)
-- postgres:         ON CONFLICT (owner, lane, part) DO UPDATE SET jobs = held.jobs + excluded.jobs,
-- postgres:             submissions = held.submissions + excluded.submissions, bytes = held.bytes + excluded.bytes;
-- postgres:         DELETE FROM held_jobs WHERE owner = change.owner AND lane = change.lane AND jobs = 0;
-- postgres:     END LOOP;
-- postgres:     RETURN NULL;
-- postgres: END $$;
-- postgres: CREATE TRIGGER count_added_jobs AFTER INSERT ON jobs
-- postgres:     REFERENCING NEW TABLE AS changed EXECUTE FUNCTION count_held_jobs('1');
-- postgres: CREATE TRIGGER count_deleted_jobs AFTER DELETE ON jobs
-- postgres:     REFERENCING OLD TABLE AS changed EXECUTE FUNCTION count_held_jobs('-1');

-- This one runs for each row, since few jobs are released at a time, and it then costs other updates nothing.
-- postgres: CREATE FUNCTION count_released_job() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
-- postgres:     UPDATE held_jobs SET jobs = jobs - 1, submissions = submissions - CAST(OLD.instance = 0 AS INTEGER),
-- postgres:         bytes = bytes - OLD.bytes
-- postgres:     WHERE owner = OLD.owner AND lane = OLD.lane AND part = OLD.part COLLATE "C";
-- postgres:     DELETE FROM held_jobs WHERE owner = OLD.owner AND lane = OLD.lane AND jobs = 0;
-- postgres:     RETURN NULL;
-- postgres: END $$;
-- postgres: CREATE TRIGGER count_released_job AFTER UPDATE OF state ON jobs
-- postgres:     FOR EACH ROW WHEN (OLD.state = 'held' AND NEW.state <> 'held') EXECUTE FUNCTION count_released_job();
