//! Finds a course's faults before learners do.

mod compare;
mod growth;
mod instance;
pub(crate) mod mutants;
mod notes;
mod program;
mod solvers;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use gradefleet_course::{Assignment, Bundle, ContentHash, Judge, Task};
use instance::InstanceVerifier;
pub use notes::{Notes, Severity};
use solvers::try_other_solvers;

use crate::grader::Grader;
use crate::produce::kept::RunStore;
use crate::produce::model::ModelRunner;
use crate::produce::ruling::Referee;
use gradefleet_judge::{PrepareError, Prepared, Slot};
use gradefleet_minizinc::Fault;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    pub severity: Severity,
    /// The assignment, and the instance if it is about one.
    pub place: String,
    pub message: String,
}

/// One instance to test. Instances that differ only in their part are tested once.
pub struct Probe<'a> {
    pub assignment: &'a Assignment,
    pub place: String,
    task: Task,
    /// Each solver may use the whole time limit, so those of `solvers` are tried on only one instance.
    tries_other_solvers: bool,
    takes_models: bool,
}

/// Gives the instances to test for one assignment.
pub fn probes<'a>(bundle: &'a Bundle, assignment: &'a Assignment) -> Vec<Probe<'a>> {
    let mut probes: Vec<Probe> = Vec::new();
    let mut positions = HashMap::new();
    let mut seen_solvers = HashSet::new();
    for part in assignment.parts() {
        for mut task in bundle.revision.tasks(part) {
            let takes_models = task.kind.uses_solver();
            let key = (Prepared::key(&task), ContentHash::of_json(&task.run));
            let position = *positions.entry(key).or_insert(probes.len());
            if let Some(seen) = probes.get_mut(position) {
                seen.takes_models |= takes_models;
            } else {
                let data = task.instance.data.iter().map(|path| format!(", {path}")).collect::<String>();
                // The instructor may see everything.
                task.instance.hidden = false;
                let place = format!("{}{data} (course.toml, line {})", part.name(), task.instance.line);
                let tries_other_solvers = !task.instance.unsat && seen_solvers.insert(task.run.solvers.clone());
                probes.push(Probe { assignment, place, task, tries_other_solvers, takes_models });
            }
        }
    }
    probes
}

impl Grader {
    pub fn verify(&self, bundle: &Bundle, probe: &Probe) -> Result<Notes, Fault> {
        let mut notes = Notes::default();
        let task = &probe.task;
        let files = &bundle.files;
        for solver in task.run.solvers.iter().chain([&task.run.solver]) {
            notes.missing_tools.extend(self.minizinc().solver(solver).err().map(|missing| missing.to_string()));
        }
        if self.minizinc().solver(&task.run.solver).is_err() {
            return Ok(notes);
        }
        if task.kind.uses_language() {
            notes.missing_tools.extend(self.obstacles_to_programs(task, files));
            if !task.run.driver.is_empty() && probe.assignment.reference_program.is_none() {
                notes.warn("nothing tests the driver; give the assignment a `reference` that is a program".to_owned());
            }
        }
        match self.load(task, files) {
            Ok(loaded) => {
                let prepared = &loaded.checker.prepared;
                let files = prepared.files(files);
                let runner = ModelRunner {
                    minizinc: self.minizinc(),
                    task,
                    prepared,
                    files: &files,
                    runs: &RunStore::default(),
                };
                let judge = self.judge(task, &loaded, Slot::Own);
                let referee = Referee { judge: &judge, runner, references: &loaded.references };
                let verifier = InstanceVerifier { runner, judge: &judge, referee, takes_models: probe.takes_models };
                verifier.verify(probe.assignment.model.as_deref(), &mut notes)?;
                if probe.tries_other_solvers && notes.reference_is_correct {
                    try_other_solvers(referee, &mut notes)?;
                }
                program::verify(&self.programs, referee, probe.assignment, &mut notes)?;
            }
            Err(PrepareError::Course(error)) => notes.fault(error.to_string()),
            Err(PrepareError::Fault(fault)) => return Err(fault),
        }
        Ok(notes)
    }
}

impl Finding {
    fn new(severity: Severity, place: &str, message: &str) -> Self {
        Self { severity, place: place.to_owned(), message: message.trim_end().to_owned() }
    }
}

/// Gives the findings on an assignment's instances, and those on the whole of it. Faults come first.
pub fn findings(bundle: &Bundle, assignment: &Assignment, tested: &[(&Probe, Notes)]) -> Vec<Finding> {
    let all_notes = || tested.iter().map(|(_, notes)| notes);
    let missing_tools: BTreeSet<&String> = all_notes().flat_map(|notes| &notes.missing_tools).collect();
    let mut all: Vec<Finding> =
        missing_tools.iter().map(|message| Finding::new(Severity::Fault, &assignment.id, message)).collect();
    for (probe, notes) in tested {
        all.extend(notes.findings().map(|(severity, message)| Finding::new(severity, &probe.place, &message)));
    }
    for part in assignment.parts().filter(|part| part.part.is_only_unsatisfiable()) {
        all.push(Finding::new(Severity::Fault, &assignment.id, &part.only_unsatisfiable_fault()));
    }
    all.extend(
        bundle.warnings(assignment).iter().map(|message| Finding::new(Severity::Warning, &assignment.id, message)),
    );
    let unnamed = all_notes().find_map(|notes| notes.unnamed_constraints.as_ref());
    all.extend(unnamed.map(|message| Finding::new(Severity::Warning, &assignment.id, message)));
    let missed: usize = all_notes().map(|notes| notes.missed_in_domain).sum();
    if missed > 0 && all_notes().all(|notes| notes.caught_in_domain == 0) {
        let message = format!("the checker accepts every in-domain mutant that the reference rejects, {missed} in all");
        all.push(Finding::new(Severity::Fault, &assignment.id, &message));
    }
    let has_reference = assignment.reference.is_some() || assignment.reference_program.is_some();
    if !has_reference && matches!(assignment.judge, Some(Judge::Checker { .. })) {
        let message = "there is no `reference`, so the checker was tried on no right solution";
        all.push(Finding::new(Severity::Warning, &assignment.id, message));
    }
    all.sort_by_key(|finding| finding.severity);
    all
}

/// Warns of each data file that is both hidden and public in the course, if one of those assignments uses it. Files are
/// compared by content, so that a copy counts too.
pub fn exposed_data(bundle: &Bundle, assignments: &[&Assignment]) -> Vec<Finding> {
    let mut hidden = BTreeMap::new();
    let mut public = BTreeMap::new();
    let mut used = HashSet::new();
    for part in bundle.course().parts() {
        for instance in &part.part.instances {
            for path in &instance.data {
                let hash = bundle.revision.manifest.files[path];
                if instance.hidden {
                    hidden.insert(path, hash);
                } else {
                    public.insert(hash, path);
                }
                if assignments.iter().any(|assignment| assignment.id == part.assignment.id) {
                    used.insert(hash);
                }
            }
        }
    }
    let warning = |(path, hash): (&String, ContentHash)| {
        let public_path = *public.get(&hash).filter(|_| used.contains(&hash))?;
        let copy = if path == public_path { String::new() } else { format!(", as {public_path}") };
        let message = format!("this file is hidden in one instance and public in another{copy}");
        Some(Finding::new(Severity::Warning, path, &message))
    };
    hidden.into_iter().filter_map(warning).collect()
}
