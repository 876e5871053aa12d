//! Times and sizes as people write them.

use std::time::Duration;

use serde::de::{Deserialize, Deserializer, Error};

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let (number, unit) = text.trim().split_at(text.trim().find(|c: char| c.is_alphabetic())?);
    let factor = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?.1;
    number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0).map(|number| number * factor)
}

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("sec", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    quantity(text, &units).and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or_else(|| {
        format!("`{text}` is not a time: write a number and a unit, such as \"500ms\", \"15s\" or \"2m\"")
    })
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    let [kib, mib, gib] = [10, 20, 30].map(|bits| f64::from(1 << bits));
    let units = [
        ("B", 1.0),
        ("KB", 1e3),
        ("MB", 1e6),
        ("GB", 1e9),
        ("KiB", kib),
        ("MiB", mib),
        ("GiB", gib),
        ("Mi", mib),
        ("Gi", gib),
    ];
    quantity(text, &units)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| format!("`{text}` is not a size: write a number and a unit, such as \"512MiB\" or \"1GiB\""))
}

pub fn show_size(bytes: u64) -> String {
    match bytes {
        _ if bytes >= 1 << 30 && bytes.is_multiple_of(1 << 30) => format!("{} GiB", bytes >> 30),
        _ if bytes >= 1 << 20 => format!("{} MiB", bytes >> 20),
        _ => format!("{bytes} bytes"),
    }
}

pub fn deserialize_duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(deserializer)?).map_err(D::Error::custom)
}

pub fn deserialize_size<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    parse_size(&String::deserialize(deserializer)?).map_err(D::Error::custom)
}
