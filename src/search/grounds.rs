//! A search's verdict on its answer, and what that rests on.

use super::Search;
use crate::claim::Assessment;
use crate::confirm::{Belief, LIKELY, replications_needed, sample_belief, with_tails};
use crate::{Doubt, Feasibility, Likely, Report};

impl Search {
    /// Fills in all that `report` says of the answer `design`.
    pub(super) fn judge(&self, design: usize, report: &mut Report) {
        let (state, days) = (&self.state, self.evidence(design));
        let knowledge = state.knowledge(state.randomness);
        let assessment = Assessment {
            goal: &state.goal,
            knowledge,
            error: state.error(),
            days: &days,
            is_fresh: self.confirmation.fresh(design).is_some(),
            chances: self.confirmation.chances_taken(),
            risk: self.confirmation.risk(design).unwrap_or(state.error()),
        };
        assessment.judge(&self.confirmation.shown(state, design, knowledge), report);
        for (verdict, &relaxation) in report.verdicts.iter_mut().zip(&self.outlook.relaxations) {
            verdict.relaxation = relaxation;
        }
        let Some(grounds) = &mut report.grounds else {
            return;
        };
        report.neighbours.clone_from(&self.outlook.neighbours);
        (grounds.headroom, grounds.restarts) = (self.outlook.headroom, self.outlook.restarts);
        grounds.binding.clone_from(&self.outlook.binding);
        if !matches!(grounds.doubt, None | Some(Doubt::FewDays)) {
            return;
        }
        let point = &state.archive.points[design];
        let own = match self.prospects.iter().find(|belief| &belief.point == point) {
            Some(belief) => vec![belief.clone()],
            None => with_tails(state, vec![sample_belief(state)(design)]),
        };
        let is_better = |belief: &&Belief| {
            let is_cheaper =
                belief.cost < own[0].cost || report.feasibility == Feasibility::Violated;
            &belief.point != point
                && is_cheaper
                && belief.is_finite()
                && belief.credence() >= LIKELY
        };
        let better = self.prospects.iter().filter(is_better);
        report.likely = better
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
            .map(|belief| Likely {
                x: state.space.values(&belief.point),
                objective: state
                    .cost
                    .as_ref()
                    .map_or(state.goal.sign() * belief.objective.0, |cost| {
                        cost(&belief.point)
                    }),
                replications_needed: replications_needed(state, std::slice::from_ref(belief)),
            });
        if matches!(
            report.feasibility,
            Feasibility::Provisional | Feasibility::Estimated
        ) {
            report.replications_needed =
                replications_needed(state, &[&own[..], &self.prospects].concat());
        }
    }
}
