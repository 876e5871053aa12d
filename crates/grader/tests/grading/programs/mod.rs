//! Programs, in the real languages.

mod building;
mod data;
mod endings;
mod kept;

use gradefleet_course::{Bundle, InstanceResult, WorkLabel};
use gradefleet_grader::{Graded, Grader, Submission};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{GRADER, combine, folder};

/// The data is `n`, and the best answer is `n` itself.
const CHECKER: &str = r#"int: n; int: x; output [if check(x <= n, "\(x) is above the limit of \(n)") then "CORRECT" else "INCORRECT" endif];"#;
const SECRET: &str = "7351";

/// Its parts `a/open` and `a/hidden` have one instance, on which 7351 earns a score of 1, and 100 earns 0.5.
fn course_with(keys: &str, files: &[(&str, &str)]) -> TempDir {
    let part = |id: &str| {
        let instance =
            format!("data = 'n.txt', hidden = {}, objvalue = [7351, 100], marks = [2, 1, 0]", id == "hidden");
        format!("[[assignment.part]]\nid = '{id}'\nkind = 'program'\ninstances = [{{ {instance} }}]\n")
    };
    let definition = format!(
        "format = 1\nid = 'tiny'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nsense = 'maximize'\nobjective = 'x'\n\
         data_text = 'n'\nsolution_text = 'x'\n{keys}\n{}{}",
        part("open"),
        part("hidden")
    );
    folder(&[&[("course.toml", &*definition), ("c.mzn", CHECKER), ("n.txt", "7351\n")], files].concat())
}

fn course() -> TempDir {
    course_with("time_limit = '10s'", &[])
}

struct Work<'a> {
    part: &'a str,
    label: WorkLabel,
    content: &'a [u8],
    kept_runs: &'a [u8],
}

impl<'a> Work<'a> {
    fn new(part: &'a str, file_name: &str, content: &'a [u8]) -> Self {
        Self { part, label: WorkLabel::new(None, Some(file_name)), content, kept_runs: b"" }
    }

    fn graded_by(&self, grader: &Grader, course: &TempDir) -> Graded {
        let bundle = Bundle::load(course.path()).unwrap();
        let mut task = bundle.revision.tasks(bundle.course().part(self.part).unwrap()).next().unwrap();
        task.label = self.label.clone();
        let submission = Submission { id: "", content: self.content, kept_runs: [self.kept_runs, b""] };
        grader.grade(&task, &bundle.files, submission).unwrap()
    }

    fn result(&self, course: &TempDir) -> InstanceResult {
        self.graded_by(&GRADER, course).result
    }

    /// As its learner gets it.
    fn grade(&self, course: &TempDir) -> Value {
        combine(&Bundle::load(course.path()).unwrap(), self.part, &[self.result(course)])
    }
}

fn grade(course: &TempDir, file_name: &str, content: impl AsRef<[u8]>) -> Value {
    Work::new("a/open", file_name, content.as_ref()).grade(course)
}

#[track_caller]
fn assert_score(grade: &Value, score: f64) {
    assert!(grade["verdict"] == "correct" && grade["score"] == score, "{grade:#}");
}

fn is_free(grade: &Value) -> bool {
    grade["instances"][0]["found_without_data"] == true
}
