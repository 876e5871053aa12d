//! Models as learners really hand them in.

mod files;
mod globals;
mod limits;
mod printed;
mod solvers;
