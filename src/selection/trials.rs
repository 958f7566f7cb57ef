//! Normal systems with known means, on which a procedure's error rate can be measured.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::SplitMix64;

use super::{Select, Selection, Settings};
use crate::{Batch, Error, Failure, Goal, Outcomes, Result, Simulator, Solver, Status};

/// Candidates whose outputs are independent and normal with unit variance, as in the paper's
/// equations 5 and 6.
///
/// Our scan of it calls 5 the objective and 6 the constraint. We read the reverse, with a limit of 0, as
/// only then is its system b the best feasible one.
#[derive(Debug, Clone, PartialEq)]
pub struct NormalSystems {
    means: Vec<Vec<f64>>,
}

/// How one selection ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trial {
    /// The candidate selected; `None` if none seemed feasible.
    pub selected: Option<usize>,
    /// Replications spent.
    pub replications: u64,
}

impl NormalSystems {
    /// `means` has a row for each candidate, and a column for each output.
    pub fn new(means: Vec<Vec<f64>>) -> Result<Self> {
        let outputs = means.first().map_or(0, Vec::len);
        if outputs == 0 || means.iter().any(|row| row.len() != outputs) {
            let reason = "must have at least one row, and rows of one length";
            return Err(Error::argument("means", reason));
        }
        Ok(Self { means })
    }

    /// Runs the procedure as published, without a test of its winner. Replications this cheap are
    /// not worth queueing, so it runs on this thread.
    pub fn trial(&self, goal: &Goal, settings: &Settings) -> Result<Trial> {
        let mut selection = Selection::with_stage(goal.clone(), settings, Select::new(false))?;
        let (mut batch, mut outcomes) = (Batch::default(), Outcomes::default());
        while selection.fill(&mut batch)? {
            let Outcomes { values, status } = &mut outcomes;
            values.resize(batch.requests.len() * self.outputs(), f64::NAN);
            status.resize(batch.requests.len(), Status::NotRun);
            self.simulate_many(&batch.designs, &batch.requests, values, status);
            selection.tell(&outcomes)?;
        }
        let list = selection.table;
        let accepted = |&candidate: &usize| match list.procedure.has_concluded() {
            true => list.procedure.survives(candidate),
            false => list.milestone(candidate).feasible,
        };
        Ok(Trial {
            selected: list.best().filter(accepted),
            replications: list.data.spent,
        })
    }
}

impl Simulator for NormalSystems {
    fn outputs(&self) -> usize {
        self.means[0].len()
    }

    fn simulate(&self, x: &[i64], seed: u64, y: &mut [f64]) -> std::result::Result<(), Failure> {
        let means = x.first().and_then(|&at| self.means.get(at as usize));
        let means = means.ok_or_else(|| Failure(format!("there is no system {x:?}")))?;
        // Seeding a larger generator would cost more than the few draws.
        let mut rng = SplitMix64::seed_from_u64(seed);
        for (y, mean) in y.iter_mut().zip(means) {
            *y = mean + rng.sample::<f64, _>(StandardNormal);
        }
        Ok(())
    }
}
