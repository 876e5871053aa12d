SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE public.contents (
    submission text NOT NULL COLLATE pg_catalog."C",
    content bytea NOT NULL
);
CREATE TABLE public.courses (
    id text NOT NULL COLLATE pg_catalog."C",
    revision text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.distrusted (
    checker text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.extensions (
    course text NOT NULL COLLATE pg_catalog."C",
    learner text NOT NULL COLLATE pg_catalog."C",
    assignment text NOT NULL COLLATE pg_catalog."C",
    deadline bigint NOT NULL
);
CREATE TABLE public.jobs (
    id text NOT NULL COLLATE pg_catalog."C",
    lane text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL COLLATE pg_catalog."C",
    owner text NOT NULL COLLATE pg_catalog."C",
    course text NOT NULL COLLATE pg_catalog."C",
    revision text NOT NULL COLLATE pg_catalog."C",
    submission text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL,
    run bigint NOT NULL,
    instance bigint NOT NULL,
    bytes bigint NOT NULL,
    due_at bigint NOT NULL,
    heard_at bigint DEFAULT 0 NOT NULL,
    attempt bigint DEFAULT 0 NOT NULL,
    started bigint DEFAULT 0 NOT NULL,
    tries bigint DEFAULT 0 NOT NULL,
    result text
);
CREATE TABLE public.notices (
    id text NOT NULL COLLATE pg_catalog."C",
    submission text NOT NULL COLLATE pg_catalog."C",
    webhook text NOT NULL COLLATE pg_catalog."C",
    reply_to text NOT NULL,
    correlation_id text,
    due_at bigint,
    attempts bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.regrade_items (
    regrade text NOT NULL COLLATE pg_catalog."C",
    submission text NOT NULL COLLATE pg_catalog."C",
    lane text NOT NULL COLLATE pg_catalog."C",
    waiting bigint NOT NULL,
    replaced bigint,
    outcome text DEFAULT 'pending'::text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.regrades (
    id text NOT NULL COLLATE pg_catalog."C",
    course text NOT NULL COLLATE pg_catalog."C",
    revision text NOT NULL COLLATE pg_catalog."C",
    run bigint NOT NULL,
    status text NOT NULL,
    automatic bigint DEFAULT 0 NOT NULL
);
CREATE TABLE public.revisions (
    course text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    manifest text NOT NULL,
    status text NOT NULL,
    faults text NOT NULL,
    published_at bigint NOT NULL
);
CREATE TABLE public.runs (
    submission text NOT NULL COLLATE pg_catalog."C",
    run bigint NOT NULL,
    revision text NOT NULL COLLATE pg_catalog."C",
    graded_at bigint NOT NULL,
    verdict text NOT NULL,
    score double precision,
    objective double precision,
    checker_errored bigint NOT NULL,
    grade text NOT NULL,
    staff_detail text,
    fast_checker text,
    seconds double precision,
    cost double precision,
    mistake text
);
CREATE TABLE public.scaling (
    decided_at bigint NOT NULL,
    needed bigint NOT NULL
);
CREATE TABLE public.sessions (
    hash text NOT NULL COLLATE pg_catalog."C",
    token text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);
CREATE TABLE public.standings (
    course text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL COLLATE pg_catalog."C",
    learner text NOT NULL COLLATE pg_catalog."C",
    attempts bigint NOT NULL,
    solved bigint NOT NULL,
    score double precision NOT NULL,
    cost double precision,
    seed text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.submissions (
    id text NOT NULL COLLATE pg_catalog."C",
    course text NOT NULL COLLATE pg_catalog."C",
    learner text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL COLLATE pg_catalog."C",
    submitted_at bigint NOT NULL,
    idempotency_key text COLLATE pg_catalog."C",
    request_hash text,
    status text NOT NULL,
    run bigint NOT NULL,
    verdict text,
    score double precision,
    objective double precision,
    checker_errored bigint DEFAULT 0 NOT NULL,
    cost double precision,
    mistake text COLLATE pg_catalog."C"
);
CREATE TABLE public.tallies (
    course text NOT NULL COLLATE pg_catalog."C",
    facet text NOT NULL COLLATE pg_catalog."C",
    part text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL COLLATE pg_catalog."C",
    total bigint NOT NULL
);
CREATE TABLE public.tokens (
    id text NOT NULL COLLATE pg_catalog."C",
    hash text NOT NULL COLLATE pg_catalog."C",
    course text NOT NULL COLLATE pg_catalog."C",
    role text NOT NULL,
    learner text COLLATE pg_catalog."C"
);
CREATE TABLE public.webhooks (
    id text NOT NULL COLLATE pg_catalog."C",
    course text NOT NULL COLLATE pg_catalog."C",
    url text NOT NULL,
    secret bytea NOT NULL,
    disabled bigint DEFAULT 0 NOT NULL,
    last_error text
);
INSERT INTO public._sqlx_migrations VALUES (1, 'ledger', '2026-12-25 15:10:27.296294+00', true, '\x7511d96a077ed1739b9a9536147d91a7eed389acf58d988a1d60849f46bc2eaa20d03118075b5eddb60b500426da446b', 43797309);
INSERT INTO public.contents VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', '\x78203d20313b');
INSERT INTO public.contents VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', '\x78203d20393b');
INSERT INTO public.contents VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', '\x78203d20323b');
INSERT INTO public.contents VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', '\x78203d20303b');
INSERT INTO public.contents VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', '\x78203d20313b');
INSERT INTO public.contents VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', '\x78203d20333b20252064c3a96ac3a0207675');
INSERT INTO public.contents VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', '\x78203d20313b');
INSERT INTO public.contents VALUES ('01a2adc0-e848-7398-8b97-fff1dcc33f74', '\x7a203d205b');
INSERT INTO public.contents VALUES ('01a2adc0-e882-7470-b66c-b7d72cf700e5', '\x7a203d20343b');
INSERT INTO public.contents VALUES ('01a2adc0-eb3e-7150-89dc-d761ddfc448e', '\x696e743a206e3b2076617220312e2e393a20793b20636f6e73747261696e742079203d206e3b20736f6c766520736174697366793b');
INSERT INTO public.contents VALUES ('01a2adc0-f1d1-74db-9bc6-f1db8f061a32', '\x696e743a206e3b2076617220332e2e333a20793b20736f6c766520736174697366793b');
INSERT INTO public.contents VALUES ('01a2adc0-f417-7133-81f9-027c845d6e7e', '\x7a203d20323b');
INSERT INTO public.contents VALUES ('01a2adc0-f434-73f1-8aac-2555645f3d9b', '\x7a203d20353b202520636166e92c20696e204c6174696e2d31');
INSERT INTO public.contents VALUES ('01a2adc1-110d-710c-b113-4201094141ff', '\x7a203d20323b');
INSERT INTO public.contents VALUES ('01a2adc1-147b-7254-b19a-a97267d5001e', '\x79203d20373b');
INSERT INTO public.contents VALUES ('01a2adc1-1a21-7123-b9fa-f7c94aed95c6', '\x78203d20333b');
INSERT INTO public.contents VALUES ('01a2adc1-1a5a-7401-96e7-8995b99275b9', '\x78203d20393b');
INSERT INTO public.contents VALUES ('01a2adc1-1a81-733a-87f5-b2fc979857a2', '\x696e743a206e3b2076617220312e2e393a20793b20636f6e73747261696e742079203d206e3b20736f6c766520736174697366793b');
INSERT INTO public.contents VALUES ('01a2adc1-1a9d-765d-b6f7-00b165cbcb53', '\x696e743a206e3b2076617220392e2e393a20793b20736f6c766520736174697366793b');
INSERT INTO public.contents VALUES ('01a2adc1-1ab6-71c0-84a9-5a547568795e', '\x79203d20373b');
INSERT INTO public.courses VALUES ('numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8');
INSERT INTO public.extensions VALUES ('numbers', 'eve', 'pick', 1709899200000);
INSERT INTO public.extensions VALUES ('numbers', 'absent', 'pick', 1709899200000);
INSERT INTO public.jobs VALUES ('01a2adc1-1a21-7123-b9fa-f7c94aed95c6.1.000', 'check', 'sent', 'numbers/fay', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a21-7123-b9fa-f7c94aed95c6', 'pick/one', 1, 0, 6, 1798211443251, 1798211443251, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1a5a-7401-96e7-8995b99275b9.1.000', 'check', 'sent', 'numbers/gus', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a5a-7401-96e7-8995b99275b9', 'pick/one', 1, 0, 6, 1798211443310, 1798211443310, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1a81-733a-87f5-b2fc979857a2.1.000', 'solve', 'sent', 'numbers/fay', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a81-733a-87f5-b2fc979857a2', 'copy/model', 1, 0, 53, 1798211443336, 1798211443336, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1a81-733a-87f5-b2fc979857a2.1.001', 'solve', 'sent', 'numbers/fay', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a81-733a-87f5-b2fc979857a2', 'copy/model', 1, 1, 53, 1798211443336, 1798211443336, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1a9d-765d-b6f7-00b165cbcb53.1.001', 'solve', 'held', 'numbers/fay', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a9d-765d-b6f7-00b165cbcb53', 'copy/model', 1, 1, 35, 1798211443360, 0, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1a9d-765d-b6f7-00b165cbcb53.1.000', 'solve', 'sent', 'numbers/fay', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1a9d-765d-b6f7-00b165cbcb53', 'copy/model', 1, 0, 35, 1798211443363, 1798211443363, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1ab6-71c0-84a9-5a547568795e.1.000', 'check', 'sent', 'numbers/hal', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '01a2adc1-1ab6-71c0-84a9-5a547568795e', 'copy/seven', 1, 0, 6, 1798211443391, 1798211443391, 0, 0, 0, NULL);
INSERT INTO public.jobs VALUES ('01a2adc1-1b68-70bf-a645-7da49465073e.inspect', 'check', 'sent', 'second', 'second', '84ce1eef1d9d3710700587866251d626d19d51dc7ec7112e293049c1d789bf86', '', '', 0, 0, 0, 1798211443567, 1798211443567, 0, 0, 0, NULL);
INSERT INTO public.notices VALUES ('01a2adc1-1ab6-71c0-84a9-5a547568795e_bdffe9afbffc650b6674742930b2bd923dc4e72e9a220e5cfdfb872ecfc661d3', '01a2adc1-1ab6-71c0-84a9-5a547568795e', '', 'backend.grades', 'hal-1', NULL, 0);
INSERT INTO public.notices VALUES ('01a2adc1-110d-710c-b113-4201094141ff_1_01a2adc1-10fb-75b1-8ea6-fd39e28b9b48', '01a2adc1-110d-710c-b113-4201094141ff', '01a2adc1-10fb-75b1-8ea6-fd39e28b9b48', '', NULL, 1798211448433, 3);
INSERT INTO public.notices VALUES ('01a2adc1-147b-7254-b19a-a97267d5001e_1_01a2adc1-10fb-75b1-8ea6-fd39e28b9b48', '01a2adc1-147b-7254-b19a-a97267d5001e', '01a2adc1-10fb-75b1-8ea6-fd39e28b9b48', '', NULL, 1798211449230, 3);
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e62d-742c-a934-929b867c69ca', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e62d-742c-a934-929b867c69ca', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e62d-742c-a934-929b867c69ca', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e788-7361-a74b-ce2f6f0675ed', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e788-7361-a74b-ce2f6f0675ed', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e788-7361-a74b-ce2f6f0675ed', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e819-7215-bcce-c891d02760db', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e819-7215-bcce-c891d02760db', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e819-7215-bcce-c891d02760db', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e74c-7292-920b-2ac61e3b24ac', 'check', 0, 1, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e74c-7292-920b-2ac61e3b24ac', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e74c-7292-920b-2ac61e3b24ac', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', '01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 'check', 0, 1, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', '01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 'check', 0, NULL, 'same');
INSERT INTO public.regrade_items VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', '01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 'check', 0, NULL, 'changed');
INSERT INTO public.regrade_items VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', '01a2adc0-e848-7398-8b97-fff1dcc33f74', 'check', 1, NULL, 'pending');
INSERT INTO public.regrade_items VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', '01a2adc0-e882-7470-b66c-b7d72cf700e5', 'check', 1, NULL, 'pending');
INSERT INTO public.regrade_items VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', '01a2adc0-f417-7133-81f9-027c845d6e7e', 'check', 1, NULL, 'pending');
INSERT INTO public.regrade_items VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', '01a2adc0-f434-73f1-8aac-2555645f3d9b', 'check', 1, NULL, 'pending');
INSERT INTO public.regrade_items VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', '01a2adc1-110d-710c-b113-4201094141ff', 'check', 1, NULL, 'pending');
INSERT INTO public.regrades VALUES ('01a2adc0-f632-738f-9391-bacca0f77a42', 'numbers', '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 2, 'applied', 0);
INSERT INTO public.regrades VALUES ('01a2adc1-0154-7685-b58b-7a2711d40e6e', 'numbers', 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 3, 'discarded', 0);
INSERT INTO public.regrades VALUES ('01a2adc1-0b3c-72d1-8032-cdfcf9c03493', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 4, 'staged', 0);
INSERT INTO public.regrades VALUES ('01a2adc1-1b7d-71fa-8ae7-fd03061e457e', 'numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 5, 'staged', 0);
INSERT INTO public.revisions VALUES ('numbers', 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', '{"definition":"format = 1\nid = \"numbers\"\n\n[[assignment]]\nid = \"pick\"\ndeadline = 2024-03-01T12:00:00Z\nchecker = \"pick.mzn\"\npart = [{ id = \"one\", kind = \"solution\", instances = [{}] }]\n\n[[assignment]]\nid = \"copy\"\nchecker = \"copy.mzn\"\npart = [\n  { id = \"model\", kind = \"model\", weight = 2, instances = [{ data = \"3.dzn\" }, { data = \"4.dzn\" }] },\n  { id = \"seven\", kind = \"solution\", instances = [{ data = \"7.dzn\" }] },\n]\n\n[[assignment]]\nid = \"least\"\nmodel = \"start.mzn\"\nchecker = \"least.mzn\"\nsense = \"minimize\"\nobjective = \"z\"\npart = [{ id = \"z\", kind = \"solution\", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]\n","files":{"3.dzn":"d5a35f12a24c59dc4430cf5de4b24872bd55c4b6150344bc30234293bdbe8962","4.dzn":"bf04df57801060f90160a5dd8895f53f325f749240beb6516a5c7f71b4706f87","7.dzn":"40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934","copy.mzn":"40630c591274b4ec7e9847826bfe8914be79f748b7b21d433417db9b0719bd3c","course.toml":"27e424fbeefc17b8261e8306293b5e630f9bbd2bf4d2ba5565953aff59a6bcfa","least.mzn":"1f729cb6735f3c2b259317dfec55bb819048fb51efee3e43308e73f99ab727a0","pick.mzn":"a815780858439006b8920478af829fd02af3a3a24320224d996479dadd12cfac","start.mzn":"a0fa63d5947af51aa098f99e5a322568e0ab4732ba57ba6e42686c7f3f236286"},"includes":{"copy.mzn":[],"least.mzn":[],"pick.mzn":[],"start.mzn":[]}}', 'accepted', '[]', 1798211427502);
INSERT INTO public.revisions VALUES ('numbers', '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', '{"definition":"format = 1\nid = \"numbers\"\n\n[[assignment]]\nid = \"pick\"\ndeadline = 2024-03-01T12:00:00Z\nchecker = \"pick.mzn\"\npart = [{ id = \"one\", kind = \"solution\", instances = [{}] }]\n\n[[assignment]]\nid = \"copy\"\nchecker = \"copy.mzn\"\npart = [\n  { id = \"model\", kind = \"model\", weight = 2, instances = [{ data = \"3.dzn\" }, { data = \"4.dzn\" }] },\n  { id = \"seven\", kind = \"solution\", instances = [{ data = \"7.dzn\" }] },\n]\n\n[[assignment]]\nid = \"least\"\nmodel = \"start.mzn\"\nchecker = \"least.mzn\"\nsense = \"minimize\"\nobjective = \"z\"\npart = [{ id = \"z\", kind = \"solution\", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]\n","files":{"3.dzn":"d5a35f12a24c59dc4430cf5de4b24872bd55c4b6150344bc30234293bdbe8962","4.dzn":"bf04df57801060f90160a5dd8895f53f325f749240beb6516a5c7f71b4706f87","7.dzn":"40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934","copy.mzn":"40630c591274b4ec7e9847826bfe8914be79f748b7b21d433417db9b0719bd3c","course.toml":"27e424fbeefc17b8261e8306293b5e630f9bbd2bf4d2ba5565953aff59a6bcfa","least.mzn":"1f729cb6735f3c2b259317dfec55bb819048fb51efee3e43308e73f99ab727a0","pick.mzn":"625f934670bdb1b2689f3abef5b3ba5baf24edb61ca5731a6c6ccd0eedb2e03f","start.mzn":"a0fa63d5947af51aa098f99e5a322568e0ab4732ba57ba6e42686c7f3f236286"},"includes":{"copy.mzn":[],"least.mzn":[],"pick.mzn":[],"start.mzn":[]}}', 'accepted', '[]', 1798211433579);
INSERT INTO public.revisions VALUES ('numbers', 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', '{"definition":"format = 1\nid = \"numbers\"\n\n[[assignment]]\nid = \"pick\"\ndeadline = 2024-03-01T12:00:00Z\nchecker = \"pick.mzn\"\npart = [{ id = \"one\", kind = \"solution\", instances = [{}] }]\n\n[[assignment]]\nid = \"copy\"\nchecker = \"copy.mzn\"\npart = [\n  { id = \"model\", kind = \"model\", weight = 2, instances = [{ data = \"3.dzn\" }, { data = \"4.dzn\" }] },\n  { id = \"seven\", kind = \"solution\", instances = [{ data = \"7.dzn\" }] },\n]\n\n[[assignment]]\nid = \"least\"\nmodel = \"start.mzn\"\nchecker = \"least.mzn\"\nsense = \"minimize\"\nobjective = \"z\"\npart = [{ id = \"z\", kind = \"solution\", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]\n","files":{"3.dzn":"d5a35f12a24c59dc4430cf5de4b24872bd55c4b6150344bc30234293bdbe8962","4.dzn":"bf04df57801060f90160a5dd8895f53f325f749240beb6516a5c7f71b4706f87","7.dzn":"40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934","copy.mzn":"40630c591274b4ec7e9847826bfe8914be79f748b7b21d433417db9b0719bd3c","course.toml":"27e424fbeefc17b8261e8306293b5e630f9bbd2bf4d2ba5565953aff59a6bcfa","least.mzn":"1f729cb6735f3c2b259317dfec55bb819048fb51efee3e43308e73f99ab727a0","pick.mzn":"024cb3cf867f4fd7dfd2824d8e91279cf8267dd11234665f41e3a99b0c977749","start.mzn":"a0fa63d5947af51aa098f99e5a322568e0ab4732ba57ba6e42686c7f3f236286"},"includes":{"copy.mzn":[],"least.mzn":[],"pick.mzn":[],"start.mzn":[]}}', 'accepted', '[]', 1798211436489);
INSERT INTO public.revisions VALUES ('numbers', '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', '{"definition":"format = 1\nid = \"numbers\"\n\n[[assignment]]\nid = \"pick\"\ndeadline = 2024-03-01T12:00:00Z\nchecker = \"pick.mzn\"\npart = [{ id = \"one\", kind = \"solution\", instances = [{}] }]\n\n[[assignment]]\nid = \"copy\"\nchecker = \"copy.mzn\"\npart = [\n  { id = \"model\", kind = \"model\", weight = 2, instances = [{ data = \"3.dzn\" }, { data = \"4.dzn\" }] },\n  { id = \"seven\", kind = \"solution\", instances = [{ data = \"7.dzn\" }] },\n]\n\n[[assignment]]\nid = \"least\"\nmodel = \"start.mzn\"\nchecker = \"least.mzn\"\nsense = \"minimize\"\nobjective = \"z\"\npart = [{ id = \"z\", kind = \"solution\", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]\n","files":{"3.dzn":"d5a35f12a24c59dc4430cf5de4b24872bd55c4b6150344bc30234293bdbe8962","4.dzn":"bf04df57801060f90160a5dd8895f53f325f749240beb6516a5c7f71b4706f87","7.dzn":"40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934","copy.mzn":"40630c591274b4ec7e9847826bfe8914be79f748b7b21d433417db9b0719bd3c","course.toml":"27e424fbeefc17b8261e8306293b5e630f9bbd2bf4d2ba5565953aff59a6bcfa","least.mzn":"1f729cb6735f3c2b259317dfec55bb819048fb51efee3e43308e73f99ab727a0","pick.mzn":"450b4c0d92be576582242634cfa3659a5c7ee07693a30545c42c2d2a1a25c852","start.mzn":"a0fa63d5947af51aa098f99e5a322568e0ab4732ba57ba6e42686c7f3f236286"},"includes":{"copy.mzn":[],"least.mzn":[],"pick.mzn":[],"start.mzn":[]}}', 'accepted', '[]', 1798211438920);
INSERT INTO public.revisions VALUES ('second', '84ce1eef1d9d3710700587866251d626d19d51dc7ec7112e293049c1d789bf86', '{"definition":"format = 1\nid = \"second\"\n\n[[assignment]]\nid = \"pick\"\ndeadline = 2024-03-01T12:00:00Z\nchecker = \"pick.mzn\"\npart = [{ id = \"one\", kind = \"solution\", instances = [{}] }]\n\n[[assignment]]\nid = \"copy\"\nchecker = \"copy.mzn\"\npart = [\n  { id = \"model\", kind = \"model\", weight = 2, instances = [{ data = \"3.dzn\" }, { data = \"4.dzn\" }] },\n  { id = \"seven\", kind = \"solution\", instances = [{ data = \"7.dzn\" }] },\n]\n\n[[assignment]]\nid = \"least\"\nmodel = \"start.mzn\"\nchecker = \"least.mzn\"\nsense = \"minimize\"\nobjective = \"z\"\npart = [{ id = \"z\", kind = \"solution\", leaderboard = true, instances = [{ objvalue = [2, 5], marks = [4, 1] }] }]\n","files":{"3.dzn":"d5a35f12a24c59dc4430cf5de4b24872bd55c4b6150344bc30234293bdbe8962","4.dzn":"bf04df57801060f90160a5dd8895f53f325f749240beb6516a5c7f71b4706f87","7.dzn":"40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934","copy.mzn":"40630c591274b4ec7e9847826bfe8914be79f748b7b21d433417db9b0719bd3c","course.toml":"c0b5b9cb7b97dc5b77832dc0317df9568ffd017dfe46ece8a93977ac03f7e4c3","least.mzn":"1f729cb6735f3c2b259317dfec55bb819048fb51efee3e43308e73f99ab727a0","pick.mzn":"a815780858439006b8920478af829fd02af3a3a24320224d996479dadd12cfac","start.mzn":"a0fa63d5947af51aa098f99e5a322568e0ab4732ba57ba6e42686c7f3f236286"},"includes":{"copy.mzn":[],"least.mzn":[],"pick.mzn":[],"start.mzn":[]}}', 'inspecting', '[]', 1798211443558);
INSERT INTO public.runs VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211429878, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.552073654, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430202, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.239655033, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430244, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, '9ea0ed0ffb52761d9624c8ed9e27d11a6c6ae8f2cafeb964d067d1ea41f265af', 0.003482429, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430302, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","solutions":1,"checked":1}]}', NULL, '9ea0ed0ffb52761d9624c8ed9e27d11a6c6ae8f2cafeb964d067d1ea41f265af', 0.006906708, NULL, 'a slip in the checker');
INSERT INTO public.runs VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430349, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.005509583, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430402, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, '9ea0ed0ffb52761d9624c8ed9e27d11a6c6ae8f2cafeb964d067d1ea41f265af', 0.009567528, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430446, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.001931005, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e848-7398-8b97-fff1dcc33f74', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211430498, 'bad_input', 0, NULL, 0, '{"part":"least/z","verdict":"bad_input","score":0.0,"feedback":"line 1: in `z`: expected a value, but the value ends here","instances":[{"name":"instance 1","verdict":"bad_input","score":0.0,"feedback":"line 1: in `z`: expected a value, but the value ends here"}]}', NULL, NULL, 0.003383122, NULL, 'line …: in `z`: expected a value, but the value ends here');
INSERT INTO public.runs VALUES ('01a2adc0-e882-7470-b66c-b7d72cf700e5', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211431193, 'correct', 0.25, 4, 0, '{"part":"least/z","verdict":"correct","score":0.25,"feedback":"The solution passes every check.\nThe objective 4 earns 1 of 4 marks.","instances":[{"name":"instance 1","verdict":"correct","score":0.25,"feedback":"The solution passes every check.\nThe objective 4 earns 1 of 4 marks.","objective":4,"solutions":1,"checked":1}]}', NULL, NULL, 0.635106032, 4, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-eb3e-7150-89dc-d761ddfc448e', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211432888, 'correct', 1, NULL, 0, '{"part":"copy/model","verdict":"correct","score":1.0,"feedback":"On all 2 instances:\nThe solution passes every check.","instances":[{"name":"hidden instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1,"usage":{"cpu_seconds":0.106,"memory_bytes":18993152}},{"name":"hidden instance 2","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1,"usage":{"cpu_seconds":0.143,"memory_bytes":25329664}}]}', NULL, NULL, 2.858134817, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-f1d1-74db-9bc6-f1db8f061a32', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211433479, 'incorrect', 0.5, NULL, 0, '{"part":"copy/model","verdict":"incorrect","score":0.5,"feedback":"hidden instance 1: correct, 100%\nThe solution passes every check.\n\nhidden instance 2: incorrect, 0%\nSolution 1 of 1 is wrong:\nThe solution breaks a constraint of the problem.","instances":[{"name":"hidden instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1,"usage":{"cpu_seconds":0.1,"memory_bytes":22069248}},{"name":"hidden instance 2","verdict":"incorrect","score":0.0,"feedback":"Solution 1 of 1 is wrong:\nThe solution breaks a constraint of the problem.","solutions":1,"checked":1,"usage":{"cpu_seconds":0.107,"memory_bytes":25583616}}]}', NULL, 'c28dcf3b29ca8702014d34a9bc983bacfc9d9a73c7f059f2c036d6c286ca7231', 0.836639691, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-f417-7133-81f9-027c845d6e7e', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211433510, 'correct', 1, 2, 0, '{"part":"least/z","verdict":"correct","score":1.0,"feedback":"The solution passes every check.\nThe objective 2 earns 4 of 4 marks.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.\nThe objective 2 earns 4 of 4 marks.","objective":2,"solutions":1,"checked":1}]}', NULL, '55c5ef3bffb9ac5e9005d8bb384e0e5b74ef19dabe08aa1f2d2d5bc701baa98d', 0.002998773, 2, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-f434-73f1-8aac-2555645f3d9b', 1, 'dfcddc894b13585e49f65d523295561ce69c453cfebfbdd9aabff4c7f4c65b27', 1798211433545, 'correct', 0.25, 5, 0, '{"part":"least/z","verdict":"correct","score":0.25,"feedback":"The solution passes every check.\nThe objective 5 earns 1 of 4 marks.","instances":[{"name":"instance 1","verdict":"correct","score":0.25,"feedback":"The solution passes every check.\nThe objective 5 earns 1 of 4 marks.","objective":5,"solutions":1,"checked":1}]}', NULL, '55c5ef3bffb9ac5e9005d8bb384e0e5b74ef19dabe08aa1f2d2d5bc701baa98d', 0.001800349, 5, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211435385, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","solutions":1,"checked":1}]}', NULL, NULL, 0.33233029114285717, NULL, 'a slip in the checker');
INSERT INTO public.runs VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211435508, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.436693106, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211435764, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.6270644144, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211435836, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.8122339585, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211436001, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 1.1922018933333334, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211436136, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 1.939528513, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', 2, '74d33aa89c2108e06729912418d949ae3e91a64504fc45a8b2c307168991a96d', 1798211436336, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 2.14668215, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438080, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.194815596, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438172, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.23668253566666667, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438304, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","solutions":1,"checked":1}]}', NULL, NULL, 0.36765764040000004, NULL, 'a slip in the checker');
INSERT INTO public.runs VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438439, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.5183617675, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438590, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.7810958573333333, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438664, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 1.286260184, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 3, 'f9213b7b6961feeb36ea76e88b621cefcbcbf7f8a99c56643be7928f7c84e8bd', 1798211438812, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 1.433992798, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440109, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.18039924028571427, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440218, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"The solution breaks a constraint of the problem.","solutions":1,"checked":1}]}', NULL, NULL, 0.23937554666666666, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.runs VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440372, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.3524753948, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440381, 'incorrect', 0, NULL, 0, '{"part":"pick/one","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","instances":[{"name":"instance 1","verdict":"incorrect","score":0.0,"feedback":"a slip in the checker","solutions":1,"checked":1}]}', NULL, NULL, 0.4482858805, NULL, 'a slip in the checker');
INSERT INTO public.runs VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440588, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 0.7367559226666667, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440604, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 1.107964462, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 4, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440840, 'correct', 1, NULL, 0, '{"part":"pick/one","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.","solutions":1,"checked":1}]}', NULL, NULL, 1.363112795, NULL, NULL);
INSERT INTO public.runs VALUES ('01a2adc1-110d-710c-b113-4201094141ff', 1, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211440931, 'correct', 1, 2, 0, '{"part":"least/z","verdict":"correct","score":1.0,"feedback":"The solution passes every check.\nThe objective 2 earns 4 of 4 marks.","instances":[{"name":"instance 1","verdict":"correct","score":1.0,"feedback":"The solution passes every check.\nThe objective 2 earns 4 of 4 marks.","objective":2,"solutions":1,"checked":1}]}', NULL, '55c5ef3bffb9ac5e9005d8bb384e0e5b74ef19dabe08aa1f2d2d5bc701baa98d', 0.001754314, 2, NULL);
INSERT INTO public.runs VALUES ('01a2adc1-147b-7254-b19a-a97267d5001e', 1, '5131b40e3ff1fa254c300d45ed6b36b9731669f41281d7bea9695e309eeb6ea8', 1798211441804, 'grader_error', NULL, NULL, 0, '{"part":"copy/seven","verdict":"grader_error","score":null,"feedback":"This could not be graded, through no fault of yours. It has no score and is not a zero. The course''s staff can see the cause and grade it again.","instances":[{"name":"7.dzn","verdict":"grader_error","score":null,"feedback":"This could not be graded, through no fault of yours. It has no score and is not a zero. The course''s staff can see the cause and grade it again."}]}', '7.dzn: gave up after 1 tries; on the last, the blob store has no file 40872e319e3d3bbdb10a9cc198ef98cb4f2fad21c741815723e133504b23d934; publish the course again', NULL, 0, NULL, NULL);
INSERT INTO public.scaling VALUES (1798211415000, 0);
INSERT INTO public.scaling VALUES (1798211430000, 1);
INSERT INTO public.sessions VALUES ('8e1eb7172fb6bd3d917b9fda94d47bbbc9a4f428d7eaa90a2a64e236be8fd16c', 'd9ef28004be867fb747a9cb99441ad261c0ab8ab3912a31b31a774f074d19241', 1799421029214);
INSERT INTO public.sessions VALUES ('c18d7904c8af18aad761f7c6eb73d59dd21d3b784b0daa2a4a9793ed26f81ef7', '49823d3f25d13a0eb4a59b344ef1488dc6efb56284d34994349c18edb06ed59c', 1799421029241);
INSERT INTO public.sessions VALUES ('1c15a9f832130f521edcda59b7feddc00a62712384dcff12d94c52a9b88183fa', '4a1fb410a83a3ecfb1ed2fb6bc79580e044fb326c2ddde6ba62fac12cf22e451', 1799421029253);
INSERT INTO public.sessions VALUES ('8cd9cc34d6782c6b823ed14bea515f4bfdc41f841ff6c15210947eb2df064330', '4a1fb410a83a3ecfb1ed2fb6bc79580e044fb326c2ddde6ba62fac12cf22e451', 1799421044980);
INSERT INTO public.standings VALUES ('numbers', 'pick/one', 'Zoë O''Neil', 1, 0, 0, NULL, '01a2adc0-e7e7-77f2-8857-462ffd9a2b4d');
INSERT INTO public.standings VALUES ('numbers', 'copy/model', 'ada', 1, 1, 1, NULL, '01a2adc0-eb3e-7150-89dc-d761ddfc448e');
INSERT INTO public.standings VALUES ('numbers', 'least/z', 'ada', 1, 1, 1, 2, '01a2adc0-f417-7133-81f9-027c845d6e7e');
INSERT INTO public.standings VALUES ('numbers', 'pick/one', 'ada', 2, 1, 1, NULL, '01a2adc0-e3b3-7420-ad33-c5ce4b383d5d');
INSERT INTO public.standings VALUES ('numbers', 'copy/model', 'bob', 1, 0, 0.5, NULL, '01a2adc0-f1d1-74db-9bc6-f1db8f061a32');
INSERT INTO public.standings VALUES ('numbers', 'least/z', 'bob', 1, 1, 0.25, 4, '01a2adc0-e882-7470-b66c-b7d72cf700e5');
INSERT INTO public.standings VALUES ('numbers', 'pick/one', 'bob', 1, 1, 1, NULL, '01a2adc0-e74c-7292-920b-2ac61e3b24ac');
INSERT INTO public.standings VALUES ('numbers', 'least/z', 'cy', 1, 1, 0.25, 5, '01a2adc0-f434-73f1-8aac-2555645f3d9b');
INSERT INTO public.standings VALUES ('numbers', 'pick/one', 'cy', 2, 1, 1, NULL, '01a2adc0-e788-7361-a74b-ce2f6f0675ed');
INSERT INTO public.standings VALUES ('numbers', 'pick/one', 'eve', 1, 1, 1, NULL, '01a2adc0-e819-7215-bcce-c891d02760db');
INSERT INTO public.standings VALUES ('numbers', 'least/z', 'eve', 2, 1, 1, 2, '01a2adc0-e848-7398-8b97-fff1dcc33f74');
INSERT INTO public.submissions VALUES ('01a2adc0-e848-7398-8b97-fff1dcc33f74', 'numbers', 'eve', 'least/z', 1708419600000, '
unreadable', 'e4034c89457b73b43abd925e1a5fdf6b2abc793e42f6ff9a3fea2b9a6f00b6eb', 'graded', 1, 'bad_input', 0, NULL, 0, NULL, 'line …: in `z`: expected a value, but the value ends here');
INSERT INTO public.submissions VALUES ('01a2adc0-e882-7470-b66c-b7d72cf700e5', 'numbers', 'bob', 'least/z', 1708419600000, '
part-marks', '3f078596a59a70a38ac0dae7ce0c609627ecbccadc1a7c2aa294de10b4aa3e77', 'graded', 1, 'correct', 0.25, 4, 0, 4, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-eb3e-7150-89dc-d761ddfc448e', 'numbers', 'ada', 'copy/model', 1708419600000, '
model', 'b4d4769c237a69b55d2794ae7a84a06e4d1a5996bb0806eacd6cde381c96bed3', 'graded', 1, 'correct', 1, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-f1d1-74db-9bc6-f1db8f061a32', 'numbers', 'bob', 'copy/model', 1708419600000, '
half-right-model', 'db1137f9c336b9574e38ff6d76abe09056d55113f254c7c138cd6f91bc190be9', 'graded', 1, 'incorrect', 0.5, NULL, 0, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.submissions VALUES ('01a2adc0-f417-7133-81f9-027c845d6e7e', 'numbers', 'ada', 'least/z', 1798211433495, 'ada
by-a-learner', 'b8688d374fdb53fe1af32ac5838391f658c0f4dad836ebd003e6bbbe3ae70ef9', 'graded', 1, 'correct', 1, 2, 0, 2, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-f434-73f1-8aac-2555645f3d9b', 'numbers', 'cy', 'least/z', 1798211433524, NULL, NULL, 'graded', 1, 'correct', 0.25, 5, 0, 5, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-e788-7361-a74b-ce2f6f0675ed', 'numbers', 'cy', 'pick/one', 1708419600000, '
checker-error', 'd7349ca9a856e8f64279e770889f18b94c94b67edf0f5a3ea4ecb7189045f0a9', 'graded', 2, 'incorrect', 0, NULL, 0, NULL, 'a slip in the checker');
INSERT INTO public.submissions VALUES ('01a2adc0-e819-7215-bcce-c891d02760db', 'numbers', 'eve', 'pick/one', 1709456400000, '
extended', 'd056b48f4eec7da1e86351214325bb21830c6c10c25ca347c6429b3803dce998', 'graded', 2, 'correct', 1, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-e3b3-7420-ad33-c5ce4b383d5d', 'numbers', 'ada', 'pick/one', 1708419600000, '
right', '83a2d2644a0c0ef1972326d3e29acc1fc6c5bb76b8e5463077f4db9a30075b7a', 'graded', 2, 'correct', 1, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-e62d-742c-a934-929b867c69ca', 'numbers', 'ada', 'pick/one', 1709283600000, '
wrong-after-right', '2f15d94aec24893e1fb8184dbdd675617333a8964a0780bc5ad4586733493802', 'graded', 2, 'incorrect', 0, NULL, 0, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.submissions VALUES ('01a2adc0-e7e7-77f2-8857-462ffd9a2b4d', 'numbers', 'Zoë O''Neil', 'pick/one', 1708419600000, '
staged', 'a1c094e75464a85ce09e4f402668372a065c02aed62e1f4b3d88aad36fcff5ea', 'graded', 2, 'incorrect', 0, NULL, 0, NULL, 'The solution breaks a constraint of the problem.');
INSERT INTO public.submissions VALUES ('01a2adc0-e7af-7449-8dc7-28bfd6ab0c31', 'numbers', 'cy', 'pick/one', 1709456400000, '
late-with-the-same-content', '60eaba02e7eef8b264f9fce9f9c998eea0d02d92729ac90cb90e198f6816bcbf', 'graded', 2, 'correct', 1, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc0-e74c-7292-920b-2ac61e3b24ac', 'numbers', 'bob', 'pick/one', 1708419600000, '
regraded', '7da39c2301dc71226193aeb7e213e63add7472644562532a466c3433197c45d8', 'graded', 2, 'correct', 1, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-110d-710c-b113-4201094141ff', 'numbers', 'eve', 'least/z', 1709283600000, '
owed-to-a-webhook', '390771d1ce58428865712e71b368530e33f820a1621863d660265fc8feb1587a', 'graded', 1, 'correct', 1, 2, 0, 2, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-147b-7254-b19a-a97267d5001e', 'numbers', 'bob', 'copy/seven', 1708419600000, '
failed', 'f60e46798f46bff05038ac97413c821eee4b8fcbea46ba0d9ff1a1b9b18a1687', 'failed', 1, 'grader_error', NULL, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-1a21-7123-b9fa-f7c94aed95c6', 'numbers', 'fay', 'pick/one', 1708419600000, '
waiting-right', '4bd39387fd196d1c2039eff594c05f35ade4c5ff20eae9dfda9680a0a7ade534', 'queued', 1, NULL, NULL, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-1a5a-7401-96e7-8995b99275b9', 'numbers', 'gus', 'pick/one', 1708419600000, '
waiting-wrong', 'b4d184854fc1618c9f833666c09c01e11e565877687614bfb07c3d002e3f7453', 'queued', 1, NULL, NULL, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-1a81-733a-87f5-b2fc979857a2', 'numbers', 'fay', 'copy/model', 1708419600000, '
waiting-model', '2b2ca14330db98824481ae274eb5bf15a93e0f98dd8b76b4f0b143137ee45918', 'queued', 1, NULL, NULL, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-1a9d-765d-b6f7-00b165cbcb53', 'numbers', 'fay', 'copy/model', 1709283600000, '
waiting-held-model', '8c9d11f54ed12a62f321c0199238ffb2e839ca0e43dcd7dc5a3d14077e9a2e51', 'queued', 1, NULL, NULL, NULL, 0, NULL, NULL);
INSERT INTO public.submissions VALUES ('01a2adc1-1ab6-71c0-84a9-5a547568795e', 'numbers', 'hal', 'copy/seven', 1708419600000, '
01a2adc1-1ab1-7525-8f08-4a4bc2b4e169', '519edda2b9ef961a1d67e15f6e2d8e6b231301b95529f456ff8730c4c06a9253', 'queued', 1, NULL, NULL, NULL, 0, NULL, NULL);
INSERT INTO public.tallies VALUES ('numbers', 'mistake', 'least/z', 'line …: in `z`: expected a value, but the value ends here', 1);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'least/z', 'bad_input', 1);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'least/z', '474561', 2);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'copy/model', 'correct', 1);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'copy/model', '474561', 2);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'copy/model', 'incorrect', 1);
INSERT INTO public.tallies VALUES ('numbers', 'mistake', 'copy/model', 'The solution breaks a constraint of the problem.', 1);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'least/z', '499503', 2);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'pick/one', '474849', 2);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'pick/one', '474561', 4);
INSERT INTO public.tallies VALUES ('numbers', 'mistake', 'pick/one', 'a slip in the checker', 1);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'pick/one', '474801', 1);
INSERT INTO public.tallies VALUES ('numbers', 'mistake', 'pick/one', 'The solution breaks a constraint of the problem.', 2);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'pick/one', 'incorrect', 3);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'pick/one', 'correct', 4);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'least/z', '474801', 1);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'least/z', 'correct', 4);
INSERT INTO public.tallies VALUES ('numbers', 'verdict', 'copy/seven', 'grader_error', 1);
INSERT INTO public.tallies VALUES ('numbers', 'hour', 'copy/seven', '474561', 1);
INSERT INTO public.tokens VALUES ('01a2adc0-e331-7455-8d44-d30d5629c3d0', '49823d3f25d13a0eb4a59b344ef1488dc6efb56284d34994349c18edb06ed59c', 'numbers', 'instructor', NULL);
INSERT INTO public.tokens VALUES ('01a2adc0-e33b-7669-bc04-a2399ad4c65b', '6d9cd6a7a51eede545a534245cff0c5efe7290882f2c0eb7e4f6f690a501de37', 'numbers', 'backend', NULL);
INSERT INTO public.tokens VALUES ('01a2adc0-e343-7637-b9a9-b428b34780a5', '4a1fb410a83a3ecfb1ed2fb6bc79580e044fb326c2ddde6ba62fac12cf22e451', 'numbers', 'learner', 'ada');
INSERT INTO public.tokens VALUES ('01a2adc0-e349-724f-ba9e-69a9edce66a7', '7c0d6726ca0ba69ab4cc31fb5cb611340f9d4cc2c04728dc7600ac62c6324551', 'numbers', 'learner', 'idle');
INSERT INTO public.webhooks VALUES ('01a2adc1-1104-726d-9d89-3778dd5a755b', 'numbers', 'http://127.0.0.1:33209/410', '\xf0079f9ec9a96ed35263e616ca2e25ca956e95bf5551815d54d5dbc575a6ed95', 1, 'it answered 410 Gone');
INSERT INTO public.webhooks VALUES ('01a2adc1-10fb-75b1-8ea6-fd39e28b9b48', 'numbers', 'http://127.0.0.1:33209/503', '\xb304d4224b35cb26e40aef87057001ae16146b5f7dabe07232749bcf2672df3b', 0, 'it answered 503 Service Unavailable');
ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.contents
    ADD CONSTRAINT contents_pkey PRIMARY KEY (submission);
ALTER TABLE ONLY public.courses
    ADD CONSTRAINT courses_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.distrusted
    ADD CONSTRAINT distrusted_pkey PRIMARY KEY (checker);
ALTER TABLE ONLY public.extensions
    ADD CONSTRAINT extensions_pkey PRIMARY KEY (course, learner, assignment);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.notices
    ADD CONSTRAINT notices_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.regrade_items
    ADD CONSTRAINT regrade_items_pkey PRIMARY KEY (regrade, submission);
ALTER TABLE ONLY public.regrades
    ADD CONSTRAINT regrades_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (course, id);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT runs_pkey PRIMARY KEY (submission, run);
ALTER TABLE ONLY public.scaling
    ADD CONSTRAINT scaling_pkey PRIMARY KEY (decided_at);
ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY public.standings
    ADD CONSTRAINT standings_pkey PRIMARY KEY (course, part, learner);
ALTER TABLE ONLY public.submissions
    ADD CONSTRAINT submissions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.tallies
    ADD CONSTRAINT tallies_pkey PRIMARY KEY (course, facet, part, value);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_hash_key UNIQUE (hash);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.webhooks
    ADD CONSTRAINT webhooks_pkey PRIMARY KEY (id);
CREATE INDEX jobs_by_owner ON public.jobs USING btree (owner, lane, state, id);
CREATE INDEX jobs_by_state ON public.jobs USING btree (state, lane, due_at, id, bytes);
CREATE INDEX jobs_by_submission ON public.jobs USING btree (submission);
CREATE INDEX notices_by_submission ON public.notices USING btree (submission);
CREATE INDEX notices_due ON public.notices USING btree (webhook, due_at);
CREATE INDEX regrade_items_by_outcome ON public.regrade_items USING btree (regrade, outcome, submission);
CREATE INDEX regrade_items_by_submission ON public.regrade_items USING btree (submission);
CREATE INDEX regrade_items_waiting ON public.regrade_items USING btree (lane, regrade, submission) WHERE (waiting = 1);
CREATE INDEX sessions_by_expiry ON public.sessions USING btree (expires_at);
CREATE INDEX sessions_by_token ON public.sessions USING btree (token, expires_at);
CREATE INDEX standings_by_cost ON public.standings USING btree (course, part, cost) WHERE (cost IS NOT NULL);
CREATE INDEX submissions_by_course ON public.submissions USING btree (course, id);
CREATE UNIQUE INDEX submissions_by_key ON public.submissions USING btree (course, idempotency_key) WHERE (idempotency_key IS NOT NULL);
CREATE INDEX submissions_by_learner ON public.submissions USING btree (course, learner, id, part, submitted_at, verdict, score);
CREATE INDEX submissions_by_mistake ON public.submissions USING btree (course, part, mistake, id) WHERE (mistake IS NOT NULL);
CREATE INDEX submissions_by_part ON public.submissions USING btree (course, part, id);
CREATE INDEX submissions_in_trouble ON public.submissions USING btree (course, id) WHERE ((status = 'failed'::text) OR (checker_errored = 1));
CREATE INDEX tallies_emptied ON public.tallies USING btree (total) WHERE (total = 0);
CREATE INDEX tokens_by_learner ON public.tokens USING btree (course, learner);
CREATE INDEX webhooks_by_course ON public.webhooks USING btree (course);
