//! The courses, the workers and the queues, as an operator sees them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::Regrade;

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct CourseList {
    pub courses: Vec<CourseSummary>,
}

#[derive(Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct CourseSummary {
    pub id: String,
    pub name: String,
    pub archived: bool,
    /// By itself or with the fleet.
    pub paused: bool,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Share {
    /// Courses with waiting work get CPU time in proportion to this.
    #[schema(minimum = 0.001, maximum = 1000, default = 1)]
    pub weight: f64,
    /// The most models and programs that it may run at once, even if slots are idle.
    #[schema(minimum = 1)]
    pub max_slots: Option<u32>,
}

impl Default for Share {
    fn default() -> Self {
        Self { weight: 1.0, max_slots: None }
    }
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Fleet {
    pub paused: bool,
    pub workers: Vec<FleetWorker>,
    pub courses: Vec<FleetCourse>,
    /// One entry for each of the next 72 hours.
    pub plan: Vec<PlannedHour>,
    pub max_workers: u32,
    /// Why the first hour's number is wanted.
    pub reason: String,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct FleetWorker {
    /// Its host and its process.
    pub name: String,
    /// A worker that is stopping has none.
    pub slots: i64,
    #[schema(value_type = String, format = DateTime)]
    pub heard_at: Timestamp,
    pub jobs: Vec<WorkersJob>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct WorkersJob {
    pub course: String,
    /// An inspection of the course has neither this nor `part`.
    pub submission: Option<String>,
    pub part: Option<String>,
}

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct FleetCourse {
    pub id: String,
    /// By itself.
    pub paused: bool,
    pub weight: f64,
    pub max_slots: Option<i64>,
    /// Jobs, of which a submission has one for each instance.
    pub waiting: i64,
    pub running: i64,
    /// When its oldest unfinished submission arrived.
    #[schema(value_type = Option<String>, format = DateTime)]
    pub waiting_since: Option<Timestamp>,
    /// All that its jobs have used.
    pub cpu_seconds: f64,
    /// Those that are neither applied nor discarded.
    pub regrades: Vec<Regrade>,
    /// Webhook calls, AMQP replies and LTI scores that their receivers have not taken.
    pub undelivered: i64,
}

#[derive(Debug, Clone, Copy, Serialize, utoipa::ToSchema)]
pub struct PlannedHour {
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    /// The most that are wanted in the hour from then.
    pub workers: u32,
    /// The same, but for `scaling.min_workers` and `scaling.max_workers`.
    pub needed: u32,
}

/// Where a waiting submission stands.
#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct QueuePlace {
    pub state: QueueState,
    /// An estimate of the jobs that will start before its next one.
    pub ahead: i64,
    /// For staff.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub jobs: Vec<QueuedJob>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum QueueState {
    Waiting,
    Running,
    Paused,
}

#[derive(Debug, Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub struct QueuedJob {
    /// From 1. The checks that need no data have none.
    pub instance: Option<usize>,
    /// `held` behind its learner's other jobs, `ready`, `sending`, `sent` to the broker, `started` or `done`.
    pub state: String,
    /// Those that have ended in a fault.
    pub tries: i64,
    pub worker: Option<String>,
}

impl QueuePlace {
    pub fn sentence(&self) -> String {
        match (self.state, self.ahead) {
            (QueueState::Running, _) => "It is being graded now.".to_owned(),
            (QueueState::Paused, _) => "Grading is paused, and it keeps its place.".to_owned(),
            (QueueState::Waiting, 0) => "It is next.".to_owned(),
            (QueueState::Waiting, ahead) => format!("It is waiting, with about {ahead} before yours."),
        }
    }
}
