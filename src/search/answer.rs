//! A search's answer, and its report.

use std::borrow::Cow;

use super::Search;
use crate::claim::Days;
use crate::{DesignSummary, Milestone, Phase, Report};

impl Search {
    /// The answer where the strategy has no say in it: by the tests, or else by equation 3.
    pub(super) fn settled_answer(&self) -> Option<usize> {
        let state = &self.state;
        let fallback = || self.confirmation.fallback(state, &self.prospects);
        match state.settings.confidence {
            Some(_) if self.phase == Phase::Finished => {
                self.confirmation.answer(state).or_else(fallback)
            }
            Some(_) => self.confirmation.answer(state),
            None => state.archive.best(&state.goal),
        }
    }

    pub(super) fn answer(&self) -> Option<usize> {
        self.settled_answer()
            .or_else(|| self.strategy.lead(&self.state))
    }

    /// The days that speak for a design: its fresh ones where it has any.
    pub(super) fn evidence(&self, design: usize) -> Cow<'_, Days> {
        let fresh = self.confirmation.fresh(design).map(Cow::Borrowed);
        fresh.unwrap_or_else(|| {
            let own = &self.state.archive.designs[design];
            let mut days = Days::summarised(own.all.clone());
            days.failures = own.failures;
            Cow::Owned(days)
        })
    }

    pub(super) fn milestone(&self, design: usize) -> Milestone {
        let state = &self.state;
        let means = self.evidence(design).means(&state.terms.ratios);
        Milestone::of(
            &state.goal,
            state.values(design),
            means,
            state.archive.spent,
        )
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
        report.converged = self.phase == Phase::Finished && state.runs_once() && state.left() > 0;
        report.inheritance.clone_from(&self.inheritance);
        if let Some(design) = answer {
            self.judge(design, &mut report);
            let is_x0 = state.space.x0() == Some(&state.archive.points[design]);
            report.is_x0 = is_x0 && self.phase == Phase::Finished;
        }
        report
    }
}
