//! Policies on one stream in 32-bit lanes, of which a vector has twice as many.
//!
//! That holds stock levels within 128 mean demands of zero, as nearly all are. Its sums are exact, so
//! the outputs are those of the 64-bit kernel, which takes over where a level strays further.

use std::mem::replace;

use pulp::bytemuck::{Zeroable, cast, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::draws::{Draws, MEAN_DEMAND};
use super::kernel::{Sums, Totals, for_each_block};
use super::{Inventory, Policy};

/// Levels and quantities stay under this, so that one period's demand cannot wrap them.
const REACH: i64 = 1 << 30;
/// So many values under `REACH` add up within 32 bits.
const GROUP: usize = 4;
/// The low bits that a block's second sum leaves out, so that it fits too.
const DROPPED: u32 = 8;

/// Each policy's totals and the stream's demand; `None` if some level is out of reach.
#[inline(always)]
pub fn replicate<S: Simd>(
    simd: S,
    model: &Inventory,
    policies: &[Policy],
    seed: u64,
) -> Option<(Vec<Totals>, i64)> {
    let stocks = policies
        .chunks(S::I32_LANES)
        .map(|own| Stock::<S>::new(model, own));
    let mut stocks = stocks.collect::<Option<Vec<_>>>()?;
    let mut totals = vec![Totals::default(); policies.len()];
    let demand = for_each_block(model, seed, |draws| {
        for (stock, totals) in stocks.iter_mut().zip(totals.chunks_mut(S::I32_LANES)) {
            let block = simd.vectorize(Together(simd, stock, draws));
            for (lane, totals) in totals.iter_mut().enumerate() {
                totals.add(block.of(lane, stock.unordered, draws));
            }
        }
    });
    let has_held = |stock: &Stock<S>| {
        cast_slice(&[stock.deepest])
            .iter()
            .all(|&bits: &u32| i64::from(bits) < REACH)
    };
    stocks.iter().all(has_held).then_some((totals, demand))
}

struct Stock<S: Simd> {
    q: S::i32s,
    level: S::i32s,
    unordered: S::i32s,
    /// All the bits that a backlog has had.
    deepest: S::i32s,
    /// What arrives in each period to come. The length is a power of two.
    ring: Vec<Line<S>>,
}

/// A vector that straddles two cache lines takes several times as long to reload.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line<S: Simd>(S::i32s);

impl<S: Simd> Stock<S> {
    fn new(model: &Inventory, policies: &[Policy]) -> Option<Self> {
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
            q: quantities[0],
            level: levels[0],
            unordered: zero,
            deepest: zero,
            ring: vec![Line(zero); (longest + 2).next_power_of_two()],
        })
    }
}

/// A block's stock on hand before demand and after it, and its backlog: summed with wrapping, and
/// again without the low bits. Then the periods that had no order.
struct Block<S: Simd> {
    wrapped: [S::i32s; 3],
    coarse: [S::i32s; 3],
    waits: S::i32s,
}

impl<S: Simd> Block<S> {
    fn of(&self, lane: usize, unordered: S::i32s, draws: &Draws) -> Sums<i64> {
        let own = |vector: S::i32s| -> u32 { cast_slice(&[vector])[lane] };
        let [offered, held, backlog] = [0, 1, 2].map(|at| {
            let coarse = i64::from(own(self.coarse[at])) << DROPPED;
            coarse + i64::from(own(self.wrapped[at]).wrapping_sub(coarse as u32))
        });
        let orders = draws.periods.len() as i64 - i64::from(own(self.waits));
        [offered, held, held - backlog, orders, own(unordered).into()]
    }
}

struct Together<'a, S: Simd>(S, &'a mut Stock<S>, &'a Draws);

impl<S: Simd> WithSimd for Together<'_, S> {
    type Output = Block<S>;

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) -> Self::Output {
        let Self(simd, stock, draws) = self;
        let (zero, one) = (simd.splat_i32s(0), simd.splat_i32s(1));
        let Stock {
            q,
            mut level,
            mut unordered,
            mut deepest,
            ..
        } = *stock;
        let ring = &mut stock.ring[..];
        let mask = ring.len().checked_sub(1).expect("the ring is not empty");
        let mut block = Block::<S> {
            wrapped: [zero; 3],
            coarse: [zero; 3],
            waits: zero,
        };
        let groups = draws
            .demands
            .as_chunks::<GROUP>()
            .0
            .iter()
            .zip(draws.due.as_chunks::<GROUP>().0);
        for (first, (demands, due)) in draws.periods.clone().step_by(GROUP).zip(groups) {
            let mut sums = [zero; 3];
            for at in 0..GROUP {
                if first + at == draws.periods.end {
                    break;
                }
                let demand = simd.splat_i32s(demands[at] as i32);
                level = simd.add_i32s(level, replace(&mut ring[(first + at) & mask].0, zero));
                sums[0] = simd.add_i32s(sums[0], simd.max_i32s(level, zero));
                level = simd.sub_i32s(level, demand);
                let held = simd.max_i32s(level, zero);
                let backlog = simd.sub_i32s(held, level);
                sums[1] = simd.add_i32s(sums[1], held);
                sums[2] = simd.add_i32s(sums[2], backlog);
                deepest = simd.or_i32s(deepest, backlog);

                let wanted = simd.add_i32s(unordered, demand);
                let waiting = simd.greater_than_i32s(q, wanted);
                unordered = simd.select_i32s(waiting, wanted, zero);
                block.waits =
                    simd.select_i32s(waiting, simd.add_i32s(block.waits, one), block.waits);
                let slot = &mut ring[due[at] as usize & mask].0;
                *slot = simd.add_i32s(*slot, simd.sub_i32s(wanted, unordered));
            }
            for (at, sum) in sums.into_iter().enumerate() {
                let coarse = simd.wrapping_dyn_shr_u32s(cast(sum), simd.splat_u32s(DROPPED));
                block.wrapped[at] = simd.add_i32s(block.wrapped[at], sum);
                block.coarse[at] = simd.add_i32s(block.coarse[at], cast(coarse));
            }
        }
        (stock.level, stock.unordered, stock.deepest) = (level, unordered, deepest);
        block
    }
}
