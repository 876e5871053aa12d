mod publish;

use std::process::ExitCode;

use crate::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Upload a course to a dispatcher
    Publish(publish::Arguments),
}

pub fn run(command: Command, settings: &Settings) -> anyhow::Result<ExitCode> {
    match command {
        Command::Publish(arguments) => publish::run(arguments, settings),
    }
}
