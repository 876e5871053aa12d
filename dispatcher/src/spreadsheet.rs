//! CSV as spreadsheets really read and save it.

use std::borrow::Cow;
use std::collections::HashSet;

use gradefleet_syntax::{decode, excerpt, line_of, list_in_words};

use crate::Token;

pub(crate) const MAX_ROSTER_BYTES: usize = 16 << 20;
const MAX_ROSTER_LEARNERS: usize = 200_000;
/// How many lines of titles may stand above the header.
const HEADER_WITHIN: usize = 20;
/// Headers of the column that names a learner, best first, in lower case and with only letters and digits.
const ID_HEADERS: [&str; 13] = [
    "learner",
    "learnerid",
    "email",
    "emailaddress",
    "mail",
    "username",
    "login",
    "loginid",
    "userid",
    "studentid",
    "studentnumber",
    "idnumber",
    "id",
];

/// Text that a spreadsheet will not take for a formula.
pub fn as_text(cell: &str) -> Cow<'_, str> {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']);
    if is_formula { format!("'{cell}").into() } else { cell.into() }
}

/// New tokens, with their secrets.
pub fn tokens_csv(tokens: &[Token]) -> String {
    let mut table = csv::Writer::from_writer(b"learner,token\n".to_vec());
    for Token { learner, token, .. } in tokens {
        let row = [&*as_text(learner.as_deref().unwrap_or_default()), token.as_deref().unwrap_or_default()]
            .map(str::to_owned);
        table.write_record(row).expect("writing to memory cannot fail");
    }
    String::from_utf8_lossy(&table.into_inner().expect("writing to memory cannot fail")).into_owned()
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

/// The learners of a roster, each once. `column` is the header to use, if it is not one of the usual ones.
pub(crate) fn read_roster(bytes: &[u8], column: Option<&str>) -> Result<Vec<String>, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("this is a workbook: save the sheet as CSV".to_owned());
    }
    let text = decode(bytes);
    let wanted: Vec<String> = column.map_or(ID_HEADERS.map(str::to_owned).to_vec(), |name| vec![simplified(name)]);
    // The separator is the one that brings the header to light. With a single column any does, so the widest wins.
    let readings = b"\t|;,".map(|separator| rows(&text, separator));
    let headed = readings.iter().filter_map(|rows| Some((rows, header(rows, &wanted)?)));
    let (body, position) = match headed.max_by_key(|(rows, (row, _))| rows[*row].1.len()) {
        Some((rows, (row, position))) => (&rows[row + 1..], position),
        None => {
            let widest = readings.iter().max_by_key(|rows| rows.iter().map(|(_, cells)| cells.len()).sum::<usize>());
            without_header(widest.map_or(&[], Vec::as_slice), column)?
        }
    };
    let (mut learners, mut seen) = (Vec::new(), HashSet::new());
    for (line, cells) in body {
        let learner = cells.get(position).filter(|cell| !cell.is_empty());
        let learner = learner.ok_or_else(|| {
            format!("line {line} has no learner in column {}: fill it in, or delete the line", position + 1)
        })?;
        if learner.contains("E+") && learner.replace(',', ".").parse::<f64>().is_ok() {
            return Err(format!(
                "line {line}: the spreadsheet has shortened an id to `{learner}`; format the column as text"
            ));
        } else if learner.contains(char::is_control) || learner.len() > 255 {
            return Err(format!(
                "line {line}: `{}` is too long for a learner's id, or has a line break",
                excerpt(learner)
            ));
        }
        // Sheets that were joined repeat their header.
        if !wanted.contains(&simplified(learner)) && seen.insert(learner) {
            learners.push(learner.clone());
        }
    }
    match learners.len() {
        1..=MAX_ROSTER_LEARNERS => Ok(learners),
        count => Err(format!("the roster has {count} learners, but must have from 1 to {MAX_ROSTER_LEARNERS}")),
    }
}

fn simplified(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The rows that hold anything.
fn rows(text: &str, separator: u8) -> Vec<Row> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut line, mut counted) = (1, 0);
    let row = |record: csv::StringRecord| {
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        line += line_of(&text[std::mem::replace(&mut counted, start)..start], usize::MAX) - 1;
        (line, record.iter().map(plain).collect::<Vec<String>>())
    };
    let is_used = |(_, cells): &Row| cells.iter().any(|cell| !cell.is_empty()) && !cells[0].starts_with("sep=");
    reader.records().flatten().map(row).filter(is_used).collect()
}

/// Without padding, and without the guards that keep a cell from being read as a number or a formula.
fn plain(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    let quoted = cell.trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let guarded =
        cell.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || "=+-@".contains(c)));
    quoted.or(guarded).unwrap_or(cell).to_owned()
}

/// The header's row, and the learner's column in it.
fn header(rows: &[Row], wanted: &[String]) -> Option<(usize, usize)> {
    let column =
        |cells: &[String]| wanted.iter().find_map(|name| cells.iter().position(|cell| simplified(cell) == *name));
    rows.iter().take(HEADER_WITHIN).enumerate().find_map(|(row, (_, cells))| Some((row, column(cells)?)))
}

/// With no header, only a column of addresses, or a lone column of ids with digits in them, is beyond doubt.
fn without_header<'a>(rows: &'a [Row], column: Option<&str>) -> Result<(&'a [Row], usize), String> {
    let Some((_, first)) = rows.first() else { return Ok((rows, 0)) };
    let all = |position: usize, test: fn(char) -> bool| {
        rows.iter().all(|(_, cells)| cells.get(position).is_some_and(|it| it.contains(test) && !it.contains(' ')))
    };
    let addresses = (0..first.len()).find(|position| all(*position, |c| c == '@'));
    let ids = (first.len() == 1 && all(0, |c| c.is_ascii_digit())).then_some(0);
    addresses.or(ids).filter(|_| column.is_none()).map(|position| (rows, position)).ok_or_else(|| {
        let found = list_in_words(first.iter().map(String::as_str));
        let wanted = column.map_or("`learner`, `email`, `username` or `id`".to_owned(), |name| format!("`{name}`"));
        format!("no column is headed {wanted}; the first line has {found}. Add that header, or say which column to use")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_roster_is_read_however_it_was_saved() {
        let utf16: Vec<u8> =
            "\u{feff}Name\tE-mail\r\nA\ta@x\r\nB\té@x\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let files: [&[u8]; 6] = [
            "name,email\n\"Lee, A\",a@x\nB,é@x\nB,é@x".as_bytes(),
            b"sep=;\r\nClass list, autumn;;\r\n;;\r\nId;Email Address;Name\r\n1; a@x ;Lee, A\r\n2;\xE9@x;B\r\n;;\r\n",
            "\u{feff}Learner\na@x\n\né@x\nLearner\n".as_bytes(),
            "a@x\né@x\n".as_bytes(),
            "A,a@x\nB,é@x\n".as_bytes(),
            &utf16,
        ];
        for file in files {
            assert_eq!(read_roster(file, None).unwrap(), ["a@x", "é@x"], "{}", String::from_utf8_lossy(file));
        }
        assert_eq!(read_roster(b"Nr,email\n=\"007\",a\n'=x,b", Some("nr")).unwrap(), ["007", "=x"]);
    }

    #[test]
    fn a_doubtful_roster_is_refused_with_its_line() {
        let refusals = [
            ("Name\nAda", "no column is headed"),
            ("id,n\n1,a\n\n,b", "line 4"),
            ("id\n1.2E+11", "format the column"),
            ("", "0 learners"),
        ];
        for (file, words) in refusals {
            assert!(read_roster(file.as_bytes(), None).unwrap_err().contains(words), "{file}");
        }
    }
}
