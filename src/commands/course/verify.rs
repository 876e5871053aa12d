use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::channel;

use gradefleet_course::{Assignment, Bundle};
use gradefleet_grader::Fault;
use gradefleet_grader::verify::{Finding, Notes, Probe, Severity, exposed_data, findings, probes};
use indicatif::{ProgressBar, ProgressStyle};

use crate::commands::{in_parallel, print};
use crate::settings::Settings;
use crate::{GRADER_ERROR, wiring};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    pub dir: PathBuf,
    /// Test only this assignment. May be repeated
    #[arg(long, value_name = "ID")]
    pub assignment: Vec<String>,
}

/// An instance, with what testing it showed or why it could not be tested.
type Outcome<'a> = (&'a Probe<'a>, Result<Notes, Fault>);

/// Tests the whole course.
pub fn run(folder: &Path, settings: &Settings) -> anyhow::Result<ExitCode> {
    run_chosen(folder, &[], settings)
}

/// Tests the assignments with those ids, or all of them if no id is given.
pub fn run_chosen(folder: &Path, ids: &[String], settings: &Settings) -> anyhow::Result<ExitCode> {
    let bundle = match Bundle::load(folder) {
        Ok(bundle) => bundle,
        Err(faults) if !folder.join(gradefleet_course::COURSE_FILE).exists() => {
            return Err(wiring::refused(folder, &faults));
        }
        Err(faults) => return print(wiring::refused(folder, &faults)).map(|()| ExitCode::FAILURE),
    };
    let course = bundle.course();
    for id in ids {
        course.assignment(id).map_err(anyhow::Error::msg)?;
    }
    let chosen: Vec<&Assignment> =
        course.assignments.iter().filter(|assignment| ids.is_empty() || ids.contains(&assignment.id)).collect();

    let mut total = test_and_report(&bundle, &chosen, settings)?;
    total.report(&exposed_data(&bundle, &chosen))?;
    print(format!("{}: {total}", course.id))?;
    Ok(match total {
        Counts { unjudged: 1.., .. } => GRADER_ERROR.into(),
        Counts { faults: 1.., .. } => ExitCode::FAILURE,
        _ => ExitCode::SUCCESS,
    })
}

/// Tests all their instances in parallel, and reports each assignment once its last instance is done.
fn test_and_report(bundle: &Bundle, assignments: &[&Assignment], settings: &Settings) -> anyhow::Result<Counts> {
    let grader = wiring::local_grader(settings)?;
    let probes: Vec<Probe> = assignments.iter().flat_map(|assignment| probes(bundle, assignment)).collect();
    let numbered: Vec<(usize, &Probe)> = probes.iter().enumerate().collect();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")?;
    let bar = ProgressBar::new(probes.len() as u64).with_style(style);
    let (sender, receiver) = channel();
    let total = std::thread::scope(|scope| {
        scope.spawn(|| {
            in_parallel(&numbered, settings.slots(), |&(number, probe)| {
                bar.set_message(probe.place.clone());
                // Sending fails only if the report cannot be written, and that error is returned below.
                sender.send((number, grader.verify(bundle, probe))).ok();
            });
            drop(sender);
        });
        let mut total = Counts::default();
        let mut done: Vec<Option<Result<Notes, Fault>>> = probes.iter().map(|_| None).collect();
        for (number, notes) in receiver {
            bar.inc(1);
            done[number] = Some(notes);
            let assignment = probes[number].assignment;
            let own: Vec<_> =
                probes.iter().zip(&mut done).filter(|(probe, _)| probe.assignment.id == assignment.id).collect();
            if own.iter().all(|(_, notes)| notes.is_some()) {
                let outcomes = own.into_iter().filter_map(|(probe, notes)| Some((probe, notes.take()?))).collect();
                total.add(&bar.suspend(|| report_assignment(bundle, assignment, outcomes))?);
            }
        }
        Ok(total)
    });
    bar.finish_and_clear();
    total
}

fn report_assignment(bundle: &Bundle, assignment: &Assignment, outcomes: Vec<Outcome>) -> anyhow::Result<Counts> {
    let mut counts = Counts { instances: outcomes.len(), ..Counts::default() };
    let mut tested = Vec::new();
    for (probe, outcome) in outcomes {
        match outcome {
            Ok(notes) => {
                counts.mutants += notes.mutants;
                tested.push((probe, notes));
            }
            Err(Fault { cause, .. }) => {
                counts.unjudged += 1;
                eprintln!("{}", paragraph("error", &probe.place, &format!("it could not be judged: {cause}")));
            }
        }
    }
    counts.report(&findings(bundle, assignment, &tested))?;
    print(format!("assignment {}: {counts}\n", assignment.id))?;
    Ok(counts)
}

fn paragraph(label: &str, place: &str, message: &str) -> String {
    format!("{label}: {place}\n    {}\n", message.replace('\n', "\n    "))
}

#[derive(Default)]
struct Counts {
    instances: usize,
    mutants: usize,
    faults: usize,
    warnings: usize,
    /// The instances that could not be tested, through a fault of ours or of the machine.
    unjudged: usize,
}

impl Counts {
    /// Prints the findings, and counts them.
    fn report(&mut self, findings: &[Finding]) -> anyhow::Result<()> {
        for Finding { severity, place, message } in findings {
            let (label, count) = match severity {
                Severity::Fault => ("fault", &mut self.faults),
                Severity::Warning => ("warning", &mut self.warnings),
            };
            *count += 1;
            print(paragraph(label, place, message))?;
        }
        Ok(())
    }

    fn add(&mut self, other: &Self) {
        self.instances += other.instances;
        self.mutants += other.mutants;
        self.faults += other.faults;
        self.warnings += other.warnings;
        self.unjudged += other.unjudged;
    }
}

impl std::fmt::Display for Counts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let mut phrases = vec![
            counted(self.instances, "instance"),
            counted(self.mutants, "mutant"),
            counted(self.faults, "fault"),
            counted(self.warnings, "warning"),
        ];
        if self.unjudged > 0 {
            phrases.push(format!("{} not judged", counted(self.unjudged, "instance")));
        }
        formatter.write_str(&phrases.join(", "))
    }
}
