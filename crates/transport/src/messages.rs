//! What the dispatcher and the workers say to each other, as JSON. Queued messages outlive an upgrade.
//!
//! All processes of a fleet have one version. A new field needs a default, so that what an earlier version queued can be
//! read. Raise [`VERSION`] with any change: a process that meets a higher one stops.

use std::collections::BTreeMap;

use gradefleet_course::{ContentHash, CourseError, Handling, InstanceResult, PartKind, Task, Toolchain};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr, VariantArray};

use crate::QueueName;

pub const VERSION: u32 = 5;

/// Content of up to this size travels in its job. More goes through the blob store.
pub const MAX_CARRIED_BYTES: i64 = 64 << 10;

/// How many solutions a worker takes from the broker ahead of time.
pub const CHECK_PREFETCH: u16 = 256;

/// Quick work has a queue of its own, so that it never waits behind slow work.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Lane {
    Check,
    Solve,
}

impl Lane {
    pub const ALL: [Self; 2] = *Self::VARIANTS.as_array().expect("every variant is counted");

    pub fn of(kind: PartKind) -> Self {
        match kind.handling() {
            Handling::Checked | Handling::MarkedByHand => Self::Check,
            Handling::Run => Self::Solve,
        }
    }

    pub fn as_str(self) -> &'static str {
        self.into()
    }

    pub fn queue(self) -> QueueName {
        match self {
            Self::Check => QueueName::Check,
            Self::Solve => QueueName::Solve,
        }
    }
}

/// One sending of one job.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ticket {
    pub job: String,
    pub attempt: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub ticket: Ticket,
    /// For the log.
    #[serde(default)]
    pub course: String,
    /// Report [`Report::Started`] first, so that a crash counts as a try.
    #[serde(default)]
    pub announce: bool,
    /// Its last try: no model, and no job that was sent before, may run on the worker meanwhile.
    #[serde(default)]
    pub alone: bool,
    /// The same for all of one learner's jobs, so that a worker can have learners take turns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<ContentHash>,
    /// Checkers that must be asked the stock way.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub distrusted: Vec<ContentHash>,
    pub work: Work,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Work {
    Grade {
        submission: String,
        task: Box<Task>,
        #[serde(with = "base64_bytes")]
        content: Vec<u8>,
        /// If this is set, `content` is empty.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        stored_content: Option<StoredContent>,
        /// The [`KeptRuns::content`] that was last reported for this submission.
        #[serde(default, skip_serializing_if = "Vec::is_empty", with = "base64_bytes")]
        own_runs: Vec<u8>,
        /// That which was last reported for any submission of the same model, unless it is the same.
        #[serde(default, skip_serializing_if = "Vec::is_empty", with = "base64_bytes")]
        shared_runs: Vec<u8>,
        /// Do only the checks that need no data, and answer with [`Outcome::Screened`].
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        only_screen: bool,
    },
    /// Type-check a new revision.
    Inspect {
        manifest: gradefleet_course::Manifest,
        /// Also test it as `course verify` does, and report the findings as warnings.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        verify: bool,
    },
}

/// Where a submission's content is in the blob store.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredContent {
    pub name: ContentHash,
    pub hash: ContentHash,
    pub bytes: usize,
}

impl Work {
    pub fn files(&self) -> &BTreeMap<String, ContentHash> {
        match self {
            Self::Grade { task, .. } => &task.files,
            Self::Inspect { manifest, .. } => &manifest.files,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Report {
    Started {
        #[serde(flatten)]
        ticket: Ticket,
        #[serde(default)]
        worker: String,
    },
    /// The heartbeat of versions 1 to 4, which may still be queued.
    Holding(Vec<String>),
    Heartbeat {
        worker: String,
        /// How many models it can run at once. A worker that is stopping has none.
        slots: u16,
        /// Those that it holds.
        jobs: Vec<String>,
    },
    Released {
        ticket: Ticket,
        reason: Release,
    },
    Finished {
        ticket: Ticket,
        outcome: Outcome,
        /// How long it kept a slot.
        #[serde(default)]
        slot_ms: u32,
    },
}

/// Why a worker gives a job back undone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Release {
    /// Another worker had it and lost its connection. Only the dispatcher knows how many tries are left.
    Redelivered,
    ShuttingDown,
    /// The blob store is down or lacks the content, the machine is starved, or another job must run alone.
    NotNow,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Graded {
        result: Box<InstanceResult>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        kept_runs: Option<KeptRuns>,
    },
    /// With the error that the checks without data found, if they found one.
    Screened { error: Option<String> },
    Inspected {
        faults: Vec<CourseError>,
        /// Sentences on what the course asks for and the worker lacks.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        warnings: Vec<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        toolchain: Option<Toolchain>,
    },
    /// A fault of ours.
    Fault { message: String },
}

/// The runs that the result of a model or a program rests on. Only a worker can read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KeptRuns {
    #[serde(with = "base64_bytes")]
    pub content: Vec<u8>,
    /// No data went into them, as with a syntax error.
    pub serves_all_instances: bool,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error(
        "a message has version {version}, but this gradefleet knows only {VERSION}; upgrade all its processes together"
    )]
    Newer { version: u32, ticket: Option<Ticket> },
    #[error("the message is malformed at line {line}, column {column}")]
    Malformed { line: usize, column: usize },
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    version: u32,
    message: T,
}

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(&Envelope { version: VERSION, message }).expect("our own types serialise")
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T, Unreadable> {
    /// What every version of a job has.
    #[derive(Deserialize)]
    struct Stub {
        ticket: Option<Ticket>,
    }
    match serde_json::from_slice::<Envelope<T>>(body) {
        Ok(envelope) if envelope.version <= VERSION => Ok(envelope.message),
        other => Err(match (serde_json::from_slice::<Envelope<serde_json::Value>>(body), other) {
            (Ok(Envelope { version, message }), _) if version > VERSION => {
                Unreadable::Newer { version, ticket: Stub::deserialize(message).ok().and_then(|stub| stub.ticket) }
            }
            // The parser's own words could quote hidden data into a log.
            (_, other) => {
                let (line, column) = other.err().map_or((0, 0), |error| (error.line(), error.column()));
                Unreadable::Malformed { line, column }
            }
        }),
    }
}

mod base64_bytes {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        STANDARD.decode(String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earlier_version_is_read_and_a_later_one_is_not() {
        let ticket = Ticket { job: "j".to_owned(), attempt: 2 };
        let with_field = br#"{"version": 1, "message": {"started": {"job": "j", "attempt": 2, "new": 1}}}"#;
        assert_eq!(decode(with_field), Ok(Report::Started { ticket: ticket.clone(), worker: String::new() }));
        let newer = br#"{"version": 99, "message": {"ticket": {"job": "j", "attempt": 2}, "work": "new"}}"#;
        assert_eq!(decode::<Job>(newer), Err(Unreadable::Newer { version: 99, ticket: Some(ticket) }));
        assert!(matches!(decode::<Job>(b"{"), Err(Unreadable::Malformed { .. })));
    }
}
