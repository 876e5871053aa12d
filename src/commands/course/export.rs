use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use gradefleet_course::{CheckerForm, ExportOptions, Feedback, zip};

use crate::client::web_address;
use crate::commands::{print, write_new_folder};
use crate::settings::Settings;
use crate::wiring;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with course.toml
    dir: PathBuf,
    /// The assignment's id
    assignment: String,
    /// A folder that is empty or not there yet, or a new file whose name ends in .zip
    out_dir: PathBuf,
    /// The dispatcher, as learners reach it
    #[arg(long, env = "GRADEFLEET_URL", hide_env_values = true)]
    url: String,
    /// Give out the checker, and with it all of the open instances' data [default: the assignment's `export_checker`, or none]
    #[arg(long, value_parser = PossibleValuesParser::new(CheckerForm::NAMES.map(|(name, _)| name)).map(checker_form))]
    checker: Option<CheckerForm>,
    /// Give out the public instances' objvalue, marks and thresholds
    #[arg(long)]
    with_marks: bool,
}

fn checker_form(name: String) -> CheckerForm {
    CheckerForm::NAMES.into_iter().find(|(known, _)| *known == name).map_or(CheckerForm::None, |(_, form)| form)
}

pub fn run(
    Arguments { dir, assignment, out_dir, url, checker, with_marks }: Arguments,
    settings: &Settings,
) -> anyhow::Result<ExitCode> {
    let address = web_address(&url)?;
    anyhow::ensure!(
        address.password().is_none() && address.query().is_none(),
        "--url goes to every learner, so it cannot hold a password or a query"
    );
    let bundle = wiring::course(&dir)?;
    let assignment = bundle.course().assignment(&assignment).map_err(anyhow::Error::msg)?;
    let checker = checker.or(assignment.export_checker).unwrap_or(CheckerForm::None);
    // Exporting needs no MiniZinc, so with none here the project names no version.
    let toolchain = &wiring::one_shot_grader(settings).map(|grader| grader.toolchain(false)).unwrap_or_default();
    let project =
        bundle.export(assignment, &ExportOptions { url: address.as_str(), checker, with_marks, toolchain })?;
    for part in assignment.parts.iter().filter(|part| project.has_checker && part.feedback == Feedback::Verdict) {
        eprintln!(
            "warning: `{}/{}` has `feedback = \"verdict\"`, but the project holds its checker, which tells learners more. \
             Leave it out with `--checker none`",
            assignment.id, part.id
        );
    }
    if project.has_checker && assignment.schedule.results != Default::default() {
        eprintln!("warning: `{}` withholds its results, but the project holds its checker", assignment.id);
    }
    if out_dir.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("zip")) {
        let written = std::fs::File::create_new(&out_dir)
            .and_then(|mut file| file.write_all(&zip(&assignment.id, &project.files)));
        written.with_context(|| format!("cannot write {}", out_dir.display()))?;
    } else {
        write_new_folder(&out_dir, &project.files)?;
    }
    if let Some(reason) = project.checker_withheld {
        eprintln!("note: the project has no checker, since {reason}");
    }
    let names: String = project.files.keys().map(|path| format!("\n  {path}")).collect();
    print(format!("Wrote {}:{names}", out_dir.display())).map(|()| ExitCode::SUCCESS)
}
