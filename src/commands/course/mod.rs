mod export;
mod import;
mod new;
mod publish;
mod verify;

use std::path::Path;
use std::process::ExitCode;

use crate::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a course in a new folder
    New(new::Arguments),
    /// Find a course's faults before learners do; exits 1 if it has one, 3 if it cannot tell
    Verify(verify::Arguments),
    /// Upload a course to a dispatcher
    Publish(publish::Arguments),
    /// Write a learner's project for the MiniZinc IDE
    Export(export::Arguments),
    /// Convert a course of mzn-grader's; exits 1 if an exercise is left out
    Import(import::Arguments),
}

pub fn run(command: Command, settings: &Settings) -> anyhow::Result<ExitCode> {
    match command {
        Command::New(arguments) => new::run(&arguments),
        Command::Verify(arguments) => verify::run_chosen(&arguments.dir, &arguments.assignment, settings),
        Command::Publish(arguments) => publish::run(arguments, settings),
        Command::Export(arguments) => export::run(arguments, settings),
        Command::Import(arguments) => import::run(&arguments),
    }
}

fn id_from_folder(dir: &Path) -> std::io::Result<String> {
    let name = std::path::absolute(dir)?.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    Ok(if words.is_empty() { "course".to_owned() } else { words.join("-").chars().take(64).collect() })
}
