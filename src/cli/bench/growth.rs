//! How time grows with a parameter.

use std::collections::BTreeMap;

use super::parameters::Parameter;
use super::row::Row;
use super::run::Tier;

/// The rows, seen along the first parameter that has several values.
pub struct Scaling<'a> {
    pub parameter: &'a Parameter,
    pub curves: Vec<Curve<'a>>,
}

/// The rows of one script or command that differ only in that parameter.
pub struct Curve<'a> {
    pub label: String,
    /// Each row after its value of the parameter.
    pub points: Vec<(&'a str, &'a Row)>,
}

impl<'a> Scaling<'a> {
    pub fn of(rows: &'a [Row], parameters: &'a [Parameter]) -> Option<Self> {
        let parameter = parameters
            .iter()
            .find(|parameter| parameter.values.len() > 1)?;
        let mut curves = Vec::new();
        let mut places = BTreeMap::new();
        for row in rows {
            let others = row.subject.bindings.without(&parameter.name);
            let place = *places
                .entry((row.subject.contender, others.to_string()))
                .or_insert(curves.len());
            if place == curves.len() {
                curves.push(Curve {
                    label: row.subject.label_with(&others),
                    points: Vec::new(),
                });
            }
            curves[place]
                .points
                .push((row.subject.bindings.get(&parameter.name)?, row));
        }
        Some(Self { parameter, curves })
    }

    pub fn curve_of(&self, row: &Row) -> Option<&Curve<'a>> {
        self.curves.iter().find(|curve| {
            curve
                .points
                .iter()
                .any(|&(_, point)| std::ptr::eq(point, row))
        })
    }
}

impl Curve<'_> {
    pub fn ranked_tier(&self) -> Tier {
        self.points[0].1.ranked_tier
    }

    /// Each size above 0 that has a time, with that time, smallest first.
    fn sizes_and_times(&self) -> Vec<(f64, f64)> {
        let point = |(value, row): &(&str, &Row)| {
            Some((number(value).filter(|&size| size > 0.0)?, row.time()?.mean))
        };
        let mut points: Vec<(f64, f64)> = self.points.iter().filter_map(point).collect();
        points.sort_by(|point, other| point.0.total_cmp(&other.0));
        points
    }

    /// The power of the size that best fits the times.
    pub fn exponent(&self) -> Option<f64> {
        fit_power(&self.sizes_and_times())
    }

    /// That between the two largest of several sizes, where fixed costs such as compiling matter
    /// least.
    pub fn final_exponent(&self) -> Option<f64> {
        match &self.sizes_and_times()[..] {
            [_, .., second_largest, largest] => fit_power(&[*second_largest, *largest]),
            _ => None,
        }
    }
}

/// A parameter's value, if it is a number.
pub fn number(value: &str) -> Option<f64> {
    value.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The slope of the least-squares line through the points' logarithms.
fn fit_power(points: &[(f64, f64)]) -> Option<f64> {
    let count = points.len() as f64;
    let mean_x = points.iter().map(|(x, _)| x.ln()).sum::<f64>() / count;
    let mean_y = points.iter().map(|(_, y)| y.ln()).sum::<f64>() / count;
    let covariance: f64 = points
        .iter()
        .map(|(x, y)| (x.ln() - mean_x) * (y.ln() - mean_y))
        .sum();
    let variance: f64 = points.iter().map(|(x, _)| (x.ln() - mean_x).powi(2)).sum();
    Some(covariance / variance).filter(|slope| slope.is_finite())
}

#[cfg(test)]
mod tests {
    use super::fit_power;

    #[test]
    fn a_square_law_has_the_power_two() {
        let power = fit_power(&[(10.0, 3.0), (20.0, 12.0), (100.0, 300.0)]).unwrap();
        assert!((power - 2.0).abs() < 1e-12);
    }

    #[test]
    fn one_size_has_no_growth() {
        assert_eq!(fit_power(&[]), None);
        assert_eq!(fit_power(&[(10.0, 3.0)]), None);
        assert_eq!(fit_power(&[(10.0, 3.0), (10.0, 4.0)]), None);
    }
}
