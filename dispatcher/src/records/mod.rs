//! Changes to the ledger that bring others with them. Each function here works inside its caller's transaction.

pub(crate) mod edition;
pub(crate) mod extensions;
pub(crate) mod marks;
pub(crate) mod promotion;
pub(crate) mod regrade_outcomes;
pub(crate) mod revising;
mod succession;
