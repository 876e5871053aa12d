//! A course's files in memory, their names and their hashes.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub const MAX_COURSE_FILES: usize = 5_000;
pub const MAX_COURSE_BYTES: u64 = 128 << 20;
const MAX_PATH_BYTES: usize = 500;

/// Contents by their path from the course's folder.
pub type Files = BTreeMap<String, Arc<[u8]>>;

/// A SHA-256 hash. As text it is 64 hexadecimal digits, so it is safe in a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ContentHash([u8; 32]);

impl ContentHash {
    pub fn of(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    /// The hash of a value's JSON.
    pub fn of_json(value: &impl Serialize) -> Self {
        Self::of(&serde_json::to_vec(value).expect("our own types serialise"))
    }

    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    pub fn to_bytes(self) -> [u8; 32] {
        self.0
    }

    /// Enough digits to tell hashes apart in a message.
    pub fn short(&self) -> String {
        hex::encode(&self.0[..6])
    }
}

impl fmt::Display for ContentHash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&hex::encode(self.0))
    }
}

impl From<ContentHash> for String {
    fn from(hash: ContentHash) -> Self {
        hex::encode(hash.0)
    }
}

impl TryFrom<String> for ContentHash {
    type Error = hex::FromHexError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(text, &mut bytes).map(|()| Self(bytes))
    }
}

/// The one spelling of a path inside a course: relative, with `/`, and with no `.` or `..`.
pub fn clean_path(path: &str) -> Result<String, String> {
    let shown = gradefleet_syntax::excerpt(path);
    if path.len() > MAX_PATH_BYTES || path.contains(char::is_control) {
        return Err(format!("the path `{shown}` is longer than {MAX_PATH_BYTES} bytes, or holds a control character"));
    }
    let outside = || format!("the path `{shown}` leads out of the course's folder");
    if path.starts_with(['/', '\\']) || path.get(1..2) == Some(":") {
        return Err(outside());
    }
    let mut steps = Vec::new();
    for step in path.split(['/', '\\']) {
        match step {
            "" | "." => {}
            ".." => drop(steps.pop().ok_or_else(outside)?),
            name => steps.push(name),
        }
    }
    if steps.is_empty() { Err(format!("the path `{shown}` names no file")) } else { Ok(steps.join("/")) }
}
