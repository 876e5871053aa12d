//! The languages that a grader has, and what it remembers of them and of their builds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gradefleet_course::{ContentHash, Files, InstalledLanguage, RunSettings, Task};
use gradefleet_judge::{PrepareError, Prepared};
use gradefleet_minizinc::{Fault, MiniZinc};
use gradefleet_sandbox::{End, Layer};
use moka::policy::EvictionPolicy;
use moka::sync::Cache;

use super::build::{BUILD_MEMORY_BYTES, BUILD_TIME, Build, PYTHON_CHECK};
use super::input::Input;
use super::language::{Language, Languages};
use super::output::Words;
use super::process::{Step, limits};
use super::sources::{Sources, driver_files, has_driver};

const BUILD_CACHE_BYTES: u64 = 80 << 20;
const INPUT_CACHE_BYTES: u64 = 32 << 20;
/// After this long, a package that was installed or removed is noticed.
const FACTS_KEPT_FOR: Duration = Duration::from_secs(60);
/// What a language's sample prints.
const SAMPLE_OUTPUT: &str = "ok";

pub(crate) struct Programs {
    pub(super) languages: Languages,
    pub are_trusted: bool,
    /// In memory, where no run can reach them. Each run gets a copy.
    builds: Cache<ContentHash, Build>,
    inputs: Cache<ContentHash, Arc<Input>>,
    descriptions: Cache<(), Vec<InstalledLanguage>>,
    passed_self_tests: Cache<ContentHash, ()>,
}

/// A build may have failed for want of a package, which the operator is about to install.
struct BuildExpiry;

impl moka::Expiry<ContentHash, Build> for BuildExpiry {
    fn expire_after_create(&self, _: &ContentHash, build: &Build, _: Instant) -> Option<Duration> {
        matches!(build, Build::Failed(_)).then_some(FACTS_KEPT_FOR)
    }
}

impl Programs {
    pub fn new(languages: Languages) -> Self {
        let weight = |bytes: usize| u32::try_from(bytes + 1024).unwrap_or(u32::MAX);
        let builds = Cache::builder().max_capacity(BUILD_CACHE_BYTES).eviction_policy(EvictionPolicy::lru());
        let inputs = Cache::builder().max_capacity(INPUT_CACHE_BYTES).eviction_policy(EvictionPolicy::lru());
        Self {
            languages,
            are_trusted: false,
            builds: builds.expire_after(BuildExpiry).weigher(move |_, build: &Build| weight(build.bytes())).build(),
            inputs: inputs.weigher(move |_, input: &Arc<Input>| weight(input.bytes.len())).build(),
            descriptions: Cache::builder().time_to_live(FACTS_KEPT_FOR).build(),
            passed_self_tests: Cache::builder().time_to_live(FACTS_KEPT_FOR).build(),
        }
    }

    /// Instances that come together wait for one build.
    pub(super) fn build(&self, minizinc: &MiniZinc, sources: &Sources) -> Result<Build, Fault> {
        let make = || {
            let build = Build::make(minizinc, sources)?;
            if matches!(build, Build::Failed(_)) {
                self.self_test(minizinc, sources.language)?;
            }
            Ok(build)
        };
        self.builds.try_get_with(sources.hash, make).map_err(Arc::unwrap_or_clone)
    }

    /// Why the driver cannot be built beside an empty file. A compiler would miss the learner's function, so this is
    /// known only for Python.
    pub(super) fn fault_of_driver(
        &self,
        minizinc: &MiniZinc,
        language: &Language,
        driver: Files,
        file_name: Option<&String>,
    ) -> Result<Option<String>, Fault> {
        if !language.uses(PYTHON_CHECK) || !has_driver(language, &driver) {
            return Ok(None);
        }
        Ok(match self.build(minizinc, &Sources::of_text(language, "", file_name, driver))? {
            Build::Done(_) => None,
            Build::Failed(words) => Some(format!("the driver fails beside an empty `solver.py` ({})", words.trim())),
        })
    }

    pub fn input(
        &self,
        minizinc: &MiniZinc,
        task: &Task,
        prepared: &Prepared,
        files: &Files,
    ) -> Result<Arc<Input>, PrepareError> {
        let make = || Input::make(minizinc, task, prepared, files).map(Arc::new);
        self.inputs.try_get_with(prepared.key, make).map_err(Arc::unwrap_or_clone)
    }

    /// Nobody is blamed for a failure until the language's sample has shown that the language itself works.
    pub(super) fn self_test(&self, minizinc: &MiniZinc, language: &Language) -> Result<(), Fault> {
        let test = || if language.sample.is_empty() { Ok(()) } else { run_sample(minizinc, language) };
        self.passed_self_tests.try_get_with(ContentHash::of_json(language), test).map_err(Arc::unwrap_or_clone)
    }

    pub fn try_language(&self, minizinc: &MiniZinc, name: &str) -> Result<Option<String>, Fault> {
        let Some(language) = self.languages.get(name).filter(|language| language.is_installed()) else {
            return Ok(None);
        };
        self.self_test(minizinc, language)?;
        Ok(Some(describe(minizinc, name, language).version))
    }

    /// Those that are installed.
    pub fn describe(&self, minizinc: &MiniZinc) -> Vec<InstalledLanguage> {
        let installed = self.languages.iter().filter(|(_, language)| language.is_installed());
        self.descriptions
            .get_with((), || installed.map(|(name, language)| describe(minizinc, name, language)).collect())
    }

    /// Without either layer, native code could read all hidden data. So no setting excuses them.
    pub(super) fn lack_of_confinement(&self, minizinc: &MiniZinc) -> Option<String> {
        let mut needed =
            minizinc.sandbox().layers().iter().filter(|status| status.layer != Layer::Cgroups && !self.are_trusted);
        needed.find_map(|status| {
            Some(format!(
                "programs are not run without {}, and {}",
                status.layer.as_str(),
                status.state.as_ref().err()?
            ))
        })
    }

    pub fn obstacles(&self, minizinc: &MiniZinc, run: &RunSettings, files: &Files) -> Vec<String> {
        let mut causes = Vec::from_iter(self.lack_of_confinement(minizinc));
        if !self.languages.values().any(Language::is_installed) {
            causes.push("no language is installed on the workers".to_owned());
        }
        for name in run.languages.iter().filter(|name| !self.languages.get(*name).is_some_and(Language::is_installed)) {
            causes.push(format!("the language `{name}` is not installed on the workers"));
        }
        for language in self.languages.values().filter(|language| language.is_installed()) {
            let fault = self.fault_of_driver(minizinc, language, driver_files(&run.driver, files), None);
            causes.extend(fault.ok().flatten());
        }
        causes.iter().map(|cause| format!("{cause}, so such programs get a `grader_error`.")).collect()
    }
}

fn run_sample(minizinc: &MiniZinc, language: &Language) -> Result<(), Fault> {
    let broken =
        |words: &str| Fault::new(format!("a trivial program fails, so its language is not installed whole. {words}"));
    let built = match Build::make(minizinc, &Sources::of_text(language, &language.sample, None, Files::new()))? {
        Build::Done(built) => built,
        Build::Failed(words) => return Err(broken(&words)),
    };
    let printed = capture(minizinc, language, &built.command, &built.files)?;
    match printed {
        Ok(words) if words.lines().any(|line| line == SAMPLE_OUTPUT) => Ok(()),
        Ok(words) | Err(words) => Err(broken(&format!("It should print `{SAMPLE_OUTPUT}`, and printed: {words}"))),
    }
}

/// What the command printed is an inner error if it failed.
fn capture(
    minizinc: &MiniZinc,
    language: &Language,
    command: &[String],
    files: &Files,
) -> Result<Result<String, String>, Fault> {
    let step = Step { language, command, files, input: None, limits: limits(BUILD_TIME, BUILD_MEMORY_BYTES) };
    let finished = step.run::<Words>(minizinc)?;
    let words = finished.printed.text().trim().to_owned();
    Ok(if finished.report.end == End::Exited(0) { Ok(words) } else { Err(words) })
}

fn describe(minizinc: &MiniZinc, name: &str, language: &Language) -> InstalledLanguage {
    let ask = |command: &[String]| {
        let answer = (!command.is_empty()).then(|| capture(minizinc, language, command, &Files::new()));
        answer.and_then(|answer| answer.ok()?.ok()).unwrap_or_default()
    };
    InstalledLanguage {
        name: name.to_owned(),
        version: ask(&language.version).lines().next().unwrap_or(name).to_owned(),
        packages: ask(&language.packages),
        main: language.main_name(),
    }
}
