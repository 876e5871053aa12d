//! An assignment's dates.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LateStep {
    pub until: i64,
    /// The share that counts of what work in this step adds.
    pub credit: f64,
}

/// When learners see their results.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Results {
    #[default]
    AtOnce,
    AfterClose,
    ByHand,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Schedule {
    pub opens: Option<i64>,
    pub deadline: Option<i64>,
    /// In order, and all after the deadline.
    pub late: Vec<LateStep>,
    pub closes: Option<i64>,
    pub results: Results,
}

impl Schedule {
    /// The date that an extension takes the place of.
    pub fn due(&self) -> Option<i64> {
        self.deadline.or(self.closes)
    }

    /// Moves all but the opening by the same amount. An extension never brings a date forward, nor makes one.
    pub fn extended(&self, extension: Option<i64>) -> Self {
        let shift = extension.zip(self.due()).map_or(0, |(own, usual)| (own - usual).max(0));
        Self {
            deadline: self.deadline.map(|deadline| deadline + shift),
            late: self.late.iter().map(|step| LateStep { until: step.until + shift, ..*step }).collect(),
            closes: self.closes.map(|closes| closes + shift),
            ..*self
        }
    }

    pub fn has_opened(&self, at: i64) -> bool {
        self.opens.is_none_or(|opens| at >= opens)
    }

    pub fn has_closed(&self, at: i64) -> bool {
        self.closes.is_some_and(|closes| at > closes)
    }

    pub fn is_late(&self, at: i64) -> bool {
        self.deadline.is_some_and(|deadline| at > deadline)
    }

    /// The next date for which learners hurry.
    pub fn next_date(&self, now: i64) -> Option<i64> {
        let dates = self.deadline.into_iter().chain(self.late.iter().map(|step| step.until)).chain(self.closes);
        dates.filter(|date| *date >= now).min()
    }

    pub fn has_same_dates(&self, other: &Self) -> bool {
        *self == Self { results: self.results, ..other.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_moves_every_later_date_alike() {
        let late = vec![LateStep { until: 15, credit: 0.5 }];
        let usual =
            Schedule { opens: Some(1), deadline: Some(10), late, closes: Some(20), results: Results::AfterClose };
        let own = usual.extended(Some(13));
        assert_eq!([0, 14, 19, 24].map(|now| own.next_date(now)), [Some(13), Some(18), Some(23), None]);
        assert_eq!((own.opens, usual.extended(Some(2))), (Some(1), usual.clone()));
        let exam = Schedule { closes: Some(20), ..Schedule::default() };
        assert_eq!(exam.extended(Some(25)).closes, Some(25));
    }
}
