pub mod backup;
pub mod course;
pub mod coursera;
pub mod dispatcher;
pub mod doctor;
pub mod download;
pub mod generate;
pub mod grade;
pub mod gradebook;
pub mod marks;
pub mod regrade;
pub mod scale;
pub mod serve;
pub mod similar;
pub mod simulate;
pub mod steering;
pub mod submit;
pub mod token;
pub mod worker;
pub mod xqueue;

use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use gradefleet_api::MAX_SUBMISSION_BYTES;
use gradefleet_course::Grade;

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
    format!("{}: {}, {}\n{}", grade.part, grade.verdict, grade.show_score(), grade.feedback)
}

/// `work` on each input, on that many threads, with the outputs in the inputs' order.
fn in_parallel<'a, I: Sync, O: Send>(inputs: &'a [I], threads: u16, work: impl Fn(&'a I) -> O + Sync) -> Vec<O> {
    let mut outputs: Vec<Option<O>> = inputs.iter().map(|_| None).collect();
    let pending = parking_lot::Mutex::new(inputs.iter().zip(&mut outputs));
    let next = || pending.lock().next();
    std::thread::scope(|scope| {
        for _ in 0..inputs.len().min(threads.into()) {
            scope.spawn(|| std::iter::from_fn(&next).for_each(|(input, output)| *output = Some(work(input))));
        }
    });
    outputs.into_iter().flatten().collect()
}

/// Refuses a folder that holds anything, so that nobody's work is overwritten.
fn write_new_folder<P: AsRef<Path>, C: AsRef<[u8]>>(
    folder: &Path,
    files: impl IntoIterator<Item = (P, C)>,
) -> anyhow::Result<()> {
    let is_used = std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some());
    ensure!(!is_used, "{} is not empty; name a new or empty folder", folder.display());
    for (name, content) in files {
        let path = folder.join(name);
        let written =
            std::fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| std::fs::write(&path, content));
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}
