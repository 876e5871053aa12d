mod new;
mod publish;
mod verify;

use std::process::ExitCode;

use crate::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a course in a new folder
    New(new::Arguments),
    /// Find a course's faults before learners do; exits 1 if it has one
    Verify(verify::Arguments),
    /// Upload a course to a dispatcher
    Publish(publish::Arguments),
}

pub fn run(command: Command, settings: &Settings) -> anyhow::Result<ExitCode> {
    match command {
        Command::New(arguments) => new::run(&arguments),
        Command::Verify(arguments) => verify::run(&arguments.dir, settings),
        Command::Publish(arguments) => publish::run(arguments, settings),
    }
}
