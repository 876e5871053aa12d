//! What staff see of the platforms' courses that are connected to theirs, and what they can do about them.

use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::LineItemId;
use gradefleet_ledger::lti::contexts::{self, ContextRow, LinkRule};
use gradefleet_ledger::lti::line_items::{self, LineItemRow};
use gradefleet_ledger::lti::scores::{self, ScoreRow, State};
use gradefleet_ledger::lti::users;

use super::enrolment::disconnect;
use super::registry::Registry;
use crate::service::courses::catalog::Catalog;
use crate::service::people::audit::Action;
use crate::service::{Caller, Permission, ServiceError, ServiceResult};

pub(crate) struct Connection {
    pub context: ContextRow,
    pub platform_name: String,
    pub learners: i64,
    /// Each with the name of its assignment.
    pub line_items: Vec<(LineItemRow, String)>,
    pub counts: Vec<(LineItemId, State, i64)>,
}

pub(crate) struct Connections {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
    pub(in crate::service) registry: Registry,
}

impl Connections {
    pub async fn connections(&self, caller: &Caller, course: &str) -> ServiceResult<Vec<Connection>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let platforms = self.registry.all().await?;
        let reader = &mut *self.ledger.read().await?;
        let mut found = Vec::new();
        for context in contexts::of_course(reader, &course).await? {
            let edition = self.catalog.view_on(reader, caller, &course).await?.edition;
            let with_name = |item: LineItemRow| {
                let entry = edition.state.outline.assignments.iter().find(|entry| entry.id == item.assignment);
                (item, entry.map(|entry| entry.names.latest.clone()).unwrap_or_default())
            };
            let platform = platforms.iter().find(|platform| platform.id == context.platform);
            found.push(Connection {
                platform_name: platform.map(|platform| platform.details.name.clone()).unwrap_or_default(),
                learners: users::count_learners(reader, &context.id).await?,
                line_items: line_items::of_context(reader, &context.id).await?.into_iter().map(with_name).collect(),
                counts: scores::count_by_state(reader, &context.id).await?,
                context,
            });
        }
        Ok(found)
    }

    pub async fn scores(
        &self,
        caller: &Caller,
        course: &str,
        line_item: &str,
        state: State,
        after: &str,
        limit: usize,
    ) -> ServiceResult<Vec<ScoreRow>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        Ok(scores::list(&mut *self.ledger.read().await?, &course, &line_item.into(), state, &after.into(), limit)
            .await?)
    }

    async fn find(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<ContextRow> {
        let course = caller.require(course, Permission::ManagePlatforms)?;
        let all = contexts::of_course(&mut *self.ledger.read().await?, &course).await?;
        all.into_iter()
            .find(|context| *context.id == *id)
            .ok_or_else(|| ServiceError::not_found("no such course is connected"))
    }

    /// The roster is read again, by that rule.
    pub async fn set_link_rule(&self, caller: &Caller, course: &str, id: &str, rule: LinkRule) -> ServiceResult<()> {
        let context = self.find(caller, course, id).await?;
        let mut transaction = self.ledger.write().await?;
        contexts::set_link_rule(&mut transaction, &context.id, rule).await?;
        if rule != context.link_rule {
            let subject = format!("{} to {}", context.title, rule.as_ref());
            caller.record(&mut transaction, &context.course, Action::SetLinkRule.on(&subject)).await?;
        }
        Ok(transaction.commit().await?)
    }

    pub async fn send_all_again(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        let context = self.find(caller, course, id).await?;
        let mut transaction = self.ledger.write().await?;
        line_items::send_all_again(&mut transaction, &context.id).await?;
        caller.record(&mut transaction, &context.course, Action::SendMarksAgain.on(&context.title)).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn disconnect(&self, caller: &Caller, course: &str, id: &str) -> ServiceResult<()> {
        let context = self.find(caller, course, id).await?;
        let mut transaction = self.ledger.write().await?;
        caller.record(&mut transaction, &context.course, Action::DisconnectPlatform.on(&context.title)).await?;
        transaction.commit().await?;
        disconnect(&self.ledger, &context).await
    }
}
