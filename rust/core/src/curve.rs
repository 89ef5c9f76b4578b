//! A function given by a table.

use crate::error::{Result, ensure};

const BUCKETS: usize = 1024;

/// Straight lines between points, and level beyond the ends.
#[derive(Debug, Clone)]
pub struct Curve {
    points: Vec<[f64; 2]>,
    slopes: Vec<f64>,
    /// The first segment that reaches into each equal part of the range, which spares a search.
    buckets: Vec<u32>,
    per_bucket: f64,
}

impl Curve {
    pub fn new(points: Vec<[f64; 2]>) -> Result<Self> {
        ensure!(points.len() >= 2, "a table needs at least two points");
        ensure!(points.as_flattened().iter().all(|x| x.is_finite()), "a table must be finite");
        ensure!(points.windows(2).all(|p| p[0][0] < p[1][0]), "a table's first column must rise");
        let slopes: Vec<f64> =
            points.windows(2).map(|p| (p[1][1] - p[0][1]) / (p[1][0] - p[0][0])).collect();
        let per_bucket = BUCKETS as f64 / (points[slopes.len()][0] - points[0][0]);
        let buckets = (0..=BUCKETS)
            .map(|bucket| points[0][0] + bucket as f64 / per_bucket)
            .map(|x| points[1..slopes.len()].partition_point(|point| point[0] < x) as u32)
            .collect();
        Ok(Self { points, slopes, buckets, per_bucket })
    }

    /// The first and the last point's argument.
    #[inline]
    pub fn range(&self) -> [f64; 2] {
        [self.points[0][0], self.points[self.slopes.len()][0]]
    }

    /// Replaces each argument by its value.
    pub fn replace(&self, values: &mut [f64]) {
        for value in values {
            *value = self.at(*value);
        }
    }

    #[inline(always)]
    pub fn at(&self, x: f64) -> f64 {
        let [low, high] = self.range();
        let x = if x < low { low } else { x };
        let x = if x > high { high } else { x };
        let mut segment = self.buckets[((x - low) * self.per_bucket) as u32 as usize] as usize;
        while x > self.points[segment + 1][0] {
            segment += 1;
        }
        let [start, value] = self.points[segment];
        value + (x - start) * self.slopes[segment]
    }
}

#[cfg(test)]
mod tests {
    use super::Curve;

    #[test]
    fn joins_close_and_distant_points_and_holds_the_ends() {
        let curve = Curve::new(vec![[0.0, 1.0], [1e-6, 3.0], [2e-6, 0.0], [10.0, 5.0]]).unwrap();
        for (x, y) in [(-1.0, 1.0), (5e-7, 2.0), (1.5e-6, 1.5), (5.000001, 2.5), (11.0, 5.0)] {
            assert!((curve.at(x) - y).abs() < 1e-9, "{x}");
        }
        assert!(curve.at(f64::NAN).is_nan());
    }
}
