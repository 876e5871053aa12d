//! Finished gradings.

use gradefleet_course::{ContentHash, Purpose, WholeGrade};
use sqlx::Result;

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::columns::{Column, without_nul};
use crate::ids::{CourseId, RevisionId, SubmissionId};
use crate::locks::LockedLearners;
use crate::submissions::{SUMMARY_COLUMNS, Summary};
use crate::{Connection, to_json};

/// The number of the run that a submission gets when it is handed in. Each regrade has a higher one.
pub const FIRST_RUN: i64 = 1;
/// The number in the id of a screening's job. A screening stores no run.
pub const SCREENING_RUN: i64 = 0;

#[derive(Debug, Clone)]
pub struct Run {
    pub course: CourseId,
    pub submission: SubmissionId,
    pub number: i64,
    pub purpose: Purpose,
    pub revision: RevisionId,
    pub whole: WholeGrade,
    /// The sum over the instances, if every one is solved and shows its objective.
    pub objective: Option<f64>,
    /// The objective, negated if it is maximised.
    pub cost: Option<f64>,
    pub mistake: Option<String>,
    pub checker_errored: bool,
    pub staff_detail: Option<String>,
    pub fast_checker: Option<ContentHash>,
    pub seconds: f64,
}

pub async fn insert(connection: &mut Connection, runs: &[Run]) -> Result<()> {
    for chunk in runs.chunks(ROWS_PER_STATEMENT) {
        let mut insert = Builder::new(
            "INSERT INTO runs (submission, run, revision, graded_at, verdict, score, grade, objective, cost, seconds,
                 checker_errored, rejected_by_score, staff_detail, mistake, fast_checker, unreadable) ",
        );
        insert.push_values(chunk, |mut row, run| {
            let grade = &run.whole.grade;
            let is_rejected = grade.instances.iter().any(|instance| instance.rejected_by_score);
            row.push_bind(&run.submission).push_bind(run.number).push_bind(&run.revision).push_bind(connection.now());
            row.push_bind(grade.verdict.as_str()).push_bind(grade.score).push_bind(to_json(&run.whole));
            row.push_bind(run.objective).push_bind(run.cost).push_bind(run.seconds);
            row.push_bind(i64::from(run.checker_errored)).push_bind(i64::from(is_rejected));
            row.push_bind(run.staff_detail.as_ref().map(without_nul)).push_bind(run.mistake.as_ref().map(without_nul));
            row.push_bind(run.fast_checker.map(String::from))
                .push_bind(i64::from(grade.error_without_data().is_some()));
        });
        insert.execute(connection).await?;
    }
    crate::case_results::insert(connection, runs).await
}

/// Makes the grade of that run the one that stands, for each of these submissions.
pub async fn make_current(
    locked: &mut LockedLearners<'_>,
    submissions: &[SubmissionId],
    run: i64,
) -> Result<Vec<Summary>> {
    let mut updated = Vec::new();
    for chunk in submissions.chunks(ROWS_PER_STATEMENT) {
        let mut update = Builder::new(
            "UPDATE submissions SET run = r.run, verdict = r.verdict, score = r.score, objective = r.objective,
                 unreadable = r.unreadable, cost = r.cost, mistake = r.mistake, checker_errored = r.checker_errored,
                 rejected_by_score = r.rejected_by_score, status = CASE WHEN r.score IS NULL THEN 'failed' ELSE 'graded' END
             FROM runs r WHERE r.submission = submissions.id AND r.run = ",
        );
        update.push_bind(run).push(" AND submissions.id IN ").push_list(chunk);
        updated.extend(update.push(" RETURNING ").push(SUMMARY_COLUMNS).fetch_all(locked).await?);
    }
    Ok(updated)
}

#[derive(Debug, Clone, sqlx::FromRow)]
pub struct RunRow {
    pub run: i64,
    pub current_run: i64,
    pub revision: RevisionId,
    pub graded_at: i64,
    pub grade: String,
    #[sqlx(try_from = "Column<i64>")]
    pub checker_errored: bool,
    pub staff_detail: Option<String>,
}

pub async fn of_submission(connection: &mut Connection, id: &SubmissionId) -> Result<Vec<RunRow>> {
    let select = sqlx::query_as(
        "SELECT r.run, s.run AS current_run, r.revision, r.graded_at, r.grade, r.checker_errored, r.staff_detail
         FROM runs r JOIN submissions s ON s.id = r.submission WHERE r.submission = $1 ORDER BY r.run",
    );
    select.bind(id).fetch_all(connection).await
}
