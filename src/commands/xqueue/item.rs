//! XQueue's messages, which hold JSON inside strings inside JSON.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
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

pub struct Work {
    pub learner: String,
    pub part: String,
    /// What a score of 1 is worth.
    pub points: f64,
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

    pub fn work(&self) -> anyhow::Result<Work> {
        let body: Body = serde_json::from_str(&self.xqueue_body).context("`xqueue_body` is malformed")?;
        let student: Student = serde_json::from_str(&body.student_info).context("`student_info` is malformed")?;
        let advice = r#"`grader_payload` must be ASSIGNMENT/PART, or {"part": "ASSIGNMENT/PART", "points": 10}"#;
        let Payload { part, points } = match body.grader_payload.trim() {
            object if object.starts_with('{') => serde_json::from_str(object).context(advice)?,
            name => Payload { part: name.trim_matches('"').to_owned(), points: None },
        };
        ensure!(points.is_none_or(|points| points >= 0.0), "`points` in `grader_payload` cannot be negative");
        let time =
            |text: String| DateTime::strptime("%Y%m%d%H%M%S", text).and_then(|it| TimeZone::UTC.to_timestamp(it));
        Ok(Work {
            learner: student.anonymous_student_id,
            part,
            points: points.unwrap_or(1.0),
            submitted_at: student.submission_time.map(time).transpose().context("`submission_time` is malformed")?,
            text: body.student_response,
            files: match self.xqueue_files.trim() {
                "" => BTreeMap::new(),
                files => serde_json::from_str(files).context("`xqueue_files` is malformed")?,
            },
        })
    }
}

impl Work {
    pub async fn upload(&self, xqueue: &Session) -> anyhow::Result<Upload> {
        let content = match self.files.values().collect::<Vec<_>>()[..] {
            [] => self.text.clone().into_bytes(),
            [only] => xqueue.download(only, MAX_SUBMISSION_BYTES).await?,
            _ => {
                return Ok(Upload::Refused(
                    "Hand in one file: the solution, the model, or a zip of the model's files.",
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
pub fn answer(correct: bool, points: f64, feedback: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let escape = |line: &str| maud::html!((line.replace(is_forbidden, " "))).into_string();
    let lines: Vec<String> = feedback.lines().map(escape).collect();
    json!({"correct": correct, "score": points, "msg": format!("<pre>{}</pre>", lines.join("<br/>"))}).to_string()
}
