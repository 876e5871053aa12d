mod collector;
mod files;
mod project;
mod tokens;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::bail;
use files::read_files;
use gradefleet_api::{Problem, Submission};
use gradefleet_course::MOOC_FILE;
use indicatif::{ProgressBar, ProgressStyle};
use project::Project;

use super::{print, show_grade};
use crate::client::{Client, HandIn, Remote, course_address};
use crate::settings::Settings;
use crate::{GRADER_ERROR, WRONG_CALL};

#[derive(clap::Args)]
#[command(override_usage = "gradefleet submit [OPTIONS] COURSE ASSIGNMENT/PART FILE...
       gradefleet submit [OPTIONS] [PROJECT_DIR]   (runs the model, and sends every part)
       gradefleet submit [OPTIONS] PART FILE...    (in a project)")]
pub struct Arguments {
    #[arg(hide = true, num_args = 0..)]
    what: Vec<String>,
    /// In a project: send only this part. May be repeated
    #[arg(long)]
    part: Vec<String>,
    /// Run the model on this one of the part's solvers
    #[arg(long, value_name = "NAME")]
    solver: Option<String>,
    /// A program's language, if its files' endings do not tell
    #[arg(long, value_name = "NAME")]
    language: Option<String>,
    /// Whose work it is, if the token is not a learner's
    #[arg(long)]
    learner: Option<String>,
    /// Print each submission as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: Remote,
}

enum Work {
    Files(Vec<PathBuf>),
    /// The project's part with this id.
    OfProject(String),
}

impl Work {
    fn file_name(&self) -> Option<&str> {
        match self {
            Self::Files(paths) if paths.len() == 1 && paths[0] != Path::new("-") => paths[0].file_name()?.to_str(),
            Self::Files(_) | Self::OfProject(_) => None,
        }
    }
}

pub async fn run(arguments: Arguments, settings: &Settings) -> anyhow::Result<ExitCode> {
    let Arguments { what, part: chosen, solver, language, learner, json, mut remote } = arguments;
    let files = |paths: &[String]| Work::Files(paths.iter().map(PathBuf::from).collect());
    let starts_with_part = Path::new(MOOC_FILE).exists() && what.get(1).is_some_and(|word| Path::new(word).is_file());
    let (course, project, works) = match &what[..] {
        [_, _, ..] if !chosen.is_empty() => {
            bail!("--part chooses among a project's parts, so it cannot go with a file")
        }
        [course, part, paths @ ..] if !paths.is_empty() && !starts_with_part => {
            (course.clone(), None, vec![(part.clone(), files(paths))])
        }
        [part, paths @ ..] if !paths.is_empty() => {
            let project = Project::open(Path::new("."))?;
            let works = vec![(project.full_name(part), files(paths))];
            (project.course.clone(), Some(project), works)
        }
        folder => {
            let project = Project::open(Path::new(folder.first().map_or(".", String::as_str)))?;
            let works =
                project.choose(&chosen)?.into_iter().map(|id| (project.full_name(&id), Work::OfProject(id))).collect();
            (project.course.clone(), Some(project), works)
        }
    };
    remote.url = remote.url.or(project.as_ref().map(|project| project.url.clone()));
    let place = course_address(remote.url.as_deref(), &course)?;
    let token = match remote.token.take().filter(|it| !it.trim().is_empty()).or_else(|| tokens::recall(&place)) {
        Some(token) => token.trim().to_owned(),
        None => tokens::ask()?,
    };
    let client = Client::new(Remote { token: Some(token.clone()), ..remote })?;

    let (mut sent, mut status) = (Vec::new(), 0);
    for (part, work) in works {
        let send = async {
            let content = match (&work, &project) {
                (Work::OfProject(id), Some(project)) => {
                    project.content(id, &settings.minizinc, solver.as_deref()).await?
                }
                (Work::OfProject(_), None) => unreachable!("only a project has such work"),
                (Work::Files(paths), _) => read_files(paths)?,
            };
            let key = format!("{:032x}", rand::random::<u128>());
            // What was solved here needs no solver there.
            let is_solved = matches!((&work, &project), (Work::OfProject(id), Some(project)) if project.runs_here(id));
            let solver = solver.as_deref().filter(|_| !is_solved);
            let work = HandIn {
                learner: learner.as_deref(),
                part: &part,
                content: &content,
                solver,
                language: language.as_deref(),
                file_name: work.file_name(),
                submitted_at: None,
            };
            client.hand_in(&course, &work, &key).await
        };
        match send.await {
            Ok(submission) => sent.push(submission),
            Err(error) if error.downcast_ref::<Problem>().is_some_and(|problem| problem.status == 401) => {
                tokens::forget(&place, &token);
                return Err(error);
            }
            Err(error) => {
                eprintln!("error: {part} was not handed in: {error:#}");
                status = WRONG_CALL;
            }
        }
    }
    // Only a learner's own, and never a token that can act for others.
    if !sent.is_empty() && learner.is_none() {
        tokens::remember(&place, &token);
    }
    for submission in sent {
        let submission = wait(&client, &course, submission).await?;
        let Some(grade) = &submission.grade else {
            print(if json {
                serde_json::to_string(&submission)?
            } else {
                format!("{}: {}\n", submission.part, submission.receipt())
            })?;
            continue;
        };
        let late = if submission.late { "It was handed in after the deadline.\n" } else { "" };
        print(if json { serde_json::to_string(&submission)? } else { format!("{}\n{late}", show_grade(grade)) })?;
        status = status.max(if grade.score.is_none() { GRADER_ERROR } else { 0 });
    }
    Ok(status.into())
}

async fn wait(client: &Client, course: &str, submission: Submission) -> anyhow::Result<Submission> {
    let line = ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} {msg}, {elapsed}")?);
    line.set_message(format!("{} is handed in; waiting for its grade", submission.part));
    line.enable_steady_tick(Duration::from_millis(120));
    let id = submission.id.clone();
    let graded = client.graded(course, submission).await;
    line.finish_and_clear();
    graded.map_err(|error| {
        error.context(format!("the submission {id} is stored and will be graded, but its grade cannot be read now"))
    })
}
