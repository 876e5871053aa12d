//! What a new revision carries over from the course as it stands, what it is refused for, and what it is warned of.

use std::collections::BTreeSet;

use gradefleet_course::{Assignment, COURSE_FILE, Course, CourseError, PartRef};
use gradefleet_ledger::ids::{AssignmentId, PartId};
use gradefleet_ledger::outline::{AssignmentEntry, Dropped, Names, Outline, PartEntry};
use gradefleet_marking::Embargo;

use super::edition::{Edition, KnownPart};
use super::extensions::Deadlines;

/// What the ledger holds of the course.
#[derive(Default)]
pub(super) struct Holdings {
    /// The parts that have a submission or an override.
    pub with_work: BTreeSet<PartId>,
    pub deadlines: Deadlines,
}

#[derive(Debug)]
pub(super) struct Succession {
    pub outline: Outline,
    pub warnings: Vec<String>,
}

pub(super) fn succession(
    current: Option<&Edition>,
    holdings: &Holdings,
    next: &Course,
    now: i64,
) -> Result<Succession, Vec<CourseError>> {
    let known = Vec::from_iter(current.iter().flat_map(|edition| edition.all_parts()));
    let parts = Vec::from_iter(next.parts());
    let predecessors = predecessors(&known, holdings, &parts, next);
    let mut outline = current.map(|edition| edition.state.outline.clone()).unwrap_or_default();
    let assignment_ids = place_assignments(&mut outline, &known, &parts, &predecessors, next);
    let mut faults = Vec::new();
    let mut warnings = Vec::new();

    for (part, predecessor) in parts.iter().zip(&predecessors) {
        let position = next.assignments.iter().position(|assignment| assignment.id == part.assignment.id);
        let assignment = assignment_ids[position.expect("it is a part of this course")].clone();
        let before = predecessor.map(|place| known[place]);
        // `constraint false` would earn full marks. A part that is already published stays, so that its course can.
        if part.part.is_only_unsatisfiable() && !before.is_some_and(|before| before.part.is_only_unsatisfiable()) {
            faults.push(CourseError::new(COURSE_FILE, part.part.instances[0].line, part.only_unsatisfiable_fault()));
        }
        let (Some(place), Some(before)) = (*predecessor, before) else {
            let names = Names::new(part.name());
            outline.parts.push(PartEntry {
                id: outline.unused_id(),
                names,
                assignment,
                moves: 0,
                release: None,
                dropped: None,
            });
            continue;
        };
        let entry = carried_over(before, *part, assignment, now);
        if holdings.with_work.contains(before.id()) {
            if shows_withheld_results(before, &entry, *part, &holdings.deadlines, now) {
                if before.is_current() && before.name() == part.name() {
                    warnings.push(format!("This revision shows results of `{}` that were withheld.", part.name()));
                } else {
                    faults.push(fault(part.assignment, reveals(before, *part)));
                }
            }
            if before.part.kind.is_marked_by_hand() && !part.part.kind.is_marked_by_hand() {
                warnings
                    .push(format!("Work that was handed in for `{}` has no grade until you regrade it.", part.name()));
            } else if !before.part.kind.is_marked_by_hand() && part.part.kind.is_marked_by_hand() {
                warnings
                    .push(format!("The grades that `{}` has given still count until you override them.", part.name()));
            }
        }
        outline.parts[place] = entry;
    }

    for (place, lost) in known.iter().enumerate().filter(|(place, _)| !predecessors.contains(&Some(*place))) {
        let has_work = holdings.with_work.contains(lost.id());
        let claimant = parts
            .iter()
            .find(|part| part.name() == lost.name() || part.part.was.iter().any(|name| name == lost.name()));
        match claimant {
            _ if !has_work => {}
            Some(part) if lost.is_current() => faults.push(fault(part.assignment, cannot_join(*lost, *part))),
            _ if !lost.is_current() => {}
            _ if is_dropped_on_purpose(*lost, next) => {
                warnings.push(format!("`{}` is dropped, so its work is kept but earns no mark.", lost.name()));
            }
            _ => faults.push(CourseError::new(COURSE_FILE, None, loses_work(*lost))),
        }
        if let Some(edition) = current
            && lost.is_current()
        {
            outline.parts[place].dropped = Some(Dropped { at: now, revision: edition.state.revision.clone() });
        }
    }
    for before in current.iter().flat_map(|edition| &edition.state.outline.assignments) {
        if before.is_current && holdings.deadlines.any_on(&before.id) {
            warnings.extend(lost_extensions(before, &outline));
        }
    }
    if faults.is_empty() { Ok(Succession { outline, warnings }) } else { Err(faults) }
}

/// Each of these compares one of the next revision with one that the course has had.
type IsSamePart<'a> = &'a dyn Fn(PartRef, KnownPart) -> bool;
type IsSameAssignment<'a> = &'a dyn Fn(&Assignment, &AssignmentEntry) -> bool;

/// For each of `parts`, the place in `known` of the part that it continues.
fn predecessors(known: &[KnownPart], holdings: &Holdings, parts: &[PartRef], next: &Course) -> Vec<Option<usize>> {
    let has_work = |old: KnownPart| holdings.with_work.contains(old.id());
    let has_same_name = |new: PartRef, old: KnownPart| old.is_current() && old.name() == new.name();
    let is_in_was = |new: PartRef, old: KnownPart| new.part.was.iter().any(|name| name == old.name());
    // Each way to be the same part counts only where those before it have found nothing.
    let ways: [IsSamePart; 7] = [
        // A part with work is claimed first, by its name or through `was`, even if it was dropped.
        &|new, old| has_same_name(new, old) && has_work(old),
        &|new, old| is_in_was(new, old) && old.is_current() && has_work(old),
        &|new, old| is_in_was(new, old) && has_work(old),
        // Then one with none, whose extensions and release are still worth keeping.
        &|new, old| has_same_name(new, old),
        &|new, old| is_in_was(new, old),
        // `was` has a name from before the last.
        &|new, old| new.part.was.iter().any(|name| old.entry.names.has(name)),
        // An earlier revision comes back.
        &|new, old| old.entry.names.has(&new.name()) && !is_dropped_on_purpose(old, next),
    ];
    let mut found = vec![None; parts.len()];
    let mut unclaimed = Vec::from_iter(0..known.len());
    unclaimed.sort_by_key(|place| (!known[*place].is_current(), !has_work(known[*place])));
    for is_same in ways {
        for (part, predecessor) in parts.iter().zip(&mut found).filter(|(_, predecessor)| predecessor.is_none()) {
            let position = unclaimed.iter().position(|place| is_same(*part, known[*place]));
            *predecessor = position.map(|position| unclaimed.remove(position));
        }
    }
    found
}

fn is_dropped_on_purpose(part: KnownPart, next: &Course) -> bool {
    next.dropped.iter().any(|name| part.entry.names.has(name))
}

/// Gives the id of each of the next revision's assignments. Extensions and a platform's columns hang on it.
fn place_assignments(
    outline: &mut Outline,
    known: &[KnownPart],
    parts: &[PartRef],
    predecessors: &[Option<usize>],
    next: &Course,
) -> Vec<AssignmentId> {
    let sources_of = |assignment: &Assignment| -> BTreeSet<&AssignmentId> {
        let own = parts.iter().zip(predecessors).filter(|(part, _)| part.assignment.id == assignment.id);
        own.filter_map(|(_, predecessor)| Some(&known[(*predecessor)?].entry.assignment)).collect()
    };
    let before = outline.assignments.clone();
    let is_new_name = |new: &Assignment| !before.iter().any(|old| old.is_current && old.names.latest == new.id);
    let is_name_gone = |old: &AssignmentEntry| next.assignments.iter().all(|new| new.id != old.names.latest);
    // As with parts, each way counts only where those before it have found nothing.
    let ways: [IsSameAssignment; 5] = [
        // It keeps its name, and some of its parts.
        &|new, old| old.is_current && old.names.latest == new.id && sources_of(new).contains(&old.id),
        // It has been renamed.
        &|new, old| is_new_name(new) && sources_of(new) == BTreeSet::from([&old.id]),
        // It has been renamed, and has taken in parts of others.
        &|new, old| is_new_name(new) && is_name_gone(old) && sources_of(new).contains(&old.id),
        // It keeps only its name.
        &|new, old| old.is_current && old.names.latest == new.id,
        // It comes back.
        &|new, old| !old.is_current && old.names.latest == new.id,
    ];
    let mut places = vec![None; next.assignments.len()];
    for is_same in ways {
        for (position, assignment) in next.assignments.iter().enumerate() {
            let unclaimed =
                (0..before.len()).find(|place| !places.contains(&Some(*place)) && is_same(assignment, &before[*place]));
            places[position] = places[position].or(unclaimed);
        }
    }
    outline.assignments.iter_mut().for_each(|entry| entry.is_current = false);
    let mut ids = Vec::new();
    for (assignment, place) in next.assignments.iter().zip(places) {
        let place = place.unwrap_or_else(|| {
            let entry =
                AssignmentEntry { id: outline.unused_id(), names: Names::new(&assignment.id), is_current: true };
            outline.assignments.push(entry);
            outline.assignments.len() - 1
        });
        let entry = &mut outline.assignments[place];
        entry.names.rename(&assignment.id);
        entry.is_current = true;
        ids.push(entry.id.clone());
    }
    ids
}

fn carried_over(before: KnownPart, part: PartRef, assignment: AssignmentId, now: i64) -> PartEntry {
    let mut entry = PartEntry { assignment, dropped: None, ..before.entry.clone() };
    entry.names.rename(&part.name());
    let has_moved = entry.assignment != before.entry.assignment;
    if has_moved {
        entry.moves += 1;
    }
    let schedule = &part.assignment.schedule;
    let is_resit = !before.assignment.schedule.has_same_dates(schedule) && !schedule.has_closed(now);
    if has_moved || is_resit {
        entry.release = entry.release.map(|release| release.ended(now));
    }
    entry
}

/// Whether any learner would see a result at once that is withheld from them now.
fn shows_withheld_results(
    before: KnownPart,
    entry: &PartEntry,
    part: PartRef,
    deadlines: &Deadlines,
    now: i64,
) -> bool {
    let after = Embargo { schedule: &part.assignment.schedule, release: entry.release, dropped_at: None };
    // A release that ends now still covers such work.
    let just_arrived = now - 1;
    let extensions =
        deadlines.learners().map(|learner| (deadlines.of(learner, before.entry), deadlines.of(learner, entry)));
    extensions.chain([(None, None)]).any(|(own_before, own_after)| {
        before.embargo().withholds_results(own_before, just_arrived, now)
            && !after.withholds_results(own_before.max(own_after), just_arrived, now)
    })
}

/// Says so if the assignment is gone, or if its name is now another's.
fn lost_extensions(before: &AssignmentEntry, outline: &Outline) -> Option<String> {
    let name = &before.names.latest;
    let current = || outline.assignments.iter().filter(|entry| entry.is_current);
    let Some(after) = current().find(|entry| entry.id == before.id) else {
        return Some(format!(
            "`{name}` is gone, so its extensions hold only for parts that name theirs in `was`. Grant again any that are still needed."
        ));
    };
    let is_name_taken = current().any(|entry| entry.id != before.id && entry.names.latest == *name);
    is_name_taken.then(|| {
        format!(
            "`{name}` has become `{}`, which takes its extensions along. The new `{name}` has none.",
            after.names.latest
        )
    })
}

fn fault(assignment: &Assignment, message: String) -> CourseError {
    CourseError::new(COURSE_FILE, assignment.line, message)
}

fn reveals(before: KnownPart, part: PartRef) -> String {
    format!(
        "results of `{}` are withheld, and as `{}` they would be shown at once; release them first, or set `results` for `{}`",
        before.name(),
        part.name(),
        part.assignment.id
    )
}

fn cannot_join(lost: KnownPart, part: PartRef) -> String {
    format!(
        "`{}` would join `{}` with another part that has work too; keep both parts, or list one in `dropped`",
        part.name(),
        lost.name()
    )
}

fn loses_work(lost: KnownPart) -> String {
    let name = lost.name();
    format!(
        "the part `{name}` has work or marks, but is not in this revision; if it has a new id, give it \
         `was = [\"{name}\"]`, and if it is meant to go, put `dropped = [\"{name}\"]` at the top"
    )
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::sync::Arc;

    use gradefleet_course::{Manifest, Revision};
    use gradefleet_ledger::courses::CourseState;
    use gradefleet_marking::Release;

    use super::*;

    /// Each word is `ASSIGNMENT/PART`, or that with `<` and the names in its `was`, or `-` and a dropped part.
    /// An assignment whose id starts with `exam` withholds its results.
    fn revision(words: &str) -> Arc<Revision> {
        let (dropped, parts): (Vec<&str>, Vec<&str>) = words.split(' ').partition(|word| word.starts_with('-'));
        let mut definition =
            format!("format = 1\nid = 'c'\ndropped = {:?}\n", Vec::from_iter(dropped.iter().map(|word| &word[1..])));
        let assignment_of = |word: &str| word.split('/').next().unwrap().to_owned();
        for group in parts.chunk_by(|a, b| assignment_of(a) == assignment_of(b)) {
            let id = assignment_of(group[0]);
            let results = if id.starts_with("exam") { "by_hand" } else { "at_once" };
            definition += &format!("[[assignment]]\nid = '{id}'\nresults = '{results}'\n");
            for word in group {
                let names = Vec::from_iter(word.split('<'));
                let part = &names[0][id.len() + 1..];
                definition +=
                    &format!("[[assignment.part]]\nid = '{part}'\nkind = 'manual'\nwas = {:?}\n", &names[1..]);
            }
        }
        let manifest = Manifest { definition, files: [].into(), includes: [].into(), roles: [].into() };
        Arc::new(Revision::open(manifest).unwrap())
    }

    /// Every part has work.
    fn follow(current: Option<&Edition>, words: &str) -> Result<Edition, String> {
        let with_work = current.iter().flat_map(|edition| edition.all_parts()).map(|part| part.id().clone()).collect();
        let next = revision(words);
        let holdings = Holdings { with_work, ..Holdings::default() };
        let outline =
            succession(current, &holdings, &next.course, 10).map_err(|faults| faults[0].message.clone())?.outline;
        let dropped = outline.parts.iter().filter(|entry| entry.dropped.is_some());
        let dropped_from: HashMap<_, _> =
            dropped.map(|entry| (entry.id.clone(), revision(&entry.names.latest))).collect();
        let state = CourseState { revision: Default::default(), outline, is_archived: false };
        Ok(Edition::new(Default::default(), state, next, &dropped_from).unwrap())
    }

    fn ids(edition: &Edition, name: &str) -> (PartId, AssignmentId) {
        let entry = edition.part_named(name).unwrap().entry;
        (entry.id.clone(), entry.assignment.clone())
    }

    #[test]
    fn a_renamed_part_and_assignment_keep_their_ids_also_on_the_way_back() {
        let first = follow(None, "a/s a/t").unwrap();
        let renamed = follow(Some(&first), "b/u<a/s b/t<a/t a/new").unwrap();
        assert_eq!(ids(&renamed, "b/u"), ids(&first, "a/s"));
        assert_ne!(ids(&renamed, "a/new").1, ids(&first, "a/s").1);
        let back = follow(Some(&renamed), "a/s a/t -a/new").unwrap();
        assert_eq!(ids(&back, "a/s").0, ids(&first, "a/s").0);
    }

    #[test]
    fn an_assignment_that_is_renamed_while_it_takes_in_a_part_keeps_its_id() {
        let first = follow(None, "a/s b/t b/u").unwrap();
        let next = follow(Some(&first), "b/t c/s<a/s c/u<b/u").unwrap();
        assert_eq!(ids(&next, "c/s"), ids(&first, "a/s"));
    }

    #[test]
    fn work_is_lost_only_on_purpose_and_comes_back_with_its_part() {
        let first = follow(None, "a/s a/t").unwrap();
        assert!(follow(Some(&first), "a/S a/t").err().unwrap().contains("`a/s` has work"));
        assert!(follow(Some(&first), "a/t<a/s").err().unwrap().contains("would join"));
        let dropped = follow(Some(&first), "a/t -a/s").unwrap();
        let later = follow(Some(&dropped), "a/t").unwrap();
        assert_eq!(ids(&follow(Some(&later), "a/s a/t").unwrap(), "a/s"), ids(&first, "a/s"));
    }

    #[test]
    fn no_move_shows_withheld_results_and_a_release_stays_with_its_parts() {
        let mut first = follow(None, "exam1/q exam2/e").unwrap();
        first.state.outline.parts[0].release = Some(Release::new(&Default::default(), 0));
        assert!(follow(Some(&first), "exam1/q open/e<exam2/e").err().unwrap().contains("would be shown"));
        let merged = follow(Some(&first), "exam2/e exam2/q<exam1/q").unwrap();
        let is_withheld =
            |name, arrived_at| merged.part_named(name).unwrap().embargo().withholds_results(None, arrived_at, 20);
        assert_eq!(
            [is_withheld("exam2/e", 5), is_withheld("exam2/q", 5), is_withheld("exam2/q", 15)],
            [true, false, true]
        );
    }
}
