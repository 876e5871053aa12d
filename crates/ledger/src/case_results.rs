//! What each run found on each of its cases.

use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::at_most;
use crate::ids::{CourseId, PartId, RevisionId};
use crate::runs::Run;

pub(crate) async fn insert(connection: &mut Connection, runs: &[Run]) -> Result<()> {
    let cases = runs.iter().flat_map(|run| run.whole.grade.instances.iter().zip(0_i64..).map(move |case| (run, case)));
    for chunk in Vec::from_iter(cases).chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new("INSERT INTO case_results (submission, run, number, verdict, score, objective) ");
        insert.push_values(chunk, |mut row, (run, (grade, number))| {
            row.push_bind(&run.submission).push_bind(run.number).push_bind(number);
            row.push_bind(grade.verdict.as_str()).push_bind(grade.score).push_bind(grade.objective);
        });
        insert.execute(connection).await?;
    }
    Ok(())
}

/// How one case of one revision has gone.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct CaseSummary {
    pub revision: RevisionId,
    #[sqlx(try_from = "i64")]
    pub number: usize,
    pub graded: i64,
    pub total_score: f64,
}

/// Sums up the grades that stand for the latest `submissions` to a part.
pub async fn summaries(
    connection: &mut Connection,
    course: &CourseId,
    part: &PartId,
    submissions: usize,
) -> Result<Vec<CaseSummary>> {
    let select = sqlx::query_as(
        "SELECT r.revision, c.number, COUNT(*) AS graded, SUM(c.score) AS total_score
         FROM (SELECT id, run FROM submissions WHERE course = $1 AND part_id = $2 ORDER BY id DESC LIMIT $3) AS s
             JOIN runs r ON r.submission = s.id AND r.run = s.run
             JOIN case_results c ON c.submission = s.id AND c.run = s.run
         WHERE c.score IS NOT NULL GROUP BY r.revision, c.number",
    );
    select.bind(course).bind(part).bind(at_most(submissions)).fetch_all(connection).await
}
