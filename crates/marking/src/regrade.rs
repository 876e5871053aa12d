//! Whether a regrade's grade takes the place of the one that stands.

/// One grading of a submission.
#[derive(Debug, Clone, Copy)]
pub struct Grading<'a> {
    /// A later regrade has a higher one.
    pub number: i64,
    /// It only repeats an earlier grading, after a fault was found in a fast path.
    pub is_automatic: bool,
    pub revision: &'a str,
    pub verdict: &'a str,
    pub score: Option<f64>,
}

impl Grading<'_> {
    /// A fault never takes the place of a grade, and neither does a regrade that a later one has overtaken. An automatic
    /// regrade neither undoes an instructor's nor stands in its way. Work that was for staff to mark has no grade.
    pub fn may_replace(self, standing: Option<Self>) -> bool {
        match standing {
            _ if self.score.is_none() => false,
            None => true,
            Some(standing) if self.is_automatic => standing.revision == self.revision,
            Some(standing) => standing.number < self.number || standing.is_automatic,
        }
    }

    pub fn differs_from(self, other: Option<Self>) -> bool {
        other.is_none_or(|other| other.verdict != self.verdict || other.score != self.score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grading(number: i64, is_automatic: bool, revision: &str) -> Grading<'_> {
        Grading { number, is_automatic, revision, verdict: "correct", score: Some(1.0) }
    }

    #[test]
    fn the_latest_regrade_by_staff_stands_and_a_fault_replaces_nothing() {
        assert!(grading(3, false, "b").may_replace(Some(grading(2, false, "a"))));
        assert!(!grading(2, false, "a").may_replace(Some(grading(3, false, "b"))));
        assert!(grading(2, false, "b").may_replace(Some(grading(3, true, "a"))));
        assert!(!grading(3, true, "a").may_replace(Some(grading(2, false, "b"))));
        assert!(grading(2, false, "a").may_replace(None));
        assert!(!Grading { score: None, ..grading(3, false, "b") }.may_replace(Some(grading(1, false, "a"))));
    }
}
