//! All work of a course as one zip, with a folder for each learner.

use std::collections::VecDeque;

use futures::Stream;
use gradefleet_api::GradebookOptions;
use gradefleet_course::{Files, Part, PartKind, Toolchain, WorkLabel, ZipStream, is_zip, unpack_program};
use gradefleet_ledger::ids::{LearnerId, LearnerKey, PartId, SubmissionId};
use gradefleet_ledger::{Ledger, attempts, contents, people, revisions};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Deserialize;

use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::marks::sheet::MarkSheet;
use crate::service::{Audience, Caller, Permission, ServiceResult};

/// What some file system would refuse or act on, and the sign that escapes those.
const UNSAFE_IN_PATHS: &AsciiSet =
    &CONTROLS.add(b'/').add(b'\\').add(b':').add(b'*').add(b'?').add(b'"').add(b'<').add(b'>').add(b'|').add(b'%');

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Which {
    /// The submission that gives the mark, or the latest while there is none.
    #[default]
    Counting,
    All,
}

/// The ending for a file that was handed in, whose own name is not kept.
pub(crate) fn file_ending(kind: Option<PartKind>, content: &[u8]) -> &'static str {
    if is_zip(content) {
        "zip"
    } else if content.starts_with(b"%PDF") {
        "pdf"
    } else {
        kind.map_or("txt", PartKind::file_ending)
    }
}

/// Different ids give different names, and none leads out of the zip.
fn folder_of(learner: &str) -> String {
    let escape = |letter: char| {
        if letter.is_ascii() || letter.is_control() {
            utf8_percent_encode(letter.encode_utf8(&mut [0; 4]), UNSAFE_IN_PATHS).to_string()
        } else {
            letter.to_string()
        }
    };
    let name: String = learner.chars().map(escape).collect();
    if name.starts_with('.') || name.ends_with(['.', ' ']) {
        name.replace('.', "%2E").replace(' ', "%20")
    } else {
        name
    }
}

struct Entry {
    submission: SubmissionId,
    /// Without its ending.
    path: String,
    part: PartId,
}

struct Download {
    ledger: Ledger,
    view: CourseView,
    part: Option<PartId>,
    which: Which,
    toolchain: Toolchain,
    /// The last learner whose entries have been listed.
    reached: LearnerId,
    entries: VecDeque<Entry>,
    zip: ZipStream,
}

impl Download {
    /// Gives whether there was another learner.
    async fn list_next_learner(&mut self) -> ServiceResult<bool> {
        let course = self.view.edition.course.clone();
        let connection = &mut *self.ledger.read().await?;
        let learners = people::learner_ids(connection, &course, &self.reached, 1).await?;
        let Some(learner) = learners.first() else { return Ok(false) };
        let parts =
            Vec::from_iter(self.view.parts().filter(|part| self.part.as_ref().is_none_or(|id| id == part.id())));
        let sheet =
            MarkSheet::read(connection, &self.view, Audience::Staff, &learners, &parts, GradebookOptions::default())
                .await?;
        let all = attempts::of_learner(connection, &LearnerKey { course, learner: learner.clone() }).await?;
        for part in parts {
            let name = part.name();
            let own = Vec::from_iter(all.iter().filter(|attempt| attempt.part == *part.id()));
            let counting = sheet.get(learner, part).and_then(|mark| mark.submission.as_ref());
            let counting = counting.or(own.last().map(|attempt| &attempt.id));
            for (attempt, number) in own.iter().zip(1..) {
                if self.which == Which::All || Some(&attempt.id) == counting {
                    let path = format!("{}/{name}/{number}", folder_of(learner));
                    self.entries.push_back(Entry { submission: attempt.id.clone(), path, part: part.id().clone() });
                }
            }
        }
        self.reached = learner.clone();
        Ok(true)
    }

    /// Gives the next piece, and itself unless that was the last.
    async fn next_piece(mut self) -> ServiceResult<(Vec<u8>, Option<Self>)> {
        loop {
            let Some(Entry { submission, path, part }) = self.entries.pop_front() else {
                if self.list_next_learner().await? {
                    continue;
                }
                return Ok((self.zip.finish(), None));
            };
            let found = contents::handed_in(&mut *self.ledger.read().await?, &[submission], i64::MAX).await?.pop();
            let Some((label, Some(content))) = found.map(|handed_in| (handed_in.label(), handed_in.bytes)) else {
                continue;
            };
            let part = self.view.part(&part).expect("only the view's parts are listed").part;
            let piece = tokio::task::block_in_place(|| match program_files(part, &label, &content, &self.toolchain) {
                Some(files) => {
                    files.iter().flat_map(|(name, file)| self.zip.add(&format!("{path}/{name}"), file)).collect()
                }
                None => self.zip.add(&format!("{path}.{}", file_ending(Some(part.kind), &content)), &content),
            });
            return Ok((piece, Some(self)));
        }
    }
}

/// Tools that look for copies want a program's files unpacked, each with its language's ending.
fn program_files(part: &Part, label: &WorkLabel, content: &[u8], toolchain: &Toolchain) -> Option<Files> {
    if !part.kind.uses_language() {
        return None;
    }
    if is_zip(content) {
        return unpack_program(content).ok();
    }
    Some([(toolchain.name_of_file(label, &part.run)?.to_owned(), content.into())].into())
}

pub(crate) struct Downloads {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Downloads {
    /// The pieces of a zip.
    pub(crate) async fn download(
        &self,
        caller: &Caller,
        course: &str,
        part: Option<&str>,
        which: Which,
    ) -> ServiceResult<impl Stream<Item = ServiceResult<Vec<u8>>> + use<>> {
        caller.require(course, Permission::ReadStaffRecords)?;
        let view = self.catalog.view(caller, course).await?;
        let part = part.filter(|name| !name.is_empty()).map(|name| view.requested_part(name)).transpose()?;
        let part = part.map(|part| part.id().clone());
        let edition = &view.edition;
        let toolchain =
            revisions::toolchain(&mut *self.ledger.read().await?, &edition.course, &edition.state.revision).await?;
        let download = Download {
            ledger: self.ledger.clone(),
            view,
            part,
            which,
            toolchain,
            reached: LearnerId::default(),
            entries: VecDeque::new(),
            zip: ZipStream::default(),
        };
        Ok(futures::stream::try_unfold(Some(download), async |download| match download {
            Some(download) => download.next_piece().await.map(Some),
            None => Ok(None),
        }))
    }
}
