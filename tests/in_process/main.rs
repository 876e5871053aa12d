//! All that the dispatcher decides, with no MiniZinc and no broker. `GRADEFLEET_TEST_LEDGER=postgres` runs it on
//! PostgreSQL in place of SQLite.

mod credit;
mod fleet;
mod gradebook;
mod lifecycle;
mod lti;
mod page_safety;
mod programs;
mod records;
mod roles;
mod server;
mod stored_marks;
#[path = "../support/mod.rs"]
mod support;
mod term;
mod withheld;
mod worker;
