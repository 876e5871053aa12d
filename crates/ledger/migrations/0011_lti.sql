-- Adds sign-in by LTI and OIDC, and the outbox of scores. It only adds, so a dispatcher from before this migration goes
-- on working, but the marks that it changes are not sent.

-- postgres: LOCK TABLE members, people;
-- postgres: LOCK TABLE access_tokens, audit;

-- The id by which an OIDC provider knows a member of staff. A learner's own id serves for that.
ALTER TABLE members ADD COLUMN login KEYTEXT;
CREATE INDEX members_by_login ON members (login) WHERE login IS NOT NULL;
CREATE INDEX members_by_number ON members (course, number) WHERE number IS NOT NULL;
-- 1 if a learner made it on their own page.
ALTER TABLE access_tokens ADD COLUMN self_made BIGINT NOT NULL DEFAULT 0;
-- Staff who come from a platform have no token.
ALTER TABLE audit ADD COLUMN actor_person TEXT;

CREATE TABLE signing_keys (
    -- From 1. Dispatchers that make a key at the same moment choose the same number, so only one is stored.
    generation BIGINT PRIMARY KEY,
    -- RSA, as PKCS #1.
    private_key BYTES NOT NULL,
    signs_from BIGINT NOT NULL
);

-- What may happen only once: a link for registering, a Deep Linking in progress, and the nonce of a launch.
CREATE TABLE tickets (
    hash KEYTEXT PRIMARY KEY,
    content TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX tickets_by_expiry ON tickets (expires_at);

CREATE TABLE lti_platforms (
    id KEYTEXT PRIMARY KEY,
    issuer KEYTEXT NOT NULL,
    client_id KEYTEXT NOT NULL,
    -- The rest of its registration, as JSON.
    details TEXT NOT NULL,
    -- The one dispatcher that may call its services until then. With no holder, none may.
    lease_holder TEXT NOT NULL DEFAULT '',
    leased_until BIGINT NOT NULL DEFAULT 0,
    UNIQUE (issuer, client_id)
);

-- A platform's course that an instructor has connected to one of ours.
CREATE TABLE lti_contexts (
    id KEYTEXT PRIMARY KEY,
    platform KEYTEXT NOT NULL REFERENCES lti_platforms ON DELETE CASCADE,
    deployment KEYTEXT NOT NULL,
    -- The platform's own id for it.
    context KEYTEXT NOT NULL,
    title TEXT NOT NULL,
    course KEYTEXT NOT NULL,
    link_rule TEXT NOT NULL,
    roster_url TEXT,
    line_items_url TEXT,
    roster_due_at BIGINT NOT NULL,
    roster_read_at BIGINT,
    roster_error TEXT,
    UNIQUE (platform, deployment, context)
);
CREATE INDEX lti_contexts_by_course ON lti_contexts (course);

-- Who a platform's user is here. One who has been both staff and a learner is two people.
CREATE TABLE lti_users (
    id KEYTEXT PRIMARY KEY,
    context KEYTEXT NOT NULL REFERENCES lti_contexts ON DELETE CASCADE,
    subject KEYTEXT NOT NULL,
    is_staff BIGINT NOT NULL,
    person KEYTEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    -- When a launch or the roster last had them.
    seen_at BIGINT NOT NULL,
    -- 1 if a roster has had them.
    was_listed BIGINT NOT NULL DEFAULT 0,
    UNIQUE (context, subject, is_staff)
);
CREATE INDEX lti_users_by_person ON lti_users (person);
CREATE INDEX lti_users_by_context ON lti_users (context, id);

-- A column of a platform's gradebook.
CREATE TABLE lti_line_items (
    id KEYTEXT PRIMARY KEY,
    context KEYTEXT NOT NULL REFERENCES lti_contexts ON DELETE CASCADE,
    url TEXT NOT NULL,
    assignment KEYTEXT NOT NULL,
    -- It rises when all scores are to be sent again.
    round BIGINT NOT NULL DEFAULT 0,
    -- The revision, release and round for which all its scores were queued, or are being queued.
    basis TEXT NOT NULL DEFAULT '',
    -- The last user that queueing has reached. Null once it has reached all.
    progress KEYTEXT,
    UNIQUE (context, url)
);

-- The outbox of scores. A row stays, as the record of what was sent.
CREATE TABLE lti_scores (
    line_item KEYTEXT NOT NULL REFERENCES lti_line_items ON DELETE CASCADE,
    lti_user KEYTEXT NOT NULL REFERENCES lti_users ON DELETE CASCADE,
    platform KEYTEXT NOT NULL,
    -- When it is to be looked at, if at all.
    due_at BIGINT,
    -- It rises whenever the row is queued, which shows a change that came while a score was on its way.
    version BIGINT NOT NULL DEFAULT 0,
    tries BIGINT NOT NULL DEFAULT 0,
    -- The last timestamp that the platform may have been given.
    stamped_at BIGINT NOT NULL DEFAULT 0,
    state TEXT NOT NULL DEFAULT 'waiting',
    error TEXT,
    sent_at BIGINT,
    sent_points DOUBLE PRECISION,
    sent_maximum DOUBLE PRECISION,
    -- 1 if what was sent rested on overrides alone.
    sent_by_hand BIGINT NOT NULL DEFAULT 0,
    -- The round in which the platform took that score. Null if it may have taken another since.
    sent_round BIGINT,
    PRIMARY KEY (line_item, lti_user)
);
CREATE INDEX lti_scores_due ON lti_scores (platform, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX lti_scores_by_user ON lti_scores (lti_user);
