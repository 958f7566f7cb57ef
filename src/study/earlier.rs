//! The replications of other runs, which a warm start learns from.

use crate::{Error, Result};

/// A successful replication that an earlier run made.
#[derive(Debug, Clone)]
pub struct Earlier {
    /// The design, as the simulator takes it.
    pub x: Vec<i64>,
    /// Its outputs.
    pub outputs: Vec<f64>,
    /// Its stream's seed, if that seed should give exactly these outputs again.
    pub seed: Option<u64>,
    /// Designs of one source with the same number here ran on the same streams.
    pub round: Option<u32>,
}

/// Those of all sources by column, as two vectors for each row would take far more room.
#[derive(Debug, Clone, Default)]
pub struct EarlierRows {
    designs: Vec<i64>,
    outputs: Vec<f64>,
    /// It ends at the last that is known.
    seeds: Vec<Option<u64>>,
    pub rounds: Vec<Option<u32>>,
    /// The first row of each source, and then the number of rows.
    pub starts: Vec<usize>,
    variables: usize,
    width: usize,
}

impl EarlierRows {
    pub fn new(
        sources: impl IntoIterator<Item = impl IntoIterator<Item = Earlier>>,
        outputs: usize,
    ) -> Result<Self> {
        let mut all = Self {
            starts: vec![0],
            width: outputs,
            ..Self::default()
        };
        for source in sources {
            for row in source {
                if all.rounds.is_empty() {
                    all.variables = row.x.len();
                }
                if (row.x.len(), row.outputs.len()) != (all.variables, outputs) {
                    let need = "each replication needs every variable and every output";
                    return Err(Error::argument("sources", need));
                }
                all.designs.extend(row.x);
                all.outputs.extend(row.outputs);
                if row.seed.is_some() {
                    all.seeds.resize(all.rounds.len(), None);
                    all.seeds.push(row.seed);
                }
                all.rounds.push(row.round);
            }
            all.starts.push(all.rounds.len());
        }
        Ok(all)
    }

    pub fn x(&self, row: usize) -> &[i64] {
        &self.designs[row * self.variables..][..self.variables]
    }

    pub fn seed(&self, row: usize) -> Option<u64> {
        *self.seeds.get(row)?
    }

    pub fn outputs(&self, row: usize) -> &[f64] {
        &self.outputs[row * self.width..][..self.width]
    }
}
