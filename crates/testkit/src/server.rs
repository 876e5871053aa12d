//! A server that one test has to itself, and so may crash.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use crate::{free_port, repository, unique};

/// One of `scripts/services/`, on its own port and folder. Dropping it kills it and removes the folder.
///
/// The methods block until they are done, and panic if they fail.
pub struct Server {
    name: String,
    folder: PathBuf,
    port: u16,
}

impl Server {
    /// Chooses the port and makes the folder, but does not start the server.
    pub fn new(name: &str) -> Self {
        // `scripts/with-services` ends whatever still runs in its folder, should this test be interrupted.
        let parent = std::env::var_os("GRADEFLEET_TEST_SERVERS").map_or_else(std::env::temp_dir, PathBuf::from);
        let folder = parent.join(unique(&format!("{name}-")));
        fs::create_dir(&folder).expect("the temporary folder is writable");
        Self { name: name.into(), folder, port: free_port() }
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// What `scripts/with-services` would set this variable to, for this server.
    pub fn variable(&self, name: &str) -> String {
        let variables = self.run("variables");
        let value = variables.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
        value.unwrap_or_else(|| panic!("{} does not set {name}", self.name)).into()
    }

    pub fn start(&self) {
        self.run("start");
    }

    pub fn stop(&self) {
        self.run("stop");
    }

    pub fn reload(&self) {
        self.run("reload");
    }

    pub fn kill(&self) {
        self.run("kill");
    }

    /// Kills it and deletes its data.
    pub fn wipe(&self) {
        self.run("wipe");
    }

    fn run(&self, action: &str) -> String {
        let output = self.script(action).expect("scripts/service can be run");
        assert!(output.status.success(), "cannot {action} {}: {}", self.name, String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into()
    }

    fn script(&self, action: &str) -> std::io::Result<Output> {
        let mut command = Command::new(repository().join("scripts/service"));
        command.args([&self.name, action]).arg(&self.folder).arg(self.port.to_string()).output()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // A panic here, during a test's own, would abort the whole run.
        let _ = self.script("kill");
        let _ = fs::remove_dir_all(&self.folder);
    }
}
