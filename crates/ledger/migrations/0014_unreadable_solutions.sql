-- From here on, `unreadable` alone says that work uses no attempt. What was `bad_input` before stays free.
UPDATE runs SET unreadable = 1 WHERE verdict = 'bad_input' AND unreadable = 0;
UPDATE submissions SET unreadable = 1 WHERE verdict = 'bad_input' AND unreadable = 0;
