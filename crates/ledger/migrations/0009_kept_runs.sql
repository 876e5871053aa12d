-- Keeps what MiniZinc made of each model, so that the same model is not solved again. It only adds, so a dispatcher from
-- before this migration goes on working.

-- postgres: LOCK TABLE members;
-- postgres: LOCK TABLE submissions, jobs, regrades;

-- The same for a course's models that differ only in comments and layout. It is NULL for a solution, and for a model
-- from before this migration.
ALTER TABLE submissions ADD COLUMN model_hash KEYTEXT;
ALTER TABLE jobs ADD COLUMN model_hash KEYTEXT;
CREATE INDEX jobs_out_by_model ON jobs (model_hash) WHERE model_hash IS NOT NULL AND state IN ('sending', 'sent', 'started');

-- 1 if it solves every model again.
ALTER TABLE regrades ADD COLUMN rerun BIGINT NOT NULL DEFAULT 0;

-- Each submission has its own copy, which goes with it.
CREATE TABLE kept_runs (
    -- It sorts by time.
    id KEYTEXT PRIMARY KEY,
    submission KEYTEXT NOT NULL REFERENCES submissions ON DELETE CASCADE,
    course KEYTEXT NOT NULL,
    learner KEYTEXT NOT NULL,
    -- The submission's run that stored it.
    run BIGINT NOT NULL,
    -- The hash of the model with its data and limits.
    key KEYTEXT NOT NULL,
    content_hash KEYTEXT NOT NULL,
    content BYTES NOT NULL,
    UNIQUE (submission, key, content_hash)
);
CREATE INDEX kept_runs_by_key ON kept_runs (key, id);

-- They count towards what their learner may store.
-- sqlite: CREATE TRIGGER count_added_kept_runs AFTER INSERT ON kept_runs BEGIN
-- sqlite:     UPDATE members SET stored_bytes = stored_bytes + LENGTH(NEW.content)
-- sqlite:     WHERE course = NEW.course AND learner = NEW.learner;
-- sqlite: END;
-- sqlite: CREATE TRIGGER count_deleted_kept_runs AFTER DELETE ON kept_runs BEGIN
-- sqlite:     UPDATE members SET stored_bytes = stored_bytes - LENGTH(OLD.content)
-- sqlite:     WHERE course = OLD.course AND learner = OLD.learner;
-- sqlite: END;

-- postgres: CREATE FUNCTION count_kept_bytes() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
-- postgres: DECLARE change RECORD; sign BIGINT := TG_ARGV[0];
-- postgres: BEGIN
-- postgres:     FOR change IN SELECT course, learner, SUM(LENGTH(content)) AS bytes FROM changed GROUP BY course, learner LOOP
-- postgres:         UPDATE members SET stored_bytes = stored_bytes + sign * change.bytes
-- postgres:         WHERE course = change.course AND learner = change.learner;
-- postgres:     END LOOP;
-- postgres:     RETURN NULL;
-- postgres: END $$;
-- postgres: CREATE TRIGGER count_added_kept_runs AFTER INSERT ON kept_runs
-- postgres:     REFERENCING NEW TABLE AS changed EXECUTE FUNCTION count_kept_bytes('1');
-- postgres: CREATE TRIGGER count_deleted_kept_runs AFTER DELETE ON kept_runs
-- postgres:     REFERENCING OLD TABLE AS changed EXECUTE FUNCTION count_kept_bytes('-1');
