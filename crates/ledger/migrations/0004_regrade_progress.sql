-- A regrade is selected and applied in short transactions, and any dispatcher can go on where another stopped.
-- Its status may now also be `selecting`, before it is `staged`, and `applying`, before it is `applied`.

-- Which submissions it takes, as JSON.
ALTER TABLE regrades ADD COLUMN selection TEXT;
-- The id of the course's newest submission when it was started. It takes no later one.
ALTER TABLE regrades ADD COLUMN newest_submission KEYTEXT;
-- The id of the last submission that selecting or applying has reached.
ALTER TABLE regrades ADD COLUMN progress KEYTEXT NOT NULL DEFAULT '';
