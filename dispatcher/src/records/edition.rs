//! A course as it stands at one moment. An edition knows which part a name stands for, and which rules hold for it.

use std::collections::HashMap;
use std::sync::Arc;

use gradefleet_course::{Assignment, Part, PartRef, Revision, ViewRules};
use gradefleet_ledger::courses::{self, CourseState};
use gradefleet_ledger::ids::{AssignmentId, CourseId, EditionId, PartId};
use gradefleet_ledger::outline::PartEntry;
use gradefleet_ledger::revisions::Revisions;
use gradefleet_ledger::{Connection, Error, Result};
use gradefleet_marking::{Embargo, Outcome, Results, Rules, Used};
use moka::sync::Cache;

const EDITIONS_REMEMBERED: u64 = 1000;

pub(crate) struct Edition {
    pub id: EditionId,
    pub course: CourseId,
    pub revision: Arc<Revision>,
    pub state: CourseState,
    /// One for each part of the outline.
    definitions: Vec<Definition>,
    /// These two give places in the outline. The first is in the course's order.
    current: Vec<usize>,
    by_id: HashMap<PartId, usize>,
}

/// Where a part's rules are: in the current revision, or in the last that had it.
struct Definition {
    revision: Arc<Revision>,
    assignment: usize,
    part: usize,
}

/// A part that the course has, or once had.
#[derive(Clone, Copy)]
pub(crate) struct KnownPart<'a> {
    pub entry: &'a PartEntry,
    pub assignment: &'a Assignment,
    pub part: &'a Part,
}

impl<'a> KnownPart<'a> {
    pub fn id(self) -> &'a PartId {
        &self.entry.id
    }

    /// `ASSIGNMENT/PART`
    pub fn name(self) -> &'a str {
        &self.entry.names.latest
    }

    pub fn is_current(self) -> bool {
        self.entry.dropped.is_none()
    }

    pub fn definition(self) -> PartRef<'a> {
        PartRef { assignment: self.assignment, part: self.part }
    }

    pub fn embargo(self) -> Embargo<'a> {
        let dropped_at = self.entry.dropped.as_ref().map(|dropped| dropped.at);
        Embargo { schedule: &self.assignment.schedule, release: self.entry.release, dropped_at }
    }

    /// If not, every learner may see every result of it at that time.
    pub fn may_withhold(self, now: i64) -> bool {
        self.assignment.schedule.results != Results::AtOnce || !self.embargo().has_opened(now)
    }

    /// `work` is one learner's, oldest first, with the time at which each arrived.
    pub fn attempts_used(self, work: impl Iterator<Item = (i64, Outcome)>, extension: Option<i64>, now: i64) -> Used {
        let told = work.map(|(arrived_at, outcome)| {
            (arrived_at, outcome.as_told(self.embargo().visibility(extension, arrived_at, now)))
        });
        self.part.limits.used(self.part.has_hidden_data(), told)
    }

    pub fn view_rules(self, extension: Option<i64>) -> ViewRules<'a> {
        ViewRules { part: self.part, embargo: self.embargo(), extension }
    }

    pub fn marking_rules(self) -> Rules {
        Rules { schedule: self.assignment.schedule.clone(), counts: self.part.counts, counts_late_work: false }
    }
}

impl Edition {
    /// `dropped_from` has the revision of each dropped part. Gives nothing if the outline does not fit the revisions.
    pub(super) fn new(
        id: EditionId,
        state: CourseState,
        revision: Arc<Revision>,
        dropped_from: &HashMap<PartId, Arc<Revision>>,
    ) -> Option<Self> {
        let mut definitions = Vec::new();
        for entry in &state.outline.parts {
            let revision = dropped_from.get(&entry.id).unwrap_or(&revision).clone();
            let (assignment_name, part_name) = entry.names.latest.split_once('/')?;
            let assignments = &revision.course.assignments;
            let assignment = assignments.iter().position(|assignment| assignment.id == assignment_name)?;
            let part = assignments[assignment].parts.iter().position(|part| part.id == part_name)?;
            definitions.push(Definition { revision, assignment, part });
        }
        let entries = || state.outline.parts.iter().enumerate();
        let mut current =
            Vec::from_iter(entries().filter(|(_, entry)| entry.dropped.is_none()).map(|(place, _)| place));
        current.sort_by_key(|place| (definitions[*place].assignment, definitions[*place].part));
        let by_id = entries().map(|(place, entry)| (entry.id.clone(), place)).collect();
        Some(Self { id, course: (&revision.course.id).into(), revision, state, definitions, current, by_id })
    }

    fn at(&self, place: usize) -> KnownPart<'_> {
        let definition = &self.definitions[place];
        let assignment = &definition.revision.course.assignments[definition.assignment];
        KnownPart { entry: &self.state.outline.parts[place], assignment, part: &assignment.parts[definition.part] }
    }

    /// Those of the current revision, in its order.
    pub fn parts(&self) -> impl Iterator<Item = KnownPart<'_>> {
        self.current.iter().map(|place| self.at(*place))
    }

    pub fn parts_of<'a>(&'a self, assignment: &'a AssignmentId) -> impl Iterator<Item = KnownPart<'a>> {
        self.parts().filter(move |part| part.entry.assignment == *assignment)
    }

    /// With the dropped ones.
    pub fn all_parts(&self) -> impl Iterator<Item = KnownPart<'_>> {
        (0..self.definitions.len()).map(|place| self.at(place))
    }

    /// Gives nothing only for a part that is newer than this edition.
    pub fn part(&self, id: &PartId) -> Option<KnownPart<'_>> {
        self.by_id.get(id).map(|place| self.at(*place))
    }

    /// The current part that has that name, or else one that had it.
    pub fn part_named(&self, name: &str) -> Option<KnownPart<'_>> {
        let lists_it = |part: &KnownPart| part.name() == name || part.part.was.iter().any(|earlier| earlier == name);
        self.parts().find(lists_it).or_else(|| self.parts().find(|part| part.entry.names.has(name)))
    }

    /// The current assignment that has that name, or else one that had it.
    pub fn assignment_named(&self, name: &str) -> Option<&AssignmentId> {
        let current = || self.state.outline.assignments.iter().filter(|entry| entry.is_current);
        let found = current()
            .find(|entry| entry.names.latest == name)
            .or_else(|| current().find(|entry| entry.names.has(name)));
        found.map(|entry| &entry.id).or_else(|| {
            let took_parts_of_it = self.revision.course.assignment(name).ok()?;
            current().find(|entry| entry.names.latest == took_parts_of_it.id).map(|entry| &entry.id)
        })
    }

    /// Whether an extension could change anything.
    pub fn has_dates(&self) -> bool {
        self.all_parts().any(|part| part.assignment.schedule.due().is_some() || part.entry.release.is_some())
    }
}

/// An edition never changes, so this cache is never stale.
pub(crate) struct Editions {
    pub revisions: Revisions,
    known: Cache<EditionId, Arc<Edition>>,
}

impl Default for Editions {
    fn default() -> Self {
        Self { revisions: Revisions::default(), known: Cache::new(EDITIONS_REMEMBERED) }
    }
}

impl Editions {
    /// Gives nothing until a revision of the course has been accepted.
    pub async fn current(&self, connection: &mut Connection, course: &CourseId) -> Result<Option<Arc<Edition>>> {
        let Some(id) = courses::edition(connection, course).await? else { return Ok(None) };
        if let Some(edition) = self.known.get(&id) {
            return Ok(Some(edition));
        }
        let Some((id, state)) = courses::state(connection, course).await? else { return Ok(None) };
        let revision = self.revisions.get(connection, course, &state.revision).await?;
        let mut dropped_from = HashMap::new();
        for entry in &state.outline.parts {
            if let Some(dropped) = &entry.dropped {
                dropped_from.insert(entry.id.clone(), self.revisions.get(connection, course, &dropped.revision).await?);
            }
        }
        let damaged = || Error::Decode(format!("the outline of `{course}` does not fit its revisions").into());
        let edition = Arc::new(Edition::new(id.clone(), state, revision, &dropped_from).ok_or_else(damaged)?);
        self.known.insert(id, edition.clone());
        Ok(Some(edition))
    }
}
