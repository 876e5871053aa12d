//! The web pages, with a whole class in Chromium.

pub mod browser;
pub mod journey;
mod models;
mod statistics;
mod term;
