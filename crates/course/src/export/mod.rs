//! A learner's project for the MiniZinc IDE. It needs nothing but MiniZinc, and holds nothing that is hidden.

mod checker;
mod declarations;
mod hand_in;
mod instances;
mod model;
mod undeclared;
mod withheld;

use std::collections::{BTreeMap, BTreeSet};

use declarations::Declarations;
use gradefleet_syntax::{names, obfuscate, quote_name};
pub use hand_in::{PrintedReader, VARIABLES_MARKERS, plain_solution};
use instances::PublicInstance;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Assignment, Bundle, COURSE_FILE, Checker, CheckerForm, CourseError, Data, Files, PartKind, Source, Task, Toolchain,
};

/// The file by which the IDE knows what to submit, and where.
pub const MOOC_FILE: &str = "_mooc";

pub struct ExportOptions<'a> {
    /// The dispatcher, as learners reach it.
    pub url: &'a str,
    pub checker: CheckerForm,
    pub with_marks: bool,
    pub toolchain: &'a Toolchain,
}

pub struct Project {
    pub files: Files,
    /// Why it has no checker, if one was asked for.
    pub checker_withheld: Option<&'static str>,
    /// Whether the checker is in it.
    pub has_checker: bool,
}

/// What [`MOOC_FILE`] holds.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mooc {
    pub assignment_key: String,
    pub name: String,
    pub mooc_name: String,
    pub mooc_password_string: String,
    #[serde(rename = "submissionURL")]
    pub submission_url: String,
    pub solution_assignments: Vec<MoocPart>,
    pub model_assignments: Vec<MoocPart>,
    /// Ours: the IDE passes over it. A project of an earlier release has none, and has a checker that names them.
    #[serde(default)]
    pub solution_variables: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct MoocPart {
    pub id: String,
    pub name: String,
    pub model: String,
    /// For a solution part.
    #[serde(flatten)]
    pub run: Option<MoocRun>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct MoocRun {
    pub data: String,
    /// In seconds.
    pub timeout: u64,
    /// Ours: the IDE passes over it.
    pub solver: String,
}

/// What the pieces of a project are made from.
struct Material<'a> {
    assignment: &'a Assignment,
    checker: Checker,
    start: Option<Source>,
    instances: Vec<PublicInstance>,
    /// The names that the data gives, hidden or not, but for the withheld ones.
    data_names: BTreeSet<String>,
    /// The data that is left to a checker which the project does not have. Not even these names go out.
    withheld: BTreeSet<String>,
    /// Declarations for public data that the course's files do not declare.
    inferred: BTreeMap<String, String>,
    /// Files that must not go out, not folded into another either.
    secrets: BTreeSet<&'a str>,
}

impl<'a> Material<'a> {
    fn gather(bundle: &'a Bundle, assignment: &'a Assignment) -> Result<Self, CourseError> {
        let Bundle { revision, files } = bundle;
        let tasks: Vec<_> = assignment.parts().flat_map(|part| revision.tasks(part)).collect();
        let data = tasks.iter().map(|task| Data::read(&task.instance, files)).collect::<Result<Vec<_>, _>>()?;
        let checker = Checker::new(&tasks[0], &data[0], files)?;
        let start = assignment.model.as_deref().map(|path| Source::fold(path, files)).transpose()?;
        Ok(Self {
            assignment,
            checker,
            start,
            instances: PublicInstance::all(assignment, files)?,
            data_names: data.iter().flat_map(Data::names).map(str::to_owned).collect(),
            withheld: BTreeSet::new(),
            inferred: BTreeMap::new(),
            secrets: revision.course.secret_files(),
        })
    }

    /// Settles the data that goes out, which is all but `withheld`.
    fn give_data(&mut self, withheld: BTreeSet<String>) -> Result<(), CourseError> {
        self.data_names.retain(|name| !withheld.contains(name));
        PublicInstance::fill(&mut self.instances, &withheld)?;
        let sources: Vec<&Source> = self.start.iter().chain([&self.checker.source]).collect();
        self.inferred = undeclared::declarations(&self.instances, &sources);
        self.withheld = withheld;
        Ok(())
    }

    /// Stock MiniZinc gives all the data to both model and checker, and refuses what either does not declare.
    fn declare_data(&self, declared: &mut BTreeSet<String>) -> String {
        let sources = self.declaring_sources();
        let values = self.instances.iter().flat_map(PublicInstance::dzn_entries);
        // A value can name what the data does not give, as `array1d(ROW, [1, 2])` does.
        let needed: BTreeSet<&str> = values.flat_map(|(_, value)| names(value)).collect();
        let mut text = String::new();
        for name in self.data_names.iter().map(String::as_str).chain(needed) {
            text.push_str(&declare_by_any(&sources, name, declared));
            if let Some(line) = self.inferred.get(name)
                && !declared.contains(name)
            {
                declared.insert(name.to_owned());
                text.push_str(line);
            }
        }
        text
    }

    fn declaring_sources(&self) -> Vec<Declarations<'_>> {
        let sources = self.start.iter().chain([&self.checker.source]);
        sources.map(|source| Declarations::without(source, &self.withheld)).collect()
    }

    fn secret_in<'s>(&self, source: &'s Source) -> Option<&'s str> {
        source.paths().find(|path| self.secrets.contains(path))
    }
}

/// Declares as much of an instance's data as the course's files do, with what its values need, and says which names.
pub fn declare_data(task: &Task, checker: &Source, data: &Data, files: &Files) -> (String, BTreeSet<String>) {
    let models = task.starting_model.iter().chain(&task.reference);
    let models = Vec::from_iter(models.filter_map(|path| Source::fold(path, files).ok()));
    let sources = Vec::from_iter([checker].into_iter().chain(&models).map(Declarations::of));
    let in_values: BTreeSet<&str> =
        data.dzn_entries(|_| true).into_iter().flat_map(|(_, value)| names(value)).collect();
    let mut declared = BTreeSet::new();
    let text = data.names().chain(in_values).map(|name| declare_by_any(&sources, name, &mut declared)).collect();
    (text, declared)
}

/// The name may be a member of an enum, which is then declared.
fn declare_by_any(sources: &[Declarations], name: &str, declared: &mut BTreeSet<String>) -> String {
    sources.iter().map(|source| source.declare(source.enum_of(name).unwrap_or(name), declared)).collect()
}

impl Bundle {
    pub fn export(&self, assignment: &Assignment, options: &ExportOptions) -> Result<Project, CourseError> {
        let mut project = if assignment.has_project() {
            self.export_for_ide(assignment, options)?
        } else {
            Project { files: Files::new(), checker_withheld: None, has_checker: false }
        };
        for (name, path) in assignment.files_for_learners() {
            let place = if project.files.contains_key(name) { format!("handouts/{name}") } else { name.to_owned() };
            project.files.insert(place, self.files[path].clone());
        }
        Ok(project)
    }

    /// The solution's variables, each as `TYPE: NAME`. A type has no bounds, since those may be part of the answer.
    pub fn solution_variables(&self, assignment: &Assignment) -> Result<Vec<String>, CourseError> {
        let Some(task) = assignment.parts().flat_map(|part| self.revision.tasks(part)).next() else {
            return Ok(Vec::new());
        };
        let checker = Checker::new(&task, &Data::read(&task.instance, &self.files)?, &self.files)?;
        let declarations = Declarations::of(&checker.source);
        let describe = |name: &String| match declarations.get(name) {
            Some(declaration) => format!("{}: {}", declarations.plain_type(declaration), quote_name(name)),
            None => name.clone(),
        };
        Ok(checker.variables.iter().map(describe).collect())
    }

    fn export_for_ide(&self, assignment: &Assignment, options: &ExportOptions) -> Result<Project, CourseError> {
        let mut material = Material::gather(self, assignment)?;
        if let Some(path) = material.start.as_ref().and_then(|start| material.secret_in(start)) {
            let message = format!("`model` is or includes `{path}`, which learners must not get");
            return Err(CourseError::new(COURSE_FILE, assignment.line, message));
        }
        let file_name = assignment.model.as_deref().and_then(|path| path.rsplit('/').next());
        let stem = file_name.and_then(|name| name.strip_suffix(".mzn")).unwrap_or(&assignment.id);
        let model = format!("{stem}.mzn");

        let is_asked_for = options.checker != CheckerForm::None;
        let checker_withheld = if is_asked_for { checker::reason_to_withhold(&material, options) } else { None };
        let has_checker = is_asked_for && checker_withheld.is_none();
        material.give_data(if has_checker { BTreeSet::new() } else { self.left_to_checker(assignment)? })?;

        let mut texts = vec![(model.clone(), model::starting(&material, has_checker))];
        let mut needs_instance_numbers = false;
        if has_checker {
            let local = checker::local(&material);
            needs_instance_numbers = local.needs_instance_numbers;
            texts.push(match options.checker {
                CheckerForm::Obfuscated => (format!("{stem}.mzc"), obfuscate(&local.text)),
                CheckerForm::Plain | CheckerForm::None => (format!("{stem}.mzc.mzn"), local.text),
            });
        }
        for (position, instance) in material.instances.iter().enumerate() {
            let number = needs_instance_numbers.then_some(position + 1);
            texts.push((instance.path.clone(), instance.text(&material, options.with_marks, number)));
        }
        let mut mooc = describe(self, &material, &model, options.url);
        let needs_runner = !has_checker && !mooc.solution_assignments.is_empty();
        if needs_runner {
            mooc.solution_assignments.iter_mut().for_each(|part| part.model = hand_in::RUNNER.to_owned());
        }
        texts.push((MOOC_FILE.to_owned(), format!("{:#}\n", json!(mooc))));
        let listed: Vec<&String> = texts.iter().map(|(path, _)| path).collect();
        let mut project = json!({"version": 106, "projectFiles": listed, "openFiles": [model], "openTab": 0});
        if let Some(id) = ide_solver(&assignment.parts[0].run.solver) {
            (project["selectedBuiltinConfigId"], project["selectedBuiltinConfigVersion"]) =
                (id.into(), "default".into());
        }
        texts.push((format!("{}.mzp", assignment.id), format!("{project:#}\n")));
        if needs_runner {
            texts.push((hand_in::RUNNER.to_owned(), hand_in::runner(&model)));
        }
        if let Some(grader) = options.toolchain.minizinc_in_words() {
            let text = format!(
                "This project was made for {grader}.\nThe grader cannot run a model that needs a newer MiniZinc. Each \
                 part's page names what it has now.\n"
            );
            texts.push(("GRADER.txt".to_owned(), text));
        }
        texts.push(("submit.py".to_owned(), include_str!("submit.py").to_owned()));
        let files = texts.into_iter().map(|(path, text)| (path, text.into_bytes().into())).collect();
        Ok(Project { files, checker_withheld, has_checker })
    }
}

fn ide_solver(solver: &str) -> Option<&str> {
    match solver {
        "gecode" => Some("org.gecode.gecode"),
        "chuffed" => Some("org.chuffed.chuffed"),
        "cbc" | "coinbc" | "coin-bc" => Some("org.minizinc.mip.coin-bc"),
        id => id.contains('.').then_some(id),
    }
}

fn describe(bundle: &Bundle, material: &Material, model: &str, url: &str) -> Mooc {
    let (course, assignment) = (bundle.course(), material.assignment);
    let parts = |kind| {
        let of_kind = assignment.parts.iter().filter(move |part| part.kind == kind);
        of_kind.map(move |part| {
            let own = material.instances.iter().find(|it| kind == PartKind::Solution && it.parts.contains(&part.id));
            let run = own.map(|instance| MoocRun {
                data: instance.path.clone(),
                timeout: part.run.time_limit_ms.div_ceil(1000),
                solver: part.run.solver.clone(),
            });
            MoocPart { id: part.id.clone(), name: part.name.clone(), model: model.to_owned(), run }
        })
    };
    Mooc {
        assignment_key: assignment.id.clone(),
        name: assignment.name.clone(),
        mooc_name: course.name.clone(),
        mooc_password_string: "Your token".to_owned(),
        submission_url: format!("{}/v1/courses/{}/mooc", url.trim_end_matches('/'), course.id),
        // Nobody can run a solution part whose data is hidden.
        solution_assignments: parts(PartKind::Solution).filter(|part| part.run.is_some()).collect(),
        model_assignments: parts(PartKind::Model).collect(),
        solution_variables: material.checker.variables.clone(),
    }
}
