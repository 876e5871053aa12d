//! A syntax or type error that lies in the model alone is the same on every instance, so it is found only once.

use std::collections::HashSet;

use gradefleet_course::ContentHash;
use gradefleet_syntax::{Item, names};

use super::run::{Launch, ModelRunner};
use crate::produce::found::WorkRun;
use gradefleet_minizinc::Fault;
use gradefleet_minizinc::{ErrorKind, RunError};

const WORDS_OF_LITERALS: [&str; 7] = ["true", "false", "set", "union", "array1d", "array2d", "array3d"];

impl ModelRunner<'_> {
    /// The run that showed such an error, perhaps on another instance.
    pub(super) fn known_source_error(&self, launch: &Launch) -> Result<Option<WorkRun>, Fault> {
        let ran = self.runs.find(self.source_error_key(launch)?);
        Ok(ran.filter(|ran| ran.error(&launch.program).is_some_and(|error| is_in_source(launch, &error))))
    }

    /// Keeps the run's error for the other instances, if the model has it with no data too.
    pub(super) fn note_source_error(&self, launch: &Launch, ran: &WorkRun) -> Result<(), Fault> {
        let Some(error) = ran.error(&launch.program).filter(|error| is_in_source(launch, error)) else { return Ok(()) };
        if self.known_source_error(launch)?.is_some() {
            return Ok(());
        }
        // The model is parsed before any data.
        let without_data = if error.kind == ErrorKind::Syntax { ran.clone() } else { self.type_check(launch, None)? };
        if without_data.error(&launch.program) == Some(error) {
            self.runs.forget_runs_with_data();
            self.runs.add(self.source_error_key(launch)?, &without_data, false);
        }
        Ok(())
    }

    fn source_error_key(&self, launch: &Launch) -> Result<ContentHash, Fault> {
        let program = &launch.program;
        self.key(launch, &(&program.prefix, &program.withheld_names, launch.printing.is_some()))
    }
}

/// A name that the model lacks may come from the data of one instance, as an enum's value, and not from another's.
fn is_in_source(launch: &Launch, error: &RunError) -> bool {
    let program = &launch.program;
    let declared: HashSet<&str> = program.items.iter().filter_map(Item::name).chain(WORDS_OF_LITERALS).collect();
    let may_depend_on_data = || launch.data.has_any(names(program.text).filter(|name| !declared.contains(name)));
    error.line_in(&program.model_file()).is_some()
        && error.line_in(&program.added_file()).is_none()
        && (error.kind == ErrorKind::Syntax || error.kind == ErrorKind::Type && !may_depend_on_data())
}
