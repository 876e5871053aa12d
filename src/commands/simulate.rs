use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::builder::PossibleValuesParser;
use gradefleet_scaling::Policy;
use gradefleet_scaling::simulate::{Cluster, Outcome, Shape, compare, picture};

use super::{in_parallel, print};
use crate::settings::Settings;

#[derive(clap::Args)]
pub struct Arguments {
    /// Each submits 20 to 100 times
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..=200_000))]
    learners: u32,
    /// How submissions bunch [default: each in turn]
    #[arg(long, value_parser = PossibleValuesParser::new(Shape::ALL.map(Shape::as_str)))]
    shape: Vec<String>,
    /// Instead of the setting `scaling.max_workers`
    #[arg(long)]
    max_workers: Option<u32>,
    /// How much of `scaling.start_time` a pod takes once its node is up
    #[arg(long, default_value_t = 15, value_name = "SECONDS")]
    pod_start: u32,
    /// How many idle pods keep nodes ready for workers. They count in the pod-hours
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    placeholders: u16,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Draw pods and waits into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, settings: &Settings) -> anyhow::Result<ExitCode> {
    let policy = Policy {
        max_workers: arguments.max_workers.unwrap_or(settings.scaling.max_workers),
        ..settings.scaling.policy()
    };
    let pod_start_seconds = policy.start_seconds.min(arguments.pod_start.into());
    let cluster = Cluster {
        node_start_seconds: policy.start_seconds - pod_start_seconds,
        pod_start_seconds,
        placeholders: arguments.placeholders.into(),
    };
    let is_chosen =
        |shape: &Shape| arguments.shape.is_empty() || arguments.shape.iter().any(|name| name == shape.as_str());
    let shapes: Vec<Shape> = Shape::ALL.into_iter().filter(is_chosen).collect();
    let runs = in_parallel(&shapes, settings.slots(), |shape| {
        (*shape, compare(*shape, arguments.learners, arguments.seed, &policy, cluster))
    });
    let Policy { slots_per_worker, start_seconds, max_workers, .. } = policy;
    print(format!(
        "{} learners; at most {max_workers} pods, which have {slots_per_worker} slots and start in {start_seconds} s; \
         waits are in the last hour\n",
        arguments.learners
    ))?;
    print(
        "| Shape | Scaler | Median wait | p95 wait | Longest | Pod-hours | To the oracle |\n|---|---|---|---|---|---|---|",
    )?;
    for (shape, outcomes) in &runs {
        for Outcome { name, median_wait, p95_wait, longest_wait, pod_hours, .. } in outcomes {
            let (shape, ratio) = (shape.as_str(), pod_hours / outcomes.last().map_or(1.0, |oracle| oracle.pod_hours));
            print(format!(
                "| {shape} | {name} | {median_wait:.1} s | {p95_wait:.1} s | {longest_wait:.0} s | {pod_hours:.0} | {ratio:.2}× |"
            ))?;
        }
    }
    let is_at_ceiling = |outcome: &Outcome| outcome.pods.contains(&max_workers);
    if runs.iter().any(|(_, outcomes)| outcomes.first().is_some_and(is_at_ceiling)) {
        print(format!("\nThe fleet reaches its ceiling of {max_workers}. To see what it needs, raise --max-workers."))?;
    }
    if let Some(path) = &arguments.svg {
        std::fs::write(path, picture(&runs)).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(ExitCode::SUCCESS)
}
