use std::process::ExitCode;

use gradefleet_course::show_size;
use gradefleet_dispatcher::Ledger;
use gradefleet_grader::{Grader, Language};
use gradefleet_sandbox::LayerStatus;
use gradefleet_transport::redact_url;

use super::print;
use crate::settings::Settings;
use crate::wiring;

enum Finding {
    Works(String),
    /// Grading goes on without it.
    Note(String),
    Fails(String),
}

impl Finding {
    fn of<E: std::fmt::Display>(outcome: Result<String, E>) -> Self {
        outcome.map_or_else(|error| Self::Fails(format!("{error:#}")), Self::Works)
    }
}

type Findings = Vec<(String, Finding)>;

#[derive(clap::Args)]
pub struct Arguments {
    /// Try only what this part of a fleet needs [default: everything]
    #[arg(long, env = "GRADEFLEET_ROLE")]
    role: Option<Role>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Role {
    Dispatcher,
    Worker,
}

pub async fn run(Arguments { role }: Arguments, settings: Settings) -> anyhow::Result<ExitCode> {
    let mut findings = Findings::new();
    if role != Some(Role::Dispatcher) {
        match wiring::grader(&settings) {
            Ok(grader) => {
                findings.extend(minizinc(&grader));
                findings.extend(languages(&grader, &settings));
            }
            Err(fault) => findings.push(("minizinc".to_owned(), Finding::Fails(fault.cause))),
        }
        findings.push(("memory".to_owned(), memory(&settings)));
        findings.extend(layers(&settings));
    }
    findings.extend(broker_and_bucket(&settings, role.is_some()).await);
    if role != Some(Role::Worker) {
        findings.push(("database".to_owned(), database(&settings).await));
    }
    for (subject, finding) in &findings {
        let (label, words) = match finding {
            Finding::Works(words) => ("ok", words),
            Finding::Note(words) => ("note", words),
            Finding::Fails(words) => ("FAIL", words),
        };
        print(format!("{label:<5}{subject}: {words}"))?;
    }
    Ok(if findings.iter().any(|(_, it)| matches!(it, Finding::Fails(_))) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

fn minizinc(grader: &Grader) -> Findings {
    let minizinc = grader.minizinc();
    let mut findings = vec![(
        "minizinc".to_owned(),
        Finding::Works(format!("{} at {}", minizinc.version(), minizinc.program().display())),
    )];
    for solver in minizinc.solvers() {
        let solved = minizinc.try_solver(solver).map(|()| format!("{} solved a small model", solver.version));
        findings.push((format!("solver {}", solver.id), Finding::of(solved)));
    }
    if minizinc.gecode_library_works() == Ok(false) {
        let words = "Gecode's own does not fit this MiniZinc, so models run with the standard ones: right, but without Gecode's \
                     native propagators. Debian 13's packages have them";
        findings.push(("global constraints".to_owned(), Finding::Note(words.to_owned())));
    }
    findings
}

fn languages(grader: &Grader, settings: &Settings) -> Findings {
    let finding = |(name, language): (&String, &Language)| {
        let finding = match grader.try_language(name) {
            Ok(Some(version)) if language.sample.is_empty() => {
                Finding::Note(format!("{version}; it has no `sample` to try"))
            }
            Ok(Some(version)) => Finding::Works(format!("{version} built and ran a small program")),
            Ok(None) => Finding::Note("it is not installed, so no program in it can be graded".to_owned()),
            Err(fault) => Finding::Fails(fault.cause),
        };
        (format!("language {name}"), finding)
    };
    settings.languages.iter().map(finding).collect()
}

fn memory(settings: &Settings) -> Finding {
    let memory = settings.memory();
    let words = format!(
        "{}; models share {}, and the highest `memory_limit` that fits is {}",
        show_size(memory.total_bytes),
        show_size(memory.for_models()),
        show_size(memory.largest_model())
    );
    if memory.checker_bytes > memory.for_runs() {
        return Finding::Note(format!("{words}. Each checker runs alone, unless you lower `checker.memory_limit`"));
    }
    Finding::Works(words)
}

fn layers(settings: &Settings) -> Findings {
    let sandbox = match wiring::sandbox(settings) {
        Ok(sandbox) => sandbox,
        Err(error) => {
            return vec![("sandbox".to_owned(), Finding::Fails(format!("{error}; set GRADEFLEET_SANDBOX_WORK_DIR")))];
        }
    };
    let finding = |LayerStatus { layer, state }: &LayerStatus| match state.clone() {
        Ok(words) => match sandbox.layer_holds(*layer) {
            Ok(true) => Finding::Works(format!("{words}; it held in a trial")),
            Ok(false) => Finding::Fails(format!("{words}, but a trial did not show it holding")),
            Err(error) => Finding::Fails(error.to_string()),
        },
        Err(why) if settings.sandbox.needs(*layer) => {
            Finding::Fails(format!("{why}. A worker will not start without it"))
        }
        Err(why) => Finding::Note(why),
    };
    sandbox.layers().iter().map(|status| (status.layer.as_str().to_owned(), finding(status))).collect()
}

/// Outside a fleet, only those that the settings name are tried.
async fn broker_and_bucket(settings: &Settings, is_fleet: bool) -> Findings {
    let broker = async {
        wiring::broker(settings)?.check().await.map(|()| redact_url(&settings.amqp.url)).map_err(anyhow::Error::from)
    };
    let bucket = async {
        wiring::bucket(settings)?.check().await.map(|()| settings.s3.bucket.clone()).map_err(anyhow::Error::from)
    };
    let has_broker = is_fleet || !settings.amqp.url.is_empty();
    let has_bucket = has_broker || !settings.s3.endpoint.is_empty();
    vec![
        ("broker".to_owned(), if has_broker { Finding::of(broker.await) } else { unset("GRADEFLEET_AMQP_URL") }),
        ("bucket".to_owned(), if has_bucket { Finding::of(bucket.await) } else { unset("GRADEFLEET_S3_ENDPOINT") }),
    ]
}

async fn database(settings: &Settings) -> Finding {
    let url = &settings.database_url;
    if url.is_empty() {
        return unset("GRADEFLEET_DATABASE_URL");
    }
    let answer = async { anyhow::Ok(Ledger::new(url)?.ping().await?) };
    Finding::of(answer.await.map(|()| redact_url(url)).map_err(|error| wiring::database_failed(url, error)))
}

fn unset(setting: &str) -> Finding {
    Finding::Note(format!("{setting} is not set; `serve` and `grade` need none"))
}
