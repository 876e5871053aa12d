//! The requests and replies of the HTTP API, which the dispatcher and the command line share.
//!
//! These are a published format, so a type may only gain fields. They know nothing of how the ledger stores things.

mod assignments;
mod courses;
mod fleet;
mod marks;
mod people;
mod problem;
mod regrades;
mod similarity;
mod submissions;
mod webhooks;

pub use assignments::*;
pub use courses::*;
pub use fleet::*;
pub use marks::*;
pub use people::*;
pub use problem::*;
pub use regrades::*;
pub use similarity::*;
pub use submissions::*;
pub use webhooks::*;
