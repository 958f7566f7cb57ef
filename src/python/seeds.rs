//! Seeds in bulk, and where they came from.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::protocol::streams::Streams;

/// For each of a search's `seeds`, a number that those of one round share, or -1.
#[pyfunction]
pub fn rounds<'py>(
    seeds: PyReadonlyArray1<'py, u64>,
    root: u64,
    common: bool,
) -> Bound<'py, PyArray1<i64>> {
    let rounds = Streams { root, common }.rounds(&seeds.as_array().to_vec());
    PyArray1::from_iter(
        seeds.py(),
        rounds.into_iter().map(|round| round.map_or(-1, i64::from)),
    )
}

/// Each replication that was a test's: its row, the test's series and number, and its stream's number.
/// `streams` is the seed, whether streams are shared, and the leg.
#[pyfunction]
pub fn tested_rows(
    streams: (u64, bool, u32),
    depth: u64,
    designs: PyReadonlyArray2<i64>,
    seeds: PyReadonlyArray1<u64>,
) -> Vec<(usize, u64, u32, u64)> {
    let ((root, common, leg), designs) = (streams, designs.as_array());
    let origin = |(row, &seed): (usize, &u64)| {
        let x = designs.row(row).to_vec();
        let (series, test, stream) = Streams { root, common }.test_of(leg, depth, &x, seed)?;
        Some((row, series.0, test, stream))
    };
    seeds
        .as_array()
        .iter()
        .enumerate()
        .filter_map(origin)
        .collect()
}

/// `streams` is the seed, whether streams are shared, and the number of legs.
#[pyfunction]
pub fn is_request(streams: (u64, bool, u32), depth: u64, x: Vec<i64>, seed: u64) -> bool {
    let (root, common, legs) = streams;
    Streams { root, common }.has_request(legs, depth, &x, seed)
}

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
