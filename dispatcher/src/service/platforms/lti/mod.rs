//! LTI 1.3: platforms sign their users in, and get their marks back.

mod connections;
mod enrolment;
mod keys;
mod launches;
mod registry;
mod scores;
mod tickets;

pub(crate) use connections::{Connection, Connections};
pub(crate) use enrolment::{enrol_roster, remove_unseen};
pub(crate) use keys::SigningKeys;
pub(crate) use launches::{Arrival, Launches, LoginRequest};
pub(crate) use registry::Registry;
pub(crate) use scores::{Owed, Scores};
