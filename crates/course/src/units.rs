//! Times and sizes as people write them.

use std::time::Duration;

use bytesize::ByteSize;
use fundu::{CustomDurationParser, CustomTimeUnit, TimeUnit};
use serde::de::{Deserialize, Deserializer, Error};

const TIME_UNITS: [CustomTimeUnit; 5] = [
    CustomTimeUnit::with_default(TimeUnit::MilliSecond, &["ms"]),
    CustomTimeUnit::with_default(TimeUnit::Second, &["s", "sec"]),
    CustomTimeUnit::with_default(TimeUnit::Minute, &["m", "min"]),
    CustomTimeUnit::with_default(TimeUnit::Hour, &["h"]),
    CustomTimeUnit::with_default(TimeUnit::Day, &["d"]),
];

/// Reads a number and a unit, in either case. A bare number is refused, since it could be meant in any unit.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let parser =
        CustomDurationParser::builder().time_units(&TIME_UNITS).allow_time_unit_delimiter().disable_exponent().build();
    let spelling = text.trim().to_lowercase().replace(char::is_whitespace, " ");
    let duration = parser.parse(&spelling).ok().and_then(|parsed| Duration::try_from(parsed).ok());
    // The parser gives the longest duration for one that is too long to hold.
    duration.filter(|duration| spelling.ends_with(char::is_alphabetic) && *duration < Duration::MAX).ok_or_else(|| {
        format!("`{text}` is not a time: write a number and a unit, such as \"500ms\", \"15s\" or \"2m\"")
    })
}

/// Reads a number and a unit, in either case. "512" and "512M" are refused, since other tools disagree on their meaning.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let spelling = text.trim().trim_start_matches('+');
    let size = spelling.parse::<ByteSize>().ok().filter(|_| spelling.ends_with(['B', 'b', 'I', 'i']));
    size.map(|size| size.as_u64())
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Ways to write a number, each with its value in thousandths.
    const NUMBERS: [(&str, u64); 9] = [
        ("0", 0),
        ("15", 15_000),
        ("007", 7000),
        ("+2", 2000),
        ("1.5", 1500),
        (".25", 250),
        ("3.", 3000),
        ("0.1", 100),
        ("1000", 1_000_000),
    ];

    fn spellings(number: &str, unit: &str) -> [String; 5] {
        [
            format!("{number}{unit}"),
            format!(" {number} {unit}\n"),
            format!("{number}\u{a0}{unit}"),
            format!("{number} \t{}", unit.to_uppercase()),
            format!("{number}{}", unit.to_lowercase()),
        ]
    }

    #[test]
    fn every_spelling_of_a_time_has_its_value() {
        let units = [
            ("ms", 1),
            ("s", 1000),
            ("sec", 1000),
            ("m", 60_000),
            ("min", 60_000),
            ("h", 3_600_000),
            ("d", 86_400_000),
        ];
        for (unit, milliseconds) in units {
            for (number, thousandths) in NUMBERS {
                for text in spellings(number, unit) {
                    assert_eq!(parse_duration(&text), Ok(Duration::from_micros(thousandths * milliseconds)), "{text}");
                }
            }
        }
    }

    #[test]
    fn every_spelling_of_a_size_has_its_value() {
        let decimal = [("B", 1), ("KB", 1000), ("MB", 1_000_000), ("GB", 1_000_000_000)];
        let binary = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("Mi", 1 << 20), ("Gi", 1 << 30)];
        for (unit, bytes) in decimal.into_iter().chain(binary) {
            for (number, thousandths) in NUMBERS {
                for text in spellings(number, unit) {
                    assert_eq!(parse_size(&text), Ok(thousandths * bytes / 1000), "{text}");
                }
            }
        }
    }

    #[test]
    fn a_quantity_needs_one_number_and_one_clear_unit() {
        for text in ["", "15", "s", "-1s", "1e3s", "inf", "1 5s", "1m30s", "1,5s", "1GiB", "99999999999999999999999d"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
        for text in ["", "512", "MiB", "-1MiB", "1e3B", "5 12MiB", "1,5GiB", "512M", "1g", "15s"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
