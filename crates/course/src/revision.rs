//! One immutable version of a course, without the contents of its files.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::course::NameRoles;
use crate::{Case, ContentHash, Course, CourseError, PartRef, Purpose, Task, WorkLabel};

/// What the ledger keeps of a revision. This is a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The text of `course.toml`.
    pub definition: String,
    pub files: BTreeMap<String, ContentHash>,
    /// For each file, the files of the course that it includes.
    pub includes: BTreeMap<String, Vec<String>>,
    /// By assignment.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub roles: BTreeMap<String, NameRoles>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Revision {
    /// The same files give the same id.
    pub id: ContentHash,
    pub course: Course,
    pub manifest: Manifest,
}

impl Revision {
    pub fn open(manifest: Manifest) -> Result<Self, Vec<CourseError>> {
        Ok(Self::new(Course::parse(&manifest.definition)?, manifest))
    }

    pub(crate) fn new(mut course: Course, manifest: Manifest) -> Self {
        for assignment in &mut course.assignments {
            let Some(roles) = manifest.roles.get(&assignment.id) else { continue };
            for instance in assignment.parts.iter_mut().flat_map(|part| &mut part.instances) {
                instance.roles = roles.clone();
            }
        }
        Self { id: ContentHash::of_json(&manifest.files), course, manifest }
    }

    /// A task for each case of a new submission.
    pub fn tasks<'a>(&'a self, part: PartRef<'a>) -> impl Iterator<Item = Task> + 'a {
        part.part.plan(Purpose::Live).into_iter().map(move |case| self.task(part, case))
    }

    pub fn task(&self, PartRef { assignment, part }: PartRef, case: Case) -> Task {
        let instance = case.instance.clone();
        let judge = assignment.judge.as_ref().expect("an assignment with instances has a judge");
        let mut roots = vec![judge.path()];
        roots.extend(assignment.reference.as_deref());
        roots.extend(instance.data.iter().map(String::as_str));
        roots.extend(assignment.model.as_deref());
        if part.kind.uses_language() {
            roots.extend(part.run.driver.iter().map(String::as_str));
        }
        Task {
            kind: part.kind,
            judge: judge.clone(),
            reference: assignment.reference.clone(),
            starting_model: assignment.model.clone(),
            sense: assignment.sense,
            objective: assignment.objective.clone(),
            problem_data: assignment.problem_data.clone(),
            solution_text: assignment.solution_text.clone(),
            run: part.run.clone(),
            label: WorkLabel::default(),
            leaderboard: part.leaderboard,
            show_marks: part.show_marks,
            files: self.with_includes(roots),
            instance,
        }
    }

    /// Those files and all that they include.
    pub fn with_includes<'a>(&'a self, mut paths: Vec<&'a str>) -> BTreeMap<String, ContentHash> {
        let mut reached = BTreeSet::new();
        while let Some(path) = paths.pop() {
            if reached.insert(path) {
                paths.extend(self.manifest.includes.get(path).into_iter().flatten().map(String::as_str));
            }
        }
        reached.into_iter().filter_map(|path| Some((path.to_owned(), *self.manifest.files.get(path)?))).collect()
    }
}
