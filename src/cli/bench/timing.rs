//! The statistics of repeated times.

use std::fmt;

/// In milliseconds. Below this, a time says more about starting up than about the script.
pub const TOO_SHORT: f64 = 5.0;

/// In milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    pub runs: usize,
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
            runs: times.len(),
            mean,
            deviation: (times.len() > 1).then(|| (squares / (count - 1.0)).sqrt()),
            min: times.iter().copied().fold(f64::INFINITY, f64::min),
            max: times.iter().copied().fold(0.0, f64::max),
        }
    }

    /// The standard error of the mean, as a fraction of it.
    pub fn relative_error(&self) -> Option<f64> {
        Some(self.deviation? / (self.runs as f64).sqrt() / self.mean)
    }

    /// Whether more runs would add little.
    pub fn is_steady(&self) -> bool {
        self.mean < TOO_SHORT || self.relative_error().is_some_and(|error| error <= 0.01)
    }
}

/// One mean over another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ratio {
    pub value: f64,
    /// How far noise may have moved the value's logarithm. Single runs leave that unknown.
    log_margin: Option<f64>,
}

impl Ratio {
    /// A time over itself.
    pub const ONE: Self = Self {
        value: 1.0,
        log_margin: Some(0.0),
    };

    /// The margin is that of Welch's t-test on the logarithms.
    pub fn of(time: &Timing, reference: &Timing) -> Self {
        let log_margin =
            time.relative_error()
                .zip(reference.relative_error())
                .map(|(first, second)| {
                    let error = first.hypot(second);
                    let spread = first.powi(4) / (time.runs - 1) as f64
                        + second.powi(4) / (reference.runs - 1) as f64;
                    error * standard_errors(error.powi(4) / spread)
                });
        Self {
            value: time.mean / reference.mean,
            log_margin,
        }
    }

    /// No ratios have none.
    pub fn geometric_mean(ratios: &[Self]) -> Option<Self> {
        let value = geometric_mean(ratios.iter().map(|ratio| ratio.value))?;
        let squares: Option<f64> = ratios
            .iter()
            .map(|ratio| Some(ratio.log_margin?.powi(2)))
            .sum();
        Some(Self {
            value,
            log_margin: squares.map(|squares| squares.sqrt() / ratios.len() as f64),
        })
    }

    pub fn inverse(self) -> Self {
        Self {
            value: self.value.recip(),
            ..self
        }
    }

    /// How much lower the true ratio may be.
    pub fn uncertainty(&self) -> Option<f64> {
        Some(self.value * (1.0 - (-self.log_margin?).exp()))
    }

    /// Whether it is above `limit` by more than noise explains.
    pub fn is_clearly_above(&self, limit: f64) -> bool {
        self.uncertainty()
            .is_some_and(|uncertainty| self.value - uncertainty > limit)
    }

    /// Enough for about three digits.
    pub fn decimals(&self) -> usize {
        match self.value {
            ..0.095 => 3,
            ..9.995 => 2,
            ..99.95 => 1,
            _ => 0,
        }
    }
}

/// As `1.35 ± 0.04`.
impl fmt::Display for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let decimals = self.decimals();
        write!(out, "{:.decimals$}", self.value)?;
        match self.uncertainty() {
            Some(uncertainty) if uncertainty > 0.0 => write!(out, " ± {uncertainty:.decimals$}"),
            _ => Ok(()),
        }
    }
}

/// How many make a margin. Three is wider than the usual two, because times are skewed and one
/// table holds many comparisons. With very few runs, Student's t for 95% is wider still.
fn standard_errors(degrees_of_freedom: f64) -> f64 {
    match degrees_of_freedom {
        ..1.5 => 12.71,
        ..2.5 => 4.30,
        ..3.5 => 3.18,
        _ => 3.0,
    }
}

/// The right mean for ratios. No ratios have none.
pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    (!logarithms.is_empty())
        .then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

/// `numbers` is not empty.
pub fn median(numbers: &[f64]) -> f64 {
    let mut sorted = numbers.to_vec();
    sorted.sort_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

/// Whether a run took far longer than the spread of the rest explains. The median and its absolute
/// deviation are used, since the outlier itself would widen a standard deviation.
pub fn has_outlier(times: &[f64]) -> bool {
    if times.len() < 3 {
        return false;
    }
    let typical = median(times);
    let distances: Vec<f64> = times.iter().map(|time| (time - typical).abs()).collect();
    // Among very even runs, the next one's slight delay is no news.
    let allowed = (10.0 * median(&distances))
        .max(typical / 4.0)
        .max(TOO_SHORT);
    times.iter().any(|time| time - typical > allowed)
}

/// Whether the first run was the slowest, and twice as slow as is typical of the `later` ones.
pub fn is_slow_start(first: f64, later: &[f64]) -> bool {
    if later.is_empty() {
        return false;
    }
    let typical = median(later);
    first - typical > typical.max(TOO_SHORT) && later.iter().all(|&time| time < first)
}

/// As `185 ms`.
pub fn short_time(milliseconds: f64) -> String {
    match milliseconds {
        ..0.995 => format!("{milliseconds:.2} ms"),
        ..99.95 => format!("{milliseconds:.1} ms"),
        ..999.5 => format!("{milliseconds:.0} ms"),
        _ => format!("{:.2} s", milliseconds / 1e3),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ratio(times: &[f64], reference: &[f64]) -> Ratio {
        Ratio::of(&Timing::of(times), &Timing::of(reference))
    }

    #[test]
    fn the_spread_is_that_of_a_sample() {
        let expected = Timing {
            runs: 3,
            mean: 4.0,
            deviation: Some(3.0),
            min: 1.0,
            max: 7.0,
        };
        assert_eq!(Timing::of(&[4.0, 1.0, 7.0]), expected);
        assert_eq!(Timing::of(&[4.0]).deviation, None);
    }

    #[test]
    fn a_speed_up_and_an_equal_slow_down_cancel() {
        assert!((geometric_mean([8.0, 0.125].into_iter()).unwrap() - 1.0).abs() < 1e-12);
        assert_eq!(geometric_mean([].into_iter()), None);
    }

    #[test]
    fn a_difference_is_clear_only_beyond_its_noise() {
        let steady = ratio(
            &[248.0, 250.0, 252.0, 249.0, 251.0],
            &[183.0, 185.0, 187.0, 184.0, 186.0],
        );
        assert_eq!(steady.to_string(), "1.35 ± 0.02");
        assert!(steady.is_clearly_above(1.3) && !steady.is_clearly_above(1.34));
        let noisy = ratio(
            &[60.0, 130.0, 58.0, 120.0, 62.0],
            &[57.0, 61.0, 59.0, 58.0, 60.0],
        );
        assert!(noisy.value > 1.4 && !noisy.is_clearly_above(1.0));
    }

    #[test]
    fn few_runs_prove_little() {
        assert!(ratio(&[110.0, 120.0, 110.0, 120.0], &[100.0; 4]).is_clearly_above(1.0));
        assert!(!ratio(&[110.0, 120.0], &[100.0; 2]).is_clearly_above(1.0));
        assert_eq!(ratio(&[900.0], &[100.0]).uncertainty(), None);
        assert_eq!(ratio(&[200.0; 2], &[100.0; 2]).uncertainty(), Some(0.0));
    }

    #[test]
    fn an_outlier_is_far_from_an_otherwise_even_sample() {
        assert!(has_outlier(&[59.0, 60.0, 194.0, 58.0, 59.0]));
        assert!(!has_outlier(&[59.0, 59.0, 66.0, 59.0, 59.0]));
        assert!(!has_outlier(&[40.0, 90.0, 60.0, 120.0, 75.0]));
        assert!(!has_outlier(&[0.1, 0.1, 0.9]));
    }

    #[test]
    fn a_slow_start_stands_out_from_all_later_runs() {
        assert!(is_slow_start(130.0, &[59.0, 60.0, 70.0]));
        assert!(!is_slow_start(100.0, &[59.0, 60.0, 70.0]));
        assert!(!is_slow_start(130.0, &[59.0, 60.0, 140.0]));
        assert!(!is_slow_start(130.0, &[]));
    }
}
