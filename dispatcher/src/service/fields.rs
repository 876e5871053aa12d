//! Checks and converts the fields of requests and replies.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use jiff::Timestamp;

use super::{ServiceError, ServiceResult};

const MAX_NAME_BYTES: usize = 255;

pub(super) fn check_name(field: &str, name: &str) -> ServiceResult<()> {
    if name.trim().is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
        return Err(ServiceError::invalid(format!(
            "`{field}` must be 1 to {MAX_NAME_BYTES} bytes long, with no control character"
        )));
    }
    Ok(())
}

/// With or without padding and line breaks, as different tools write it.
pub(crate) fn decode_base64(field: &str, encoded: &str) -> ServiceResult<Vec<u8>> {
    let digits: Vec<u8> = encoded.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let unpadded = digits.len() - digits.iter().rev().take(2).take_while(|&&byte| byte == b'=').count();
    STANDARD_NO_PAD
        .decode(&digits[..unpadded])
        .map_err(|error| ServiceError::invalid(format!("`{field}` is not base64: {error}")))
}

pub(crate) fn timestamp(milliseconds: i64) -> Timestamp {
    Timestamp::from_millisecond(milliseconds).unwrap_or_default()
}
