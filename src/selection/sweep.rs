//! The requests of a what-if run: the same number of replications at each of some designs.

use super::streams::NextStreams;
use crate::engine::{Engine, Stage, Step, Table};
use crate::protocol::halt::{Halt, Halted};
use crate::protocol::orders::{Order, Orders};
use crate::protocol::streams::{Streams, mix};
use crate::{Outcomes, Purpose, Status};

/// A round has about this many requests: the first until one has succeeded, so that a broken
/// simulator ends the run early.
const ROUND: (u64, u64) = (1 << 12, 1 << 16);

/// Asks for every design's replication 0, then 1, and so on, so that a cut leaves them even.
pub type Sweep = Engine<Cells>;

/// Where in the caller's array the last outcomes belong. It is told only their statuses.
#[derive(Clone, Default)]
pub struct Cells {
    /// Each one's design and replication.
    pub last: Vec<(usize, u64)>,
    has_succeeded: bool,
}

#[derive(Clone)]
struct Even {
    streams: NextStreams,
    designs: usize,
    /// The replications of each design that have not been ordered.
    left: u64,
}

impl Sweep {
    /// Its seeds are not those of a search with the same `streams`, so it can check that one's answer.
    pub(crate) fn new(designs: usize, replications: u64, streams: Streams) -> Self {
        let root = mix(!streams.root);
        let streams = NextStreams::new(Streams { root, ..streams }, designs, Purpose::Compare);
        let stage = Even {
            streams,
            designs,
            left: replications,
        };
        Self::with_stages(Cells::default(), vec![Box::new(stage)])
    }
}

impl Stage<Cells> for Even {
    fn plan(&mut self, cells: &mut Cells, _: Halt) -> Result<Step<Cells>, Halted> {
        let size = if cells.has_succeeded {
            ROUND.1
        } else {
            ROUND.0
        };
        let count = (size / self.designs.max(1) as u64).max(1).min(self.left);
        self.left -= count;
        let orders = (0..self.designs).map(|design| self.streams.order(design, count));
        Ok(if count > 0 {
            Step::Run(orders.collect())
        } else {
            Step::DONE
        })
    }
}

impl Table for Cells {
    fn outputs(&self) -> usize {
        0
    }

    fn room(&self, _: &Orders) -> u64 {
        u64::MAX
    }

    fn send(&mut self, _: &[Order]) {}

    fn record(
        &mut self,
        requests: &[Order],
        outcomes: &Outcomes,
        orders: &mut Orders,
    ) -> crate::Result<()> {
        self.last = requests
            .iter()
            .map(|own| (own.design, own.streams.start))
            .collect();
        self.has_succeeded |= outcomes.status.contains(&Status::Done);
        let each = requests.iter().zip(&outcomes.status);
        orders.extend(
            each.filter(|pair| *pair.1 == Status::NotRun)
                .map(|pair| pair.0.clone()),
        );
        Ok(())
    }
}
