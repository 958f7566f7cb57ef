//! The fully sequential procedures AK and AK+ of Andradóttir and Kim (2010).
//!
//! Every decision watches a running sum until it leaves a triangle: a candidate's excess over a
//! limit in [`feasibility`], the gap between two candidates' objectives in [`pairwise`]. Stage r reads
//! the first r observations only, so observations taken ahead of time change no decision.
//!
//! Both were rebuilt without the text of that paper, so its proofs are not known to cover this code. The
//! check is that their replications and rates of correct selection come close to the published ones
//! (`simcompass reproduce 1`).
//!
//! Let outputs be normal, and the best candidate be ε inside every limit and δ ahead of each rival that is
//! not ε or more past one. The aim is to select it with probability 1 - α. For AK that is heuristic in any
//! case, as it compares on the observations that decided feasibility. It is also heuristic that the winner is
//! within δ of the best where rivals are closer, and so are the rules for 0/1 outputs and ratios.

mod boundaries;
mod feasibility;
mod pairwise;
mod paths;

use boundaries::AlphaSplit;
use feasibility::{FeasibilityCheck, Standing};
use pairwise::Pairwise;
use paths::Paths;

use super::{Method, Procedure, Settings, Tolerances, is_given_up};
use crate::Goal;
use crate::data::Observations;

#[derive(Clone)]
pub struct Sequential {
    tolerances: Tolerances,
    split: AlphaSplit,
    increment: u64,
    paths: Paths,
    /// The observations of each candidate that the coming stage reads.
    stage: usize,
    /// The candidates that have not been eliminated, in order.
    survivors: Vec<usize>,
    /// Those of them whose observations the coming stage needs.
    sampling: Vec<usize>,
    /// Present after the first stage.
    feasibility: Option<FeasibilityCheck>,
    /// Present after the first stage in AK+, and once feasibility is settled in AK.
    pairwise: Option<Pairwise>,
    /// Whether a candidate was given up after it had a part in the decisions.
    spoilt: bool,
}

impl Sequential {
    pub fn new(goal: &Goal, tolerances: &Tolerances, settings: &Settings) -> Self {
        let n0 = settings.first_stage(settings.cap()) as usize;
        let everyone: Vec<_> = (0..settings.candidates).collect();
        Self {
            tolerances: tolerances.clone(),
            split: AlphaSplit {
                alpha: 1.0 - settings.confidence,
                n0,
                limits: goal.limits.len(),
                candidates: settings.candidates,
                common: settings.streams.common,
                simultaneous: matches!(settings.method, Method::AkPlus(_)),
            },
            increment: settings.increment.unwrap_or(1),
            paths: Paths::new(goal, settings.candidates, n0),
            stage: n0,
            survivors: everyone.clone(),
            sampling: everyone,
            feasibility: None,
            pairwise: None,
            spoilt: false,
        }
    }

    /// The replications that the coming stage lacks, and more if the increment asks for them.
    fn shortfall(&self) -> Vec<(usize, u64)> {
        let lack = |&candidate: &usize| {
            let lack = self.stage.saturating_sub(self.paths.len(candidate));
            (lack > 0).then_some((candidate, lack as u64))
        };
        let mut counts = Vec::with_capacity(self.sampling.len());
        counts.extend(self.sampling.iter().filter_map(lack));
        if self.feasibility.is_some() && !counts.is_empty() {
            let each = self.increment.div_ceil(counts.len() as u64);
            counts.iter_mut().for_each(|(_, n)| *n = each.max(*n));
        }
        counts
    }

    /// What takes all those sampled to one stage, beyond the first that is not yet all under way.
    fn next_ahead(&self, data: &Observations) -> Vec<(usize, u64)> {
        let covered = |at: usize| self.paths.len(at) as u64 + data.design(at).running();
        let least = self.sampling.iter().map(|&at| covered(at)).min();
        let each = self.increment.div_ceil(self.sampling.len() as u64);
        let stage = (least.unwrap_or(0) + each).max(self.stage as u64);
        let lacking = self.sampling.iter().filter(|&&at| covered(at) < stage);
        lacking.map(|&at| (at, stage - covered(at))).collect()
    }

    fn drop_failing(&mut self, data: &Observations) {
        let works = |&at: &usize| !is_given_up(data.design(at));
        if !self.sampling.iter().all(works) {
            self.spoilt |= self.feasibility.is_some();
            self.survivors.retain(works);
            self.sampling.retain(works);
        }
    }

    /// Takes the decisions of one stage, and finds whom the next one needs.
    fn decide(&mut self, data: &Observations) {
        let Self {
            tolerances,
            split,
            paths,
            survivors,
            sampling,
            ..
        } = self;
        let feasibility = self.feasibility.get_or_insert_with(|| {
            let h2 = split.feasibility_h2();
            FeasibilityCheck::new(&data.goal, paths, survivors, &tolerances.epsilons, h2)
        });
        feasibility.check(paths, self.stage, survivors);
        let undecided = |at: usize| feasibility.standing(at) == Standing::Undecided;
        sampling.clear();
        if self.pairwise.is_none()
            && (split.simultaneous || !survivors.iter().any(|&s| undecided(s)))
        {
            let h2 = split.comparison_h2(survivors.len());
            self.pairwise = Some(Pairwise::new(paths, survivors, tolerances.delta, h2));
            // AK goes back over the observations that it took for feasibility.
            self.stage = split.n0;
        }
        match &mut self.pairwise {
            None => sampling.extend(survivors.iter().filter(|&&at| undecided(at))),
            Some(pairwise) => {
                pairwise.compare(paths, self.stage, feasibility, survivors);
                let needed = |&&at: &&usize| undecided(at) || pairwise.has_rival(at, survivors);
                sampling.extend(survivors.iter().filter(needed));
            }
        }
        self.stage += 1;
    }
}

impl Procedure for Sequential {
    fn observe(
        &mut self,
        data: &Observations,
        candidate: usize,
        stream: u64,
        outputs: Option<&[f64]>,
    ) {
        self.paths.observe(data, candidate, stream, outputs);
    }

    fn plan(&mut self, data: &Observations, _: u64) -> Vec<(usize, u64)> {
        self.drop_failing(data);
        loop {
            let counts = self.shortfall();
            if !counts.is_empty() && data.running > 0 {
                return self.next_ahead(data);
            }
            if !counts.is_empty() || self.sampling.is_empty() {
                return counts;
            }
            self.decide(data);
        }
    }

    fn survives(&self, candidate: usize) -> bool {
        self.survivors.binary_search(&candidate).is_ok()
    }

    fn has_concluded(&self) -> bool {
        self.sampling.is_empty() && self.feasibility.is_some() && !self.spoilt
    }
}
