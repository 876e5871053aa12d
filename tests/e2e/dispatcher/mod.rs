//! The dispatcher as staff and operators meet it.
