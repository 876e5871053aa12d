//! Finds MiniZinc, starts it in the sandbox, and decides whether a failed run is the doing of its files or of the machine.

mod blame;
pub mod cpu;
mod disk;
mod fault;
mod installation;
mod library;
mod process;
mod run_error;
mod self_test;
mod settings;

pub use fault::Fault;
pub use installation::Solver;
use process::own_limits;
pub use process::{CHECKER_SOLVER, MiniZinc, Run, limit_name, limits};
pub use run_error::{ErrorKind, RunError};
pub use settings::Settings;
