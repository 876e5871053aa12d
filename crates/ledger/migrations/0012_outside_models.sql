-- Models that an instructor has added to compare learners' work with, such as last year's.
CREATE TABLE outside_models (
    course KEYTEXT NOT NULL,
    assignment KEYTEXT NOT NULL,
    name KEYTEXT NOT NULL,
    -- A UUID of version 7, which is new each time that the model is replaced.
    id KEYTEXT NOT NULL UNIQUE,
    content TEXT NOT NULL,
    PRIMARY KEY (course, assignment, name)
);
