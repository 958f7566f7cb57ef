//! The COMPASS iteration that both methods run in: draw from M_k, then allocate by equation 4.
//!
//! This is the paper's section 2.2.3. Both methods thus keep the conditions under which it converges to a
//! local optimum as the budget grows (Theorem 1). A finite budget has no such promise.
//!
//! The paper leaves open what a design gets that is in both branches of equation 4. Here it gets both.

use std::collections::BTreeMap;

use super::State;
use crate::compass::allocation::{SystematicSampler, shares};
use crate::compass::area::{Area, UNVISITED};
use crate::data::Design;
use crate::protocol::streams::{Block, SolverRng};
use crate::{Guidance, Iteration, Trace};

/// Batches are filled up to a multiple of this, so that up to as many workers finish together.
pub const BATCH_MULTIPLE: u64 = 32;
/// With equal allocation, an iteration that finds nothing new raises N_k by this part.
const IDLE_GROWTH: u64 = 20;

/// What the visited designs get in an iteration.
#[derive(Debug, Clone, Copy)]
pub enum Increment {
    /// `total` replications by equation 2, and if `fill` as many more as make a full batch.
    Shared {
        total: u64,
        best_share: f64,
        fill: bool,
    },
    /// As many as bring every design, old or new, to N_k replications.
    Equal { n_k: u64 },
}

/// What a method wants of the next iteration.
#[derive(Debug, Clone)]
pub struct Proposal {
    /// Whether it only adds to the last iteration, as a further round of it.
    pub extends: bool,
    /// The design around which M_k is built.
    pub incumbent: Option<usize>,
    /// How many designs to draw from M_k.
    pub draws: usize,
    /// The replications for each of them.
    pub n0: u64,
    /// Further designs and their replications, the most wanted first.
    pub added: Vec<(Vec<i64>, u64)>,
    /// The scenarios among which each of those divides them. A design that has none evens out its own.
    pub scenarios: Vec<Vec<usize>>,
    pub increment: Increment,
    /// The streams of all these replications. Without any, each design goes on with its own next.
    pub block: Option<Block>,
    pub guidance: Option<Guidance>,
}

impl Proposal {
    /// Each scenario's part of `count` replications of a `design`.
    pub fn divide(&self, design: Design, count: u64) -> Vec<(usize, u64)> {
        let mut each = self.added.iter().zip(&self.scenarios);
        let Some((_, own)) = each.find(|own| own.0.0 == design.point()) else {
            return design.evened(count).collect();
        };
        let (mut parts, ways) = (BTreeMap::new(), own.len() as u64);
        for (at, &scenario) in (0..count).zip(own) {
            *parts.entry(scenario).or_default() += count / ways + u64::from(at < count % ways);
        }
        parts.into_iter().collect()
    }
}

/// The fewest replications that a design has had, `age` iterations after its first visit.
/// It grows without bound, which is requirement 3 of Condition 2.
pub fn least_count(age: usize) -> u64 {
    (((1 + age) as f64).ln() as u64).max(1)
}

/// What each visited design lacks of its least count in iteration `k`.
pub fn owed(state: &State, k: usize) -> impl Iterator<Item = u64> {
    let designs = state.data.designs();
    let k = if state.runs_once() { 0 } else { k };
    // One that a test or another search has brought in may count from the next iteration.
    designs.map(move |d| {
        least_count(k.saturating_sub(d.first_iteration())).saturating_sub(d.committed())
    })
}

/// The parts of COMPASS that outlive an iteration.
#[derive(Clone)]
pub struct CompassLoop {
    area: Area,
    sampler: SystematicSampler,
    /// The N_k that equal allocation has reached.
    n_k: u64,
    pub trace: Trace,
}

/// An iteration's replications while they are handed out.
struct Handout {
    counts: Vec<u64>,
    left: u64,
}

impl Handout {
    fn give(&mut self, design: usize, count: u64) {
        let count = count.min(self.left);
        self.counts.resize(self.counts.len().max(design + 1), 0);
        self.counts[design] += count;
        self.left -= count;
    }
}

impl CompassLoop {
    pub fn new() -> Self {
        Self {
            area: Area::new(),
            sampler: SystematicSampler::default(),
            n_k: 0,
            trace: Trace::default(),
        }
    }

    /// Plans one iteration within `allowance` replications and returns a_k(x) for each design
    /// that gets any; `None` where the allowance cannot pay for an iteration.
    pub fn iterate(
        &mut self,
        state: &mut State,
        proposal: &Proposal,
        allowance: u64,
        rng: &mut SolverRng,
    ) -> Option<Vec<(usize, u64)>> {
        let k = self.trace.iterations.len() - usize::from(proposal.extends);
        let owed: Vec<u64> = owed(state, k).collect();
        let left = allowance
            .checked_sub(owed.iter().sum())
            .filter(|&left| left > 0)?;
        let mut handout = Handout { counts: owed, left };
        let mut iteration = Iteration {
            incumbent: proposal.incumbent,
            visited: state.data.len(),
            low: state.space.values(&state.window.low),
            high: state.space.values(&state.window.high),
            guidance: proposal.guidance.iter().cloned().collect(),
            ..Iteration::default()
        };
        let draws = self.draw(state, proposal, rng);
        match proposal.increment {
            Increment::Shared {
                total,
                best_share,
                fill,
            } => {
                admit(state, proposal, &draws, k, &mut handout, &mut iteration);
                let wanted = allowance - handout.left + total;
                let spare = if fill {
                    wanted.next_multiple_of(BATCH_MULTIPLE) - wanted
                } else {
                    0
                };
                self.share(
                    state,
                    total + spare,
                    best_share,
                    &mut handout,
                    &mut iteration,
                );
            }
            Increment::Equal { n_k } => {
                self.equalise(state, proposal, &draws, n_k, &mut handout, &mut iteration)?;
            }
        }
        if state.runs_once() {
            for (count, design) in handout.counts.iter_mut().zip(state.data.designs()) {
                *count = u64::from(*count > 0 && design.committed() == 0);
            }
        }
        let given = handout
            .counts
            .into_iter()
            .enumerate()
            .filter(|&(_, count)| count > 0);
        iteration.allocated = given.collect();
        let allocated = Some(iteration.allocated.clone()).filter(|counts| !counts.is_empty())?;
        match self.trace.iterations.get_mut(k) {
            Some(last) => last.extend(iteration),
            None => self.trace.iterations.push(iteration),
        }
        Some(allocated)
    }

    fn draw(&mut self, state: &State, proposal: &Proposal, rng: &mut SolverRng) -> Vec<Vec<i64>> {
        let State {
            space,
            window,
            data,
            ..
        } = state;
        match proposal.incumbent {
            _ if proposal.draws == 0 => Vec::new(),
            Some(best) => {
                let visited: Vec<_> = data.designs().map(Design::point).collect();
                self.area
                    .sample(space, window, visited[best], &visited, proposal.draws, rng)
            }
            // Nothing has a mean yet, so M_k is still the whole space.
            None => {
                Area::new().sample(space, window, space.start(), UNVISITED, proposal.draws, rng)
            }
        }
    }

    /// The second branch of equation 4.
    fn share(
        &mut self,
        state: &State,
        total: u64,
        best_share: f64,
        handout: &mut Handout,
        iteration: &mut Iteration,
    ) {
        let visited = &state.data.samples()[..iteration.visited];
        let shares = shares(
            &state.goal,
            visited,
            iteration.incumbent.unwrap_or(0),
            best_share,
        );
        iteration.least_share = shares.iter().copied().fold(1.0, f64::min);
        for (design, count) in self
            .sampler
            .allot(&shares, total.min(handout.left))
            .into_iter()
            .enumerate()
        {
            handout.give(design, count);
        }
    }

    /// The original rule, N_k(x) = N_k. Takes as many of the draws as it can bring to N_k.
    fn equalise(
        &mut self,
        state: &mut State,
        proposal: &Proposal,
        draws: &[Vec<i64>],
        n_k: u64,
        handout: &mut Handout,
        iteration: &mut Iteration,
    ) -> Option<()> {
        let k = self.trace.iterations.len();
        let mut n_k = n_k.max(self.n_k).max(least_count(k));
        let start = proposal.added.iter().map(|(point, _)| point);
        let is_new = |point: &Vec<i64>| state.data.find(point).is_none();
        let finds_new = start.clone().chain(draws).any(is_new);
        if !finds_new {
            n_k = n_k.max(self.n_k + self.n_k.div_ceil(IDLE_GROWTH));
        }
        let allowance = handout.left + handout.counts.iter().sum::<u64>();
        let cost = |n_k: u64| -> u64 {
            let old: u64 = state
                .data
                .designs()
                .map(|d| n_k.saturating_sub(d.committed()))
                .sum();
            old + if finds_new { n_k } else { 0 }
        };
        let lowest = self.n_k.max(least_count(k));
        while cost(n_k) > allowance {
            if n_k <= lowest {
                return None;
            }
            n_k = lowest + (n_k - lowest) / 2;
        }
        self.n_k = n_k;
        *handout = Handout {
            counts: Vec::new(),
            left: allowance,
        };
        for design in state.data.designs() {
            handout.give(design.number, n_k.saturating_sub(design.committed()));
        }
        for (position, point) in start.chain(draws).enumerate() {
            let new = state.data.find(point).is_none();
            if new && handout.left < n_k {
                break;
            }
            let design = state.visit(point, k);
            handout.give(design, if new { n_k } else { 0 });
            let drawn = position >= proposal.added.len();
            if drawn {
                &mut iteration.drawn
            } else {
                &mut iteration.added
            }
            .push(design);
        }
        iteration.least_share = 1.0 / state.data.len() as f64;
        Some(())
    }
}

/// The first branch of equation 4. Where the allowance runs out, the last designs are left out,
/// but never the first.
fn admit(
    state: &mut State,
    proposal: &Proposal,
    draws: &[Vec<i64>],
    k: usize,
    handout: &mut Handout,
    iteration: &mut Iteration,
) {
    let wanted = draws.iter().map(|point| (point, proposal.n0));
    let wanted = wanted.chain(proposal.added.iter().map(|(point, count)| (point, *count)));
    let mut admitted = std::collections::HashMap::new();
    for (position, (point, count)) in wanted.enumerate() {
        // A design named twice gets the larger of its counts.
        let had = admitted.get(point).copied().unwrap_or(0);
        let more = count.saturating_sub(had);
        if more > handout.left && position > 0 {
            continue;
        }
        let design = state.visit(point, k);
        handout.give(design, more);
        admitted.insert(point, had + more);
        if position < draws.len() {
            &mut iteration.drawn
        } else {
            &mut iteration.added
        }
        .push(design);
    }
}
