-- What the request said of a program. A regrade uses them again.
ALTER TABLE submissions ADD COLUMN language TEXT;
ALTER TABLE submissions ADD COLUMN file_name TEXT;

-- What the worker that last inspected the revision grades with, as JSON.
ALTER TABLE revisions ADD COLUMN toolchain TEXT NOT NULL DEFAULT '{}';
