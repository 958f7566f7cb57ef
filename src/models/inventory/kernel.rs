//! The periods of a replication: vectors run across policies that share a stream, or across the
//! periods of a policy that is alone on its stream. `narrow` and `streams` are faster where they apply.
//!
//! Stock is counted in integers, so no sum depends on its order or on the width of a vector.
//! The limits on the parameters keep a block's sums within 64 bits.

use std::hint::select_unpredictable;
use std::mem::replace;

use pulp::bytemuck::{Pod, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::draws::{BLOCK, Draws, MEAN_DEMAND};
use super::totals::{Sums, Totals, for_each_block};
use super::{Inventory, Performance, Policy, narrow};

/// Bounds the memory held for orders under way. The draws are a small part of a pass this wide.
const POLICIES_PER_PASS: usize = 64;
/// The integers in a cache line.
const LINE: usize = 8;
/// Periods in a round of a serial loop. The compiler does not unroll these by itself.
const UNROLLED: usize = 8;

pub fn replicate(model: &Inventory, policies: &[Policy], seed: u64) -> Vec<Performance> {
    let pass = |policies| {
        model.arch.dispatch(Pass {
            model,
            policies,
            seed,
        })
    };
    policies.chunks(POLICIES_PER_PASS).flat_map(pass).collect()
}

/// Replications that each have a stream of their own.
pub fn replicate_apart(model: &Inventory, runs: &[(Policy, u64)]) -> Vec<Performance> {
    let one_by_one = |runs: &[(Policy, u64)]| {
        let each = runs
            .iter()
            .map(|&(policy, seed)| replicate(model, &[policy], seed)[0]);
        each.collect::<Vec<_>>()
    };
    #[cfg(target_arch = "x86_64")]
    return runs
        .chunks(super::streams::LANES)
        .flat_map(|runs| super::streams::replicate(model, runs).unwrap_or_else(|| one_by_one(runs)))
        .collect();
    #[cfg(not(target_arch = "x86_64"))]
    one_by_one(runs)
}

pub fn sample_mean_demand(model: &Inventory, seed: u64) -> f64 {
    let demand = for_each_block(model, seed, |_| ());
    demand as f64 / MEAN_DEMAND * model.parameters.mean_demand / model.parameters.periods as f64
}

struct Pass<'a> {
    model: &'a Inventory,
    policies: &'a [Policy],
    seed: u64,
}

impl WithSimd for Pass<'_> {
    type Output = Vec<Performance>;

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self {
            model,
            policies,
            seed,
        } = self;
        let mut totals = vec![Totals::default(); policies.len()];
        let is_alone = policies.len() == 1 || S::I64_LANES == 1;
        let demand = if !is_alone
            && policies.len() > S::I64_LANES
            && let Some(found) = narrow::replicate(simd, model, policies, seed)
        {
            totals = found.0;
            found.1
        } else if is_alone {
            let mut stocks = Stock::<i64>::pack(model, policies, BLOCK);
            for_each_block(model, seed, |draws| {
                for (stock, totals) in stocks.iter_mut().zip(&mut totals) {
                    totals.add(simd.vectorize(Alone(stock, draws)));
                }
            })
        } else {
            let mut stocks = Stock::<S::i64s>::pack(model, policies, 1);
            for_each_block(model, seed, |draws| {
                for (stock, totals) in stocks.iter_mut().zip(totals.chunks_mut(S::I64_LANES)) {
                    let sums = simd.vectorize(Together(simd, stock, draws));
                    for (lane, totals) in totals.iter_mut().enumerate() {
                        totals.add(sums.map(|sum| cast_slice(&[sum])[lane]));
                    }
                }
            })
        };
        let performance = |totals: &Totals| totals.performance(demand, &model.parameters);
        totals.iter().map(performance).collect()
    }
}

/// The state of one policy, or of one for each lane of a vector.
struct Stock<T> {
    q: T,
    /// Stock on hand less the backlog.
    level: T,
    /// The demand since the last order: S less the position.
    unordered: T,
    /// The ring, and a cache line to spare.
    memory: Vec<i64>,
}

impl<T: Pod> Stock<T> {
    /// Fresh stocks for `policies`, with room to place `ahead` periods' orders before any arrives.
    fn pack(model: &Inventory, policies: &[Policy], ahead: usize) -> Vec<Self> {
        let lanes = size_of::<T>() / size_of::<i64>();
        let ring = (model.lead_times.longest() + ahead + 1).next_power_of_two();
        let stock = |policies: &[Policy]| {
            let (mut q, mut level) = ([T::zeroed()], [T::zeroed()]);
            for (lane, policy) in policies.iter().enumerate() {
                (
                    cast_slice_mut(&mut q)[lane],
                    cast_slice_mut(&mut level)[lane],
                ) = model.fixed_point(*policy);
            }
            Self {
                q: q[0],
                level: level[0],
                unordered: T::zeroed(),
                memory: vec![0; ring * lanes + LINE],
            }
        };
        policies.chunks(lanes).map(stock).collect()
    }

    /// What arrives in each period to come. The length is a power of two. It starts on a cache
    /// line, because a vector that straddles two takes several times as long to reload.
    #[inline(always)]
    fn ring(&mut self) -> &mut [T] {
        let length = self.memory.len() - LINE;
        let skipped = self.memory.as_ptr().addr().wrapping_neg() / size_of::<i64>() % LINE;
        cast_slice_mut(&mut self.memory[skipped..][..length])
    }
}

/// A block of one policy. Orders do not depend on arrivals, so all of them are placed first.
/// That leaves two short serial loops, and the accounting runs in vectors.
struct Alone<'a>(&'a mut Stock<i64>, &'a Draws);

impl WithSimd for Alone<'_> {
    type Output = Sums<i64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self(stock, draws) = self;
        let Stock {
            q,
            mut level,
            mut unordered,
            ..
        } = *stock;
        let (demands, due, ring) = (&draws.demands, &draws.due, stock.ring());
        let mask = ring.len().checked_sub(1).expect("the ring is not empty");
        // Counting up from -Q, the carry of the addition says when to order: no comparison.
        let fresh = q.wrapping_neg() as u64;
        let (mut gauge, mut orders) = (fresh.wrapping_add(unordered as u64), 0i64);
        for round in 0..BLOCK / UNROLLED {
            for at in (0..UNROLLED).map(|step| round * UNROLLED + step) {
                let (reached, ordering) = gauge.overflowing_add(demands[at].into());
                gauge = select_unpredictable(ordering, fresh, reached);
                orders = orders.wrapping_add(ordering.into());
                let slot = &mut ring[due[at] as usize & mask];
                *slot = slot.wrapping_add(reached.wrapping_sub(gauge) as i64);
            }
        }
        unordered = gauge.wrapping_sub(fresh) as i64;
        // The block's arrivals become its levels, in place.
        let slots = &mut ring[draws.periods.start & mask..][..BLOCK];
        for at in 0..BLOCK {
            slots[at] = slots[at].wrapping_sub(demands[at].into());
        }
        for round in slots.as_chunks_mut::<UNROLLED>().0 {
            for slot in round {
                level = level.wrapping_add(*slot);
                *slot = level;
            }
        }
        let [mut offered, mut held, mut levels] = [0i64; 3];
        for at in 0..draws.periods.len().min(BLOCK) {
            let after = replace(&mut slots[at], 0);
            offered = offered.wrapping_add(after.wrapping_add(demands[at].into()).max(0));
            held = held.wrapping_add(after.max(0));
            levels = levels.wrapping_add(after);
        }
        (stock.level, stock.unordered) = (level, unordered);
        [offered, held, levels, orders, unordered]
    }
}

/// A block of a vector of policies.
struct Together<'a, S: Simd>(S, &'a mut Stock<S::i64s>, &'a Draws);

impl<S: Simd> WithSimd for Together<'_, S> {
    type Output = Sums<S::i64s>;

    #[inline(always)]
    fn with_simd<Same: Simd>(self, _: Same) -> Self::Output {
        let Self(simd, stock, draws) = self;
        let (zero, one) = (simd.splat_i64s(0), simd.splat_i64s(1));
        let Stock {
            q,
            mut level,
            mut unordered,
            ..
        } = *stock;
        let (demands, due, ring) = (&draws.demands, &draws.due, stock.ring());
        let mask = ring.len().checked_sub(1).expect("the ring is not empty");
        let first_period = draws.periods.start;
        let [mut offered, mut held, mut levels, mut waits] = [zero; 4];
        for at in 0..draws.periods.len().min(BLOCK) {
            let demand = simd.splat_i64s(demands[at].into());
            let arrived = replace(&mut ring[first_period.wrapping_add(at) & mask], zero);
            level = simd.add_i64s(level, arrived);
            offered = simd.add_i64s(offered, simd.max_i64s(level, zero));
            level = simd.sub_i64s(level, demand);
            held = simd.add_i64s(held, simd.max_i64s(level, zero));
            levels = simd.add_i64s(levels, level);

            let wanted = simd.add_i64s(unordered, demand);
            let waiting = simd.greater_than_i64s(q, wanted);
            unordered = simd.select_i64s(waiting, wanted, zero);
            waits = simd.select_i64s(waiting, simd.add_i64s(waits, one), waits);
            let slot = &mut ring[due[at] as usize & mask];
            *slot = simd.add_i64s(*slot, simd.sub_i64s(wanted, unordered));
        }
        (stock.level, stock.unordered) = (level, unordered);
        let orders = simd.sub_i64s(simd.splat_i64s(draws.periods.len() as i64), waits);
        [offered, held, levels, orders, unordered]
    }
}
