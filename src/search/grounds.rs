//! A search's verdict on its answer, and what that rests on.

use super::Search;
use crate::claim::Assessment;
use crate::confirm::{pooling, replications_needed, sample_belief};
use crate::{Doubt, Feasibility, Report};

impl Search {
    /// Fills in all that `report` says of the answer `design`.
    pub(super) fn judge(&self, design: usize, report: &mut Report) {
        let (state, fresh) = (&self.state, self.confirmation.fresh(design));
        let (own, point) = (
            &state.archive.designs[design],
            &state.archive.points[design],
        );
        let assessment = Assessment {
            goal: &state.goal,
            knowledge: state.knowledge(state.randomness),
            error: state.error(),
            sample: self.evidence(design),
            own: &own.all,
            is_fresh: fresh.is_some(),
            tail_estimates: pooling::tail_estimates(state, point),
            failure_rate: fresh.map_or(own.failure_share(), |fresh| fresh.failure_rate()),
            chances: self.confirmation.chances_taken(),
        };
        let shown = self.confirmation.shown(state, design, &assessment.tails());
        assessment.judge(&shown, report);
        for (verdict, &relaxation) in report.verdicts.iter_mut().zip(&self.outlook.relaxations) {
            verdict.relaxation = relaxation;
        }
        let Some(grounds) = &mut report.grounds else {
            return;
        };
        report.neighbours.clone_from(&self.outlook.neighbours);
        grounds.headroom = self.outlook.headroom;
        grounds.binding.clone_from(&self.outlook.binding);
        let is_curable = matches!(grounds.doubt, None | Some(Doubt::FewDays));
        if report.feasibility == Feasibility::Estimated && is_curable {
            let mut candidates = vec![sample_belief(state)(design)];
            candidates.extend_from_slice(&self.prospects);
            report.replications_needed =
                replications_needed(state, design, &candidates, assessment.days_wanted().1);
        }
    }
}
