//! The `.mzc` form of a checker: `@`, then the zlib-compressed source in base64.

use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};

const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// The source of a checker, whether or not it is obfuscated.
pub fn deobfuscate(text: String) -> Result<String, String> {
    let Some(encoded) = text.trim_start().strip_prefix('@') else { return Ok(text) };
    let damaged = |cause: &dyn std::fmt::Display| format!("this obfuscated checker is damaged: {cause}");
    let digits: String = encoded.chars().filter(|&c| !c.is_whitespace() && c != '=').collect();
    let compressed = STANDARD_NO_PAD.decode(digits).map_err(|error| damaged(&error))?;
    let mut source = Vec::new();
    let mut inflated = ZlibDecoder::new(compressed.as_slice()).take(MAX_SOURCE_BYTES + 1);
    inflated.read_to_end(&mut source).map_err(|error| damaged(&error))?;
    if source.len() as u64 > MAX_SOURCE_BYTES {
        return Err(format!("this obfuscated checker unpacks to more than {} MiB", MAX_SOURCE_BYTES >> 20));
    }
    Ok(crate::decode(&source))
}

pub fn obfuscate(source: &str) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::best());
    let compressed = encoder.write_all(source.as_bytes()).and_then(|()| encoder.finish());
    format!("@{}", STANDARD.encode(compressed.expect("writing to memory cannot fail")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checker_comes_back_and_damage_is_named() {
        let packed = obfuscate("int: é;");
        assert_eq!(deobfuscate(format!("{packed}\n")).unwrap(), "int: é;");
        assert!(deobfuscate("@AAAA".to_owned()).unwrap_err().contains("damaged"));
        assert!(deobfuscate(obfuscate(&" ".repeat(17 << 20))).unwrap_err().contains("16 MiB"));
    }
}
