//! Learning platforms: their courses, their users, their gradebooks' columns, and the scores that they are owed.

pub mod contexts;
pub mod line_items;
pub mod platforms;
pub mod scores;
pub mod users;
