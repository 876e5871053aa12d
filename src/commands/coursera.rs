//! The entry point of a Coursera custom grader. With a fault it writes nothing, so Coursera records no score.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail, ensure};
use gradefleet_api::MAX_SUBMISSION_BYTES;
use gradefleet_course::WorkLabel;
use gradefleet_marking::Results;
use serde_json::json;

use super::grade::{Work, grade_here};
use super::read_submission;
use crate::settings::Settings;
use crate::{GRADER_ERROR, wiring};

/// Coursera cuts feedback at 64 KB.
const MAX_FEEDBACK_BYTES: usize = 60_000;
/// What Coursera calls the output that the MiniZinc IDE sends.
const USUAL_NAME: &str = "submission.sub";

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    #[arg(default_value = "/course")]
    course_dir: PathBuf,
    /// A part's `external_id`, its id, or ASSIGNMENT/PART
    #[arg(long, env = "partId")]
    part: String,
    /// The folder that holds submission/, and gets feedback.json
    #[arg(long, default_value = "/shared", value_name = "DIR")]
    shared: PathBuf,
}

pub fn run(Arguments { course_dir, part, shared }: Arguments, settings: &Settings) -> anyhow::Result<ExitCode> {
    let target = shared.join("feedback.json");
    let unwritable = || format!("cannot write {}", target.display());
    std::fs::remove_file(&target)
        .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
        .with_context(unwritable)?;
    let bundle = wiring::course(&course_dir)?;
    let part = bundle.course().part_by_any_id(&part).map_err(anyhow::Error::msg)?;
    ensure!(
        part.assignment.schedule.results == Results::AtOnce,
        "`{}` withholds its results, but Coursera would show each at once; take `results` out of the course in this grader",
        part.assignment.id
    );
    let file = submitted_file(&shared.join("submission"))?;

    let (score, mut feedback) = if file.metadata()?.len() > MAX_SUBMISSION_BYTES as u64 {
        (0.0, "The file is larger than the 8 MiB that a submission may be.".to_owned())
    } else {
        let results = grade_here(
            &course_dir,
            &bundle,
            Work { part, content: &read_submission(&file)?, solver: None, label: WorkLabel::new(None, file.to_str()) },
            settings,
            wiring::confined_grader(settings),
        )?;
        let grade = part.combine(&results).for_learner(part.part);
        let Some(score) = grade.score else { return Ok(GRADER_ERROR.into()) };
        (score, grade.feedback)
    };
    if feedback.len() > MAX_FEEDBACK_BYTES {
        feedback.replace_range(feedback.floor_char_boundary(MAX_FEEDBACK_BYTES).., "\n[the rest is cut]");
    }
    std::fs::write(&target, json!({"fractionalScore": score, "feedback": feedback}).to_string())
        .with_context(unwritable)?;
    Ok(ExitCode::SUCCESS)
}

/// The course's author chooses its name.
fn submitted_file(folder: &Path) -> anyhow::Result<PathBuf> {
    let entries = std::fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let is_shown = |path: &PathBuf| {
        path.is_file() && path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b"."))
    };
    match &entries.flatten().map(|entry| entry.path()).filter(is_shown).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        _ if folder.join(USUAL_NAME).is_file() => Ok(folder.join(USUAL_NAME)),
        files => bail!("{} holds {} files, but a part takes one", folder.display(), files.len()),
    }
}
