//! A search's answer, and its report.

use super::{Phase, Search};
use crate::stats::Moments;
use crate::{DesignSummary, Feasibility, Limit, Milestone, Report, Verdict};

/// The level of the intervals in a run that has no confidence of its own.
const DEFAULT_CONFIDENCE: f64 = 0.95;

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
    fn evidence(&self, design: usize) -> &[Moments] {
        self.confirmation
            .fresh_sample(design)
            .unwrap_or(&self.state.archive.designs[design].all)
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

    fn verdict(&self, design: usize, index: usize, limit: &Limit) -> Verdict {
        let feasibility = if limit.excess(self.evidence(design)[limit.output].mean()) > 0.0 {
            Feasibility::Violated
        } else if self.confirmation.has_shown(design, index) {
            Feasibility::Confirmed
        } else {
            Feasibility::Estimated
        };
        Verdict {
            feasibility,
            relaxation: self.relaxations.get(index).copied().flatten(),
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

        let limits = state.goal.limits.iter().enumerate();
        report.verdicts = limits
            .map(|(index, limit)| self.verdict(design, index, limit))
            .collect();
        let worst = report
            .verdicts
            .iter()
            .map(|verdict| verdict.feasibility)
            .max();
        report.feasibility = worst.unwrap_or(Feasibility::Confirmed);
        let confidence = state.settings.confidence.unwrap_or(DEFAULT_CONFIDENCE);
        let sample = self.evidence(design);
        report.fresh = self.confirmation.fresh_sample(design).is_some();
        report.outputs = self
            .confirmation
            .estimates(state, design, sample, confidence);
        if report.feasibility == Feasibility::Estimated {
            report.replications_needed = Some(super::confirm::replications_needed(
                state, design, sample, confidence,
            ));
        }
        report
    }
}
