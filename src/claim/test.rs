//! One design's sample on fresh streams, and what it shows.

use super::{Forecast, Tail};
use crate::stats::Summary;
use crate::stats::betting::Bet;
use crate::stats::bounds::{binomial_bound, skewed_bound};
use crate::{Goal, Limit, Terms};

#[derive(Debug, Clone)]
pub struct Test {
    /// The chance that it may have of passing an infeasible design.
    pub level: f64,
    /// The replications after which it is judged, failed ones included.
    pub planned: u64,
    pub sample: Summary,
    terms: Terms,
    pub failures: u64,
    /// Whether a replication was left out. Which ones finish first may depend on their outputs.
    is_broken: bool,
    /// One for each limit whose output has a stated range.
    bets: Vec<Option<Bet>>,
}

impl Test {
    /// Each limit has one of the `forecasts`. The bets are sized for `longest` replications.
    pub fn new<'a>(
        goal: &Goal,
        terms: &Terms,
        level: f64,
        (planned, longest): (u64, u64),
        forecasts: impl IntoIterator<Item = &'a Forecast>,
    ) -> Self {
        let bet = |(limit, forecast): (&Limit, &Forecast)| {
            let (low, high) = terms.range(limit.output);
            let worst = limit.excess(low).max(limit.excess(high));
            (worst > 0.0 && worst.is_finite())
                .then(|| Bet::new(worst, longest, level, forecast.noise))
        };
        Self {
            level,
            planned,
            sample: Summary::new(goal.outputs),
            terms: terms.clone(),
            failures: 0,
            is_broken: false,
            bets: goal.limits.iter().zip(forecasts).map(bet).collect(),
        }
    }

    /// Takes the next replication, with `outputs` unless it failed.
    pub fn observe(&mut self, goal: &Goal, outputs: Option<&[f64]>) {
        let Some(outputs) = outputs else {
            self.failures += 1;
            return;
        };
        self.sample.push(&self.terms.ratios, outputs);
        if self.is_broken {
            return;
        }
        for (bet, limit) in self.bets.iter_mut().zip(&goal.limits) {
            if let Some(bet) = bet {
                bet.push(limit.excess(outputs[limit.output]));
            }
        }
    }

    /// Notes that the next replication will not come.
    pub fn skip(&mut self) {
        self.is_broken = true;
    }

    pub fn attempts(&self) -> u64 {
        self.sample.count() + self.failures
    }

    pub fn is_complete(&self) -> bool {
        self.attempts() >= self.planned
    }

    /// Whether it shows that limit number `index` is met. Only a bet may be judged before the end.
    pub fn shows(&self, index: usize, limit: &Limit, tail: Tail) -> bool {
        let sample = &self
            .sample
            .tested_at(&self.terms.ratios, limit.output, limit.bound);
        let sign = limit.sign();
        let bound = match tail {
            _ if self.level == 0.0 || sample.count() == 0 => return false,
            Tail::Bounded { worst } => {
                let bet = self.bets.get(index).and_then(Option::as_ref);
                return worst <= 0.0 || bet.is_some_and(|bet| bet.has_won(self.level));
            }
            _ if !self.is_complete() => return false,
            Tail::Bernoulli { levels, .. } => binomial_bound(sample, sign, levels, self.level),
            Tail::Skewed { .. } => {
                let reach = tail.reach(sample.count() as f64, sample.std());
                skewed_bound(sample, sign, reach, self.level)
            }
        };
        limit.excess(bound) <= 0.0
    }

    /// Whether it shows every limit. Each may take the whole level, as all must pass.
    pub fn passes(&self, goal: &Goal, tails: &[Tail]) -> bool {
        let mut limits = goal.limits.iter().zip(tails).enumerate();
        self.level > 0.0
            && self.sample.count() > 0
            && limits.all(|(index, (limit, &tail))| self.shows(index, limit, tail))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Side;

    const BERNOULLI: Tail = Tail::Bernoulli {
        levels: (0.0, 1.0),
        from_good: 0.1,
        from_bad: 0.9,
    };
    const BOUNDED: Tail = Tail::Bounded { worst: 0.9 };

    /// A test at 5% of a limit of 0.1, after `zeros` replications without an event.
    fn passes(tail: Tail, planned: u64, zeros: u64, skipped: Option<u64>) -> bool {
        let goal = Goal {
            outputs: 1,
            objective: 0,
            maximize: false,
            limits: vec![Limit {
                output: 0,
                side: Side::AtMost,
                bound: 0.1,
            }],
        };
        let terms = Terms {
            ranges: vec![(0, 0.0, 1.0)],
            ..Terms::default()
        };
        let mut test = Test::new(
            &goal,
            &terms,
            0.05,
            (planned, planned),
            &[Forecast::default()],
        );
        for replication in 0..zeros {
            if skipped == Some(replication) {
                test.skip();
            }
            test.observe(&goal, Some(&[0.0]));
        }
        test.passes(&goal, &[tail])
    }

    #[test]
    fn a_coin_passes_once_its_power_falls_below_the_level_and_only_at_its_end() {
        // 0.9^n falls below 5% at n = 29.
        assert!(!passes(BERNOULLI, 28, 28, None) && passes(BERNOULLI, 29, 29, None));
        assert!(!passes(BERNOULLI, 100, 99, None));
    }

    #[test]
    fn a_bet_passes_at_any_look_but_not_on_what_follows_a_gap() {
        // Each zero gains 0.75 / 9, and 1.0833^n passes 20 at n = 38.
        assert!(!passes(BOUNDED, 100, 37, None) && passes(BOUNDED, 100, 38, None));
        assert!(!passes(BOUNDED, 100, 99, Some(37)));
    }
}
