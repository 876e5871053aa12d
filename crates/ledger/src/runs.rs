//! Finished gradings.

use gradefleet_course::Grade;
use sqlx::Result;

use super::sql::{Rows, row, sql};
use super::{Connection, now, to_json};

#[derive(Debug, Clone)]
pub struct Run {
    pub course: String,
    pub submission: String,
    pub number: i64,
    pub revision: String,
    pub grade: Grade,
    /// The sum over the instances, if every one is solved and shows its objective.
    pub objective: Option<f64>,
    /// The objective, negated if it is maximised.
    pub cost: Option<f64>,
    pub mistake: Option<String>,
    pub checker_errored: bool,
    pub staff_detail: Option<String>,
    pub fast_checker: Option<String>,
    pub seconds: f64,
}

pub async fn insert(connection: &mut Connection, runs: &[Run]) -> Result<()> {
    let rows = runs.iter().map(|run| {
        let Run { submission, revision, grade, .. } = run;
        let (verdict, detail) = (grade.verdict.as_str(), run.staff_detail.clone());
        row![
            submission,
            run.number,
            revision,
            now(),
            verdict,
            grade.score,
            run.objective,
            run.checker_errored,
            to_json(grade),
            detail,
            run.fast_checker.clone(),
            Some(run.seconds),
            run.cost,
            run.mistake.clone(),
            grade.instances.iter().any(|instance| instance.rejected_by_score)
        ]
    });
    let insert = sql!(
        "INSERT INTO runs (submission, run, revision, graded_at, verdict, score, objective, checker_errored, grade, staff_detail, fast_checker, seconds, cost, mistake, rejected_by_score)
         VALUES ?",
        Rows(rows.collect())
    );
    insert.execute(connection).await.map(drop)
}

/// Makes the grade of each run, given by submission and number, the one that stands.
pub async fn make_current(connection: &mut Connection, runs: impl Iterator<Item = (&String, i64)>) -> Result<()> {
    let update = sql!(
        "UPDATE submissions SET run = r.run, verdict = r.verdict, score = r.score, objective = r.objective, cost = r.cost, mistake = r.mistake,
             checker_errored = r.checker_errored, rejected_by_score = r.rejected_by_score,
             status = CASE WHEN r.score IS NULL THEN 'failed' ELSE 'graded' END
         FROM (VALUES ?) AS chosen JOIN runs r ON r.submission = chosen.column1 AND r.run = chosen.column2
         WHERE submissions.id = chosen.column1",
        Rows(runs.map(|(submission, number)| row![submission, number]).collect())
    );
    update.execute(connection).await.map(drop)
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct StoredRun {
    pub run: i64,
    pub current_run: i64,
    pub revision: String,
    pub graded_at: i64,
    pub grade: String,
    pub checker_errored: i64,
    pub staff_detail: Option<String>,
}

pub async fn of_submission(connection: &mut Connection, id: &str) -> Result<Vec<StoredRun>> {
    let select = sql!(
        "SELECT r.run, s.run AS current_run, r.revision, r.graded_at, r.grade, r.checker_errored, r.staff_detail
         FROM runs r JOIN submissions s ON s.id = r.submission WHERE r.submission = ? ORDER BY r.run",
        id
    );
    select.all(connection).await
}
