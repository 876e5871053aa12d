//! The notices and marks that their receivers have not taken, although they were tried more than once.

use sqlx::Result;

use crate::Connection;
use crate::ids::CourseId;

/// The values of [`Undelivered::kind`].
pub const KINDS: [&str; 3] = ["webhook", "amqp", "lti"];

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Undelivered {
    pub course: CourseId,
    pub kind: String,
    pub notices: i64,
}

pub async fn by_course(connection: &mut Connection) -> Result<Vec<Undelivered>> {
    let select = sqlx::query_as(
        "SELECT course, kind, COUNT(*) AS notices FROM (
             SELECT s.course, CASE WHEN n.webhook IS NULL THEN 'amqp' ELSE 'webhook' END AS kind
             FROM notices n CROSS JOIN submissions s WHERE n.tries > 1 AND s.id = n.submission
             UNION ALL SELECT course, 'webhook' FROM mark_notices WHERE tries > 1
             UNION ALL SELECT c.course, 'lti' FROM (
                 SELECT line_item FROM lti_scores WHERE state = 'refused' OR state = 'waiting' AND tries > 1
             ) AS l CROSS JOIN lti_line_items i CROSS JOIN lti_contexts c WHERE i.id = l.line_item AND c.id = i.context
         ) AS owed GROUP BY course, kind",
    );
    select.fetch_all(connection).await
}
