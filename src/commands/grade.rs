use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gradefleet_course::{Bundle, Files, Grade, InstanceResult, PartRef, Task, Verdict, WorkLabel, staff_detail};
use gradefleet_grader::{Fault, Grader, Submission};

use super::{in_parallel, print, read_submission, show_grade};
use crate::settings::Settings;
use crate::{GRADER_ERROR, wiring};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    course_dir: PathBuf,
    /// ASSIGNMENT/PART
    part: String,
    /// The solution, the model or the program, or a zip of its files; - reads standard input
    file: PathBuf,
    /// Run a model on this one of the part's `solvers`
    #[arg(long, value_name = "NAME")]
    solver: Option<String>,
    /// A program's language, if its file's ending does not tell
    #[arg(long, value_name = "NAME")]
    language: Option<String>,
    /// Print the grade as JSON
    #[arg(long)]
    json: bool,
    /// Print the whole result, with all that the part's `feedback` keeps from a learner
    #[arg(long)]
    staff: bool,
}

pub fn run(arguments: Arguments, settings: Settings) -> anyhow::Result<ExitCode> {
    let bundle = wiring::course(&arguments.course_dir)?;
    let part = bundle.course().part(&arguments.part).map_err(anyhow::Error::msg)?;
    let content = read_submission(&arguments.file)?;
    let solver = arguments.solver.map(|name| part.part.run.allowed_solver(&name)).transpose();
    let label = WorkLabel::new(arguments.language.as_deref(), arguments.file.to_str());
    label.language.iter().try_for_each(|name| part.part.run.check_language(name)).map_err(anyhow::Error::msg)?;
    let work = Work { part, content: &content, solver: solver.map_err(anyhow::Error::msg)?, label };
    let results = grade_here(&arguments.course_dir, &bundle, work, &settings, wiring::local_grader(&settings))?;
    let whole = part.combine(&results);
    let report = if arguments.staff {
        Report { grade: whole.grade, beats_optimum: whole.beats_optimum, staff_detail: staff_detail(&results) }
    } else {
        Report { grade: whole.for_learner(part.part), beats_optimum: false, staff_detail: None }
    };
    if arguments.json {
        print(serde_json::to_string_pretty(&report)?)?;
    } else {
        print(show_grade(&report.grade))?;
        report.staff_detail.iter().try_for_each(|detail| print(format!("\nFor staff only:\n{detail}")))?;
    }
    Ok(if report.grade.verdict == Verdict::GraderError { GRADER_ERROR.into() } else { ExitCode::SUCCESS })
}

#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    grade: Grade,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    beats_optimum: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    staff_detail: Option<String>,
}

/// What is to be graded, and for which part.
pub struct Work<'a> {
    pub part: PartRef<'a>,
    pub content: &'a [u8],
    pub solver: Option<&'a str>,
    pub label: WorkLabel,
}

/// Gives the result on each instance. The cause of a `grader_error` goes to stderr.
pub fn grade_here(
    folder: &Path,
    bundle: &Bundle,
    Work { part, content, solver, label }: Work,
    settings: &Settings,
    grader: Result<Grader, Fault>,
) -> anyhow::Result<Vec<InstanceResult>> {
    anyhow::ensure!(
        !part.part.kind.is_marked_by_hand(),
        "`{}` is a manual part, which staff mark by hand",
        part.name()
    );
    let mut tasks: Vec<Task> = bundle.revision.tasks(part).collect();
    for task in &mut tasks {
        task.run.requested_solver = solver.map(str::to_owned);
        task.label = label.clone();
    }
    let inspected = grader.and_then(|grader| Ok((grader.inspect(tasks.clone(), &bundle.files)?, grader)));
    let results = match inspected {
        Ok((faults, _)) if !faults.is_empty() => return Err(wiring::refused(folder, &faults)),
        Ok((_, grader)) => grade_all(&grader, &tasks, &bundle.files, content, settings.slots()),
        Err(Fault { cause, .. }) => {
            tasks.iter().map(|task| InstanceResult::grader_error(&task.instance, &cause)).collect()
        }
    };
    // Whoever runs this has the course's files. Still, what was found on hidden data is shown only to mend a fault.
    let mut causes: Vec<&String> = results
        .iter()
        .filter(|it| it.checker_errored || it.grade.score.is_none())
        .filter_map(|it| it.staff_detail.as_ref())
        .collect();
    causes.dedup();
    causes.iter().for_each(|cause| eprintln!("for staff: {cause}"));
    Ok(results)
}

/// A result for each task, `slots` at a time. After a fault of ours, or of a fast path, it is tried once more.
fn grade_all(grader: &Grader, tasks: &[Task], files: &Files, content: &[u8], slots: u16) -> Vec<InstanceResult> {
    in_parallel(tasks, slots, |task| {
        let grade =
            || grader.grade(task, files, Submission { content, ..Submission::default() }).map(|graded| graded.result);
        let result = match grade() {
            Ok(result) if result.distrusted_checker.is_none() => Ok(result),
            _ => grade(),
        };
        result.unwrap_or_else(|Fault { cause, .. }| InstanceResult::grader_error(&task.instance, cause))
    })
}
