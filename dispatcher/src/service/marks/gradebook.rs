//! The gradebook: a row for each learner, written a few hundred at a time.

use csv::{QuoteStyle, Terminator, WriterBuilder};
use futures::{Stream, StreamExt};
use gradefleet_api::{GradebookOptions, Person};
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::LearnerId;
use gradefleet_ledger::marks::MarkRow;
use gradefleet_ledger::people::{self, After, PersonRow};

use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::marks::gradebook_layout::{Table, points};
use crate::service::marks::sheet::MarkSheet;
use crate::service::people::directory::{Search, person_of};
use crate::service::{Audience, Caller, Permission, ServiceResult};

const LEARNERS_AT_ONCE: usize = 500;

/// One learner's line of the grid.
pub(crate) struct GridRow {
    pub person: Person,
    /// For each part of the course, in order.
    pub marks: Vec<Option<MarkRow>>,
    pub points: Option<f64>,
}

fn to_csv(rows: impl IntoIterator<Item = Vec<String>>, quoting: QuoteStyle) -> Vec<u8> {
    let mut writer = WriterBuilder::new().terminator(Terminator::CRLF).quote_style(quoting).from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| writer.write_record(row)).expect("each row has a cell for each column");
    writer.into_inner().expect("writing to memory cannot fail")
}

#[derive(Clone)]
pub(crate) struct Gradebook {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Gradebook {
    /// The pieces of a CSV file.
    pub(crate) async fn gradebook(
        &self,
        caller: &Caller,
        course: &str,
        options: GradebookOptions,
    ) -> ServiceResult<impl Stream<Item = ServiceResult<Vec<u8>>> + use<>> {
        caller.require(course, Permission::ReadGradebook)?;
        let audience = caller.audience(course, options.withheld);
        let view = self.catalog.view(caller, course).await?;
        let header = to_csv(Table::new(&view, options).header(), QuoteStyle::Necessary);
        // Without the byte-order mark, Excel garbles every name that is not ASCII.
        let header = ["\u{feff}".into(), header].concat();
        let gradebook = self.clone();
        let rows = futures::stream::try_unfold(LearnerId::default(), move |after| {
            let gradebook = gradebook.clone();
            let view = view.clone();
            async move { gradebook.gradebook_rows(&view, audience, options, after).await }
        });
        Ok(futures::stream::iter([Ok(header)]).chain(rows))
    }

    /// With the last learner in them.
    async fn gradebook_rows(
        &self,
        view: &CourseView,
        audience: Audience,
        options: GradebookOptions,
        after: LearnerId,
    ) -> ServiceResult<Option<(Vec<u8>, LearnerId)>> {
        let (learners, sheet) = self.read(view, audience, options, Search::default(), after, LEARNERS_AT_ONCE).await?;
        let Some((last, _)) = learners.last() else { return Ok(None) };
        let table = Table::new(view, options);
        let rows = learners.iter().map(|(learner, person)| table.row(learner, person, &sheet));
        // Quotes keep a name whole in a spreadsheet that also splits at semicolons.
        Ok(Some((to_csv(rows, QuoteStyle::NonNumeric), last.clone())))
    }

    /// The first `limit` learners after `after` whom the search finds.
    pub(crate) async fn grid(
        &self,
        caller: &Caller,
        view: &CourseView,
        search: Search,
        after: &str,
        limit: usize,
    ) -> ServiceResult<Vec<GridRow>> {
        caller.require(&view.edition.course, Permission::ReadStaffRecords)?;
        let (learners, sheet) =
            self.read(view, Audience::Staff, GradebookOptions::default(), search, after.into(), limit).await?;
        let parts = Vec::from_iter(view.parts());
        let row = |(learner, person): (LearnerId, PersonRow)| GridRow {
            marks: parts.iter().map(|part| sheet.get(&learner, *part).cloned()).collect(),
            points: points(&learner, &parts, &sheet),
            person: person_of(person),
        };
        Ok(learners.into_iter().map(row).collect())
    }

    async fn read(
        &self,
        view: &CourseView,
        audience: Audience,
        options: GradebookOptions,
        search: Search,
        after: LearnerId,
        limit: usize,
    ) -> ServiceResult<(Vec<(LearnerId, PersonRow)>, MarkSheet)> {
        let connection = &mut *self.ledger.read().await?;
        let found =
            people::list(connection, &view.edition.course, &search.resolve(view)?, &After::Learner(after), limit)
                .await?;
        let learners = Vec::from_iter(found.iter().filter_map(|person| person.member.learner.clone()));
        let sheet =
            MarkSheet::read(connection, view, audience, &learners, &Vec::from_iter(view.parts()), options).await?;
        Ok((learners.into_iter().zip(found).collect(), sheet))
    }
}
