//! From numbers to places along an axis.

pub struct Axis {
    is_logarithmic: bool,
    low: f64,
    high: f64,
}

impl Axis {
    /// From the least of the numbers to the greatest. On a logarithmic axis all are above 0.
    pub fn spanning(numbers: &[f64], is_logarithmic: bool) -> Self {
        let low = numbers.iter().copied().fold(f64::INFINITY, f64::min);
        let high = numbers.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self {
            is_logarithmic,
            low,
            high,
        }
    }

    /// One that holds these times and ends at round ones, with the round times along it.
    pub fn for_times(times: &[f64], is_logarithmic: bool) -> (Self, Vec<f64>) {
        let Self { low, high, .. } = Self::spanning(
            if times.is_empty() { &[1.0] } else { times },
            is_logarithmic,
        );
        let ticks = if is_logarithmic {
            logarithmic_ticks(low, high)
        } else {
            linear_ticks(high)
        };
        (Self::spanning(&ticks, is_logarithmic), ticks)
    }

    /// From 0 at the low end to 1 at the high one. A number outside gets the nearer end.
    pub fn place(&self, number: f64) -> f64 {
        let scaled = |number: f64| {
            if self.is_logarithmic {
                number.ln()
            } else {
                number
            }
        };
        let offset = scaled(number.clamp(self.low, self.high)) - scaled(self.low);
        let place = offset / (scaled(self.high) - scaled(self.low));
        if place.is_finite() { place } else { 0.5 }
    }
}

/// `multiples` of each power of ten, from a nanosecond up.
fn round_times(multiples: &[f64]) -> impl Iterator<Item = f64> {
    (-6..12).flat_map(move |power| {
        multiples
            .iter()
            .map(move |multiple| multiple * 10_f64.powi(power))
    })
}

fn linear_ticks(high: f64) -> Vec<f64> {
    let step = round_times(&[1.0, 2.0, 5.0])
        .find(|step| step * 6.0 >= high)
        .unwrap_or(high);
    (0..=(high / step).ceil() as u32)
        .map(|index| f64::from(index) * step)
        .collect()
}

fn logarithmic_ticks(low: f64, high: f64) -> Vec<f64> {
    let multiples: &[f64] = if high / low > 2000.0 {
        &[1.0]
    } else {
        &[1.0, 2.0, 5.0]
    };
    let round: Vec<f64> = round_times(multiples).collect();
    let first = round.iter().rposition(|&tick| tick <= low).unwrap_or(0);
    let last = round
        .iter()
        .position(|&tick| tick > high)
        .unwrap_or(round.len() - 1);
    round[first..=last].to_vec()
}

#[cfg(test)]
mod tests {
    use super::Axis;

    #[test]
    fn ticks_are_round_and_enclose_the_times() {
        assert_eq!(
            Axis::for_times(&[12.0, 87.0], false).1,
            [0.0, 20.0, 40.0, 60.0, 80.0, 100.0]
        );
        assert_eq!(
            Axis::for_times(&[12.0, 87.0], true).1,
            [10.0, 20.0, 50.0, 100.0]
        );
        assert_eq!(
            Axis::for_times(&[1.5, 8000.0], true).1,
            [1.0, 10.0, 100.0, 1000.0, 10000.0]
        );
    }

    #[test]
    fn equal_factors_are_equally_far_on_a_logarithmic_axis() {
        let axis = Axis::spanning(&[1.0, 100.0], true);
        assert!((axis.place(10.0) - 0.5).abs() < 1e-12);
        assert_eq!((axis.place(-3.0), axis.place(1e9)), (0.0, 1.0));
    }
}
