//! The course format, grades and scoring. Nothing here starts a process or uses the network, and scoring does no I/O.

mod archive;
mod bundle;
mod course;
mod data;
mod diagnostic;
mod disclosure;
mod export;
mod files;
mod format;
mod grade;
mod import;
mod judge;
mod kind;
mod learner_view;
mod mistake;
mod model;
mod model_zip;
mod plan;
mod program_zip;
mod reuse;
mod revision;
mod score;
mod solvers;
mod source;
mod task;
mod toolchain;
mod units;
mod warnings;
mod whole_grade;

pub use archive::{CourseZip, ZipStream, zip};
pub use bundle::Bundle;
pub use course::{
    Assignment, CheckerForm, Course, Feedback, Instance, Judge, Marking, Part, PartRef, RunSettings, Sense,
};
pub use data::{Data, DataText, MARKING_NAMES, ProblemData};
pub use diagnostic::{Curves, Diagnostic, DiagnosticKind};
pub use disclosure::{Disclosure, Reading};
pub use export::{
    ExportOptions, MOOC_FILE, Mooc, MoocPart, MoocRun, PrintedReader, Project, VARIABLES_MARKERS, declare_data,
    plain_solution,
};
pub use files::{ContentHash, Files, MAX_COURSE_BYTES, MAX_COURSE_FILES, clean_path};
pub use format::copy_definition;
pub use grade::{Grade, InstanceGrade, InstanceResult, Usage, Verdict, staff_detail};
pub use import::{Imported, import};
pub use judge::{COMPUTED_OBJECTIVE, Checker, DEFAULT_OBJECTIVE, IGNORE_SYMMETRY};
pub use kind::{Handling, PartKind};
pub use learner_view::{LearnerView, Screening, Stage, StoredResult, ViewRules};
pub use mistake::ValueWords;
pub use model::{Layout, Model, gather_model};
pub use model_zip::{MAX_MODEL_BYTES, MAX_MODEL_FILES, ModelZip, is_zip, pack_model, wrapping_folder};
pub use plan::{Case, Purpose};
pub use program_zip::{is_plain_file_name, unpack_program};
pub use revision::{Manifest, Revision};
pub use score::{Points, Ruling, score};
pub use source::Source;
pub use task::Task;
pub use toolchain::{InstalledLanguage, Toolchain, WorkLabel};
pub use units::{deserialize_duration, deserialize_size, parse_duration, parse_size, show_size};
pub use whole_grade::WholeGrade;

pub const COURSE_FILE: &str = "course.toml";

/// A fault in a course, for its instructor.
#[derive(
    Debug,
    Clone,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
    thiserror::Error,
    utoipa::ToSchema,
)]
#[error("{file}{}: {message}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct CourseError {
    pub file: String,
    pub line: Option<usize>,
    pub message: String,
    /// It includes a file that MiniZinc cannot find. Only the process that found the fault knows this.
    #[serde(skip)]
    pub lacks_include: bool,
}

impl CourseError {
    pub fn new(file: &str, line: impl Into<Option<usize>>, message: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line: line.into(), message: message.into(), lacks_include: false }
    }
}
