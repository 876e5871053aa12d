//! Decides the mark that counts.
