//! Shell completions and manual pages, from the definition of the command line.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap_complete::Shell;

use super::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the completions for a shell
    Completions { shell: Shell },
    /// Write a manual page for each command into a folder
    Manual { dir: PathBuf },
}

pub fn run(command: Command, mut definition: clap::Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut definition, "gradefleet", &mut script);
            print(String::from_utf8(script)?)?;
        }
        Command::Manual { dir } => {
            let written = std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(definition, &dir));
            written.with_context(|| format!("cannot write in {}", dir.display()))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
