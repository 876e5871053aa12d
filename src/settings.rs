//! Settings: the built-in file, then `--config`, then the environment. Commands lay their flags over these.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use config::{Config, File, FileFormat, Map, Source, Value};
use gradefleet_course::{deserialize_duration, deserialize_size};
use gradefleet_sandbox::Layer;
use gradefleet_syntax::{decode, nearest};
use serde::Deserialize;

const DEFAULTS: &str = include_str!("../config/default.toml");

/// It holds secrets, so it has no `Debug`.
#[derive(Clone, Deserialize)]
pub struct Settings {
    pub listen: String,
    pub admin_token: String,
    pub data_dir: PathBuf,
    pub database_url: String,
    pub slots: u16,
    pub minizinc: PathBuf,
    pub cache_dir: PathBuf,
    pub log: Log,
    pub amqp: Amqp,
    pub s3: S3,
    pub dispatcher: gradefleet_dispatcher::Tuning,
    pub oidc: gradefleet_dispatcher::OidcSettings,
    pub worker: gradefleet_worker::Tuning,
    pub scaling: gradefleet_dispatcher::Scaling,
    pub checker: Checker,
    pub sandbox: Sandbox,
    pub languages: gradefleet_grader::Languages,
}

#[derive(Clone, Deserialize)]
pub struct Log {
    pub format: String,
    pub level: String,
}

#[derive(Clone, Deserialize)]
pub struct Amqp {
    pub url: String,
    pub prefix: String,
    #[serde(deserialize_with = "deserialize_duration")]
    pub heartbeat: Duration,
}

#[derive(Clone, Deserialize)]
#[cfg_attr(not(feature = "cloud"), allow(dead_code))]
pub struct S3 {
    pub endpoint: String,
    pub bucket: String,
    pub region: String,
    pub path_style: bool,
    pub credential_chain: bool,
}

#[derive(Clone, Deserialize)]
pub struct Checker {
    #[serde(deserialize_with = "deserialize_duration")]
    pub time_limit: Duration,
    #[serde(deserialize_with = "deserialize_size")]
    pub memory_limit: u64,
    pub fast: bool,
    pub audit_every: u64,
    #[serde(deserialize_with = "deserialize_size")]
    pub grade_cache: u64,
    #[serde(deserialize_with = "deserialize_size")]
    pub prepared_cache: u64,
    #[serde(deserialize_with = "deserialize_size")]
    pub resident_memory: u64,
}

#[derive(Clone, Deserialize)]
pub struct Sandbox {
    pub work_dir: PathBuf,
    pub disable: Vec<Layer>,
    pub allow_missing: Vec<Layer>,
}

impl Sandbox {
    /// Without cgroups the supervisor enforces the same limits.
    pub fn needs(&self, layer: Layer) -> bool {
        layer != Layer::Cgroups && !self.allow_missing.contains(&layer)
    }
}

impl Settings {
    pub fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        let defaults = File::from_str(DEFAULTS, FileFormat::Toml);
        let known = leaves("", defaults.collect()?);
        let mut builder = Config::builder().add_source(defaults);
        if let Some(path) = file {
            let text = decode(
                &std::fs::read(path).with_context(|| format!("cannot read the settings in {}", path.display()))?,
            );
            refuse_unknown_keys(&text, &known).with_context(|| path.display().to_string())?;
            builder = builder.add_source(File::from_str(&text, FileFormat::Toml));
        }
        for (key, default) in &known {
            let variable = format!("GRADEFLEET_{}", key.to_uppercase().replace('.', "_"));
            let Some(text) = std::env::var(variable).ok().filter(|text| !text.is_empty()) else { continue };
            builder = match default.clone().into_array() {
                Ok(_) => builder.set_override(key, text.split(',').map(str::trim).collect::<Vec<_>>())?,
                Err(_) => builder.set_override(key, text)?,
            };
        }
        let settings: Self = builder.build()?.try_deserialize().context("a setting is wrong")?;
        for (name, language) in &settings.languages {
            ensure!(*name == name.to_lowercase(), "write the language `{name}` in lower case");
            language.validate().map_err(|cause| anyhow!("in [languages.{name}], {cause}"))?;
        }
        Ok(settings)
    }

    pub fn cache_dir(&self) -> Option<PathBuf> {
        match self.cache_dir.to_str() {
            Some("none") => None,
            Some("") => user_folder("XDG_CACHE_HOME", ".cache"),
            _ => Some(self.cache_dir.clone()),
        }
    }

    pub fn memory(&self) -> gradefleet_worker::Memory {
        let total_bytes =
            if self.worker.memory == 0 { gradefleet_sandbox::available_memory() } else { self.worker.memory };
        let resident_bytes =
            if self.checker.resident_memory == 0 { total_bytes / 16 } else { self.checker.resident_memory };
        gradefleet_worker::Memory {
            total_bytes,
            checker_bytes: self.checker.memory_limit,
            resident_bytes,
            other_pools_bytes: self.worker.other_pools_memory_limit,
        }
    }

    pub fn slots(&self) -> u16 {
        let cores =
            || std::thread::available_parallelism().map_or(1, |cores| u16::try_from(cores.get()).unwrap_or(u16::MAX));
        if self.slots == 0 { cores() } else { self.slots }
    }
}

/// Our folder in the one that the variable names, or else in that one at home.
pub fn user_folder(variable: &str, at_home: &str) -> Option<PathBuf> {
    let path = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(path(variable).or_else(|| Some(path("HOME")?.join(at_home)))?.join("gradefleet"))
}

/// Every setting by its dotted name.
fn leaves(prefix: &str, table: Map<String, Value>) -> Vec<(String, Value)> {
    let entry = |(key, value): (String, Value)| match value.clone().into_table() {
        Ok(inner) => leaves(&format!("{prefix}{key}."), inner),
        Err(_) => vec![(format!("{prefix}{key}"), value)],
    };
    table.into_iter().flat_map(entry).collect()
}

fn refuse_unknown_keys(text: &str, known: &[(String, Value)]) -> anyhow::Result<()> {
    // The parser's later lines quote the file, which may hold a password.
    let first_line = |error: config::ConfigError| anyhow!("{}", error.to_string().lines().next().unwrap_or_default());
    let names = || known.iter().map(|(name, _)| name.as_str());
    for (key, _) in leaves("", File::from_str(text, FileFormat::Toml).collect().map_err(first_line)?) {
        // An operator may add a language, whose keys are checked as it is read.
        if !key.starts_with("languages.") && !names().any(|name| name == key) {
            let hint = nearest(&key, names()).map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
            bail!("unknown setting `{key}`{hint}");
        }
    }
    Ok(())
}
