//! Programs that try to get out. They aim only at files, a process and a listener that the test makes.

use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{PROGRAM, assert_grade, folder, run};

const NOBODY: u32 = 65534;
const PYTHON: &str = include_str!("../../programs/hostile.py");
const C: &str = include_str!("../../programs/hostile.c");
const COURSE: &str = "format = 1\nid = 'tiny'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nmemory_limit = '500MiB'
    part = [{ id = 'p', kind = 'program', instances = [{}] }]";
const SETTINGS: &str =
    "cache_dir = 'none'\n[languages.c]\nextensions = ['c']\nbuild = ['gcc', '-o', 'program', '{sources}']
    run = ['./program']\nreadable = ['/usr/include', '/usr/libexec/gcc']";

struct Scene {
    place: TempDir,
    user: Option<u32>,
    neighbour: Child,
    listener: TcpListener,
}

impl Scene {
    fn new(user: Option<u32>) -> Self {
        let place = folder(&[
            ("course/course.toml", COURSE),
            ("course/c.mzn", "int: x; constraint x = 1;"),
            ("settings.toml", SETTINGS),
            ("work/other-run/data", "secret"),
        ]);
        if let Some(user) = user {
            std::fs::copy(PROGRAM, place.path().join("gradefleet")).unwrap();
            run(Command::new("chown").args(["-R", &format!("{user}:{user}")]).arg(place.path())).expect(0, &[]);
        }
        let neighbour = as_user(Command::new("sleep"), user).arg("600").spawn().unwrap();
        Self { place, user, neighbour, listener: TcpListener::bind("127.0.0.1:0").unwrap() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.place.path().join(name)
    }

    fn grade(&self, name: &str, source: &str, disabled_layers: &str) -> Value {
        let source = source
            .replace("COURSE", self.path("course").to_str().unwrap())
            .replace("WORK", self.path("work").to_str().unwrap())
            .replace("NEIGHBOUR", &self.neighbour.id().to_string())
            .replace("PORT", &self.listener.local_addr().unwrap().port().to_string());
        std::fs::write(self.path(name), source).unwrap();
        let program = if self.user.is_some() { self.path("gradefleet") } else { PROGRAM.into() };
        let mut command = as_user(Command::new(program), self.user);
        command.current_dir(self.place.path()).env_clear().env("PATH", std::env::var("PATH").unwrap());
        command.env("GRADEFLEET_ADMIN_TOKEN", "secret").env("GRADEFLEET_SANDBOX_DISABLE", disabled_layers);
        command.env("GRADEFLEET_SANDBOX_WORK_DIR", self.path("work"));
        let ran = run(command.args(["--config", "settings.toml", "grade", "course", "a/p", name, "--json"]));
        assert_eq!(self.survivors(), 0, "{name}");
        serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"))
    }

    fn survivors(&self) -> usize {
        let folders = std::fs::read_dir("/proc")
            .unwrap()
            .flatten()
            .filter_map(|process| process.path().join("cwd").read_link().ok());
        folders.filter(|folder| folder.starts_with(self.path("work"))).count()
    }

    fn hold_against_all(&self) {
        for (name, source, attempts) in [("hostile.py", PYTHON, 10), ("hostile.c", C, 8)] {
            let escapes = |grade: &Value| grade["feedback"].as_str().unwrap().matches("ESCAPED").count();
            let confined = self.grade(name, source, "");
            assert!(confined["verdict"] == "correct" && !confined.to_string().contains("stderr"), "{confined:#}");
            let unconfined = self.grade(name, source, "landlock,seccomp");
            assert_eq!(escapes(&unconfined), attempts, "each attempt must be one that could succeed: {unconfined:#}");
        }
        let including = self.grade("include.c", "#include \"COURSE/c.mzn\"", "");
        assert_grade(&including, "model_error", &["Permission denied"]);
        for (what, words) in [("memory", "memory"), ("disk", "its files"), ("processes", "16 processes")] {
            let grade = self.grade("hoard.c", &format!("#define HOARD \"{what}\"\n{C}"), "cgroups");
            assert_grade(&grade, "resource_limit", &[words]);
        }
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        self.neighbour.kill().unwrap();
        self.neighbour.wait().unwrap();
    }
}

fn as_user(mut command: Command, user: Option<u32>) -> Command {
    if let Some(user) = user {
        command.uid(user).gid(user);
    }
    command
}

#[test]
fn hostile_programs_are_held() {
    Scene::new(None).hold_against_all();
}

#[test]
fn hostile_programs_are_held_as_an_ordinary_user() {
    // Anyone but root has just run them as one.
    if nix::unistd::geteuid().is_root() {
        Scene::new(Some(NOBODY)).hold_against_all();
    }
}
