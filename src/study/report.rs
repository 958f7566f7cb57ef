//! A search's answer, its verdict, and its report.

use std::borrow::Cow;

use super::{Level, Progress, Study};
use crate::claim::{Assessment, ScenarioDays};
use crate::confirm::{LIKELY, Predictive, replications_needed, sample_predictive, with_tails};
use crate::{Doubt, Feasibility, Likely, Milestone, Report};

impl Study {
    pub(super) fn report_of(&self, level: usize) -> Report {
        let mut report = self.levels[level].report();
        if let Some(comparison) = &self.comparison {
            report.failures += comparison.failures;
            let baseline = comparison.report(level, &self.levels[level].state, &report);
            report.baseline = baseline.map(Box::new);
        }
        if self.questions.tolerance.is_some() {
            report.converged = self.optimality.is_confirmed;
            report.optimality = Some(self.optimality.clone());
        }
        report
    }
}

impl Level {
    /// The answer where the strategy has no say in it: by the tests, or else by equation 3.
    pub(super) fn settled_answer(&self) -> Option<usize> {
        let state = &self.state;
        let fallback = || self.confirmation.fallback(state, &self.prospects);
        match state.has_fresh_days() {
            true if self.progress == Progress::Finished => {
                self.confirmation.answer(state).or_else(fallback)
            }
            true => self.confirmation.answer(state),
            false => state.data.best(),
        }
    }

    fn answer(&self) -> Option<usize> {
        self.settled_answer()
            .or_else(|| self.strategy.incumbent(&self.state))
    }

    /// The days that speak for a design: its fresh ones where it has any.
    fn days_of(&self, design: usize) -> Cow<'_, ScenarioDays> {
        let all = || Cow::Owned(self.state.data.design(design).days());
        self.confirmation
            .fresh(design)
            .map_or_else(all, Cow::Borrowed)
    }

    fn milestone(&self, design: usize) -> Milestone {
        let state = &self.state;
        let means = self.days_of(design).means(&state.goal, &state.terms);
        Milestone::of(&state.goal, state.values(design), means, state.data.spent)
    }

    pub fn incumbent(&self) -> Option<Milestone> {
        self.answer().map(|design| self.milestone(design))
    }

    /// A design that has passed, or else the one being tested, or else the strategy's.
    pub fn favourite(&self) -> Option<Milestone> {
        let passed = self.confirmation.answer(&self.state);
        let tested = || {
            self.confirmation
                .anchor()
                .filter(|&own| self.confirmation.fresh(own).is_some())
        };
        let design = passed
            .or_else(tested)
            .or_else(|| self.strategy.favourite(&self.state));
        design.map(|design| self.milestone(design))
    }

    /// The answer's number, if it is confirmed.
    pub fn confirmed(&self) -> Option<usize> {
        let (design, mut report) = (self.answer()?, Report::default());
        self.judge(design, &mut report);
        (report.feasibility == Feasibility::Confirmed).then_some(design)
    }

    pub fn report(&self) -> Report {
        let (state, answer) = (&self.state, self.answer());
        let designs = state
            .data
            .designs()
            .map(|own| own.summary(state.values(own.number)));
        let mut report = Report::unjudged(
            designs,
            &self.history,
            answer.map(|design| self.milestone(design)),
        );
        report.iterations = self.iterations() as u64;
        report.replications = state.data.spent;
        report.converged =
            self.progress == Progress::Finished && state.runs_once() && state.left() > 0;
        report.inheritance.clone_from(&self.inheritance);
        if let Some(design) = answer {
            self.judge(design, &mut report);
            let is_x0 = state
                .space
                .x0()
                .is_some_and(|x0| x0 == state.data.point(design));
            report.is_x0 = is_x0 && self.progress == Progress::Finished;
        }
        report
    }

    /// Fills in all that `report` says of the answer `design`.
    fn judge(&self, design: usize, report: &mut Report) {
        let (state, days) = (&self.state, self.days_of(design));
        let knowledge = state.data.knowledge(state.randomness);
        let assessment = Assessment {
            goal: &state.goal,
            knowledge,
            alpha: state.alpha(),
            days: &days,
            is_fresh: self.confirmation.fresh(design).is_some(),
            tests_decided: self.confirmation.tests_decided(),
            test_alpha: self
                .confirmation
                .test_alpha(design)
                .unwrap_or(state.alpha()),
        };
        assessment.judge(&self.confirmation.passes(state, design, knowledge), report);
        for (verdict, &relaxation) in report
            .verdicts
            .iter_mut()
            .zip(&self.sensitivity.relaxations)
        {
            verdict.relaxation = relaxation;
        }
        let has_objective = !report.outputs[state.goal.objective].mean.is_nan();
        let Some(grounds) = report.grounds.as_mut().filter(|_| has_objective) else {
            return;
        };
        report.neighbours.clone_from(&self.sensitivity.neighbours);
        report.slices.clone_from(&self.sensitivity.slices);
        (grounds.headroom, grounds.restarts) =
            (self.sensitivity.headroom, self.sensitivity.restarts);
        grounds.binding.clone_from(&self.sensitivity.binding);
        if !matches!(grounds.doubt, None | Some(Doubt::FewDays)) {
            return;
        }
        let point = state.data.point(design);
        let own = match self
            .prospects
            .iter()
            .find(|predictive| predictive.point == point)
        {
            Some(predictive) => vec![predictive.clone()],
            None => with_tails(
                state,
                vec![sample_predictive(state)(state.data.design(design))],
            ),
        };
        let is_better = |predictive: &&Predictive| {
            let is_cheaper =
                predictive.cost < own[0].cost || report.feasibility == Feasibility::Violated;
            predictive.point != point
                && is_cheaper
                && predictive.is_finite()
                && predictive.probability_feasible() >= LIKELY
        };
        let better = self.prospects.iter().filter(is_better);
        report.likely = better
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
            .map(|predictive| Likely {
                x: state.space.values(&predictive.point),
                objective: state
                    .cost
                    .as_ref()
                    .map_or(state.goal.sign() * predictive.objective, |cost| {
                        cost(&predictive.point)
                    }),
                replications_needed: replications_needed(state, std::slice::from_ref(predictive)),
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
