//! Works out what a platform is owed for one learner and one assignment: the gradebook's cell.

use gradefleet_api::GradebookOptions;
use gradefleet_ledger::Ledger;
use gradefleet_ledger::ids::time_of;
use gradefleet_ledger::lti::scores::ScoreRow;
use gradefleet_ledger::marks::Unsettled;
use gradefleet_marking::Visibility;

use crate::service::courses::catalog::Catalog;
use crate::service::marks::gradebook_layout::{points, possible_points};
use crate::service::marks::sheet::{Cell, MarkSheet};
use crate::service::{Audience, Caller, ServiceResult};

pub(crate) enum Owed {
    Score {
        points: f64,
        maximum: f64,
        /// When the newest work that counts arrived. There is none if the score rests on overrides alone.
        submitted_at: Option<i64>,
    },
    /// With the time at which that ends by itself, if it does.
    Held {
        until: Option<i64>,
    },
    Nothing,
}

#[derive(Clone)]
pub(crate) struct Scores {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) catalog: Catalog,
}

impl Scores {
    pub async fn owed(&self, row: &ScoreRow) -> ServiceResult<Owed> {
        let view = self.catalog.view(&Caller::Admin, &row.course).await?;
        let parts = Vec::from_iter(view.edition.parts_of(&row.assignment));
        let connection = &mut *self.ledger.read().await?;
        let learners = std::slice::from_ref(&row.learner);
        let sheet =
            MarkSheet::read(connection, &view, Audience::Learner, learners, &parts, GradebookOptions::default())
                .await?;
        for part in &parts {
            if let Cell::Withheld = sheet.cell(&row.learner, *part)
                && let Visibility::Withheld { until } = sheet.visibility(&row.learner, *part)
            {
                return Ok(Owed::Held { until });
            }
        }
        let marks = Vec::from_iter(parts.iter().filter_map(|part| sheet.get(&row.learner, *part)));
        let maximum = possible_points(&parts);
        let has_no_mark = marks.iter().all(|mark| mark.score.is_none() && mark.unsettled.is_none());
        // No platform can be relied on to clear a grade, so a mark that is taken back leaves a zero. Deleted work does not.
        let is_taken_back = row.sent_by_hand || row.sent_at.is_some() && !marks.is_empty();
        if maximum <= 0.0 || has_no_mark && !is_taken_back {
            return Ok(Owed::Nothing);
        }
        let is_pending = marks.iter().any(|mark| mark.unsettled == Some(Unsettled::Pending));
        let Some(points) = points(&row.learner, &parts, &sheet).filter(|_| !is_pending) else {
            return Ok(Owed::Held { until: None });
        };
        let may_lack_work = view.is_archived() && view.edition.state.outline.has_expired_work;
        if may_lack_work && row.sent_points.is_some_and(|sent| points < sent) {
            return Ok(Owed::Nothing);
        }
        let submitted_at = marks.iter().filter_map(|mark| mark.submission.as_deref()).map(time_of).max();
        Ok(Owed::Score { points: gradefleet_marking::rounded_within(points, maximum, 6), maximum, submitted_at })
    }
}
