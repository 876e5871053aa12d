//! The gradebook: a row for each learner, written a few hundred at a time.

use csv::{QuoteStyle, Terminator, WriterBuilder};
use futures::{Stream, StreamExt};
use gradefleet_course::{Course, PartRef};
use gradefleet_ledger::Ledger;
use gradefleet_ledger::attempts::{self, Attempt};
use gradefleet_ledger::extensions::{self, ExtensionRow};
use gradefleet_marking::{Counts, Mark, Rules, Unsettled};
use jiff::Timestamp;
use serde::Deserialize;

use super::catalog::Catalog;
use super::extensions::extension_for;
use super::{Caller, Role, ServiceResult};
use crate::as_text;

const LEARNERS_AT_ONCE: usize = 500;

#[derive(Debug, Clone, Copy, Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Counting {
    /// Which of a learner's scores counts.
    #[param(inline)]
    pub score: Pick,
    /// Whether late work counts.
    pub late: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Pick {
    #[default]
    Best,
    Latest,
}

impl Counting {
    /// `attempts` may hold those of other parts.
    pub(super) fn mark(self, part: PartRef, attempts: &[Attempt], extension: Option<i64>) -> Mark {
        let rules = Rules {
            deadline: part.assignment.deadline.map(Timestamp::as_millisecond),
            counts: if self.score == Pick::Latest { Counts::Latest } else { Counts::Best },
            counts_late_work: self.late,
        };
        let own = attempts
            .iter()
            .filter(|attempt| attempt.part.split_once('/') == Some((&part.assignment.id, &part.part.id)));
        let own = own.map(|attempt| gradefleet_marking::Attempt {
            id: &attempt.id,
            submitted_at: attempt.submitted_at,
            score: attempt.score.ok_or(if attempt.verdict.is_some() { Unsettled::Failed } else { Unsettled::Pending }),
        });
        gradefleet_marking::mark(rules, own, extension)
    }

    fn row(self, course: &Course, learner: &str, attempts: &[Attempt], extensions: &[ExtensionRow]) -> Vec<String> {
        let show = |number: Option<f64>| number.map(|it| ((it * 1e6).round() / 1e6).to_string()).unwrap_or_default();
        let (mut cells, mut total, mut notes) = (vec![as_text(learner).into_owned()], Some(0.0), Vec::new());
        for part in course.parts() {
            let Mark { score, unsettled, .. } =
                self.mark(part, attempts, extension_for(part.assignment, learner, extensions));
            // Work that was not done adds nothing. Work that has no score yet must not pass for that.
            let earned = if unsettled.is_some() { score } else { score.or(Some(0.0)) };
            total = total.zip(earned).map(|(total, earned)| total + part.part.weight * earned);
            cells.push(show(score));
            notes.extend(unsettled.map(|state| format!("{}: {}", state.as_str(), part.name())));
        }
        cells.extend([show(total), notes.join(" | ")]);
        cells
    }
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
        caller.require(course, &[Role::Instructor, Role::Backend])?;
        let revision = self.catalog.current_revision(caller, course).await?;
        let parts = revision.course.parts().map(|part| as_text(&part.name()).into_owned());
        let header = ["learner".to_owned()].into_iter().chain(parts).chain(["total", "unsettled"].map(str::to_owned));
        // Without the byte-order mark, Excel garbles every name that is not ASCII.
        let header = ["\u{feff}".into(), to_csv([header.collect()], QuoteStyle::Necessary)].concat();
        let gradebook = self.clone();
        let rows = futures::stream::try_unfold(String::new(), move |after| {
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
        after: &str,
    ) -> ServiceResult<Option<(Vec<u8>, String)>> {
        let connection = &mut *self.ledger.read().await?;
        let learners = attempts::by_learner(connection, &course.id, after, LEARNERS_AT_ONCE).await?;
        let Some((last, _)) = learners.last() else { return Ok(None) };
        let extensions = extensions::list(connection, &course.id, Some([after, last])).await?;
        let rows = learners
            .iter()
            .map(|(learner, packed)| counting.row(course, learner, &packed.unpack().collect::<Vec<_>>(), &extensions));
        // Quotes keep a name whole in a spreadsheet that also splits at semicolons.
        Ok(Some((to_csv(rows, QuoteStyle::NonNumeric), last.clone())))
    }
}
