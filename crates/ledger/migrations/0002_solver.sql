-- The solver that the request named, if it named one. A regrade uses it again.
ALTER TABLE submissions ADD COLUMN solver TEXT;
