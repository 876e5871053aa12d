//! The gradebook's columns, in our own layout and in those that Canvas and Moodle import.

use gradefleet_api::{Columns, GradebookOptions, Layout};
use gradefleet_ledger::ids::LearnerId;
use gradefleet_ledger::people::PersonRow;
use gradefleet_marking::without_noise;

use crate::records::edition::KnownPart;
use crate::service::courses::catalog::CourseView;
use crate::service::marks::sheet::{Cell, MarkSheet};
use crate::spreadsheet::as_text;

type Row = Vec<String>;

struct Column<'a> {
    heading: String,
    parts: Vec<KnownPart<'a>>,
}

pub(in crate::service) struct Table<'a> {
    options: GradebookOptions,
    columns: Vec<Column<'a>>,
}

fn show(number: Option<f64>) -> String {
    number.map(|number| ((number * 1e6).round() / 1e6).to_string()).unwrap_or_default()
}

fn texts<const COUNT: usize>(cells: [Option<&str>; COUNT]) -> Row {
    cells.iter().map(|cell| as_text(cell.unwrap_or_default())).collect()
}

pub(in crate::service) fn possible_points(parts: &[KnownPart]) -> f64 {
    without_noise(parts.iter().map(|part| part.part.weight).sum())
}

/// Work that was not done adds nothing. Work that has no score yet must not pass for that, so there is then no sum.
pub(in crate::service) fn points(learner: &LearnerId, parts: &[KnownPart], sheet: &MarkSheet) -> Option<f64> {
    let sum = parts.iter().try_fold(0.0, |sum, part| match sheet.cell(learner, *part) {
        Cell::Empty => Some(sum),
        Cell::Withheld => None,
        Cell::Mark(mark) if mark.unsettled.is_some() => Some(sum + part.part.weight * mark.score?),
        Cell::Mark(mark) => Some(sum + part.part.weight * mark.score.unwrap_or(0.0)),
    });
    sum.map(without_noise)
}

impl<'a> Table<'a> {
    pub fn new(view: &'a CourseView, mut options: GradebookOptions) -> Self {
        if options.layout != Layout::Plain {
            options = GradebookOptions { by: Columns::Assignment, points: true, ..options };
        }
        let columns = match options.by {
            Columns::Part => {
                view.parts().map(|part| Column { heading: part.name().to_owned(), parts: vec![part] }).collect()
            }
            Columns::Assignment => Vec::from_iter(view.revision.course.assignments.iter().map(|assignment| Column {
                heading: if options.layout == Layout::Plain { &assignment.id } else { &assignment.name }.clone(),
                parts: assignment.parts().map(|part| view.known(part)).collect(),
            })),
        };
        Self { options, columns }
    }

    pub fn header(&self) -> Vec<Row> {
        let headings = self.columns.iter().map(|column| as_text(&column.heading));
        let row = |before: &[&str], cells: Row, after: &[&str]| {
            let owned = |cells: &[&str]| Row::from_iter(cells.iter().map(|cell| (*cell).to_owned()));
            [owned(before), cells, owned(after)].concat()
        };
        match self.options.layout {
            Layout::Plain => vec![row(&["learner"], headings.collect(), &["total", "unsettled"])],
            Layout::Moodle => vec![row(&["Learner", "ID number", "Full name"], headings.collect(), &[])],
            Layout::Canvas => {
                let possible = self.columns.iter().map(|column| show(Some(possible_points(&column.parts))));
                vec![
                    row(&["Student", "ID", "SIS User ID", "SIS Login ID", "Section"], headings.collect(), &[]),
                    row(&["Points Possible", "", "", "", ""], possible.collect(), &[]),
                ]
            }
        }
    }

    pub fn row(&self, learner: &LearnerId, PersonRow { details, .. }: &PersonRow, sheet: &MarkSheet) -> Row {
        let name = details.name.as_deref();
        let number = details.number.as_deref();
        let mut cells = match self.options.layout {
            Layout::Plain => texts([Some(learner)]),
            Layout::Moodle => texts([Some(learner), number, name]),
            Layout::Canvas => {
                let canvas_id = details.canvas_id.as_deref();
                let login = Some(&**learner).filter(|id| ![canvas_id, number].contains(&Some(id)));
                texts([name.or(Some(learner)), canvas_id, number, login, details.section.as_deref()])
            }
        };
        cells.extend(self.columns.iter().map(|column| show(self.cell(learner, &column.parts, sheet))));
        if self.options.layout == Layout::Plain {
            let parts = Vec::from_iter(self.columns.iter().flat_map(|column| column.parts.iter().copied()));
            let note = |part: &KnownPart| match sheet.cell(learner, *part) {
                Cell::Empty => None,
                Cell::Withheld => Some(format!("withheld: {}", part.name())),
                Cell::Mark(mark) => Some(format!("{}: {}", mark.unsettled?.as_ref(), part.name())),
            };
            cells.push(show(points(learner, &parts, sheet)));
            cells.push(Vec::from_iter(parts.iter().filter_map(note)).join(" | "));
        }
        cells
    }

    /// Nothing if none of its parts has a mark.
    fn cell(&self, learner: &LearnerId, parts: &[KnownPart], sheet: &MarkSheet) -> Option<f64> {
        let first_score = parts.iter().find_map(|part| sheet.get(learner, *part)?.score)?;
        match (self.options.points, parts) {
            (true, _) => points(learner, parts, sheet),
            (false, [_]) => Some(first_score),
            (false, _) => {
                Some(points(learner, parts, sheet)? / possible_points(parts)).filter(|share| share.is_finite())
            }
        }
    }
}
