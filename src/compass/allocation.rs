//! Which design is best (equation 3), and how to share replications out (equation 2).
//!
//! A design is a slice with one [`Sample`] for each output. All is linear in their number.

use crate::Goal;
use crate::stats::Moments;

/// A score is kept within this factor of the smallest, so that no share underflows.
const SCORE_RANGE: f64 = 1e15;
/// A design that is worse beyond doubt scores this many times the worst doubtful one.
const CERTAIN_SCORE: f64 = 100.0;

/// What the rule needs to know of one output at one design.
pub trait Sample {
    /// The sample mean; NaN where there is none.
    fn mean(&self) -> f64;
    /// The sample standard deviation; NaN where there is none.
    fn std(&self) -> f64;
}

impl Sample for Moments {
    fn mean(&self) -> f64 {
        Moments::mean(self)
    }

    fn std(&self) -> f64 {
        Moments::std(self)
    }
}

/// A mean and a standard deviation.
impl Sample for (f64, f64) {
    fn mean(&self) -> f64 {
        self.0
    }

    fn std(&self) -> f64 {
        self.1
    }
}

/// Each limit's mean absolute excess over the designs: a yardstick that is free of units.
pub fn violation_scales<S: Sample>(goal: &Goal, designs: &[&[S]]) -> Vec<f64> {
    let scale = |limit: &crate::Limit| {
        let excesses = designs
            .iter()
            .map(|design| limit.excess(design[limit.output].mean()));
        let sizes: Moments = excesses.filter(|e| !e.is_nan()).map(f64::abs).collect();
        sizes.mean().max(f64::MIN_POSITIVE)
    };
    goal.limits.iter().map(scale).collect()
}

/// Equation 3: the best design whose sample means meet the limits. Where none does, the one with
/// the least violation in all. The earlier design wins a tie; `None` if nothing has a mean.
pub fn best<S: Sample>(goal: &Goal, designs: &[&[S]]) -> Option<usize> {
    let scales = violation_scales(goal, designs);
    let rank = |design: &[S]| {
        let excesses = goal
            .limits
            .iter()
            .map(|limit| limit.excess(design[limit.output].mean()));
        let violation: f64 = excesses
            .zip(&scales)
            .map(|(e, scale)| e.max(0.0) / scale)
            .sum();
        (violation, goal.sign() * design[goal.objective].mean())
    };
    let ranked = designs.iter().map(|design| rank(design)).enumerate();
    ranked
        .filter(|(_, (_, objective))| !objective.is_nan())
        .reduce(|best, next| if next.1 < best.1 { next } else { best })
        .map(|(index, _)| index)
}

/// Equation 2: positive shares that sum to one, `best_share` of it for design `best`.
///
/// The others' shares are in proportion to 1 / Σ (max(0, gap) / std)², over the gap to the best
/// objective and the excess over each limit.
///
/// Where that would divide by zero: a design whose values all agreed borrows the others' mean
/// standard deviation, as it may have been chance; a tie counts as the closest rival; and a design
/// that is worse beyond doubt, or has no mean, gets a hundredth of the smallest doubtful share.
pub fn shares<S: Sample>(goal: &Goal, designs: &[&[S]], best: usize, best_share: f64) -> Vec<f64> {
    if designs.len() <= 1 {
        return vec![1.0; designs.len()];
    }
    let mut scores = scores(goal, designs, best);
    let doubtful = scores.iter().filter(|score| score.is_normal());
    let (least, most) = doubtful.fold((f64::MAX, 0.0f64), |(a, b), &s| (a.min(s), b.max(s)));
    let (least, most) = if most == 0.0 {
        (1.0, 1.0)
    } else {
        (least, most)
    };
    let widest = (most / least * CERTAIN_SCORE).min(SCORE_RANGE);
    for score in &mut scores {
        *score = 1.0 / (*score / least).clamp(1.0, widest);
    }
    scores[best] = 0.0;
    let scale = (1.0 - best_share) / scores.iter().sum::<f64>();
    scores.iter_mut().for_each(|weight| *weight *= scale);
    scores[best] = best_share;
    scores
}

fn scores<S: Sample>(goal: &Goal, designs: &[&[S]], best: usize) -> Vec<f64> {
    let mut scores = vec![0.0; designs.len()];
    let mut add_term = |output: usize, sign: f64, threshold: f64| {
        let stds: Vec<f64> = designs.iter().map(|design| design[output].std()).collect();
        let varied = stds.iter().filter(|&&std| std > 0.0);
        let (sum, count) = varied.fold((0.0, 0.0f64), |(sum, count), std| (sum + std, count + 1.0));
        let borrowed = sum / count.max(1.0);
        for ((score, design), std) in scores.iter_mut().zip(designs).zip(stds) {
            let gap = sign * (design[output].mean() - threshold);
            if gap > 0.0 || gap.is_nan() {
                let term = (gap / if std > 0.0 { std } else { borrowed }).powi(2);
                *score += if term.is_nan() { f64::INFINITY } else { term };
            }
        }
    };
    add_term(
        goal.objective,
        goal.sign(),
        designs[best][goal.objective].mean(),
    );
    for limit in &goal.limits {
        add_term(limit.output, limit.sign(), limit.bound);
    }
    scores[best] = 0.0;
    scores
}

/// Turns shares into whole replications by systematic sampling.
///
/// Each design gets its quota rounded down or up, and the counts sum to the total. The offset
/// turns by the golden ratio at each deal, so that fractions are paid out over time.
#[derive(Debug, Clone, Default)]
pub struct SystematicSampler {
    offset: f64,
}

impl SystematicSampler {
    /// Hands out all of `total` by `shares`, which sum to one.
    pub fn allot(&mut self, shares: &[f64], total: u64) -> Vec<u64> {
        self.offset = (self.offset + 0.618_033_988_749_895).fract();
        let (mut reached, mut allotted) = (self.offset, 0);
        let counts = shares.iter().enumerate().map(|(index, share)| {
            reached += share * total as f64;
            let due = if index + 1 == shares.len() {
                total
            } else {
                total.min(reached as u64)
            };
            due - std::mem::replace(&mut allotted, due)
        });
        counts.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Side;

    fn goal() -> Goal {
        Goal::limited(Side::AtMost, &[0.0])
    }

    fn rows(table: &[[(f64, f64); 2]]) -> Vec<&[(f64, f64)]> {
        table.iter().map(|row| &row[..]).collect()
    }

    #[test]
    fn shares_follow_equation_2() {
        // Scores: worse only, 4; infeasible only, 1; both, 1 + 9.
        let table = [
            [(1.0, 1.0), (-1.0, 1.0)],
            [(3.0, 1.0), (-1.0, 1.0)],
            [(0.0, 1.0), (2.0, 2.0)],
            [(3.0, 2.0), (3.0, 1.0)],
        ];
        assert_eq!(best(&goal(), &rows(&table)), Some(0));
        let expected = [0.2, 0.8 * 0.25 / 1.35, 0.8 / 1.35, 0.8 * 0.1 / 1.35];
        for (share, expected) in shares(&goal(), &rows(&table), 0, 0.2).iter().zip(expected) {
            assert!((share - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn the_least_violation_wins_where_nothing_is_feasible() {
        let missing = (f64::NAN, f64::NAN);
        let table = [
            [missing; 2],
            [(1.0, 1.0), (5.0, 1.0)],
            [(9.0, 1.0), (2.0, 1.0)],
        ];
        assert_eq!(best(&goal(), &rows(&table)), Some(2));
        assert_eq!(best(&goal(), &rows(&table[..1])), None);
        assert!(
            shares(&goal(), &rows(&table), 2, 0.3)
                .iter()
                .all(|&share| share > 0.0)
        );
    }

    #[test]
    fn systematic_sampling_pays_small_shares_over_time() {
        let (mut sampler, shares) = (SystematicSampler::default(), [0.9, 0.001, 0.099]);
        let mut totals = [0; 3];
        for _ in 0..1000 {
            let counts = sampler.allot(&shares, 7);
            assert_eq!(counts.iter().sum::<u64>(), 7);
            totals
                .iter_mut()
                .zip(counts)
                .for_each(|(total, count)| *total += count);
        }
        for (total, share) in totals.into_iter().zip(shares) {
            assert!((total as f64 - 7000.0 * share).abs() <= 3.0);
        }
    }
}
