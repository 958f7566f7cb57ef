//! Policies in 32-bit lanes, of which a vector has twice as many.
//!
//! That holds stock levels within 128 mean demands of zero, as nearly all are. Its sums are exact, so
//! the outputs are those of the 64-bit kernel, which takes over where a level strays further.

use std::mem::replace;

use pulp::bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::draws::{Draws, MEAN_DEMAND};
use super::totals::{Sums, Totals, for_each_block};
use super::{Inventory, Policy};

/// Levels and quantities stay under this, so that one period's demand cannot wrap them.
const REACH: i64 = 1 << 30;
/// So many values under `REACH` add up within 32 bits.
pub const GROUP: usize = 4;
/// The low bits that a block's second sum leaves out, so that it fits too.
const DROPPED: u32 = 8;

/// A policy in each lane, and its sums over the block in hand.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    simd: S,
    q: S::i32s,
    level: S::i32s,
    unordered: S::i32s,
    /// All the bits that a backlog has had.
    deepest: S::i32s,
    /// The stock on hand before demand and after it, and the backlog: summed with wrapping, and
    /// again without the low bits.
    wrapped: [S::i32s; 3],
    coarse: [S::i32s; 3],
    /// The periods that had no order.
    waits: S::i32s,
}

impl<S: Simd> Lanes<S> {
    /// `None` if a level is likely to leave its reach.
    pub fn new(simd: S, model: &Inventory, policies: &[Policy]) -> Option<Self> {
        let (longest, zero) = (model.lead_times.longest(), S::i32s::zeroed());
        let (mut quantities, mut levels) = ([zero], [zero]);
        for lane in 0..S::I32_LANES {
            let (q, level) = model.fixed_point(policies[lane.min(policies.len() - 1)]);
            // Twice the usual demand over the longest lead time is seldom passed.
            let lowest = level - q - 2 * (longest as i64 + 1) * MEAN_DEMAND as i64;
            if level.max(q).max(-lowest) >= REACH {
                return None;
            }
            cast_slice_mut(&mut quantities)[lane] = q as i32;
            cast_slice_mut(&mut levels)[lane] = level as i32;
        }
        Some(Self {
            simd,
            q: quantities[0],
            level: levels[0],
            unordered: zero,
            deepest: zero,
            wrapped: [zero; 3],
            coarse: [zero; 3],
            waits: zero,
        })
    }

    /// What each policy orders after `demand`.
    #[inline(always)]
    pub fn order(&mut self, demand: S::i32s) -> S::i32s {
        let simd = self.simd;
        let wanted = simd.add_i32s(self.unordered, demand);
        let waiting = simd.greater_than_i32s(self.q, wanted);
        self.unordered = simd.select_i32s(waiting, wanted, simd.splat_i32s(0));
        let waited = simd.add_i32s(self.waits, simd.splat_i32s(1));
        self.waits = simd.select_i32s(waiting, waited, self.waits);
        simd.sub_i32s(wanted, self.unordered)
    }

    /// Takes in what has `arrived`, meets `demand`, and adds the period to its group's `sums`.
    #[inline(always)]
    pub fn serve(&mut self, arrived: S::i32s, demand: S::i32s, sums: &mut [S::i32s; 3]) {
        let (simd, zero) = (self.simd, self.simd.splat_i32s(0));
        let before = simd.add_i32s(self.level, arrived);
        self.level = simd.sub_i32s(before, demand);
        let held = simd.max_i32s(self.level, zero);
        let backlog = simd.sub_i32s(held, self.level);
        self.deepest = simd.or_i32s(self.deepest, backlog);
        for (sum, term) in sums
            .iter_mut()
            .zip([simd.max_i32s(before, zero), held, backlog])
        {
            *sum = simd.add_i32s(*sum, term);
        }
    }

    /// Adds the `sums` of up to [`GROUP`] periods to the block's.
    #[inline(always)]
    pub fn add_group(&mut self, sums: [S::i32s; 3]) {
        let simd = self.simd;
        for (at, sum) in sums.into_iter().enumerate() {
            let coarse = simd.wrapping_dyn_shr_u32s(cast(sum), simd.splat_u32s(DROPPED));
            self.wrapped[at] = simd.add_i32s(self.wrapped[at], sum);
            self.coarse[at] = simd.add_i32s(self.coarse[at], cast(coarse));
        }
    }

    /// Moves the sums of a block of so many `periods` to each policy's `totals`.
    pub fn close_block(&mut self, periods: usize, totals: &mut [Totals]) {
        for (lane, totals) in totals.iter_mut().enumerate() {
            totals.add(self.sums(lane, periods));
        }
        let zero = S::i32s::zeroed();
        (self.wrapped, self.coarse, self.waits) = ([zero; 3], [zero; 3], zero);
    }

    fn sums(&self, lane: usize, periods: usize) -> Sums<i64> {
        let own = |vector: S::i32s| -> u32 { cast_slice(&[vector])[lane] };
        let [offered, held, backlog] = [0, 1, 2].map(|at| {
            let coarse = i64::from(own(self.coarse[at])) << DROPPED;
            coarse + i64::from(own(self.wrapped[at]).wrapping_sub(coarse as u32))
        });
        let orders = periods as i64 - i64::from(own(self.waits));
        [
            offered,
            held,
            held - backlog,
            orders,
            own(self.unordered).into(),
        ]
    }

    /// Whether every level has stayed in reach, without which the sums are void.
    pub fn has_held(&self) -> bool {
        cast_slice(&[self.deepest])
            .iter()
            .all(|&bits: &u32| i64::from(bits) < REACH)
    }
}

/// Each policy's totals on one stream, and that stream's demand; `None` if a level is out of reach.
#[inline(always)]
pub fn replicate<S: Simd>(
    simd: S,
    model: &Inventory,
    policies: &[Policy],
    seed: u64,
) -> Option<(Vec<Totals>, i64)> {
    let ring = vec![Line(S::i32s::zeroed()); (model.lead_times.longest() + 2).next_power_of_two()];
    let stock = |own| Some((Lanes::new(simd, model, own)?, ring.clone()));
    let mut stocks = policies
        .chunks(S::I32_LANES)
        .map(stock)
        .collect::<Option<Vec<_>>>()?;
    let mut totals = vec![Totals::default(); policies.len()];
    let demand = for_each_block(model, seed, |draws| {
        for ((lanes, ring), totals) in stocks.iter_mut().zip(totals.chunks_mut(S::I32_LANES)) {
            simd.vectorize(Together(lanes, ring, draws));
            lanes.close_block(draws.periods.len(), totals);
        }
    });
    let has_held = stocks.iter().all(|stock| stock.0.has_held());
    has_held.then_some((totals, demand))
}

/// A vector that straddles two cache lines takes several times as long to reload.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line<S: Simd>(S::i32s);

/// A block of one stream. The ring holds what arrives in each period to come.
struct Together<'a, S: Simd>(&'a mut Lanes<S>, &'a mut [Line<S>], &'a Draws);

impl<S: Simd> WithSimd for Together<'_, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) {
        let (mut lanes, ring, draws) = (*self.0, self.1, self.2);
        let (simd, zero) = (lanes.simd, lanes.simd.splat_i32s(0));
        let mask = ring.len().checked_sub(1).expect("the ring is not empty");
        let demands = draws.demands.as_chunks::<GROUP>().0;
        let groups = demands.iter().zip(draws.due.as_chunks::<GROUP>().0);
        for (first, (demands, due)) in draws.periods.clone().step_by(GROUP).zip(groups) {
            let mut sums = [zero; 3];
            for at in 0..GROUP {
                if first + at == draws.periods.end {
                    break;
                }
                let demand = simd.splat_i32s(demands[at] as i32);
                lanes.serve(
                    replace(&mut ring[(first + at) & mask].0, zero),
                    demand,
                    &mut sums,
                );
                let slot = &mut ring[due[at] as usize & mask].0;
                *slot = simd.add_i32s(*slot, lanes.order(demand));
            }
            lanes.add_group(sums);
        }
        *self.0 = lanes;
    }
}
