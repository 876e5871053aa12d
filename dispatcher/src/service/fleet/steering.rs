//! Pausing, cancelling, and setting a course's share.

use gradefleet_api::{Share, Submission};
use gradefleet_ledger::ids::{LearnerId, LearnerKey};
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::{Ledger, courses, shares};

use crate::scheduler::{Cancellation, Scheduler};
use crate::service::courses::catalog::Catalog;
use crate::service::people::audit::Action;
use crate::service::submissions::reading::Submissions;
use crate::service::{Caller, ErrorKind, Permission, ServiceError, ServiceResult};

const WEIGHTS: std::ops::RangeInclusive<f64> = 0.001..=1000.0;

pub(crate) struct Steering {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) submissions: Submissions,
    pub(in crate::service) scheduler: Scheduler,
}

impl Steering {
    pub(crate) async fn pause_course(&self, caller: &Caller, course: &str, is_paused: bool) -> ServiceResult<()> {
        let course = &caller.require(course, Permission::Pause)?;
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        self.catalog.view_on(locked, caller, course).await?;
        shares::set_paused(locked, Some(course), is_paused).await?;
        caller.record(locked, course, if is_paused { Action::Pause } else { Action::Resume }.on(course)).await?;
        transaction.commit().await?;
        self.scheduler.wake();
        Ok(())
    }

    /// It goes into the audit log of every course that takes work.
    pub(crate) async fn pause_fleet(&self, caller: &Caller, is_paused: bool) -> ServiceResult<()> {
        caller.require_admin()?;
        let mut transaction = self.ledger.write().await?;
        shares::set_paused(&mut transaction, None, is_paused).await?;
        let action = if is_paused { Action::Pause } else { Action::Resume };
        for course in courses::all(&mut transaction).await?.into_iter().filter(|course| !course.archived) {
            caller.record(&mut transaction, &course.id, action.on("the whole fleet")).await?;
        }
        transaction.commit().await?;
        tracing::info!(is_paused, "the admin has paused or resumed the fleet");
        self.scheduler.wake();
        Ok(())
    }

    pub(crate) async fn set_share(&self, caller: &Caller, course: &str, share: Share) -> ServiceResult<()> {
        caller.require_admin()?;
        let Share { weight, max_slots } = share;
        if !WEIGHTS.contains(&weight) {
            return Err(ServiceError::invalid(format!(
                "`weight` must be from {} to {}",
                WEIGHTS.start(),
                WEIGHTS.end()
            )));
        } else if max_slots == Some(0) {
            return Err(ServiceError::invalid("`max_slots` must be 1 or more; to run nothing, pause the course"));
        }
        let course = &course.into();
        let mut transaction = self.ledger.write().await?;
        let locked = &mut lock_course(&mut transaction, course).await?;
        self.catalog.view_on(locked, caller, course).await?;
        shares::set_share(locked, course, weight, max_slots).await?;
        let cap = max_slots.map_or("no cap".to_owned(), |slots| format!("at most {slots} slots"));
        caller.record(locked, course, Action::SetShare.on(&format!("weight {weight}, {cap}"))).await?;
        transaction.commit().await?;
        self.scheduler.wake();
        Ok(())
    }

    pub(crate) async fn cancel(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<Submission> {
        let course = caller.require(course, Permission::CancelWork)?;
        let learner = LearnerId::from(self.submissions.submission(caller, &course, id).await?.learner);
        let audit_entry = caller.audit_entry(self.ledger.clock(), Action::Cancel.on(id).for_learner(&learner));
        let learner = LearnerKey { course: course.clone(), learner };
        match self.scheduler.cancel(Cancellation { submission: id.into(), learner, audit_entry }).await {
            Some(true) => self.submissions.submission(caller, &course, id).await,
            Some(false) => Err(ServiceError::new(ErrorKind::Conflict, "this submission is no longer waiting")),
            None => Err(ServiceError::unavailable("the ledger cannot store the cancellation; try again")),
        }
    }
}
