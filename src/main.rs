//! The command line: a file for each command, and wiring only.

mod certificates;
mod client;
mod commands;
mod health;
mod logging;
mod server;
mod settings;
mod wiring;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use settings::Settings;

/// The C library's allocator keeps what large bodies and closed connections leave behind. This one gives it back,
/// as `.cargo/config.toml` tells it to.
#[cfg(feature = "jemalloc")]
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

/// A wrong call, setting or course.
const WRONG_CALL: u8 = 2;
/// A fault of ours, or of a checker. It is never a learner's zero.
const GRADER_ERROR: u8 = 3;

/// Grades MiniZinc coursework, on a laptop or on a fleet.
#[derive(Parser)]
#[command(version)]
struct Cli {
    /// A TOML file of settings, over the built-in ones
    #[arg(long, global = true, value_name = "FILE", env = "GRADEFLEET_CONFIG")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Grade one file here, with no services
    Grade(commands::grade::Arguments),
    /// Run the dispatcher and a worker in one process, with nothing but MiniZinc
    Serve(commands::serve::Arguments),
    /// Run the fleet's dispatcher, which takes submissions and keeps the ledger
    Dispatcher(commands::dispatcher::Arguments),
    /// Run a worker of the fleet
    Worker(commands::worker::Arguments),
    /// Work on a course
    #[command(subcommand)]
    Course(commands::course::Command),
    /// Hand in a file, or the parts of a project, and wait for the grades
    Submit(commands::submit::Arguments),
    /// Grade one submission as a Coursera custom grader
    Coursera(commands::coursera::Arguments),
    /// Pull work from Open edX's XQueue, and put the grades back
    Xqueue(commands::xqueue::Arguments),
    /// Try the scaling rule on a simulated class, beside three other ways to size a fleet
    Simulate(commands::simulate::Arguments),
    /// Make, list or revoke tokens
    Token(commands::token::Arguments),
    /// Grade submissions again, show what would change, and apply it
    Regrade(commands::regrade::Arguments),
    /// Write a course's gradebook as CSV
    Gradebook(commands::gradebook::Arguments),
    /// Set a learner's mark by hand
    Override(commands::marks::Override),
    /// Give a learner a later deadline
    Extend(commands::marks::Extend),
    /// Let learners see an assignment's withheld results
    Release(commands::marks::Release),
    /// Save the work that was handed in, as a zip
    Download(commands::download::Arguments),
    /// Have a course's work wait, or the whole fleet's. It is still taken
    Pause(commands::steering::Pause),
    /// End a pause
    Resume(commands::steering::Pause),
    /// End waiting submissions. They use no attempt, and can be regraded
    Cancel(commands::steering::Cancel),
    /// Set a course's weight and cap in the fleet
    Share(commands::steering::Share),
    /// Save all that `serve` stores in one file, even while it runs
    Backup(commands::backup::Arguments),
    /// Unpack a backup into a new data folder
    Restore(commands::backup::Arguments),
    /// Rank pairs of models by how alike they are, with no server
    Similar(commands::similar::Arguments),
    /// Try MiniZinc, each layer of the sandbox and each service, and say how to mend what fails
    Doctor(commands::doctor::Arguments),
    /// Make shell completions or manual pages
    #[command(subcommand)]
    Generate(commands::generate::Command),
    /// Set a Deployment's replicas, for the Helm chart
    #[command(hide = true)]
    Scale(commands::scale::Arguments),
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    gradefleet_transport::install_crypto_provider();
    run(cli).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(if error.is::<gradefleet_grader::Fault>() { GRADER_ERROR } else { WRONG_CALL })
    })
}

fn run(Cli { config, command }: Cli) -> anyhow::Result<ExitCode> {
    certificates::keep_system_roots()?;
    let settings = Settings::load(config.as_deref())?;
    logging::start(&settings.log)?;
    match command {
        Command::Grade(arguments) => commands::grade::run(arguments, settings),
        Command::Serve(arguments) => block_on(commands::serve::run(arguments, settings)),
        Command::Dispatcher(arguments) => block_on(commands::dispatcher::run(arguments, settings)),
        Command::Worker(arguments) => block_on(commands::worker::run(arguments, settings)),
        Command::Token(arguments) => block_on(commands::token::run(arguments)),
        Command::Regrade(arguments) => block_on(commands::regrade::run(arguments)),
        Command::Simulate(arguments) => commands::simulate::run(&arguments, &settings),
        Command::Submit(arguments) => block_on(commands::submit::run(arguments, &settings)),
        Command::Coursera(arguments) => commands::coursera::run(arguments, &settings),
        Command::Xqueue(arguments) => block_on(commands::xqueue::run(arguments)),
        Command::Gradebook(arguments) => block_on(commands::gradebook::run(arguments)),
        Command::Override(arguments) => block_on(commands::marks::set_override(arguments)),
        Command::Extend(arguments) => block_on(commands::marks::extend(arguments)),
        Command::Release(arguments) => block_on(commands::marks::release(arguments)),
        Command::Download(arguments) => block_on(commands::download::run(arguments)),
        Command::Pause(arguments) => block_on(commands::steering::set_paused(arguments, true)),
        Command::Resume(arguments) => block_on(commands::steering::set_paused(arguments, false)),
        Command::Cancel(arguments) => block_on(commands::steering::cancel(arguments)),
        Command::Share(arguments) => block_on(commands::steering::set_share(arguments)),
        Command::Backup(arguments) => block_on(commands::backup::back_up(arguments, settings)),
        Command::Restore(arguments) => block_on(commands::backup::restore(arguments, settings)),
        Command::Similar(arguments) => commands::similar::run(arguments),
        Command::Doctor(arguments) => block_on(commands::doctor::run(arguments, settings)),
        Command::Generate(command) => commands::generate::run(command, Cli::command()),
        Command::Scale(arguments) => block_on(commands::scale::run(arguments)),
        Command::Course(command) => commands::course::run(command, &settings),
    }
}

fn block_on<T>(task: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(task);
    // A model that was handed back may still be running. Its sandbox ends with this process.
    runtime.shutdown_timeout(std::time::Duration::from_millis(500));
    outcome
}
