//! Scores as people expect them: free of the noise of floating point, and never rounded up to full marks.

/// Takes away what sums and divisions leave in the last digits, so that the mean of three 0.7s is 0.7.
pub fn without_noise(value: f64) -> f64 {
    let rounded = (value * 1e9).round() / 1e9;
    if (rounded - value).abs() <= 1e-13 * value.abs().max(1.0) { rounded } else { value }
}

/// Rounds to that many decimals, but only all of `most` is shown as all, and only nothing as nothing.
pub fn rounded_within(value: f64, most: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    let steps = (value * scale).round();
    if without_noise(value) >= without_noise(most) {
        without_noise(value)
    } else if steps / scale >= most {
        (steps - 1.0) / scale
    } else if steps == 0.0 && value > 0.0 && 1.0 / scale < most {
        1.0 / scale
    } else {
        steps / scale
    }
}

/// A score from 0 to 1, as in "70%".
pub fn percent(score: f64) -> String {
    format!("{}%", rounded_within(score * 100.0, 100.0, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_means_come_out_as_on_paper() {
        assert_eq!(without_noise((0.7 + 0.7 + 0.7) / 3.0), 0.7);
        assert_eq!(without_noise([1.0 / 49.0; 49].iter().sum()), 1.0);
        assert_eq!(without_noise(1.0 / 3.0), 1.0 / 3.0);
        assert_eq!(without_noise(1.0 - 1e-10), 1.0 - 1e-10);
    }

    #[test]
    fn only_all_is_shown_as_all_and_only_nothing_as_nothing() {
        assert_eq!([0.0, 0.001, 0.675, 0.996, 1.0].map(percent), ["0%", "1%", "68%", "99%", "100%"]);
        assert_eq!(rounded_within(0.9996, 1.0, 3), 0.999);
        assert_eq!(rounded_within(2.998, 3.0, 2), 2.99);
        assert_eq!(rounded_within(0.125, 0.125, 2), 0.125);
    }
}
