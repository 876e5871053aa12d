-- A checker's JSON can reject a solution with a `fractionalScore` of 0 and leave its verdict `correct`. Such work
-- solves nothing, and its objective is unchecked. The column is 1 if that is so on any instance.
ALTER TABLE runs ADD COLUMN rejected_by_score BIGINT NOT NULL DEFAULT 0;
ALTER TABLE submissions ADD COLUMN rejected_by_score BIGINT NOT NULL DEFAULT 0;

-- Earlier grades do not record why an instance is `correct` with a score of 0. There are two other causes, and the
-- feedback names each: an objective that earns no points, and an "unsatisfiable" that does not count yet.
UPDATE runs SET rejected_by_score = 1, objective = NULL, cost = NULL
WHERE score < 1
    AND grade LIKE '%"verdict":"correct","score":0.0,%'
    AND grade NOT LIKE '% earns 0 of % marks."%'
    AND grade NOT LIKE '%"This answer counts only once %';

UPDATE submissions SET rejected_by_score = 1, objective = NULL, cost = NULL
WHERE (id, run) IN (SELECT submission, run FROM runs WHERE rejected_by_score = 1);

UPDATE standings SET (solved, cost) = (
    SELECT MAX(CASE WHEN s.verdict = 'correct' AND s.rejected_by_score = 0 THEN 1 ELSE 0 END), MIN(s.cost)
    FROM submissions s
    WHERE s.course = standings.course AND s.learner = standings.learner AND s.part = standings.part
        AND s.score IS NOT NULL
)
WHERE (course, part, learner) IN (SELECT course, part, learner FROM submissions WHERE rejected_by_score = 1);

INSERT INTO tallies (course, facet, part, value, total)
SELECT course, 'rejected_by_score', part, '', COUNT(*) FROM submissions
WHERE verdict = 'correct' AND rejected_by_score = 1
GROUP BY course, part;
