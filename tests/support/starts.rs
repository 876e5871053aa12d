//! Services whose starts of MiniZinc are counted.

use std::path::Path;

use super::Service;

pub struct Starts(gradefleet_testkit::Starts);

impl Starts {
    pub fn new() -> Self {
        Self(gradefleet_testkit::Starts::default())
    }

    /// The settings of a worker whose starts are counted.
    pub fn settings(&self) -> [(&str, &str); 3] {
        [
            ("GRADEFLEET_MINIZINC", self.0.script()),
            ("GRADEFLEET_SANDBOX_DISABLE", "landlock"),
            ("GRADEFLEET_SANDBOX_ALLOW_MISSING", "landlock"),
        ]
    }

    pub fn serve(&self, course: &Path, env: &[(&str, &str)]) -> Service {
        Service::serve(course, &[&self.settings(), env].concat())
    }

    pub fn during(&self, argument: &str, work: impl FnOnce()) -> usize {
        self.0.during(argument, work)
    }
}
