-- 1 from when a dispatcher takes a job to publish until the broker has confirmed it.
ALTER TABLE jobs ADD COLUMN unconfirmed BIGINT NOT NULL DEFAULT 0;
