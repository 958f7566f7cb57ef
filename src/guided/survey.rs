//! What the model makes of the space: the best design by its means, and the best that it vouches for.

use super::descent::descend;
use super::model::Model;
use super::pool::{Candidate, Pool};
use crate::Randomness;
use crate::protocol::halt::Halted;
use crate::protocol::streams::SolverRng;

/// A test passes with ease once the unseen day, at a stated end, takes this part of the room.
const UNSEEN_ROOM: f64 = 1.0 / 8.0;

pub struct Survey<'a> {
    pub pool: Pool<'a>,
    /// The replications that confirmation is expected to have, and the room that they need.
    pub tests: f64,
    pub margins: Vec<f64>,
    /// The best design by the means in each basin followed, that of the best start first.
    pub aims: Vec<usize>,
    /// The best design with some allowance for the model's error.
    pub lead: usize,
}

impl<'a> Survey<'a> {
    pub fn new(model: &'a Model<'a>, tests: f64, rng: &mut SolverRng) -> Result<Self, Halted> {
        let (tuning, margins, mut pool) = (&model.tuning, model.margins(tests), Pool::new(model)?);
        let cautious = |candidate: &Candidate| candidate.rank(&margins, tuning.caution);
        let mut starts: Vec<Vec<i64>> = Vec::new();
        for point in pool.points(&pool.ordered(cautious)) {
            let is_apart = |start: &Vec<i64>| model.axes.between(start, &point) > tuning.basin_gap;
            if starts.len() < tuning.basins as usize && starts.iter().all(is_apart) {
                starts.push(point);
            }
        }
        let mut aims = Vec::new();
        for start in &starts {
            aims.extend(pool.add([descend(model, start, &margins, tuning.reach, rng)?])?);
        }
        // The best design that the model vouches for is nearer, and a little further inside.
        if let Some(&aim) = aims.first() {
            let errors = pool.candidates[aim].predictions.iter().map(|p| p.error());
            let wider: Vec<f64> = margins
                .iter()
                .zip(errors)
                .map(|(margin, error)| margin + 2.0 * tuning.caution * error)
                .collect();
            pool.add([descend(model, &starts[0], &wider, 0.5 * tuning.reach, rng)?])?;
        }
        let lead = pool.ordered(cautious)[0];
        if aims.is_empty() {
            aims.push(lead);
        }
        Ok(Self {
            pool,
            tests,
            margins,
            aims,
            lead,
        })
    }

    pub fn lead(&self) -> &Candidate {
        &self.pool.candidates[self.lead]
    }

    pub fn aim(&self) -> &Candidate {
        &self.pool.candidates[self.aims[0]]
    }

    /// The visited designs with their numbers in the archive, the best first.
    pub fn visited(&self) -> Vec<(usize, &Candidate)> {
        let model = self.pool.model;
        let order = self
            .pool
            .ordered(|candidate| candidate.rank(&self.margins, model.tuning.caution));
        let candidates = order
            .into_iter()
            .map(|number| &self.pool.candidates[number]);
        candidates
            .filter_map(|candidate| Some((model.state.archive.find(&candidate.point)?, candidate)))
            .collect()
    }

    /// The replications of a test that the lead would pass with ease.
    pub fn ample_test(&self) -> f64 {
        let model = self.pool.model;
        let terms = model.terms.iter().zip(&self.lead().predictions);
        let roots = terms.map(|(term, p)| {
            model.tuning.ample_errors * term.test_error(1.0) / (-p.mean - p.error()).max(1e-9)
        });
        roots.fold(0.0, f64::max).powi(2).max(self.ample_for_ends())
    }

    /// The same for limits with a stated range, which need many replications even without noise.
    fn ample_for_ends(&self) -> f64 {
        let (model, state) = (self.pool.model, self.pool.model.state);
        let output = state.knowledge(Randomness::Unknown).outputs();
        let terms = model.terms.iter().zip(&self.lead().predictions).skip(1);
        let each = terms.zip(&state.goal.limits).map(|((term, p), limit)| {
            let end = limit.excess(output(limit.output).end(limit.sign()));
            let room = (-term.excess(p.mean + p.error())).max(0.0);
            if term.is_tested && end.is_finite() {
                end / (UNSEEN_ROOM * room)
            } else {
                0.0
            }
        });
        each.fold(0.0, f64::max)
    }
}
