//! Turns a round's replications into batches of requests, each on its own stream.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use crate::streams::{Series, Streams};
use crate::{Batch, Request};

/// Larger rounds go out in parts, which bounds the memory of a batch.
const LARGEST_BATCH: u64 = 1 << 16;
/// A candidate's stored streams are taken to end at a gap this long.
const LONGEST_GAP: u64 = 1 << 16;

#[derive(Debug, Clone)]
pub struct Orders {
    /// Each candidate's streams, and the number of the first that has not been ordered.
    streams: Vec<(Series, u64)>,
    /// Candidates, and the streams on which they have yet to be asked for.
    open: VecDeque<(usize, Range<u64>)>,
    /// The candidate and the stream of each request that awaits its outcome.
    asked: Vec<(usize, u64)>,
    /// Room for the orders of the batch being filled, each with its design's index.
    turns: VecDeque<(usize, usize, Range<u64>)>,
}

impl Orders {
    pub fn new(streams: Streams, candidates: usize) -> Self {
        let unused = |candidate| (streams.search(&[candidate as i64]), 0);
        Self {
            streams: (0..candidates).map(unused).collect(),
            open: VecDeque::new(),
            asked: Vec::new(),
            turns: VecDeque::new(),
        }
    }

    /// Orders the next `count` streams, at least one, of each candidate.
    pub fn place(&mut self, counts: Vec<(usize, u64)>) {
        for (candidate, count) in counts {
            let next = &mut self.streams[candidate].1;
            self.open.push_back((candidate, *next..*next + count));
            *next += count;
        }
    }

    /// Orders the first `count` streams of `series`, on which `candidate` goes on from now.
    pub fn place_fresh(&mut self, candidate: usize, count: u64, series: Series) {
        self.streams[candidate] = (series, 0);
        self.place(vec![(candidate, count)]);
    }

    /// Moves past the streams that have `stored` rows, by seed, and orders those missing between
    /// them. Gives the rows by stream number, and drops any from another series.
    pub fn pass_over<Row>(&mut self, candidate: usize, stored: Vec<(u64, Row)>) -> Vec<(u64, Row)> {
        let mut stored: HashMap<_, _> = stored.into_iter().collect();
        let series = self.streams[candidate].0;
        let (mut rows, mut stream, mut next) = (Vec::new(), 0, 0);
        while !stored.is_empty() && stream < next + LONGEST_GAP {
            if let Some(row) = stored.remove(&series.seed(stream)) {
                rows.push((stream, row));
                if next < stream {
                    self.open.push_back((candidate, next..stream));
                }
                next = stream + 1;
            }
            stream += 1;
        }
        self.streams[candidate].1 = next;
        rows
    }

    /// Whether all orders have gone out.
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// How many requests await their outcome.
    pub fn asked(&self) -> usize {
        self.asked.len()
    }

    /// The candidate and stream of request `position`, which is ordered again unless it `was_run`.
    pub fn settle(&mut self, position: usize, was_run: bool) -> (usize, u64) {
        let (candidate, stream) = self.asked[position];
        if !was_run {
            self.open.push_back((candidate, stream..stream + 1));
        }
        (candidate, stream)
    }

    /// Ends the wait for outcomes.
    pub fn close_batch(&mut self) {
        self.asked.clear();
    }

    /// Overwrites `batch` with at most `left` requests. The candidates take turns, so that a
    /// round cut short still tells something of each.
    pub fn fill(&mut self, batch: &mut Batch, left: u64) {
        let room = left.min(LARGEST_BATCH) as usize;
        let taking_part = self.open.len().min(room);
        batch.designs.resize_with(taking_part, || vec![0]);
        batch.requests.clear();
        for (design, x) in batch.designs.iter_mut().enumerate() {
            let (candidate, streams) = self.open.pop_front().unwrap_or_default();
            x[0] = candidate as i64;
            self.turns.push_back((design, candidate, streams));
        }
        while batch.requests.len() < room
            && let Some((design, candidate, Range { start, end })) = self.turns.pop_front()
        {
            let seed = self.streams[candidate].0.seed(start);
            batch.requests.push(Request { design, seed });
            self.asked.push((candidate, start));
            if start + 1 < end {
                self.turns.push_back((design, candidate, start + 1..end));
            }
        }
        let unfinished = self.turns.drain(..);
        self.open
            .extend(unfinished.map(|(_, candidate, streams)| (candidate, streams)));
    }
}
