//! `backup` and `restore`, for `serve`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use nix::sys::signal::Signal;
use reqwest::Method;

use crate::support::tiny::{TINY, course};
use crate::support::{Ran, Service, eventually, folder, gradefleet, run};

fn call(command: &str, file: &Path, data_dir: &Path) -> Ran {
    run(gradefleet().arg(command).arg(file).arg("--data-dir").arg(data_dir).env("PATH", ""))
}

#[test]
fn a_backup_taken_under_load_has_all_that_was_accepted_and_a_restore_overwrites_nothing() {
    let server = Service::serve(course("").path(), &[("GRADEFLEET_DATABASE_URL", "")]);
    let (api, data) = (&server.api, server.folder.path().join("data"));
    let token = api.token_for("tiny", "ada");
    let graded = api.submit("tiny", "ada", "a/s", "x = 1;", 120).string("id");
    api.send(api.request(Method::PUT, &format!("{TINY}/paused"))).expect(204, &[]);
    let waiting = api.submit("tiny", "ada", "a/s", format!("x = 1; %{}", "-".repeat(200_000)), 0).string("id");
    let scratch = folder(&[("notes.txt", "no zip")]);
    let file = scratch.path().join("class.zip");
    std::thread::scope(|scope| {
        let backup = scope.spawn(|| call("backup", &file, &data));
        while !backup.is_finished() {
            api.submit("tiny", "bo", "a/s", "x = 2;", 0);
        }
        backup.join().unwrap().expect(0, &["saved"]);
    });
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o077, 0);
    call("backup", &file, &data).expect(2, &["exists"]);
    call("backup", &scratch.path().join("other.zip"), scratch.path()).expect(2, &["no ledger"]);
    call("restore", &file, &data).expect(2, &["overwrites nothing"]);

    let mut restored = Service::new("serve", &[]);
    let new_data = restored.folder.path().join("data");
    call("restore", &scratch.path().join("notes.txt"), &new_data).expect(2, &["not a backup"]);
    let mut damaged = std::fs::read(&file).unwrap();
    damaged[500] ^= 1;
    std::fs::write(scratch.path().join("damaged.zip"), damaged).unwrap();
    call("restore", &scratch.path().join("damaged.zip"), &new_data).expect(2, &["cannot restore"]);
    call("restore", &file, &new_data).expect(0, &["restored"]);
    call("restore", &file, &new_data).expect(2, &["overwrites nothing"]);
    restored.start();
    restored.wait_for("/readyz");
    restored.api.send(restored.api.request(Method::DELETE, &format!("{TINY}/paused"))).expect(204, &[]);
    for id in [graded, waiting] {
        restored.api.with_token(&token).get(&format!("{TINY}/submissions/{id}?wait=120")).expect(200, &["\"correct\""]);
    }
}

#[test]
fn serve_stops_on_sigterm_while_it_waits_for_its_database() {
    let url = format!("postgres://nobody@127.0.0.1:{}/none", gradefleet_testkit::free_port());
    let mut server = Service::new("serve", &[("GRADEFLEET_DATABASE_URL", &url)]);
    server.start();
    eventually("its complaint", || server.log().contains("trying again").then_some(()));
    server.signal(Signal::SIGTERM);
    eventually("its end", || (!server.is_running()).then_some(()));
}
