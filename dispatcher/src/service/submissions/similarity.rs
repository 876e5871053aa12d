//! Compares the models that count on one part. It only reads, and only staff may ask.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_api::{GradebookOptions, SimilarPair};
use gradefleet_course::{ContentHash, Model, Revision};
use gradefleet_ledger::ids::{LearnerId, SubmissionId};
use gradefleet_ledger::outside_models::{self, OutsideModel};
use gradefleet_ledger::{Ledger, contents, people, submissions};
use gradefleet_similarity::{Fingerprint, Starter, compared_part, rank, shared_lines};
use gradefleet_syntax::decode;
use gradefleet_transport::BlobStore;
use moka::future::Cache;
use tokio::sync::Semaphore;
use tokio::task::block_in_place;

use crate::records::edition::KnownPart;
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::courses::files::store_failed;
use crate::service::marks::sheet::MarkSheet;
use crate::service::{Audience, Caller, Permission, ServiceError, ServiceResult};

const LEARNERS_AT_ONCE: usize = 500;
const CONTENTS_AT_ONCE: usize = 50;
/// A larger submission is not even fetched.
const MAX_CONTENT_BYTES: i64 = 1 << 20;
const REMEMBERED_PAIRS: u64 = 300_000;
const REMEMBERED_FOR: Duration = Duration::from_secs(1800);

#[derive(Default)]
pub(crate) struct Report {
    /// How many learners' models were compared.
    pub models: usize,
    pub pairs: Vec<SimilarPair>,
    pub too_short: Vec<String>,
    pub notes: Vec<String>,
}

/// One of two models that are shown side by side.
pub(crate) struct Side {
    pub text: String,
    pub shared_lines: BTreeSet<usize>,
}

struct Entry {
    /// A learner's id, or an outside model's name.
    name: String,
    /// With the time at which it was handed in.
    submission: Option<(i64, SubmissionId)>,
    fingerprint: Fingerprint,
}

pub(crate) struct Similarity {
    ledger: Ledger,
    catalog: Catalog,
    blobs: Arc<dyn BlobStore>,
    /// By the hash of all that went into each, so none is ever out of date.
    reports: Cache<ContentHash, Arc<Report>>,
    /// One comparison at a time, on one thread, bounds the memory and leaves the rest of the CPU to grading.
    turn: Semaphore,
}

fn model_part<'a>(view: &'a CourseView, name: &str) -> ServiceResult<KnownPart<'a>> {
    let part = view.requested_part(name)?;
    if !part.part.kind.is_compared() {
        return Err(ServiceError::invalid(format!("`part`: only models are compared, and `{name}` takes none")));
    }
    Ok(part)
}

fn text_of(content: Option<Vec<u8>>) -> Result<String, String> {
    Model::whole_text(&content.ok_or(format!("it is larger than {} MiB, and is skipped", MAX_CONTENT_BYTES >> 20))?)
}

impl Similarity {
    pub(in crate::service) fn new(ledger: Ledger, catalog: Catalog, blobs: Arc<dyn BlobStore>) -> Self {
        let size = |_: &_, report: &Arc<Report>| (1 + report.pairs.len() + report.models) as u32;
        let reports =
            Cache::builder().max_capacity(REMEMBERED_PAIRS).weigher(size).time_to_live(REMEMBERED_FOR).build();
        Self { ledger, catalog, blobs, reports, turn: Semaphore::new(1) }
    }

    pub(crate) async fn report(&self, caller: &Caller, course: &str, part: &str) -> ServiceResult<Arc<Report>> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let view = self.catalog.view(caller, &course).await?;
        let part = model_part(&view, part)?;
        let counting = self.counting_submissions(&view, part).await?;
        let outside = outside_models::list(&mut *self.ledger.read().await?, &course, &part.entry.assignment).await?;
        let key =
            ContentHash::of_json(&(view.revision.id, &counting, Vec::from_iter(outside.iter().map(|model| &model.id))));
        let make = async {
            let _turn = self.turn.acquire().await;
            let starter = self.starter(&view.revision, part).await?;
            let mut entries = self.read_outside(outside, &starter).await?;
            entries.extend(self.read_submissions(counting, &starter).await?);
            ServiceResult::Ok(Arc::new(block_in_place(|| compare(entries))))
        };
        self.reports.try_get_with(key, make).await.map_err(Arc::unwrap_or_clone)
    }

    async fn counting_submissions(
        &self,
        view: &CourseView,
        part: KnownPart<'_>,
    ) -> ServiceResult<Vec<(SubmissionId, LearnerId)>> {
        let mut found = Vec::new();
        let mut reached = LearnerId::default();
        loop {
            let connection = &mut *self.ledger.read().await?;
            let learners = people::learner_ids(connection, &view.edition.course, &reached, LEARNERS_AT_ONCE).await?;
            let Some(last) = learners.last() else { return Ok(found) };
            reached = last.clone();
            let sheet =
                MarkSheet::read(connection, view, Audience::Staff, &learners, &[part], GradebookOptions::default())
                    .await?;
            found.extend(
                learners
                    .into_iter()
                    .filter_map(|learner| Some((sheet.get(&learner, part)?.submission.clone()?, learner))),
            );
        }
    }

    async fn starter(&self, revision: &Revision, part: KnownPart<'_>) -> ServiceResult<Starter> {
        let mut text = String::new();
        for hash in revision.with_includes(Vec::from_iter(part.assignment.model.as_deref())).into_values() {
            text.push_str(&decode(&self.blobs.get(hash).await.map_err(store_failed)?));
            text.push_str("\n;\n");
        }
        Ok(Starter::new(&text))
    }

    async fn read_outside(&self, models: Vec<OutsideModel>, starter: &Starter) -> ServiceResult<Vec<Entry>> {
        let mut entries = Vec::new();
        for OutsideModel { id, name } in models {
            let text = outside_models::text(&mut *self.ledger.read().await?, &id).await?.unwrap_or_default();
            entries.push(Entry {
                name,
                submission: None,
                fingerprint: block_in_place(|| Fingerprint::new(&text, starter)),
            });
        }
        Ok(entries)
    }

    async fn read_submissions(
        &self,
        counting: Vec<(SubmissionId, LearnerId)>,
        starter: &Starter,
    ) -> ServiceResult<Vec<Entry>> {
        let mut entries = Vec::new();
        for chunk in counting.chunks(CONTENTS_AT_ONCE) {
            let learners: HashMap<_, _> = chunk.iter().cloned().collect();
            let found = contents::handed_in(
                &mut *self.ledger.read().await?,
                &Vec::from_iter(learners.keys().cloned()),
                MAX_CONTENT_BYTES,
            )
            .await?;
            let entry = |work: contents::HandedIn| Entry {
                name: learners[&work.submission].to_string(),
                fingerprint: text_of(work.bytes)
                    .map_or_else(Fingerprint::skipped, |text| Fingerprint::new(&text, starter)),
                submission: Some((work.submitted_at, work.submission)),
            };
            block_in_place(|| entries.extend(found.into_iter().map(entry)));
        }
        Ok(entries)
    }

    /// The first is a submission, or an outside model if `is_outside`. The second is a submission.
    pub(crate) async fn side_by_side(
        &self,
        caller: &Caller,
        course: &str,
        part: &str,
        [first, second]: [&str; 2],
        is_outside: bool,
    ) -> ServiceResult<[Side; 2]> {
        let course = caller.require(course, Permission::ReadStaffRecords)?;
        let view = self.catalog.view(caller, &course).await?;
        let part = model_part(&view, part)?;
        let starter = self.starter(&view.revision, part).await?;
        let connection = &mut *self.ledger.read().await?;
        let gone = || ServiceError::not_found("there is no such model");
        let mut texts = [String::new(), String::new()];
        for (text, id) in texts.iter_mut().zip([first, second]).skip(is_outside.into()) {
            let summary = submissions::summaries(connection, &[id.into()]).await?.pop();
            summary.filter(|summary| summary.key.course == course).ok_or_else(gone)?;
            let work =
                contents::handed_in(connection, &[id.into()], MAX_CONTENT_BYTES).await?.pop().ok_or_else(gone)?;
            *text = text_of(work.bytes).map_err(ServiceError::invalid)?;
        }
        if is_outside {
            let model = outside_models::list(connection, &course, &part.entry.assignment)
                .await?
                .into_iter()
                .find(|model| model.name == first);
            texts[0] = outside_models::text(connection, &model.ok_or_else(gone)?.id).await?.ok_or_else(gone)?;
        }
        texts.iter_mut().for_each(|text| {
            text.truncate(compared_part(text).len().min(text.floor_char_boundary(MAX_CONTENT_BYTES as usize)))
        });
        let mut lines = block_in_place(|| shared_lines([&texts[0], &texts[1]], &starter)).into_iter();
        Ok(texts.map(|text| Side { text, shared_lines: lines.next().unwrap_or_default() }))
    }
}

fn compare(mut entries: Vec<Entry>) -> Report {
    // Outside models come first, and then the others as they were handed in.
    entries.sort_by(|a, b| a.submission.cmp(&b.submission));
    let outside = entries.partition_point(|entry| entry.submission.is_none());
    let notes = entries
        .iter()
        .filter_map(|entry| Some(format!("{}: {}", entry.name, entry.fingerprint.note.as_ref()?)))
        .collect();
    let ranking = rank(entries.iter_mut().map(|entry| std::mem::take(&mut entry.fingerprint)).collect(), outside);
    let submission = |position: usize| entries[position].submission.as_ref().map(|(_, id)| id.to_string());
    let pair = |found: &gradefleet_similarity::Pair| SimilarPair {
        a: entries[found.a].name.clone(),
        b: entries[found.b].name.clone(),
        score: found.score,
        a_submission: submission(found.a),
        b_submission: submission(found.b).unwrap_or_default(),
    };
    Report {
        models: entries.len() - outside,
        pairs: ranking.pairs.iter().map(pair).collect(),
        too_short: ranking.too_short.iter().map(|position| entries[*position].name.clone()).collect(),
        notes,
    }
}
