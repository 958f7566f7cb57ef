//! Every output's moments over some replications.

use std::ops::Deref;

use super::{Moments, Ratio, RatioSums, Risk, RiskSample, Support};

/// The outputs that are not the means of their own columns, in their order.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pooled<'a> {
    pub ratios: &'a [Ratio],
    pub risks: &'a [Risk],
}

/// It reads as one [`Moments`] for each output. A value that is not finite is left out of its own.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    count: u64,
    moments: Vec<Moments>,
    /// One for each ratio, and for each risk.
    sums: Vec<RatioSums>,
    samples: Vec<RiskSample>,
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
            ..Self::default()
        }
    }

    /// The replications.
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn push(&mut self, pooled: Pooled, row: &[f64]) {
        self.count += 1;
        self.sums
            .resize_with(pooled.ratios.len(), RatioSums::default);
        self.samples
            .resize_with(pooled.risks.len(), RiskSample::default);
        push(
            &mut self.moments,
            &mut self.sums,
            &mut self.samples,
            pooled,
            row,
        );
    }

    /// `push`, with a note in each output's support.
    #[inline]
    pub fn record(&mut self, pooled: Pooled, row: &[f64], supports: &mut [Support]) {
        self.push(pooled, row);
        note(&self.moments, &self.samples, pooled, row, supports);
    }

    pub fn risk<'a>(&self, risks: &'a [Risk], output: usize) -> Option<(&'a Risk, &RiskSample)> {
        let at = risks.iter().position(|risk| risk.output == output)?;
        Some((&risks[at], self.samples.get(at)?))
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
    pub fn value_at(&self, pooled: Pooled, output: usize, bound: f64) -> impl Fn(&[f64]) -> f64 {
        let (ratio, risk) = (
            self.ratio(pooled.ratios, output),
            self.risk(pooled.risks, output),
        );
        let tangent = ratio.map(|(ratio, sums)| sums.linearised(ratio, Some(bound)));
        move |row| match (&tangent, risk) {
            (Some(value), _) => value(row),
            (_, Some((risk, sample))) => sample.tested(risk, row),
            _ => row[output],
        }
    }
}

/// A [`Summary`] for each of very many designs, laid end to end for speed and size.
#[derive(Debug, Clone)]
pub struct Summaries {
    outputs: usize,
    counts: Vec<u64>,
    moments: Vec<Moments>,
    sums: Vec<RatioSums>,
    samples: Vec<RiskSample>,
}

impl Summaries {
    pub fn new(outputs: usize, designs: usize) -> Self {
        Self {
            outputs,
            counts: vec![0; designs],
            moments: vec![Moments::default(); outputs * designs],
            sums: Vec::new(),
            samples: Vec::new(),
        }
    }

    pub fn add_design(&mut self) {
        self.counts.push(0);
        self.moments
            .resize(self.outputs * self.counts.len(), Moments::default());
    }

    pub fn summary(&self, design: usize, pooled: Pooled) -> Summary {
        Summary {
            sums: stretch(&self.sums, design, pooled.ratios.len()).to_vec(),
            samples: self.samples(design, pooled).to_vec(),
            ..Summary::of(self.count(design), self.of(design))
        }
    }

    /// One for each risk, once it has a replication.
    pub fn samples(&self, design: usize, pooled: Pooled) -> &[RiskSample] {
        stretch(&self.samples, design, pooled.risks.len())
    }

    pub fn count(&self, design: usize) -> u64 {
        self.counts[design]
    }

    pub fn of(&self, design: usize) -> &[Moments] {
        &self.moments[design * self.outputs..][..self.outputs]
    }

    /// As [`Summary::record`].
    #[inline]
    pub fn record(&mut self, design: usize, pooled: Pooled, row: &[f64], supports: &mut [Support]) {
        let (designs, ratios, risks) = (self.counts.len(), pooled.ratios.len(), pooled.risks.len());
        self.counts[design] += 1;
        self.sums.resize_with(ratios * designs, RatioSums::default);
        self.samples
            .resize_with(risks * designs, RiskSample::default);
        let moments = &mut self.moments[design * self.outputs..][..self.outputs];
        let samples = &mut self.samples[design * risks..];
        push(
            moments,
            &mut self.sums[design * ratios..],
            samples,
            pooled,
            row,
        );
        note(moments, samples, pooled, row, supports);
    }
}

/// One `design`'s part of `all`, if it has one yet.
fn stretch<T>(all: &[T], design: usize, each: usize) -> &[T] {
    all.get(design * each..(design + 1) * each)
        .unwrap_or_default()
}

#[inline]
fn push(
    moments: &mut [Moments],
    sums: &mut [RatioSums],
    samples: &mut [RiskSample],
    pooled: Pooled,
    row: &[f64],
) {
    for (moments, &value) in moments.iter_mut().zip(row) {
        if value.is_finite() {
            moments.push(value);
        }
    }
    for (ratio, sums) in pooled.ratios.iter().zip(sums) {
        if ratio.columns().all(|k| row[k].is_finite()) {
            sums.push_unless_empty(ratio, row);
        }
        moments[ratio.output] = sums.moments(ratio, None);
    }
    for (risk, sample) in pooled.risks.iter().zip(samples) {
        sample.push(risk, row);
        moments[risk.output] = sample.moments;
    }
}

#[inline]
fn note(
    moments: &[Moments],
    samples: &[RiskSample],
    pooled: Pooled,
    row: &[f64],
    supports: &mut [Support],
) {
    let mut ratios = pooled.ratios.iter().peekable();
    let mut risks = pooled.risks.iter().zip(samples).peekable();
    for (output, (support, moments)) in supports.iter_mut().zip(moments).enumerate() {
        let ratio = ratios.next_if(|ratio| ratio.output == output);
        let risk = risks.next_if(|own| own.0.output == output);
        let value = match (ratio, risk) {
            (Some(ratio), _) => ratio.of(row),
            (_, Some((risk, sample))) => sample.last(risk).unwrap_or(f64::NAN),
            _ => row[output],
        };
        support.note(moments, value);
        // Replications of unequal weight are not binomial.
        support.two_valued &= ratio.is_none() && risk.is_none() || !support.noisy;
    }
}
