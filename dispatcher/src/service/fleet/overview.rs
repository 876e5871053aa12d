//! The courses, and for the admin the workers and what each course has waiting.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{CourseSummary, Fleet, FleetCourse, FleetWorker, WorkersJob};
use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::jobs::{self, JobRow};
use gradefleet_ledger::shares::{self, Shares};
use gradefleet_ledger::workers::WorkerRow;
use gradefleet_ledger::{Connection, Ledger, courses, regrades, undelivered};

use crate::scaling::Scaler;
use crate::scheduler::Census;
use crate::service::courses::catalog::Catalog;
use crate::service::submissions::regrades::summary;
use crate::service::{Caller, ErrorKind, Permission, ServiceResult, timestamp};

pub(crate) struct Overview {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) scaler: Arc<Scaler>,
    pub(in crate::service) silence: Duration,
}

impl Overview {
    /// Those that the caller is let into.
    pub(crate) async fn courses(&self, caller: &Caller) -> ServiceResult<Vec<CourseSummary>> {
        let shares = Shares::read(&mut *self.ledger.read().await?).await?;
        let mut found = Vec::new();
        for id in self.catalog.course_ids(caller).await? {
            let view = match self.catalog.view(caller, &id).await {
                Err(deleted) if deleted.kind == ErrorKind::NotFound => continue,
                view => view?,
            };
            let (name, paused) = (view.revision.course.name.clone(), shares.is_paused(&view.edition.course));
            found.push(CourseSummary { id, name, archived: view.is_archived(), paused });
        }
        Ok(found)
    }

    /// Whether the course is paused, and whether the fleet is.
    pub(crate) async fn pauses(&self, caller: &Caller, course: &str) -> ServiceResult<(bool, bool)> {
        let course = caller.require(course, Permission::TakePart)?;
        let shares = Shares::read(&mut *self.ledger.read().await?).await?;
        Ok((shares.of(&course).paused, shares.is_fleet_paused()))
    }

    pub(crate) async fn fleet(&self, caller: &Caller) -> ServiceResult<Fleet> {
        caller.require_admin()?;
        let (decision, plan) = self.scaler.wanted_workers().await?;
        let connection = &mut *self.ledger.read().await?;
        let census = Census::take(connection, self.silence).await?;
        let shares = Shares::read(connection).await?;
        let held = jobs::with_workers(connection).await?;
        Ok(Fleet {
            paused: shares.is_fleet_paused(),
            workers: census.workers.iter().map(|row| worker(row, &held)).collect(),
            courses: queues(connection, &census, &shares).await?,
            plan,
            max_workers: self.scaler.scaling.max_workers,
            reason: decision.reason,
        })
    }
}

fn worker(row: &WorkerRow, held: &[JobRow]) -> FleetWorker {
    let jobs = held.iter().filter(|job| job.worker.as_ref() == Some(&row.name)).map(|job| WorkersJob {
        course: job.course.to_string(),
        submission: job.grading().map(|grading| grading.submission.to_string()),
        part: job.grading().map(|grading| grading.part.to_string()),
    });
    FleetWorker { name: row.name.clone(), slots: row.slots, heard_at: timestamp(row.heard_at), jobs: jobs.collect() }
}

/// An archived course is left out once it has nothing waiting.
async fn queues(connection: &mut Connection, census: &Census, shares: &Shares) -> ServiceResult<Vec<FleetCourse>> {
    let cpu_micros = shares::cpu_micros(connection).await?;
    let owed = undelivered::by_course(connection).await?;
    let open_regrades = regrades::open(connection).await?;
    let mut found = Vec::new();
    for course in courses::all(connection).await? {
        let backlogs = || census.backlogs().filter(|backlog| backlog.course == course.id);
        let undelivered = owed.iter().filter(|row| row.course == course.id).map(|row| row.notices).sum();
        if course.archived && backlogs().next().is_none() && undelivered == 0 {
            continue;
        }
        let mut regrades = Vec::new();
        for row in open_regrades.iter().filter(|row| row.course == course.id) {
            regrades.push(summary(connection, row).await?);
        }
        let share = shares.of(&course.id);
        found.push(FleetCourse {
            id: course.id.to_string(),
            paused: share.paused,
            weight: share.weight,
            max_slots: share.max_slots,
            waiting: backlogs().map(|backlog| backlog.jobs - backlog.running).sum(),
            running: backlogs().map(|backlog| backlog.running).sum(),
            waiting_since: backlogs().filter_map(|it| it.oldest.as_ref()).min().map(|id| timestamp(time_of(id))),
            cpu_seconds: cpu_micros.get(&course.id).map_or(0.0, |micros| *micros as f64 / 1e6),
            regrades,
            undelivered,
        });
    }
    Ok(found)
}
