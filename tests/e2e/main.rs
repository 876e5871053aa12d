//! The product as its users meet it: the real binary, MiniZinc, RabbitMQ, an S3 server and PostgreSQL.

mod acceptance;
mod api;
mod check_library;
mod checker_guide;
mod cli;
mod containment;
mod grading;
mod fairness;
mod regrade;
mod roles;
mod support;
mod verify;
