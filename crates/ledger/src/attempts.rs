//! Submissions in brief, for histories and the gradebook.

use gradefleet_course::Verdict;
use sqlx::Result;

use super::Connection;
use super::sql::sql;

#[derive(Debug, Clone, Default, sqlx::FromRow)]
pub struct Attempt {
    pub id: String,
    pub part: String,
    pub submitted_at: i64,
    /// None while it is queued.
    pub verdict: Option<String>,
    pub score: Option<f64>,
    pub objective: Option<f64>,
    pub cost: Option<f64>,
    /// 1 if the checker gave a `fractionalScore` of 0 on some instance whose verdict is `correct`.
    pub rejected_by_score: i64,
}

impl Attempt {
    pub fn is_solved(&self) -> bool {
        self.verdict.as_deref() == Some(Verdict::Correct.as_str()) && self.rejected_by_score == 0
    }
}

/// In the order of their arrival.
pub async fn of_learner(connection: &mut Connection, course: &str, learner: &str) -> Result<Vec<Attempt>> {
    let select = sql!(
        "SELECT id, part, submitted_at, verdict, score, objective, cost, rejected_by_score
         FROM submissions WHERE course = ? AND learner = ? ORDER BY id",
        course,
        learner
    );
    select.all(connection).await
}

/// A learner's attempts as one text, since fetching a row costs far more than reading one.
pub struct Packed(String);

impl Packed {
    /// Gives only what the gradebook needs: no objective, and no `rejected_by_score`.
    pub fn unpack(&self) -> impl Iterator<Item = Attempt> {
        self.0.split(',').filter_map(|entry| {
            let mut fields = entry.split(' ');
            let (id, part, submitted_at) =
                (fields.next()?.to_owned(), fields.next()?.to_owned(), fields.next()?.parse().ok()?);
            let verdict = fields.next().filter(|it| !it.is_empty()).map(str::to_owned);
            Some(Attempt { id, part, submitted_at, verdict, score: fields.next()?.parse().ok(), ..Attempt::default() })
        })
    }
}

/// The first `limit` learners after that name who have a submission or a token.
pub async fn by_learner(
    connection: &mut Connection,
    course: &str,
    after: &str,
    limit: usize,
) -> Result<Vec<(String, Packed)>> {
    let submitting = sql!(
        "SELECT learner, string_agg(
             id || ' ' || part || ' ' || CAST(submitted_at AS TEXT) || ' ' || COALESCE(verdict, '') || ' ' || COALESCE(CAST(score AS TEXT), ''), ',')
         FROM submissions WHERE course = ? AND learner > ? GROUP BY learner ORDER BY learner LIMIT ?",
        course,
        after,
        limit
    );
    let enrolled = sql!(
        "SELECT DISTINCT learner FROM tokens WHERE course = ? AND learner > ? ORDER BY learner LIMIT ?",
        course,
        after,
        limit
    );
    let mut all: std::collections::BTreeMap<String, String> = submitting.all(connection).await?.into_iter().collect();
    for (learner,) in enrolled.all(connection).await? {
        all.entry(learner).or_default();
    }
    Ok(all.into_iter().take(limit).map(|(learner, packed)| (learner, Packed(packed))).collect())
}
