//! A search's answer, and its report.

use super::{Phase, Search};
use crate::stats::Moments;
use crate::{DesignSummary, Milestone, Report};

impl Search {
    /// The answer where the strategy has no say in it: by the tests, or else by equation 3.
    pub(super) fn settled_answer(&self) -> Option<usize> {
        let state = &self.state;
        match state.settings.confidence {
            Some(_) => self
                .confirmation
                .answer(state, self.phase == Phase::Finished),
            None => state.archive.best(&state.goal),
        }
    }

    pub(super) fn answer(&self) -> Option<usize> {
        self.settled_answer()
            .or_else(|| self.strategy.lead(&self.state))
    }

    /// The sample that speaks for a design: its fresh replications where it has any.
    pub(super) fn evidence(&self, design: usize) -> &[Moments] {
        let fresh = self.confirmation.fresh(design);
        fresh.map_or(&self.state.archive.designs[design].all, |fresh| {
            &fresh.sample
        })
    }

    pub(super) fn milestone(&self, design: usize) -> Milestone {
        let state = &self.state;
        let means: Vec<f64> = self.evidence(design).iter().map(Moments::mean).collect();
        Milestone {
            replications: state.archive.spent,
            x: state.space.values(&state.archive.points[design]),
            feasible: state.goal.is_met(&means),
            means,
        }
    }

    fn summaries(&self) -> Vec<DesignSummary> {
        let state = &self.state;
        let visited = state.archive.points.iter().zip(&state.archive.designs);
        let simulated = visited.filter(|(_, design)| design.attempts() > 0);
        let summaries = simulated.map(|(point, design)| DesignSummary {
            x: state.space.values(point),
            count: design.count(),
            failures: design.failures,
            means: design.means(),
            stds: design.all.iter().map(Moments::std).collect(),
            feasible: design.looks_feasible(&state.goal),
        });
        summaries.collect()
    }

    pub(super) fn write_report(&self) -> Report {
        let state = &self.state;
        let mut report = Report {
            replications: state.archive.spent,
            failures: state
                .archive
                .designs
                .iter()
                .map(|design| design.failures)
                .sum(),
            iterations: self.frame.trace.iterations.len() as u64,
            designs: self.summaries(),
            history: self.history.clone(),
            ..Report::default()
        };
        let Some(design) = self.answer() else {
            return report;
        };
        let last = self.milestone(design);
        report.x = Some(last.x.clone());
        report
            .history
            .pop_if(|earlier| earlier.replications == last.replications);
        report.history.push(last);
        self.judge(design, &mut report);
        report
    }
}
