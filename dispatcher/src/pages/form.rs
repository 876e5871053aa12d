//! A posted form, with or without files.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{StatusCode, header};
use gradefleet_api::Problem;
use gradefleet_course::MAX_MODEL_FILES;

use crate::api::body::{CountedBytes, UnreadBody};
use crate::budget::Reservation;
use crate::problem::ApiResult;

pub(super) const SMALL_FORM_BYTES: usize = 64 << 10;
const MAX_FIELDS: usize = 32;

#[derive(Default)]
pub(super) struct Form {
    fields: HashMap<String, Vec<u8>>,
    /// The name and the content of each file that was chosen in the field `file`.
    pub files: Vec<(String, Vec<u8>)>,
    /// For the memory that all this takes.
    pub reservation: Arc<Reservation>,
}

fn malformed(cause: String) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, format!("the form cannot be read: {cause}"))
}

impl Form {
    pub async fn read(request: Request, limit: usize) -> ApiResult<Self> {
        let (parts, body) = request.into_parts();
        let CountedBytes { bytes, reservation } = UnreadBody::new(&parts, body).read(limit).await?;
        let mut form = Self { reservation: reservation.into(), ..Self::default() };
        if !parts.headers.get(header::CONTENT_TYPE).is_some_and(|it| it.as_bytes().starts_with(b"multipart/")) {
            for (name, value) in url::form_urlencoded::parse(&bytes).into_owned().take(MAX_FIELDS) {
                form.add(name, String::new(), value.into_bytes());
            }
            return Ok(form);
        }
        let multipart = Multipart::from_request(Request::from_parts(parts, bytes.into()), &()).await;
        let mut multipart = multipart.map_err(|it| malformed(it.body_text()))?;
        // That leaves room for more files than a model may have, so too many are refused and not cut short.
        for _ in 0..MAX_FIELDS + MAX_MODEL_FILES {
            let Some(field) = multipart.next_field().await.map_err(|it| malformed(it.body_text()))? else { break };
            // A browser sends a file input with nothing chosen as a file with no name.
            if field.file_name() != Some("") {
                let name = field.name().unwrap_or_default().to_owned();
                let file_name = field.file_name().unwrap_or_default().to_owned();
                form.add(name, file_name, field.bytes().await.map_err(|it| malformed(it.body_text()))?.into());
            }
        }
        Ok(form)
    }

    fn add(&mut self, name: String, file_name: String, content: Vec<u8>) {
        if name == "file" {
            self.files.push((file_name, content));
        } else {
            self.fields.insert(name, content);
        }
    }

    /// Empty if there is no such field.
    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(self.fields.get(name).map_or(&[], Vec::as_slice)).into_owned()
    }

    /// Trimmed, and nothing if it is blank.
    pub fn given(&self, name: &str) -> Option<String> {
        Some(self.text(name).trim().to_owned()).filter(|text| !text.is_empty())
    }

    pub fn file(&mut self) -> ApiResult<Vec<u8>> {
        self.files.pop().map(|(_, content)| content).ok_or_else(|| Problem::invalid("choose a file"))
    }
}
