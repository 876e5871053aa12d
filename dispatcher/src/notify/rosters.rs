//! Reads the roster and the line items of a platform's course, once a day or when staff ask.

use gradefleet_ledger::lti::contexts::{self, ContextRow};
use gradefleet_ledger::lti::line_items;

use super::platforms::{PlatformSender, Step};
use crate::records::edition::Edition;
use crate::remote::advantage::Client;
use crate::remote::http::CallError;
use crate::service::platforms::lti::{enrol_roster, remove_unseen};
use crate::service::{ServiceError, ServiceResult};

const DAY_MS: i64 = 86_400_000;
const RETRY_MS: i64 = 60_000;
/// With Canvas's 50 on a page, half a million people.
const MAX_PAGES: usize = 10_000;
/// How often a page is asked for again when the platform throttles us, before the whole roster is put off.
const MAX_WAITS: u32 = 10;
const LONGEST_WAIT: std::time::Duration = std::time::Duration::from_secs(10);

#[derive(derive_more::From)]
enum Failure {
    Ours(ServiceError),
    Theirs(CallError),
}

pub(super) async fn read_one(sender: &PlatformSender, client: &mut Client<'_>) -> ServiceResult<Step> {
    let all = contexts::of_platform(&mut *sender.ledger.read().await?, &client.platform.id).await?;
    let Some(context) = all.first().filter(|context| context.roster_due_at <= sender.ledger.now()) else {
        return Ok(Step::Idle);
    };
    let edition = sender.editions.current(&mut *sender.ledger.read().await?, &context.course).await?;
    let failure = match edition {
        Some(edition) if !edition.state.is_archived => match read(sender, client, context, &edition).await {
            Ok(()) => None,
            Err(Failure::Theirs(error)) => Some(error),
            Err(Failure::Ours(error)) => return Err(error),
        },
        _ => Some(CallError::Refused("the course is archived".to_owned())),
    };
    let may_pass = matches!(failure, Some(CallError::Outage(_) | CallError::Failed(_) | CallError::Throttled { .. }));
    let mut transaction = sender.ledger.write().await?;
    let error = failure.map(|error| error.to_string());
    contexts::record_roster(
        &mut transaction,
        context,
        error.as_deref(),
        sender.ledger.now() + if may_pass { RETRY_MS } else { DAY_MS },
    )
    .await?;
    transaction.commit().await?;
    Ok(Step::Worked)
}

async fn read(
    sender: &PlatformSender,
    client: &mut Client<'_>,
    context: &ContextRow,
    edition: &Edition,
) -> Result<(), Failure> {
    let began = sender.ledger.now();
    let mut pages = Pages::from(context.roster_url.clone());
    while let Some(url) = pages.next(sender, client).await? {
        if let Some(page) = pages.unless_throttled(client.roster(&url).await).await? {
            enrol_roster(&sender.ledger, context, &client.platform.issuer, &page.entries).await?;
            pages.go_to(page.next);
        }
    }
    if context.roster_url.is_some() {
        remove_unseen(&sender.ledger, context, began).await?;
    }
    let mut pages = Pages::from(context.line_items_url.clone());
    while let Some(url) = pages.next(sender, client).await? {
        // A platform need not grant this. Then a line item is found at the first launch of its link.
        let Ok(listed) = pages.unless_throttled(client.line_items(&url).await).await else { break };
        if let Some(page) = listed {
            add_line_items(sender, context, edition, &page.entries).await?;
            pages.go_to(page.next);
        }
    }
    Ok(())
}

/// What a launch has said of a line item is newer than the name that it was made with.
async fn add_line_items(
    sender: &PlatformSender,
    context: &ContextRow,
    edition: &Edition,
    found: &[(String, String)],
) -> ServiceResult<()> {
    let mut transaction = sender.ledger.write().await?;
    let known = line_items::of_context(&mut transaction, &context.id).await?;
    for (url, assignment) in found.iter().filter(|(url, _)| known.iter().all(|item| item.url != *url)) {
        if let Some(id) = edition.assignment_named(assignment) {
            line_items::save(&mut transaction, &context.id, url, id).await?;
        }
    }
    Ok(transaction.commit().await?)
}

/// Where the reading of a list has got to.
struct Pages {
    url: Option<String>,
    read: usize,
    waits: u32,
}

impl Pages {
    fn from(url: Option<String>) -> Self {
        Self { url, read: 0, waits: 0 }
    }

    fn go_to(&mut self, url: Option<String>) {
        *self = Self { url, read: self.read + 1, waits: 0 };
    }

    async fn next(&self, sender: &PlatformSender, client: &Client<'_>) -> Result<Option<String>, Failure> {
        if self.read == MAX_PAGES {
            return Err(CallError::Refused(format!("the list has more than {MAX_PAGES} pages")).into());
        } else if self.url.is_some() && sender.renew_lease(&client.platform.id).await?.is_none() {
            return Err(CallError::Outage("reading was interrupted".to_owned()).into());
        }
        Ok(self.url.clone())
    }

    /// Gives nothing, after a wait, if the same page is to be asked for again.
    async fn unless_throttled<T>(&mut self, outcome: Result<T, CallError>) -> Result<Option<T>, CallError> {
        match outcome {
            Err(CallError::Throttled { retry_after })
                if self.waits < MAX_WAITS && retry_after.is_none_or(|asked| asked <= LONGEST_WAIT) =>
            {
                self.waits += 1;
                tokio::time::sleep(retry_after.unwrap_or(LONGEST_WAIT * self.waits / MAX_WAITS)).await;
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}
