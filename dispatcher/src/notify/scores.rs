//! Sends the scores that a platform is owed.
//!
//! A score is worked out after its timestamp has been stored. So a later timestamp always goes with a newer mark, and a
//! platform turns away a score that was overtaken on its way.

use std::time::{Duration, Instant};

use gradefleet_ledger::lti::line_items;
use gradefleet_ledger::lti::scores::{self, ScoreRow, State};

use super::platforms::{PlatformSender, Step};
use crate::remote::advantage::{Client, Score};
use crate::remote::http::CallError;
use crate::service::platforms::lti::Owed;
use crate::service::{ServiceResult, timestamp};

const QUEUED_AT_ONCE: usize = 500;
const TAKEN_AT_ONCE: usize = 50;
/// No call starts later in a batch, so that the batch ends within the lease.
const BATCH_TIME: Duration = Duration::from_secs(10);
/// With the longest pause, about three days.
const MAX_TRIES: i64 = 300;
const LONGEST_PAUSE_MS: i64 = 15 * 60_000;

pub(super) async fn send_some(sender: &PlatformSender, client: &mut Client<'_>) -> ServiceResult<Step> {
    let mut transaction = sender.ledger.write().await?;
    if let Some(item) = line_items::find_outdated(&mut transaction, &client.platform.id).await? {
        let reached = scores::queue_next(&mut transaction, &item, QUEUED_AT_ONCE).await?;
        line_items::record_progress(&mut transaction, &item, reached.as_ref()).await?;
        transaction.commit().await?;
        return Ok(Step::Worked);
    }
    let stamp = sender.ledger.now();
    let mut rows = scores::take_due(&mut transaction, &client.platform.id, stamp, TAKEN_AT_ONCE).await?;
    transaction.commit().await?;
    if rows.is_empty() {
        return Ok(Step::Idle);
    }

    let began = Instant::now();
    let mut step = Step::Worked;
    for row in rows.iter_mut().take_while(|_| began.elapsed() < BATCH_TIME) {
        if let Some(error) = send(sender, client, row, stamp).await {
            step = Step::Failed(error);
            break;
        }
    }
    let mut transaction = sender.ledger.write().await?;
    // This is the order in which the writer locks them.
    rows.sort_by(|a, b| (&a.line_item, &a.lti_user).cmp(&(&b.line_item, &b.lti_user)));
    for row in &rows {
        scores::settle(&mut transaction, row, stamp).await?;
    }
    transaction.commit().await?;
    Ok(step)
}

/// Notes the outcome in `row`. It gives the error if the platform needs a pause.
async fn send(sender: &PlatformSender, client: &mut Client<'_>, row: &mut ScoreRow, stamp: i64) -> Option<CallError> {
    let end =
        |row: &mut ScoreRow, state, due_at| *row = ScoreRow { state, due_at, error: None, tries: 0, ..row.clone() };
    let (points, maximum, submitted_at) = match sender.scores.owed(row).await {
        Ok(Owed::Score { points, maximum, submitted_at }) => (points, maximum, submitted_at),
        Ok(Owed::Held { until }) => {
            end(row, State::Held, until);
            return None;
        }
        Ok(Owed::Nothing) => {
            end(row, State::NoMark, None);
            return None;
        }
        Err(ours) => {
            note_failure(row, &CallError::Failed(ours.detail), sender.ledger.now());
            return None;
        }
    };
    let is_there =
        (row.sent_points, row.sent_maximum, row.sent_round) == (Some(points), Some(maximum), Some(row.round));
    if !is_there {
        let score = Score {
            subject: &row.subject,
            points,
            maximum,
            timestamp: timestamp(stamp),
            submitted_at: submitted_at.map(timestamp),
            is_first: row.sent_at.is_none() && submitted_at.is_some(),
        };
        let outcome = match client.post_score(&row.url, &score).await {
            // Canvas may have counted the learner's only attempt already, if its reply was lost.
            Err(CallError::Refused(_)) if score.is_first => {
                client.post_score(&row.url, &Score { is_first: false, ..score }).await
            }
            outcome => outcome,
        };
        let fate =
            outcome.as_ref().map_or_else(|error| note_failure(row, error, sender.ledger.now()), |()| "delivered");
        sender.metrics.notices.with_label_values(&["score", fate]).inc();
        if let Err(error) = outcome {
            return matches!(error, CallError::Outage(_) | CallError::Throttled { .. }).then_some(error);
        }
        row.sent_at = Some(sender.ledger.now());
    }
    row.sent_points = Some(points);
    row.sent_maximum = Some(maximum);
    row.sent_round = Some(row.round);
    row.sent_by_hand = submitted_at.is_none();
    end(row, State::Sent, None);
    None
}

/// Gives the outcome's name in the metric.
fn note_failure(row: &mut ScoreRow, error: &CallError, now: i64) -> &'static str {
    // The platform may have taken it all the same.
    row.sent_round = None;
    row.error = Some(error.to_string());
    match error {
        CallError::Throttled { .. } => "postponed",
        CallError::Outage(_) | CallError::Failed(_) if row.tries < MAX_TRIES => {
            row.due_at = Some(now + (1000_i64 << row.tries.min(20)).min(LONGEST_PAUSE_MS));
            row.tries += 1;
            "postponed"
        }
        _ => {
            tracing::warn!(course = &*row.course, assignment = &*row.assignment, "a platform refused a score: {error}");
            row.state = State::Refused;
            row.due_at = None;
            "abandoned"
        }
    }
}
