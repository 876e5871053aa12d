//! A disk that is really full, memory that really runs out, and a CPU that is really taken away.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gradefleet_testkit::{skip, unique};
use serde_json::Value;

use super::{RIGHT_MODEL, course};
use crate::support::{Service, assert_says, eventually, folder};

/// Its FlatZinc takes some 400 KiB.
const LONG_MODEL: &str = "array[1..4000] of var 1..9: y; constraint forall(i in 2..4000)(y[i - 1] != y[i]);";
/// Its solver takes some 150 MiB, for the copies that it makes on the way down.
const HUNGRY_MODEL: &str = "array[1..3500] of var 1..9: y; constraint forall(i in 2..3500)(y[i - 1] != y[i]);";

/// Starts `serve` through `launcher`, with one try for each job.
fn serve_through(launcher: &[&str], course: &Path, env: &[(&str, &str)]) -> Service {
    Service::serve_through(launcher, course, &[&[("GRADEFLEET_DISPATCHER_TRIES", "1")], env].concat())
}

/// Hands the model in for four learners at once, and gives their runs.
fn four_runs(service: &Service, model: &str) -> Vec<Value> {
    let submit = |learner| {
        let model = format!("{RIGHT_MODEL}{model} int: {} = 0;", unique("copy"));
        service.api.submit("tiny", learner, "a/m", model, 0).string("id")
    };
    ["ada", "bob", "cy", "di"].map(submit).iter().map(|id| service.api.only_run("tiny", id)).collect()
}

/// Its runs have a disk of 8 MiB. It gives nothing, after a notice, if that cannot be mounted.
fn serve_on_small_disk(course: &Path) -> Option<Service> {
    let launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c"];
    let script = r#"work=$GRADEFLEET_SANDBOX_WORK_DIR
        mkdir "$work" && mount -t tmpfs -o size=8m none "$work" && exec "$0" "$@""#;
    let trial = Command::new(launcher[0]).args(&launcher[1..]).arg("mount -t tmpfs none /tmp").status();
    if !trial.is_ok_and(|status| status.success()) {
        skip("this user cannot mount a tmpfs in a namespace");
        return None;
    }
    Some(serve_through(&[&launcher[..], &[script]].concat(), course, &[]))
}

#[test]
fn a_nearly_full_disk_gives_no_score_and_the_same_model_is_right_afterwards() {
    let course = course("");
    let Some(service) = serve_on_small_disk(course.path()) else { return };
    let work = PathBuf::from(format!("/proc/{}/root{}/work", service.pid(), service.folder.path().display()));
    let model = format!("{RIGHT_MODEL}{LONG_MODEL}");
    for free_kib in [64, 256] {
        fs::write(work.join("filler"), "").unwrap();
        let disk = nix::sys::statvfs::statvfs(&work).unwrap();
        let free_bytes = disk.blocks_available() * disk.fragment_size();
        fs::write(work.join("filler"), vec![1; free_bytes as usize - free_kib * 1024]).unwrap();
        let id = service.api.submit("tiny", "ada", "a/m", &model, 0).string("id");
        let run = service.api.only_run("tiny", &id);
        assert_eq!(run["grade"]["verdict"], "grader_error", "{run:#}");
        assert_says(&run.to_string(), &["No space left on device"]);
    }
    fs::remove_file(work.join("filler")).unwrap();
    assert_eq!(service.api.grade("tiny", "ada", "a/m", &model)["score"], 1.0);
}

/// A cgroup below the test's own. It is removed on drop.
struct Group(PathBuf);

impl Group {
    fn new(controller: &str) -> Option<Self> {
        let own = fs::read_to_string("/proc/self/cgroup").ok()?;
        let in_version_1 = own.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == controller).then(|| format!("/{controller}{path}"))
        });
        let parent = in_version_1.or_else(|| Some(own.trim().strip_prefix("0::")?.to_owned()))?;
        let group = Self(format!("/sys/fs/cgroup{parent}/{}", unique("test")).into());
        fs::create_dir(&group.0).ok().map(|()| group)
    }

    fn with_memory(limit_mib: u64) -> Option<Self> {
        let group = Self::new("memory")?;
        group.set(["memory.limit_in_bytes", "memory.max"], limit_mib << 20).map(|()| group)
    }

    fn set_cpu(&self, percent_of_a_core: u64) -> Option<()> {
        self.set(["cpu.cfs_quota_us", "cpu.max"], percent_of_a_core * 1000)
    }

    /// The file has another name in each version of cgroups.
    fn set(&self, names: [&str; 2], value: u64) -> Option<()> {
        let file = names.iter().map(|name| self.0.join(name)).find(|file| file.exists())?;
        fs::write(file, value.to_string()).ok()
    }

    /// As in a pod, the worker makes no cgroups of its own.
    fn serve(&self, course: &Path, memory: &str) -> Service {
        let script = format!(r#"echo $$ > {}/cgroup.procs && exec "$0" "$@""#, self.0.display());
        let env = [
            ("GRADEFLEET_SLOTS", "4"),
            ("GRADEFLEET_SANDBOX_DISABLE", "cgroups"),
            ("GRADEFLEET_WORKER_MEMORY", memory),
        ];
        serve_through(&["sh", "-c", &script], course, &env)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        eventually("the cgroup to empty", || (!self.0.exists() || fs::remove_dir(&self.0).is_ok()).then_some(()));
    }
}

#[test]
fn four_slots_in_little_memory_take_turns() {
    let Some(group) = Group::with_memory(420) else { return skip("this user cannot make a memory cgroup") };
    let course = course("memory_limit = \"300MiB\"");
    let service = group.serve(course.path(), "");
    assert_says(&service.log(), &["420 MiB"]);
    for run in four_runs(&service, HUNGRY_MODEL) {
        assert_eq!(run["grade"]["score"], 1.0, "{run:#}");
        let used_bytes = run["grade"]["instances"][0]["usage"]["memory_bytes"].as_u64().unwrap();
        assert!(4 * used_bytes > 420 << 20, "four models of {used_bytes} bytes would fit at once");
    }
}

#[test]
fn a_solver_that_the_kernel_kills_inside_its_own_limit_gives_no_score() {
    let Some(group) = Group::with_memory(120) else { return skip("this user cannot make a memory cgroup") };
    let course = course("");
    // The worker is told of memory that it does not have.
    let service = group.serve(course.path(), "8GiB");
    let id = service.api.submit("tiny", "ada", "a/m", format!("{RIGHT_MODEL}{HUNGRY_MODEL}"), 0).string("id");
    let run = service.api.only_run("tiny", &id);
    assert_eq!(run["grade"]["verdict"], "grader_error", "{run:#}");
    assert_says(&run.to_string(), &["signal 9"]);
}

#[test]
fn starvation_uses_no_try_and_the_worker_takes_less() {
    let Some(group) = Group::new("cpu").filter(|group| group.set_cpu(800).is_some()) else {
        return skip("this user cannot make a CPU cgroup");
    };
    let course = course("time_limit = \"1s\"");
    let service = group.serve(course.path(), "");
    assert_eq!(service.api.grade("tiny", "ada", "a/m", RIGHT_MODEL)["score"], 1.0);
    // It finds its answer at once, and then never proves it the best.
    let endless =
        "array[1..14] of var 1..13: h; var 0..1: apart; solve :: int_search([apart], input_order, indomain_min)
        maximize apart; constraint forall(a, b in 1..14 where a < b)(apart = 1 -> h[a] != h[b]);";
    group.set_cpu(4).unwrap();
    let id = service.api.submit("tiny", "ada", "a/m", format!("{RIGHT_MODEL}{endless}"), 0).string("id");
    eventually("a starved run", || service.log().contains("the machine is too busy").then_some(()));
    group.set_cpu(800).unwrap();
    assert_eq!(service.api.only_run("tiny", &id)["grade"]["score"], 1.0);
    assert_eq!(service.api.metric("gradefleet_worker_open_slots", ""), 2.0);
}

/// Its part `a/m` takes programs in Python.
fn program_course(keys: &str) -> tempfile::TempDir {
    let definition = format!(
        "format = 1\nid = 'tiny'\n[[assignment]]\nid = 'a'\nchecker = 'c.mzn'\nlanguages = ['python']\n{keys}
        part = [{{ id = 'm', kind = 'program', instances = [{{}}] }}]"
    );
    folder(&[("course.toml", &definition), ("c.mzn", "int: x; constraint x = 1;")])
}

fn run_of_program(service: &Service, program: &str) -> Value {
    let id = service.api.submit("tiny", "ada", "a/m", format!("{program}\nprint('x = 1;')"), 0).string("id");
    service.api.only_run("tiny", &id)
}

#[test]
fn a_program_that_meets_a_full_disk_gets_no_score_even_if_it_tidies_up() {
    let course = program_course("");
    let Some(service) = serve_on_small_disk(course.path()) else { return };
    let writing =
        |mib| format!("import tempfile\nwith tempfile.TemporaryFile() as file: file.write(bytes({mib} << 20))");
    assert_says(&run_of_program(&service, &writing(20)).to_string(), &["grader_error", "No space left on device"]);
    assert_eq!(run_of_program(&service, &writing(2))["grade"]["score"], 1.0);
}

#[test]
fn a_program_that_the_kernel_kills_inside_its_own_limit_gets_no_score() {
    let Some(group) = Group::with_memory(200) else { return skip("this user cannot make a memory cgroup") };
    let course = program_course("");
    let service = group.serve(course.path(), "8GiB");
    assert_says(
        &run_of_program(&service, "held = bytearray(b'x') * (400 << 20)").to_string(),
        &["grader_error", "was killed"],
    );
}

#[test]
fn a_starved_program_is_run_again() {
    let Some(group) = Group::new("cpu").filter(|group| group.set_cpu(800).is_some()) else {
        return skip("this user cannot make a CPU cgroup");
    };
    let course = program_course("time_limit = '1s'");
    let service = group.serve(course.path(), "");
    assert_eq!(run_of_program(&service, "")["grade"]["score"], 1.0);
    group.set_cpu(4).unwrap();
    let id = service.api.submit("tiny", "ada", "a/m", "print('x = 1;\\n----------')\nwhile True: pass", 0).string("id");
    eventually("a starved run", || service.log().contains("the machine is too busy").then_some(()));
    group.set_cpu(800).unwrap();
    assert_eq!(service.api.only_run("tiny", &id)["grade"]["score"], 1.0);
}
