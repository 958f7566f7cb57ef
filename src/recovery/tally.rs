//! What had been observed at each design, up to some point of a leg.

use std::collections::HashMap;

use super::Replication;
use crate::problem::space::Space;
use crate::stats::Moments;

/// A design with no more replications than this may be owed another.
const THIN: u64 = 3;
/// Ages were not stored, so a leg with more left than this is taken to be unfinished.
const MOST_OWED: u64 = 32;

pub struct Design {
    pub x: Vec<i64>,
    point: Vec<i64>,
    /// One for each output.
    pub sample: Vec<Moments>,
    pub failures: u64,
}

impl Design {
    pub fn count(&self) -> u64 {
        self.sample[0].count()
    }
}

/// What kind of values an output has taken, over all designs.
#[derive(Clone, Copy)]
pub struct Character {
    min: f64,
    max: f64,
    two_valued: bool,
    /// Whether it has ever varied at one design.
    pub noisy: bool,
}

impl Character {
    /// The two values of a yes-or-no output.
    pub fn levels(&self) -> Option<(f64, f64)> {
        let zero_one = [self.min, self.max].iter().all(|&y| y == 0.0 || y == 1.0);
        match (self.two_valued, zero_one, self.noisy) {
            (true, true, _) => Some((0.0, 1.0)),
            (true, false, true) => Some((self.min, self.max)),
            _ => None,
        }
    }
}

/// The designs, numbered in order of first appearance.
pub struct Tally<'a> {
    space: &'a Space,
    numbers: HashMap<Vec<i64>, usize>,
    pub designs: Vec<Design>,
    pub characters: Vec<Character>,
    pub spent: u64,
}

impl Replication<'_> {
    pub(super) fn succeeded(&self) -> bool {
        self.outputs.iter().all(|y| y.is_finite())
    }

    pub(super) fn add_to(&self, sample: &mut [Moments]) {
        if self.succeeded() {
            let pairs = sample.iter_mut().zip(self.outputs);
            pairs.for_each(|(moments, &y)| moments.push(y));
        }
    }
}

impl<'a> Tally<'a> {
    pub fn new(space: &'a Space, outputs: usize) -> Self {
        let unseen = Character {
            min: f64::INFINITY,
            max: -f64::INFINITY,
            two_valued: true,
            noisy: false,
        };
        Self {
            space,
            numbers: HashMap::new(),
            designs: Vec::new(),
            characters: vec![unseen; outputs],
            spent: 0,
        }
    }

    /// Returns the design's number; `None` for a replication of another problem.
    pub fn record(&mut self, replication: &Replication) -> Option<usize> {
        if replication.outputs.len() != self.characters.len() {
            return None;
        }
        let number = self.number(replication.x)?;
        let design = &mut self.designs[number];
        self.spent += 1;
        if !replication.succeeded() {
            design.failures += 1;
            return Some(number);
        }
        replication.add_to(&mut design.sample);
        let each = self.characters.iter_mut().zip(&design.sample);
        for ((kind, sample), &y) in each.zip(replication.outputs) {
            kind.two_valued &= kind.min >= kind.max || y == kind.min || y == kind.max;
            (kind.min, kind.max) = (kind.min.min(y), kind.max.max(y));
            kind.noisy |= sample.squares() > 0.0;
        }
        Some(number)
    }

    fn number(&mut self, x: &[i64]) -> Option<usize> {
        if let Some(&number) = self.numbers.get(x) {
            return Some(number);
        }
        self.designs.push(Design {
            x: x.to_vec(),
            point: self.space.point(x)?,
            sample: vec![Moments::default(); self.characters.len()],
            failures: 0,
        });
        self.numbers.insert(x.to_vec(), self.designs.len() - 1);
        Some(self.designs.len() - 1)
    }

    /// The samples of the designs that have a mean, with their numbers.
    pub fn observed(&self) -> impl Iterator<Item = (usize, &[Moments])> + Clone {
        let samples = self.designs.iter().map(|design| &design.sample[..]);
        samples.enumerate().filter(|each| each.1[0].count() > 0)
    }

    /// The same samples, from the nearest to design `centre` to the farthest.
    pub fn by_distance(&self, centre: usize) -> Vec<&[Moments]> {
        let distance = |other: usize| -> f64 {
            let pairs = self.designs[centre].point.iter();
            let pairs = pairs.zip(&self.designs[other].point);
            pairs.map(|(&a, &b)| (a as f64 - b as f64).powi(2)).sum()
        };
        let measured = self.observed().map(|(at, sample)| (distance(at), sample));
        let mut order: Vec<_> = measured.collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.into_iter().map(|each| each.1).collect()
    }

    /// Whether a search with no confirmation may have ended with `left` replications unspent, as
    /// too few for another iteration.
    pub fn cannot_iterate(&self, left: u64) -> bool {
        let attempts = self.designs.iter().map(|d| d.count() + d.failures);
        let (least, most) = (attempts.clone().min(), attempts.clone().max());
        if self.designs.len() > 1 && least == most {
            // Equal allocation, which must add a design or raise the level of all.
            return left < most.unwrap_or(0).max(self.designs.len() as u64);
        }
        // An iteration first owes one to each thin design that has reached a certain age.
        let thin = attempts.filter(|&count| count <= THIN).count() as u64;
        left <= thin.min(MOST_OWED).min(self.spent / 6)
    }
}
