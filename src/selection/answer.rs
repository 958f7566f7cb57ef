//! A selection's answer, and its report.

use super::{Selection, confirm};
use crate::stats::Moments;
use crate::{DesignSummary, Milestone, Report, allocation};

impl Selection {
    /// Equation 3 among the survivors that work, or else among all survivors, or else among all.
    pub(super) fn lead(&self) -> Option<usize> {
        if let Some((winner, _)) = self.tested {
            return Some(winner);
        }
        let best_of = |candidates: Vec<usize>| {
            let best = allocation::best(&self.ledger.goal, &self.ledger.table(&candidates));
            best.map(|at| candidates[at])
        };
        let all = 0..self.ledger.len();
        let survivors = all.clone().filter(|&at| self.procedure.survives(at));
        let working = survivors
            .clone()
            .filter(|&at| !self.ledger.fails_too_often(at));
        best_of(working.collect())
            .filter(|&at| self.ledger.goal.is_met(&self.ledger.means(at)))
            .or_else(|| best_of(survivors.collect()))
            .or_else(|| best_of(all.collect()))
    }

    pub(super) fn milestone(&self, candidate: usize) -> Milestone {
        let means = self.ledger.means(candidate);
        Milestone {
            replications: self.ledger.spent,
            x: vec![candidate as i64],
            feasible: self.ledger.goal.is_met(&means),
            means,
        }
    }

    fn summary(&self, candidate: usize) -> DesignSummary {
        let ledger = &self.ledger;
        let means = ledger.means(candidate);
        DesignSummary {
            x: vec![candidate as i64],
            count: ledger.count(candidate),
            failures: ledger.failures(candidate),
            feasible: ledger.count(candidate) > 0 && ledger.goal.is_met(&means),
            means,
            stds: ledger.sample(candidate).iter().map(Moments::std).collect(),
        }
    }

    pub(super) fn write_report(&self) -> Report {
        let ledger = &self.ledger;
        let simulated = (0..ledger.len()).filter(|&at| ledger.attempts(at) > 0);
        let designs: Vec<_> = simulated.map(|at| self.summary(at)).collect();
        let mut report = Report {
            converged: self.procedure.has_concluded()
                && self.orders.is_empty()
                && self.orders.asked() == 0,
            replications: ledger.spent,
            failures: designs.iter().map(|design| design.failures).sum(),
            iterations: self.rounds,
            designs,
            history: self.history.clone(),
            ..Report::default()
        };
        let Some(answer) = self.lead() else {
            return report;
        };
        report.x = Some(vec![answer as i64]);
        report
            .history
            .pop_if(|earlier| earlier.replications == ledger.spent);
        report.history.push(self.milestone(answer));
        let fresh = self.tested.as_ref().map(|(_, test)| test.sample[0].count());
        let days = fresh.unwrap_or(ledger.count(answer));
        let case = confirm::case(
            ledger,
            (answer, days),
            1.0 - self.confidence,
            self.randomness,
        );
        let limits = ledger.goal.limits.iter().zip(case.tails()).enumerate();
        let shows = |(index, (limit, tail))| {
            let tested = self.tested.as_ref();
            tested.is_some_and(|(_, test)| test.shows(index, limit, tail))
        };
        case.judge(&limits.map(shows).collect::<Vec<_>>(), &mut report);
        if let Some(grounds) = &mut report.grounds {
            let has_concluded = self.procedure.has_concluded();
            grounds.survived = has_concluded.then(|| self.procedure.survives(answer));
        }
        report
    }
}
