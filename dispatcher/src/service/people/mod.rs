//! Who is in a course, how they sign in, and what they have changed.

pub(super) mod audit;
pub(super) mod directory;
pub(super) mod oidc;
pub(super) mod sessions;
pub(super) mod tokens;
