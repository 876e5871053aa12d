//! What this worker can give a course: its memory, its solvers and its languages.

use gradefleet_course::{Bundle, COURSE_FILE, CourseError, Judge, Task, show_size};
use gradefleet_grader::{Fault, Grader};
use gradefleet_transport::messages::Outcome;

/// What the worker takes when its caches are empty.
const LEAST_OWN_BYTES: u64 = 96 << 20;
/// What it takes with full caches, and with [`USUAL_RESIDENT_BYTES`] of resident checkers.
const MAX_OWN_BYTES: u64 = 768 << 20;
const USUAL_RESIDENT_BYTES: u64 = 512 << 20;
/// Every worker has this solver.
const FALLBACK_SOLVER: &str = "gecode";

/// How a worker divides its memory.
#[derive(Debug, Clone, Copy)]
pub struct Memory {
    pub total_bytes: u64,
    /// The limit of one checker.
    pub checker_bytes: u64,
    /// For the resident checkers that are idle.
    pub resident_bytes: u64,
    /// The highest `memory_limit` that a worker of another pool can give.
    pub other_pools_bytes: u64,
}

impl Memory {
    /// What models and checkers share. The rest is for the worker, its caches and its resident checkers.
    pub fn for_runs(self) -> u64 {
        let own_bytes = (self.total_bytes / 4).clamp(LEAST_OWN_BYTES, MAX_OWN_BYTES);
        self.total_bytes.saturating_sub(own_bytes + self.resident_bytes.saturating_sub(USUAL_RESIDENT_BYTES))
    }

    /// Models leave room for a checker, so that no solution waits for a model, unless that takes over half.
    pub fn for_models(self) -> u64 {
        let shared = self.for_runs();
        if self.checker_bytes <= shared / 2 { shared - self.checker_bytes } else { shared }
    }

    /// The highest `memory_limit` that the worker can give, to a model that runs alone.
    pub fn largest_model(self) -> u64 {
        self.total_bytes.saturating_sub(LEAST_OWN_BYTES)
    }

    /// Whether the task's model can have its limit on a larger worker, and not here.
    pub(crate) fn needs_other_pool(self, task: &Task) -> bool {
        let wanted = task.run.memory_limit_bytes;
        task.kind.is_run() && wanted > self.largest_model() && wanted <= self.other_pools_bytes
    }

    /// Says what to change, if the task's model cannot have its limit on any worker.
    pub(crate) fn shortfall(self, task: &Task) -> Option<String> {
        let wanted = task.run.memory_limit_bytes;
        (task.kind.is_run() && wanted > self.largest_model().max(self.other_pools_bytes)).then(|| {
            format!(
                "`memory_limit` is {}, but a worker with {} can give a model {} at most. Lower `memory_limit` in \
                 {COURSE_FILE}, or give the workers more memory (the setting `worker.memory`, or \
                 `worker.modelMemoryMiB` in the Helm chart).",
                show_size(wanted),
                show_size(self.total_bytes),
                show_size(self.largest_model())
            )
        })
    }
}

/// Type-checks a revision, and warns of what it asks for that this worker lacks.
pub(crate) fn inspect(grader: &Grader, memory: Memory, bundle: &Bundle) -> Result<Outcome, Fault> {
    let Bundle { revision, files } = bundle;
    let is_missing = |solver: &String| grader.minizinc().solver(solver).is_err();
    let mut warnings = Vec::new();
    let mut tasks = Vec::new();
    let mut tasks_without_solver = Vec::new();
    for part in revision.course.parts() {
        for mut task in revision.tasks(part) {
            let runs_models = task.kind.uses_solver();
            let needs_solver = runs_models || matches!(task.judge, Judge::CorrectModel { .. });
            let choices = task.run.solvers.iter().filter(|_| runs_models);
            let solvers = needs_solver.then_some(&task.run.solver).into_iter().chain(choices);
            let missing = solvers.filter(|solver| is_missing(solver)).map(|solver| missing_solver(grader, solver));
            let obstacles =
                if task.kind.uses_language() { grader.obstacles_to_programs(&task, &bundle.files) } else { Vec::new() };
            for problem in missing.chain(obstacles).chain(memory.shortfall(&task)) {
                let warning = format!("In the assignment `{}`, {problem}", part.assignment.id);
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
            if is_missing(&task.run.solver) {
                FALLBACK_SOLVER.clone_into(&mut task.run.solver);
                tasks_without_solver.push(task);
            } else {
                tasks.push(task);
            }
        }
    }
    for assignment in &revision.course.assignments {
        let remarks = bundle.warnings(assignment).into_iter().chain(bundle.checker_data_notice(assignment));
        warnings.extend(remarks.map(|remark| format!("In the assignment `{}`, {remark}", assignment.id)));
    }
    let mut faults = grader.inspect(tasks, files)?;
    // The file that cannot be included may be one of the missing solver's.
    let is_certain = |fault: &CourseError| !fault.lacks_include;
    faults.extend(grader.inspect(tasks_without_solver, files)?.into_iter().filter(is_certain));
    faults.sort();
    faults.dedup();
    let takes_programs = revision.course.parts().any(|part| part.part.kind.uses_language());
    Ok(Outcome::Inspected { faults, warnings, toolchain: Some(grader.toolchain(takes_programs)) })
}

fn missing_solver(grader: &Grader, solver: &str) -> String {
    let installed: Vec<&str> = grader.minizinc().solvers().iter().map(|solver| solver.id.as_str()).collect();
    format!(
        "the solver `{solver}` is not installed on the workers, so work that needs it gets a `grader_error`. Install \
         it, or choose one that they have: {}.",
        installed.join(", ")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_machines_run_several_default_models_at_once() {
        // The chart's pod of two slots, then machines of 2, 4, 8 and 16 GiB.
        for (total_mib, models) in [(6912, 5), (2048, 1), (4096, 2), (8192, 6), (16_384, 13)] {
            let memory = Memory {
                total_bytes: total_mib << 20,
                checker_bytes: 1 << 30,
                resident_bytes: total_mib << 16,
                other_pools_bytes: 0,
            };
            assert_eq!(memory.for_models() >> 30, models, "{total_mib} MiB");
        }
    }
}
