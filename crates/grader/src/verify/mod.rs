//! Finds a course's faults before learners do.

mod compare;
mod instance;
pub(crate) mod mutants;

use std::collections::{BTreeMap, HashSet};

use gradefleet_course::{Assignment, Bundle, ContentHash, Judge, Task};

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
}

/// What testing one instance showed.
#[derive(Debug, Default)]
pub struct Notes {
    pub mutants: usize,
    findings: Vec<(Severity, String)>,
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

pub fn probes(bundle: &Bundle) -> Vec<Probe<'_>> {
    let (mut probes, mut seen) = (Vec::new(), HashSet::new());
    for part in bundle.course().parts() {
        for mut task in bundle.revision.tasks(part) {
            if seen.insert((&part.assignment.id, Prepared::key(&task), ContentHash::of_json(&task.run))) {
                let data = task.instance.data.iter().map(|path| format!(", {path}")).collect::<String>();
                // The instructor may see everything.
                task.instance.hidden = false;
                let place = format!("{}{data} (course.toml, line {})", part.name(), task.instance.line);
                probes.push(Probe { assignment: part.assignment, place, task });
            }
        }
    }
    probes
}

impl Grader {
    pub fn verify(&self, bundle: &Bundle, probe: &Probe) -> Result<Notes, Fault> {
        let (mut notes, task, files) = (Notes::default(), &probe.task, &bundle.files);
        match self.prepare(task, files) {
            Ok(prepared) => self.case(task, files, &prepared).verify(probe.assignment.model.as_deref(), &mut notes)?,
            Err(Unprepared::Course(error)) => notes.fault(error.to_string()),
            Err(Unprepared::Fault(fault)) => return Err(fault),
        }
        Ok(notes)
    }
}

/// The findings of every probe, and those about whole assignments. Faults come first.
pub fn findings(bundle: &Bundle, tested: &[(&Probe, Notes)]) -> Vec<Finding> {
    let mut all = Vec::new();
    let mut add = |severity, place: &str, message: String| {
        all.push(Finding { severity, place: place.to_owned(), message: message.trim_end().to_owned() });
    };
    for (probe, notes) in tested {
        notes.findings().for_each(|(severity, message)| add(severity, &probe.place, message));
    }
    for assignment in &bundle.course().assignments {
        let own = || tested.iter().filter(|(probe, _)| probe.assignment.id == assignment.id).map(|(_, notes)| notes);
        let missed: usize = own().map(|notes| notes.missed_in_domain).sum();
        if missed > 0 && own().all(|notes| notes.caught_in_domain == 0) {
            let message =
                format!("the checker accepts every in-domain mutant that the reference rejects, {missed} in all");
            add(Severity::Fault, &assignment.id, message);
        }
        if assignment.reference.is_none() && matches!(assignment.judge, Judge::Checker { .. }) {
            add(
                Severity::Warning,
                &assignment.id,
                "there is no `reference`, so the checker was tried on no right solution".to_owned(),
            );
        }
    }
    for (hidden, public) in hidden_and_public(bundle) {
        let copy = if hidden == public { String::new() } else { format!(", as {public}") };
        add(Severity::Warning, hidden, format!("this file is hidden in one instance and public in another{copy}"));
    }
    all.sort_by_key(|finding| finding.severity);
    all
}

/// By content, so that a copy counts too.
fn hidden_and_public(bundle: &Bundle) -> BTreeMap<&str, &str> {
    let data_files = |hidden: bool| {
        let instances =
            bundle.course().parts().flat_map(|part| &part.part.instances).filter(move |it| it.hidden == hidden);
        instances.flat_map(|instance| &instance.data).map(|path| (bundle.revision.manifest.files[path], path.as_str()))
    };
    let public: BTreeMap<ContentHash, &str> = data_files(false).collect();
    data_files(true).filter_map(|(hash, path)| Some((path, *public.get(&hash)?))).collect()
}
