//! An output that the caller gives as a function of the design.

use std::sync::Arc;

use super::{Link, Plane, SampleMean};

type Function = Arc<dyn Fn(&[i64]) -> f64 + Send + Sync>;

pub struct Formula {
    pub link: Link,
    function: Function,
}

impl Formula {
    /// The `rows` only set the link's unit.
    pub fn new(function: Function, rows: &[SampleMean], reference: f64) -> Self {
        let gaps = rows.iter().map(|row| (row.mean - reference).abs());
        let widest = gaps.fold(1e-6 * reference.abs(), f64::max);
        let unit = if widest > 0.0 { widest } else { 1.0 };
        Self {
            link: Link::Plain { reference, unit },
            function,
        }
    }

    pub fn latent(&self, point: &[i64]) -> f64 {
        Plane::round(self.link.latent((self.function)(point)))
    }
}
