-- Why a job grades its submission: 'live' or 'regrade'. An inspection counts as live.
ALTER TABLE jobs ADD COLUMN purpose TEXT NOT NULL DEFAULT 'live';
UPDATE jobs SET purpose = 'regrade' WHERE run > 1;
