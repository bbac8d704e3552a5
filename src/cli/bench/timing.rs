//! The statistics of repeated times.

/// In milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub mean: f64,
    /// The sample's standard deviation. One run has none.
    pub deviation: Option<f64>,
    pub min: f64,
    pub max: f64,
}

impl Timing {
    /// `times` is not empty.
    pub fn of(times: &[f64]) -> Self {
        let count = times.len() as f64;
        let mean = times.iter().sum::<f64>() / count;
        let squares: f64 = times.iter().map(|time| (time - mean).powi(2)).sum();
        Self {
            mean,
            deviation: (times.len() > 1).then(|| (squares / (count - 1.0)).sqrt()),
            min: times.iter().copied().fold(f64::INFINITY, f64::min),
            max: times.iter().copied().fold(0.0, f64::max),
        }
    }
}

/// The right mean for ratios. No ratios have none.
pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    (!logarithms.is_empty()).then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_is_that_of_a_sample() {
        assert_eq!(Timing::of(&[4.0, 1.0, 7.0]), Timing { mean: 4.0, deviation: Some(3.0), min: 1.0, max: 7.0 });
        assert_eq!(Timing::of(&[4.0]).deviation, None);
    }

    #[test]
    fn a_speed_up_and_an_equal_slow_down_cancel() {
        assert!((geometric_mean([8.0, 0.125].into_iter()).unwrap() - 1.0).abs() < 1e-12);
        assert_eq!(geometric_mean([].into_iter()), None);
    }
}
