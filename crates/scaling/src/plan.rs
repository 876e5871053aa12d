//! How many workers the coming deadlines should need.

use std::ops::Range;

use crate::{Deadline, Policy, with_headroom};

/// The most within that span, which is in seconds from now, and before the policy's bounds.
pub fn most_needed(deadlines: &[Deadline], policy: &Policy, span: Range<f64>) -> u32 {
    let rate_at = |ahead: f64| -> f64 {
        deadlines.iter().filter(|deadline| deadline.in_seconds >= ahead).map(|deadline| deadline.forecast(ahead)).sum()
    };
    let dates = deadlines.iter().map(|deadline| deadline.in_seconds).filter(|date| span.contains(date));
    let rate = dates.chain([span.start, span.end]).map(rate_at).fold(0.0, f64::max);
    (with_headroom(rate) / f64::from(policy.slots_per_worker.max(1))).ceil() as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{POLICY, before_deadline};

    #[test]
    fn the_need_peaks_in_the_hour_of_a_deadline_adds_up_over_courses_and_keeps_to_a_cap() {
        let deadline = before_deadline(5400.0).deadlines.remove(0);
        let in_hour =
            |deadlines: &[Deadline], hour: f64| most_needed(deadlines, &POLICY, hour * 3600.0..(hour + 1.0) * 3600.0);
        let [before, during, after] = [0.0, 1.0, 2.0].map(|hour| in_hour(std::slice::from_ref(&deadline), hour));
        assert!(0 < before && before < during && after == 0);
        assert!(in_hour(&[deadline.clone(), deadline.clone()], 1.0) > during * 3 / 2);
        assert_eq!(in_hour(&[Deadline { most_slots: 2.0, ..deadline }], 1.0), 2);
    }
}
