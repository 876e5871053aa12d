//! XQueue's messages, which hold JSON inside strings inside JSON.

use std::collections::BTreeMap;

use anyhow::{Context, bail, ensure};
use gradefleet_api::MAX_SUBMISSION_BYTES;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::Deserialize;
use serde_json::{Value, json};

use super::session::Session;

#[derive(Deserialize)]
pub struct Item {
    #[serde(skip)]
    pub id: String,
    #[serde(rename = "xqueue_header")]
    pub header: String,
    xqueue_body: String,
    #[serde(default)]
    xqueue_files: String,
}

#[derive(Deserialize)]
struct Body {
    #[serde(default)]
    student_response: String,
    grader_payload: String,
    student_info: String,
}

#[derive(Deserialize)]
struct Student {
    anonymous_student_id: String,
    submission_time: Option<String>,
}

/// What the problem's author writes, if it is more than a part's name.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Payload {
    part: String,
    points: Option<f64>,
}

impl Payload {
    fn read(text: &str) -> anyhow::Result<Self> {
        let advice = r#"`grader_payload` must be ASSIGNMENT/PART, or {"part": "ASSIGNMENT/PART", "points": 10}, or {"grader": "ASSIGNMENT/PART 10"}"#;
        if !text.starts_with('{') {
            return Ok(Self { part: text.trim_matches('"').to_owned(), points: None });
        }
        let object: Value = serde_json::from_str(text).context(advice)?;
        // edx-submissions passes on only this of the author's keys, and adds some of its own.
        let Some(grader) = object["grader"].as_str() else { return serde_json::from_value(object).context(advice) };
        match grader.split_whitespace().collect::<Vec<_>>()[..] {
            [part] => Ok(Self { part: part.to_owned(), points: None }),
            [part, points] => {
                let points = points.parse().ok().filter(|points: &f64| points.is_finite()).context(advice)?;
                Ok(Self { part: part.to_owned(), points: Some(points) })
            }
            _ => bail!(advice),
        }
    }
}

/// Only edx-submissions gives the time in Unix seconds. XQueue gives a date and a time of day, in 14 digits.
fn unix_time(text: &str) -> Option<Timestamp> {
    Timestamp::from_second(text.parse().ok().filter(|_| text.len() == 10)?).ok()
}

fn read_time(text: &str) -> Result<Timestamp, jiff::Error> {
    unix_time(text).map_or_else(|| TimeZone::UTC.to_timestamp(DateTime::strptime("%Y%m%d%H%M%S", text)?), Ok)
}

pub struct Work {
    pub learner: String,
    pub part: String,
    /// What a score of 1 is worth.
    points: f64,
    is_from_edx_submissions: bool,
    pub submitted_at: Option<Timestamp>,
    text: String,
    /// The address of each, by name.
    files: BTreeMap<String, String>,
}

pub enum Upload {
    Content(Vec<u8>),
    /// For a reason that the learner can mend.
    Refused(&'static str),
}

impl Item {
    pub fn read(content: &str) -> anyhow::Result<Self> {
        let item: Self = serde_json::from_str(content).context("XQueue sent a malformed item")?;
        let header: Value = serde_json::from_str(&item.header).context("XQueue sent a malformed header")?;
        Ok(Self { id: header.get("submission_id").context("XQueue sent no `submission_id`")?.to_string(), ..item })
    }

    pub fn is_from_edx_submissions(&self) -> bool {
        self.body().ok().and_then(|(_, student)| unix_time(&student.submission_time?)).is_some()
    }

    fn body(&self) -> anyhow::Result<(Body, Student)> {
        let body: Body = serde_json::from_str(&self.xqueue_body).context("`xqueue_body` is malformed")?;
        let student = serde_json::from_str(&body.student_info).context("`student_info` is malformed")?;
        Ok((body, student))
    }

    pub fn work(&self) -> anyhow::Result<Work> {
        let (body, student) = self.body()?;
        let Payload { part, points } = Payload::read(body.grader_payload.trim())?;
        ensure!(points.is_none_or(|points| points >= 0.0), "`points` in `grader_payload` cannot be negative");
        Ok(Work {
            learner: student.anonymous_student_id,
            part,
            points: points.unwrap_or(1.0),
            is_from_edx_submissions: self.is_from_edx_submissions(),
            submitted_at: student
                .submission_time
                .as_deref()
                .map(read_time)
                .transpose()
                .context("`submission_time` is malformed")?,
            text: body.student_response,
            files: match self.xqueue_files.trim() {
                "" => BTreeMap::new(),
                files => serde_json::from_str(files).context("`xqueue_files` is malformed")?,
            },
        })
    }
}

impl Work {
    /// Gives the answer's `score`. Whole points are rounded down, so that only a full score earns them all.
    pub fn points_for(&self, score: f64, whole_points: bool) -> f64 {
        // In floating point, 0.29 * 100 is just under 29.
        const SLACK: f64 = 1e-9;
        if whole_points {
            (score * self.points + SLACK).floor()
        } else if self.is_from_edx_submissions {
            // From 4.0.2 on, it multiplies by the problem's points itself. No reply tells its version.
            score
        } else {
            score * self.points
        }
    }

    pub fn file_name(&self) -> Option<&str> {
        self.files.keys().next().map(String::as_str)
    }

    pub async fn upload(&self, xqueue: &Session) -> anyhow::Result<Upload> {
        let content = match self.files.values().collect::<Vec<_>>()[..] {
            [] => self.text.clone().into_bytes(),
            [only] => xqueue.download(only, MAX_SUBMISSION_BYTES).await?,
            _ => {
                return Ok(Upload::Refused(
                    "Hand in one file: the solution, the model or the program, or a zip of its files.",
                ));
            }
        };
        Ok(match content.len() {
            0..=MAX_SUBMISSION_BYTES => Upload::Content(content),
            _ => Upload::Refused("The file is larger than the 8 MiB that a submission may be."),
        })
    }
}

/// The LMS parses the message as XML, so it is one element, with no character that XML forbids.
///
/// With no `points`, the learner's score stays as it is. edx-submissions cannot record such an answer, so it moves the item
/// to the back of its queue, and fails it the fifth time.
pub fn answer(correct: bool, points: Option<f64>, feedback: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let escape = |line: &str| maud::html!((line.replace(is_forbidden, " "))).into_string();
    let lines: Vec<String> = feedback.lines().map(escape).collect();
    json!({"correct": correct, "score": points, "msg": format!("<pre>{}</pre>", lines.join("<br/>"))}).to_string()
}
