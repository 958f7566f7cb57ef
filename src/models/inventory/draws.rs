//! A stream's demands and lead times, drawn a block at a time.
//!
//! The loops are plain ones that the compiler vectorises for the caller's instruction set. They
//! use no fused or reordered arithmetic, so every instruction set gives the same bits.
//! Integers wrap, because overflow checks would stop that in test builds.

use std::array;
use std::f32::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use pulp::bytemuck::cast;
use pulp::{Arch, Simd, WithSimd};

use super::lead_times::LeadTimes;
use crate::protocol::streams::mix;

/// Periods in a block: few enough to stay in the first-level cache.
pub const BLOCK: usize = 512;
/// The mean demand in the kernel's fixed-point unit, which is the last place of an `f32` near 1.
pub const MEAN_DEMAND: f64 = (1 << FRACTION_BITS) as f64;

const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const GENERATORS: usize = 16;

/// An exponential demand with mean [`MEAN_DEMAND`], by inversion of 30 random bits.
#[inline(always)]
pub fn demand(bits: u32) -> u32 {
    const LN_2: u32 = (std::f64::consts::LN_2 * MEAN_DEMAND + 0.5) as u32;
    // The uniform is m * 2^(exponent - 31), with m within a factor of sqrt(2) of 1.
    let uniform = ((bits >> 1 | 1) as i32 as f32).to_bits();
    let exponent = uniform.wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> FRACTION_BITS;
    let m = f32::from_bits(uniform.wrapping_sub(exponent << FRACTION_BITS));
    // ln m = 2 artanh z, whose series has converged to within the last place after four terms.
    let z = (m - 1.0) / (m + 1.0);
    let square = z * z;
    let ln_m = z * (2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0))));
    // The bits of a number between 1 and 2 are its fixed-point form.
    let ln_m = (1.5 + ln_m).to_bits().wrapping_sub(1.5f32.to_bits());
    (31 * LN_2).wrapping_sub(exponent * LN_2).wrapping_sub(ln_m)
}

/// A block of a stream. Every period has a lead time, whether or not an order uses it, so that
/// policies on one stream stay in step.
#[repr(C, align(64))]
pub struct Draws {
    /// Zero past the replication's last period.
    pub demands: [u32; BLOCK],
    /// The period in which each period's order would arrive.
    pub due: [u32; BLOCK],
    /// Interleaved xoshiro256++ generators (Blackman and Vigna, 2021), a state word to a row.
    state: [[u64; GENERATORS]; 4],
    /// The periods that the block holds.
    pub periods: Range<usize>,
    /// The demand of this block and all before it.
    pub total_demand: i64,
}

impl Draws {
    pub fn new(seed: u64) -> Self {
        let words = mix(seed);
        Self {
            demands: [0; BLOCK],
            due: [0; BLOCK],
            state: array::from_fn(|word| {
                array::from_fn(|lane| mix(words.wrapping_add(mix((4 * lane + word) as u64))))
            }),
            periods: 0..0,
            total_demand: 0,
        }
    }

    /// Moves to the next block of the first `periods` periods, if there is one.
    pub fn advance(&mut self, arch: Arch, lead_times: &LeadTimes, periods: usize) -> bool {
        self.periods = self.periods.end..periods.min(self.periods.end + BLOCK);
        if !self.periods.is_empty() {
            arch.dispatch(Refill(self, lead_times, arch));
        }
        !self.periods.is_empty()
    }

    #[inline(always)]
    fn refill(&mut self, lead_times: &LeadTimes, arch: Arch) {
        let mut state = self.state;
        // The generators fill the gaps in the logarithm's long chain of steps.
        for row in self.demands.as_chunks_mut::<{ 2 * GENERATORS }>().0 {
            let bits = next_row(&mut state);
            for at in 0..bits.len() {
                row[at] = demand(bits[at]);
            }
        }
        for row in self.due.as_chunks_mut().0 {
            *row = next_row(&mut state);
        }
        self.state = state;
        lead_times.schedule(arch, &mut self.due, self.periods.start);
        self.demands[self.periods.len()..].fill(0);
        let add = |sum: i64, &demand: &u32| sum.wrapping_add(demand.into());
        self.total_demand += self.demands.iter().fold(0, add);
    }
}

struct Refill<'a>(&'a mut Draws, &'a LeadTimes, Arch);

impl WithSimd for Refill<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.refill(self.1, self.2);
    }
}

#[inline(always)]
fn next_row(state: &mut [[u64; GENERATORS]; 4]) -> [u32; 2 * GENERATORS] {
    let mut row = [0; GENERATORS];
    for (lane, bits) in row.iter_mut().enumerate() {
        *bits = next_bits(state, lane);
    }
    cast(row)
}

#[inline(always)]
fn next_bits([a, b, c, d]: &mut [[u64; GENERATORS]; 4], lane: usize) -> u64 {
    let bits = a[lane]
        .wrapping_add(d[lane])
        .rotate_left(23)
        .wrapping_add(a[lane]);
    let shifted = b[lane] << 17;
    c[lane] ^= a[lane];
    d[lane] ^= b[lane];
    b[lane] ^= c[lane];
    a[lane] ^= d[lane];
    c[lane] ^= shifted;
    d[lane] = d[lane].rotate_left(45);
    bits
}
