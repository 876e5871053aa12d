//! Reads a class list, as spreadsheets and learning platforms really save it.

use std::collections::{HashMap, HashSet};

use gradefleet_ledger::people::Details;
use gradefleet_syntax::{decode, excerpt, line_of, list_in_words};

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

const NAME_HEADERS: [&str; 5] = ["name", "fullname", "studentname", "displayname", "student"];
const GIVEN_NAME_HEADERS: [&str; 3] = ["firstname", "givenname", "forename"];
const FAMILY_NAME_HEADERS: [&str; 3] = ["lastname", "surname", "familyname"];
const SECTION_HEADERS: [&str; 4] = ["section", "group", "groups", "cohort"];
const NUMBER_HEADERS: [&str; 5] = ["sisuserid", "idnumber", "studentnumber", "studentid", "matriculationnumber"];
/// Canvas's export starts with these, and its `ID` is its own.
const CANVAS_HEADERS: [&str; 2] = ["student", "id"];
/// What Canvas puts in the first column of its rows that are no learner's. With none there, the row is about posting.
const CANVAS_OTHER_ROWS: [&str; 4] = ["pointspossible", "studenttest", "teststudent", ""];
const MAX_WARNINGS: usize = 100;
/// A longer name or section is cut, since it is only shown.
const MAX_DETAIL_BYTES: usize = 255;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct RosterEntry {
    pub learner: String,
    pub details: Details,
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

/// The learners of a roster, each once. `column` is the header to use, if it is not one of the usual ones.
pub(crate) fn read_roster(bytes: &[u8], column: Option<&str>) -> Result<Vec<RosterEntry>, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        return Err("this is a workbook: save the sheet as CSV".to_owned());
    }
    let text = decode(bytes);
    let wanted: Vec<String> = column.map_or(ID_HEADERS.map(str::to_owned).to_vec(), |name| vec![simplified(name)]);
    // The separator is the one that brings the header to light. With a single column any does, so the widest wins.
    let readings = b"\t|;,".map(|separator| rows(&text, separator));
    let headed = readings.iter().filter_map(|rows| Some((rows, header(rows, &wanted)?)));
    let mut headings: &[String] = &[];
    let (body, position) = match headed.max_by_key(|(rows, (row, _))| rows[*row].1.len()) {
        Some((rows, (row, position))) => {
            headings = &rows[row].1;
            (&rows[row + 1..], position)
        }
        None => {
            let widest = readings.iter().max_by_key(|rows| rows.iter().map(|(_, cells)| cells.len()).sum::<usize>());
            without_header(widest.map_or(&[], Vec::as_slice), column)?
        }
    };
    let [given, family] = [GIVEN_NAME_HEADERS, FAMILY_NAME_HEADERS].map(|headers| column_headed(headings, &headers));
    // Beside one half of a name, a column headed `name` is the other half.
    let whole = column_headed(headings, &NAME_HEADERS);
    let name_columns = if given.is_some() { [given, family.or(whole)] } else { [whole, family] };
    let section_column = column_headed(headings, &SECTION_HEADERS);
    let number_column = column_headed(headings, &NUMBER_HEADERS);
    let is_canvas = headings.iter().map(|heading| simplified(heading)).take(2).eq(CANVAS_HEADERS);
    // Its test student has an id, and a learner may have no name.
    let is_canvas_extra = |cells: &[String]| {
        let label = simplified(&cells[0]);
        is_canvas
            && CANVAS_OTHER_ROWS.contains(&&*label)
            && (!label.is_empty() || cells.get(1).is_none_or(String::is_empty))
    };
    let mut learners = Vec::new();
    let mut seen = HashSet::new();
    for (line, cells) in body.iter().filter(|(_, cells)| !is_canvas_extra(cells)) {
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
            let details = Details {
                name: detail(cells, &name_columns),
                section: detail(cells, &[section_column]),
                number: detail(cells, &[number_column]),
                canvas_id: detail(cells, &[is_canvas.then_some(1)]),
            };
            learners.push(RosterEntry { learner: learner.clone(), details });
        }
    }
    match learners.len() {
        1..=MAX_ROSTER_LEARNERS => Ok(learners),
        count => Err(format!("the roster has {count} learners, but must have from 1 to {MAX_ROSTER_LEARNERS}")),
    }
}

/// Ids are exact strings, so two that differ only in case or spaces are two learners. That is seldom meant.
pub(crate) fn warn_of_look_alikes(entries: &[RosterEntry], known: &HashSet<&str>) -> Vec<String> {
    let essence = |id: &str| id.split_whitespace().collect::<String>().to_lowercase();
    let mut seen: HashMap<String, (&str, &str)> = known.iter().map(|id| (essence(id), (*id, "the course"))).collect();
    let mut warnings = Vec::new();
    for RosterEntry { learner, .. } in entries.iter().filter(|entry| !known.contains(&*entry.learner)) {
        if let Some((other, place)) = seen.insert(essence(learner), (learner, "this file")) {
            warnings.push(format!(
                "`{learner}` differs only in case or spaces from `{other}` in {place}. They would be two learners."
            ));
        }
    }
    warnings.truncate(MAX_WARNINGS);
    warnings
}

/// The words in those columns, on one line. Nothing if there are none.
fn detail(cells: &[String], columns: &[Option<usize>]) -> Option<String> {
    let words = columns.iter().filter_map(|column| cells.get((*column)?)).flat_map(|cell| cell.split_whitespace());
    let mut text = Vec::from_iter(words).join(" ");
    text.truncate(text.floor_char_boundary(MAX_DETAIL_BYTES));
    Some(text).filter(|text| !text.is_empty())
}

/// The column with the first of these headers that there is.
fn column_headed(cells: &[String], headers: &[impl AsRef<str>]) -> Option<usize> {
    headers.iter().find_map(|header| cells.iter().position(|cell| simplified(cell) == header.as_ref()))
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
    rows.iter().take(HEADER_WITHIN).enumerate().find_map(|(row, (_, cells))| Some((row, column_headed(cells, wanted)?)))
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

    fn learners(file: &[u8], column: Option<&str>) -> Vec<String> {
        read_roster(file, column).unwrap().into_iter().map(|entry| entry.learner).collect()
    }

    #[test]
    fn a_name_and_a_section_are_read_from_the_columns_that_platforms_export() {
        for file in [
            "Student,ID,Email,Section\n Ada  Lee ,1,a@x,B\n",
            "First name;Surname;Email address;Groups\nAda;Lee;a@x;B\n",
            "email,name,surname,cohort\na@x,Ada,Lee,B\n",
        ] {
            let RosterEntry { learner, details } = read_roster(file.as_bytes(), None).unwrap().remove(0);
            assert_eq!(
                [Some(learner), details.name, details.section],
                ["a@x", "Ada Lee", "B"].map(|it| Some(it.into())),
                "{file}"
            );
        }
        let bare = RosterEntry { learner: "a@x".into(), details: Details::default() };
        assert_eq!(read_roster(b"email,name,section\na@x, \n", None).unwrap(), [bare]);
    }

    #[test]
    fn the_gradebooks_of_canvas_and_moodle_are_read_as_they_come() {
        let canvas = "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (7)\n,,,,,Manual Posting\n    Points Possible,,,,,10.00\n\
                      \"Lee, Ada\",41,s100,ada,A,\n\"Student, Test\",99,,5f3e,A,\n";
        let [ada] = read_roster(canvas.as_bytes(), Some("SIS Login ID")).unwrap().try_into().unwrap();
        assert_eq!(
            [Some(ada.learner), ada.details.number, ada.details.canvas_id],
            ["ada", "s100", "41"].map(|it| Some(it.into()))
        );
        assert_eq!(learners(canvas.as_bytes(), None), ["41"]);
        let moodle = "\"First name\",\"Last name\",\"ID number\",Institution,Department,\"Email address\",\"Course total (Real)\"\n\
                      Ada,Lee,s100,,,a@x,-\nBo,Ng,,,,b@x,-\n";
        let both = read_roster(moodle.as_bytes(), None).unwrap();
        assert_eq!((&*both[1].learner, both[0].details.number.as_deref()), ("b@x", Some("s100")));
    }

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
            assert_eq!(learners(file, None), ["a@x", "é@x"], "{}", String::from_utf8_lossy(file));
        }
        assert_eq!(learners(b"Nr,email\n=\"007\",a\n'=x,b", Some("nr")), ["007", "=x"]);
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
