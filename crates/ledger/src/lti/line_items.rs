//! The columns of platforms' gradebooks. LTI calls them line items.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::ids::{AssignmentId, ContextId, LineItemId, LtiUserId, PlatformId, new_id};

/// What all of a line item's scores depend on, besides the marks.
macro_rules! basis {
    () => {
        "k.edition || ' ' || CAST(i.round AS TEXT)"
    };
}
pub(super) const FROM_LINE_ITEMS: &str =
    "FROM lti_line_items i JOIN lti_contexts c ON c.id = i.context JOIN courses k ON k.id = c.course";
pub(super) const IS_OUTDATED: &str = concat!("(i.progress IS NOT NULL OR i.basis <> ", basis!(), ")");

/// A line item whose scores have yet to be queued, after a new revision, a release, or a request to send all again.
#[derive(Debug, sqlx::FromRow)]
pub struct Outdated {
    pub id: LineItemId,
    pub context: ContextId,
    pub basis: String,
    /// The last user whose score has been queued for this basis.
    pub progress: LtiUserId,
}

/// A line item that changes its assignment forgets what was sent, and gets the new assignment's scores.
pub async fn save(
    connection: &mut Connection,
    context: &ContextId,
    url: &str,
    assignment: &AssignmentId,
) -> Result<()> {
    let forget = sqlx::query(
        "UPDATE lti_scores SET sent_at = NULL, sent_points = NULL, sent_maximum = NULL, sent_by_hand = 0
         WHERE line_item = (SELECT id FROM lti_line_items WHERE context = $1 AND url = $2 AND assignment <> $3)",
    );
    forget.bind(context).bind(url).bind(assignment).execute(&mut *connection).await?;
    let upsert = sqlx::query(
        "INSERT INTO lti_line_items (id, context, url, assignment) VALUES ($1, $2, $3, $4)
         ON CONFLICT (context, url) DO UPDATE SET assignment = excluded.assignment, round = lti_line_items.round + 1
         WHERE lti_line_items.assignment <> excluded.assignment",
    );
    upsert.bind(new_id::<LineItemId>()).bind(context).bind(url).bind(assignment).execute(connection).await.map(drop)
}

#[derive(Debug, sqlx::FromRow)]
pub struct LineItemRow {
    pub id: LineItemId,
    pub url: String,
    pub assignment: AssignmentId,
}

pub async fn of_context(connection: &mut Connection, context: &ContextId) -> Result<Vec<LineItemRow>> {
    let select = sqlx::query_as("SELECT id, url, assignment FROM lti_line_items WHERE context = $1 ORDER BY id");
    select.bind(context).fetch_all(connection).await
}

pub async fn send_all_again(connection: &mut Connection, context: &ContextId) -> Result<()> {
    let update = sqlx::query("UPDATE lti_line_items SET round = round + 1 WHERE context = $1");
    update.bind(context).execute(connection).await.map(drop)
}

pub async fn find_outdated(connection: &mut Connection, platform: &PlatformId) -> Result<Option<Outdated>> {
    let mut select = Builder::new(concat!(
        "SELECT i.id, i.context, ",
        basis!(),
        " AS basis, CASE WHEN i.basis = ",
        basis!(),
        " THEN i.progress ELSE '' END AS progress "
    ));
    select.push(FROM_LINE_ITEMS).push(" WHERE c.platform = ").push_bind(platform);
    Ok(select.push(" AND ").push(IS_OUTDATED).push(" ORDER BY i.id LIMIT 1").fetch_all(connection).await?.pop())
}

/// `reached` is nothing once all are queued.
pub async fn record_progress(connection: &mut Connection, item: &Outdated, reached: Option<&LtiUserId>) -> Result<()> {
    let update = sqlx::query("UPDATE lti_line_items SET basis = $1, progress = $2 WHERE id = $3");
    update.bind(&item.basis).bind(reached).bind(&item.id).execute(connection).await.map(drop)
}
