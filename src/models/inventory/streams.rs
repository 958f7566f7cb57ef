//! Replications that share no stream, each in a lane of its own, on AVX2 or wider.
//!
//! Alone, a policy's orders and levels are chains of single steps. Side by side, only the placing of
//! orders is left outside the vectors.

use std::arch::x86_64::__m256i;
use std::array;
use std::mem::replace;

use pulp::bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::x86::V3;
use pulp::{Arch, Simd, WithSimd, i32x8};

use super::draws::{BLOCK, Draws};
use super::narrow::{GROUP, Lanes};
use super::totals::Totals;
use super::{Inventory, Performance, Policy};

pub const LANES: usize = 8;
/// Fewer replications are sooner done one by one.
const FEWEST: usize = 4;
/// A stretch's orders are all placed before any arrives. It is short, to stay in the nearest cache.
const STRETCH: usize = 64;
/// The periods whose arrivals are kept.
const RING: usize = 256;

#[repr(C, align(64))]
struct Ring([i32x8; RING]);

/// Up to [`LANES`] replications; `None` where they are better run one by one.
pub fn replicate(model: &Inventory, runs: &[(Policy, u64)]) -> Option<Vec<Performance>> {
    let simd = match model.arch {
        _ if runs.len() < FEWEST || model.lead_times.longest() + STRETCH >= RING => return None,
        Arch::V4(simd) => *simd,
        Arch::V3(simd) => simd,
        _ => return None,
    };
    let policies: Vec<_> = runs.iter().map(|run| run.0).collect();
    let (mut lanes, mut ring) = (
        Lanes::new(simd, model, &policies)?,
        Ring([cast([0; LANES]); RING]),
    );
    // A lane that is left over has no demand.
    let mut streams: Box<[Draws; LANES]> = Box::new(array::from_fn(|lane| {
        Draws::new(runs[lane.min(runs.len() - 1)].1)
    }));
    let (mut totals, periods) = (
        vec![Totals::default(); runs.len()],
        model.parameters.periods as usize,
    );
    let advance = |draws: &mut Draws| draws.advance(model.arch, &model.lead_times, periods);
    while streams[..runs.len()].iter_mut().all(advance) {
        Simd::vectorize(simd, Lockstep(simd, &mut lanes, &mut ring, &streams));
        lanes.close_block(streams[0].periods.len(), &mut totals);
    }
    let each = totals.iter().zip(streams.iter());
    let performances =
        each.map(|(own, draws)| own.performance(draws.total_demand, &model.parameters));
    lanes.has_held().then(|| performances.collect())
}

/// A block of each lane's stream.
struct Lockstep<'a>(V3, &'a mut Lanes<V3>, &'a mut Ring, &'a [Draws; LANES]);

impl WithSimd for Lockstep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(simd, kept, Ring(ring), streams) = self;
        let (mut lanes, zero, periods) = (*kept, simd.splat_i32s(0), streams[0].periods.clone());
        for stretch in 0..periods.len().div_ceil(STRETCH).min(BLOCK / STRETCH) {
            let first = stretch * STRETCH;
            let length = (periods.len() - first).min(STRETCH);
            let (mut demands, mut orders) = ([zero; STRETCH], [zero; STRETCH]);
            for (tile, rows) in demands.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                let at = first / LANES + tile;
                *rows = transposed(
                    simd,
                    array::from_fn(|lane| cast(streams[lane].demands.as_chunks::<LANES>().0[at])),
                );
            }
            for at in 0..length {
                orders[at] = lanes.order(demands[at]);
            }
            let (slots, orders): (&mut [i32], &[i32]) = (cast_slice_mut(ring), cast_slice(&orders));
            for at in 0..STRETCH {
                for (lane, draws) in streams.iter().enumerate() {
                    let slot = &mut slots[draws.due[first + at] as usize % RING * LANES + lane];
                    *slot = slot.wrapping_add(orders[at * LANES + lane]);
                }
            }
            let arrivals =
                &mut ring.as_chunks_mut::<STRETCH>().0[(periods.start + first) % RING / STRETCH];
            for (arrivals, demands) in arrivals[..length]
                .chunks_mut(GROUP)
                .zip(demands.as_chunks::<GROUP>().0)
            {
                let mut sums = [zero; 3];
                for (arrived, &demand) in arrivals.iter_mut().zip(demands) {
                    lanes.serve(replace(arrived, zero), demand, &mut sums);
                }
                lanes.add_group(sums);
            }
        }
        *kept = lanes;
    }
}

#[inline(always)]
fn transposed(simd: V3, rows: [__m256i; LANES]) -> [i32x8; LANES] {
    let avx2 = simd.avx2;
    let mut pairs = rows;
    for at in [0, 2, 4, 6] {
        pairs[at] = avx2._mm256_unpacklo_epi32(rows[at], rows[at + 1]);
        pairs[at + 1] = avx2._mm256_unpackhi_epi32(rows[at], rows[at + 1]);
    }
    let mut fours = pairs;
    for (at, from) in [(0, 0), (2, 1), (4, 4), (6, 5)] {
        fours[at] = avx2._mm256_unpacklo_epi64(pairs[from], pairs[from + 2]);
        fours[at + 1] = avx2._mm256_unpackhi_epi64(pairs[from], pairs[from + 2]);
    }
    let mut columns = fours;
    for at in 0..4 {
        columns[at] = avx2._mm256_permute2x128_si256::<0x20>(fours[at], fours[at + 4]);
        columns[at + 4] = avx2._mm256_permute2x128_si256::<0x31>(fours[at], fours[at + 4]);
    }
    cast(columns)
}
