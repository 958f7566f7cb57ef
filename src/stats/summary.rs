//! Every output's moments over some replications.

use std::ops::Deref;

use super::{Moments, Ratio, RatioSums, Support};

/// It reads as one [`Moments`] for each output. A value that is not finite is left out of its own.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    count: u64,
    moments: Vec<Moments>,
    /// One for each ratio.
    sums: Vec<RatioSums>,
}

impl Deref for Summary {
    type Target = [Moments];

    fn deref(&self) -> &[Moments] {
        &self.moments
    }
}

impl Summary {
    pub fn new(outputs: usize) -> Self {
        Self {
            moments: vec![Moments::default(); outputs],
            ..Self::default()
        }
    }

    /// One that can be read, but not added to.
    pub fn of(count: u64, moments: &[Moments]) -> Self {
        Self {
            count,
            moments: moments.to_vec(),
            sums: Vec::new(),
        }
    }

    /// The replications.
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn push(&mut self, ratios: &[Ratio], row: &[f64]) {
        self.count += 1;
        self.sums.resize_with(ratios.len(), RatioSums::default);
        push(&mut self.moments, &mut self.sums, ratios, row);
    }

    /// `push`, with a note in each output's support.
    #[inline]
    pub fn record(&mut self, ratios: &[Ratio], row: &[f64], supports: &mut [Support]) {
        self.push(ratios, row);
        note(&self.moments, ratios, row, supports);
    }

    fn ratio<'a>(&self, ratios: &'a [Ratio], output: usize) -> Option<(&'a Ratio, &RatioSums)> {
        let at = ratios
            .binary_search_by_key(&output, |ratio| ratio.output)
            .ok()?;
        Some((&ratios[at], self.sums.get(at)?))
    }

    /// An output's moments for a test of whether its mean could be `bound`.
    pub fn tested_at(&self, ratios: &[Ratio], output: usize, bound: f64) -> Moments {
        let ratio = self.ratio(ratios, output);
        ratio.map_or(self.moments[output], |(ratio, sums)| {
            sums.moments(ratio, Some(bound))
        })
    }

    /// A row's value among those moments, or NaN if it is not among them.
    pub fn value_at(&self, ratios: &[Ratio], output: usize, bound: f64) -> impl Fn(&[f64]) -> f64 {
        let ratio = self.ratio(ratios, output);
        let tangent = ratio.map(|(ratio, sums)| sums.linearised(ratio, Some(bound)));
        move |row| tangent.as_ref().map_or(row[output], |value| value(row))
    }
}

/// A [`Summary`] for each of very many designs, laid end to end for speed and size.
#[derive(Debug, Clone)]
pub struct Summaries {
    outputs: usize,
    counts: Vec<u64>,
    moments: Vec<Moments>,
    sums: Vec<RatioSums>,
}

impl Summaries {
    pub fn new(outputs: usize, designs: usize) -> Self {
        Self {
            outputs,
            counts: vec![0; designs],
            moments: vec![Moments::default(); outputs * designs],
            sums: Vec::new(),
        }
    }

    pub fn add_design(&mut self) {
        self.counts.push(0);
        self.moments
            .resize(self.outputs * self.counts.len(), Moments::default());
    }

    pub fn summary(&self, design: usize, ratios: usize) -> Summary {
        Summary {
            sums: self
                .sums
                .iter()
                .skip(design * ratios)
                .take(ratios)
                .cloned()
                .collect(),
            ..Summary::of(self.count(design), self.of(design))
        }
    }

    pub fn count(&self, design: usize) -> u64 {
        self.counts[design]
    }

    pub fn of(&self, design: usize) -> &[Moments] {
        &self.moments[design * self.outputs..][..self.outputs]
    }

    /// As [`Summary::record`].
    #[inline]
    pub fn record(
        &mut self,
        design: usize,
        ratios: &[Ratio],
        row: &[f64],
        supports: &mut [Support],
    ) {
        self.counts[design] += 1;
        self.sums
            .resize_with(ratios.len() * self.counts.len(), RatioSums::default);
        let moments = &mut self.moments[design * self.outputs..][..self.outputs];
        push(
            moments,
            &mut self.sums[design * ratios.len()..],
            ratios,
            row,
        );
        note(moments, ratios, row, supports);
    }
}

#[inline]
fn push(moments: &mut [Moments], sums: &mut [RatioSums], ratios: &[Ratio], row: &[f64]) {
    for (moments, &value) in moments.iter_mut().zip(row) {
        if value.is_finite() {
            moments.push(value);
        }
    }
    for (ratio, sums) in ratios.iter().zip(sums) {
        if ratio.columns().all(|k| row[k].is_finite()) {
            sums.push_unless_empty(ratio, row);
        }
        moments[ratio.output] = sums.moments(ratio, None);
    }
}

#[inline]
fn note(moments: &[Moments], ratios: &[Ratio], row: &[f64], supports: &mut [Support]) {
    let mut ratios = ratios.iter().peekable();
    for (output, (support, moments)) in supports.iter_mut().zip(moments).enumerate() {
        let ratio = ratios.next_if(|ratio| ratio.output == output);
        support.note(moments, ratio.map_or(row[output], |ratio| ratio.of(row)));
        // Replications of unequal weight are not binomial.
        support.two_valued &= ratio.is_none() || !support.noisy;
    }
}
