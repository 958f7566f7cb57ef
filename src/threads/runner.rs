//! Runs one batch on a pool of threads.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::placement;
use super::queue::Queue;
use crate::{Batch, Error, Outcomes, Simulator, Status};

/// How often the watcher hears of a batch that is still running.
pub(super) const WATCH_INTERVAL: Duration = Duration::from_millis(50);
/// A chunk that took less than this is followed by one twice as large.
pub(super) const SHORT_CHUNK: Duration = Duration::from_millis(4);
/// Bounds the wait for a chunk whose replications turn out dearer than those before.
const LARGEST_CHUNK: usize = 1024;
/// A main thread's usual stack, which C models take for granted.
const STACK_BYTES: usize = 8 << 20;

/// Some finished requests of a batch.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Chunk {
    /// Their positions in [`Batch::requests`].
    pub positions: Vec<usize>,
    /// Their outcomes, in that order. A row that holds NaN or infinity is marked as failed.
    pub outcomes: Outcomes,
}

impl Chunk {
    pub(super) fn absorb(&mut self, other: Self) {
        self.positions.extend(other.positions);
        self.outcomes.values.extend(other.outcomes.values);
        self.outcomes.status.extend(other.outcomes.status);
    }
}

/// The threads on which batches run. The default is the calling thread alone.
#[derive(Debug, Default)]
pub struct Runner {
    pool: Option<ThreadPool>,
    rules: Rules,
}

/// What counts as a failure, and what follows one.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    pub stop_at_failure: bool,
    /// The outputs that may be NaN or infinite, so long as one output is not. They are in order.
    pub optional: Vec<usize>,
}

pub(super) fn thread_pool(threads: usize) -> crate::Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads)
        .start_handler(placement::spread())
        .stack_size(STACK_BYTES);
    builder
        .build()
        .map_err(|error| Error::argument("workers", error.to_string()))
}

impl Runner {
    /// A runner with `threads` threads, which end when it is dropped.
    pub fn new(threads: usize) -> crate::Result<Self> {
        let pool = match threads {
            0 => return Err(Error::argument("workers", "must be at least 1")),
            1 => None,
            _ => Some(thread_pool(threads)?),
        };
        Ok(Self {
            pool,
            ..Self::default()
        })
    }

    /// The `outputs` that may be NaN or infinite without failing their replication.
    pub fn optional(mut self, outputs: Vec<usize>) -> Self {
        self.rules.optional = outputs;
        self.rules.optional.sort_unstable();
        self
    }

    /// Whether a failed replication ends its batch, leaving the rest not run.
    pub fn stop_at_failure(mut self, stop: bool) -> Self {
        self.rules.stop_at_failure = stop;
        self
    }

    /// The outcomes of `batch`.
    pub fn run(&self, simulator: &dyn Simulator, batch: &Batch) -> Outcomes {
        let width = simulator.outputs();
        let mut all = Outcomes::not_run(batch.requests.len(), width);
        self.run_watched(simulator, batch, |chunk| {
            let rows = chunk.outcomes.values.chunks_exact(width.max(1));
            for ((&at, row), &status) in
                chunk.positions.iter().zip(rows).zip(&chunk.outcomes.status)
            {
                all.values[at * width..][..width].copy_from_slice(row);
                all.status[at] = status;
            }
            ControlFlow::Continue(())
        });
        all
    }

    /// Runs `batch`, handing what has finished to `watch` on the calling thread, about twenty
    /// times a second and once at the end. After a `Break`, only the chunks in hand finish.
    pub fn run_watched(
        &self,
        simulator: &dyn Simulator,
        batch: &Batch,
        mut watch: impl FnMut(Chunk) -> ControlFlow<()>,
    ) {
        let threads = self.pool.as_ref().map_or(1, |p| p.current_num_threads());
        let queue = &Queue::new(&batch.requests, simulator.preferred_chunk(), threads);
        let mut report = |chunk| {
            if watch(chunk).is_break() {
                queue.close();
            }
        };
        let mut finished = Chunk::default();
        let Some(pool) = &self.pool else {
            let mut reported = Instant::now();
            self.rules.work(simulator, batch, queue, |chunk, _| {
                finished.absorb(chunk);
                if reported.elapsed() >= WATCH_INTERVAL {
                    report(std::mem::take(&mut finished));
                    reported = Instant::now();
                }
            });
            return report(finished);
        };
        // The caller sleeps on a channel that carries nothing and closes with the last thread.
        // Waking it for every chunk would take a core from the simulation.
        let (chunks, inbox) = mpsc::channel();
        let (running, all_ended) = mpsc::channel::<()>();
        pool.in_place_scope(|scope| {
            for _ in 0..threads.min(batch.requests.len()) {
                let (chunks, running) = (chunks.clone(), running.clone());
                scope.spawn(move |_| {
                    self.rules.work(simulator, batch, queue, |chunk, _| {
                        chunks.send(chunk).expect("the inbox outlives the scope");
                    });
                    drop(running);
                });
            }
            drop(running);
            loop {
                let waited = all_ended.recv_timeout(WATCH_INTERVAL);
                inbox.try_iter().for_each(|chunk| finished.absorb(chunk));
                report(std::mem::take(&mut finished));
                if waited == Err(RecvTimeoutError::Disconnected) {
                    break;
                }
            }
        });
    }
}

impl Rules {
    /// One thread's share: chunks from `queue`, sized by how long the last one took.
    pub(super) fn work(
        &self,
        simulator: &dyn Simulator,
        batch: &Batch,
        queue: &Queue,
        mut deliver: impl FnMut(Chunk, Duration),
    ) {
        let mut wanted = 1;
        while let Some(positions) = queue.take(wanted) {
            let started = Instant::now();
            let chunk = simulate(simulator, batch, positions, &self.optional);
            if self.stop_at_failure && chunk.outcomes.status.contains(&Status::Failed) {
                queue.close();
            }
            let took = started.elapsed();
            wanted = match took {
                took if took < SHORT_CHUNK => LARGEST_CHUNK.min(2 * positions.len()),
                took if took < 4 * SHORT_CHUNK => positions.len(),
                _ => 1,
            };
            deliver(chunk, took);
        }
    }
}

fn simulate(
    simulator: &dyn Simulator,
    batch: &Batch,
    positions: &[usize],
    optional: &[usize],
) -> Chunk {
    let width = simulator.outputs();
    let requests: Vec<_> = positions.iter().map(|&at| batch.requests[at]).collect();
    let mut outcomes = Outcomes::not_run(requests.len(), width);
    let Outcomes { values, status } = &mut outcomes;
    simulator.simulate_many(&batch.designs, &requests, values, status);
    for (row, status) in values.chunks_exact(width.max(1)).zip(status) {
        let is_usable = |(k, y): (usize, &f64)| y.is_finite() || optional.binary_search(&k).is_ok();
        let is_whole = row.iter().enumerate().all(is_usable) && row.iter().any(|y| y.is_finite());
        // A request that the model left out is a failure too, or it would be asked for forever.
        if *status != Status::Done || !is_whole {
            *status = Status::Failed;
        }
    }
    Chunk {
        positions: positions.to_vec(),
        outcomes,
    }
}
