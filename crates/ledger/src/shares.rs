//! Each course's share of the fleet: whether it is paused, its weight and cap, and what it has used.

use std::collections::{BTreeMap, HashMap};

use gradefleet_transport::messages::Lane;
use sqlx::Result;

use crate::Connection;
use crate::builder::{Builder, BuilderExt};
use crate::columns::{Column, at_most};
use crate::ids::CourseId;

/// The condition that the course in that column is paused, by itself or with the fleet.
pub(crate) fn is_paused(column: &str) -> String {
    format!("EXISTS (SELECT 1 FROM shares p WHERE p.paused = 1 AND p.course IN ('', {column}))")
}

#[derive(Debug, Clone, Copy, sqlx::FromRow)]
pub struct Share {
    #[sqlx(try_from = "Column<i64>")]
    pub paused: bool,
    pub weight: f64,
    pub max_slots: Option<i64>,
}

impl Default for Share {
    fn default() -> Self {
        Self { paused: false, weight: 1.0, max_slots: None }
    }
}

pub struct Shares(HashMap<CourseId, Share>);

impl Shares {
    pub async fn read(connection: &mut Connection) -> Result<Self> {
        #[derive(sqlx::FromRow)]
        struct Row {
            course: CourseId,
            #[sqlx(flatten)]
            share: Share,
        }
        let rows: Vec<Row> =
            sqlx::query_as("SELECT course, paused, weight, max_slots FROM shares").fetch_all(connection).await?;
        Ok(Self(rows.into_iter().map(|row| (row.course, row.share)).collect()))
    }

    pub fn of(&self, course: &CourseId) -> Share {
        self.0.get(course).copied().unwrap_or_default()
    }

    pub fn is_fleet_paused(&self) -> bool {
        self.of(&CourseId::default()).paused
    }

    /// By itself or with the fleet.
    pub fn is_paused(&self, course: &CourseId) -> bool {
        self.is_fleet_paused() || self.of(course).paused
    }
}

/// With no course, it is the fleet.
pub async fn set_paused(connection: &mut Connection, course: Option<&CourseId>, is_paused: bool) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO shares (course, paused) VALUES ($1, $2) ON CONFLICT (course) DO UPDATE SET paused = excluded.paused",
    );
    upsert.bind(course.cloned().unwrap_or_default()).bind(i64::from(is_paused)).execute(connection).await.map(drop)
}

pub async fn set_share(
    connection: &mut Connection,
    course: &CourseId,
    weight: f64,
    max_slots: Option<u32>,
) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO shares (course, weight, max_slots) VALUES ($1, $2, NULLIF($3, 0))
         ON CONFLICT (course) DO UPDATE SET weight = excluded.weight, max_slots = excluded.max_slots",
    );
    upsert.bind(course).bind(weight).bind(max_slots.map_or(0, i64::from)).execute(connection).await.map(drop)
}

#[derive(Debug, Clone, Copy, Default, PartialEq, sqlx::FromRow)]
pub struct Usage {
    pub jobs: i64,
    pub cpu_micros: i64,
    pub charged_micros: i64,
}

/// All dispatchers share these rows, so commit soon after.
pub async fn add_usage(connection: &mut Connection, used: &BTreeMap<(CourseId, Lane), Usage>) -> Result<()> {
    if used.is_empty() {
        return Ok(());
    }
    let mut upsert = Builder::new("INSERT INTO course_usage (course, lane, jobs, cpu_micros, charged_micros) ");
    upsert.push_values(used, |mut row, ((course, lane), usage)| {
        row.push_bind(course).push_bind(lane.as_str()).push_bind(usage.jobs);
        row.push_bind(usage.cpu_micros).push_bind(usage.charged_micros);
    });
    upsert.push(
        " ON CONFLICT (course, lane) DO UPDATE SET jobs = course_usage.jobs + excluded.jobs,
             cpu_micros = course_usage.cpu_micros + excluded.cpu_micros,
             charged_micros = course_usage.charged_micros + excluded.charged_micros",
    );
    upsert.execute(connection).await.map(drop)
}

pub async fn cpu_micros(connection: &mut Connection) -> Result<HashMap<CourseId, i64>> {
    let select = sqlx::query_as("SELECT course, CAST(SUM(cpu_micros) AS BIGINT) FROM course_usage GROUP BY course");
    Ok(select.fetch_all(connection).await?.into_iter().collect())
}

/// A course that has jobs ready in one lane.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Waiting {
    pub course: CourseId,
    /// How many of them are due, up to the number that was asked for.
    pub due: i64,
    /// It is paused also if the fleet is.
    #[sqlx(flatten)]
    pub share: Share,
    #[sqlx(flatten)]
    pub usage: Usage,
}

/// It steps through the index from course to course, so its cost does not grow with their backlogs.
pub async fn waiting_courses(connection: &mut Connection, lane: Lane, most_due: usize) -> Result<Vec<Waiting>> {
    let select = format!(
        "WITH RECURSIVE waiting (course) AS (
             SELECT MIN(course) FROM jobs WHERE state = 'ready' AND lane = $1
             UNION ALL SELECT (SELECT MIN(j.course) FROM jobs j WHERE state = 'ready' AND lane = $1 AND j.course > waiting.course)
             FROM waiting WHERE course IS NOT NULL
         )
         SELECT w.course, (SELECT COUNT(*) FROM (
                 SELECT 1 FROM jobs j WHERE state = 'ready' AND j.lane = $1 AND j.course = w.course AND due_at <= $2
                 ORDER BY due_at LIMIT $3
             ) AS first_jobs) AS due,
             CAST(CASE WHEN {} THEN 1 ELSE 0 END AS BIGINT) AS paused, COALESCE(s.weight, 1.0) AS weight, s.max_slots,
             COALESCE(u.jobs, 0) AS jobs, COALESCE(u.cpu_micros, 0) AS cpu_micros, COALESCE(u.charged_micros, 0) AS charged_micros
         FROM waiting w LEFT JOIN shares s ON s.course = w.course LEFT JOIN course_usage u ON u.course = w.course AND u.lane = $1
         WHERE w.course IS NOT NULL",
        is_paused("w.course")
    );
    let select = sqlx::query_as(sqlx::AssertSqlSafe(select)).bind(lane.as_str()).bind(connection.now());
    select.bind(at_most(most_due)).fetch_all(connection).await
}
