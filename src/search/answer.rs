//! A search's answer, and its report.

use super::Search;
use crate::stats::Moments;
use crate::{DesignSummary, Milestone, Phase, Report};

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
        let x = state.space.values(&state.archive.points[design]);
        Milestone::of(&state.goal, x, self.evidence(design), state.archive.spent)
    }

    pub(super) fn write_report(&self) -> Report {
        let (state, answer) = (&self.state, self.answer());
        let visited = state.archive.points.iter().zip(&state.archive.designs);
        let designs = visited.map(|(point, design)| {
            DesignSummary::of(
                &state.goal,
                state.space.values(point),
                &design.all,
                (design.failures, design.reruns),
            )
        });
        let mut report = Report::unjudged(
            designs,
            &self.history,
            answer.map(|design| self.milestone(design)),
        );
        report.iterations = self.frame.trace.iterations.len() as u64;
        report.replications = state.archive.spent;
        report.inheritance.clone_from(&self.inheritance);
        if let Some(design) = answer {
            self.judge(design, &mut report);
        }
        report
    }
}
