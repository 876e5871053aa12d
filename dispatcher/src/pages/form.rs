//! A posted form, with or without files.

use std::collections::HashMap;

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::{StatusCode, header};

use crate::Problem;
use crate::api::extract::read_body;
use crate::service::Answer;

pub(super) const SMALL_FORM_BYTES: usize = 64 << 10;
const MAX_FIELDS: usize = 32;

pub(super) struct Form(HashMap<String, Vec<u8>>);

fn malformed(cause: String) -> Problem {
    Problem::new(StatusCode::BAD_REQUEST, format!("the form cannot be read: {cause}"))
}

impl Form {
    pub async fn read(request: Request, limit: usize) -> Answer<Self> {
        let (parts, body) = request.into_parts();
        let bytes = read_body(body, limit).await?;
        if !parts.headers.get(header::CONTENT_TYPE).is_some_and(|it| it.as_bytes().starts_with(b"multipart/")) {
            let pairs = url::form_urlencoded::parse(&bytes).into_owned().take(MAX_FIELDS);
            return Ok(Self(pairs.map(|(name, value)| (name, value.into_bytes())).collect()));
        }
        let multipart = Multipart::from_request(Request::from_parts(parts, bytes.into()), &()).await;
        let (mut multipart, mut fields) = (multipart.map_err(|it| malformed(it.body_text()))?, HashMap::new());
        for _ in 0..MAX_FIELDS {
            let Some(field) = multipart.next_field().await.map_err(|it| malformed(it.body_text()))? else { break };
            // A browser sends a file input with nothing chosen as a file with no name.
            if field.file_name() != Some("") {
                let name = field.name().unwrap_or_default().to_owned();
                fields.insert(name, field.bytes().await.map_err(|it| malformed(it.body_text()))?.into());
            }
        }
        Ok(Self(fields))
    }

    /// Empty if there is no such field.
    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(self.0.get(name).map_or(&[], Vec::as_slice)).into_owned()
    }

    /// Trimmed, and nothing if it is blank.
    pub fn given(&self, name: &str) -> Option<String> {
        Some(self.text(name).trim().to_owned()).filter(|text| !text.is_empty())
    }

    pub fn file(&mut self) -> Answer<Vec<u8>> {
        self.0.remove("file").ok_or_else(|| Problem::invalid("choose a file"))
    }
}
