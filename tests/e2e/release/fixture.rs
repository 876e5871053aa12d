//! A copy of what the release stored, for one test to open.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use gradefleet_testkit::unique;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::Release;
use super::broker::fill_bucket;
use super::exchange::Exchange;
use super::term::TermRecording;
use crate::support::database::{chosen_database, run_sql};
use crate::support::receiver::{HOSTS, Receiver};
use crate::support::{Fleet, Service};

/// What a client of the release knew when the ledger was copied.
#[derive(Default, Serialize, Deserialize)]
pub struct Recording {
    pub recorded_at: Timestamp,
    /// The tokens' secrets, by their holders.
    pub tokens: BTreeMap<String, String>,
    /// The sessions' cookies, by their holders.
    pub cookies: BTreeMap<String, String>,
    /// The ids of submissions and regrades, by what each is a case of.
    pub ids: BTreeMap<String, String>,
    pub webhook_secret: String,
    /// The replies of a dispatcher that had no worker.
    pub replies: Vec<Exchange>,
    /// The gradebooks once the waiting work was graded and the staged regrade was applied.
    pub final_gradebooks: Vec<Exchange>,
    /// The first release has no such course.
    pub term: Option<TermRecording>,
}

pub struct Fixture {
    pub recording: Recording,
    pub database_url: String,
    /// The queue to which an AMQP reply is owed.
    pub reply_queue: String,
    /// The receiver to which a webhook call is owed.
    pub receiver: Receiver,
    source: PathBuf,
    data: TempDir,
}

impl Fixture {
    /// Copies the fixture of the database that the test is on.
    pub fn new(release: Release) -> Self {
        Self::copy(release, chosen_database())
    }

    /// Copies the first release's fixture, for a test that writes rows in that release's schema.
    pub fn on(postgres_url: Option<String>) -> Self {
        Self::copy(Release::FIRST, postgres_url)
    }

    /// Loads the dump into that empty PostgreSQL database, or with none copies the SQLite file.
    fn copy(release: Release, postgres_url: Option<String>) -> Self {
        let source = release.file(if postgres_url.is_some() { "postgres" } else { "sqlite" });
        let data = TempDir::new().unwrap();
        copy_folder(&source.join("data"), data.path());
        if let Some(url) = &postgres_url {
            run_sql(url, &fs::read_to_string(source.join("ledger.sql")).unwrap());
        }
        let fixture = Self {
            recording: serde_json::from_slice(&fs::read(source.join("recording.json")).unwrap()).unwrap(),
            database_url: postgres_url.unwrap_or_else(|| sqlite_url(data.path())),
            reply_queue: unique("backend."),
            receiver: Receiver::by_path(),
            source,
            data,
        };
        fixture.bring_to_the_present();
        fixture
    }

    /// Moves the timers on by the fixture's age, and points what is owed at this test's own receiver and queue.
    fn bring_to_the_present(&self) {
        let age = Timestamp::now().as_millisecond() - self.recording.recorded_at.as_millisecond();
        let webhook_url = self.receiver.url("/204");
        let reply_queue = &self.reply_queue;
        self.run_sql(&format!(
            "UPDATE sessions SET expires_at = expires_at + {age};
             UPDATE jobs SET due_at = due_at + {age} WHERE due_at > 0;
             UPDATE notices SET due_at = due_at + {age};
             UPDATE notices SET reply_to = '{reply_queue}' WHERE reply_to <> '';
             UPDATE webhooks SET url = '{webhook_url}' WHERE disabled = 0;"
        ));
        if self.recording.term.is_some() {
            // The recorded platform is gone, so a lease that never ends keeps every dispatcher from calling its address.
            self.run_sql(&format!(
                "UPDATE lti_platforms SET lease_holder = '', leased_until = {};
                 UPDATE lti_contexts SET roster_due_at = roster_due_at + {age};",
                i64::MAX
            ));
        }
    }

    /// The statements see the released schema, as long as no service has opened the ledger.
    pub fn run_sql(&self, statements: &str) {
        run_sql(&self.database_url, statements);
    }

    pub fn id(&self, case: &str) -> &str {
        &self.recording.ids[case]
    }

    pub fn data_folder(&self) -> &Path {
        self.data.path()
    }

    /// Gives the messages that were in that queue, in their order.
    pub fn messages(&self, queue: &str) -> Vec<String> {
        let text = fs::read_to_string(self.source.join(format!("queues/{queue}.jsonl"))).unwrap();
        text.lines().map(str::to_owned).collect()
    }

    /// Prepares today's `serve` on the data folder, and does not start it.
    pub fn server(&self) -> Service {
        let mut server = Service::new("serve", &[(HOSTS, &self.receiver.host)]);
        server.command.env("GRADEFLEET_DATA_DIR", self.data.path());
        // On SQLite the server has to find the file by itself.
        if self.database_url.starts_with("postgres") {
            server.command.env("GRADEFLEET_DATABASE_URL", &self.database_url);
        }
        server
    }

    pub fn serve(&self) -> Service {
        let mut server = self.server();
        server.start();
        server.wait_for("/readyz");
        server
    }

    /// Gives a fleet with this ledger, these blobs and empty queues. Without the services it gives a notice instead.
    pub fn fleet(&self) -> Option<Fleet> {
        let mut fleet = Fleet::new()?;
        fleet.set("GRADEFLEET_DATABASE_URL", &self.database_url);
        fleet.set(HOSTS, &self.receiver.host);
        fill_bucket(&fleet, &self.data.path().join("blobs"));
        Some(fleet)
    }
}

pub fn sqlite_url(data_folder: &Path) -> String {
    format!("sqlite:{}", data_folder.join("ledger.sqlite").display())
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}
