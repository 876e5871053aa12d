use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gradefleet_course::Bundle;
use gradefleet_grader::verify::{Finding, Severity, findings, probes};
use indicatif::{ProgressBar, ProgressStyle};

use crate::commands::{in_parallel, print};
use crate::settings::Settings;
use crate::wiring;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    pub dir: PathBuf,
}

pub fn run(folder: &Path, settings: &Settings) -> anyhow::Result<ExitCode> {
    let bundle = match Bundle::load(folder) {
        Ok(bundle) => bundle,
        Err(faults) if !folder.join(gradefleet_course::COURSE_FILE).exists() => {
            return Err(wiring::refused(folder, &faults));
        }
        Err(faults) => return print(wiring::refused(folder, &faults)).map(|()| ExitCode::FAILURE),
    };
    let (grader, probes) = (wiring::local_grader(settings)?, probes(&bundle));
    let bar = ProgressBar::new(probes.len() as u64)
        .with_style(ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")?);
    let tested = in_parallel(&probes, settings.slots(), |probe| {
        bar.set_message(probe.place.clone());
        grader.verify(&bundle, probe).map(|notes| (probe, notes)).inspect(|_| bar.inc(1))
    });
    bar.finish_and_clear();
    let tested = tested.into_iter().collect::<Result<Vec<_>, _>>()?;
    let found = findings(&bundle, &tested);
    for Finding { severity, place, message } in &found {
        let label = if *severity == Severity::Fault { "fault" } else { "warning" };
        print(format!("{label}: {place}\n    {}\n", message.replace('\n', "\n    ")))?;
    }
    let faults = found.iter().filter(|finding| finding.severity == Severity::Fault).count();
    let mutants: usize = tested.iter().map(|(_, notes)| notes.mutants).sum();
    let counts =
        [(probes.len(), "instance"), (mutants, "mutant"), (faults, "fault"), (found.len() - faults, "warning")];
    let counts = counts.map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }));
    print(format!("{}: {}", bundle.course().id, counts.join(", ")))?;
    Ok(if faults == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
