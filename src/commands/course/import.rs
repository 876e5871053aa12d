use std::path::PathBuf;
use std::process::ExitCode;

use crate::commands::{print, write_new_folder};

#[derive(clap::Args)]
pub struct Arguments {
    /// mzn-grader's assignments.yaml
    yaml: PathBuf,
    /// A folder that is empty or not there yet. Its name becomes the course's id
    out_dir: PathBuf,
}

pub fn run(Arguments { yaml, out_dir }: &Arguments) -> anyhow::Result<ExitCode> {
    let id = super::id_from_folder(out_dir)?;
    let imported = gradefleet_course::import(yaml, &id).map_err(anyhow::Error::msg)?;
    write_new_folder(out_dir, &imported.files)?;
    imported.notes.iter().for_each(|note| eprintln!("warning: {note}"));
    print(format!(
        "Wrote the course `{id}`, with {} of the exercises. Next:\n  gradefleet course verify {}",
        imported.exercises,
        out_dir.display()
    ))?;
    Ok(if imported.is_partial { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
