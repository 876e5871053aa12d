pub mod course;
pub mod dispatcher;
pub mod grade;
pub mod serve;
pub mod worker;

use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use gradefleet_course::Grade;
use gradefleet_dispatcher::MAX_SUBMISSION_BYTES;

/// Writes to stdout. A reader that has left, as `head` does, is no error.
fn print(text: impl std::fmt::Display) -> anyhow::Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error).context("cannot write the output"),
        _ => Ok(()),
    }
}

fn read_submission(path: &Path) -> anyhow::Result<Vec<u8>> {
    let mut content = Vec::new();
    let mut read = |source: &mut dyn Read| source.take(MAX_SUBMISSION_BYTES as u64 + 1).read_to_end(&mut content);
    let outcome = if path == "-" {
        read(&mut std::io::stdin())
    } else {
        std::fs::File::open(path).and_then(|mut file| read(&mut file))
    };
    outcome.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        content.len() <= MAX_SUBMISSION_BYTES,
        "{} is larger than the 8 MiB that a submission may be",
        path.display()
    );
    Ok(content)
}

fn show_grade(grade: &Grade) -> String {
    let score =
        grade.score.map_or("no score".to_owned(), |score| format!("score {}", (score * 1000.0).round() / 1000.0));
    format!("{}: {}, {score}\n{}", grade.part, grade.verdict, grade.feedback)
}
