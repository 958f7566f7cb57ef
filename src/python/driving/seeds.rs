//! Seeds in bulk.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

/// Each seed's `numpy.random.SeedSequence(seed).generate_state(4, uint64)`.
#[pyfunction]
pub fn seed_words<'py>(
    py: Python<'py>,
    seeds: PyReadonlyArray1<u64>,
) -> PyResult<Bound<'py, PyArray2<u64>>> {
    let seeds = seeds.as_array();
    PyArray1::from_iter(py, seeds.iter().flat_map(|&seed| words(seed))).reshape([seeds.len(), 4])
}

/// A multiplicative hash whose key moves on with every word.
fn hasher(mut key: u32, step: u32) -> impl FnMut(u32) -> u32 {
    move |word| {
        let keyed = word ^ key;
        key = key.wrapping_mul(step);
        fold(keyed.wrapping_mul(key))
    }
}

fn fold(word: u32) -> u32 {
    word ^ (word >> 16)
}

/// O'Neill's `seed_seq_fe` with numpy's constants, which numpy promises not to change.
fn words(seed: u64) -> [u64; 4] {
    let mut absorb = hasher(0x43b0_d7e5, 0x931e_8875);
    let mut pool = [seed as u32, (seed >> 32) as u32, 0, 0].map(&mut absorb);
    for from in 0..4 {
        for to in (0..4).filter(|&to| to != from) {
            let kept = pool[to].wrapping_mul(0xca01_f9dd);
            pool[to] = fold(kept.wrapping_sub(absorb(pool[from]).wrapping_mul(0x4973_f715)));
        }
    }
    let mut emit = hasher(0x8b51_f9dd, 0x58f3_8ded);
    [0, 2, 0, 2].map(|at| u64::from(emit(pool[at])) | u64::from(emit(pool[at + 1])) << 32)
}
