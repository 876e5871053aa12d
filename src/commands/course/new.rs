use std::path::PathBuf;
use std::process::ExitCode;

use crate::commands::{print, write_new_folder};

macro_rules! example {
    ($($path:literal),*) => { [$(($path, include_str!(concat!("../../../examples/", $path)))),*] };
}

const FILES: [(&str, &str); 6] = example![
    "colouring/start.mzn",
    "colouring/checker.mzc.mzn",
    "colouring/reference.mzn",
    "colouring/australia.dzn",
    "colouring/ring.dzn",
    "colouring/groetzsch.dzn"
];

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that is empty or not there yet. Its name becomes the course's id
    dir: PathBuf,
}

pub fn run(Arguments { dir }: &Arguments) -> anyhow::Result<ExitCode> {
    let id = super::id_from_folder(dir)?;
    let definition = include_str!("new.toml").replace("COURSE_ID", &id);
    write_new_folder(dir, FILES.into_iter().chain([(gradefleet_course::COURSE_FILE, definition.as_str())]))?;
    print(format!(
        "Wrote the course `{id}`. Next:\n  gradefleet course verify {0}\n  gradefleet serve {0}",
        dir.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}
