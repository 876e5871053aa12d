//! Takes submissions in, keeps the ledger and hands out jobs.
