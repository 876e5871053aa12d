//! Nobody is blamed for a failed run until a trivial model has shown that MiniZinc itself works.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::fault::Fault;
use crate::{MiniZinc, own_limits};

/// How long a test that passed speaks for an installation whose folders have not changed.
const VALID_FOR: Duration = Duration::from_secs(60);
const MODEL: &str = "include \"globals.mzn\"; array[1..2] of var 1..2: x; constraint all_different(x) /\\ x[1] < x[2];";

/// By the solver's arguments: when the test last passed, and the installation's stamp then.
pub(crate) type Passed = Mutex<HashMap<Vec<String>, (Instant, String)>>;

impl MiniZinc {
    pub fn self_test(&self, solver_arguments: &[String]) -> Result<(), Fault> {
        let stamp = self.installation.stamp() + &self.reduced_library_stamp();
        // The lock is held meanwhile, so that jobs which fail together share one test.
        let mut passed = self.passed_self_tests.lock();
        if passed.get(solver_arguments).is_some_and(|(at, then)| at.elapsed() < VALID_FOR && *then == stamp) {
            return Ok(());
        }
        let folder = self.folder()?;
        folder.write("canary.mzn", MODEL)?;
        let run = self.capture(&folder, &[solver_arguments, &["canary.mzn".to_owned()]].concat(), own_limits())?;
        if !run.succeeded() || !run.stdout.contains("[1, 2]") {
            let cause = run.describe();
            return Err(Fault::new(format!(
                "MiniZinc cannot solve a trivial model: its installation is broken. {cause}"
            )));
        }
        passed.insert(solver_arguments.to_vec(), (Instant::now(), stamp));
        Ok(())
    }
}
