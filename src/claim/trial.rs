//! The verdict on a design that was named beforehand, from its own replications alone.

use super::{Assessment, Forecast, Knowledge, SPENT_ERROR, TailEstimate, Test, busy_days};
use crate::{Goal, Limit, Report, Terms};

#[derive(Debug, Clone)]
pub struct Trial {
    pub test: Test,
    error: f64,
}

impl Trial {
    /// One of `planned` replications, which may confirm an infeasible design with the chance `error`.
    pub fn new(goal: &Goal, terms: &Terms, error: f64, planned: u64) -> Self {
        let forecasts = vec![Forecast::default(); goal.limits.len()];
        let (level, sizes) = (SPENT_ERROR * error, (planned, planned));
        Self {
            test: Test::new(goal, terms, level, sizes, &forecasts),
            error,
        }
    }

    /// A report that holds only the estimates, the verdicts and their grounds. It holds none of
    /// those until a replication has succeeded. `nearby` has what other designs have shown of each
    /// limit's tail, or nothing.
    pub fn report(&self, goal: &Goal, knowledge: Knowledge, nearby: &[TailEstimate]) -> Report {
        let (test, sample) = (&self.test, &self.test.sample);
        let mut report = Report {
            replications: test.attempts(),
            failures: test.failures,
            ..Report::default()
        };
        if sample.count() == 0 {
            return report;
        }
        let tail_estimate = |(index, limit): (usize, &Limit)| {
            let own = &sample[limit.output];
            let mut seen = TailEstimate::of([own].into_iter(), limit.sign(), own.count());
            seen.reach *=
                busy_days::stretch(knowledge.terms, limit.output, [&sample[..]].into_iter());
            nearby.get(index).map_or(seen, |other| seen.with(other))
        };
        let assessment = Assessment {
            goal,
            knowledge,
            error: self.error,
            sample,
            own: sample,
            is_fresh: true,
            tail_estimates: goal.limits.iter().enumerate().map(tail_estimate).collect(),
            failure_rate: test.failures as f64 / test.attempts() as f64,
            chances: 1,
        };
        let limits = goal.limits.iter().zip(assessment.tails()).enumerate();
        let shown = limits.map(|(index, (limit, tail))| test.shows(index, limit, tail));
        assessment.judge(&shown.collect::<Vec<_>>(), &mut report);
        report
    }
}
