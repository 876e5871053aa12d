//! A running `serve`, `dispatcher` or `worker`.

use std::fs::OpenOptions;
use std::path::Path;
use std::process::{Child, Command};

use gradefleet_testkit::free_port;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use reqwest::Method;
use tempfile::TempDir;

use super::database::chosen_database;
use super::{ADMIN, Api, PROGRAM, eventually, gradefleet_at};

pub struct Service {
    pub command: Command,
    child: Option<Child>,
    pub folder: TempDir,
    pub api: Api,
}

impl Service {
    /// Not started yet.
    pub fn new(name: &str, env: &[(&str, &str)]) -> Self {
        Self::of_program(PROGRAM, name, env)
    }

    /// Prepares a service of any build of the binary, and does not start it.
    pub fn of_program(program: &str, name: &str, env: &[(&str, &str)]) -> Self {
        let (folder, address) = (TempDir::new().unwrap(), format!("127.0.0.1:{}", free_port()));
        let log = || OpenOptions::new().create(true).append(true).open(folder.path().join("log")).unwrap();
        let mut command = gradefleet_at(program);
        command
            .arg(name)
            .stdout(log())
            .stderr(log())
            .env("GRADEFLEET_LISTEN", &address)
            .env("GRADEFLEET_ADMIN_TOKEN", ADMIN);
        command
            .env("GRADEFLEET_DATA_DIR", folder.path().join("data"))
            .env("GRADEFLEET_SANDBOX_WORK_DIR", folder.path().join("work"));
        command.envs(env.iter().copied());
        Self { command, child: None, folder, api: Api::new(&format!("http://{address}")) }
    }

    pub fn serve(course: &Path, env: &[(&str, &str)]) -> Self {
        let mut service = Self::new("serve", env);
        service.command.arg(course).envs(chosen_database().map(|url| ("GRADEFLEET_DATABASE_URL", url)));
        service.command.envs(env.iter().copied());
        service.start();
        service.wait_for("/readyz");
        service
    }

    /// Starts `serve` as the last arguments of `launcher`.
    pub fn serve_through(launcher: &[&str], course: &Path, env: &[(&str, &str)]) -> Self {
        let mut service = Self::new("serve", env);
        let mut command = Command::new(launcher[0]);
        command.args(&launcher[1..]).arg(service.command.get_program()).arg("serve").arg(course);
        for (name, value) in service.command.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let log = std::fs::File::create(service.folder.path().join("log")).unwrap();
        command.stdout(log.try_clone().unwrap()).stderr(log);
        service.command = command;
        service.start();
        service.wait_for("/readyz");
        service
    }

    pub fn start(&mut self) {
        self.child = Some(self.command.spawn().unwrap());
    }

    /// Until that route answers 200.
    pub fn wait_for(&mut self, path: &str) {
        eventually(path, || {
            assert!(self.is_running(), "the service ended");
            self.api.try_send(self.api.request(Method::GET, path)).filter(|reply| reply.status == 200)
        });
    }

    pub fn is_running(&mut self) -> bool {
        self.child.as_mut().is_some_and(|child| child.try_wait().unwrap().is_none())
    }

    pub fn pid(&self) -> i32 {
        self.child.as_ref().unwrap().id() as i32
    }

    /// The most memory that the process has had, not counting its children.
    pub fn peak_mib(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).unwrap();
        let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
        kib.trim().parse::<u64>().unwrap() >> 10
    }

    pub fn signal(&mut self, signal: Signal) {
        if self.is_running() {
            kill(Pid::from_raw(self.pid()), signal).unwrap();
        }
    }

    /// Gives its exit status.
    pub fn end(&mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        self.child.take()?.wait().unwrap().code()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.end(Signal::SIGKILL);
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "--- the end of the log of {}\n{}",
                self.api.url,
                &log[log.ceil_char_boundary(log.len().saturating_sub(5000))..]
            );
        }
    }
}
