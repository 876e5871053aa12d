//! The product as its users meet it: the real binary, MiniZinc, RabbitMQ, an S3 server and PostgreSQL.

mod acceptance;
mod amqp_intake;
mod api;
mod chart;
mod check_library;
mod checker_guide;
mod cli;
mod containment;
mod containers;
mod fairness;
mod fast_ways;
mod faults;
mod grading;
mod monitoring;
mod recovery;
mod regrade;
mod roles;
mod scaling;
mod support;
mod tls;
mod verify;
mod webhooks;
