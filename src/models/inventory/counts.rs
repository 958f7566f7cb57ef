//! Laws on the counts 0, 1, 2, ..., kept only where they are not negligible.

/// Far below the rounding error of a sum of probabilities.
const NEGLIGIBLE: f64 = 1e-20;

#[derive(Debug, Clone)]
pub struct Counts {
    /// The count whose probability is `mass[0]`.
    first: usize,
    mass: Vec<f64>,
}

impl Counts {
    /// The law with these probabilities from `first` on, less its negligible ends.
    pub fn new(first: usize, mass: &[f64]) -> Self {
        let start = mass.iter().position(|&p| p > NEGLIGIBLE).unwrap_or(0);
        let end = mass.iter().rposition(|&p| p > NEGLIGIBLE).unwrap_or(0);
        Self {
            first: first + start,
            mass: mass[start..=end].to_vec(),
        }
    }

    /// Built outwards from the mode with no `exp`, so that it cannot underflow and has the same
    /// bits on every platform.
    pub fn poisson(mean: f64) -> Self {
        let mode = mean as usize;
        let outwards = |ratios: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let next = |p: &mut f64, ratio| {
                *p *= ratio;
                (*p > NEGLIGIBLE).then_some(*p)
            };
            ratios.scan(1.0, next).collect()
        };
        let mut mass = outwards(&mut (1..=mode).rev().map(|n| n as f64 / mean));
        let first = mode - mass.len();
        mass.reverse();
        mass.push(1.0);
        mass.extend(outwards(&mut (mode + 1..).map(|n| mean / n as f64)));
        let total: f64 = mass.iter().sum();
        mass.iter_mut().for_each(|p| *p /= total);
        Self { first, mass }
    }

    pub fn first(&self) -> usize {
        self.first
    }

    pub fn last(&self) -> usize {
        self.first + self.mass.len() - 1
    }

    /// The probabilities from `first` to `last`.
    pub fn mass(&self) -> &[f64] {
        &self.mass
    }

    pub fn probability(&self, count: usize) -> f64 {
        let at = count.checked_sub(self.first);
        at.and_then(|at| self.mass.get(at)).map_or(0.0, |&p| p)
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.mass.iter().copied())
    }

    pub fn tail(&self) -> Survival {
        let mut sums = vec![(0.0, 0.0); self.mass.len() + 1];
        for (at, p) in self.mass.iter().enumerate().rev() {
            let (above, excess) = sums[at + 1];
            sums[at] = (above + p, excess + above + p);
        }
        Survival {
            start: self.first as i64 - 1,
            sums,
        }
    }
}

/// The upper tail of a count N.
pub struct Survival {
    start: i64,
    sums: Vec<(f64, f64)>,
}

impl Survival {
    /// P(N > level) and E max(N - level, 0).
    pub fn beyond(&self, level: i64) -> (f64, f64) {
        match usize::try_from(level - self.start) {
            Ok(at) => self.sums.get(at).copied().unwrap_or_default(),
            Err(_) => (1.0, self.sums[0].1 + (self.start - level) as f64),
        }
    }
}
