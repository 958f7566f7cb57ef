//! The one bound on a mean (Gaffke, 2005; Learned-Miller and Thomas, 2019, arXiv 1905.06208).
//!
//! One unseen value is added at a cap, and the n + 1 values get flat Dirichlet weights. The p-value
//! is the chance that their weighted mean passes the limit. For two values that is Clopper and
//! Pearson's test. For other laws it is a conjecture with no known counter-example.

use statrs::function::beta::checked_beta_reg;

use super::{Moments, differ, log_normal_density, normal_cdf, normal_critical};

/// A longer sample is stood for by its moments, which bounds the time of an interval.
const MOST_VALUES: usize = 2000;
/// The cap lies as far beyond the worst value as that lies beyond the value of this rank.
const RANK: usize = 5;

/// Values, each with the number of times that it came.
#[derive(Debug, Clone)]
pub struct Sample(Vec<(f64, f64)>);

impl Sample {
    /// Those of `values` that are finite.
    pub fn of(values: &[f64]) -> Self {
        let finite = values.iter().copied().filter(|value| value.is_finite());
        if values.len() > MOST_VALUES {
            return Self::like(&finite.collect());
        }
        let mut values: Vec<f64> = finite.collect();
        values.sort_unstable_by(f64::total_cmp);
        let ties = values.chunk_by(|a, b| a == b);
        Self(ties.map(|tie| (tie[0], tie.len() as f64)).collect())
    }

    /// So many ones among `count` values that are 0 or 1.
    pub fn events(ones: u64, count: u64) -> Self {
        let atoms = [(0.0, (count - ones) as f64), (1.0, ones as f64)];
        Self(atoms.into_iter().filter(|atom| atom.1 > 0.0).collect())
    }

    /// The sample's two ends and one value between, weighted to have its first three moments. No
    /// sample with those has a larger cumulant function (Lobatto's rule), so the bound errs outwards.
    pub fn like(moments: &Moments) -> Self {
        let (n, mean) = (moments.count() as f64, moments.mean());
        let (down, up) = (moments.reach(-1.0), moments.reach(1.0));
        let (second, third) = (moments.squares() / n, moments.cubes() / n);
        let inside = down * up - second;
        let middle = ((up - down) * second - third) / inside;
        let atoms = if n == 0.0 {
            Vec::new()
        } else if down * up == 0.0 {
            vec![(0.0, 1.0)]
        } else if inside > 1e-9 * second && -down < middle && middle < up {
            let (below, above, width) = (middle + down, up - middle, down + up);
            vec![
                (-down, (second + up * middle) / (width * below)),
                (middle, inside / (below * above)),
                (up, (second - down * middle) / (width * above)),
            ]
        } else {
            // A ratio's ends are only nearly known, and may be too close for its variance.
            let stretch = (second / (down * up)).sqrt().max(1.0);
            let high = down / (down + up);
            vec![(-stretch * down, 1.0 - high), (stretch * up, high)]
        };
        let each = atoms.into_iter().filter(|atom| atom.1 > 0.0);
        Self(each.map(|(at, share)| (mean + at, n * share)).collect())
    }

    fn count(&self) -> f64 {
        self.0.iter().map(|atom| atom.1).sum()
    }

    /// The highest value for a `sign` of 1, and the lowest for -1.
    pub fn worst(&self, sign: f64) -> f64 {
        self.ranked(sign, 1)
    }

    /// NaN if there are fewer values than that.
    fn ranked(&self, sign: f64, rank: usize) -> f64 {
        let (last, mut passed) = (self.0.len().saturating_sub(1), 0.0);
        let mut inwards = (0..self.0.len()).map(|i| self.0[if sign > 0.0 { last - i } else { i }]);
        let found = inwards.find(|atom| {
            passed += atom.1;
            passed > rank as f64 - 0.5
        });
        found.map_or(f64::NAN, |atom| atom.0)
    }

    /// Where the unseen value goes on the side `sign`: at the output's `end`, if that is finite.
    pub fn cap(&self, sign: f64, end: f64) -> f64 {
        let beyond = 2.0 * self.worst(sign) - self.ranked(sign, RANK);
        if end.is_finite() || beyond.is_nan() {
            end
        } else {
            beyond
        }
    }

    /// The p-value against "the mean is past `limit`", on the side `sign`.
    pub fn p_value(&self, sign: f64, cap: f64, limit: f64) -> f64 {
        let atoms = self.0.iter().copied().chain([(cap, 1.0)]);
        let excesses: Vec<_> = atoms.map(|(y, n)| (sign * (y - limit), n)).collect();
        exceeds(excesses)
    }

    /// About the standard error of the weighted mean.
    pub fn spread(&self, cap: f64, mean: f64) -> f64 {
        let each = self.0.iter().map(|(y, n)| n.sqrt() * (y - mean));
        each.fold((cap - mean).abs(), f64::hypot) / (self.count() + 1.0)
    }

    /// The limit whose p-value is `tail`, for a sample with this `mean`.
    pub fn bound(&self, sign: f64, cap: f64, mean: f64, tail: f64) -> f64 {
        let step = sign * self.spread(cap, mean);
        invert(|limit| self.p_value(sign, cap, limit), mean, step, tail)
    }
}

/// P(Σ d G > 0) over the pairs (d, n), where each G is a gamma variable of shape n.
fn exceeds(mut terms: Vec<(f64, f64)>) -> f64 {
    if terms.iter().any(|term| !term.0.is_finite()) {
        return 1.0;
    }
    terms.retain(|term| term.0 != 0.0);
    let top = terms.iter().fold(0.0, |top, term| term.0.max(top));
    let bottom = terms.iter().fold(0.0, |bottom, term| term.0.min(bottom));
    if top == 0.0 || bottom == 0.0 {
        return f64::from(top > 0.0);
    }
    let count_at = |end: f64| -> f64 {
        let there = terms.iter().filter(|term| !differ(term.0, end));
        there.map(|term| term.1).sum()
    };
    let (ups, downs) = (count_at(top), count_at(bottom));
    let is_two_valued = terms
        .iter()
        .all(|t| !differ(t.0, top) || !differ(t.0, bottom));
    if is_two_valued && ups.min(downs) < MOST_VALUES as f64 {
        return checked_beta_reg(downs, ups, top / (top - bottom)).unwrap_or(1.0);
    }
    let unit = top.max(-bottom);
    terms.iter_mut().for_each(|term| term.0 /= unit);
    saddlepoint(&terms, (unit / bottom, unit / top))
}

/// Lugannani and Rice's (1980) formula for that chance. The cumulant function, -Σ n ln(1 - s d), is
/// finite for s between the `poles`. At the levels of a test, it is within about a twentieth of the chance.
fn saddlepoint(terms: &[(f64, f64)], poles: (f64, f64)) -> f64 {
    let sums = |s: f64| {
        terms.iter().fold([0.0; 3], |[a, b, c], &(d, n)| {
            let t = d / (1.0 - s * d);
            [a + n * t, b + n * t * t, c + n * t * t * t]
        })
    };
    let ((mut low, mut high), mut s) = (poles, 0.0);
    let [mut slope, mut curve, mut twist] = sums(s);
    for _ in 0..200 {
        if slope * slope < 1e-18 * curve {
            break;
        }
        *(if slope > 0.0 { &mut high } else { &mut low }) = s;
        let newton = Some(s - slope / curve).filter(|&next| low < next && next < high);
        s = newton.unwrap_or(0.5 * (low + high));
        [slope, curve, twist] = sums(s);
    }
    let depth: f64 = terms.iter().map(|(d, n)| n * (-s * d).ln_1p()).sum();
    let w = (2.0 * depth).max(0.0).sqrt().copysign(s);
    let correction = match w.abs() < 1e-3 {
        true => -twist / (3.0 * curve.powf(1.5)),
        false => 1.0 / (s * curve.sqrt()) - 1.0 / w,
    };
    let chance = normal_cdf(-w) + log_normal_density(w).exp() * correction;
    if chance.is_nan() {
        1.0
    } else {
        chance.max(0.0)
    }
}

/// The first limit, going from `mean` by about `step` at a time, whose `p_value` is `tail`. It is
/// found on the normal scale, where that is nearly a line, by the Illinois method.
pub fn invert(p_value: impl Fn(f64) -> f64, mean: f64, step: f64, tail: f64) -> f64 {
    if step == 0.0 {
        return mean;
    }
    let critical = normal_critical(tail);
    let at = |steps: f64| {
        let p = p_value(mean + steps * step).clamp(1e-30, 1.0 - 1e-9);
        (steps, normal_critical(p) - critical)
    };
    let (mut near, mut far) = (at(0.0), at(critical.max(1.0)));
    while far.1 < 0.0 {
        if far.0 > 1e6 {
            return f64::INFINITY.copysign(step);
        }
        (near, far) = (far, at(2.0 * far.0));
    }
    for _ in 0..60 {
        if near.1 * far.1 > 0.0 || far.1.abs() < 1e-8 {
            break;
        }
        let next = at((near.0 * far.1 - far.0 * near.1) / (far.1 - near.1));
        near = match next.1 * far.1 < 0.0 {
            true => far,
            false => (near.0, 0.5 * near.1),
        };
        far = next;
    }
    mean + far.0 * step
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::{Distribution, LogNormal};

    use super::*;
    use crate::protocol::streams::SolverRng;

    fn flips(events: usize, count: usize) -> Vec<f64> {
        (0..count).map(|i| f64::from(i < events)).collect()
    }

    fn lognormal(count: usize, rng: &mut SolverRng) -> Vec<f64> {
        let law = LogNormal::new(0.0, 1.0).unwrap();
        law.sample_iter(rng).take(count).collect()
    }

    fn upper(sample: &Sample, mean: f64, tail: f64) -> f64 {
        sample.bound(1.0, sample.cap(1.0, f64::INFINITY), mean, tail)
    }

    #[test]
    fn two_values_give_clopper_and_pearsons_bounds() {
        let none = Sample::of(&flips(0, 300)).bound(1.0, 1.0, 0.0, 0.05);
        assert!((none - (1.0 - 0.05f64.powf(1.0 / 300.0))).abs() < 1e-9);
        let three = flips(3, 10);
        for sample in [
            Sample::of(&three),
            Sample::like(&three.into_iter().collect()),
        ] {
            assert!((sample.bound(1.0, 1.0, 0.3, 0.025) - 0.6525).abs() < 1e-4);
            assert!((sample.bound(-1.0, 0.0, 0.3, 0.025) - 0.0667).abs() < 1e-4);
        }
        let many = Sample::of(&flips(500_000, 1_000_000)).bound(1.0, 1.0, 0.5, 0.05);
        assert!((many - (0.5 + 1.644_854 * 0.0005)).abs() < 2e-6);
    }

    /// The excesses above zero race those below it, as exponential clocks that forget their age.
    fn exact(excesses: &[f64]) -> f64 {
        let (ups, downs): (Vec<f64>, Vec<f64>) = excesses.iter().partition(|&&d| d > 0.0);
        let mut outlasts = vec![0.0; downs.len()];
        for up in ups {
            let mut fewer = 1.0;
            for (chance, down) in outlasts.iter_mut().zip(&downs) {
                *chance = (up * fewer - down * *chance) / (up - down);
                fewer = *chance;
            }
        }
        outlasts[downs.len() - 1]
    }

    #[test]
    fn the_saddlepoint_is_within_a_twentieth_of_the_exact_chance() {
        let mut rng = SolverRng::seed_from_u64(0);
        for count in [5, 8, 30, 150, 1000] {
            for tail in [0.002, 0.015, 0.045] {
                let values = lognormal(count, &mut rng);
                let (sample, mean) = (Sample::of(&values), values.iter().sum::<f64>());
                let limit = upper(&sample, mean / count as f64, tail);
                let all = values
                    .iter()
                    .copied()
                    .chain([sample.cap(1.0, f64::INFINITY)]);
                let chance = exact(&all.map(|y| y - limit).collect::<Vec<_>>());
                assert!((chance / tail - 1.0).abs() < 0.05, "{count}: {chance}");
            }
        }
    }

    #[test]
    fn moments_give_a_bound_that_is_a_little_further_out() {
        let mut rng = SolverRng::seed_from_u64(0);
        for count in [30, 300, 2000] {
            let values = lognormal(count, &mut rng);
            let moments: Moments = values.iter().copied().collect();
            let (mean, cap) = (moments.mean(), 2.0 * moments.reach(1.0) + moments.mean());
            let room = |sample: Sample| sample.bound(1.0, cap, mean, 0.045) - mean;
            let ratio = room(Sample::like(&moments)) / room(Sample::of(&values));
            assert!((0.995..1.02).contains(&ratio), "{count}: {ratio}");
        }
    }

    #[test]
    fn it_holds_its_level_for_a_long_tail_and_wastes_little_on_a_short_one() {
        let (mut rng, trials) = (SolverRng::seed_from_u64(0), 2000);
        let mut rate = |draw: &dyn Fn(&mut SolverRng) -> Vec<f64>, mean: f64| {
            let passes = (0..trials).filter(|_| {
                let sample = Sample::of(&draw(&mut rng));
                sample.p_value(1.0, sample.cap(1.0, f64::INFINITY), mean) <= 0.05
            });
            passes.count() as f64 / trials as f64
        };
        let most = 0.05 + 3.0 * (0.05 * 0.95 / trials as f64).sqrt();
        assert!(rate(&|rng| lognormal(100, rng), 0.5f64.exp()) < most);
        let flat = rate(&|rng| (0..400).map(|_| rng.random()).collect(), 0.5);
        assert!((0.025..most).contains(&flat), "{flat}");
    }

    #[test]
    fn equal_values_bound_their_mean_and_four_values_bound_nothing() {
        assert_eq!(upper(&Sample::of(&[2.5; 5]), 2.5, 0.025), 2.5);
        assert_eq!(upper(&Sample::of(&[2.5; 4]), 2.5, 0.025), f64::INFINITY);
    }
}
