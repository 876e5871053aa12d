//! The gradebook: a row for each learner, written a few hundred at a time.

use csv::{QuoteStyle, Terminator, WriterBuilder};
use futures::{Stream, StreamExt};
use gradefleet_api::Counting;
use gradefleet_course::{Course, PartRef};
use gradefleet_ledger::ids::{CourseId, LearnerId};
use gradefleet_ledger::{Ledger, people};

use super::catalog::Catalog;
use super::marks::MarkSheet;
use super::{Caller, Permission, ServiceResult};
use crate::spreadsheet::as_text;

const LEARNERS_AT_ONCE: usize = 500;

fn row(learner: &LearnerId, parts: &[PartRef], sheet: &MarkSheet) -> Vec<String> {
    let show =
        |number: Option<f64>| number.map(|number| ((number * 1e6).round() / 1e6).to_string()).unwrap_or_default();
    let mut cells = vec![as_text(learner).into_owned()];
    let mut total = Some(0.0);
    let mut notes = Vec::new();
    for part in parts {
        let name = part.name();
        let mark = sheet.get(learner, &name);
        let score = mark.and_then(|mark| mark.score);
        let unsettled = mark.and_then(|mark| mark.unsettled);
        // Work that was not done adds nothing. Work that has no score yet must not pass for that.
        let earned = if unsettled.is_some() { score } else { score.or(Some(0.0)) };
        total = total.zip(earned).map(|(total, earned)| total + part.part.weight * earned);
        cells.push(show(score));
        notes.extend(unsettled.map(|state| format!("{}: {name}", state.as_ref())));
    }
    cells.extend([show(total), notes.join(" | ")]);
    cells
}

fn to_csv(rows: impl IntoIterator<Item = Vec<String>>, quoting: QuoteStyle) -> Vec<u8> {
    let mut writer = WriterBuilder::new().terminator(Terminator::CRLF).quote_style(quoting).from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| writer.write_record(row)).expect("each row has a cell for each column");
    writer.into_inner().expect("writing to memory cannot fail")
}

#[derive(Clone)]
pub(crate) struct Gradebook {
    pub(super) ledger: Ledger,
    pub(super) catalog: Catalog,
}

impl Gradebook {
    /// The pieces of a CSV file.
    pub(crate) async fn gradebook(
        &self,
        caller: &Caller,
        course: &str,
        counting: Counting,
    ) -> ServiceResult<impl Stream<Item = ServiceResult<Vec<u8>>> + use<>> {
        caller.require(course, Permission::ReadGradebook)?;
        let revision = self.catalog.current_revision(caller, course).await?;
        let parts = revision.course.parts().map(|part| as_text(&part.name()).into_owned());
        let header = ["learner".to_owned()].into_iter().chain(parts).chain(["total", "unsettled"].map(str::to_owned));
        // Without the byte-order mark, Excel garbles every name that is not ASCII.
        let header = ["\u{feff}".into(), to_csv([header.collect()], QuoteStyle::Necessary)].concat();
        let gradebook = self.clone();
        let rows = futures::stream::try_unfold(LearnerId::default(), move |after| {
            let gradebook = gradebook.clone();
            let revision = revision.clone();
            async move { gradebook.gradebook_rows(&revision.course, counting, &after).await }
        });
        Ok(futures::stream::iter([Ok(header)]).chain(rows))
    }

    /// With the last learner in them.
    async fn gradebook_rows(
        &self,
        course: &Course,
        counting: Counting,
        after: &LearnerId,
    ) -> ServiceResult<Option<(Vec<u8>, LearnerId)>> {
        let connection = &mut *self.ledger.read().await?;
        let course_id = CourseId::from(&course.id);
        let learners = people::learner_ids(connection, &course_id, after, LEARNERS_AT_ONCE).await?;
        let Some(last) = learners.last() else { return Ok(None) };
        let parts = Vec::from_iter(course.parts());
        let sheet = MarkSheet::read(connection, &course_id, &learners, &parts, counting).await?;
        let rows = learners.iter().map(|learner| row(learner, &parts, &sheet));
        // Quotes keep a name whole in a spreadsheet that also splits at semicolons.
        Ok(Some((to_csv(rows, QuoteStyle::NonNumeric), last.clone())))
    }
}
