//! What a webhook or an AMQP reply is told. It is the learner's view, read when the notice is sent, so that a late retry
//! cannot put an old grade or mark over a newer one.

use gradefleet_api::MarkEvent;
use gradefleet_course::Stage;
use gradefleet_ledger::notices::Notice;
use gradefleet_ledger::{Connection, marks, submissions, to_json};
use gradefleet_marking::Visibility;

use crate::records::extensions::Deadlines;
use crate::service::courses::catalog::{Catalog, CourseView};
use crate::service::marks::listing::source_of;
use crate::service::submissions::view::SubmissionView;
use crate::service::{Audience, Caller, ErrorKind, ServiceResult};

pub(crate) enum NoticeBody {
    /// It ends the notice.
    Final(String),
    /// It says that a result is withheld. The result is still owed.
    Receipt(String),
    /// With the time at which there will be something to tell, if that is known.
    NotYet { until: Option<i64> },
    /// What it was about has been deleted.
    Gone,
}

#[derive(Clone)]
pub(crate) struct NoticeBodies {
    pub(in crate::service) catalog: Catalog,
}

impl NoticeBodies {
    /// `sequence` is only for a mark.
    pub(crate) async fn read(
        &self,
        connection: &mut Connection,
        notice: &Notice,
        sequence: i64,
    ) -> ServiceResult<NoticeBody> {
        let view = match self.catalog.view_on(connection, &Caller::Admin, &notice.course).await {
            Err(error) if error.kind == ErrorKind::NotFound => return Ok(NoticeBody::Gone),
            other => other?,
        };
        let deadlines = Deadlines::read(connection, &view.edition, std::slice::from_ref(&notice.learner)).await?;
        let Some(id) = &notice.submission else {
            return mark_body(connection, &view, &deadlines, notice, sequence).await;
        };
        let Some(row) = submissions::find(connection, &notice.course, id).await? else { return Ok(NoticeBody::Gone) };
        let Some(found) = SubmissionView::new(row, &view, &deadlines)? else { return Ok(NoticeBody::Gone) };
        Ok(match (found.told.stage, found.told.visibility) {
            (Stage::Graded | Stage::Received, _) => NoticeBody::Final(to_json(&found.reply(Audience::Learner))),
            (Stage::Withheld, _) if notice.owes_receipt => {
                NoticeBody::Receipt(to_json(&found.reply(Audience::Learner)))
            }
            (Stage::Withheld | Stage::Queued, Visibility::Withheld { until }) => NoticeBody::NotYet { until },
            (Stage::Withheld | Stage::Queued, Visibility::Shown) => NoticeBody::NotYet { until: None },
        })
    }
}

/// It tells the stored mark, even one that is out of date: each change of that is followed by another notice.
async fn mark_body(
    connection: &mut Connection,
    view: &CourseView,
    deadlines: &Deadlines,
    notice: &Notice,
    sequence: i64,
) -> ServiceResult<NoticeBody> {
    let mut event = MarkEvent {
        kind: "mark",
        course: notice.course.to_string(),
        learner: notice.learner.to_string(),
        part: notice.part.to_string(),
        sequence,
        score: None,
        submission: None,
        source: None,
        withheld: false,
    };
    if let Some(part) = view.parts().find(|part| part.name() == &*notice.part) {
        let stored = marks::of_learners(connection, &notice.course, std::slice::from_ref(&notice.learner)).await?;
        let mark = stored.iter().find(|mark| mark.part == *part.id());
        let latest_at = mark.map_or(i64::MIN, |mark| mark.latest_at);
        let extension = deadlines.of(&notice.learner, part.entry);
        if let Visibility::Withheld { until } = part.embargo().visibility(extension, latest_at, view.now) {
            return Ok(NoticeBody::NotYet { until });
        }
        if let Some(mark) = mark.filter(|mark| mark.score.is_some()) {
            let (source, submission) = source_of(mark);
            event = MarkEvent { score: mark.score, submission, source: Some(source), ..event };
        }
    }
    Ok(NoticeBody::Final(to_json(&event)))
}
