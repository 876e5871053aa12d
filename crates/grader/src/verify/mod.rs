//! Finds a course's faults before learners do.

mod compare;
mod instance;
pub(crate) mod mutants;
mod solvers;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use gradefleet_course::{Assignment, Bundle, ContentHash, Judge, PartKind, Task};

use crate::prepare::{Prepared, Unprepared};
use crate::{Fault, Grader};

const EXAMPLES_SHOWN: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Fault,
    Warning,
}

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
}

/// What testing one instance showed.
#[derive(Debug, Default)]
pub struct Notes {
    pub mutants: usize,
    findings: Vec<(Severity, String)>,
    /// Says which solvers are not installed. It is reported once for the whole assignment.
    missing_solvers: Vec<String>,
    /// The reference found a solution, and was graded `correct`.
    reference_is_correct: bool,
    wrongly_accepted: Vec<String>,
    wrongly_rejected: Vec<String>,
    errors: Vec<String>,
    silences: Vec<String>,
    /// Of the mutants that only the reference's constraints reject, and not its domains.
    caught_in_domain: usize,
    missed_in_domain: usize,
}

impl Notes {
    fn fault(&mut self, message: impl Into<String>) {
        self.findings.push((Severity::Fault, message.into()));
    }

    fn warn(&mut self, message: impl Into<String>) {
        self.findings.push((Severity::Warning, message.into()));
    }

    /// A fault after which nothing more can be tested.
    fn stop(&mut self, message: impl Into<String>) -> Result<(), Fault> {
        self.fault(message);
        Ok(())
    }

    fn findings(&self) -> impl Iterator<Item = (Severity, String)> {
        let lists = [
            (Severity::Fault, &self.silences, "the checker gives no verdict on the reference's solution with:"),
            (
                Severity::Warning,
                &self.errors,
                "the checker stops with an error, which counts as incorrect, on the reference's solution with:",
            ),
            (
                Severity::Warning,
                &self.wrongly_accepted,
                "a check is missing, or the reference has unmarked symmetry breaking. Only the checker accepts the reference's solution with:",
            ),
            (
                Severity::Warning,
                &self.wrongly_rejected,
                "the reference accepts, but the checker rejects, the reference's solution with:",
            ),
        ];
        let listed =
            lists.into_iter().filter(|(_, mutants, _)| !mutants.is_empty()).map(|(severity, mutants, lead)| {
                let more = mutants
                    .len()
                    .checked_sub(EXAMPLES_SHOWN)
                    .filter(|more| *more > 0)
                    .map(|more| format!("and {more} more"));
                let lines: Vec<String> = mutants.iter().take(EXAMPLES_SHOWN).cloned().chain(more).collect();
                (severity, format!("{lead}\n{}", lines.join("\n")))
            });
        self.findings.iter().cloned().chain(listed)
    }
}

/// Gives the instances to test for one assignment.
pub fn probes<'a>(bundle: &'a Bundle, assignment: &'a Assignment) -> Vec<Probe<'a>> {
    let mut probes = Vec::new();
    let mut seen = HashSet::new();
    let mut seen_solvers = HashSet::new();
    for part in assignment.parts() {
        for mut task in bundle.revision.tasks(part) {
            if seen.insert((Prepared::key(&task), ContentHash::of_json(&task.run))) {
                let data = task.instance.data.iter().map(|path| format!(", {path}")).collect::<String>();
                // The instructor may see everything.
                task.instance.hidden = false;
                // The reference is handed in as a model, also on the instance of a solution part.
                task.kind = PartKind::Model;
                let place = format!("{}{data} (course.toml, line {})", part.name(), task.instance.line);
                let tries_other_solvers = !task.instance.unsat && seen_solvers.insert(task.run.solvers.clone());
                probes.push(Probe { assignment, place, task, tries_other_solvers });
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
            notes.missing_solvers.extend(self.minizinc.solver(solver).err().map(|missing| missing.to_string()));
        }
        if self.minizinc.solver(&task.run.solver).is_err() {
            return Ok(notes);
        }
        match self.prepare(task, files) {
            Ok(prepared) => {
                let case = self.case(task, files, &prepared);
                case.verify(probe.assignment.model.as_deref(), &mut notes)?;
                if probe.tries_other_solvers && notes.reference_is_correct {
                    self.try_other_solvers(&case, &mut notes)?;
                }
            }
            Err(Unprepared::Course(error)) => notes.fault(error.to_string()),
            Err(Unprepared::Fault(fault)) => return Err(fault),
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
pub fn findings(assignment: &Assignment, tested: &[(&Probe, Notes)]) -> Vec<Finding> {
    let all_notes = || tested.iter().map(|(_, notes)| notes);
    let missing_solvers: BTreeSet<&String> = all_notes().flat_map(|notes| &notes.missing_solvers).collect();
    let mut all: Vec<Finding> =
        missing_solvers.iter().map(|message| Finding::new(Severity::Fault, &assignment.id, message)).collect();
    for (probe, notes) in tested {
        all.extend(notes.findings().map(|(severity, message)| Finding::new(severity, &probe.place, &message)));
    }
    let missed: usize = all_notes().map(|notes| notes.missed_in_domain).sum();
    if missed > 0 && all_notes().all(|notes| notes.caught_in_domain == 0) {
        let message = format!("the checker accepts every in-domain mutant that the reference rejects, {missed} in all");
        all.push(Finding::new(Severity::Fault, &assignment.id, &message));
    }
    if assignment.reference.is_none() && matches!(assignment.judge, Judge::Checker { .. }) {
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
