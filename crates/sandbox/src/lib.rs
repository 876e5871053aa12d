//! Runs one command under limits and reports how it ended.
