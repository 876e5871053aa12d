use std::io::IsTerminal;

use anyhow::{Context, bail};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::settings::Log;

/// Logs go to stderr, so that stdout holds only a command's result.
pub fn start(log: &Log) -> anyhow::Result<()> {
    let level: Level = log.level.parse().context("the setting `log.level` is wrong")?;
    // Libraries repeat each failed attempt to connect, which our own lines report once.
    let filter = Targets::new().with_target("gradefleet", level);
    let layer = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let layer = match log.format.as_str() {
        "text" => layer.with_ansi(std::io::stderr().is_terminal()).boxed(),
        "json" => layer.json().flatten_event(true).with_span_list(false).boxed(),
        other => bail!("the setting `log.format` must be \"text\" or \"json\", not \"{other}\""),
    };
    Ok(tracing_subscriber::registry().with(layer).with(filter).try_init()?)
}
