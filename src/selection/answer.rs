//! A selection's answer, and its report.

use super::List;
use super::confirm::Test;
use crate::claim::scope::SPENT_ERROR;
use crate::claim::{Assessment, Days};
use crate::compass::allocation;
use crate::stats::Summary;
use crate::{DesignSummary, Milestone, Report};

impl List {
    /// Equation 3 among the survivors that work, or else among all survivors, or else among all.
    pub(super) fn lead(&self) -> Option<usize> {
        // SAR has dropped nobody, so it has others to turn to if its winner's test goes badly.
        if let Some(Test { winner, .. }) = self.tested
            && (self.procedure.has_concluded()
                || self.ledger.goal.is_met(&self.ledger.means(winner)))
        {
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
        let ledger = &self.ledger;
        Milestone::of(
            &ledger.goal,
            vec![candidate as i64],
            ledger.means(candidate),
            ledger.spent,
        )
    }

    pub(super) fn write_report(&self) -> Report {
        let (ledger, lead) = (&self.ledger, self.lead());
        let designs = (0..ledger.len()).map(|at| {
            DesignSummary::of(
                &ledger.goal,
                vec![at as i64],
                ledger.sample(at),
                (ledger.failures(at), ledger.reruns(at)),
            )
        });
        let mut report =
            Report::unjudged(designs, &self.history, lead.map(|at| self.milestone(at)));
        report.converged =
            self.procedure.has_concluded() && !self.has_orders && ledger.running == 0;
        report.iterations = self.rounds.saturating_sub(self.reruns.ordered());
        let Some(answer) = lead else {
            return report;
        };
        let (error, knowledge) = (self.error(), self.ledger.knowledge(self.randomness));
        let is_over = |test: &&Test| test.winner == answer && test.days.attempts() >= test.planned;
        let shown = |test: &Test| {
            test.days
                .shown(&ledger.goal, knowledge, SPENT_ERROR * error)
        };
        let mut days = Days::summarised(Summary::of(ledger.count(answer), ledger.sample(answer)));
        days.failures = ledger.failures(answer);
        let assessment = Assessment {
            goal: &ledger.goal,
            knowledge,
            error,
            days: &days,
            is_fresh: false,
            chances: 1,
            risk: error,
        };
        let shown = self.tested.as_ref().filter(is_over).map(shown);
        assessment.judge(&shown.unwrap_or_default(), &mut report);
        if let Some(grounds) = &mut report.grounds {
            let has_concluded = self.procedure.has_concluded();
            grounds.survived = has_concluded.then(|| self.procedure.survives(answer));
        }
        report
    }
}
